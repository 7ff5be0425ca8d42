package exec

import (
	"slices"

	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// This file has the ways in which a step runs its child traversals.

// first returns an eval that gives the first result of a child traversal.
func (s *site) first(t *plan.Traversal) eval {
	if len(t.Steps) == 0 {
		return func(in []traverser, out []product) error {
			for i := range in {
				out[i] = product{in[i].item, true}
			}
			return nil
		}
	}
	step := t.Steps[0]
	if build := s.evals[step.Kind]; build != nil && len(t.Steps) == 1 {
		inner := *s
		inner.step, inner.before, inner.root = step, nil, false
		e := build(&inner)
		if step.Is(plan.Moves) {
			return e
		}
		return func(in []traverser, out []product) error {
			err := e(in, out)
			for i := range in {
				out[i].item = in[i].item
			}
			return err
		}
	}
	if len(t.Steps) == 2 && s.evals[step.Kind] != nil && t.Steps[1].Kind == plan.Is {
		return s.tested(s.first(&plan.Traversal{Steps: t.Steps[:1]}), t.Steps[1].Predicate)
	}
	e := s.search(t, func(int32, item) bool { return true })
	if step.Kind == plan.Values || step.Kind == plan.Properties || step.Kind == plan.PropertyMap {
		// Loaded in the parent's batch, the vertices serve its other children too.
		return s.loading(e)
	}
	return e
}

// tested returns an eval that drops the results of another which fail a predicate.
func (s *site) tested(e eval, p *bytecode.P) eval {
	test := s.predicate(p)
	return func(in []traverser, out []product) error {
		err := e(in, out)
		for i := 0; i < len(out) && err == nil; i++ {
			if out[i].ok {
				out[i].ok, err = test(out[i].value())
			}
		}
		return err
	}
}

// search returns an eval that gives the first result of a child traversal that
// accept takes for the parent with that index.
func (s *site) search(t *plan.Traversal, accept func(parent int32, result item) bool) eval {
	p := s.pipeline(t)
	return func(in []traverser, out []product) error {
		p.start(in, false)
		defer p.rewind(true)
		for from := int32(0); int(from) < len(in); {
			batch, err := p.next(demand{len(in) - int(from), from})
			if err != nil || len(batch) == 0 {
				return err
			}
			for i := range batch {
				if t := &batch[i]; t.scope >= from && accept(t.scope, t.item) {
					out[t.scope], from = product{t.item, true}, t.scope+1
				}
			}
		}
		return nil
	}
}

// child returns an evaluator for the first result of a child traversal.
func (s *site) child(t *plan.Traversal) *evaluator { return s.evaluator(s.first(t)) }

// modulator returns an evaluator for the step's first by(), or for the identity.
func (s *site) modulator() *evaluator {
	if len(s.step.By) == 0 {
		return s.child(&plan.Traversal{})
	}
	return s.child(s.step.By[0])
}

// all runs the pipeline for the parents and calls use with every result.
func (p *pipeline) all(r *run, parents []traverser, keepBulk bool, use func(t *traverser) error) error {
	p.start(parents, keepBulk)
	return p.each(r, use)
}

// each calls use with every remaining result of the pipeline.
func (p *pipeline) each(r *run, use func(t *traverser) error) error {
	defer p.rewind(true)
	for {
		batch, err := p.next(demand{max: r.maxBatch})
		if err != nil || len(batch) == 0 {
			return err
		}
		for i := range batch {
			if err := use(&batch[i]); err != nil {
				return err
			}
		}
	}
}

// ring applies a step's by() modulators, in rotation, to any number of values
// at once.
type ring struct {
	run *run
	by  []*evaluator
	// inputs holds the traversers for each modulator, and slots the index of
	// each one's result.
	inputs  [][]traverser
	slots   [][]int
	results []product
}

func (s *site) ring() *ring {
	g := &ring{run: s.run, inputs: make([][]traverser, len(s.step.By)), slots: make([][]int, len(s.step.By))}
	for _, by := range s.step.By {
		g.by = append(g.by, s.child(by))
	}
	return g
}

func (g *ring) reset() {
	for i := range g.by {
		g.inputs[i], g.slots[i] = g.inputs[i][:0], g.slots[i][:0]
	}
	g.results = g.results[:0]
}

// addTraverser queues a traverser for the modulator whose turn is given.
func (g *ring) addTraverser(turn int, t traverser) {
	if len(g.by) == 0 {
		g.results = append(g.results, product{t.item, true})
		return
	}
	turn %= len(g.by)
	g.inputs[turn], g.slots[turn] = append(g.inputs[turn], t), append(g.slots[turn], len(g.results))
	g.results = append(g.results, product{})
}

// add queues a value, as a traverser with no history.
func (g *ring) add(turn int, it item) {
	if len(g.by) == 0 {
		g.results = append(g.results, product{it, true})
		return
	}
	g.addTraverser(turn, g.run.generate(it, 0))
}

// addResult queues a result that needs no modulator.
func (g *ring) addResult(p product) { g.results = append(g.results, p) }

// apply returns a product for each thing queued since the reset, in order.
func (g *ring) apply() ([]product, error) {
	for turn, by := range g.by {
		slots := g.slots[turn]
		for chunk := range slices.Chunk(g.inputs[turn], g.run.maxBatch) {
			products, err := by.apply(chunk)
			if err != nil {
				return nil, err
			}
			for i, p := range products {
				g.results[slots[i]] = p
			}
			slots = slots[len(chunk):]
		}
	}
	return g.results, nil
}

func allProductive(products []product) bool {
	return !slices.ContainsFunc(products, func(p product) bool { return !p.ok })
}

// A runner streams the results of child traversals for a batch of parents.
// Each result has the index of its parent as its scope.
type runner interface {
	operator
	// start takes the parents, which stay unchanged until the stream ends.
	start(parents []traverser, keepBulk bool)
}

// nesting is how the results of a child become those of its step.
type nesting uint8

const (
	// valuesOnly moves the parent to each result, as flatMap() does.
	valuesOnly nesting = iota
	// perUnit keeps the child's traversers, which ran for a bulk of one.
	perUnit
	// wholeBulk keeps the child's traversers, which ran with the parent's bulk.
	wholeBulk
)

// nested is the operator of a step that streams its children's results.
type nested struct {
	feed
	child   runner
	nesting nesting
	// unitwise runs the child once for each unit of a parent's bulk.
	unitwise bool

	parents []traverser
	repeats int64
}

func (s *site) nested(child runner, n nesting) *nested {
	return &nested{feed: s.feed(), child: child, nesting: n}
}

func (o *nested) next(d demand) ([]traverser, error) {
	for {
		if from := firstFrom(o.parents, d.from); from < len(o.parents) {
			batch, err := o.child.next(demand{d.max, int32(from)})
			if err != nil || len(batch) > 0 {
				o.adopt(batch)
				return batch, err
			}
			if o.repeats--; o.repeats > 0 {
				o.child.start(o.parents, false)
				continue
			}
		}
		var err error
		if o.parents, err = o.take(d); err != nil || len(o.parents) == 0 {
			return nil, err
		}
		if o.repeats = 1; o.unitwise {
			o.repeats = o.parents[0].bulk
		}
		o.child.start(o.parents, o.nesting == wholeBulk)
	}
}

func (o *nested) adopt(batch []traverser) {
	for i := range batch {
		t := &batch[i]
		parent := &o.parents[t.scope]
		t.scope = parent.scope
		switch {
		case o.nesting == valuesOnly:
			result, bulk := t.item, t.bulk
			*t = *parent
			t.bulk = multiplyBulks(t.bulk, bulk)
			o.run.move(t, result)
		case o.nesting == perUnit && !o.unitwise:
			t.bulk = multiplyBulks(t.bulk, parent.bulk)
		}
	}
}

func (o *nested) rewind(fresh bool) {
	o.feed.rewind(fresh)
	o.child.rewind(fresh)
	o.parents = nil
}

// fallback is a runner that gives the results of its primary, and those of its
// secondary for each parent for which the primary has none.
type fallback struct {
	primary, secondary runner
	out                *buffer

	parents  []traverser
	keepBulk bool
	// settled is the first parent that has gone to neither runner's results.
	settled     int32
	held, spare []traverser
	// gaps are the parents that the secondary is running for, and orphans
	// their traversers.
	gaps    []int32
	orphans []traverser
	drained bool
}

func (f *fallback) start(parents []traverser, keepBulk bool) {
	f.rewind(true)
	f.parents, f.keepBulk, f.drained = parents, keepBulk, false
	f.primary.start(parents, keepBulk)
}

func (f *fallback) next(d demand) ([]traverser, error) {
	out := f.out.items[:0]
	defer func() { f.out.items = out }()
	for {
		var err error
		switch {
		case len(f.spare) > 0:
			n := firstFrom(f.held, f.spare[0].scope)
			part := leadingScope(f.spare)
			out = append(append(out, f.held[:n]...), part...)
			f.held, f.spare = f.held[n:], f.spare[len(part):]
		case len(f.gaps) > 0 && len(f.held) > 0 && f.held[0].scope < f.gaps[0]:
			n := firstFrom(f.held, f.gaps[0])
			out, f.held = append(out, f.held[:n]...), f.held[n:]
		case len(f.gaps) == 0 && len(f.held) > 0:
			out, f.held = append(out, f.held...), nil
		case len(out) > 0 || len(f.gaps) == 0 && f.drained:
			return out, nil
		case len(f.gaps) > 0:
			err = f.pullSecondary(d)
		default:
			err = f.pullPrimary(d)
		}
		if err != nil {
			return nil, err
		}
	}
}

func (f *fallback) pullPrimary(d demand) (err error) {
	if f.held, err = f.primary.next(d); err != nil {
		return err
	}
	f.orphans = f.orphans[:0]
	settle := func(to int32) {
		for scope := max(f.settled, d.from); scope < to; scope++ {
			f.gaps, f.orphans = append(f.gaps, scope), append(f.orphans, f.parents[scope])
		}
		f.settled = to + 1
	}
	for i := range f.held {
		settle(f.held[i].scope)
	}
	if f.drained = len(f.held) == 0; f.drained {
		settle(int32(len(f.parents)))
	}
	if len(f.gaps) > 0 {
		f.secondary.start(f.orphans, f.keepBulk)
	}
	return nil
}

func (f *fallback) pullSecondary(d demand) (err error) {
	from, _ := slices.BinarySearch(f.gaps, d.from)
	if f.spare, err = f.secondary.next(demand{d.max, int32(from)}); len(f.spare) == 0 {
		f.gaps = f.gaps[:0]
	}
	for i := range f.spare {
		f.spare[i].scope = f.gaps[f.spare[i].scope]
	}
	return err
}

func (f *fallback) rewind(fresh bool) {
	f.primary.rewind(fresh)
	f.secondary.rewind(fresh)
	f.settled, f.held, f.spare, f.gaps, f.drained = 0, nil, nil, f.gaps[:0], true
}
