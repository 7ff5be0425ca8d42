package structure

import (
	"math"
	"strings"

	"github.com/cockroachdb/apd/v3"
)

// The first byte of a number's ordered encoding.
const (
	rankNegative = rankNumber
	rankPositive = rankNumber + 1
	rankNaN      = rankNumber + 2
)

// floatGroups is the number of 7-bit groups in a Double without its sign.
const floatGroups = 9

// appendOrderedNumber writes the sign and then the magnitude: the greatest Double
// that does not exceed it and, only if that is not exact, all its decimal digits.
// So the common numbers need no big arithmetic, and every number sorts exactly.
func appendOrderedNumber(dst []byte, v any) []byte {
	f, exact := exactFloat(v)
	if math.IsNaN(f) {
		return append(dst, byte(rankNaN))
	}
	negative := math.Signbit(f)
	var magnitude apd.Decimal
	if !exact {
		d := exactDecimal(v)
		negative = d.Sign() < 0
		f, exact = floorFloat(magnitude.Abs(d))
	}
	start := len(dst)
	dst = appendFloatGroups(append(dst, byte(rankPositive)), f, !exact)
	if !exact {
		dst = appendDigits(dst, &magnitude)
	}
	if negative {
		dst[start] = byte(rankNegative)
		for i := start + 1; i < len(dst); i++ {
			dst[i] = ^dst[i]
		}
	}
	return dst
}

// floorFloat returns the greatest Double that does not exceed d, which is not negative.
func floorFloat(d *apd.Decimal) (f float64, exact bool) {
	f = min(roundDecimal(d, 64), math.MaxFloat64)
	c := exactDecimal(f).Cmp(d)
	if c > 0 {
		f = math.Nextafter(f, 0)
	}
	return f, c == 0
}

// appendFloatGroups writes f's bits, less the sign, seven to a byte. A byte's
// low bit says that more follows, so trailing zeros can be left out.
func appendFloatGroups(dst []byte, f float64, digitsFollow bool) []byte {
	rest := math.Float64bits(f) << 1
	for range floatGroups {
		group := byte(rest>>56) &^ 1
		if rest <<= 7; rest == 0 && !digitsFollow {
			return append(dst, group)
		}
		dst = append(dst, group|1)
	}
	return dst
}

// appendDigits writes the place of the decimal point and then two digits to a
// byte, again with a low bit that says that more follows.
func appendDigits(dst []byte, d *apd.Decimal) []byte {
	digits := d.Coeff.String()
	dst = appendSortedInt(dst, int64(len(digits))+int64(d.Exponent))
	if digits = strings.TrimRight(digits, "0"); len(digits)%2 == 1 {
		digits += "0"
	}
	for i := 0; i < len(digits); i += 2 {
		dst = append(dst, ((digits[i]-'0')*10+digits[i+1]-'0')<<1|1)
	}
	dst[len(dst)-1] &^= 1
	return dst
}

func skipMagnitude(src []byte, inverted bool) (int, error) {
	var mask byte
	if inverted {
		mask = 0xff
	}
	for i := 0; i < len(src); i++ {
		if i == floatGroups {
			// Only the first byte of the point's place decides its length.
			_, length, err := decodeSortedInt([]byte{src[i] ^ mask, 8: 0})
			if i += length; err != nil || i >= len(src) {
				break
			}
		}
		if (src[i]^mask)&1 == 0 {
			return i + 1, nil
		}
	}
	return 0, ErrCorrupt
}
