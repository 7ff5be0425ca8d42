package exec

import (
	"slices"
	"sync"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// counts holds a number for each key.
type counts struct {
	keys   structure.Set
	totals []int64
}

var countsPool = sync.Pool{New: func() any { return new(counts) }}

func (r *run) counts() *counts {
	c := countsPool.Get().(*counts)
	r.own(c)
	return c
}

func (c *counts) release() {
	c.reset()
	countsPool.Put(c)
}

// maxReusedCounts is the most keys whose room is kept. All of it is cleared for its next use.
const maxReusedCounts = 1 << 11

func (c *counts) reset() {
	if len(c.totals) > maxReusedCounts {
		*c = counts{}
	}
	c.keys.Reset()
	c.totals = c.totals[:0]
}

func (c *counts) add(key any, n int64) (added bool, err error) {
	i, added := c.keys.Slot(key)
	if added {
		c.totals = append(c.totals, 0)
	}
	return added, countUp(&c.totals[i], n)
}

// groupCounter is the reduction of groupCount().
type groupCounter struct {
	key *evaluator
	*counts
	memory account
}

func (g *groupCounter) prepare(batch []traverser) error {
	_, err := g.key.apply(batch)
	return err
}

func (g *groupCounter) add(part []traverser, offset int) error {
	size := int64(0)
	for i := range part {
		key := g.key.products[offset+i]
		if !key.ok {
			continue
		}
		if added, err := g.counts.add(key.value(), part[i].bulk); err != nil {
			return err
		} else if added {
			size += traverserSize + g.memory.run.sizeOf(key.item)
		}
	}
	return g.memory.charge(size)
}

func (g *groupCounter) result() (product, error) {
	keys := g.keys.Items()
	order := structure.HashOrder(len(keys), func(i int) any { return keys[i] })
	return produce(g.keys.MapTo(order, func(i int) any { return g.totals[i] })), nil
}

func (g *groupCounter) discard() {
	g.reset()
	g.memory.refund()
}

// groups holds what group() has gathered for each key.
type groups struct {
	keys    structure.Set
	buckets []groupBucket
}

// groupBucket has an accumulator if the value traversal starts reducing with a
// step that has one, or else the traversers that wait for the rest of it.
type groupBucket struct {
	accumulator accumulator
	members     []traverser
}

// grouper is the reduction of group(). It splits the value traversal at its
// first barrier: the part before runs for each traverser as it arrives, and the
// rest once for each key. With no barrier, a key's value is that of its last
// traverser.
type grouper struct {
	site *site
	*groups
	key *evaluator
	// each is the part before the barrier, or nil if that is empty; last gives
	// the value where there is no barrier.
	each *pipeline
	last *evaluator
	// barrier is the step that accumulators stand for, or nil.
	barrier *plan.Step
	rest    *pipeline
	memory  account

	members []traverser
	slots   []int
}

func (s *site) grouper(into *groups) *grouper {
	g := &grouper{site: s, groups: into, key: s.modulator(), memory: s.account()}
	steps := []*plan.Step{{Kind: plan.Fold, Name: "fold"}}
	if len(s.step.By) > 1 {
		steps = s.step.By[1].Steps
	}
	i := slices.IndexFunc(steps, func(step *plan.Step) bool {
		return step.Is(plan.Gathers) && step.Kind != plan.Barrier && step.Kind != plan.LazyBarrier && !step.Is(plan.Writes)
	})
	if i < 0 {
		g.last = s.child(&plan.Traversal{Steps: steps})
		return g
	}
	if i > 0 {
		g.each = s.pipeline(&plan.Traversal{Steps: steps[:i]})
	}
	if len(steps[i].Labels) == 0 && s.accumulator(steps[i]) != nil {
		g.barrier = steps[i]
		i++
	}
	if i < len(steps) {
		g.rest = s.pipeline(&plan.Traversal{Steps: steps[i:]})
	}
	return g
}

func (g *grouper) prepare(batch []traverser) error {
	_, err := g.key.apply(batch)
	return err
}

func (g *grouper) add(part []traverser, offset int) error {
	g.members, g.slots = g.members[:0], g.slots[:0]
	size := int64(0)
	for i, t := range part {
		key := g.key.products[offset+i]
		if !key.ok {
			continue
		}
		slot, added := g.keys.Slot(key.value())
		if added {
			g.buckets, size = append(g.buckets, groupBucket{}), size+2*traverserSize+g.memory.run.sizeOf(key.item)
		}
		g.members, g.slots = append(g.members, t), append(g.slots, slot)
	}
	if err := g.memory.charge(size); err != nil {
		return err
	}
	for _, slot := range g.slots {
		if b := &g.buckets[slot]; g.barrier != nil && b.accumulator == nil {
			b.accumulator = g.site.accumulator(g.barrier)
		}
	}
	switch {
	case g.last != nil:
		return g.assign()
	case g.each != nil:
		return g.each.all(g.site.run, g.members, true, func(t *traverser) error { return g.collect(g.slots[t.scope], t) })
	}
	for i := range g.members {
		if err := g.collect(g.slots[i], &g.members[i]); err != nil {
			return err
		}
	}
	return nil
}

// assign makes each member's value that of its key. Null replaces nothing.
func (g *grouper) assign() error {
	values, err := g.last.apply(g.members)
	for i := 0; i < len(values) && err == nil; i++ {
		if b := &g.buckets[g.slots[i]]; values[i].ok && (values[i].obj != nil || len(b.members) == 0) {
			b.members = append(b.members[:0], traverser{item: values[i].item})
		}
	}
	return err
}

func (g *grouper) collect(slot int, t *traverser) error {
	b := &g.buckets[slot]
	if g.barrier != nil {
		return addCharged(b.accumulator, t, &g.memory)
	}
	b.members = append(b.members, *t)
	return g.memory.charge(traverserSize + g.memory.run.sizeOf(t.item))
}

func (g *grouper) result() (_ product, err error) {
	keys := g.keys.Items()
	order := structure.HashOrder(len(keys), func(i int) any { return keys[i] })
	values := make([]product, len(keys))
	for i, slot := range order {
		if b := g.buckets[slot]; b.accumulator != nil {
			if values[i], err = b.accumulator.result(); err != nil {
				return product{}, err
			}
		} else if g.last != nil && len(b.members) > 0 {
			values[i] = product{b.members[0].item, true}
		}
	}
	if g.rest != nil {
		if values, err = g.finish(order, values); err != nil {
			return product{}, err
		}
	}
	m := structure.NewMap(len(keys))
	for i, slot := range order {
		if values[i].ok {
			m.Put(keys[slot], values[i].value())
		}
	}
	return produce(m), nil
}

// finish returns the first result of the rest of the value traversal, which
// runs with a scope for each bucket in the order.
func (g *grouper) finish(order []int, reduced []product) ([]product, error) {
	g.rest.begin(true, len(order))
	for i, slot := range order {
		if reduced[i].ok {
			g.rest.push(g.site.generate(reduced[i].item, int32(i)))
		}
		for _, t := range g.buckets[slot].members {
			t.scope = int32(i)
			g.rest.push(t)
		}
	}
	values := make([]product, len(order))
	return values, g.rest.each(g.site.run, func(t *traverser) error {
		// A key whose accumulator had no result has no value, whatever follows.
		if !values[t.scope].ok && (g.barrier == nil || reduced[t.scope].ok) {
			values[t.scope] = product{t.item, true}
		}
		return nil
	})
}

func (g *grouper) discard() {
	*g.groups = groups{}
	g.memory.refund()
}
