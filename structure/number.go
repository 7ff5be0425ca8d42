package structure

import (
	"cmp"
	"math"
	"math/big"
	"strconv"

	"github.com/cockroachdb/apd/v3"
)

// numberType lists the types of number in the order in which they widen.
type numberType uint8

const (
	notNumber numberType = iota
	byteType
	shortType
	intType
	longType
	bigIntType
	floatType
	doubleType
	decimalType
)

func numberTypeOf(v any) numberType {
	switch v.(type) {
	case int32:
		return intType
	case int64:
		return longType
	case float64:
		return doubleType
	case float32:
		return floatType
	case int16:
		return shortType
	case int8:
		return byteType
	case *big.Int:
		return bigIntType
	case *apd.Decimal:
		return decimalType
	}
	return notNumber
}

// commonType returns the type to which TinkerPop promotes two numbers: the
// wider of the two, and fractional if either is. A NaN has no say.
func commonType(a, b any) numberType {
	x, y := numberTypeOf(a), numberTypeOf(b)
	if IsNaN(a) {
		x = byteType
	}
	if IsNaN(b) {
		y = byteType
	}
	narrow, wide := min(x, y), max(x, y)
	switch {
	case narrow == bigIntType && wide > bigIntType:
		return decimalType
	case narrow == longType && wide == floatType:
		return doubleType
	}
	return wide
}

// IsNumber reports whether v is a number of any type.
func IsNumber(v any) bool { return numberTypeOf(v) != notNumber }

// IsNaN reports whether v is a Float or a Double that is not a number.
func IsNaN(v any) bool {
	f, ok := asFloat(v)
	return ok && math.IsNaN(f)
}

// asFloat returns the value of a Float or a Double.
func asFloat(v any) (float64, bool) {
	if f, ok := v.(float32); ok {
		return float64(f), true
	}
	f, ok := v.(float64)
	return f, ok
}

// Integer returns the value of a Byte, Short, Integer or Long.
func Integer(v any) (int64, bool) {
	switch v := v.(type) {
	case int32:
		return int64(v), true
	case int64:
		return v, true
	case int16:
		return int64(v), true
	case int8:
		return int64(v), true
	}
	return 0, false
}

// ToInt64 is Java's longValue: it drops a fraction, saturates a Float or a
// Double, and keeps the low 64 bits of a big number.
func ToInt64(v any) (int64, bool) {
	if n, ok := Integer(v); ok {
		return n, true
	}
	if f, ok := asFloat(v); ok {
		switch {
		case math.IsNaN(f):
			return 0, true
		case f >= 1<<63:
			return math.MaxInt64, true
		case f <= -1<<63:
			return math.MinInt64, true
		}
		return int64(f), true
	}
	if !IsNumber(v) {
		return 0, false
	}
	n, err := ToBigInt(v)
	if err != nil {
		return 0, true // a power of ten too large to expand is a multiple of 2^64
	}
	return int64(new(big.Int).And(n, new(big.Int).SetUint64(math.MaxUint64)).Uint64()), true
}

// ToFloat64 is Java's doubleValue: the nearest Double, or an infinity.
func ToFloat64(v any) (float64, bool) {
	if f, ok := asFloat(v); ok {
		return f, true
	}
	if n, ok := Integer(v); ok {
		return float64(n), true
	}
	if !IsNumber(v) {
		return 0, false
	}
	return roundDecimal(exactDecimal(v), 64), true
}

// ToFloat32 is Java's floatValue: the nearest Float, or an infinity.
func ToFloat32(v any) (float32, bool) {
	if f, ok := asFloat(v); ok {
		return float32(f), true
	}
	if n, ok := Integer(v); ok {
		return float32(n), true
	}
	if !IsNumber(v) {
		return 0, false
	}
	return float32(roundDecimal(exactDecimal(v), 32)), true
}

func roundDecimal(d *apd.Decimal, bitSize int) float64 {
	if d.IsZero() {
		return 0
	}
	f, _ := strconv.ParseFloat(d.Text('e'), bitSize) // out of range gives the infinity that we want
	return f
}

// compareFloats is Java's Double.compare: -0.0 is below 0.0 and NaN is last.
func compareFloats(a, b float64) int {
	switch {
	case a < b:
		return -1
	case a > b:
		return 1
	}
	return cmp.Compare(int64(floatBits(a)), int64(floatBits(b)))
}

// beyondFinite ranks -Infinity as -1, Infinity as 1, NaN as 2 and any other number as 0.
func beyondFinite(v any) int {
	switch f, _ := asFloat(v); {
	case math.IsNaN(f):
		return 2
	case math.IsInf(f, 0):
		return int(math.Copysign(1, f))
	}
	return 0
}

// comparePromoted compares two numbers, neither NaN, in their common type. That
// may round them, so the result is not transitive: 0.1f and 0.1d both equal the
// BigDecimal 0.1 but differ from each other.
func comparePromoted(a, b any) int {
	switch t := commonType(a, b); {
	case t <= longType:
		x, _ := Integer(a)
		y, _ := Integer(b)
		return cmp.Compare(x, y)
	case t == floatType:
		x, _ := ToFloat32(a)
		y, _ := ToFloat32(b)
		return compareFloats(float64(x), float64(y))
	case t == doubleType:
		x, _ := ToFloat64(a)
		y, _ := ToFloat64(b)
		return compareFloats(x, y)
	}
	if x, y := beyondFinite(a), beyondFinite(b); x != 0 || y != 0 {
		return cmp.Compare(x, y)
	}
	return printedDecimal(a).Cmp(printedDecimal(b))
}

// exactFloat returns v as a Double if that is cheap and loses nothing.
func exactFloat(v any) (float64, bool) {
	if n, ok := Integer(v); ok {
		return float64(n), -1<<53 <= n && n <= 1<<53
	}
	return asFloat(v)
}

// compareExact compares two numbers by their true values. It is a total order,
// with -0.0 just below every other zero and NaN last.
func compareExact(a, b any) int {
	if x, ok := Integer(a); ok {
		if y, ok := Integer(b); ok {
			return cmp.Compare(x, y)
		}
	}
	x, aIsFloat := exactFloat(a)
	y, bIsFloat := exactFloat(b)
	if aIsFloat && bIsFloat {
		return compareFloats(x, y)
	}
	if x, y := beyondFinite(a), beyondFinite(b); x != 0 || y != 0 {
		return cmp.Compare(x, y)
	}
	p, q := exactDecimal(a), exactDecimal(b)
	if p.IsZero() && q.IsZero() {
		return compareFloats(x, y)
	}
	return p.Cmp(q)
}
