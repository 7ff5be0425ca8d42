package script

import (
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/function"
)

// timeClasses returns the part of java.time that makes values. The clock is UTC.
func timeClasses() map[string]classInfo {
	instant := func(t time.Time) any { return structure.DateTimeOf(t).Instant() }
	all := map[string]classInfo{
		"LocalDate":      timeClass("2006-01-02", func(t time.Time) any { return structure.DateTimeOf(t).Local.Date }),
		"LocalTime":      timeClass("15:04:05", func(t time.Time) any { return structure.DateTimeOf(t).Local.Time }),
		"LocalDateTime":  timeClass("2006-01-02T15:04:05", func(t time.Time) any { return structure.DateTimeOf(t).Local }),
		"OffsetDateTime": timeClass(time.RFC3339, func(t time.Time) any { return structure.DateTimeOf(t) }),
		"ZonedDateTime":  timeClass(time.RFC3339, func(t time.Time) any { return structure.ZonedDateTime(structure.DateTimeOf(t)) }),
		"Instant":        timeClass(time.RFC3339, instant),
		"Duration": {java: "java.time.Duration", methods: methods[class]{
			"parse":  {"String", parseDuration},
			"ofDays": durationOf(24 * time.Hour), "ofHours": durationOf(time.Hour), "ofMinutes": durationOf(time.Minute),
			"ofSeconds": durationOf(time.Second), "ofMillis": durationOf(time.Millisecond), "ofNanos": durationOf(1),
		}},
		"System": {methods: methods[class]{"currentTimeMillis": getter(func(class) any { return time.Now().UnixMilli() })}},
	}
	all["Instant"].methods["ofEpochMilli"] = method[class]{"Integer", func(_ *machine, _ class, args []any) (any, error) {
		return instant(time.UnixMilli(integer(args[0])).UTC()), nil
	}}
	all["LocalDate"].methods["of"] = method[class]{"Integer Integer Integer", localDateOf}
	return all
}

func timeClass(layout string, value func(time.Time) any) classInfo {
	parse := func(_ *machine, c class, args []any) (any, error) {
		text := args[0].(string)
		for _, layout := range []string{layout, strings.Replace(layout, ":05", "", 1)} {
			if t, err := time.Parse(layout, text); err == nil {
				return value(t), nil
			}
		}
		example := time.Date(2024, 12, 31, 23, 59, 30, 0, time.UTC).Format(layout)
		return nil, faultf("%q is not a %s, such as %s", brief(text), string(c), example)
	}
	return classInfo{methods: methods[class]{
		"parse": {"String", parse},
		"now":   getter(func(class) any { return value(time.Now().UTC()) }),
	}}
}

func localDateOf(_ *machine, _ class, args []any) (any, error) {
	year, month, day := integer(args[0]), integer(args[1]), integer(args[2])
	date := structure.DateTimeOf(time.Date(int(year), time.Month(month), int(day), 0, 0, 0, 0, time.UTC)).Local.Date
	if int64(date.Year) != year || int64(date.Month) != month || int64(date.Day) != day {
		return nil, faultf("%d-%d-%d is not a date", year, month, day)
	}
	return date, nil
}

func newDate(_ *machine, _ class, args []any) (any, error) {
	if len(args) == 0 {
		return structure.Date(time.Now().UnixMilli()), nil
	}
	return structure.Date(integer(args[0])), nil
}

func dateTimeLiteral(name string, args []any) (any, error) {
	if len(args) == 0 {
		return structure.DateTimeOf(time.Now().UTC()), nil
	}
	if !accepts("String", args) {
		return nil, wrongArguments(name, "String?", args)
	}
	date, err := function.ParseDate(args[0].(string))
	if err != nil {
		return nil, fault(err.Error())
	}
	return date, nil
}

func duration(d time.Duration) structure.Duration {
	t := time.Unix(0, int64(d))
	return structure.Duration{Seconds: t.Unix(), Nanos: int32(t.Nanosecond())}
}

func durationOf(unit time.Duration) method[class] {
	return method[class]{"Integer", func(_ *machine, _ class, args []any) (any, error) {
		n := integer(args[0])
		if limit := math.MaxInt64 / int64(unit); n > limit || n < -limit {
			return nil, fault("a Duration in a script may be at most 292 years")
		}
		return duration(time.Duration(n) * unit), nil
	}}
}

var isoDuration = regexp.MustCompile(`(?i)^(-?)P(?:(\d+)D)?(?:T(\d+H)?(\d+M)?(\d+(?:\.\d+)?S)?)?$`)

func parseDuration(_ *machine, _ class, args []any) (any, error) {
	text := args[0].(string)
	bad := faultf("%q is not a Duration of under 292 years, such as P2DT3H4M5.5S", brief(text))
	parts := isoDuration.FindStringSubmatch(text)
	if parts == nil || strings.Join(parts[2:], "") == "" {
		return nil, bad
	}
	// Go's durations have no days, so the days are counted as hours 24 times.
	d, err := time.ParseDuration(parts[1] + strings.Repeat("0"+parts[2]+"h", 24) + strings.ToLower(strings.Join(parts[3:], "")))
	if err != nil {
		return nil, bad
	}
	return duration(d), nil
}
