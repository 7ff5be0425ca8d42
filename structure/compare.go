package structure

import (
	"cmp"
	"slices"
)

// Equal is P.eq. Numbers of different types are promoted, NaN equals nothing,
// and collections are equal if their contents are.
func Equal(a, b any) bool {
	switch a := a.(type) {
	case string:
		b, ok := b.(string)
		return ok && a == b
	case *Vertex, *Edge, *VertexProperty:
		return Same(a, b)
	}
	c, ok := Compare(a, b)
	return ok && c == 0
}

// Compare is the comparability behind P.lt and its kin. It returns -1, 0 or 1,
// or false if the values cannot be compared: they are of different families, or
// one is NaN. Numbers are promoted to their common type, which may round them.
func Compare(a, b any) (int, bool) {
	if c, ok := compareCommon(a, b); ok {
		return c, true
	}
	return comparability.compare(a, b)
}

// Order is the orderability behind order(): a total order of all values. It
// returns -1, 0 or 1. Numbers sort by their exact values, which is Compare's
// order wherever promotion does not round. A Token sorts as its name.
func Order(a, b any) int {
	if c, ok := compareCommon(a, b); ok {
		return c
	}
	return nestedOrder(nameOfToken(a), nameOfToken(b))
}

func nestedOrder(a, b any) int {
	c, _ := orderability.compare(a, b)
	return c
}

func nameOfToken(v any) any {
	if t, ok := v.(Token); ok {
		return t.Name
	}
	return v
}

// compareCommon is the short cut for the pairs that nearly all queries compare.
func compareCommon(a, b any) (int, bool) {
	switch x := a.(type) {
	case string:
		if y, ok := b.(string); ok {
			return CompareStrings(x, y), true
		}
	case int32:
		if y, ok := Integer(b); ok {
			return cmp.Compare(int64(x), y), true
		}
		if y, ok := b.(float64); ok && (float64(x) < y || float64(x) > y) {
			return compareFloats(float64(x), y), true
		}
	case int64:
		if y, ok := Integer(b); ok {
			return cmp.Compare(x, y), true
		}
	case float64:
		if y, ok := exactFloat(b); ok && (x <= y || x > y) { // neither is NaN
			return compareFloats(x, y), true
		}
	}
	return 0, false
}

// CompareStrings compares as Java does, by UTF-16 code units.
func CompareStrings(a, b string) int {
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] {
			return cmp.Compare(utf16Weight(a[i]), utf16Weight(b[i]))
		}
	}
	return cmp.Compare(len(a), len(b))
}

// utf16Weight permutes bytes so that UTF-8 sorts as UTF-16. The two differ in
// one way: surrogate pairs (lead bytes F0 to F4) come before U+E000 to U+FFFF
// (lead bytes EE and EF).
func utf16Weight(b byte) byte {
	switch {
	case b < 0xee || b > 0xf4:
		return b
	case b < 0xf0:
		return b + 5
	}
	return b - 2
}

// relation is one of Gremlin's two orders, which walk values in the same way.
type relation bool

const (
	comparability relation = false
	orderability  relation = true
)

func (rel relation) compare(a, b any) (int, bool) {
	family, x := classify(a)
	other, y := classify(b)
	if family != other {
		return cmp.Compare(family, other), rel == orderability
	}
	if family.keyLength() > 0 {
		return slices.Compare(x[:], y[:]), true
	}
	switch family {
	case rankNull:
		return 0, true
	case rankString:
		return CompareStrings(a.(string), b.(string)), true
	case rankNumber:
		if rel == orderability {
			return compareExact(a, b), true
		}
		if IsNaN(a) || IsNaN(b) {
			return 0, false
		}
		return comparePromoted(a, b), true
	case rankVertex, rankEdge, rankVertexProperty:
		return rel.compareIDs(idOf(a), idOf(b))
	case rankProperty, rankEntry:
		p, q := pairOf(a), pairOf(b)
		return rel.compareLists(p[:], q[:])
	case rankList, rankPath:
		p, _ := Items(a)
		q, _ := Items(b)
		return rel.compareLists(p, q)
	case rankSet, rankMap:
		return rel.compareRuns(sortedRuns(a), sortedRuns(b))
	case rankBytes:
		return slices.CompareFunc(a.([]byte), b.([]byte), func(p, q byte) int { return cmp.Compare(int8(p), int8(q)) }), true
	case rankToken:
		return CompareStrings(sortText(a), sortText(b)), rel == orderability || a.(Token).Enum == b.(Token).Enum
	}
	return CompareStrings(sortText(a), sortText(b)), rel == orderability || Same(a, b)
}

func idOf(element any) ID {
	switch e := element.(type) {
	case *Vertex:
		return e.ID
	case *Edge:
		return e.ID
	}
	return element.(*VertexProperty).ID
}

func pairOf(v any) [2]any {
	if p, ok := v.(*Property); ok {
		return [2]any{p.Key, p.Value}
	}
	e := v.(Entry)
	return [2]any{e.Key, e.Value}
}

func (rel relation) compareIDs(a, b ID) (int, bool) {
	switch {
	case a.Form <= FormByte && b.Form <= FormByte:
		return cmp.Compare(a.N, b.N), true
	case a.Form == FormString && b.Form == FormString:
		return CompareStrings(a.String(), b.String()), true
	case rel == comparability && a.Key == b.Key:
		return 0, true
	}
	return rel.compare(a.Value(), b.Value())
}

// compareLists lets the first difference decide, but under comparability every
// pair must be comparable, even after it.
func (rel relation) compareLists(a, b []any) (int, bool) {
	result := 0
	for i := range min(len(a), len(b)) {
		c, ok := rel.compare(a[i], b[i])
		if !ok || (c != 0 && rel == orderability) {
			return c, ok
		}
		result = cmp.Or(result, c)
	}
	return cmp.Or(result, cmp.Compare(len(a), len(b))), true
}

// run is an item and its repeats, so that a BulkSet is compared without being expanded.
type run struct {
	item  any
	count int64
}

// sortedRuns returns the items of a set, or the entries of a map, in order.
func sortedRuns(v any) []run {
	var runs []run
	switch v := v.(type) {
	case *Set:
		for _, item := range v.items {
			runs = append(runs, run{item, 1})
		}
	case *BulkSet:
		for i, item := range v.set.items {
			runs = append(runs, run{item, v.bulks[i]})
		}
	default:
		m, _ := asMap(v)
		for _, e := range m.Entries() {
			runs = append(runs, run{e, 1})
		}
	}
	slices.SortStableFunc(runs, func(a, b run) int { return nestedOrder(a.item, b.item) })
	return runs
}

// compareRuns is compareLists for runs, which it consumes.
func (rel relation) compareRuns(a, b []run) (int, bool) {
	result := 0
	for len(a) > 0 && len(b) > 0 {
		c, ok := rel.compare(a[0].item, b[0].item)
		if !ok {
			return 0, false
		}
		result = cmp.Or(result, c)
		both := min(a[0].count, b[0].count)
		if a[0].count -= both; a[0].count == 0 {
			a = a[1:]
		}
		if b[0].count -= both; b[0].count == 0 {
			b = b[1:]
		}
	}
	return cmp.Or(result, cmp.Compare(len(a), len(b))), true
}
