package structure

import (
	"math"
	"slices"
)

// ComparableRange returns the range [lo, hi) that holds the ordered encodings of
// all the values that Compare accepts with v. For NaN it is empty.
func ComparableRange(v any) (lo, hi []byte) {
	family, _ := classify(nameOfToken(v))
	switch {
	case IsNaN(v):
		return []byte{byte(rankNaN)}, []byte{byte(rankNaN)}
	case family == rankNumber:
		return []byte{byte(rankNegative)}, []byte{byte(rankNaN)}
	}
	return []byte{byte(family)}, []byte{byte(family) + 1}
}

// EqualRange returns where to look in an index for what a predicate on v would
// match. If Compare(x, v) is at least zero, x's ordered encoding is not below
// lo. If it is at most zero, the encoding is below hi, whatever bytes follow it.
//
// Usually the range holds the encoding of v alone, and then exact is true. It
// is wider where promotion rounds: the BigDecimal 0.1 equals both 0.1f and 0.1d.
// A wider range may hold values that do not match, even for an open bound.
func EqualRange(v any) (lo, hi []byte, exact bool, err error) {
	least, greatest := v, v
	if IsNumber(v) {
		least, greatest, _ = roundingSpan(v)
	}
	if lo, err = AppendOrdered(nil, least); err != nil {
		return nil, nil, false, err
	}
	exact = comparesAsOrdered(v)
	if IsNaN(v) || (!exact && !IsNumber(v)) {
		lo, hi = ComparableRange(v)
		return lo, hi, false, nil
	}
	if exact {
		return lo, successor(slices.Clone(lo)), true, nil
	}
	return lo, successor(appendOrderedNumber(nil, greatest)), false, nil
}

// successor turns an encoding into the least bytes above all that start with it.
func successor(b []byte) []byte {
	for b[len(b)-1] == 0xff {
		b = b[:len(b)-1]
	}
	b[len(b)-1]++
	return b
}

// comparesAsOrdered reports whether Compare(x, v) is Order(x, v) for every x it accepts.
func comparesAsOrdered(v any) bool {
	family, _ := classify(v)
	switch family {
	case rankNumber:
		_, _, exact := roundingSpan(v)
		return exact
	case rankVertex, rankEdge, rankVertexProperty, rankToken:
		return false
	}
	parts, err := orderedParts(family, v)
	return err == nil && !slices.ContainsFunc(parts, func(part any) bool { return !comparesAsOrdered(part) })
}

// roundingSpan returns the ends of the span around v outside which promotion
// cannot change how a number compares with v, and whether it never does.
func roundingSpan(v any) (least, greatest any, exact bool) {
	least, greatest, exact = v, v, true
	if beyondFinite(v) != 0 {
		return least, greatest, true
	}
	include := func(x any) {
		if compareExact(x, least) < 0 {
			least = x
		} else if compareExact(x, greatest) > 0 {
			greatest = x
		}
	}
	switch f := v.(type) {
	case float32:
		include(printedDecimal(v))
		if size := math.Abs(float64(f)); size >= 1<<24 && size <= 1<<63 { // integers round to it
			include(math.Nextafter32(f, 0))
			include(math.Nextafter32(f, 2*f))
		}
	case float64:
		include(printedDecimal(v))
		if size := math.Abs(f); size >= 1<<53 && size <= 1<<63 {
			include(math.Nextafter(f, 0))
			include(math.Nextafter(f, 2*f))
		}
	default:
		if n, ok := Integer(v); ok && n >= -1<<24 && n <= 1<<24 {
			break
		}
		single, _ := ToFloat32(v)
		double, _ := ToFloat64(v)
		for _, x := range [...]any{single, double, math.Copysign(0, -1)} {
			if comparePromoted(x, v) != compareExact(x, v) {
				include(x)
				exact = false
			}
		}
	}
	return least, greatest, exact && compareExact(least, greatest) == 0
}
