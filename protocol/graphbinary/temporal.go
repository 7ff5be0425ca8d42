package graphbinary

import (
	"time"

	"github.com/hgraphd/hgraphd/structure"
)

// The bounds that java.time sets.
const (
	maxYear          = 999_999_999
	maxOffset        = 18 * 60 * 60
	minInstantSecond = -31_557_014_167_219_200
	maxInstantSecond = 31_556_889_864_403_199
)

func (w *writer) temporal(v any) bool {
	switch v := v.(type) {
	case structure.Instant:
		w.head(typeInstant)
		w.int64(v.Seconds)
		w.int32(v.Nanos)
	case structure.Duration:
		w.head(typeDuration)
		w.int64(v.Seconds)
		w.int32(v.Nanos)
	case structure.LocalDate:
		w.head(typeLocalDate)
		w.localDate(v)
	case structure.LocalTime:
		w.head(typeLocalTime)
		w.int64(int64(v))
	case structure.LocalDateTime:
		w.head(typeLocalDateTime)
		w.localDateTime(v)
	case structure.OffsetDateTime:
		w.head(typeOffsetDateTime)
		w.localDateTime(v.Local)
		w.int32(int32(v.Offset))
	case structure.ZonedDateTime:
		w.head(typeZonedDateTime)
		w.localDateTime(v.Local)
		w.int32(int32(v.Offset))
	case structure.OffsetTime:
		w.head(typeOffsetTime)
		w.int64(int64(v.Time))
		w.int32(int32(v.Offset))
	case structure.ZoneOffset:
		w.head(typeZoneOffset)
		w.int32(int32(v))
	case structure.MonthDay:
		w.buf = append(w.buf, typeMonthDay, flagPresent, v.Month, v.Day)
	case structure.Year:
		w.head(typeYear)
		w.int32(int32(v))
	case structure.YearMonth:
		w.head(typeYearMonth)
		w.int32(v.Year)
		w.buf = append(w.buf, v.Month)
	case structure.Period:
		w.head(typePeriod)
		w.int32(v.Years)
		w.int32(v.Months)
		w.int32(v.Days)
	default:
		return false
	}
	return true
}

func (w *writer) localDate(d structure.LocalDate) {
	w.int32(d.Year)
	w.buf = append(w.buf, d.Month, d.Day)
}

func (w *writer) localDateTime(t structure.LocalDateTime) {
	w.localDate(t.Date)
	w.int64(int64(t.Time))
}

// temporal returns nil if code is not that of a date or time.
func (r *reader) temporal(code byte) any {
	switch code {
	case typeDate:
		return structure.Date(r.int64())
	case typeTimestamp:
		return structure.Timestamp(r.int64())
	case typeInstant:
		d := r.duration()
		r.within(d.Seconds, minInstantSecond, maxInstantSecond, "an Instant's second")
		return structure.Instant(d)
	case typeDuration:
		return r.duration()
	case typeLocalDate:
		return r.localDate()
	case typeLocalTime:
		return r.localTime()
	case typeLocalDateTime:
		return r.localDateTime()
	case typeOffsetDateTime:
		return structure.OffsetDateTime{Local: r.localDateTime(), Offset: r.offset()}
	case typeZonedDateTime:
		return structure.ZonedDateTime{Local: r.localDateTime(), Offset: r.offset()}
	case typeOffsetTime:
		return structure.OffsetTime{Time: r.localTime(), Offset: r.offset()}
	case typeZoneOffset:
		return r.offset()
	case typeMonthDay:
		const leapYear = 2000
		month := r.month()
		return structure.MonthDay{Month: month, Day: r.day(leapYear, month)}
	case typeYear:
		return structure.Year(r.year())
	case typeYearMonth:
		return structure.YearMonth{Year: r.year(), Month: r.month()}
	case typePeriod:
		return structure.Period{Years: r.int32(), Months: r.int32(), Days: r.int32()}
	}
	return nil
}

// duration carries nanoseconds outside [0, 1e9) into the seconds, as Java does:
// drivers write a negative duration with both parts negative.
func (r *reader) duration() structure.Duration {
	seconds, nanos := r.int64(), r.int32()
	carry := int64(nanos / 1e9)
	if nanos %= 1e9; nanos < 0 {
		carry, nanos = carry-1, nanos+1e9
	}
	if sum := seconds + carry; (sum > seconds) != (carry > 0) {
		r.fail("a Duration is out of range")
	}
	return structure.Duration{Seconds: seconds + carry, Nanos: nanos}
}

func (r *reader) year() int32 {
	return int32(r.within(int64(r.int32()), -maxYear, maxYear, "a year"))
}

func (r *reader) month() uint8 { return uint8(r.within(int64(r.byte()), 1, 12, "a month")) }

func (r *reader) day(year int32, month uint8) uint8 {
	last := time.Date(int(year), time.Month(month)+1, 0, 0, 0, 0, 0, time.UTC).Day()
	return uint8(r.within(int64(r.byte()), 1, int64(last), "a day of the month"))
}

func (r *reader) localDate() structure.LocalDate {
	year, month := r.year(), r.month()
	return structure.LocalDate{Year: year, Month: month, Day: r.day(year, month)}
}

func (r *reader) localTime() structure.LocalTime {
	return structure.LocalTime(r.within(r.int64(), 0, int64(24*time.Hour)-1, "a nanosecond of the day"))
}

func (r *reader) localDateTime() structure.LocalDateTime {
	return structure.LocalDateTime{Date: r.localDate(), Time: r.localTime()}
}

func (r *reader) offset() structure.ZoneOffset {
	return structure.ZoneOffset(r.within(int64(r.int32()), -maxOffset, maxOffset, "a zone offset in seconds"))
}
