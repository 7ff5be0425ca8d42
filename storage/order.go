package storage

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
)

// KeyHead returns a row's table and then the first seven bytes of its key. Rows
// whose heads differ sort as their heads do.
func KeyHead(table Table, key []byte) uint64 {
	head := [8]byte{byte(table)}
	copy(head[1:], key)
	return binary.BigEndian.Uint64(head[:])
}

// Place is the index of a mutation, with enough of its key to settle most comparisons.
type Place struct {
	head  uint64
	Index int
}

// SortMutations returns the order of mutations by table and key.
func SortMutations(mutations []Mutation) []Place {
	order := make([]Place, len(mutations))
	for i := range mutations {
		order[i] = Place{KeyHead(mutations[i].Table, mutations[i].Key), i}
	}
	slices.SortFunc(order, func(a, b Place) int {
		if a.head != b.head {
			return cmp.Compare(a.head, b.head)
		}
		return bytes.Compare(mutations[a.Index].Key, mutations[b.Index].Key)
	})
	return order
}
