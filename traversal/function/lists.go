package function

import (
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

var listSteps = map[string]builder{
	"combine":    listStep(combine),
	"difference": listStep(func(a, b []any) (any, error) { return hashSet(sift(a, b, false)), nil }),
	"intersect":  listStep(func(a, b []any) (any, error) { return hashSet(sift(b, a, true)), nil }),
	"disjunct":   listStep(func(a, b []any) (any, error) { return union(sift(a, b, false), sift(b, a, false)) }),
	"product":    listStep(product),
	"merge":      buildMerge,
	"conjoin":    buildConjoin,
}

func incomingItems(op string, v any) ([]any, error) {
	items, ok, err := itemsOf(v)
	switch {
	case ok:
		return items, err
	case v == nil:
		return nil, refuse("Incoming traverser for %s step can't be null.", op)
	}
	return nil, refuse("%s step can only take an array or an Iterable type for incoming traversers, encountered %s", op, classOf(v))
}

// operandItems returns the items of the operand that arg gave.
func operandItems(op string, arg, operand any) ([]any, error) {
	items, ok, err := itemsOf(operand)
	_, fromTraversal := arg.(*bytecode.Bytecode)
	switch {
	case ok:
		return items, err
	case fromTraversal && operand == nil:
		return nil, refuse("Provided traversal argument for %s step must yield an iterable type, not null", op)
	case fromTraversal:
		return nil, refuse("Provided traversal argument for %s step must yield an iterable type, encountered %s", op, classOf(operand))
	case operand == nil:
		return nil, refuse("Argument provided for %s step can't be null.", op)
	}
	return nil, refuse("%s step can only take an array or an Iterable as an argument, encountered %s", op, classOf(operand))
}

func listStep(f func(a, b []any) (any, error)) builder {
	return func(op string, args []any) (*Step, error) {
		if len(args) != 1 {
			return nil, wrongArguments(op, "a list or a traversal", args)
		}
		return withOperand(args[0], func(v, operand any) (any, error) {
			a, err := incomingItems(op, v)
			if err != nil {
				return nil, err
			}
			b, err := operandItems(op, args[0], operand)
			if err != nil {
				return nil, err
			}
			return f(a, b)
		}), nil
	}
}

// sift returns the items of a that are in b, or those that are not.
func sift(a, b []any, present bool) []any {
	set := structure.NewSet(b...)
	return slices.DeleteFunc(slices.Clone(a), func(v any) bool { return set.Contains(v) != present })
}

func union(a, b []any) (any, error) { return hashSet(slices.Concat(a, b)), nil }

// hashSet returns the distinct items in the order of the reference's sets.
func hashSet(items []any) *structure.Set {
	distinct := structure.NewSet(items...).Items()
	ordered := make([]any, len(distinct))
	for i, position := range structure.HashOrder(len(distinct), func(i int) any { return distinct[i] }) {
		ordered[i] = distinct[position]
	}
	return structure.NewSet(ordered...)
}

func combine(a, b []any) (any, error) {
	if len(a)+len(b) > maxItems {
		return nil, fmt.Errorf("combine() would make more than %d items", maxItems)
	}
	return append(append(make([]any, 0, len(a)+len(b)), a...), b...), nil
}

func product(a, b []any) (any, error) {
	if len(a)*len(b) > maxItems {
		return nil, fmt.Errorf("product() of %d and %d items would make more than %d pairs", len(a), len(b), maxItems)
	}
	pairs := make([]any, 0, len(a)*len(b))
	for _, x := range a {
		for _, y := range b {
			pairs = append(pairs, []any{x, y})
		}
	}
	return pairs, nil
}

func asMap(v any) (*structure.Map, bool) {
	if tree, ok := v.(*structure.Tree); ok {
		return tree.Map(), true
	}
	m, ok := v.(*structure.Map)
	return m, ok
}

func mergeMaps(a, b *structure.Map) *structure.Map {
	merged := a.Clone()
	for key, value := range b.All() {
		merged.Put(key, value)
	}
	return merged
}

func buildMerge(op string, args []any) (*Step, error) {
	ofLists, err := listStep(union)(op, args)
	if err != nil {
		return nil, err
	}
	_, argumentIsMap := asMap(args[0])
	return withOperand(args[0], func(v, operand any) (any, error) {
		if a, ok := asMap(v); ok {
			b, ok := asMap(operand)
			if !ok {
				return nil, refuse("merge step expected provided argument to evaluate to a Map, encountered %s", classOf(operand))
			}
			return mergeMaps(a, b), nil
		}
		if argumentIsMap {
			if _, err := incomingItems(op, v); err != nil {
				return nil, err
			}
			return nil, refuse("merge step type mismatch: expected argument to be Iterable but got Map")
		}
		return ofLists.Apply(v, []any{operand})
	}), nil
}

func buildConjoin(op string, args []any) (*Step, error) {
	if len(args) != 1 || !stringsOrNulls(args) {
		return nil, wrongArguments(op, "a delimiter", args)
	}
	delimiter, ok := args[0].(string)
	if !ok {
		return nil, refuse("Input delimiter to conjoin step can't be null.")
	}
	return mapping(func(v any) (any, error) {
		items, err := incomingItems(op, v)
		if err != nil || len(items) == 0 {
			return "", err
		}
		var text []byte
		for _, item := range items {
			if item != nil {
				text = append(structure.AppendFormat(text, item), delimiter...)
			}
			if err := checkStringSize(op, len(text)); err != nil {
				return nil, err
			}
		}
		if len(text) == 0 {
			return nil, nil
		}
		return string(text[:len(text)-len(delimiter)]), nil
	}), nil
}
