package script

import (
	"math"
	"math/big"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/structure"
)

// truth is Groovy's: null, zero and anything empty are false.
func truth(v any) bool {
	switch v := v.(type) {
	case nil:
		return false
	case bool:
		return v
	case string:
		return v != ""
	case *structure.Map:
		return v.Len() > 0
	case optional:
		return len(v.values) > 0
	}
	if items, ok := structure.Items(v); ok {
		return len(items) > 0
	}
	return !structure.IsNumber(v) || !structure.Equal(v, int32(0))
}

func applyUnary(operator string, v any) (any, error) {
	if operator == "!" {
		return !truth(v), nil
	}
	if !structure.IsNumber(v) {
		return nil, faultf("the operator %s needs a number, but was given %s", operator, describe(v))
	}
	if operator == "+" {
		return v, nil
	}
	if f, ok := v.(float32); ok {
		return -f, nil
	}
	return arithmetic("*", v, int32(-1))
}

func (m *machine) applyBinary(operator string, a, b any) (any, error) {
	if operator == "as" {
		return convert(a, b.(string))
	}
	a, err := m.plain(a)
	if err != nil {
		return nil, err
	}
	if b, err = m.plain(b); err != nil {
		return nil, err
	}
	switch operator {
	case "==", "!=":
		return structure.Equal(a, b) == (operator == "=="), nil
	case "<", "<=", ">", ">=":
		order, ok := structure.Compare(a, b)
		if !ok {
			return nil, faultf("cannot compare %s with %s", describe(a), describe(b))
		}
		return order < 0 && operator[0] == '<' || order > 0 && operator[0] == '>' || order == 0 && len(operator) == 2, nil
	case "in":
		if items, ok := structure.Items(b); ok {
			return contains(items, a), nil
		}
	case "..", "..<":
		return m.span(a, b, operator == "..")
	default:
		if structure.IsNumber(a) && structure.IsNumber(b) {
			return arithmetic(operator, a, b)
		}
		if v, ok, err := m.combine(operator, a, b); ok {
			return v, err
		}
	}
	return nil, faultf("the operator %s is not supported on %s and %s", operator, describe(a), describe(b))
}

func contains(items []any, v any) bool {
	return slices.ContainsFunc(items, func(item any) bool { return structure.Equal(item, v) })
}

// combine is +, - and * on strings and collections.
func (m *machine) combine(operator string, a, b any) (result any, ok bool, err error) {
	if items, ok := structure.Items(a); ok && (operator == "+" || operator == "-") {
		others, ok := structure.Items(b)
		if !ok {
			others = []any{b}
		}
		if operator == "+" {
			items = append(slices.Clip(items), others...)
		} else {
			err = m.reserve(int64(len(items)), int64(len(others)))
			items = slices.DeleteFunc(slices.Clone(items), func(item any) bool { return err == nil && contains(others, item) })
		}
		if _, isSet := a.(*structure.Set); isSet {
			return structure.NewSet(items...), true, err
		}
		return items, true, err
	}
	text, leftText := a.(string)
	_, rightText := b.(string)
	left, leftMap := a.(*structure.Map)
	right, rightMap := b.(*structure.Map)
	times, whole := structure.Integer(b)
	switch {
	case operator == "+" && (leftText || rightText):
		return textOf(a) + textOf(b), true, nil
	case operator == "+" && leftMap && rightMap:
		merged := left.Clone()
		for key, value := range right.All() {
			merged.Put(key, value)
		}
		return merged, true, nil
	case operator == "*" && leftText && whole && times >= 0:
		if err := m.reserve(times, int64(len(text))); err != nil {
			return nil, true, err
		}
		return strings.Repeat(text, int(times)), true, nil
	}
	return nil, false, nil
}

// span lists a range of integers, or of strings that differ in their last character.
func (m *machine) span(a, b any, inclusive bool) (any, error) {
	from, fromWhole := structure.Integer(a)
	to, toWhole := structure.Integer(b)
	item := func(n int64) any { return int32(n) }
	if max(rankOf(a), rankOf(b)) == rankLong {
		item = func(n int64) any { return n }
	}
	if !fromWhole || !toWhole {
		first, _ := a.(string)
		last, _ := b.(string)
		low, lowSize := utf8.DecodeLastRuneInString(first)
		high, highSize := utf8.DecodeLastRuneInString(last)
		prefix := first[:len(first)-lowSize]
		if first == "" || last == "" || prefix != last[:len(last)-highSize] {
			return nil, fault("a range needs two integers, or two strings that differ only in their last character")
		}
		from, to = int64(low), int64(high)
		item = func(n int64) any { return prefix + string(rune(n)) }
	}
	count := int64(min(uint64(max(from, to)-min(from, to)), math.MaxInt64-1))
	if inclusive {
		count++
	}
	if err := m.reserve(count, int64(2*slotBytes+len(textOf(a)))); err != nil {
		return nil, err
	}
	step := int64(1)
	if to < from {
		step = -1
	}
	items := make([]any, count)
	for i := range items {
		items[i] = item(from + int64(i)*step)
	}
	return items, nil
}

// rank orders Groovy's kinds of arithmetic. The higher operand decides.
type rank uint8

const (
	rankInt rank = iota
	rankLong
	rankBigInteger
	rankDecimal
	rankDouble
)

func rankOf(v any) rank {
	switch v.(type) {
	case int64:
		return rankLong
	case *big.Int:
		return rankBigInteger
	case *apd.Decimal:
		return rankDecimal
	case float32, float64:
		return rankDouble
	}
	return rankInt
}

const errDivisionByZero = fault("Division by zero")

// arithmetic is Groovy's, not Gremlin's: integers wrap round, floats become
// doubles, and 1/2 is the BigDecimal 0.5.
func arithmetic(operator string, a, b any) (result any, err error) {
	kind := max(rankOf(a), rankOf(b))
	switch {
	case operator == "**":
		result, err = power(a, b)
	case kind == rankDouble:
		x, _ := structure.ToFloat64(a)
		y, _ := structure.ToFloat64(b)
		result = floatArithmetic(operator, x, y)
	case (operator == "/" || operator == "%" || operator == "intdiv") && !truth(b):
		err = errDivisionByZero
	case kind == rankDecimal || operator == "/":
		result, err = decimalArithmetic(operator, a, b)
	default:
		result, err = integerArithmetic(operator, a, b, kind)
	}
	if err != nil {
		return nil, fault(err.Error())
	}
	return result, checkDigits(result)
}

func floatArithmetic(operator string, x, y float64) float64 {
	switch operator {
	case "+":
		return x + y
	case "-":
		return x - y
	case "*":
		return x * y
	case "/":
		return x / y
	}
	return math.Mod(x, y)
}

func integerArithmetic(operator string, a, b any, kind rank) (any, error) {
	x, err := structure.ToBigInt(a)
	if err != nil {
		return nil, err
	}
	y, err := structure.ToBigInt(b)
	if err != nil {
		return nil, err
	}
	z := new(big.Int)
	switch operator {
	case "+":
		z.Add(x, y)
	case "-":
		z.Sub(x, y)
	case "*":
		z.Mul(x, y)
	case "%":
		z.Rem(x, y)
	default:
		z.Quo(x, y)
	}
	wrapped, _ := structure.ToInt64(z)
	return [...]any{rankInt: int32(wrapped), rankLong: wrapped, rankBigInteger: z}[kind], nil
}

func decimalArithmetic(operator string, a, b any) (any, error) {
	x, err := structure.ToDecimal(a)
	if err != nil {
		return nil, err
	}
	y, err := structure.ToDecimal(b)
	if err != nil {
		return nil, err
	}
	switch operator {
	case "+":
		return structure.Add(x, y)
	case "-":
		return structure.Sub(x, y)
	case "*":
		return structure.Mul(x, y)
	case "/":
		return divide(x, y)
	}
	z := new(apd.Decimal)
	_, err = apd.BaseContext.WithPrecision(4*maxDigits).Rem(z, x, y)
	return z, err
}

// divide is exact if it can be. Otherwise it keeps ten places, or as many as an operand has.
func divide(x, y *apd.Decimal) (any, error) {
	const extra = 10
	z := new(apd.Decimal)
	// A quotient that ends has at most this many digits.
	exact := apd.BaseContext.WithPrecision(uint32(x.NumDigits() + 4*y.NumDigits()))
	condition, err := exact.Quo(z, x, y)
	if err != nil {
		return nil, err
	}
	var exponent int32
	if condition.Inexact() {
		rounded := apd.BaseContext.WithPrecision(uint32(max(x.NumDigits(), y.NumDigits()) + extra))
		if _, err := rounded.Quo(z, x, y); err != nil {
			return nil, err
		}
		exponent = max(z.Exponent, min(x.Exponent, y.Exponent, -extra))
	} else {
		z.Reduce(z)
		exponent = min(z.Exponent, x.Exponent-y.Exponent)
	}
	_, err = apd.BaseContext.WithPrecision(8*maxDigits).Quantize(z, z, exponent)
	z.Negative = z.Negative && !z.IsZero()
	return z, err
}

func power(a, b any) (any, error) {
	exponent, whole := structure.Integer(b)
	if !whole || exponent < 0 || rankOf(a) == rankDouble {
		x, _ := structure.ToFloat64(a)
		y, _ := structure.ToFloat64(b)
		f := math.Pow(x, y)
		if f == math.Trunc(f) && math.Abs(f) < math.MaxInt64 {
			return narrowest(big.NewInt(int64(f))), nil
		}
		return f, nil
	}
	base, err := structure.ToDecimal(a)
	if err != nil {
		return nil, err
	}
	if exponent > maxBits || exponent*int64(base.Coeff.BitLen()-1) > maxBits {
		return nil, errHugeNumber
	}
	z := new(big.Int).Exp(structure.Unscaled(base), big.NewInt(exponent), nil)
	switch narrow := narrowest(z); {
	case rankOf(a) == rankDecimal:
		return structure.NewDecimal(z, -base.Exponent*int32(exponent)), nil
	case rankOf(a) == rankLong && z.IsInt64():
		return z.Int64(), nil
	case rankOf(a) == rankInt && rankOf(narrow) == rankInt:
		return narrow, nil
	}
	return z, nil
}
