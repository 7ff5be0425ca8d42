package structure

import (
	"bytes"
	"fmt"
)

// maxOrderedItems bounds how far a BulkSet is expanded into an ordered encoding.
const maxOrderedItems = 1 << 16

// AppendOrdered appends an encoding of v whose bytes sort as Order does; values
// that tie under Order, such as 1 and 1.0, get the same bytes. It is prefix-free
// and starts with neither 0x00 nor 0xff. It cannot be decoded, only skipped.
// To look up what Equal or Compare would match, use EqualRange.
func AppendOrdered(dst []byte, v any) ([]byte, error) {
	return appendOrdered(dst, nameOfToken(v), 0)
}

func appendOrdered(dst []byte, v any, depth int) ([]byte, error) {
	if depth > MaxDepth {
		return nil, errTooDeep
	}
	family, key := classify(v)
	if family == rankNumber {
		return appendOrderedNumber(dst, v), nil
	}
	dst = append(dst, byte(family))
	if length := family.keyLength(); length > 0 {
		for _, n := range key[:length] {
			dst = appendSortedInt(dst, n)
		}
		return dst, nil
	}
	switch family {
	case rankNull:
		return dst, nil
	case rankString:
		return append(appendOrderedText(dst, v.(string)), terminator), nil
	case rankBytes:
		for _, b := range v.([]byte) {
			dst = appendEscaped(dst, b^0x80) // Java's bytes are signed
		}
		return append(dst, terminator), nil
	case rankClass, rankInet4, rankInet6, rankPeriod, rankToken:
		return append(appendOrderedText(dst, sortText(v)), terminator), nil
	case rankOther:
		return nil, fmt.Errorf("a %s cannot be indexed", TypeName(v))
	}
	parts, err := orderedParts(family, v)
	if err != nil {
		return nil, err
	}
	for _, part := range parts {
		if dst, err = appendOrdered(dst, part, depth+1); err != nil {
			return nil, err
		}
	}
	return append(dst, terminator), nil
}

// orderedParts returns the values by which a composite value sorts, or none for a scalar.
func orderedParts(family rank, v any) ([]any, error) {
	var parts []any
	switch family {
	case rankVertex, rankEdge, rankVertexProperty:
		parts = []any{idOf(v).Value()}
	case rankProperty, rankEntry:
		pair := pairOf(v)
		parts = pair[:]
	case rankList, rankPath:
		parts, _ = Items(v)
	case rankSet, rankMap:
		if b, ok := v.(*BulkSet); ok && b.Size() > maxOrderedItems {
			return nil, fmt.Errorf("a BulkSet of more than %d items cannot be indexed", maxOrderedItems)
		}
		for _, r := range sortedRuns(v) {
			for range r.count {
				parts = append(parts, r.item)
			}
		}
	}
	return parts, nil
}

func appendOrderedText(dst []byte, s string) []byte {
	for i := range len(s) {
		dst = appendEscaped(dst, utf16Weight(s[i]))
	}
	return dst
}

// OrderedPrefix appends the bytes that start the ordered encoding of every
// string with that prefix, and of no other string.
func OrderedPrefix(dst []byte, prefix string) []byte {
	return appendOrderedText(append(dst, byte(rankString)), prefix)
}

// SkipOrdered returns the length of the ordered encoding at the start of src.
func SkipOrdered(src []byte) (n int, err error) {
	for open := 0; n < len(src); {
		family, rest := rank(src[n]), src[n+1:]
		length := 0
		switch family {
		case terminator:
			open--
		case rankNull, rankNaN:
		case rankNegative, rankPositive:
			length, err = skipMagnitude(rest, family == rankNegative)
		case rankString, rankBytes, rankClass, rankInet4, rankInet6, rankPeriod, rankToken:
			if length = bytes.IndexByte(rest, terminator) + 1; length == 0 {
				err = ErrCorrupt
			}
		case rankVertex, rankEdge, rankVertexProperty, rankProperty, rankEntry, rankList, rankPath, rankSet, rankMap:
			open++
		default:
			length, err = skipSortKey(rest, family.keyLength())
		}
		if err != nil || open < 0 {
			break
		}
		if n += 1 + length; open == 0 {
			return n, nil
		}
	}
	return 0, ErrCorrupt
}

func skipSortKey(src []byte, integers int) (n int, err error) {
	if integers == 0 {
		return 0, ErrCorrupt
	}
	for range integers {
		_, length, err := decodeSortedInt(src[n:])
		if err != nil {
			return 0, err
		}
		n += length
	}
	return n, nil
}
