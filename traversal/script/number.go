package script

import (
	"errors"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"
)

// maxDigits bounds big numbers, whose arithmetic cannot be interrupted.
const maxDigits = 10_000

const errHugeNumber = fault("a number may have at most 10,000 digits")

// parseNumber reads a literal, with its sign. Either language takes the other's
// type suffixes, since none of them clash.
func parseNumber(literal string, language Language) (any, error) {
	if n, err := strconv.ParseInt(literal, 10, 32); err == nil && (n == 0 || literal[0] > '0') {
		return int32(n), nil
	}
	if len(literal) > maxDigits {
		return nil, errHugeNumber
	}
	text := strings.ToLower(strings.ReplaceAll(literal, "_", ""))
	hex := strings.HasPrefix(strings.TrimPrefix(text, "-"), "0x")
	suffix := text[len(text)-1]
	// Gremlin's grammar reads the last b of 0x1b as a suffix; Groovy, as a digit.
	if isDigit(suffix) || hex && suffix <= 'f' && (suffix != 'b' || language == Groovy) {
		suffix = 0
	} else {
		text = text[:len(text)-1]
	}
	var value any
	var ok bool
	if !hex && (strings.ContainsAny(text, ".e") || strings.IndexByte("fdm", suffix) >= 0) {
		value, ok = parseFraction(text, suffix, language)
	} else {
		value, ok = parseInteger(text, suffix)
	}
	if !ok {
		return nil, faultf("%s is not a number, or is too large for its type", brief(literal))
	}
	return value, checkDigits(value)
}

func parseFraction(text string, suffix byte, language Language) (any, bool) {
	switch {
	case suffix == 'f':
		f, err := strconv.ParseFloat(text, 32)
		return float32(f), err == nil || errors.Is(err, strconv.ErrRange)
	case suffix == 'd', suffix == 0 && language == GremlinLang:
		f, err := strconv.ParseFloat(text, 64)
		return f, err == nil || errors.Is(err, strconv.ErrRange)
	case suffix == 'm', suffix == 'g', suffix == 0:
		return parseDecimal(text)
	}
	return nil, false
}

func parseDecimal(text string) (*apd.Decimal, bool) {
	d, _, err := apd.NewFromString(text)
	if err != nil || d.Form != apd.Finite {
		return nil, false
	}
	d.Negative = d.Negative && !d.IsZero()
	return d, true
}

func parseInteger(text string, suffix byte) (any, bool) {
	n, ok := new(big.Int).SetString(text, 0)
	if !ok {
		return nil, false
	}
	small := n.Int64()
	switch suffix {
	case 0:
		return narrowest(n), true
	case 'b':
		return int8(small), n.IsInt64() && small == int64(int8(small))
	case 's':
		return int16(small), n.IsInt64() && small == int64(int16(small))
	case 'i':
		return int32(small), n.IsInt64() && small == int64(int32(small))
	case 'l':
		return small, n.IsInt64()
	case 'n', 'g':
		return n, true
	}
	return nil, false
}

// narrowest returns n as an Integer, a Long or a BigInteger.
func narrowest(n *big.Int) any {
	switch small := n.Int64(); {
	case !n.IsInt64():
		return n
	case small < math.MinInt32 || small > math.MaxInt32:
		return small
	default:
		return int32(small)
	}
}

const maxBits = maxDigits * 10 / 3

func checkDigits(v any) error {
	switch v := v.(type) {
	case *big.Int:
		if v.BitLen() > maxBits {
			return errHugeNumber
		}
	case *apd.Decimal:
		if v.Coeff.BitLen() > maxBits || v.Exponent > maxDigits || v.Exponent < -maxDigits {
			return errHugeNumber
		}
	}
	return nil
}
