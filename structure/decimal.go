package structure

import (
	"errors"
	"math"
	"math/big"
	"strconv"

	"github.com/cockroachdb/apd/v3"
)

// maxDigits bounds the numbers that arithmetic makes, so that a short query such
// as 1e999999999 + 1 cannot take the machine.
const maxDigits = 100_000

var (
	errTooManyDigits = errors.New("arithmetic overflow: the result would have more than 100000 digits")
	errNotFinite     = errors.New("NaN and Infinity cannot be converted to a BigDecimal or BigInteger")
)

// NewDecimal returns unscaled × 10^-scale, as Java's BigDecimal constructor does.
func NewDecimal(unscaled *big.Int, scale int32) *apd.Decimal {
	d := &apd.Decimal{Exponent: -scale, Negative: unscaled.Sign() < 0}
	d.Coeff.SetMathBigInt(unscaled)
	d.Coeff.Abs(&d.Coeff)
	return d
}

// Unscaled returns the signed digits of d, without its exponent.
func Unscaled(d *apd.Decimal) *big.Int {
	n := d.Coeff.MathBigInt()
	if d.Negative {
		n.Neg(n)
	}
	return n
}

func power(base, exponent int64) *big.Int {
	return new(big.Int).Exp(big.NewInt(base), big.NewInt(exponent), nil)
}

// exactDecimal returns the true value of a finite number.
func exactDecimal(v any) *apd.Decimal {
	switch v := v.(type) {
	case *apd.Decimal:
		return v
	case *big.Int:
		return NewDecimal(v, 0)
	}
	if n, ok := Integer(v); ok {
		return NewDecimal(big.NewInt(n), 0)
	}
	f, _ := asFloat(v)
	fraction, exponent := math.Frexp(f)
	mantissa := big.NewInt(int64(fraction * (1 << 53)))
	if exponent -= 53; exponent >= 0 {
		return NewDecimal(mantissa.Lsh(mantissa, uint(exponent)), 0)
	}
	return NewDecimal(mantissa.Mul(mantissa, power(5, int64(-exponent))), int32(-exponent))
}

// printedDecimal returns a finite number as TinkerPop promotes it, which for a
// Float or a Double is by the digits that it prints with.
func printedDecimal(v any) *apd.Decimal {
	if _, ok := asFloat(v); !ok {
		return exactDecimal(v)
	}
	d, _, _ := apd.NewFromString(Format(v)) // a finite float always prints as a decimal
	d.Negative = d.Negative && !d.IsZero()
	return d
}

// ToDecimal converts a finite number to a BigDecimal; 0.1f and 0.1d both become 0.1.
func ToDecimal(v any) (*apd.Decimal, error) {
	if !IsNumber(v) {
		return nil, CastError(v, "java.lang.Number")
	}
	if beyondFinite(v) != 0 {
		return nil, errNotFinite
	}
	return printedDecimal(v), nil
}

// ToBigInt converts a finite number to a BigInteger, dropping any fraction.
func ToBigInt(v any) (*big.Int, error) {
	if n, ok := v.(*big.Int); ok {
		return n, nil
	}
	d, err := ToDecimal(v)
	if err != nil {
		return nil, err
	}
	switch exponent := int64(d.Exponent); {
	case exponent >= 0:
		return shiftLeft(Unscaled(d), exponent)
	case -exponent > d.NumDigits():
		return new(big.Int), nil
	default:
		return new(big.Int).Quo(Unscaled(d), power(10, -exponent)), nil
	}
}

// shiftLeft returns n × 10^places.
func shiftLeft(n *big.Int, places int64) (*big.Int, error) {
	if places == 0 || n.Sign() == 0 {
		return n, nil
	}
	if places > maxDigits {
		return nil, errTooManyDigits
	}
	return new(big.Int).Mul(n, power(10, places)), nil
}

func tooLong(n *big.Int) bool { return float64(n.BitLen()) > maxDigits*math.Ln10/math.Ln2 }

func checkedDecimal(unscaled *big.Int, exponent int64) (any, error) {
	if tooLong(unscaled) || exponent > math.MaxInt32 || exponent < -math.MaxInt32 {
		return nil, errTooManyDigits
	}
	return NewDecimal(unscaled, int32(-exponent)), nil
}

// decimalArithmetic is exact, and keeps the scale that Java's BigDecimal would.
func decimalArithmetic(op operation, a, b *apd.Decimal) (any, error) {
	x, y := Unscaled(a), Unscaled(b)
	switch op {
	case multiply:
		return checkedDecimal(x.Mul(x, y), int64(a.Exponent)+int64(b.Exponent))
	case divide:
		return divideDecimals(a, b)
	case subtract:
		y.Neg(y)
	}
	exponent := int64(min(a.Exponent, b.Exponent))
	x, errX := shiftLeft(x, int64(a.Exponent)-exponent)
	y, errY := shiftLeft(y, int64(b.Exponent)-exponent)
	if errX != nil || errY != nil {
		return nil, errTooManyDigits
	}
	return checkedDecimal(x.Add(x, y), exponent)
}

// divideDecimals returns the exact quotient if it has an end. Otherwise it rounds
// as TinkerPop does: to ten more digits than the operands have, and then to ten
// decimal places or as many as the operands have.
func divideDecimals(a, b *apd.Decimal) (any, error) {
	if b.IsZero() {
		return int32(0), nil // TinkerPop swallows the exception and returns its initial value
	}
	x, y := Unscaled(a), Unscaled(b)
	exponent := int64(a.Exponent) - int64(b.Exponent)
	if places, ends := decimalPlaces(x, y); ends {
		x.Mul(x, power(10, places))
		return checkedDecimal(x.Quo(x, y), exponent-places)
	}
	precision := max(a.NumDigits(), b.NumDigits()) + 10
	places := precision + 1 + b.NumDigits() - a.NumDigits()
	x.Mul(x, power(10, places)).Quo(x, y)
	excess := NewDecimal(x, 0).NumDigits() - precision
	x, exponent = dropDigits(x, excess), exponent-places+excess
	if floor := int64(min(a.Exponent, b.Exponent, -10)); exponent < floor {
		x, exponent = dropDigits(x, min(floor-exponent, precision+2)), floor
	}
	return checkedDecimal(x, exponent)
}

// decimalPlaces returns how many decimal places x/y has, if they have an end:
// that is, if the reduced denominator has no prime factors but 2 and 5.
func decimalPlaces(x, y *big.Int) (places int64, ends bool) {
	rest := new(big.Int).Set(new(big.Rat).SetFrac(x, y).Denom())
	twos := rest.TrailingZeroBits()
	rest.Rsh(rest, twos)
	fives := int64(math.Ceil(float64(rest.BitLen()-1) / math.Log2(5)))
	return max(int64(twos), fives), rest.Cmp(power(5, fives)) == 0
}

// dropDigits divides n by 10^count, rounding halves away from zero.
func dropDigits(n *big.Int, count int64) *big.Int {
	divisor := power(10, count)
	quotient, remainder := new(big.Int).QuoRem(n, divisor, new(big.Int))
	if remainder.Lsh(remainder, 1).CmpAbs(divisor) >= 0 {
		quotient.Add(quotient, big.NewInt(int64(n.Sign())))
	}
	return quotient
}

// appendDecimal is BigDecimal.toString.
func appendDecimal(dst []byte, d *apd.Decimal) []byte {
	if d.Sign() < 0 {
		dst = append(dst, '-')
	}
	digits := d.Coeff.String()
	point := int64(len(digits)) + int64(d.Exponent)
	switch {
	case d.Exponent == 0:
		return append(dst, digits...)
	case d.Exponent < 0 && point > 0:
		return append(dst, digits[:point]+"."+digits[point:]...)
	case d.Exponent < 0 && point > -6:
		return append(dst, "0.00000"[:2-point]+digits...)
	}
	dst = append(dst, digits[0])
	if len(digits) > 1 {
		dst = append(append(dst, '.'), digits[1:]...)
	}
	if dst = append(dst, 'E'); point > 0 {
		dst = append(dst, '+')
	}
	return strconv.AppendInt(dst, point-1, 10)
}
