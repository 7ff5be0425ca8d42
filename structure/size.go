package structure

import (
	"math/big"

	"github.com/cockroachdb/apd/v3"
)

// interfaceSize is the size of an any, without what it points to.
const interfaceSize = 16

// SizeOf estimates the heap bytes that v holds, for memory budgets and caches.
// What values share is counted for each; the owner of a property is not counted.
func SizeOf(v any) int { return (*Sizer)(nil).Of(v) }

// Sizer is [SizeOf] for many values that share a few large collections, whose
// sizes it remembers. The zero value is ready, and a nil one remembers nothing.
type Sizer struct {
	known [4]knownSize
	next  int
}

type knownSize struct {
	// first points to the collection's first item.
	first        any
	length, size int
}

// leastRemembered is the length from which a collection's size is worth remembering.
const leastRemembered = 64

// Of returns the size of v.
func (z *Sizer) Of(v any) int {
	switch v := v.(type) {
	case nil, bool, int8:
		return interfaceSize
	case int16, int32, int64, float32, float64:
		return interfaceSize + 8
	case string:
		return interfaceSize + 16 + len(v)
	case []byte:
		return interfaceSize + 24 + len(v)
	case *big.Int:
		return interfaceSize + 32 + v.BitLen()/8
	case *apd.Decimal:
		return interfaceSize + 32 + v.Coeff.BitLen()/8
	case []any:
		return interfaceSize + z.ofItems(v)
	case *Set:
		return interfaceSize + 24 + 8*len(v.index) + z.ofItems(v.items)
	case *BulkSet:
		return z.Of(&v.set) + 32 + 8*len(v.bulks)
	case *Path:
		return interfaceSize + 24 + 24*len(v.Labels) + z.ofItems(v.Objects)
	case Entry:
		return interfaceSize + z.Of(v.Key) + z.Of(v.Value)
	case *Tree:
		return z.Of(v.Map())
	case *Map:
		return interfaceSize + 48 + sizeOfEach(z, v.Entries(), func(e Entry) int { return 8 + z.Of(e.Key) + z.Of(e.Value) })
	case *Vertex:
		size := interfaceSize + 80 + len(v.ID.S)
		for _, p := range v.Properties {
			size += z.Of(p)
		}
		return size
	case *VertexProperty:
		return interfaceSize + 80 + len(v.ID.S) + z.Of(v.Value) + z.ofProperties(v.Properties)
	case *Edge:
		return interfaceSize + 112 + len(v.ID.S) + z.ofProperties(v.Properties)
	case *Property:
		return interfaceSize + 32 + z.Of(v.Value)
	case *Graph:
		size := interfaceSize + 48
		for _, vertex := range v.Vertices {
			size += z.Of(vertex)
		}
		for _, edge := range v.Edges {
			size += z.Of(edge)
		}
		return size
	}
	return interfaceSize + 32
}

func (z *Sizer) ofItems(items []any) int { return 24 + sizeOfEach(z, items, z.Of) }

// sizeOfEach adds up the sizes of the items of a collection.
func sizeOfEach[T any](z *Sizer, items []T, sizeOf func(T) int) (size int) {
	remembers := z != nil && len(items) >= leastRemembered
	for i := 0; remembers && i < len(z.known); i++ {
		if known := &z.known[i]; known.first == any(&items[0]) && known.length == len(items) {
			return known.size
		}
	}
	for _, item := range items {
		size += sizeOf(item)
	}
	if remembers {
		z.known[z.next], z.next = knownSize{&items[0], len(items), size}, (z.next+1)%len(z.known)
	}
	return size
}

func (z *Sizer) ofProperties(properties []KeyValue) int {
	size := 0
	for _, p := range properties {
		size += 16 + z.Of(p.Value)
	}
	return size
}
