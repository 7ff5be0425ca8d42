package exec

import (
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// This file has the steps that work inside the collection that a traverser holds.

var collectionEvals = map[plan.Kind]evalBuilder{
	plan.Column:     column,
	plan.OrderLocal: orderLocal,
	plan.Collection: func(s *site) eval { return localSteps[s.step.Name](s) },
	plan.Index: func(s *site) eval {
		return s.perCollection(func(_ any, items []any) (product, error) {
			if s.step.Low == plan.IndexAsMap {
				m := structure.NewMap(len(items))
				for i, v := range items {
					m.Put(int32(i), v)
				}
				return produce(m), nil
			}
			pairs := make([]any, len(items))
			for i, v := range items {
				pairs[i] = []any{v, int32(i)}
			}
			return produce(pairs), nil
		})
	},
}

// localSteps are the steps that take Scope.local.
var localSteps = map[string]evalBuilder{
	"sum": reduceLocal, "min": reduceLocal, "max": reduceLocal, "mean": reduceLocal,
	"count": func(s *site) eval {
		count := s.perCollection(func(_ any, items []any) (product, error) { return produce(int64(len(items))), nil })
		return func(in []traverser, out []product) error {
			for i := range in {
				if bulk, ok := in[i].obj.(*structure.BulkSet); ok {
					out[i] = produce(bulk.Size())
				} else if m, ok := asMap(in[i].obj); ok {
					out[i] = produce(int64(m.Len()))
				} else if err := count(in[i:i+1], out[i:i+1]); err != nil {
					return err
				}
			}
			return nil
		}
	},
	"dedup": func(s *site) eval {
		return s.perCollection(func(_ any, items []any) (product, error) { return produce(structure.NewSet(items...)), nil })
	},
	"range": func(s *site) eval {
		return s.slicing(func(n int64) (int64, int64) {
			if s.step.High < 0 {
				return s.step.Low, n
			}
			return s.step.Low, s.step.High
		})
	},
	"tail": func(s *site) eval {
		return s.slicing(func(n int64) (int64, int64) { return n - max(s.step.High, 0), n })
	},
	"sample": func(s *site) eval {
		random := s.random()
		return s.perCollection(func(v any, items []any) (product, error) {
			if _, isPath := v.(*structure.Path); isPath || int64(len(items)) <= s.step.High || !isCollection(v) {
				return produce(v), nil
			}
			items = slices.Clone(items)
			chosen := []any{}
			for range s.step.High {
				i := random.below(len(items))
				chosen = append(chosen, items[i])
				items = slices.Delete(items, i, i+1)
			}
			return produce(listOrMap(v, chosen)), nil
		})
	},
}

// contents returns the items of a collection, or the entries of a map.
func contents(v any, memory *account) (items []any, ok bool, err error) {
	if m, ok := asMap(v); ok {
		items = make([]any, m.Len())
		for i, entry := range m.Entries() {
			items[i] = entry
		}
		return items, true, nil
	}
	if bulk, ok := v.(*structure.BulkSet); ok {
		if err := memory.fits(min(bulk.Size(), 1<<56) * 16); err != nil {
			return nil, true, err
		}
	}
	items, ok = structure.Items(v)
	return items, ok, nil
}

func isCollection(v any) bool {
	switch v.(type) {
	case []any, *structure.Set, *structure.BulkSet, *structure.Path, *structure.Map, *structure.Tree:
		return true
	}
	return false
}

// perCollection makes an eval of a function of a value and its contents. A value
// that is no collection is its own one item.
func (s *site) perCollection(f func(v any, items []any) (product, error)) eval {
	memory := s.account()
	return perTraverser(func(t *traverser) (product, error) {
		v := t.value()
		items, ok, err := contents(v, &memory)
		if err != nil {
			return product{}, err
		} else if !ok {
			items = []any{v}
		}
		return f(v, items)
	})
}

// listOrMap gathers some contents of a collection into a map if it was one.
func listOrMap(collection any, items []any) any {
	if _, ok := asMap(collection); !ok {
		return items
	}
	m := structure.NewMap(len(items))
	for _, entry := range items {
		m.Put(entry.(structure.Entry).Key, entry.(structure.Entry).Value)
	}
	return m
}

// slicing makes an eval that keeps a range of a collection.
func (s *site) slicing(bounds func(size int64) (low, high int64)) eval {
	return s.perCollection(func(v any, items []any) (product, error) {
		if !isCollection(v) {
			return produce(v), nil
		}
		n := int64(len(items))
		low, high := bounds(n)
		high = min(high, n)
		items = items[min(max(low, 0), high):high:high]
		switch v.(type) {
		case *structure.Set, *structure.BulkSet:
			return produce(structure.NewSet(items...)), nil
		}
		return produce(listOrMap(v, items)), nil
	})
}

func reduceLocal(s *site) eval {
	return s.perCollection(func(_ any, items []any) (product, error) {
		a := s.accumulator(s.step)
		for _, v := range items {
			if err := a.add(&traverser{item: itemOf(v), bulk: 1}); err != nil {
				return product{}, err
			}
		}
		return a.result()
	})
}

func column(s *site) eval {
	keys := s.step.Token.Name == "keys"
	return perTraverser(func(t *traverser) (product, error) {
		switch v := t.obj.(type) {
		case structure.Entry:
			if keys {
				return produce(v.Key), nil
			}
			return produce(v.Value), nil
		case *structure.Path:
			if !keys {
				return produce(v.Objects), nil
			}
			labels := make([]any, len(v.Labels))
			for i := range labels {
				labels[i] = structure.NewSet(boxAll(v.Labels[i])...)
			}
			return produce(labels), nil
		}
		m, ok := asMap(t.obj)
		if !ok {
			return product{}, mismatch("select", "a map, an entry or a path for its "+s.step.Token.Name, t.item)
		}
		items := make([]any, m.Len())
		for i, entry := range m.Entries() {
			if items[i] = entry.Value; keys {
				items[i] = entry.Key
			}
		}
		if keys {
			return produce(structure.NewSet(items...)), nil
		}
		return produce(items), nil
	})
}

func orderLocal(s *site) eval {
	by, random := s.ring(), s.random()
	width := max(1, len(s.step.By))
	return s.perCollection(func(v any, items []any) (product, error) {
		if _, isPath := v.(*structure.Path); isPath || !isCollection(v) {
			return produce(v), nil
		}
		by.reset()
		for _, member := range items {
			for turn := range width {
				by.add(turn, itemOf(member))
			}
		}
		products, err := by.apply()
		if err != nil {
			return product{}, err
		}
		keys := sortKeys{Sort: s.step.Sort, width: width}
		kept := make([]any, 0, len(items))
		for i, member := range items {
			if own := products[i*width : (i+1)*width]; allProductive(own) {
				kept, keys.values = append(kept, member), append(keys.values, valuesOf(own)...)
			}
		}
		sorted := make([]any, len(kept))
		for i, from := range keys.order(random) {
			sorted[i] = kept[from]
		}
		return produce(listOrMap(v, sorted)), nil
	})
}
