package function

import (
	"math"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

// scannedMembers is the size up to which within() compares with each member.
const scannedMembers = 8

// equalOnlyIfSame reports whether v can be looked up by its hash, because
// nothing is Equal to it without being Same.
func equalOnlyIfSame(v any) bool {
	switch v.(type) {
	case nil, string, bool, *structure.Vertex, *structure.Edge, *structure.VertexProperty, structure.UUID, structure.OffsetDateTime:
		return true
	}
	return false
}

func containsEqual(members []any, v any) bool {
	return slices.ContainsFunc(members, func(member any) bool { return structure.Equal(v, member) })
}

func within(v, collection any) (bool, error) {
	if set, ok := collection.(interface{ Contains(any) bool }); ok && equalOnlyIfSame(v) {
		return set.Contains(v), nil
	}
	members, ok := distinctItems(collection)
	if !ok {
		return false, structure.CastError(collection, "java.util.Collection")
	}
	return containsEqual(members, v), nil
}

// memberTest compiles within(), whose arguments are the members or one collection of them.
func memberTest(members []any) Test {
	if len(members) == 1 {
		if items, ok := distinctItems(members[0]); ok {
			members = items
		}
	}
	if len(members) <= scannedMembers {
		return func(v any) (bool, error) { return containsEqual(members, v), nil }
	}
	set := newMemberSet(members)
	return func(v any) (bool, error) { return set.contains(v), nil }
}

// memberSet answers within() by hash for the common types. Equality between
// numbers is not transitive, so no one hash can serve them all: integers and
// Doubles each have a table, and meet as Doubles.
type memberSet struct {
	all               []any
	same              structure.Set
	integers          map[int64]bool
	doubles, promoted map[uint64]bool // the bits of the Doubles, and of the integers as Doubles
	rest              []any
}

func newMemberSet(members []any) *memberSet {
	s := &memberSet{all: members, integers: map[int64]bool{}, doubles: map[uint64]bool{}, promoted: map[uint64]bool{}}
	for _, member := range members {
		if n, ok := structure.Integer(member); ok {
			s.integers[n], s.promoted[math.Float64bits(float64(n))] = true, true
		} else if f, ok := member.(float64); ok {
			s.doubles[math.Float64bits(f)] = !math.IsNaN(f)
		} else if equalOnlyIfSame(member) {
			s.same.Add(member)
		} else {
			s.rest = append(s.rest, member)
		}
	}
	return s
}

func (s *memberSet) contains(v any) bool {
	if equalOnlyIfSame(v) {
		return s.same.Contains(v)
	}
	if n, ok := structure.Integer(v); ok {
		return s.integers[n] || s.doubles[math.Float64bits(float64(n))] || containsEqual(s.rest, v)
	}
	if f, ok := v.(float64); ok {
		return s.doubles[math.Float64bits(f)] || s.promoted[math.Float64bits(f)] || containsEqual(s.rest, v)
	}
	return containsEqual(s.all, v)
}
