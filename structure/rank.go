package structure

import (
	"encoding/binary"
	"math/big"
	"net/netip"

	"github.com/cockroachdb/apd/v3"
)

// rank is a family of values that compare with each other. Families sort by
// rank, and the rank is the first byte of an ordered encoding: the numbers are
// stored, and the gaps are for types to come.
type rank uint8

const (
	rankNull           rank = 0x04
	rankBoolean        rank = 0x08
	rankNumber         rank = 0x10 // to 0x12: negative, positive, NaN
	rankDateTime       rank = 0x18
	rankString         rank = 0x20
	rankUUID           rank = 0x24
	rankVertex         rank = 0x28
	rankEdge           rank = 0x2c
	rankVertexProperty rank = 0x30
	rankProperty       rank = 0x34
	rankPath           rank = 0x38
	rankSet            rank = 0x3c
	rankList           rank = 0x40
	rankMap            rank = 0x44
	rankEntry          rank = 0x48

	// Gremlin sorts every other type by the name of its Java class.

	rankChar          rank = 0x60
	rankClass         rank = 0x64
	rankInet4         rank = 0x68
	rankInet6         rank = 0x6c
	rankBytes         rank = 0x70
	rankDuration      rank = 0x74
	rankInstant       rank = 0x78
	rankLocalDate     rank = 0x7c
	rankLocalDateTime rank = 0x80
	rankLocalTime     rank = 0x84
	rankMonthDay      rank = 0x88
	rankOffsetTime    rank = 0x8c
	rankPeriod        rank = 0x90
	rankYear          rank = 0x94
	rankYearMonth     rank = 0x98
	rankZoneOffset    rank = 0x9c
	rankZonedDateTime rank = 0xa0
	rankDate          rank = 0xa4 // and Timestamp, its subclass
	rankToken         rank = 0xa8
	rankOther         rank = 0xf0 // has no encoding
)

// sortKey orders the values of a family whose order comes down to a few integers.
type sortKey [3]int64

// classify returns v's family and, if the family is keyed, its sort key.
func classify(v any) (rank, sortKey) {
	switch v := v.(type) {
	case nil:
		return rankNull, sortKey{}
	case string:
		return rankString, sortKey{}
	case int32, int64, float64, float32, int16, int8, *big.Int, *apd.Decimal:
		return rankNumber, sortKey{}
	case bool:
		if v {
			return rankBoolean, sortKey{1}
		}
		return rankBoolean, sortKey{0}
	case OffsetDateTime:
		return rankDateTime, v.sortKey()
	case UUID: // Java compares the halves as signed numbers
		return rankUUID, sortKey{int64(binary.BigEndian.Uint64(v[:8])), int64(binary.BigEndian.Uint64(v[8:]))}
	case *Vertex:
		return rankVertex, sortKey{}
	case *Edge:
		return rankEdge, sortKey{}
	case *VertexProperty:
		return rankVertexProperty, sortKey{}
	case *Property:
		return rankProperty, sortKey{}
	case *Path:
		return rankPath, sortKey{}
	case *Set, *BulkSet:
		return rankSet, sortKey{}
	case []any:
		return rankList, sortKey{}
	case *Map, *Tree:
		return rankMap, sortKey{}
	case Entry:
		return rankEntry, sortKey{}
	case Class:
		return rankClass, sortKey{}
	case []byte:
		return rankBytes, sortKey{}
	case Period:
		return rankPeriod, sortKey{}
	case Token:
		return rankToken, sortKey{}
	case netip.Addr:
		if v.Is4() {
			return rankInet4, sortKey{}
		}
		return rankInet6, sortKey{}
	case Char:
		return rankChar, sortKey{int64(v)}
	case Duration:
		return rankDuration, sortKey{v.Seconds, int64(v.Nanos)}
	case Instant:
		return rankInstant, sortKey{v.Seconds, int64(v.Nanos)}
	case LocalDate:
		return rankLocalDate, sortKey{int64(v.Year), int64(v.Month), int64(v.Day)}
	case LocalDateTime:
		return rankLocalDateTime, OffsetDateTime{Local: v}.sortKey()
	case LocalTime:
		return rankLocalTime, sortKey{int64(v)}
	case MonthDay:
		return rankMonthDay, sortKey{int64(v.Month), int64(v.Day)}
	case OffsetTime:
		return rankOffsetTime, sortKey{int64(v.Time) - int64(v.Offset)*nanosPerSecond, int64(v.Offset)}
	case Year:
		return rankYear, sortKey{int64(v)}
	case YearMonth:
		return rankYearMonth, sortKey{int64(v.Year), int64(v.Month)}
	case ZoneOffset: // the zone where a time of day comes first sorts first
		return rankZoneOffset, sortKey{-int64(v)}
	case ZonedDateTime:
		return rankZonedDateTime, OffsetDateTime(v).sortKey()
	case Date:
		return rankDate, sortKey{int64(v)}
	case Timestamp:
		return rankDate, sortKey{int64(v)}
	}
	return rankOther, sortKey{}
}

// sortKey orders by the instant and then, as Java does, by the local time.
func (d OffsetDateTime) sortKey() sortKey {
	i := d.Instant()
	return sortKey{i.Seconds, int64(i.Nanos), int64(d.Offset)}
}

// keyLength returns how many integers of a sort key the family uses, or zero if it is not keyed.
func (r rank) keyLength() int {
	switch r {
	case rankBoolean, rankChar, rankLocalTime, rankYear, rankZoneOffset, rankDate:
		return 1
	case rankUUID, rankDuration, rankInstant, rankLocalDateTime, rankMonthDay, rankOffsetTime, rankYearMonth:
		return 2
	case rankDateTime, rankLocalDate, rankZonedDateTime:
		return 3
	}
	return 0
}

// HasNaturalOrder reports whether v is a Comparable in Java, as min() and max() require.
func HasNaturalOrder(v any) bool {
	r, _ := classify(v)
	return r == rankNumber || r == rankString || r == rankBytes || r == rankToken || r.keyLength() > 0
}

// sortText orders the values of the families that have no order but that of their text.
func sortText(v any) string {
	if t, ok := v.(Token); ok {
		return ClassName(t) + " " + string(rune('A'+t.ordinal()))
	}
	return Format(v)
}
