package exec

import (
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/function"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// An operatorBuilder makes the operator for a step.
type operatorBuilder func(s *site) operator

// An evalBuilder makes the eval for a step that has at most one result for each
// traverser, and no state. Such a step needs no operator of its own.
type evalBuilder func(s *site) eval

var (
	operatorBuilders = table(readOperators, propertyOperators, filterOperators, mapOperators, reducerOperators,
		barrierOperators, effectOperators, branchOperators, writeOperators, algorithmOperators)
	evalBuilders = table(elementEvals, filterEvals, mapEvals, scopeEvals, collectionEvals)
)

func table[T any](families ...map[plan.Kind]T) (all [plan.KindCount]T) {
	for _, family := range families {
		for kind, builder := range family {
			all[kind] = builder
		}
	}
	return all
}

// site is a step in its place, while its operator is being built.
type site struct {
	*run
	step *plan.Step
	// before holds the steps before it in its traversal.
	before []*plan.Step
	// in is the operator of the step before, and frame their pipeline.
	in    operator
	frame *pipeline
	// loop is the innermost repeat() around the step.
	loop *iteration
	// profiles collects the profiles of the step's children.
	profiles *[]*stepProfile
	root     bool
}

func (s *site) feed() feed {
	f := feed{run: s.run, in: s.in, exact: s.step.Exact, serial: s.step.Serial}
	f.exactInput = len(s.before) > 0 && s.before[len(s.before)-1].Exact
	return f
}

func (s *site) account() account { return account{run: s.run, step: s.step.Name} }

func (s *site) predicate(p *bytecode.P) function.Test {
	test, err := function.Predicate(p, s.plan.Limits)
	s.must(err)
	return test
}

func (r *run) operator(token structure.Token) func(a, b any) (any, error) {
	apply, _ := function.Operator(token)
	return apply
}

// pipeline builds the operators of a child traversal of the site's step.
func (s *site) pipeline(t *plan.Traversal) *pipeline {
	p := &pipeline{source: source{input: s.buffer()}}
	p.last = &p.source
	for i, step := range t.Steps {
		inner := &site{run: s.run, step: step, before: t.Steps[:i], in: p.last, frame: p, loop: s.loop, root: s.step == nil}
		var profile *stepProfile
		if s.plan.Profile {
			profile = &stepProfile{run: s.run, step: step}
			profile.in, _ = p.last.(*stepProfile)
			inner.profiles = &profile.children
			*s.profiles = append(*s.profiles, profile)
		}
		if build := s.operators[step.Kind]; build != nil {
			p.last = build(inner)
		} else {
			p.last = inner.stage(s.evals[step.Kind](inner))
		}
		if len(step.Labels) > 0 {
			p.last = labeler(inner, p.last)
		}
		if profile != nil {
			profile.operator, p.last = p.last, profile
		}
	}
	return p
}

// pipeline is a traversal at work. Its owner fills it with traversers, each in
// one of a known number of scopes, and then reads it as an operator.
type pipeline struct {
	source source
	last   operator
	scopes int32
}

// begin empties the pipeline for input in the given number of scopes.
func (p *pipeline) begin(fresh bool, scopes int) {
	p.last.rewind(fresh)
	p.scopes = int32(scopes)
}

func (p *pipeline) push(t traverser) { p.source.input.items = append(p.source.input.items, t) }

func (p *pipeline) start(parents []traverser, keepBulk bool) {
	p.begin(true, len(parents))
	for i, t := range parents {
		if t.scope = int32(i); !keepBulk {
			t.bulk = 1
		}
		p.push(t)
	}
}

func (p *pipeline) next(d demand) ([]traverser, error) { return p.last.next(d) }

func (p *pipeline) rewind(fresh bool) { p.begin(fresh, 0) }

// source is the first operator of a pipeline.
type source struct {
	input *buffer
	// lent, if not nil, is the input, in the owner's memory.
	lent []traverser
	done bool
}

func (s *source) next(demand) ([]traverser, error) {
	if s.done {
		return nil, nil
	}
	if s.done = true; s.lent != nil {
		return s.lent, nil
	}
	return s.input.items, nil
}

func (s *source) rewind(bool) { s.input.items, s.lent, s.done = s.input.items[:0], nil, false }
