package exec

import "github.com/hgraphd/hgraphd/traversal/plan"

// This file has the general operators on which most steps are built.

// An eval gives each traverser of a batch at most one result. The products are
// zero when it is called. It may load the batch's elements in place, but changes
// it in no other way. The eval of a filter sets only ok.
type eval func(in []traverser, out []product) error

// product is the result of an eval for one traverser.
type product struct {
	item
	ok bool
}

func produce(v any) product { return product{itemOf(v), true} }

// perTraverser makes an eval of a function that needs no storage.
func perTraverser(f func(t *traverser) (product, error)) eval {
	return func(in []traverser, out []product) (err error) {
		for i := range in {
			if out[i], err = f(&in[i]); err != nil {
				return err
			}
		}
		return nil
	}
}

// loading makes an eval that first reads the properties of its batch.
func (r *run) loading(e eval) eval {
	return func(in []traverser, out []product) error {
		if err := r.load(in); err != nil {
			return err
		}
		return e(in, out)
	}
}

// evaluator is an eval with memory for its products.
type evaluator struct {
	eval   eval
	memory *scratch[product]
	// products are those of the last batch.
	products []product
}

func (r *run) evaluator(e eval) *evaluator {
	return &evaluator{eval: e, memory: borrow[product](r, &productPool)}
}

// apply returns products that are valid until the next call.
func (e *evaluator) apply(batch []traverser) ([]product, error) {
	if e.products = e.memory.zeros(len(batch)); len(batch) == 0 {
		return nil, nil
	}
	return e.products, e.eval(batch, e.products)
}

// stage is the operator of a filter or a map.
type stage struct {
	feed
	*evaluator
	moves bool
}

func (s *site) stage(e eval) *stage {
	return &stage{feed: s.feed(), evaluator: s.evaluator(e), moves: s.step.Is(plan.Moves)}
}

func (o *stage) next(d demand) ([]traverser, error) {
	for {
		batch, err := o.take(d)
		if err != nil || len(batch) == 0 {
			return nil, err
		}
		products, err := o.apply(batch)
		if err != nil {
			if o.retry(batch, err) {
				continue
			}
			return nil, err
		}
		kept := 0
		for i := range products {
			if !products[i].ok {
				continue
			}
			if kept != i {
				batch[kept] = batch[i]
			}
			if o.moves {
				o.run.move(&batch[kept], products[i].item)
			}
			kept++
		}
		if kept > 0 {
			return batch[:kept], nil
		}
	}
}

// editor is the operator of a step that changes or drops the traversers of a
// batch in place.
type editor struct {
	feed
	edit func(batch []traverser) ([]traverser, error)
	// reset, if set, clears the state that edit keeps.
	reset func(fresh bool)
}

func (s *site) editor(edit func([]traverser) ([]traverser, error)) *editor {
	return &editor{feed: s.feed(), edit: edit}
}

func (o *editor) next(d demand) ([]traverser, error) {
	for {
		batch, err := o.take(d)
		if err != nil || len(batch) == 0 {
			return nil, err
		}
		if batch, err = o.edit(batch); err != nil || len(batch) > 0 {
			return batch, err
		}
	}
}

func (o *editor) rewind(fresh bool) {
	o.feed.rewind(fresh)
	if o.reset != nil {
		o.reset(fresh)
	}
}

// expander is the operator of a flat-map whose results for one traverser fit
// in memory.
type expander struct {
	feed
	// prepare, if set, sees each batch first.
	prepare func(batch []traverser) error
	// expand appends the results for one traverser.
	expand func(t *traverser, results []item) ([]item, error)

	out     *buffer
	batch   []traverser
	head    *traverser
	results []item
	sent    int
}

func (s *site) expander(expand func(*traverser, []item) ([]item, error)) *expander {
	return &expander{feed: s.feed(), expand: expand, out: s.buffer()}
}

func (o *expander) next(d demand) ([]traverser, error) {
	out := o.out.items[:0]
	defer func() { o.out.items = out }()
	for len(out) < o.run.maxBatch {
		if o.sent < len(o.results) && o.head.scope >= d.from {
			out = append(out, *o.head)
			o.run.move(&out[len(out)-1], o.results[o.sent])
			o.sent++
			continue
		}
		o.results, o.sent = o.results[:0], 0
		if len(o.batch) == 0 {
			if len(out) > 0 {
				break
			}
			if err := o.refill(d); err != nil || len(o.batch) == 0 {
				return nil, err
			}
		}
		results, err := o.expand(&o.batch[0], o.results)
		if err != nil && len(out) > 0 {
			break // The same traverser fails the next call, if there is one.
		} else if err != nil {
			return nil, err
		}
		o.head, o.batch, o.results = &o.batch[0], o.batch[1:], results
	}
	return out, nil
}

func (o *expander) refill(d demand) (err error) {
	if o.batch, err = o.take(d); err != nil || o.prepare == nil {
		return err
	}
	return o.prepare(o.batch)
}

func (o *expander) rewind(fresh bool) {
	o.feed.rewind(fresh)
	o.batch, o.results, o.sent = nil, o.results[:0], 0
}

// A collector gathers all the traversers of one scope before it yields anything.
type collector interface {
	// prepare sees each batch, which may span scopes, before add sees its parts.
	prepare(batch []traverser) error
	// add takes traversers of one scope, which start at offset in the batch.
	add(part []traverser, offset int) error
	// flush appends the results for a scope, and readies for the next one.
	flush(scope int32, out []traverser) ([]traverser, error)
	// discard forgets what was added.
	discard()
}

// gatherer is the operator of a [collector].
type gatherer struct {
	feed
	collector
	frame *pipeline
	// seeded is true if a scope with no input has a result too.
	seeded bool

	out *buffer
	// scope is the first that is not yet flushed; open is true if it has input.
	scope int32
	open  bool
}

func (s *site) gatherer(c collector, seeded bool) *gatherer {
	return &gatherer{feed: s.feed(), collector: c, frame: s.frame, seeded: seeded, out: s.buffer()}
}

func (o *gatherer) next(d demand) ([]traverser, error) {
	o.out.items = o.out.items[:0]
	for len(o.out.items) == 0 && o.scope < o.frame.scopes {
		batch, err := o.take(demand{o.run.maxBatch, d.from})
		if err != nil {
			return nil, err
		}
		if len(batch) == 0 {
			err = o.advance(o.frame.scopes, d)
		} else {
			err = o.gather(batch, d)
		}
		if err != nil {
			return nil, err
		}
	}
	return o.out.items, nil
}

func (o *gatherer) gather(batch []traverser, d demand) error {
	if err := o.prepare(batch); err != nil {
		return err
	}
	for offset := 0; offset < len(batch); {
		part := leadingScope(batch[offset:])
		if err := o.advance(part[0].scope, d); err != nil {
			return err
		}
		if err := o.add(part, offset); err != nil {
			return err
		}
		o.open = true
		offset += len(part)
	}
	return nil
}

// advance flushes the scopes before the given one.
func (o *gatherer) advance(to int32, d demand) (err error) {
	for ; o.scope < to && err == nil; o.scope++ {
		if o.scope >= d.from && (o.open || o.seeded) {
			o.out.items, err = o.flush(o.scope, o.out.items)
		} else if o.open {
			o.discard()
		}
		o.open = false
	}
	return err
}

func (o *gatherer) rewind(fresh bool) {
	o.feed.rewind(fresh)
	if o.open {
		o.discard()
	}
	o.scope, o.open = 0, false
}
