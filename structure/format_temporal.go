package structure

import (
	"fmt"
	"strings"
	"time"
)

// String returns the form "Thu Jan 01 00:00:00 UTC 1970".
func (d Date) String() string {
	return time.UnixMilli(int64(d)).UTC().Format("Mon Jan 02 15:04:05 MST 2006")
}

// String returns the form "1970-01-01 00:00:00.0", in UTC.
func (t Timestamp) String() string {
	text := time.UnixMilli(int64(t)).UTC().Format("2006-01-02 15:04:05.000")
	return strings.TrimSuffix(strings.TrimSuffix(text, "0"), "0")
}

// String returns the ISO 8601 form, in UTC.
func (i Instant) String() string {
	local := DateTimeOf(i.Time()).Local
	return local.Date.String() + "T" + local.Time.withSeconds() + "Z"
}

// String returns the ISO 8601 form, such as PT8H6M12.345S.
func (d Duration) String() string {
	if d == (Duration{}) {
		return "PT0S"
	}
	sign, seconds, nanos := "", uint64(d.Seconds), int64(d.Nanos)
	if d.Seconds < 0 {
		if sign, seconds = "-", -seconds; nanos > 0 {
			seconds, nanos = seconds-1, nanosPerSecond-nanos
		}
	}
	text := "PT"
	if hours := seconds / 3600; hours > 0 {
		text += fmt.Sprintf("%s%dH", sign, hours)
	}
	if minutes := seconds / 60 % 60; minutes > 0 {
		text += fmt.Sprintf("%s%dM", sign, minutes)
	}
	if nanos > 0 {
		text += strings.TrimRight(fmt.Sprintf("%s%d.%09d", sign, seconds%60, nanos), "0") + "S"
	} else if seconds%60 > 0 {
		text += fmt.Sprintf("%s%dS", sign, seconds%60)
	}
	return text
}

func paddedYear(year int32) string {
	if year < 0 {
		return fmt.Sprintf("%05d", year)
	}
	return fmt.Sprintf("%04d", year)
}

// String returns the ISO 8601 form.
func (d LocalDate) String() string {
	text := fmt.Sprintf("%s-%02d-%02d", paddedYear(d.Year), d.Month, d.Day)
	if d.Year > 9999 {
		return "+" + text
	}
	return text
}

// String returns the shortest ISO 8601 form that Java would: without seconds if they are zero.
func (t LocalTime) String() string { return strings.TrimSuffix(t.withSeconds(), ":00") }

func (t LocalTime) withSeconds() string {
	seconds, nanos := int64(t)/nanosPerSecond, int64(t)%nanosPerSecond
	text := fmt.Sprintf("%02d:%02d:%02d.%09d", seconds/3600, seconds/60%60, seconds%60, nanos)
	for strings.HasSuffix(text, "000") {
		text = text[:len(text)-3]
	}
	return strings.TrimSuffix(text, ".")
}

// String returns the ISO 8601 form.
func (d LocalDateTime) String() string { return d.Date.String() + "T" + d.Time.String() }

// String returns Z, or a form such as +01:00.
func (o ZoneOffset) String() string {
	sign, seconds := "+", int64(o)
	switch {
	case o == 0:
		return "Z"
	case o < 0:
		sign, seconds = "-", -seconds
	}
	return sign + LocalTime(seconds*nanosPerSecond).String()
}

// String returns the ISO 8601 form.
func (d OffsetDateTime) String() string { return d.Local.String() + d.Offset.String() }

// String returns the ISO 8601 form.
func (d ZonedDateTime) String() string { return OffsetDateTime(d).String() }

// String returns the ISO 8601 form.
func (t OffsetTime) String() string { return t.Time.String() + t.Offset.String() }

// String returns the form --12-03.
func (d MonthDay) String() string { return fmt.Sprintf("--%02d-%02d", d.Month, d.Day) }

// String returns the form 2007-12.
func (m YearMonth) String() string { return fmt.Sprintf("%s-%02d", paddedYear(m.Year), m.Month) }

// String returns the ISO 8601 form, such as P1Y2M3D.
func (p Period) String() string {
	if p == (Period{}) {
		return "P0D"
	}
	text := "P"
	for i, n := range [...]int32{p.Years, p.Months, p.Days} {
		if n != 0 {
			text += fmt.Sprintf("%d%c", n, "YMD"[i])
		}
	}
	return text
}
