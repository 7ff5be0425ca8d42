package exec

import (
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/function"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

var mapEvals = map[plan.Kind]evalBuilder{
	plan.Path:     path,
	plan.Loops:    loops,
	plan.Project:  project,
	plan.Function: applyFunction,
	plan.Map:      func(s *site) eval { return s.first(s.step.Children[0]) },
	plan.Constant: func(s *site) eval {
		constant := produce(s.step.Values[0])
		return perTraverser(func(*traverser) (product, error) { return constant, nil })
	},
	plan.SackValue: func(*site) eval {
		return perTraverser(func(t *traverser) (product, error) { return produce(t.sackValue()), nil })
	},
}

var mapOperators = map[plan.Kind]operatorBuilder{
	plan.MatchEnter: matchEnter,
	plan.MatchEnd:   matchEnd,
	plan.Unfold: func(s *site) operator {
		memory := s.account()
		return s.expander(func(t *traverser, results []item) ([]item, error) {
			if t.obj == nil {
				return nil, mismatch("unfold", "a value", t.item)
			}
			if m, ok := asMap(t.obj); ok {
				results = slices.Grow(results, m.Len())
				for _, entry := range m.Entries() {
					results = append(results, item{obj: entry})
				}
				return results, nil
			}
			items, ok, err := contents(t.obj, &memory)
			if !ok {
				return append(results, t.item), nil
			}
			results = slices.Grow(results, len(items))
			for _, v := range items {
				results = append(results, itemOf(v))
			}
			return results, err
		})
	},
}

// bounded makes an eval fail on a result that is larger than the memory budget.
// A step that builds values out of values needs it: a chain of them could double
// their size with each step.
func (s *site) bounded(e eval) eval {
	if s.MemoryBudget == 0 {
		return e
	}
	memory := s.account()
	return func(in []traverser, out []product) error {
		if err := e(in, out); err != nil {
			return err
		}
		size := int64(0)
		for i := range out {
			size += s.sizeOf(out[i].item)
		}
		return memory.fits(size)
	}
}

func (s *site) children(traversals []*plan.Traversal) []*evaluator {
	evaluators := make([]*evaluator, len(traversals))
	for i, t := range traversals {
		evaluators[i] = s.child(t)
	}
	return evaluators
}

func project(s *site) eval {
	keys, by := boxAll(s.step.Keys), s.children(s.step.By)
	if len(by) == 0 {
		by = append(by, s.modulator())
	}
	return s.bounded(func(in []traverser, out []product) error {
		for i := range out {
			out[i] = produce(structure.NewMap(len(keys)))
		}
		for turn, key := range keys {
			values, err := by[turn%len(by)].apply(in)
			if err != nil {
				return err
			}
			for i, value := range values {
				if value.ok {
					out[i].obj.(*structure.Map).Put(key, value.value())
				}
			}
		}
		return nil
	})
}

func applyFunction(s *site) eval {
	step, _, err := function.Compile(s.step.Name, s.step.Values)
	s.must(err)
	children := s.children(s.step.Children)
	arguments := make([]any, len(children))
	return s.bounded(func(in []traverser, out []product) error {
		for _, child := range children {
			if _, err := child.apply(in); err != nil {
				return err
			}
		}
		for i := range in {
			for j, child := range children {
				if arguments[j] = (function.NoResult{}); child.products[i].ok {
					arguments[j] = child.products[i].value()
				}
			}
			result, err := step.Apply(in[i].value(), arguments)
			if err != nil {
				return err
			}
			out[i] = produce(result)
		}
		return nil
	})
}
