package structure

import (
	"math"
	"math/bits"
	"slices"
	"unicode/utf16"
)

// JavaStringHash returns what String.hashCode() does.
func JavaStringHash(s string) (hash int32) {
	for _, r := range s {
		if r > 0xffff {
			high, low := utf16.EncodeRune(r)
			hash, r = 31*hash+high, low
		}
		hash = 31*hash + r
	}
	return hash
}

// JavaBucket returns where a HashMap that has grown to so many entries keeps a hash.
func JavaBucket(hash int32, entries int) uint32 {
	slots := max((4*entries+2)/3, 16) // it stays at most three quarters full
	return (uint32(hash) ^ uint32(hash)>>16) & (1<<bits.Len(uint(slots-1)) - 1)
}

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
		return JavaStringHash(v), true
	case int8, int16, int32:
		n, _ := ToInt64(v)
		return int32(n), true
	case int64:
		return fold(uint64(v)), true
	case float32:
		return int32(math.Float32bits(v)), true
	case float64:
		return fold(math.Float64bits(v)), true
	case *Vertex:
		return javaHash(v.ID.Value())
	case *Edge:
		return javaHash(v.ID.Value())
	case Entry:
		key, keyOK := javaHash(v.Key)
		value, valueOK := javaHash(v.Value)
		return key ^ value, keyOK && valueOK
	case *Map:
		return javaHashOfSet(v.Entries())
	case *Set:
		return javaHashOfSet(v.items)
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

func javaHashOfSet[T any](items []T) (sum int32, ok bool) {
	for _, item := range items {
		hash, ok := javaHash(item)
		if !ok {
			return 0, false
		}
		sum += hash
	}
	return sum, true
}

// HashOrder returns the indices of n keys in the order of a Java HashMap, or in
// their own order if one has no fixed hash.
func HashOrder(n int, key func(i int) any) []int {
	places := make([]uint64, n) // each a bucket above an index
	fixed := true
	for i := range places {
		var hash int32
		if fixed {
			hash, fixed = javaHash(key(i))
		}
		places[i] = uint64(JavaBucket(hash, n))<<32 | uint64(i)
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
