package structure

import (
	"errors"
	"fmt"
	"math"
	"math/big"
)

type operation uint8

const (
	add operation = iota
	subtract
	multiply
	divide
)

var (
	errLongOverflow = errors.New("long overflow")
	errDivideByZero = errors.New("/ by zero")
)

// CastError is Java's complaint that v is not of the named class.
func CastError(v any, class string) error {
	return fmt.Errorf("class %s cannot be cast to class %s", ClassName(v), class)
}

// Add returns a + b in the operands' common type, or in a wider one if that
// overflows. Overflow of a Long is an error. If either is null it returns a.
func Add(a, b any) (any, error) { return arithmetic(add, a, b) }

// Sub returns a - b, under the rules of Add.
func Sub(a, b any) (any, error) { return arithmetic(subtract, a, b) }

// Mul returns a × b, under the rules of Add.
func Mul(a, b any) (any, error) { return arithmetic(multiply, a, b) }

// Div returns a / b, under the rules of Add. Division of integers truncates.
func Div(a, b any) (any, error) { return arithmetic(divide, a, b) }

// DivFractional is Div in a fractional type even for integers, as mean() divides.
func DivFractional(a, b any) (any, error) {
	if !IsNumber(a) || !IsNumber(b) {
		return Div(a, b)
	}
	switch t := commonType(a, b); {
	case t <= intType:
		return calculate(divide, floatType, a, b)
	case t == longType:
		return calculate(divide, doubleType, a, b)
	case t == bigIntType:
		return calculate(divide, decimalType, a, b)
	default:
		return calculate(divide, t, a, b)
	}
}

func arithmetic(op operation, a, b any) (any, error) {
	switch x := a.(type) {
	case int64:
		if y, ok := Integer(b); ok {
			return integerArithmetic(op, longType, x, y)
		}
	case int32:
		if y, ok := b.(int32); ok {
			return integerArithmetic(op, intType, int64(x), int64(y))
		}
		if y, ok := b.(int64); ok {
			return integerArithmetic(op, longType, int64(x), y)
		}
	case float64:
		if y, ok := exactFloat(b); ok && !math.IsNaN(x) {
			return floatArithmetic(op, x, y), nil
		}
	}
	for _, v := range [...]any{a, b} {
		if v != nil && !IsNumber(v) {
			return nil, CastError(v, "java.lang.Number")
		}
	}
	if a == nil || b == nil {
		return a, nil
	}
	return calculate(op, commonType(a, b), a, b)
}

func calculate(op operation, t numberType, a, b any) (any, error) {
	switch t {
	case floatType:
		x, _ := ToFloat32(a)
		y, _ := ToFloat32(b)
		if result := floatArithmetic(op, x, y); !math.IsInf(float64(result), 0) {
			return result, nil
		}
		return calculate(op, doubleType, a, b)
	case doubleType:
		x, _ := ToFloat64(a)
		y, _ := ToFloat64(b)
		return floatArithmetic(op, x, y), nil
	case bigIntType:
		return bigArithmetic(op, promoteToBigInt(a), promoteToBigInt(b))
	case decimalType:
		if beyondFinite(a) != 0 || beyondFinite(b) != 0 {
			return nil, errNotFinite
		}
		return decimalArithmetic(op, printedDecimal(a), printedDecimal(b))
	}
	x, _ := ToInt64(a)
	y, _ := ToInt64(b)
	return integerArithmetic(op, t, x, y)
}

func floatArithmetic[F float32 | float64](op operation, x, y F) F {
	switch op {
	case add:
		return x + y
	case subtract:
		return x - y
	case multiply:
		return x * y
	}
	return x / y
}

func integerArithmetic(op operation, t numberType, x, y int64) (any, error) {
	var result int64
	var overflow bool
	switch op {
	case add:
		result = x + y
		overflow = (x^result)&(y^result) < 0
	case subtract:
		result = x - y
		overflow = (x^y)&(x^result) < 0
	case multiply:
		result = x * y
		overflow = y != 0 && (result/y != x || (x == math.MinInt64 && y == -1))
	case divide:
		if y == 0 {
			return nil, errDivideByZero
		}
		result = x / y
		overflow = x == math.MinInt64 && y == -1
	}
	if overflow {
		return nil, errLongOverflow
	}
	return narrowest(t, result), nil
}

// narrowest returns n in the first type from t on that holds it.
func narrowest(t numberType, n int64) any {
	switch {
	case t <= byteType && n == int64(int8(n)):
		return int8(n)
	case t <= shortType && n == int64(int16(n)):
		return int16(n)
	case t <= intType && n == int64(int32(n)):
		return int32(n)
	}
	return n
}

func promoteToBigInt(v any) *big.Int {
	if n, ok := v.(*big.Int); ok {
		return n
	}
	n, _ := ToInt64(v)
	return big.NewInt(n)
}

func bigArithmetic(op operation, x, y *big.Int) (any, error) {
	result := new(big.Int)
	switch op {
	case add:
		result.Add(x, y)
	case subtract:
		result.Sub(x, y)
	case multiply:
		result.Mul(x, y)
	case divide:
		if y.Sign() == 0 {
			return nil, errors.New("BigInteger divide by zero")
		}
		result.Quo(x, y)
	}
	if tooLong(result) {
		return nil, errTooManyDigits
	}
	return result, nil
}

// Min returns the lesser of two numbers in their common type, or of two other
// values of one type that has a natural order. Null and NaN lose to anything.
func Min(a, b any) (any, error) { return extreme(-1, a, b) }

// Max returns the greater of two values, under the rules of Min.
func Max(a, b any) (any, error) { return extreme(1, a, b) }

func extreme(sign int, a, b any) (any, error) {
	if c, ok := compareCommon(a, b); ok && numberTypeOf(a) == numberTypeOf(b) && !isZero(a) {
		if c == -sign {
			return b, nil
		}
		return a, nil
	}
	for _, v := range [...]any{a, b} {
		if v != nil && !HasNaturalOrder(v) {
			return nil, CastError(v, "java.lang.Comparable")
		}
	}
	switch {
	case a == nil:
		return b, nil
	case b == nil:
		return a, nil
	case IsNaN(a):
		return b, nil
	case IsNaN(b):
		return a, nil
	case IsNumber(a) && IsNumber(b):
		return extremeNumber(sign, a, b)
	}
	c, ok := Compare(a, b)
	if !ok {
		return nil, CastError(b, ClassName(a))
	}
	if c == sign {
		return a, nil
	}
	return b, nil
}

func extremeNumber(sign int, a, b any) (any, error) {
	t := commonType(a, b)
	if t == decimalType && (beyondFinite(a) != 0 || beyondFinite(b) != 0) {
		return nil, errNotFinite
	}
	winner := a
	if comparePromoted(a, b) == -sign && (!isZero(a) || !isZero(b)) { // here -0.0 ties with 0.0
		winner = b
	}
	switch t {
	case numberTypeOf(winner):
		return winner, nil
	case floatType:
		f, _ := ToFloat32(winner)
		return f, nil
	case doubleType:
		f, _ := ToFloat64(winner)
		return f, nil
	case bigIntType:
		return promoteToBigInt(winner), nil
	case decimalType:
		return printedDecimal(winner), nil
	}
	n, _ := Integer(winner)
	return narrowest(t, n), nil
}

func isZero(v any) bool {
	f, ok := exactFloat(v)
	return ok && f == 0
}
