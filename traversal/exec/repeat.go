package exec

import (
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/traversal/plan"
)

// iteration is the count of a repeat() as the steps inside it see it. A loop
// works on one iteration at a time, so its traversers need not carry the count.
type iteration struct {
	name  string
	count int64
	outer *iteration
}

func loops(s *site) eval {
	current := s.loop
	if len(s.step.Keys) > 0 && s.step.Keys[0] != "" {
		for current != nil && current.name != s.step.Keys[0] {
			current = current.outer
		}
	}
	return perTraverser(func(*traverser) (product, error) {
		switch {
		case current != nil:
			return produce(int32(current.count)), nil
		case len(s.step.Keys) == 0 && s.plan.Root.Any(func(s *plan.Step) bool { return s.Kind == plan.Repeat }):
			return produce(int32(0)), nil
		}
		return product{}, fmt.Errorf("%s is not inside such a repeat()", s.step)
	})
}

// frontier is the traversers that enter one iteration.
type frontier struct {
	traversers []traverser
	count      int64
}

// Past these sizes, the starts that share a frontier go on one group after another.
const (
	// maxSharedFrontier keeps their memory from adding up.
	maxSharedFrontier = 4096
	// Where a few results end the search from a start, work for the later starts may be
	// wasted. It is worth the risk only as far as it saves storage calls.
	maxProbingFrontier, maxCachedProbingFrontier = 256, 16
)

// loop is the operator of repeat(). It runs a batch of starts breadth first, each
// in a scope of its own, and holds results back so that they come start by start.
type loop struct {
	feed
	*plan.Loop
	body        *pipeline
	results     feed
	until, emit *evaluator
	// inBody and inTests are the counts that the body and the conditions see.
	inBody, inTests *iteration
	// isolated runs one scope at a time, for a body that keeps state or writes.
	isolated bool

	// origins holds the parent's scope for each scope of the loop.
	origins []int32
	// waiting is a stack of frontiers, with the lowest scopes on top.
	waiting []frontier
	// upcoming gathers the next frontier while the body is running.
	upcoming *traverserSet
	running  bool
	// lowest is the first scope that may have more results that are wanted; late
	// holds those of higher scopes.
	lowest     int32
	late       [][]traverser
	memory     account
	lastOrigin int32
	// calls is the transaction's count of storage calls when the last iteration began.
	calls     int64
	out       *buffer
	survivors []traverser
}

func repeat(s *site) operator {
	o := &loop{feed: s.feed(), Loop: s.step.Loop, upcoming: s.traverserSet(), memory: s.account(), out: s.buffer(), lastOrigin: -1}
	o.inBody, o.inTests = &iteration{name: o.Name, outer: s.loop}, &iteration{name: o.Name, outer: s.loop}
	o.upcoming.merging = s.plan.Paths != plan.FullPaths || s.plan.Effects || s.plan.Sack != nil || s.plan.OneBulk
	inner := *s
	inner.loop = o.inBody
	body := o.Body.Of(s.step)
	o.body = inner.pipeline(body)
	o.results = feed{run: s.run, in: o.body, exactInput: o.exact, exact: o.exact}
	o.isolated = o.serial || body.Any(func(s *plan.Step) bool { return s.Kind == plan.Dedup })
	inner.loop = o.inTests
	for _, test := range [...]struct {
		child plan.Child
		to    **evaluator
	}{{o.Until, &o.until}, {o.Emit, &o.emit}} {
		if t := test.child.Of(s.step); t != nil {
			*test.to = inner.child(t)
			o.results.serial = o.results.serial || t.Has(plan.Writes)
		}
	}
	return o
}

func (o *loop) next(d demand) ([]traverser, error) {
	o.out.items = o.out.items[:0]
	for len(o.out.items) == 0 {
		from, _ := slices.BinarySearch(o.origins, d.from)
		var err error
		switch {
		case int32(from) > o.lowest:
			o.finishBefore(int32(from))
		case o.running:
			err = o.advance(demand{d.max, o.lowest})
		case len(o.waiting) > 0:
			err = o.beginIteration()
		case int(o.lowest) < len(o.origins):
			o.finishBefore(int32(len(o.origins)))
		default:
			if err = o.admit(d); len(o.origins) == 0 {
				return nil, err
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return o.out.items, nil
}

// admit takes the next starts.
func (o *loop) admit(d demand) error {
	o.origins, o.lowest = o.origins[:0], 0
	o.memory.refund()
	var starts []traverser
	if o.Together {
		if err := o.drain(d, o.upcoming.addAll); err != nil {
			return err
		}
		starts = o.upcoming.take()
	} else {
		batch, err := o.take(d)
		if err != nil {
			return err
		}
		starts = slices.Clone(batch)
	}
	for i := range starts {
		if n := len(o.origins); n == 0 || !o.Together || o.origins[n-1] != starts[i].scope {
			o.origins = append(o.origins, starts[i].scope)
		}
		starts[i].scope = int32(len(o.origins) - 1)
	}
	o.late = resize(o.late, len(o.origins))
	if len(starts) > 0 {
		o.waiting = append(o.waiting, frontier{traversers: starts})
	}
	return nil
}

// beginIteration fills the body from the top of the stack.
func (o *loop) beginIteration() error {
	top := &o.waiting[len(o.waiting)-1]
	count := top.count
	entering := top.traversers[firstFrom(top.traversers, o.lowest):]
	n := len(entering)
	if most := o.mostShared(); n > 0 && (o.isolated || n > most) {
		n = len(leadingScope(entering))
		if !o.isolated {
			n = max(n, firstFrom(entering, entering[most/2].scope))
		}
	}
	if entering, top.traversers = entering[:n], entering[n:]; len(top.traversers) == 0 {
		o.waiting = o.waiting[:len(o.waiting)-1]
	}
	if n == 0 {
		return nil
	}
	o.finishBefore(entering[0].scope)
	origin := o.origins[o.lowest]
	o.results.rewind(origin != o.lastOrigin)
	o.lastOrigin, o.inBody.count, o.body.scopes = origin, count, int32(len(o.origins))
	size := o.run.maxBatch
	if o.results.serial {
		size = 1
	}
	if count == 0 || o.run.plan.Effects {
		all := entering
		entering = entering[:0]
		for chunk := range slices.Chunk(all, size) {
			stay, err := o.test(chunk, true, count)
			if err != nil {
				return err
			}
			entering = append(entering, stay...)
		}
	}
	o.body.source.lent = entering
	o.running = true
	return nil
}

func (o *loop) mostShared() int {
	before := o.calls
	switch o.calls = o.run.Tx.Stats().StorageCalls; {
	case !o.Probes:
		return maxSharedFrontier
	case o.calls > before:
		return maxProbingFrontier
	}
	return maxCachedProbingFrontier
}

// advance handles one batch of the body's results.
func (o *loop) advance(d demand) error {
	count := o.inBody.count + 1
	batch, err := o.results.take(d)
	if err != nil {
		return err
	}
	if len(batch) == 0 {
		if o.running = false; len(o.upcoming.entries) > 0 {
			o.waiting = append(o.waiting, frontier{o.upcoming.take(), count})
		}
		return nil
	}
	if batch, err = o.test(batch, false, count); err != nil {
		return err
	}
	// With nothing to observe it, the next iteration's tests need not wait.
	if !o.run.plan.Effects {
		if batch, err = o.test(batch, true, count); err != nil {
			return err
		}
	}
	return o.upcoming.addAll(batch)
}

// test applies the conditions that stand before the body, or else those after
// it, yields what they let out, and returns the traversers that stay.
func (o *loop) test(batch []traverser, before bool, count int64) ([]traverser, error) {
	o.inTests.count = count
	var leaves, emits []product
	var err error
	allLeave := o.Counted && o.UntilFirst == before && count >= o.Times
	if o.until != nil && o.UntilFirst == before {
		if leaves, err = o.until.apply(batch); err != nil {
			return nil, err
		}
	}
	if o.emit != nil && o.EmitFirst == before && !allLeave {
		o.survivors = o.survivors[:0]
		for i := range batch {
			if leaves == nil || !leaves[i].ok {
				o.survivors = append(o.survivors, batch[i])
			}
		}
		if emits, err = o.emit.apply(o.survivors); err != nil {
			return nil, err
		}
	}
	if !allLeave && leaves == nil && emits == nil {
		return batch, nil
	}
	kept := 0
	for i, t := range batch {
		out := allLeave || leaves != nil && leaves[i].ok
		if !out {
			out = emits != nil && emits[kept].ok
			batch[kept] = t
			kept++
		}
		if out {
			if err := o.yield(t); err != nil {
				return nil, err
			}
		}
	}
	return batch[:kept], nil
}

func (o *loop) yield(t traverser) error {
	scope := t.scope
	if t.scope = o.origins[scope]; scope <= o.lowest {
		if scope == o.lowest {
			o.out.items = append(o.out.items, t)
		}
		return nil
	}
	o.late[scope] = append(o.late[scope], t)
	return o.memory.charge(traverserSize)
}

// finishBefore makes scope the lowest, and yields the results held for it and
// for those before it.
func (o *loop) finishBefore(scope int32) {
	for o.lowest < scope {
		if o.lowest++; int(o.lowest) < len(o.late) {
			held := o.late[o.lowest]
			o.out.items, o.late[o.lowest] = append(o.out.items, held...), nil
			_ = o.memory.charge(-int64(len(held)) * traverserSize) // Giving back cannot fail.
		}
	}
}

func (o *loop) rewind(fresh bool) {
	o.feed.rewind(fresh)
	o.results.rewind(fresh)
	o.upcoming.reset()
	o.memory.refund()
	o.origins, o.waiting, o.lowest, o.running = o.origins[:0], o.waiting[:0], 0, false
	if fresh {
		o.lastOrigin = -1
	}
}
