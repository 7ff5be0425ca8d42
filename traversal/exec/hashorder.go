package exec

import (
	"cmp"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

// Gremlin leaves the order of an element's properties and of a grouped map's
// keys open, and the reference yields them as Java's hash tables hold them.
// Applications come to depend on that through fold(), unfold() and limit(), so
// this file gives the same order.

// inHashOrder returns a map of the entries in [structure.HashOrder].
func inHashOrder(entries []structure.Entry) *structure.Map {
	m := structure.NewMap(len(entries))
	for _, i := range structure.HashOrder(len(entries), func(i int) any { return entries[i].Key }) {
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
