package plan

import (
	"maps"
	"slices"

	"github.com/hgraphd/hgraphd/structure/spelling"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/function"
)

// Options adjust planning. The zero value is the default.
type Options struct {
	// NoRules turns the rewrite rules off. The results are the same.
	NoRules bool
	Limits  function.Limits
}

// Build checks a traversal and plans it. Its errors are of type [*Error].
func Build(code *bytecode.Bytecode, opts Options) (*Plan, error) {
	b := &builder{plan: &Plan{Limits: opts.Limits}, steps: stepBuilders}
	p := b.plan
	for _, instruction := range code.Source {
		b.configure(instruction)
	}
	p.Root = b.root(code.Steps)
	if b.err != nil {
		b.err.Malformed = true
		return nil, b.err
	}
	if b.applyStrategies(); b.err != nil {
		return nil, b.err
	}
	applyConventions(p)
	if !opts.NoRules {
		applyRules(p)
	}
	analyze(p)
	return p, nil
}

// IsStep reports whether name is a step or a modulator.
func IsStep(name string) bool { return stepBuilders[name] != nil }

// StepNames returns the names of all steps and modulators, in order.
func StepNames() []string { return slices.Sorted(maps.Keys(stepBuilders)) }

// A stepBuilder adds one instruction to the end of a traversal.
type stepBuilder func(t *Traversal, a *args)

var stepBuilders = func() map[string]stepBuilder {
	all := map[string]stepBuilder{}
	for _, family := range []map[string]stepBuilder{
		readSteps, filterSteps, mapSteps, reducingSteps, branchSteps, effectSteps, writeSteps, modulators,
	} {
		maps.Copy(all, family)
	}
	return all
}()

// maxDepth bounds the nesting of traversals, and so the stack of every pass.
const maxDepth = 1000

// builder holds the state of one [Build]. It keeps the first error and goes
// on, so that the functions which use it need not check after each call.
type builder struct {
	plan  *Plan
	steps map[string]stepBuilder
	err   *Error
	depth int

	strategies []*bytecode.Strategy
	// labels are those that the steps built so far have put on the path.
	labels []string
}

func (b *builder) fail(err *Error) {
	if b.err == nil {
		b.err = err
	}
}

var startSteps = []string{"V", "E", "addV", "addE", "mergeV", "mergeE", "inject", "union", "call", "io"}

func (b *builder) root(steps []bytecode.Instruction) *Traversal {
	steps = b.takeReports(steps)
	if len(steps) > 0 && b.steps[steps[0].Op] != nil && !slices.Contains(startSteps, steps[0].Op) {
		b.fail(errorf("a traversal cannot start with %s(): start with one of %v", steps[0].Op, startSteps))
	}
	t := b.build(steps)
	if t.at(0).Kind == Call {
		t.Steps[0].High = 1
	}
	return t
}

// takeReports removes a closing profile() or explain(), which apply to the
// whole plan.
func (b *builder) takeReports(steps []bytecode.Instruction) []bytecode.Instruction {
	endsWith := func(ops ...string) bool {
		return len(steps) >= len(ops) && slices.EqualFunc(steps[len(steps)-len(ops):], ops,
			func(i bytecode.Instruction, op string) bool { return i.Op == op })
	}
	if endsWith("explain") {
		b.plan.Explain, steps = true, steps[:len(steps)-1]
	}
	switch n := len(steps); {
	case endsWith("profile"):
		b.plan.Profile = len(steps[n-1].Args) == 0
		return steps[:n-1]
	case endsWith("profile", "cap"):
		b.plan.Profile = true
		return steps[:n-2]
	case endsWith("profile", "discard"), endsWith("profile", "none"):
		return append(steps[:n-2:n-2], steps[n-1])
	}
	return steps
}

// build turns instructions into a traversal.
func (b *builder) build(instructions []bytecode.Instruction) *Traversal {
	t := &Traversal{Steps: make([]*Step, 0, len(instructions))}
	if b.depth++; b.depth > maxDepth {
		b.fail(errorf("the traversal is nested more than %d deep", maxDepth))
	}
	a := &args{builder: b}
	for _, instruction := range instructions {
		if b.err != nil {
			break
		}
		build := b.steps[instruction.Op]
		if build == nil {
			b.fail(unknownStep(instruction.Op, b.steps))
			break
		}
		a.begin(instruction)
		build(t, a)
		a.end()
	}
	b.depth--
	if b.err == nil && !slices.Contains(b.plan.without, "ConnectiveStrategy") {
		groupInfix(t, b.depth == 0)
	}
	return t
}

// add appends a step of the instruction's name.
func (t *Traversal) add(kind Kind, a *args) *Step {
	s := &Step{Kind: kind, Name: a.op}
	t.Steps = append(t.Steps, s)
	return s
}

// plain builds a step that takes no arguments.
func plain(kind Kind) stepBuilder {
	return func(t *Traversal, a *args) { t.add(kind, a) }
}

// withChild builds a step whose one argument is a traversal.
func withChild(kind Kind) stepBuilder {
	return func(t *Traversal, a *args) { t.add(kind, a).adopt(a.traversal()) }
}

// withChildren builds a step whose arguments are any number of traversals.
func withChildren(kind Kind) stepBuilder {
	return func(t *Traversal, a *args) { t.add(kind, a).Children = a.traversals() }
}

// withKeys builds a step whose arguments are any number of strings.
func withKeys(kind Kind) stepBuilder {
	return func(t *Traversal, a *args) { t.add(kind, a).Keys = a.texts() }
}

func unknownStep(name string, known map[string]stepBuilder) *Error {
	err := errorf("unknown step %s()", name)
	if best, edits := spelling.Nearest(name, slices.Sorted(maps.Keys(known))); edits < min(3, len(name)/2+1) {
		err.Message = "unknown step " + name + "(): did you mean " + best + "()?"
	}
	return err
}
