package function

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

var dateSteps = map[string]builder{
	"asDate":   withoutArguments(asDate),
	"dateAdd":  buildDateAdd,
	"dateDiff": buildDateDiff,
}

var secondsPerUnit = map[string]int64{"second": 1, "minute": 60, "hour": 3600, "day": 86400}

// maxYear is the last year of java.time.
const maxYear = 999_999_999

func fromMillis(ms int64) structure.OffsetDateTime {
	return structure.DateTimeOf(time.UnixMilli(ms).UTC())
}

// dateOf accepts Gremlin's date and the java.util.Date of older drivers.
func dateOf(v any) (structure.OffsetDateTime, bool) {
	switch v := v.(type) {
	case structure.Date:
		return fromMillis(int64(v)), true
	case structure.Timestamp:
		return fromMillis(int64(v)), true
	}
	d, ok := v.(structure.OffsetDateTime)
	return d, ok
}

func asDate(v any) (any, error) {
	if d, ok := dateOf(v); ok {
		return d, nil
	}
	if ms, ok := structure.Integer(v); ok {
		return fromMillis(ms), nil
	}
	switch v := v.(type) {
	case string:
		if d, err := ParseDate(v); err == nil {
			return d, nil
		}
	case *big.Int:
		if v.IsInt64() {
			return fromMillis(v.Int64()), nil
		}
	default:
		return nil, refuse("Can't parse %s as OffsetDateTime.", structure.ClassName(v))
	}
	return nil, refuse("Can't parse %v as OffsetDateTime.", v)
}

func buildDateAdd(op string, args []any) (*Step, error) {
	const want = "a DT and an Integer"
	if len(args) != 2 {
		return nil, wrongArguments(op, want, args)
	}
	unit, isUnit := tokenOf(args[0], "DT")
	count, isCount := structure.Integer(args[1])
	if !isUnit || !isCount || count != int64(int32(count)) {
		return nil, wrongArguments(op, want, args)
	}
	seconds := count * secondsPerUnit[unit]
	return mapping(func(v any) (any, error) {
		d, ok := dateOf(v)
		if !ok {
			return nil, refuse("dateAdd() accept only OffsetDateTime or Date (deprecated).")
		}
		wallClock := structure.OffsetDateTime{Local: d.Local}.Instant()
		wallClock.Seconds += seconds
		d.Local = structure.DateTimeOf(wallClock.Time()).Local
		if year := d.Local.Date.Year; year > maxYear || year < -maxYear {
			return nil, fmt.Errorf("dateAdd() would give the year %d, which is out of range", year)
		}
		return d, nil
	}), nil
}

func buildDateDiff(op string, args []any) (*Step, error) {
	if len(args) == 1 {
		_, isDate := dateOf(args[0])
		if _, isTraversal := args[0].(*bytecode.Bytecode); isDate || isTraversal || args[0] == nil {
			return withOperand(args[0], dateDiff), nil
		}
	}
	return nil, wrongArguments(op, "a date or a traversal", args)
}

func dateDiff(v, operand any) (any, error) {
	const complaint = "DateDiff can only take OffsetDateTime or Date (deprecated) as argument, encountered %s"
	to, ok := dateOf(v)
	if !ok {
		return nil, refuse(complaint, classOf(v))
	}
	if operand == nil {
		return epochMillis(to)
	}
	from, ok := dateOf(operand)
	if !ok {
		return nil, refuse(complaint, classOf(operand))
	}
	a, b := to.Instant(), from.Instant()
	seconds, nanos := a.Seconds-b.Seconds, int64(a.Nanos-b.Nanos)
	switch { // give both parts one sign, so that the result is cut toward zero
	case seconds > 0 && nanos < 0:
		seconds, nanos = seconds-1, nanos+int64(time.Second)
	case seconds < 0 && nanos > 0:
		seconds, nanos = seconds+1, nanos-int64(time.Second)
	}
	return toMillis(seconds, nanos)
}

func epochMillis(d structure.OffsetDateTime) (any, error) {
	instant := d.Instant()
	return toMillis(instant.Seconds, int64(instant.Nanos))
}

func toMillis(seconds, nanos int64) (any, error) {
	if seconds > math.MaxInt64/1000 || seconds < math.MinInt64/1000 {
		return nil, errors.New("long overflow")
	}
	return structure.Add(seconds*1000, nanos/int64(time.Millisecond))
}

var (
	yearMonthPattern = regexp.MustCompile(`^(-?\d{1,9})-(\d{1,2})$`)
	dateTimePattern  = regexp.MustCompile(`(?i)^(-?\d{4}|[+-]\d{5,9})-(\d\d)-(\d\d)` +
		`(?:T(\d\d):(\d\d)(?::(\d\d)(?:\.(\d{0,9}))?)?(?:Z|([+-])(\d\d:\d\d(?::\d\d)?|\d{4}(?:\d\d)?))?)?$`)
)

// ParseDate reads what datetime() and asDate() accept: an ISO 8601 month, day,
// or day and time with an optional offset. Without an offset it is in UTC. As in
// Java, a day past the end of its month is the last, and 24:00 is the next midnight.
func ParseDate(s string) (structure.OffsetDateTime, error) {
	invalid := func() (structure.OffsetDateTime, error) {
		return structure.OffsetDateTime{}, refuse("Text '%s' could not be parsed as a date such as 2024-03-01T12:30:00Z", s)
	}
	fields := dateTimePattern.FindStringSubmatch(s)
	if fields == nil {
		if fields = yearMonthPattern.FindStringSubmatch(s); fields == nil {
			return invalid()
		}
		fields = append(fields, "1", "", "", "", "", "", "")
	}
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // a part that is left out is zero
		return n
	}
	year, month, day := number(fields[1]), time.Month(number(fields[2])), number(fields[3])
	hour, minute, second := number(fields[4]), number(fields[5]), number(fields[6])
	nanos := number((fields[7] + "000000000")[:9])
	zone := strings.ReplaceAll(fields[9], ":", "") + "000000"
	offset := number(zone[:2])*3600 + number(zone[2:4])*60 + number(zone[4:6])
	if month < 1 || month > 12 || day < 1 || day > 31 || minute > 59 || second > 59 ||
		hour > 24 || (hour == 24 && minute+second+nanos > 0) || zone[2] > '5' || zone[4] > '5' || offset > 18*3600 {
		return invalid()
	}
	day = min(day, time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day())
	d := structure.DateTimeOf(time.Date(year, month, day, hour, minute, second, nanos, time.UTC))
	if d.Offset = structure.ZoneOffset(offset); fields[8] == "-" {
		d.Offset = -d.Offset
	}
	return d, nil
}
