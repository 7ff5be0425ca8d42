package structure

import (
	"math/bits"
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
