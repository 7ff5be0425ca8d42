package structure

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"
)

// Format is Java's toString: v[1], e[7][1-knows->2], 1.0E10, [a, b], {a=1}.
func Format(v any) string {
	if s, ok := v.(string); ok {
		return s
	}
	return string(AppendFormat(make([]byte, 0, 32), v))
}

// AppendFormat appends Format(v) to dst.
func AppendFormat(dst []byte, v any) []byte {
	if n, ok := Integer(v); ok {
		return strconv.AppendInt(dst, n, 10)
	}
	switch v := v.(type) {
	case nil:
		return append(dst, "null"...)
	case string:
		return append(dst, v...)
	case bool:
		return strconv.AppendBool(dst, v)
	case float32:
		return appendFloat(dst, float64(v), 32)
	case float64:
		return appendFloat(dst, v, 64)
	case *big.Int:
		return v.Append(dst, 10)
	case *apd.Decimal:
		return appendDecimal(dst, v)
	case Char:
		return utf8.AppendRune(dst, rune(v))
	case Token:
		return append(dst, v.Name...)
	case Class:
		return append(dst, "class "+v...)
	case []byte:
		return fmt.Appendf(dst, "java.nio.HeapByteBuffer[pos=0 lim=%d cap=%[1]d]", len(v))
	case netip.Addr:
		return appendAddress(dst, v)
	case []any:
		return appendList(dst, v)
	case *Set:
		return appendList(dst, v.items)
	case *Path:
		return appendList(append(dst, "path"...), v.Objects)
	case Entry:
		return appendEntry(dst, v)
	case *Map:
		return appendMap(dst, v.Entries())
	case *Tree:
		return appendMap(dst, v.children.entries)
	case *BulkSet:
		entries := make([]Entry, v.Len())
		for i := range entries {
			entries[i] = Entry{v.set.items[i], v.bulks[i]}
		}
		return appendMap(dst, entries)
	case *Vertex:
		return append(dst, "v["+v.ID.String()+"]"...)
	case *Edge:
		return fmt.Appendf(dst, "e[%s][%s-%s->%s]", v.ID, v.Out.Key(), v.Label, v.In.Key())
	case *VertexProperty:
		return fmt.Appendf(dst, "vp[%s->%s]", v.Key, abbreviate(Format(v.Value)))
	case *Property:
		return fmt.Appendf(dst, "p[%s->%s]", v.Key, abbreviate(Format(v.Value)))
	case *Graph:
		return fmt.Appendf(dst, "tinkergraph[vertices:%d edges:%d]", len(v.Vertices), len(v.Edges))
	}
	return fmt.Append(dst, v) // the remaining types have a String method
}

func appendList(dst []byte, items []any) []byte {
	dst = append(dst, '[')
	for i, v := range items {
		if i > 0 {
			dst = append(dst, ", "...)
		}
		dst = AppendFormat(dst, v)
	}
	return append(dst, ']')
}

func appendEntry(dst []byte, e Entry) []byte {
	return AppendFormat(append(AppendFormat(dst, e.Key), '='), e.Value)
}

func appendMap(dst []byte, entries []Entry) []byte {
	dst = append(dst, '{')
	for i, e := range entries {
		if i > 0 {
			dst = append(dst, ", "...)
		}
		dst = appendEntry(dst, e)
	}
	return append(dst, '}')
}

// abbreviate cuts a property's value to 20 UTF-16 code units.
func abbreviate(s string) string {
	const width = 20
	if len(s) <= width {
		return s
	}
	if units := utf16.Encode([]rune(s)); len(units) > width {
		return FromUTF16(units[:width-3]) + "..."
	}
	return s
}

// FromUTF16 returns the text of Java's code units. Half a surrogate pair becomes
// a question mark, as it does when Java writes it.
func FromUTF16(units []uint16) string {
	text := make([]byte, 0, len(units))
	for i := 0; i < len(units); i++ {
		r := rune(units[i])
		if utf16.IsSurrogate(r) {
			high := r
			if r = '?'; i+1 < len(units) {
				if pair := utf16.DecodeRune(high, rune(units[i+1])); pair != utf8.RuneError {
					r = pair
					i++
				}
			}
		}
		text = utf8.AppendRune(text, r)
	}
	return string(text)
}

func appendFloat(dst []byte, f float64, bitSize int) []byte {
	switch size := math.Abs(f); {
	case math.IsNaN(f):
		return append(dst, "NaN"...)
	case math.IsInf(f, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(f, -1):
		return append(dst, "-Infinity"...)
	case size == 0 || (size >= 1e-3 && size < 1e7):
		dst = strconv.AppendFloat(dst, f, 'f', -1, bitSize)
		if f == math.Trunc(f) {
			dst = append(dst, ".0"...)
		}
		return dst
	}
	var buffer [32]byte
	text := strconv.AppendFloat(buffer[:0], f, 'E', -1, bitSize)
	if bytes.IndexByte(text, '.') < 0 { // Java prints two digits at least, and the nearest two
		text = strconv.AppendFloat(buffer[:0], f, 'E', 1, bitSize)
	}
	mantissa, exponent, _ := bytes.Cut(text, []byte("E"))
	dst = append(append(dst, mantissa...), 'E')
	if exponent[0] == '-' {
		dst = append(dst, '-')
	}
	return append(dst, bytes.TrimLeft(exponent[1:], "0")...)
}

func appendAddress(dst []byte, a netip.Addr) []byte {
	if dst = append(dst, '/'); a.Is4() {
		return a.AppendTo(dst)
	}
	octets := a.As16()
	for i := 0; i < len(octets); i += 2 {
		if i > 0 {
			dst = append(dst, ':')
		}
		dst = strconv.AppendUint(dst, uint64(binary.BigEndian.Uint16(octets[i:])), 16)
	}
	return dst
}
