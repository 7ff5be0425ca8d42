package graphson

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/hgraphd/hgraphd/structure"
)

// clock reads the ISO 8601 forms that java.time writes. Package time cannot:
// their years have up to nine digits, and their seconds are optional.
type clock struct {
	rest string
	bad  bool
}

// iso makes a reader of a whole text from a method of clock.
func iso[T any](read func(*clock) T) func(string) (any, error) {
	return func(text string) (any, error) {
		c := clock{rest: text}
		v := read(&c)
		if c.bad || c.rest != "" {
			return nil, notISO(text)
		}
		return v, nil
	}
}

func notISO(text string) error { return fmt.Errorf("%.100q is not a valid one in ISO 8601 form", text) }

func (c *clock) accept(prefix string) (found bool) {
	c.rest, found = strings.CutPrefix(c.rest, prefix)
	return found
}

func (c *clock) expect(prefix string) {
	if !c.accept(prefix) {
		c.bad = true
	}
}

// digits reads one digit or more, up to most.
func (c *clock) digits(most int) (n, count int) {
	for ; count < most && count < len(c.rest) && isDigit(c.rest[count]); count++ {
		n = 10*n + int(c.rest[count]-'0')
	}
	c.rest = c.rest[count:]
	c.bad = c.bad || count == 0
	return n, count
}

func (c *clock) twoDigits(low, high int) int {
	n, count := c.digits(2)
	c.bad = c.bad || count != 2 || n < low || n > high
	return n
}

func (c *clock) sign() int {
	if c.accept("-") {
		return -1
	}
	c.accept("+")
	return 1
}

func (c *clock) year() structure.Year {
	sign := c.sign()
	n, _ := c.digits(9)
	return structure.Year(sign * n)
}

func (c *clock) yearMonth() structure.YearMonth {
	year := c.year()
	c.expect("-")
	return structure.YearMonth{Year: int32(year), Month: uint8(c.twoDigits(1, 12))}
}

func (c *clock) day(year int32, month uint8) uint8 {
	c.expect("-")
	return uint8(c.twoDigits(1, time.Date(int(year), time.Month(month)+1, 0, 0, 0, 0, 0, time.UTC).Day()))
}

func (c *clock) date() structure.LocalDate {
	ym := c.yearMonth()
	return structure.LocalDate{Year: ym.Year, Month: ym.Month, Day: c.day(ym.Year, ym.Month)}
}

func (c *clock) monthDay() structure.MonthDay {
	const leapYear = 2000
	c.expect("--")
	month := uint8(c.twoDigits(1, 12))
	return structure.MonthDay{Month: month, Day: c.day(leapYear, month)}
}

func (c *clock) time() structure.LocalTime {
	t := time.Duration(c.twoDigits(0, 23)) * time.Hour
	c.expect(":")
	t += time.Duration(c.twoDigits(0, 59)) * time.Minute
	if c.accept(":") {
		t += time.Duration(c.twoDigits(0, 59)) * time.Second
		if c.accept(".") {
			nanos, count := c.digits(9)
			for ; count < 9; count++ {
				nanos *= 10
			}
			t += time.Duration(nanos)
		}
	}
	return structure.LocalTime(t)
}

func (c *clock) dateTime() structure.LocalDateTime {
	date := c.date()
	c.expect("T")
	return structure.LocalDateTime{Date: date, Time: c.time()}
}

func (c *clock) offset() structure.ZoneOffset {
	if c.accept("Z") {
		return 0
	}
	c.bad = c.bad || c.rest == "" || isDigit(c.rest[0])
	sign := c.sign()
	seconds := 3600 * c.twoDigits(0, 18)
	for unit := 60; unit > 0 && c.accept(":"); unit /= 60 {
		seconds += unit * c.twoDigits(0, 59)
	}
	c.bad = c.bad || seconds > 18*3600
	return structure.ZoneOffset(sign * seconds)
}

func (c *clock) offsetTime() structure.OffsetTime {
	return structure.OffsetTime{Time: c.time(), Offset: c.offset()}
}

func (c *clock) offsetDateTime() structure.OffsetDateTime {
	return structure.OffsetDateTime{Local: c.dateTime(), Offset: c.offset()}
}

// zonedDateTime drops the name of the zone, as GraphBinary does.
func (c *clock) zonedDateTime() structure.ZonedDateTime {
	t := c.offsetDateTime()
	if strings.HasPrefix(c.rest, "[") && strings.HasSuffix(c.rest, "]") {
		c.rest = ""
	}
	return structure.ZonedDateTime(t)
}

func (c *clock) instant() structure.Instant { return c.offsetDateTime().Instant() }

var (
	durationPattern = regexp.MustCompile(`^([-+]?)P(?:([-+]?\d{1,19})D)?(?:T(?:([-+]?\d{1,19})H)?(?:([-+]?\d{1,19})M)?(?:([-+]?\d{1,19})(?:[.,](\d{0,9}))?S)?)?$`)
	periodPattern   = regexp.MustCompile(`^([-+]?)P(?:([-+]?\d{1,10})Y)?(?:([-+]?\d{1,10})M)?(?:([-+]?\d{1,10})W)?(?:([-+]?\d{1,10})D)?$`)
)

func readDuration(text string) (any, error) {
	m := durationPattern.FindStringSubmatch(text)
	if m == nil || m[2]+m[3]+m[4]+m[5] == "" {
		return nil, notISO(text)
	}
	total := new(big.Int)
	add := func(digits string, unit time.Duration) {
		if n, ok := new(big.Int).SetString(digits, 10); ok {
			total.Add(total, n.Mul(n, big.NewInt(int64(unit))))
		}
	}
	add(m[2], 24*time.Hour)
	add(m[3], time.Hour)
	add(m[4], time.Minute)
	add(m[5]+(m[6] + "000000000")[:9], time.Nanosecond)
	if m[1] == "-" {
		total.Neg(total)
	}
	seconds, nanos := total.DivMod(total, big.NewInt(1e9), new(big.Int))
	if !seconds.IsInt64() {
		return nil, notISO(text)
	}
	return structure.Duration{Seconds: seconds.Int64(), Nanos: int32(nanos.Int64())}, nil
}

func readPeriod(text string) (any, error) {
	m := periodPattern.FindStringSubmatch(text)
	if m == nil || m[2]+m[3]+m[4]+m[5] == "" {
		return nil, notISO(text)
	}
	part := func(i int) int64 {
		n, _ := strconv.ParseInt(m[i], 10, 64) // an absent part is zero
		if m[1] == "-" {
			return -n
		}
		return n
	}
	years, months, days := part(2), part(3), 7*part(4)+part(5)
	p := structure.Period{Years: int32(years), Months: int32(months), Days: int32(days)}
	if int64(p.Years) != years || int64(p.Months) != months || int64(p.Days) != days {
		return nil, notISO(text)
	}
	return p, nil
}
