package structure

import (
	"encoding/binary"
	"math"
	"math/big"
	"net/netip"
	"strings"
)

// layout is what follows a tag: integers, then a fixed or a counted run of bytes.
type layout struct {
	integers, fixed uint8
	counted         bool
}

var layouts = [tagList]layout{
	tagByte: {integers: 1}, tagShort: {integers: 1}, tagInt: {integers: 1}, tagLong: {integers: 1},
	tagFloat: {fixed: 4}, tagDouble: {fixed: 8}, tagUUID: {fixed: 16}, tagChar: {integers: 1},
	tagBigInteger: {integers: 1, counted: true}, tagBigDecimal: {integers: 2, counted: true},
	tagString: {counted: true}, tagBytes: {counted: true}, tagAddress: {counted: true},
	tagClass: {counted: true}, tagToken: {counted: true},
	tagDate: {integers: 1}, tagTimestamp: {integers: 1}, tagInstant: {integers: 2}, tagDuration: {integers: 2},
	tagLocalDate: {integers: 3}, tagLocalTime: {integers: 1}, tagLocalDateTime: {integers: 6},
	tagZoneOffset: {integers: 1}, tagOffsetDateTime: {integers: 6}, tagZonedDateTime: {integers: 6},
	tagOffsetTime: {integers: 2}, tagMonthDay: {integers: 2}, tagYear: {integers: 1},
	tagYearMonth: {integers: 2}, tagPeriod: {integers: 3},
}

// header is a stored value without the values nested in it.
type header struct {
	tag      byte
	integers [6]int64
	bytes    []byte // part of the source
	parts    int    // no more than the source has bytes left
}

// read fills h from the start of src and returns the length read, or zero if src is corrupt.
func (h *header) read(src []byte) int {
	if len(src) == 0 {
		return 0
	}
	h.tag, h.parts = src[0], 0
	n, length := 1, uint64(0)
	switch {
	case h.tag >= tagShortString:
		h.tag, length = tagString, uint64(h.tag-tagShortString)
	case h.tag >= tagSmallInt:
		h.tag, h.integers[0] = tagInt, int64(h.tag-tagSmallInt)
	case h.tag > tagProperty:
		return 0
	case h.tag >= tagList:
		parts, size := binary.Uvarint(src[n:])
		if size <= 0 || parts > uint64(len(src)-n-size) {
			return 0
		}
		h.parts = int(parts)
		return n + size
	default:
		shape, size := layouts[h.tag], 0
		for i := range shape.integers {
			if h.integers[i], size = binary.Varint(src[n:]); size <= 0 {
				return 0
			}
			n += size
		}
		if length = uint64(shape.fixed); shape.counted {
			if length, size = binary.Uvarint(src[n:]); size <= 0 {
				return 0
			}
			n += size
		}
	}
	if length > uint64(len(src)-n) {
		return 0
	}
	h.bytes = src[n : n+int(length)]
	return n + int(length)
}

// SkipValue returns the length of the stored value at the start of src. It allocates nothing.
func SkipValue(src []byte) (n int, err error) {
	var h header
	for pending := 1; pending > 0; pending += h.parts - 1 {
		length := h.read(src[n:])
		if length == 0 {
			return 0, ErrCorrupt
		}
		n += length
	}
	return n, nil
}

// DecodeValue reads the stored value at the start of src and returns its length.
// The value shares no memory with src.
func DecodeValue(src []byte) (v any, n int, err error) { return decodeValue(src, 0) }

func decodeValue(src []byte, depth int) (v any, n int, err error) {
	var h header
	if n = h.read(src); n == 0 {
		return nil, 0, ErrCorrupt
	}
	ok := false
	if h.tag < tagList {
		v, ok = h.scalar()
	} else if depth < MaxDepth {
		parts := make([]any, 0, min(h.parts, 64)) // the count is only a claim until the parts are read
		for range h.parts {
			part, length, err := decodeValue(src[n:], depth+1)
			if err != nil {
				return nil, 0, err
			}
			parts, n = append(parts, part), n+length
		}
		v, ok = assemble(h.tag, parts)
	}
	if !ok {
		return nil, 0, ErrCorrupt
	}
	return v, n, nil
}

func (h *header) scalar() (any, bool) {
	n := h.integers[0]
	switch h.tag {
	case tagNull:
		return nil, true
	case tagFalse, tagTrue:
		return h.tag == tagTrue, true
	case tagByte:
		return int8(n), n == int64(int8(n))
	case tagShort:
		return int16(n), n == int64(int16(n))
	case tagInt:
		return int32(n), n == int64(int32(n))
	case tagLong:
		return n, true
	case tagFloat:
		return math.Float32frombits(binary.BigEndian.Uint32(h.bytes)), true
	case tagDouble:
		return math.Float64frombits(binary.BigEndian.Uint64(h.bytes)), true
	case tagBigInteger:
		return h.bigInteger(), true
	case tagBigDecimal:
		return NewDecimal(h.bigInteger(), int32(-h.integers[1])), true
	case tagString:
		return string(h.bytes), true
	case tagBytes:
		return append([]byte{}, h.bytes...), true
	case tagUUID:
		return UUID(h.bytes), true
	case tagChar:
		return Char(n), true
	case tagAddress:
		return netip.AddrFromSlice(h.bytes)
	case tagClass:
		return Class(h.bytes), true
	case tagToken:
		enum, name, ok := strings.Cut(string(h.bytes), ".")
		return Token{enum, name}, ok
	}
	return h.temporal(), true
}

func (h *header) bigInteger() *big.Int {
	n := new(big.Int).SetBytes(h.bytes)
	if h.integers[0] < 0 {
		n.Neg(n)
	}
	return n
}

func (h *header) temporal() any {
	n := &h.integers
	date := LocalDate{int32(n[0]), uint8(n[1]), uint8(n[2])}
	dateTime := OffsetDateTime{LocalDateTime{date, LocalTime(n[3]*nanosPerSecond + n[4])}, ZoneOffset(n[5])}
	switch h.tag {
	case tagDate:
		return Date(n[0])
	case tagTimestamp:
		return Timestamp(n[0])
	case tagInstant:
		return Instant{n[0], int32(n[1])}
	case tagDuration:
		return Duration{n[0], int32(n[1])}
	case tagLocalDate:
		return date
	case tagLocalTime:
		return LocalTime(n[0])
	case tagLocalDateTime:
		return dateTime.Local
	case tagZoneOffset:
		return ZoneOffset(n[0])
	case tagZonedDateTime:
		return ZonedDateTime(dateTime)
	case tagOffsetTime:
		return OffsetTime{LocalTime(n[0]), ZoneOffset(n[1])}
	case tagMonthDay:
		return MonthDay{uint8(n[0]), uint8(n[1])}
	case tagYear:
		return Year(n[0])
	case tagYearMonth:
		return YearMonth{int32(n[0]), uint8(n[1])}
	case tagPeriod:
		return Period{int32(n[0]), int32(n[1]), int32(n[2])}
	}
	return dateTime
}

// assemble is the inverse of storedParts.
func assemble(tag byte, parts []any) (any, bool) {
	r := &partReader{parts: parts}
	var v any
	switch tag {
	case tagList:
		return parts, true
	case tagSet:
		return NewSet(parts...), true
	case tagMap:
		return MapOf(parts...), len(parts)%2 == 0
	case tagEntry:
		v = Entry{r.next(), r.next()}
	case tagTree:
		tree := NewTree()
		for len(r.parts) > 0 {
			tree.children.Put(r.next(), expect[*Tree](r, r.next()))
		}
		v = tree
	case tagBulkSet:
		set := NewBulkSet()
		for len(r.parts) > 0 {
			set.Add(r.next(), expect[int64](r, r.next()))
		}
		v = set
	case tagPath:
		v = r.path()
	case tagVertex:
		v = &Vertex{ID: r.id(), Label: r.text()}
	case tagEdge:
		v = &Edge{ID: r.id(), Label: r.text(), Out: NewVertexRef(r.id(), r.text()), In: NewVertexRef(r.id(), r.text())}
	case tagVertexProperty:
		v = &VertexProperty{ID: r.id(), Key: r.text(), Value: r.next()}
	case tagProperty:
		v = &Property{Key: r.text(), Value: r.next()}
	}
	return v, !r.failed && len(r.parts) == 0
}

// partReader hands out the parts of a composite value and remembers if one was
// missing or of the wrong type.
type partReader struct {
	parts  []any
	failed bool
}

func (r *partReader) next() any {
	if len(r.parts) == 0 {
		r.failed = true
		return nil
	}
	part := r.parts[0]
	r.parts = r.parts[1:]
	return part
}

func expect[T any](r *partReader, part any) T {
	v, ok := part.(T)
	r.failed = r.failed || !ok
	return v
}

func (r *partReader) text() string { return expect[string](r, r.next()) }

func (r *partReader) id() ID {
	id, err := NewID(r.next())
	r.failed = r.failed || err != nil
	return id
}

func (r *partReader) path() *Path {
	path := &Path{}
	for len(r.parts) > 0 {
		path.Objects = append(path.Objects, r.next())
		var labels []string
		for _, label := range expect[[]any](r, r.next()) {
			labels = append(labels, expect[string](r, label))
		}
		path.Labels = append(path.Labels, labels)
	}
	return path
}

// PeekShortString returns the text and the stored size of the value that starts
// src, if that is a String of the short form. Otherwise the size is zero.
func PeekShortString(src []byte) (text []byte, size int) {
	if len(src) == 0 || src[0] < tagShortString || int(src[0]-tagShortString) >= len(src) {
		return nil, 0
	}
	size = 1 + int(src[0]-tagShortString)
	return src[1:size], size
}
