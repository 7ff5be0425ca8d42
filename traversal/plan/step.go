package plan

import (
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// Step is one step with its modulators. The comment on each [Kind] says which
// fields it uses.
type Step struct {
	Kind Kind
	// Exact is true if evaluating this step for a traverser sooner than its
	// result is needed could change a result.
	Exact bool
	// Serial is true if the step must finish with one traverser, and hand on
	// what came of it, before it starts on the next.
	Serial bool
	// Name is the Gremlin name, for messages.
	Name string
	// Labels are those of as().
	Labels []string

	Children []*Traversal
	// By holds the by() modulators.
	By []*Traversal

	// Keys are property keys, step labels or side-effect keys.
	Keys      []string
	Values    []any
	Token     structure.Token
	Predicate *bytecode.P
	Low, High int64

	Conditions []Condition
	Read       *Read
	Sort       *Sort
	Loop       *Loop
	Branch     *Branch
	Write      *Write
	Params     []Param
}

// Is reports whether the step has any of the traits.
func (s *Step) Is(traits Trait) bool { return kindTraits[s.Kind]&traits != 0 }

// any reports whether test holds for the step or one below it.
func (s *Step) any(test func(*Step) bool) bool {
	if test(s) {
		return true
	}
	for _, child := range s.Children {
		if child.Any(test) {
			return true
		}
	}
	for _, by := range s.By {
		if by.Any(test) {
			return true
		}
	}
	return false
}

// has reports whether the step, or one below it, has any of the traits.
func (s *Step) has(traits Trait) bool {
	return s.any(func(s *Step) bool { return s.Is(traits) })
}

// adopt adds a child and returns its reference.
func (s *Step) adopt(child *Traversal) Child {
	s.Children = append(s.Children, child)
	return Child(len(s.Children))
}

// Child refers to one of a step's Children. The zero value refers to none.
type Child int

// Of returns the traversal that c refers to, or nil.
func (c Child) Of(s *Step) *Traversal {
	if c == 0 {
		return nil
	}
	return s.Children[c-1]
}

// Operand is an argument: the first result of Child if there is one, or else Value.
type Operand struct {
	Value any
	Child Child
}

// Param is a named argument.
type Param struct {
	Key, Value Operand
}

// Condition is one test of has() and its kin.
type Condition struct {
	// Token is T.id, T.label, T.key or T.value, or zero for the property Key.
	Token structure.Token
	Key   string
	// Predicate is nil if the property need only exist, or only be Absent.
	Predicate *bytecode.P
	Absent    bool
}

// OnProperty reports whether the condition reads a property of the element.
func (c *Condition) OnProperty() bool { return c.Token == structure.Token{} }

// Read describes what an Elements, Hop or ElementCount step reads.
type Read struct {
	// Hop is passed to the graph. An Elements step uses only its Query.
	Hop graph.Hop
	// Edges is true if the step yields edges, not vertices.
	Edges bool
	// ByID limits an Elements step to IDs, in their order.
	ByID bool
	IDs  []structure.Key
	// Snapshot makes a scan test all elements before it yields the first,
	// because later steps change what it tests.
	Snapshot bool
	// Tally makes a hop yield each input once, with its bulk times its degree.
	Tally bool
	// Probe, if positive, is the size of the first batch of a hop that feeds steps
	// whose first result ends the search.
	Probe int64
	// Limit, if positive, is how many results for one input can matter. With an
	// order in the query, it holds only where the graph meets that order.
	Limit int64
}

// Sort describes an Order or OrderLocal step.
type Sort struct {
	// Descending has an entry for each by().
	Descending []bool
	// Shuffle ignores the keys and orders at random.
	Shuffle bool
	// Limit, if positive, is how many of the first traversers can matter.
	Limit int64
	// Presorted is true if the scan before this step was asked for the order of
	// the first key. Where the graph meets that wish, only ties need sorting.
	Presorted bool
}

// Loop describes a Repeat step.
type Loop struct {
	Name                  string
	Body, Until, Emit     Child
	UntilFirst, EmitFirst bool
	// Counted makes Times the condition for leaving, in place of Until.
	Counted bool
	Times   int64
	// Together sends all starts through each iteration as one stream, where
	// otherwise each start runs its whole loop before the next.
	Together bool
	// Probes is true if a few results may end the search from a start.
	Probes bool
}

// Branch describes a Union, Choose, IfElse or Switch step.
type Branch struct {
	// Selector gives the value that picks among the options.
	Selector Child
	// Options are in the order in which their results come.
	Options []Option
	// Together sends all inputs through each option as one stream, where
	// otherwise each input runs through its options before the next.
	Together bool
}

// Option is one way through a [Branch]. It sets one of Pick, Predicate and Test.
type Option struct {
	Pick      structure.Token
	Predicate *bytecode.P
	Test      Child
	Body      Child
}

// Write describes a step that changes the graph.
type Write struct {
	// ID and Label belong to AddVertex and AddEdge; From and To to AddEdge.
	ID, Label, From, To *Operand
	// Property and Cardinality belong to SetProperty, whose Params are
	// meta-properties. Cardinality is the zero token if none was given.
	Property    Param
	Cardinality structure.Token
	// The rest belong to MergeVertex and MergeEdge, whose Params are added to
	// each of their maps. A nil Search stands for the traverser itself.
	Search, OnCreate, OnMatch, OutVertex, InVertex *Operand
}

// CardinalValue is a value in a map of properties that brings its own
// cardinality, as Cardinality.set(x) does.
type CardinalValue struct {
	Cardinality graph.Cardinality
	Value       any
}
