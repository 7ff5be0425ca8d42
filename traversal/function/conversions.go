package function

import (
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/structure"
)

var conversionSteps = map[string]builder{
	"asString": buildAsString,
	"asBool":   withoutArguments(asBool),
	"asNumber": buildAsNumber,
}

func buildAsString(op string, args []any) (*Step, error) {
	rest, local := cutScope(args)
	if len(rest) > 0 {
		return nil, wrongArguments(op, "an optional Scope", args)
	}
	asString := func(v any, _ bool) (any, error) {
		if v == nil {
			return nil, refuse("Can't parse null as String.")
		}
		return structure.Format(v), nil
	}
	if local {
		return mapping(func(v any) (any, error) { return eachItem(v, asString) }), nil
	}
	return mapping(func(v any) (any, error) { return asString(v, false) }), nil
}

func asBool(v any) (any, error) {
	switch v := v.(type) {
	case bool:
		return v, nil
	case string:
		word := trimControls(v)
		if isTrue := strings.EqualFold(word, "true"); isTrue || strings.EqualFold(word, "false") {
			return isTrue, nil
		}
		return nil, refuse("Can't parse %s as Boolean.", v)
	}
	if f, ok := structure.ToFloat64(v); ok {
		return f != 0 && !math.IsNaN(f), nil
	}
	return nil, refuse("Can't parse %s as Boolean.", structure.ClassName(v))
}

// numberCasts convert a number to the type of a GType.
var numberCasts = map[string]func(n any) (any, error){
	"BYTE":       castInteger[int8],
	"SHORT":      castInteger[int16],
	"INT":        castInteger[int32],
	"LONG":       castInteger[int64],
	"FLOAT":      castFloat,
	"DOUBLE":     castDouble,
	"BIGINT":     castBigInteger,
	"BIGDECIMAL": func(n any) (any, error) { return structure.ToDecimal(n) },
	"NUMBER":     func(any) (any, error) { return nil, refuse("Unsupported numeric type: class java.lang.Number") },
}

func buildAsNumber(op string, args []any) (*Step, error) {
	if len(args) == 0 {
		return mapping(asNumber), nil
	}
	name, ok := tokenOf(args[0], "GType")
	if !ok || len(args) > 1 {
		return nil, wrongArguments(op, "an optional GType", args)
	}
	cast, ok := numberCasts[name]
	if !ok {
		return nil, refuse("asNumber() requires a numeric type token, got %s", name)
	}
	return mapping(func(v any) (any, error) {
		n, err := asNumber(v)
		if n == nil || err != nil {
			return nil, err
		}
		return cast(n)
	}), nil
}

func asNumber(v any) (any, error) {
	if v == nil || structure.IsNumber(v) {
		return v, nil
	}
	if d, ok := dateOf(v); ok {
		return epochMillis(d)
	}
	s, ok := v.(string)
	if !ok {
		return nil, refuse("Can't parse type %s as number.", structure.TypeName(v))
	}
	if n := parseNumber(trimControls(s)); n != nil {
		return n, nil
	}
	return nil, refuse("Can't parse string '%s' as number.", s)
}

func outOfRange(n, target any, way string) error {
	return refuse("Can't convert number of type %s to %s due to %s.", structure.TypeName(n), structure.TypeName(target), way)
}

func isBig(n any) bool {
	switch n.(type) {
	case *big.Int, *apd.Decimal:
		return true
	}
	return false
}

func castInteger[I int8 | int16 | int32 | int64](n any) (any, error) {
	var target I
	whole, fits := structure.Integer(n)
	switch f, _ := structure.ToFloat64(n); {
	case fits:
	case math.IsNaN(f):
		return nil, refuse("Can't convert NaN to %s.", structure.TypeName(target))
	case math.IsInf(f, 0):
		return nil, refuse("Can't convert floating point infinity to %s.", structure.TypeName(target))
	case isBig(n):
		if exact, err := structure.ToBigInt(n); err == nil {
			whole, fits = exact.Int64(), exact.IsInt64()
		}
	case f < math.MinInt64:
		return nil, outOfRange(n, target, "underflow")
	case f <= math.MaxInt64:
		whole, fits = structure.ToInt64(f)
	}
	if !fits || int64(I(whole)) != whole {
		return nil, outOfRange(n, target, "overflow")
	}
	return I(whole), nil
}

func castFloat(n any) (any, error) {
	single, _ := structure.ToFloat32(n)
	if f, _ := structure.ToFloat64(n); math.Abs(f) > math.MaxFloat32 && (isBig(n) || !math.IsInf(f, 0)) {
		return nil, outOfRange(n, single, "overflow")
	}
	return single, nil
}

func castDouble(n any) (any, error) {
	if single, ok := n.(float32); ok { // by its digits, so that 0.1f becomes 0.1d
		return strconv.ParseFloat(structure.Format(single), 64)
	}
	f, _ := structure.ToFloat64(n)
	if math.IsInf(f, 0) && isBig(n) {
		return nil, outOfRange(n, f, "overflow")
	}
	return f, nil
}

func castBigInteger(n any) (any, error) {
	if _, ok := n.(float32); ok { // TinkerPop takes a Float by way of a Long
		n, _ = structure.ToInt64(n)
	}
	return structure.ToBigInt(n)
}

var (
	integerPattern  = regexp.MustCompile(`^[+-]?(?:0[xX][0-9a-fA-F]+|0[0-7]+|(?:0|[1-9]\d*)[lL]?)$`)
	fractionPattern = regexp.MustCompile(`^([+-]?(?:\d+\.\d*|\.\d+|0|[1-9]\d*)(?:[eE][+-]?\d+)?)([fFdD]?)$`)
)

// maxNumberLength bounds the text of a number, since parsing one takes quadratic time.
const maxNumberLength = 100_000

// parseNumber reads a Java literal into the narrowest type, from Integer or Float
// up, that keeps its value. It returns nil if s is no number.
func parseNumber(s string) any {
	if len(s) > maxNumberLength {
		return nil
	}
	if integerPattern.MatchString(s) {
		digits := strings.TrimRight(s, "lL")
		n, _ := new(big.Int).SetString(digits, 0)
		switch {
		case !n.IsInt64():
			return n
		case digits == s && n.Int64() == int64(int32(n.Int64())):
			return int32(n.Int64())
		}
		return n.Int64()
	}
	if match := fractionPattern.FindStringSubmatch(s); match != nil {
		return parseFraction(match[1], strings.ToLower(match[2]))
	}
	return nil
}

func parseFraction(digits, suffix string) any {
	exact, _, err := apd.NewFromString(digits)
	if err != nil {
		return nil
	}
	exact.Negative = exact.Negative && !exact.IsZero()
	parse := func(bitSize int) (f float64, inRange bool) {
		f, err := strconv.ParseFloat(digits, bitSize)
		return f, err == nil && (f != 0 || exact.IsZero())
	}
	single, fitsFloat := parse(32)
	double, fitsDouble := parse(64)
	switch {
	case fitsFloat && (suffix == "f" || (suffix == "" && structure.Format(float32(single)) == structure.Format(double))):
		return float32(single)
	case fitsDouble && (suffix != "" || structure.Equal(double, exact)):
		return double
	}
	return exact
}
