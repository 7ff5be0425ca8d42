package plan

import (
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

const vertexProgramStrategy = "VertexProgramStrategy"

// strategies lists those that change a result or refuse a traversal, in the
// order in which they apply.
var strategies = []struct {
	name  string
	apply func(c config)
}{
	{vertexProgramStrategy, func(c config) { c.plan.computer = true }},
	{"EdgeLabelVerificationStrategy", verifyEdgeLabels},
	{"ReservedKeysVerificationStrategy", verifyReservedKeys},
	{"ReadOnlyStrategy", verifyReadOnly},
	{"VertexProgramRestrictionStrategy", verifyNoComputer},
	{"ElementIdStrategy", applyElementID},
	{"PartitionStrategy", applyPartition},
	{"SubgraphStrategy", applySubgraph},
	{"ProductiveByStrategy", applyProductiveBy},
	{"ReferenceElementStrategy", func(c config) { c.plan.References = true }},
	{"SeedStrategy", func(c config) { c.plan.Seed = new(c.arg("seed").integer()) }},
}

// neutralStrategies are accepted and do nothing more: they only optimize, are
// always in force, or concern what this server does not have.
var neutralStrategies = []string{
	"AdjacentToIncidentStrategy", "ByModulatorOptimizationStrategy", "ComputerFinalizationStrategy",
	"ComputerVerificationStrategy", "ConnectiveStrategy", "CountStrategy", "EarlyLimitStrategy",
	"FilterRankingStrategy", "GValueReductionStrategy", "GraphFilterStrategy", "HaltedTraverserStrategy",
	"IdentityRemovalStrategy", "IncidentToAdjacentStrategy", "InlineFilterStrategy", "LambdaRestrictionStrategy",
	"LazyBarrierStrategy", "MatchAlgorithmStrategy", "MatchPredicateStrategy", "MessagePassingReductionStrategy",
	"OrderLimitStrategy", "PathProcessorStrategy", "PathRetractionStrategy", "ProfileStrategy",
	"RepeatUnrollStrategy", "RequirementsStrategy", "StandardVerificationStrategy",
}

func (b *builder) applyStrategies() {
	pending := b.strategies
	for _, known := range strategies {
		i := slices.IndexFunc(pending, func(s *bytecode.Strategy) bool { return s.Name == known.name })
		if i >= 0 {
			known.apply(config{b, pending[i]})
			pending = slices.Delete(pending, i, i+1)
		}
	}
	for _, strategy := range pending {
		if !slices.Contains(neutralStrategies, strategy.Name) {
			b.fail(errorf("the strategy %s is not supported", strategy.Name))
		}
	}
	b.verify()
}

// config is a strategy that is being applied.
type config struct {
	*builder
	strategy *bytecode.Strategy
}

// arg returns a setting as a list of arguments, which is empty if it is not set.
func (c config) arg(name string) *args {
	a := &args{builder: c.builder}
	instruction := bytecode.Instruction{Op: c.strategy.Name + "." + name}
	if c.strategy.Config != nil {
		if v, _ := c.strategy.Config.Get(name); v != nil {
			instruction.Args = []any{v}
		}
	}
	a.begin(instruction)
	return a
}

func (c config) flag(name string, fallback bool) bool {
	if a := c.arg(name); a.more() {
		return expect[bool](a, "true or false")
	}
	return fallback
}

// rewrite replaces each step, at every depth, by the steps that expand returns
// for it. The labels of the old step go to the last of the new ones.
func (p *Plan) rewrite(expand func(s *Step) []*Step) {
	p.Root.walk(&noStep, func(t *Traversal, _ *Step) {
		var steps []*Step
		for _, s := range t.Steps {
			replacement := expand(s)
			if last := replacement[len(replacement)-1]; last != s {
				moveLabels(s, last)
			}
			steps = append(steps, replacement...)
		}
		t.Steps = steps
	})
}

func applyProductiveBy(c config) {
	known := c.arg("productiveKeys").texts()
	for s := range c.plan.Root.All() {
		for i, by := range s.By {
			trusted := by.at(0).Kind == ValueOf && slices.Contains(known, by.Steps[0].Keys[0])
			if by.last().Is(Reduces) && s.Kind != Group && s.Kind != GroupInto || trusted {
				continue
			}
			// Of a group's fold(), only what feeds it is made productive.
			end := len(by.Steps)
			if by.last().Is(Reduces) {
				if end--; by.at(0).Kind != ValueOf {
					continue
				}
			}
			either := &Step{Kind: Coalesce, Name: "coalesce"}
			either.Children = []*Traversal{chain(by.Steps[:end:end]...), chain(constantStep(nil))}
			s.By[i] = chain(append([]*Step{either}, by.Steps[end:]...)...)
		}
	}
}

// GeneratedID stands, as the value of a property, for a new random UUID as text.
type GeneratedID struct{}

func applyElementID(c config) {
	key := "__id"
	if a := c.arg("idPropertyKey"); a.more() {
		key = a.text()
	}
	c.plan.rewrite(func(s *Step) []*Step {
		for i, condition := range s.Conditions {
			if condition.Token == structure.TID {
				s.Conditions[i] = Condition{Key: key, Predicate: condition.Predicate}
			}
		}
		switch s.Kind {
		case Elements:
			if !s.Read.ByID {
				break
			}
			switch s.Values[0].(type) {
			case *structure.Vertex, *structure.Edge:
			default:
				s.Read.ByID, s.Read.IDs = false, nil
				return []*Step{s, hasStep(Condition{Key: key, Predicate: within(s.Values)})}
			}
		case TokenOf:
			if s.Token == structure.TID {
				return []*Step{{Kind: Values, Name: "values", Keys: []string{key}}}
			}
		case AddVertex, AddEdge:
			if s.Write.ID != nil {
				s.Params, s.Write.ID = append(s.Params, Param{Operand{Value: key}, *s.Write.ID}), nil
			} else if !s.setsKey(key) {
				s.Params = append(s.Params, Param{Operand{Value: key}, Operand{Value: GeneratedID{}}})
			}
		}
		return []*Step{s}
	})
}

// setsKey reports whether a writing step names the property key.
func (s *Step) setsKey(key string) bool {
	return s.Write != nil && (s.Write.Property.Key.Value == key ||
		slices.ContainsFunc(s.Params, func(p Param) bool { return p.Key.Value == key }))
}
