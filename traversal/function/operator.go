package function

import (
	"github.com/hgraphd/hgraphd/structure"
)

type binaryOperator = func(a, b any) (any, error)

var operators = map[string]binaryOperator{
	"sum":     structure.Add,
	"minus":   structure.Sub,
	"mult":    structure.Mul,
	"div":     structure.Div,
	"min":     structure.Min,
	"max":     structure.Max,
	"assign":  func(_, b any) (any, error) { return b, nil },
	"and":     skippingNull(typed("java.lang.Boolean", func(a, b bool) (any, error) { return a && b, nil })),
	"or":      skippingNull(typed("java.lang.Boolean", func(a, b bool) (any, error) { return a || b, nil })),
	"addAll":  skippingNull(addAll),
	"sumLong": typed("java.lang.Long", func(a, b int64) (any, error) { return structure.Add(a, b) }),
}

// Operator returns the function of an Operator token. It changes neither operand.
func Operator(t structure.Token) (func(a, b any) (any, error), bool) {
	f, ok := operators[t.Name]
	return f, ok && t.Enum == "Operator"
}

func skippingNull(f binaryOperator) binaryOperator {
	return func(a, b any) (any, error) {
		switch {
		case a == nil:
			return b, nil
		case b == nil:
			return a, nil
		}
		return f(a, b)
	}
}

func typed[T any](class string, f func(a, b T) (any, error)) binaryOperator {
	return func(a, b any) (any, error) {
		x, ok := a.(T)
		if !ok {
			return nil, structure.CastError(a, class)
		}
		y, ok := b.(T)
		if !ok {
			return nil, structure.CastError(b, class)
		}
		return f(x, y)
	}
}

// distinctItems returns the items of a Java Collection, without a BulkSet's repeats.
func distinctItems(v any) ([]any, bool) {
	switch v := v.(type) {
	case []any:
		return v, true
	case *structure.Set:
		return v.Items(), true
	case *structure.BulkSet:
		return v.Distinct(), true
	}
	return nil, false
}

// addAll returns a collection or map of a's type with the contents of both.
func addAll(a, b any) (any, error) {
	if x, ok := asMap(a); ok {
		if y, ok := asMap(b); ok {
			return mergeMaps(x, y), nil
		}
	}
	if added, ok := distinctItems(b); ok {
		switch a := a.(type) {
		case []any:
			all, _, err := itemsOf(b)
			if err != nil {
				return nil, err
			}
			return combine(a, all)
		case *structure.Set:
			return union(a.Items(), added)
		case *structure.BulkSet:
			sum := a.Clone()
			for i, item := range added {
				bulk := int64(1)
				if bulked, ok := b.(*structure.BulkSet); ok {
					_, bulk = bulked.At(i)
				}
				sum.Add(item, bulk)
			}
			return sum, nil
		}
	}
	return nil, refuse("Objects must be both of Map or Collection: a=%s b=%s", structure.TypeName(a), structure.TypeName(b))
}
