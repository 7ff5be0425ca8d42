package exec

import (
	"cmp"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// sortKeys holds the keys of some rows, width of them for each.
type sortKeys struct {
	*plan.Sort
	width  int
	values []any
}

func (k *sortKeys) row(i int) []any { return k.values[i*k.width : (i+1)*k.width] }

func (k *sortKeys) compare(a, b []any) int {
	for i := range a {
		if c := structure.Order(a[i], b[i]); c != 0 && i < len(k.Descending) && k.Descending[i] {
			return -c
		} else if c != 0 {
			return c
		}
	}
	return 0
}

// order returns the indices of the rows in their order. Ties keep theirs.
func (k *sortKeys) order(random *random) []int {
	indices := make([]int, len(k.values)/k.width)
	for i := range indices {
		indices[i] = i
	}
	if k.Shuffle {
		shuffle(random, indices)
	} else {
		slices.SortFunc(indices, func(a, b int) int { return cmp.Or(k.compare(k.row(a), k.row(b)), a-b) })
	}
	return indices
}

// sorter is the collector of order().
type sorter struct {
	by     []*evaluator
	random *random
	rows   *traverserSet
	keys   sortKeys
	// cutoff holds the keys of the last row that a limit lets through, once
	// that many rows have been seen.
	cutoff []any
	probe  []any
	spare  []traverser
}

func order(s *site) operator {
	c := &sorter{by: s.children(s.step.By), random: s.random(), rows: s.traverserSet()}
	if len(c.by) == 0 {
		c.by = append(c.by, s.modulator())
	}
	c.keys, c.probe = sortKeys{Sort: s.step.Sort, width: len(c.by)}, make([]any, len(c.by))
	whole := s.gatherer(c, false)
	if s.step.Sort.Presorted {
		return &presorted{gatherer: whole, sorter: c}
	}
	return whole
}

func (c *sorter) prepare(batch []traverser) error {
	for _, by := range c.by {
		if _, err := by.apply(batch); err != nil {
			return err
		}
	}
	return nil
}

// readKeys fills probe with the keys of traverser i of the prepared batch, and
// reports whether it has them all.
func (c *sorter) readKeys(i int) bool {
	for j, by := range c.by {
		if !by.products[i].ok {
			return false
		}
		c.probe[j] = by.products[i].value()
	}
	return true
}

// pruneSlack is how many rows beyond twice the limit wait for the next pruning.
const pruneSlack = 32

func (c *sorter) add(part []traverser, offset int) error {
	for i := range part {
		if !c.readKeys(offset+i) || c.cutoff != nil && c.keys.compare(c.probe, c.cutoff) > 0 {
			continue
		}
		_, added, err := c.rows.add(&part[i])
		if added {
			c.keys.values = append(c.keys.values, c.probe...)
		}
		if limit := c.keys.Limit; err == nil && limit > 0 && int64(len(c.rows.entries)-pruneSlack)/2 >= limit {
			err = c.prune()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// prune keeps only the rows that the limit can let through.
func (c *sorter) prune() error {
	best := c.keys.order(nil)[:c.keys.Limit]
	values := make([]any, 0, cap(c.keys.values))
	c.spare = c.spare[:0]
	for _, i := range best {
		c.spare, values = append(c.spare, c.rows.entries[i]), append(values, c.keys.row(i)...)
	}
	c.keys.values = values
	c.cutoff = c.keys.row(len(best) - 1)
	c.rows.reset()
	return c.rows.addAll(c.spare)
}

func (c *sorter) flush(_ int32, out []traverser) ([]traverser, error) {
	for _, i := range c.keys.order(c.random) {
		out = append(out, c.rows.entries[i])
	}
	c.discard()
	return out, nil
}

func (c *sorter) discard() {
	c.rows.reset()
	c.keys.values, c.cutoff = c.keys.values[:0], nil
}

// presorted is the operator of an order() whose input may already be in the
// order of its first key. If it is, only runs of ties are gathered.
type presorted struct {
	*gatherer
	sorter *sorter
}

func (o *presorted) next(d demand) ([]traverser, error) {
	c := o.sorter
	o.out.items = o.out.items[:0]
	for len(o.out.items) == 0 && o.scope == 0 {
		batch, err := o.take(d)
		if err != nil {
			return nil, err
		}
		if len(batch) == 0 || !o.run.presorted {
			o.position -= len(batch)
			return o.gatherer.next(d)
		}
		if err := c.prepare(batch); err != nil {
			return nil, err
		}
		for i := range batch {
			switch {
			case !c.readKeys(i):
			case len(c.by) == 1:
				o.out.items = append(o.out.items, batch[i])
			default:
				if o.open && structure.Order(c.keys.values[0], c.probe[0]) != 0 {
					o.out.items, _ = c.flush(0, o.out.items) // Sorting cannot fail.
				}
				if err := c.add(batch[i:i+1], i); err != nil {
					return nil, err
				}
				o.open = true
			}
		}
	}
	return o.out.items, nil
}
