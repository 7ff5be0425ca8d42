package index

import (
	"bytes"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
)

// The ranges in this package always have an end, and are never changed in place
// once a list of them is normal: ascending, disjoint and none empty.

// normalize sorts ranges and joins those that overlap, in place.
func normalize(ranges []storage.Range) []storage.Range {
	slices.SortFunc(ranges, func(a, b storage.Range) int { return bytes.Compare(a.Start, b.Start) })
	joined := ranges[:0]
	for _, r := range ranges {
		last := len(joined) - 1
		switch {
		case bytes.Compare(r.Start, r.End) >= 0:
		case last < 0 || bytes.Compare(joined[last].End, r.Start) <= 0:
			joined = append(joined, r)
		case bytes.Compare(joined[last].End, r.End) < 0:
			joined[last].End = r.End
		}
	}
	return joined
}

// overlap returns the keys that are in both ranges, if there are any.
func overlap(a, b storage.Range) (storage.Range, bool) {
	if bytes.Compare(b.Start, a.Start) > 0 {
		a.Start = b.Start
	}
	if bytes.Compare(b.End, a.End) < 0 {
		a.End = b.End
	}
	return a, bytes.Compare(a.Start, a.End) < 0
}

// intersect returns the keys that are in both of two normal lists.
func intersect(a, b []storage.Range) []storage.Range {
	var both []storage.Range
	for len(a) > 0 && len(b) > 0 {
		if r, ok := overlap(a[0], b[0]); ok {
			both = append(both, r)
		}
		if bytes.Compare(a[0].End, b[0].End) < 0 {
			a = a[1:]
		} else {
			b = b[1:]
		}
	}
	return both
}

// from returns the part of a normal list at or above key.
func from(ranges []storage.Range, key []byte) []storage.Range {
	if len(ranges) == 0 {
		return nil
	}
	return intersect(ranges, []storage.Range{{Start: key, End: ranges[len(ranges)-1].End}})
}

// below returns the part of a normal list under key.
func below(ranges []storage.Range, key []byte) []storage.Range {
	return intersect(ranges, []storage.Range{{End: key}})
}

// beyond returns the part of a normal list that a scan reaches after key.
func beyond(ranges []storage.Range, key []byte, reverse bool) []storage.Range {
	if reverse {
		return below(ranges, key)
	}
	return from(ranges, storage.After(key))
}

// contains reports whether a normal list holds key.
func contains(ranges []storage.Range, key []byte) bool {
	i, found := slices.BinarySearchFunc(ranges, key, func(r storage.Range, key []byte) int { return bytes.Compare(r.Start, key) })
	return found || i > 0 && bytes.Compare(key, ranges[i-1].End) < 0
}

// appendUnder appends ranges to dst, with prefix before each of their bounds.
func appendUnder(dst []storage.Range, prefix []byte, ranges []storage.Range) []storage.Range {
	for _, r := range ranges {
		n := len(prefix) + len(r.Start)
		both := slices.Concat(prefix, r.Start, prefix, r.End)
		dst = append(dst, storage.Range{Start: both[:n:n], End: both[n:]})
	}
	return dst
}

// rowsIn returns those of some ascending rows that are in a range.
func rowsIn(rows []storage.Row, r storage.Range) []storage.Row {
	search := func(key []byte) int {
		i, _ := slices.BinarySearchFunc(rows, key, func(row storage.Row, key []byte) int { return bytes.Compare(row.Key, key) })
		return i
	}
	return rows[search(r.Start):search(r.End)]
}
