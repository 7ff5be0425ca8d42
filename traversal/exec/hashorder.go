package exec

import (
	"cmp"
	"math"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

// Gremlin leaves the order of an element's properties and of a grouped map's
// keys open, and the reference yields them as Java's hash tables hold them.
// Applications come to depend on that through fold(), unfold() and limit(), so
// this file gives the same order.

// javaHash returns the hashCode() of a value, for the types where that is the
// same on every JVM.
func javaHash(v any) (int32, bool) {
	fold := func(n uint64) int32 { return int32(n ^ n>>32) }
	switch v := v.(type) {
	case nil:
		return 0, true
	case bool:
		return map[bool]int32{true: 1231, false: 1237}[v], true
	case string:
		return structure.JavaStringHash(v), true
	case int8, int16, int32:
		n, _ := structure.ToInt64(v)
		return int32(n), true
	case int64:
		return fold(uint64(v)), true
	case float32:
		return int32(math.Float32bits(v)), true
	case float64:
		return fold(math.Float64bits(v)), true
	case *structure.Vertex:
		return javaHash(v.ID.Value())
	case *structure.Edge:
		return javaHash(v.ID.Value())
	case []any:
		hash := int32(1)
		for _, item := range v {
			h, ok := javaHash(item)
			if !ok {
				return 0, false
			}
			hash = 31*hash + h
		}
		return hash, true
	}
	return 0, false
}

// hashOrder returns the indices of n keys in the order of a Java HashMap, or in
// their own order if one has no fixed hash.
func hashOrder(n int, key func(i int) any) []int {
	places := make([]uint64, n) // each a bucket above an index
	fixed := true
	for i := range places {
		var hash int32
		if fixed {
			hash, fixed = javaHash(key(i))
		}
		places[i] = uint64(structure.JavaBucket(hash, n))<<32 | uint64(i)
	}
	if fixed {
		slices.Sort(places)
	}
	order := make([]int, n)
	for i, place := range places {
		order[i] = int(uint32(place))
	}
	return order
}

// inHashOrder returns a map of the entries in [hashOrder].
func inHashOrder(entries []structure.Entry) *structure.Map {
	m := structure.NewMap(len(entries))
	for _, i := range hashOrder(len(entries), func(i int) any { return entries[i].Key }) {
		m.Put(entries[i].Key, entries[i].Value)
	}
	return m
}

// keyOrder orders the properties of elements. Neighbouring elements mostly have
// the same keys, so it remembers its last answer.
type keyOrder struct {
	names   []string
	indices []int
}

// of returns the indices of the names that are among wanted, or of all of them
// if that is empty. Equal names are adjacent.
func (o *keyOrder) of(names, wanted []string) []int {
	if slices.Equal(o.names, names) {
		return o.indices
	}
	o.names, o.indices = append(o.names[:0], names...), o.indices[:0]
	distinct := 0
	for i, name := range names {
		if i == 0 || names[i-1] != name {
			distinct++
		}
		if len(wanted) == 0 || slices.Contains(wanted, name) {
			o.indices = append(o.indices, i)
		}
	}
	// TinkerGraph keeps these in a ConcurrentHashMap, which grows one entry sooner.
	distinct++
	bucket := func(i int) uint32 { return structure.JavaBucket(structure.JavaStringHash(names[i]), distinct) }
	slices.SortStableFunc(o.indices, func(a, b int) int { return cmp.Compare(bucket(a), bucket(b)) })
	return o.indices
}
