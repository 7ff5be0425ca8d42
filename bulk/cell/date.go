package cell

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"
)

const (
	dayFirst   = "dmy"
	monthFirst = "mdy"
)

var (
	errNotDate = errors.New("is not a date: write it as 2024-01-31 or 2024-01-31T12:30:00Z")

	clockForm = regexp.MustCompile(`(?:^|[\st])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*([ap]m)?\s*(?:z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?(?:\s|$)`)
	ordinal   = regexp.MustCompile(`(\d)(?:st|nd|rd|th)\b`)
)

// date reads a moment. One without a zone is in UTC.
func (p *Parser) date(text string) (time.Time, error) {
	layout := time.RFC3339Nano
	if len(text) == len(time.DateOnly) {
		layout = time.DateOnly
	}
	if moment, err := time.Parse(layout, text); err == nil {
		return moment, nil
	}
	if isPlain(strings.Replace(text, ",", ".", 1)) && !strings.HasSuffix(text, ".") {
		return p.numericDate(strings.Replace(text, ",", ".", 1))
	}
	text = strings.ToLower(width.Narrow.String(text))
	var clock time.Duration
	if m := clockForm.FindStringSubmatch(text); m != nil {
		var ok bool
		if clock, ok = sinceMidnightUTC(m); !ok {
			return time.Time{}, errNotDate
		}
		text = strings.Replace(text, m[0], " ", 1)
	}
	day, err := p.calendarDay(text)
	return day.Add(clock), err
}

func sinceMidnightUTC(m []string) (time.Duration, bool) {
	number := func(i int) int {
		n, _ := strconv.Atoi(m[i]) // An absent part is zero.
		return n
	}
	hour, minute, second := number(1), number(2), number(3)
	if half := m[5]; half != "" {
		if hour < 1 || hour > 12 {
			return 0, false
		}
		if hour %= 12; half == "pm" {
			hour += 12
		}
	}
	nanos := time.Duration(number(4) * int(math.Pow10(9-len(m[4]))))
	offset := 60*number(7) + number(8)
	if m[6] == "-" {
		offset = -offset
	}
	valid := hour < 24 && minute < 60 && second < 60 && number(7) <= 18 && number(8) < 60
	return time.Duration(3600*hour+60*(minute-offset)+second)*time.Second + nanos, valid
}

func (p *Parser) numericDate(text string) (time.Time, error) {
	n, err := strconv.ParseFloat(text, 64)
	var millis float64
	latest := float64(time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC).UnixMilli())
	switch p.dates {
	case "excel":
		// Day 60 is a 29 February 1900 that never was; the days before it are off by one.
		if n < 60 {
			n++
		}
		millis = float64(time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC).UnixMilli()) + math.Round(n*86400)*1000
	case "unix":
		millis = n * 1000
	case "unix-ms":
		millis = n
	default:
		if day, err := time.Parse("20060102", text); err == nil {
			return day, nil
		}
		return time.Time{}, errors.New("is a number, not a date: say what it counts with --dates excel, --dates unix or --dates unix-ms")
	}
	if err != nil || math.Abs(millis) >= latest {
		return time.Time{}, fmt.Errorf("is out of range for --dates %s", p.dates)
	}
	return time.UnixMilli(int64(math.Round(millis))), nil
}

// calendarDay reads a date that has no time of day.
func (p *Parser) calendarDay(text string) (time.Time, error) {
	var numbers []string
	month := 0
	isSeparator := func(r rune) bool { return strings.ContainsRune(" \u00a0,./-年月日", r) }
	for _, word := range strings.FieldsFunc(ordinal.ReplaceAllString(text, "$1"), isSeparator) {
		switch named := monthNamed(word); {
		case isDigits(word) && len(word) <= 4:
			numbers = append(numbers, word)
		case named != 0 && month == 0:
			month = named
		case !isWeekday(word):
			return time.Time{}, errNotDate
		}
	}
	if month == 0 && len(numbers) != 3 || month != 0 && len(numbers) != 2 {
		return time.Time{}, errNotDate
	}
	n := make([]int, len(numbers))
	for i, number := range numbers {
		n[i], _ = strconv.Atoi(number)
	}
	last := len(n) - 1
	switch {
	case len(numbers[0]) == 4 && month != 0:
		return validDay(n[0], month, n[1])
	case len(numbers[0]) == 4:
		return validDay(n[0], n[1], n[2])
	case len(numbers[last]) != 4:
		return time.Time{}, errors.New("does not say its century: write the year in four digits")
	case month != 0:
		return validDay(n[1], month, n[0])
	}
	return p.orderedDay(n[0], n[1], n[2], strings.Contains(text, "."))
}

// orderedDay reads a date whose first two numbers are its day and its month, in some order.
func (p *Parser) orderedDay(first, second, year int, dotted bool) (time.Time, error) {
	order := p.dates
	known := order == dayFirst || order == monthFirst
	switch {
	case first == second:
		return validDay(year, first, first)
	case first > 12:
		order = dayFirst
	case second > 12:
		order = monthFirst
	case known:
	case dotted && !p.learning:
		order = dayFirst
	default:
		return time.Time{}, errors.New("could have the day or the month first: say which with --dates dmy or --dates mdy")
	}
	if order == dayFirst {
		first, second = second, first
	}
	day, err := validDay(year, first, second)
	switch {
	case err != nil:
	case known && order != p.dates:
		err = fmt.Errorf("does not fit the order %s, which --dates or the file's other dates give", p.dates)
	case p.dates == "":
		p.dates = order
	}
	return day, err
}

func validDay(year, month, day int) (time.Time, error) {
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if int(t.Month()) != month || t.Day() != day {
		return time.Time{}, errors.New("is not a day of the calendar")
	}
	return t, nil
}

// monthNamed returns the number of the month whose English name word is or abbreviates, or 0.
func monthNamed(word string) int {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(word, month.String()) {
			return int(month)
		}
	}
	return 0
}

func isWeekday(word string) bool {
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(word, day.String()) {
			return true
		}
	}
	return false
}

func abbreviates(word, name string) bool {
	return len(word) >= 3 && strings.HasPrefix(strings.ToLower(name), word)
}
