package exec

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/function"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// This file has the steps that look names up: in the traverser's map, then
// among the side effects, then among the labels of its path.

var scopeEvals = map[plan.Kind]evalBuilder{
	plan.Select:   selectKeys,
	plan.SelectBy: selectBy,
	plan.Math:     mathStep,
	plan.Format:   format,
	plan.Lookup: func(s *site) eval {
		return perTraverser(func(t *traverser) (product, error) { return s.require(t, s.step.Keys[0]) })
	},
	plan.MatchStart: func(s *site) eval {
		return perTraverser(func(t *traverser) (product, error) {
			if node := t.path.find(s.step.Keys[0]); node != nil {
				return product{node.item, true}, nil
			}
			return product{}, errUnsolvable
		})
	},
	plan.Unsolvable: func(*site) eval {
		return func([]traverser, []product) error { return errUnsolvable }
	},
	plan.MatchBindings: func(s *site) eval {
		return perTraverser(func(t *traverser) (product, error) {
			var bindings []structure.Entry
			for _, label := range s.step.Keys {
				if node := t.path.find(label); node != nil {
					bindings = append(bindings, structure.Entry{Key: label, Value: node.value()})
				}
			}
			return produce(inHashOrder(bindings)), nil
		})
	},
}

var errUnsolvable = errors.New("match(): the provided match pattern is unsolvable: no pattern binds the label that another starts from")

func matchEnter(s *site) operator {
	entry, starts := s.step.Keys[:1], s.step.Keys[1:]
	return s.editor(func(batch []traverser) ([]traverser, error) {
		for i := range batch {
			if t := &batch[i]; !slices.ContainsFunc(starts, func(label string) bool { return t.path.find(label) != nil }) {
				s.addLabels(t, entry, false)
			}
		}
		return batch, nil
	})
}

func matchEnd(s *site) operator {
	return s.editor(func(batch []traverser) ([]traverser, error) {
		return keep(batch, func(t *traverser) bool {
			bound := t.path.find(s.step.Keys[0])
			s.addLabels(t, s.step.Keys, false)
			return bound == nil || bound.same(t.item)
		}), nil
	})
}

func asMap(v any) (*structure.Map, bool) {
	if tree, ok := v.(*structure.Tree); ok {
		return tree.Map(), true
	}
	m, ok := v.(*structure.Map)
	return m, ok
}

// lookup finds the value of a name. Pop is the name of a Pop constant.
func (r *run) lookup(t *traverser, pop string, key any) (product, error) {
	if m, ok := asMap(t.obj); ok {
		if value, found := m.Get(key); found {
			return produce(value), nil
		}
	}
	name, ok := key.(string)
	if !ok {
		return product{}, nil
	}
	return r.lookupName(t, pop, name)
}

// lookupName is lookup for a string, which it boxes only to search a map.
func (r *run) lookupName(t *traverser, pop, name string) (product, error) {
	if m, ok := asMap(t.obj); ok {
		if value, found := m.Get(name); found {
			return produce(value), nil
		}
	}
	if effect := r.sideEffects[name]; effect != nil {
		value, err := effect.get()
		return produce(value), err
	}
	last := t.path.find(name)
	if last == nil {
		return product{}, nil
	}
	if pop == "last" || pop != "all" && last.previous.find(name) == nil {
		return product{last.item, true}, nil
	}
	var all []any
	for node := last; node != nil; node = node.previous.find(name) {
		all = append(all, node.value())
	}
	if slices.Reverse(all); pop == "first" {
		return produce(all[0]), nil
	}
	return produce(all), nil
}

// require finds the last value of a name that must exist.
func (r *run) require(t *traverser, name string) (product, error) {
	found, err := r.lookupName(t, "last", name)
	if err == nil && !found.ok {
		err = fmt.Errorf("Neither the map, sideEffects, nor path has a %s-key", name) //nolint:staticcheck // The reference's wording.
	}
	return found, err
}

// withOperands makes an eval that gathers the same number of operands for each
// traverser, passes them through the step's by() modulators, and combines them.
// A traverser with an unproductive operand has no result.
func (s *site) withOperands(count int, gather func(t *traverser, by *ring) error, combine func(operands []product) (product, error)) eval {
	by := s.ring()
	return func(in []traverser, out []product) error {
		by.reset()
		for i := range in {
			if err := gather(&in[i], by); err != nil {
				return err
			}
		}
		operands, err := by.apply()
		for i := 0; i < len(in) && err == nil; i++ {
			if own := operands[i*count : (i+1)*count]; allProductive(own) {
				out[i], err = combine(own)
			}
		}
		return err
	}
}

func selectKeys(s *site) eval {
	keys, pop := s.step.Keys, s.step.Token.Name
	gather := func(t *traverser, by *ring) error {
		missing := false
		for turn, key := range keys {
			found, err := s.lookupName(t, pop, key)
			if missing = missing || !found.ok; err != nil {
				return err
			} else if missing || found.obj == nil && len(keys) == 1 {
				by.addResult(found)
			} else {
				by.add(turn, found.item)
			}
		}
		return nil
	}
	if len(keys) == 1 {
		return s.withOperands(1, gather, func(operands []product) (product, error) { return operands[0], nil })
	}
	boxed := boxAll(keys)
	return s.bounded(s.withOperands(len(keys), gather, func(operands []product) (product, error) {
		m := structure.NewMap(len(keys))
		for i, key := range boxed {
			m.Put(key, operands[i].value())
		}
		return produce(m), nil
	}))
}

func boxAll(keys []string) []any {
	boxed := make([]any, len(keys))
	for i, key := range keys {
		boxed[i] = key
	}
	return boxed
}

func selectBy(s *site) eval {
	key, by := s.child(s.step.Children[0]), s.ring()
	return func(in []traverser, out []product) error {
		keys, err := key.apply(in)
		by.reset()
		for i := 0; i < len(in) && err == nil; i++ {
			var found product
			if keys[i].ok {
				found, err = s.lookup(&in[i], s.step.Token.Name, keys[i].value())
			}
			if found.obj == nil {
				by.addResult(found)
			} else {
				by.add(0, found.item)
			}
		}
		if err != nil {
			return err
		}
		results, err := by.apply()
		copy(out, results)
		return err
	}
}

// labelTuple gives the list of the values of a dedup()'s labels.
func labelTuple(s *site) eval {
	return s.withOperands(len(s.step.Keys), func(t *traverser, by *ring) error {
		for _, label := range s.step.Keys {
			found, err := s.require(t, label)
			if err != nil {
				return err
			}
			by.add(0, found.item)
		}
		return nil
	}, func(operands []product) (product, error) { return produce(valuesOf(operands)), nil })
}

func valuesOf(products []product) []any {
	values := make([]any, len(products))
	for i, p := range products {
		values[i] = p.value()
	}
	return values
}

func wherePredicate(s *site) eval {
	next := 1
	test := s.comparison(s.step.Predicate, &next)
	return s.withOperands(len(s.step.Keys), func(t *traverser, by *ring) error {
		for turn, label := range s.step.Keys {
			if turn == 0 && label == "" {
				by.addTraverser(0, *t)
				continue
			}
			found, err := s.require(t, label)
			if err != nil {
				return err
			}
			by.add(turn, found.item)
		}
		return nil
	}, func(operands []product) (p product, err error) {
		p.ok, err = test(operands)
		return p, err
	})
}

// comparison builds the test of operand 0 against the others, which the leaves
// of the predicate take in turn from *next on.
func (s *site) comparison(p *bytecode.P, next *int) func(operands []product) (bool, error) {
	if halves, ok := map[string][3]string{
		"between": {"and", "gte", "lt"}, "inside": {"and", "gt", "lt"}, "outside": {"or", "lt", "gt"},
	}[p.Name]; ok && len(p.Args) == 2 {
		p = &bytecode.P{Name: halves[0], Args: []any{&bytecode.P{Name: halves[1]}, &bytecode.P{Name: halves[2]}}}
	}
	var parts []func([]product) (bool, error)
	for _, arg := range p.Args {
		if inner, ok := arg.(*bytecode.P); ok {
			parts = append(parts, s.comparison(inner, next))
		}
	}
	if len(parts) > 0 {
		decisive := p.Name != "and"
		return func(operands []product) (bool, error) {
			for _, part := range parts {
				if ok, err := part(operands); err != nil || ok == decisive {
					return ok != (p.Name == "not"), err
				}
			}
			return p.Name != "or", nil
		}
	}
	test, err := function.Binary(p.Name, s.plan.Limits)
	s.must(err)
	own := *next
	*next++
	return func(operands []product) (bool, error) {
		left, right := operands[0].item, operands[own].item
		if c, _ := left.identity(); c != otherClass && (p.Name == "eq" || p.Name == "neq") {
			return left.same(right) == (p.Name == "eq"), nil
		}
		return test(left.value(), right.value())
	}
}

func whereEquals(s *site) eval {
	var targets []item
	search := s.search(s.step.Children[0], func(parent int32, result item) bool { return result.same(targets[parent]) })
	return func(in []traverser, out []product) error {
		targets = targets[:0]
		for i := range in {
			found, err := s.require(&in[i], s.step.Keys[0])
			if err != nil {
				return err
			}
			targets = append(targets, found.item)
		}
		return search(in, out)
	}
}

// current is the variable of math() and format() that stands for the traverser.
const current = "_"

func mathStep(s *site) eval {
	expression, err := function.ParseMath(s.step.Values[0].(string))
	s.must(err)
	variables := s.step.Keys
	numbers := make([]float64, len(variables))
	return s.withOperands(len(variables), func(t *traverser, by *ring) error {
		for turn, name := range variables {
			if name == current {
				by.addTraverser(turn, *t)
				continue
			}
			found, err := s.lookupName(t, "last", name)
			if err != nil {
				return err
			}
			by.add(turn, found.item)
		}
		return nil
	}, func(operands []product) (product, error) {
		for i, operand := range operands {
			var ok bool
			if numbers[i], ok = structure.ToFloat64(operand.obj); !ok {
				return product{}, fmt.Errorf("the variable %s for math() step must resolve to a Number, but is %s",
					variables[i], structure.Format(operand.value()))
			}
		}
		result, err := expression.Eval(numbers)
		return produce(result), err
	})
}

func format(s *site) eval {
	template := function.ParseFormat(s.step.Values[0].(string))
	return s.bounded(s.loading(s.withOperands(len(s.step.Keys), func(t *traverser, by *ring) error {
		turn := 0
		for _, name := range s.step.Keys {
			if name == current {
				by.addTraverser(turn, *t)
				turn++
				continue
			}
			found, _, err := s.singleValue(t.item, &structure.KeyFinder{Key: name})
			if err == nil && !found.ok {
				found, err = s.lookupName(t, "last", name)
			}
			if err != nil {
				return err
			}
			by.addResult(found)
		}
		return nil
	}, func(operands []product) (product, error) {
		values := valuesOf(operands)
		if slices.ContainsFunc(values, func(v any) bool { return v == nil }) {
			return product{}, nil
		}
		return produce(template.Fill(values)), nil
	})))
}
