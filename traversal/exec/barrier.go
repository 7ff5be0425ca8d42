package exec

import (
	"errors"
	"fmt"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

var barrierOperators = map[plan.Kind]operatorBuilder{
	plan.Order: order,
	plan.Tail: func(s *site) operator {
		return s.gatherer(&tail{limit: s.step.High, memory: s.account()}, false)
	},
	plan.Sample: sample,
	plan.Barrier: func(s *site) operator {
		switch {
		case s.step.Token.Name != "":
			return s.holder(nil, normalizeSacks)
		case s.step.High == 0:
			return s.holder(nil, nil)
		}
		return s.merger(s.step.High, s.step.High)
	},
	plan.LazyBarrier: func(s *site) operator { return s.merger(s.step.Low, s.step.High) },
}

// merger is the operator of a barrier of bounded size.
type merger struct {
	feed
	set               *traverserSet
	first, last, room int64
	// from is that of the latest demand.
	from int32
}

func (s *site) merger(first, last int64) operator {
	return &merger{feed: s.feed(), set: s.traverserSet(), first: first, last: last, room: first}
}

func (o *merger) next(d demand) ([]traverser, error) {
	o.set.reset()
	if d.from > o.from {
		// A scope has been cut short, and so may the next be.
		o.from, o.room = d.from, o.first
	}
	for int64(len(o.set.entries)) < o.room {
		wanted := int(min(o.room-int64(len(o.set.entries)), int64(o.run.maxBatch)))
		batch, err := o.take(demand{wanted, d.from})
		if err != nil {
			return nil, err
		}
		if len(batch) == 0 {
			break
		}
		// What does not fit stays with the feed.
		if over := len(batch) - wanted; over > 0 && o.first == o.last {
			batch, o.position = batch[:wanted], o.position-over
		}
		if err := o.set.addAll(batch); err != nil {
			return nil, err
		}
	}
	o.room = min(o.room*batchGrowth, o.last)
	return o.set.entries, nil
}

func (o *merger) rewind(fresh bool) {
	o.feed.rewind(fresh)
	o.set.reset()
	o.from, o.room = 0, o.first
}

// holding is a collector that merges the traversers of a scope and lets them go
// on once it has them all.
type holding struct {
	set *traverserSet
	// observe, if set, sees each batch as it arrives.
	observe func(batch []traverser) error
	// finish, if set, may change the traversers before they go on.
	finish func(all []traverser) ([]traverser, error)
}

func (s *site) holder(observe func([]traverser) error, finish func([]traverser) ([]traverser, error)) operator {
	return s.gatherer(&holding{set: s.traverserSet(), observe: observe, finish: finish}, false)
}

func (c *holding) prepare(batch []traverser) error {
	if c.observe == nil {
		return nil
	}
	return c.observe(batch)
}

func (c *holding) add(part []traverser, _ int) error { return c.set.addAll(part) }

func (c *holding) flush(_ int32, out []traverser) (_ []traverser, err error) {
	all := c.set.entries
	if c.finish != nil {
		all, err = c.finish(all)
	}
	c.discard()
	return append(out, all...), err
}

func (c *holding) discard() { c.set.reset() }

// normalizeSacks scales the sacks, weighted by bulk, so that they sum to one.
func normalizeSacks(all []traverser) (_ []traverser, err error) {
	weights := make([]any, len(all))
	var total any = 0.0
	for i, t := range all {
		if !structure.IsNumber(t.sackValue()) {
			return nil, errors.New("barrier(normSack) needs a number in every sack")
		}
		if t.bulk == uncountable {
			return nil, errUncountable
		}
		if weights[i], err = structure.Mul(t.sackValue(), t.bulk); err == nil {
			total, err = structure.Add(total, weights[i])
		}
		if err != nil {
			return nil, err
		}
	}
	for i := range all {
		share, err := structure.Div(weights[i], total)
		if err != nil {
			return nil, err
		}
		all[i].sack = &share
	}
	return all, nil
}

func sample(s *site) operator {
	weight, random, amount := s.child(&plan.Traversal{}), s.random(), s.step.High
	if len(s.step.By) > 0 {
		weight = s.modulator()
	}
	return s.holder(nil, func(all []traverser) ([]traverser, error) {
		products, err := weight.apply(all)
		if err != nil {
			return nil, err
		}
		var weights []float64
		var size int64
		var total float64
		for i, p := range products {
			w, isNumber := structure.ToFloat64(p.obj)
			if len(s.step.By) == 0 {
				w = 1
			} else if !p.ok {
				continue
			} else if !isNumber {
				return nil, fmt.Errorf("sample(): the weight %s does not evaluate to a number", structure.Format(p.value()))
			}
			all[len(weights)], weights = all[i], append(weights, w)
			size, total = addBulks(size, all[i].bulk), total+w*float64(all[i].bulk)
		}
		if all = all[:len(weights)]; size <= amount {
			return all, nil
		}
		return s.draw(all, weights, total, amount, random)
	})
}

// maxWalkedBulk is the largest bulk whose units have a chance each. Those of a
// larger one share their chances, which comes to the same.
const maxWalkedBulk = 1 << 10

// draw picks traversers without replacement as the reference does: each pass
// walks the units not yet taken, and takes one by its share of the weight ahead.
func (r *run) draw(all []traverser, weights []float64, total float64, amount int64, random *random) ([]traverser, error) {
	var sampled []traverser
	places := make(map[int]int)
	for taken := int64(0); taken < amount; {
		if err := r.ctx.Err(); err != nil {
			return nil, err
		}
		ahead, possible := total, false
	pass:
		for i := range all {
			units, weight := all[i].bulk, weights[i]
			if units > maxWalkedBulk {
				units, weight = 1, weight*float64(units)
			}
			for range units {
				possible = possible || weight > 0
				if random.float() > weight/ahead {
					ahead -= weight
					continue
				}
				if _, seen := places[i]; !seen {
					places[i], sampled = len(sampled), append(sampled, all[i])
					sampled[places[i]].bulk = 0
				}
				sampled[places[i]].bulk++
				all[i].bulk--
				taken++
				break pass
			}
		}
		if !possible {
			break
		}
	}
	return sampled, nil
}

// tail is the collector of tail().
type tail struct {
	limit  int64
	kept   []traverser
	bulk   int64
	memory account
}

func (c *tail) prepare([]traverser) error { return nil }

func (c *tail) add(part []traverser, _ int) error {
	for _, t := range part {
		t.bulk = min(t.bulk, c.limit)
		c.kept, c.bulk = append(c.kept, t), addBulks(c.bulk, t.bulk)
		for len(c.kept) > 0 && c.bulk-c.kept[0].bulk >= c.limit {
			c.kept, c.bulk = c.kept[1:], c.bulk-c.kept[0].bulk
		}
	}
	c.memory.refund()
	return c.memory.chargeEach(int64(len(c.kept)), traverserSize)
}

func (c *tail) flush(_ int32, out []traverser) ([]traverser, error) {
	if len(c.kept) > 0 {
		c.kept[0].bulk -= max(0, c.bulk-c.limit)
	}
	out = append(out, c.kept...)
	c.discard()
	return out, nil
}

func (c *tail) discard() {
	c.kept, c.bulk = c.kept[:0], 0
	c.memory.refund()
}
