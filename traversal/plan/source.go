package plan

import (
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// configure applies one call on the traversal source.
func (b *builder) configure(instruction bytecode.Instruction) {
	a := &args{builder: b}
	a.begin(instruction)
	p := b.plan
	switch a.op {
	case "withSack":
		if p.Sack = (&Sack{Initial: a.value()}); a.more() {
			p.Sack.Merge = a.token("Operator")
		}
	case "withSideEffect":
		effect := SideEffect{Key: a.text(), Initial: a.value()}
		if a.more() {
			effect.Reducer = a.token("Operator")
		}
		p.SideEffects = append(p.SideEffects, effect)
	case "withBulk":
		p.OneBulk = !expect[bool](a, "true or false")
	case "withPath":
		p.Paths = FullPaths
	case "withComputer":
		b.addStrategy(&bytecode.Strategy{Name: vertexProgramStrategy})
		a.next = len(a.list)
	case "with":
		key, value := a.text(), any(true)
		if a.more() {
			value = a.value()
		}
		p.setOption(key, value)
	case "withStrategies":
		for a.more() {
			b.addStrategy(a.strategy())
		}
	case "withoutStrategies":
		for a.more() {
			name := a.strategy().Name
			b.plan.without = append(b.plan.without, name)
			b.removeStrategy(name)
		}
	default:
		b.fail(errorf("unknown call %s() on the traversal source", a.op))
	}
	a.end()
}

// strategy takes a strategy, or the class of one.
func (a *args) strategy() *bytecode.Strategy {
	if class, ok := accept[structure.Class](a); ok {
		return &bytecode.Strategy{Name: string(class[strings.LastIndexByte(string(class), '.')+1:])}
	}
	if strategy, ok := accept[*bytecode.Strategy](a); ok {
		return strategy
	}
	a.wrong("a strategy")
	return &bytecode.Strategy{}
}

// addStrategy replaces any strategy of the same name.
func (b *builder) addStrategy(strategy *bytecode.Strategy) {
	if strategy.Name == "OptionsStrategy" {
		if strategy.Config != nil {
			for key, value := range strategy.Config.All() {
				b.plan.setOption(key, value)
			}
		}
		return
	}
	b.removeStrategy(strategy.Name)
	b.plan.without = slices.DeleteFunc(b.plan.without, func(name string) bool { return name == strategy.Name })
	b.strategies = append(b.strategies, strategy)
}

func (b *builder) removeStrategy(name string) {
	b.strategies = slices.DeleteFunc(b.strategies, func(s *bytecode.Strategy) bool { return s.Name == name })
}

func (p *Plan) setOption(key, value any) {
	if p.Options == nil {
		p.Options = structure.NewMap(1)
	}
	p.Options.Put(key, value)
}
