package structure

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"net/netip"

	"github.com/cockroachdb/apd/v3"
)

// MaxDepth is how deeply the collections of a stored value may nest.
const MaxDepth = 100

var errTooDeep = fmt.Errorf("a value nested more than %d deep cannot be stored", MaxDepth)

// The first byte of a stored value. These numbers are stored: add only at the end.
const (
	tagNull byte = iota
	tagFalse
	tagTrue
	tagByte
	tagShort
	tagInt
	tagLong
	tagFloat
	tagDouble
	tagBigInteger
	tagBigDecimal
	tagString
	tagBytes
	tagUUID
	tagChar
	tagAddress
	tagClass
	tagToken
	tagDate
	tagTimestamp
	tagInstant
	tagDuration
	tagLocalDate
	tagLocalTime
	tagLocalDateTime
	tagZoneOffset
	tagOffsetDateTime
	tagZonedDateTime
	tagOffsetTime
	tagMonthDay
	tagYear
	tagYearMonth
	tagPeriod
	tagList
	tagSet
	tagMap
	tagEntry
	tagBulkSet
	tagTree
	tagPath
	tagVertex
	tagEdge
	tagVertexProperty
	tagProperty

	tagSmallInt    = 0x40 // plus an Integer below 64
	tagShortString = 0x80 // plus a length below 128
)

// AppendValue appends v's stored form, from which DecodeValue returns a value of
// the same type. An element is stored as a reference, without its properties.
func AppendValue(dst []byte, v any) ([]byte, error) { return appendValue(dst, v, 0) }

func appendValue(dst []byte, v any, depth int) ([]byte, error) {
	switch v := v.(type) {
	case nil:
		return append(dst, tagNull), nil
	case string:
		if len(v) < tagShortString {
			return append(append(dst, tagShortString+byte(len(v))), v...), nil
		}
		return appendBlob(append(dst, tagString), v), nil
	case int32:
		if v >= 0 && v < tagSmallInt {
			return append(dst, tagSmallInt+byte(v)), nil
		}
		return appendInts(dst, tagInt, int64(v)), nil
	case int64:
		return appendInts(dst, tagLong, v), nil
	case float64:
		return binary.BigEndian.AppendUint64(append(dst, tagDouble), math.Float64bits(v)), nil
	case float32:
		return binary.BigEndian.AppendUint32(append(dst, tagFloat), math.Float32bits(v)), nil
	case bool:
		if v {
			return append(dst, tagTrue), nil
		}
		return append(dst, tagFalse), nil
	case int16:
		return appendInts(dst, tagShort, int64(v)), nil
	case int8:
		return appendInts(dst, tagByte, int64(v)), nil
	case *big.Int:
		return appendBlob(appendInts(dst, tagBigInteger, int64(v.Sign())), v.Bytes()), nil
	case *apd.Decimal:
		if v.Form != apd.Finite {
			return nil, errNotFinite
		}
		return appendBlob(appendInts(dst, tagBigDecimal, int64(v.Sign()), int64(v.Exponent)), v.Coeff.Bytes()), nil
	case []byte:
		return appendBlob(append(dst, tagBytes), v), nil
	case UUID:
		return append(append(dst, tagUUID), v[:]...), nil
	case Char:
		return appendInts(dst, tagChar, int64(v)), nil
	case netip.Addr:
		return appendBlob(append(dst, tagAddress), v.AsSlice()), nil
	case Class:
		return appendBlob(append(dst, tagClass), string(v)), nil
	case Token:
		return appendBlob(append(dst, tagToken), v.Enum+"."+v.Name), nil
	}
	if encoded, ok := appendTemporal(dst, v); ok {
		return encoded, nil
	}
	return appendComposite(dst, v, depth)
}

func appendInts(dst []byte, tag byte, fields ...int64) []byte {
	dst = append(dst, tag)
	for _, n := range fields {
		dst = binary.AppendVarint(dst, n)
	}
	return dst
}

func appendBlob[B string | []byte](dst []byte, b B) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(b))), b...)
}

func appendTemporal(dst []byte, v any) ([]byte, bool) {
	switch v := v.(type) {
	case OffsetDateTime:
		return appendDateTime(dst, tagOffsetDateTime, v), true
	case ZonedDateTime:
		return appendDateTime(dst, tagZonedDateTime, OffsetDateTime(v)), true
	case LocalDateTime:
		return appendDateTime(dst, tagLocalDateTime, OffsetDateTime{Local: v}), true
	case Date:
		return appendInts(dst, tagDate, int64(v)), true
	case Timestamp:
		return appendInts(dst, tagTimestamp, int64(v)), true
	case Instant:
		return appendInts(dst, tagInstant, v.Seconds, int64(v.Nanos)), true
	case Duration:
		return appendInts(dst, tagDuration, v.Seconds, int64(v.Nanos)), true
	case LocalDate:
		return appendInts(dst, tagLocalDate, int64(v.Year), int64(v.Month), int64(v.Day)), true
	case LocalTime:
		return appendInts(dst, tagLocalTime, int64(v)), true
	case ZoneOffset:
		return appendInts(dst, tagZoneOffset, int64(v)), true
	case OffsetTime:
		return appendInts(dst, tagOffsetTime, int64(v.Time), int64(v.Offset)), true
	case MonthDay:
		return appendInts(dst, tagMonthDay, int64(v.Month), int64(v.Day)), true
	case Year:
		return appendInts(dst, tagYear, int64(v)), true
	case YearMonth:
		return appendInts(dst, tagYearMonth, int64(v.Year), int64(v.Month)), true
	case Period:
		return appendInts(dst, tagPeriod, int64(v.Years), int64(v.Months), int64(v.Days)), true
	}
	return nil, false
}

func appendDateTime(dst []byte, tag byte, d OffsetDateTime) []byte {
	date, nanos := d.Local.Date, int64(d.Local.Time)
	return appendInts(dst, tag, int64(date.Year), int64(date.Month), int64(date.Day),
		nanos/nanosPerSecond, nanos%nanosPerSecond, int64(d.Offset))
}

// appendComposite writes a count and that many values, whatever the type.
func appendComposite(dst []byte, v any, depth int) ([]byte, error) {
	tag, parts := storedParts(v)
	if tag == tagNull {
		return nil, fmt.Errorf("a %s cannot be stored as a property value", TypeName(v))
	}
	if depth >= MaxDepth {
		return nil, errTooDeep
	}
	dst = binary.AppendUvarint(append(dst, tag), uint64(len(parts)))
	for _, part := range parts {
		var err error
		if dst, err = appendValue(dst, part, depth+1); err != nil {
			return nil, err
		}
	}
	return dst, nil
}

// storedParts takes a composite value apart; assemble is its inverse. For any
// other value it returns tagNull.
func storedParts(v any) (tag byte, parts []any) {
	switch v := v.(type) {
	case []any:
		return tagList, v
	case *Set:
		return tagSet, v.items
	case *Map:
		return tagMap, keysAndValues(v)
	case *Tree:
		return tagTree, keysAndValues(v.Map())
	case Entry:
		return tagEntry, []any{v.Key, v.Value}
	case *BulkSet:
		for i, item := range v.set.items {
			parts = append(parts, item, v.bulks[i])
		}
		return tagBulkSet, parts
	case *Path:
		for i, object := range v.Objects {
			var labels []any
			for _, label := range v.labelsAt(i) {
				labels = append(labels, label)
			}
			parts = append(parts, object, labels)
		}
		return tagPath, parts
	case *Vertex:
		return tagVertex, []any{v.ID.Value(), v.Label}
	case *Edge:
		return tagEdge, []any{v.ID.Value(), v.Label, v.Out.ID().Value(), v.Out.Label(), v.In.ID().Value(), v.In.Label()}
	case *VertexProperty:
		return tagVertexProperty, []any{v.ID.Value(), v.Key, v.Value}
	case *Property:
		return tagProperty, []any{v.Key, v.Value}
	}
	return tagNull, nil
}

func keysAndValues(m *Map) []any {
	parts := make([]any, 0, 2*m.Len())
	for _, e := range m.Entries() {
		parts = append(parts, e.Key, e.Value)
	}
	return parts
}
