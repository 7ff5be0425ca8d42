package structure

import (
	"math/big"

	"github.com/cockroachdb/apd/v3"
)

// interfaceSize is the size of an any, without what it points to.
const interfaceSize = 16

// SizeOf estimates the heap bytes that v holds, for memory budgets and caches.
// What values share is counted for each; the owner of a property is not counted.
func SizeOf(v any) int {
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
		return interfaceSize + sizeOfItems(v)
	case *Set:
		return interfaceSize + 24 + 8*len(v.index) + sizeOfItems(v.items)
	case *BulkSet:
		return SizeOf(&v.set) + 32 + 8*len(v.bulks)
	case *Path:
		return interfaceSize + 24 + 24*len(v.Labels) + sizeOfItems(v.Objects)
	case Entry:
		return interfaceSize + SizeOf(v.Key) + SizeOf(v.Value)
	case *Tree:
		return SizeOf(v.Map())
	case *Map:
		size := interfaceSize + 48
		for _, e := range v.Entries() {
			size += 8 + SizeOf(e.Key) + SizeOf(e.Value)
		}
		return size
	case *Vertex:
		size := interfaceSize + 80 + len(v.ID.S)
		for _, p := range v.Properties {
			size += SizeOf(p)
		}
		return size
	case *VertexProperty:
		return interfaceSize + 80 + len(v.ID.S) + SizeOf(v.Value) + sizeOfProperties(v.Properties)
	case *Edge:
		return interfaceSize + 112 + len(v.ID.S) + sizeOfProperties(v.Properties)
	case *Property:
		return interfaceSize + 32 + SizeOf(v.Value)
	case *Graph:
		size := interfaceSize + 48
		for _, vertex := range v.Vertices {
			size += SizeOf(vertex)
		}
		for _, edge := range v.Edges {
			size += SizeOf(edge)
		}
		return size
	}
	return interfaceSize + 32
}

func sizeOfItems(items []any) int {
	size := 24
	for _, v := range items {
		size += SizeOf(v)
	}
	return size
}

func sizeOfProperties(properties []KeyValue) int {
	size := 0
	for _, p := range properties {
		size += 16 + SizeOf(p.Value)
	}
	return size
}
