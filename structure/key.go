package structure

import (
	"bytes"
	"errors"
	"math/bits"

	"github.com/cespare/xxhash/v2"
)

// ErrCorrupt is the cause of every failure to decode stored bytes.
var ErrCorrupt = errors.New("stored bytes are cut short or corrupt")

// The first byte of an encoded key.
const (
	keyNegative = 0x10 // less the 1 to 8 bytes that follow, of a number below -1; alone, -1
	keySmall    = 0x11 // plus a number below smallKeys
	keyPositive = keySmall + smallKeys - 1
	keyText     = 0xf0

	smallKeys = 0xc0
)

// Buckets is the number of buckets over which elements are spread.
const Buckets = 4096

// Bucket returns the key's bucket. Consecutive integers fall in consecutive
// buckets, so a small graph lists in id order, and each run of 4096 starts at a
// scrambled offset, so that no stride piles up.
func (k Key) Bucket() uint16 {
	if k.S != "" {
		return uint16(xxhash.Sum64String(k.S) % Buckets)
	}
	h := uint64(k.N) / Buckets // MurmurHash3's finalizer, which maps 0 to 0
	h = (h ^ h>>33) * 0xff51afd7ed558ccd
	h = (h ^ h>>33) * 0xc4ceb9fe1a85ec53
	return uint16((uint64(k.N) + (h ^ h>>33)) % Buckets)
}

// AppendKey appends k's encoding, which is prefix-free, sorts as Key.Compare
// does, and starts with neither 0x00 nor 0xff.
func AppendKey(dst []byte, k Key) []byte {
	if k.S == "" {
		return appendSortedInt(dst, k.N)
	}
	dst = append(dst, keyText)
	for i := range len(k.S) {
		dst = appendEscaped(dst, k.S[i])
	}
	return append(dst, terminator)
}

// DecodeKey reads the key at the start of src and returns its length.
func DecodeKey(src []byte) (Key, int, error) {
	if len(src) == 0 || src[0] != keyText {
		n, length, err := decodeSortedInt(src)
		return Key{N: n}, length, err
	}
	end := bytes.IndexByte(src, terminator)
	if end < 2 {
		return Key{}, 0, ErrCorrupt
	}
	escaped := src[1:end]
	if bytes.IndexByte(escaped, escape) < 0 {
		return Key{S: string(escaped)}, end + 1, nil
	}
	text := make([]byte, 0, len(escaped))
	for i := 0; i < len(escaped); i++ {
		b := escaped[i]
		if b == escape {
			if i++; i == len(escaped) || escaped[i] > escape+1 {
				return Key{}, 0, ErrCorrupt
			}
			b = escaped[i] - 1
		}
		text = append(text, b)
	}
	return Key{S: string(text)}, end + 1, nil
}

// Text of any length ends with terminator, and escape keeps that byte out of it.
const (
	terminator = 0x00
	escape     = 0x01
)

func appendEscaped(dst []byte, b byte) []byte {
	if b <= escape {
		return append(dst, escape, b+1)
	}
	return append(dst, b)
}

// appendSortedInt appends n in 1 to 9 bytes that sort by value.
func appendSortedInt(dst []byte, n int64) []byte {
	var length int
	switch {
	case n < 0:
		length = (bits.Len64(uint64(^n)) + 7) / 8
		dst = append(dst, byte(keyNegative-length))
	case n < smallKeys:
		return append(dst, byte(keySmall+n))
	default:
		length = (bits.Len64(uint64(n)) + 7) / 8
		dst = append(dst, byte(keyPositive+length))
	}
	for shift := 8 * (length - 1); shift >= 0; shift -= 8 {
		dst = append(dst, byte(n>>shift))
	}
	return dst
}

func decodeSortedInt(src []byte) (n int64, length int, err error) {
	if len(src) == 0 {
		return 0, 0, ErrCorrupt
	}
	switch first := int(src[0]); {
	case first > keyPositive:
		length = first - keyPositive
	case first >= keySmall:
		return int64(first - keySmall), 1, nil
	default:
		n, length = -1, keyNegative-first
	}
	if length > 8 || length >= len(src) {
		return 0, 0, ErrCorrupt
	}
	for _, b := range src[1 : 1+length] {
		n = n<<8 | int64(b)
	}
	return n, 1 + length, nil
}
