package structure

import "time"

const nanosPerSecond = int64(time.Second)

// Date is a java.util.Date: milliseconds since the epoch.
type Date int64

// Timestamp is a java.sql.Timestamp: milliseconds since the epoch.
type Timestamp int64

// Instant is a point in time. Nanos is in [0, 1e9).
type Instant struct {
	Seconds int64
	Nanos   int32
}

// Duration is an amount of time. Nanos is in [0, 1e9), also when Seconds is negative.
type Duration struct {
	Seconds int64
	Nanos   int32
}

// LocalDate is a day of the proleptic Gregorian calendar.
type LocalDate struct {
	Year       int32
	Month, Day uint8
}

// LocalTime is the nanoseconds since midnight.
type LocalTime int64

// LocalDateTime is a date and a time of day, with no zone.
type LocalDateTime struct {
	Date LocalDate
	Time LocalTime
}

// ZoneOffset is the seconds by which a zone is ahead of UTC.
type ZoneOffset int32

// OffsetDateTime is Gremlin's date: a local time and its offset from UTC.
type OffsetDateTime struct {
	Local  LocalDateTime
	Offset ZoneOffset
}

// ZonedDateTime is a java.time.ZonedDateTime as the wire carries it: with an
// offset in place of the zone's name.
type ZonedDateTime struct {
	Local  LocalDateTime
	Offset ZoneOffset
}

// OffsetTime is a time of day and its offset from UTC.
type OffsetTime struct {
	Time   LocalTime
	Offset ZoneOffset
}

// MonthDay is a day of the year, such as the third of December.
type MonthDay struct{ Month, Day uint8 }

// Year is a year of the proleptic Gregorian calendar.
type Year int32

// YearMonth is a month of one year.
type YearMonth struct {
	Year  int32
	Month uint8
}

// Period is an amount of calendar time.
type Period struct{ Years, Months, Days int32 }

// DateTimeOf returns t's wall clock and offset.
func DateTimeOf(t time.Time) OffsetDateTime {
	year, month, day := t.Date()
	hour, minute, second := t.Clock()
	_, offset := t.Zone()
	return OffsetDateTime{
		Local: LocalDateTime{
			Date: LocalDate{Year: int32(year), Month: uint8(month), Day: uint8(day)},
			Time: LocalTime(int64(hour*3600+minute*60+second)*nanosPerSecond + int64(t.Nanosecond())),
		},
		Offset: ZoneOffset(offset),
	}
}

// Instant returns the point in time that d names.
func (d OffsetDateTime) Instant() Instant {
	date := d.Local.Date
	midnight := time.Date(int(date.Year), time.Month(date.Month), int(date.Day), 0, 0, 0, 0, time.UTC)
	return Instant{
		Seconds: midnight.Unix() + int64(d.Local.Time)/nanosPerSecond - int64(d.Offset),
		Nanos:   int32(int64(d.Local.Time) % nanosPerSecond),
	}
}

// Time returns d in a fixed zone of its offset.
func (d OffsetDateTime) Time() time.Time {
	t := d.Instant().Time()
	if d.Offset == 0 {
		return t
	}
	return t.In(time.FixedZone("", int(d.Offset)))
}

// Time returns i in UTC.
func (i Instant) Time() time.Time { return time.Unix(i.Seconds, int64(i.Nanos)).UTC() }
