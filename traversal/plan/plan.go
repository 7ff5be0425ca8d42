// Package plan gives bytecode its meaning: it checks a traversal and turns it
// into a tree of steps that package exec can run.
//
// [Build] is the place to start. It works in five passes:
//
//  1. The builder turns instructions into steps, and folds modulators into them.
//  2. The strategies that the traversal asks for rewrite or refuse it.
//  3. Conventions arrange the steps as the reference server does, wherever a
//     result could tell the difference.
//  4. Rules rewrite the plan for speed. They never change a result.
//  5. Analysis records what traversers must carry, and where batching must
//     give way to the order of one traverser at a time.
//
// A plan is plain data. It does not change once built, knows nothing of any
// graph's contents, and may be run many times at once.
package plan

import (
	"fmt"
	"iter"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/function"
)

// Plan is a checked traversal, ready to run.
type Plan struct {
	Root *Traversal

	// Mutates is true if a step, at any depth, writes to the graph. What
	// services do is not counted.
	Mutates bool
	// Calls names the services that steps call, at any depth.
	Calls []string
	// Files is true if the plan uses io().
	Files bool
	// ReadOnly forbids the services that change the graph.
	ReadOnly bool
	// Options holds what g.with() set. It may be nil.
	Options *structure.Map

	// Paths says how much of its history a traverser carries.
	Paths PathMode
	// Sack is nil unless the traversal has one.
	Sack *Sack
	// SideEffects are those declared on the traversal source.
	SideEffects []SideEffect
	// OneBulk keeps every bulk at one, as withBulk(false) asks.
	OneBulk bool
	// Seed, if not nil, seeds each random step.
	Seed *int64
	// References leaves the properties off the elements in results.
	References bool
	// Profile and Explain replace the results by a report on the traversal.
	Profile, Explain bool
	// Effects is true if any step writes to the graph or to a side effect.
	Effects bool

	Limits function.Limits
	// Applied names the rules that changed the plan.
	Applied []string

	// without names the strategies that withoutStrategies() removed.
	without []string
	// computer is true after withComputer().
	computer bool
}

// PathMode is how much of its history a traverser carries.
type PathMode uint8

// The path modes.
const (
	NoPaths PathMode = iota
	LabeledPaths
	FullPaths
)

// Sack is what withSack() declared.
type Sack struct {
	Initial any
	// Merge is the operator that joins the sacks of equal traversers. If it is
	// the zero token, traversers with a sack are never merged.
	Merge structure.Token
}

// SideEffect is what withSideEffect() declared.
type SideEffect struct {
	Key     string
	Initial any
	// Reducer is an operator, or the zero token.
	Reducer structure.Token
}

// Traversal is a chain of steps. An empty one passes its input on.
type Traversal struct {
	Steps []*Step
}

func chain(steps ...*Step) *Traversal { return &Traversal{Steps: steps} }

// at returns step i, or a step of kind None if there is no such step.
func (t *Traversal) at(i int) *Step {
	if i < 0 || i >= len(t.Steps) {
		return &noStep
	}
	return t.Steps[i]
}

func (t *Traversal) last() *Step { return t.at(len(t.Steps) - 1) }

// noStep is read, never written.
var noStep Step

// All yields every step at every depth, each before its children.
func (t *Traversal) All() iter.Seq[*Step] {
	return func(yield func(*Step) bool) {
		t.Any(func(s *Step) bool { return !yield(s) })
	}
}

// Any reports whether test holds for a step at any depth.
func (t *Traversal) Any(test func(*Step) bool) bool {
	for _, s := range t.Steps {
		if s.any(test) {
			return true
		}
	}
	return false
}

// Has reports whether a step at any depth has one of the traits.
func (t *Traversal) Has(traits Trait) bool {
	return t.Any(func(s *Step) bool { return s.Is(traits) })
}

// walk calls visit for the traversal and each one below it, deepest first. The
// parent of the root is a step of kind None.
func (t *Traversal) walk(parent *Step, visit func(t *Traversal, parent *Step)) {
	for _, s := range t.Steps {
		for _, child := range s.Children {
			child.walk(s, visit)
		}
		for _, by := range s.By {
			by.walk(s, visit)
		}
	}
	visit(t, parent)
}

// Error says why a traversal cannot be planned.
type Error struct {
	Message string
	// Malformed is true if the traversal could not be put together, and false if
	// a check refused the whole.
	Malformed bool
}

func (e *Error) Error() string { return e.Message }

func errorf(format string, args ...any) *Error {
	return &Error{Message: fmt.Sprintf(format, args...)}
}
