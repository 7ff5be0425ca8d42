package cell

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/cockroachdb/apd/v3"
	"golang.org/x/text/width"
)

var (
	errNotNumber = errors.New("is not a number")
	errTwoMarks  = errors.New("could have a decimal mark or a thousands separator: say which with --decimal point or --decimal comma")

	numberForm = regexp.MustCompile(`^([+-]?)([0-9.,' ]*[0-9][.,]?)([eE][+-]?[0-9]{1,9})?$`)
	// grouping allows India's 12,34,567 too.
	grouping = regexp.MustCompile(`^[1-9][0-9]{0,2}(_[0-9]{2,3})*_[0-9]{3}$`)
)

// mangledAbove is where spreadsheets start to save a whole number as 1.23457E+11.
const mangledAbove = 1e11

func (p *Parser) integer(t Type, text string) (any, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || t == BigInteger {
		whole, err := p.whole(text)
		switch {
		case err != nil:
			return nil, err
		case t == BigInteger:
			return whole, nil
		case !whole.IsInt64():
			return nil, outOfRange(t)
		}
		n = whole.Int64()
	}
	switch {
	case t == Long:
		return n, nil
	case t == Int && n == int64(int32(n)):
		return int32(n), nil
	case t == Short && n == int64(int16(n)):
		return int16(n), nil
	case t == Byte && n == int64(int8(n)):
		return int8(n), nil
	}
	return nil, outOfRange(t)
}

func outOfRange(t Type) error { return fmt.Errorf("is out of range for the type %s", t) }

func (p *Parser) whole(text string) (*big.Int, error) {
	d, err := p.decimal(text, true)
	if err != nil {
		return nil, err
	}
	if size, _ := d.Float64(); d.Exponent > 0 && math.Abs(size) >= mangledAbove {
		return nil, errors.New("has lost digits, as when a spreadsheet shortens a long number: save the column as text")
	}
	var whole, fraction apd.Decimal
	if d.Modf(&whole, &fraction); !fraction.IsZero() {
		return nil, errors.New("is not a whole number")
	}
	n, _ := new(big.Int).SetString(whole.Text('f'), 10)
	return n, nil
}

func (p *Parser) decimal(text string, whole bool) (*apd.Decimal, error) {
	plain, err := p.plainNumber(text, whole)
	if err != nil {
		return nil, err
	}
	d, _, err := apd.NewFromString(plain)
	if err != nil {
		return nil, outOfRange(BigDecimal)
	}
	return d, nil
}

func (p *Parser) floating(t Type, text string) (any, error) {
	plain := text
	if p.mark != '.' || !isPlain(text) {
		var err error
		if plain, err = p.plainNumber(text, false); errors.Is(err, errNotNumber) && isSpecial(text) {
			plain = text
		} else if err != nil {
			return nil, err
		}
	}
	bits := 64
	if t == Float {
		bits = 32
	}
	f, err := strconv.ParseFloat(plain, bits)
	switch {
	case err != nil:
		return nil, outOfRange(t)
	case t == Float:
		return float32(f), nil
	}
	return f, nil
}

// isPlain reports whether text is digits with at most a minus sign and a point.
func isPlain(text string) bool {
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(text, "-"), ".")
	return whole != "" && isDigits(whole) && isDigits(fraction)
}

func isDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return true
}

func isSpecial(text string) bool {
	switch strings.ToLower(text) {
	case "nan", "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity":
		return true
	}
	return false
}

// plainNumber rewrites a number as Go spells it.
func (p *Parser) plainNumber(text string, whole bool) (string, error) {
	if text != "" && isDigits(text) {
		return text, nil
	}
	m := numberForm.FindStringSubmatch(plainSigns(text))
	if m == nil {
		return "", errNotNumber
	}
	sign, body, exponent := m[1], m[2], m[3]
	mark, err := p.markOf(body, whole)
	if err != nil {
		return "", err
	}
	digits, fraction, marked := strings.Cut(body, string(mark))
	if separator := strings.IndexAny(digits, ".,' "); separator >= 0 {
		digits = strings.ReplaceAll(digits, digits[separator:separator+1], "_")
		if !grouping.MatchString(digits) {
			return "", errNotNumber
		}
		digits = strings.ReplaceAll(digits, "_", "")
	}
	if !isDigits(fraction) {
		return "", errNotNumber
	}
	if strings.ContainsAny(body, ".,") {
		if p.mark != 0 && p.mark != mark {
			return "", fmt.Errorf("does not fit the decimal mark %q, which --decimal or the file's other numbers give", p.mark)
		}
		p.mark = mark
	}
	if marked {
		digits += "." + fraction
	}
	return sign + digits + exponent, nil
}

// plainSigns replaces the typographers' and accountants' signs, spaces and digits.
func plainSigns(text string) string {
	text = strings.Map(func(r rune) rune {
		switch {
		case r == '−' || r == '–':
			return '-'
		case r == '’':
			return '\''
		case unicode.Is(unicode.Zs, r):
			return ' '
		}
		return r
	}, width.Narrow.String(text))
	if inner, ok := strings.CutPrefix(text, "("); ok && strings.HasSuffix(inner, ")") {
		return "-" + strings.TrimSuffix(inner, ")")
	}
	if rest, ok := strings.CutSuffix(text, "-"); ok {
		return "-" + rest
	}
	return text
}

// markOf returns the decimal mark under which the digits and separators in body are a number.
func (p *Parser) markOf(body string, whole bool) (byte, error) {
	last := strings.LastIndexAny(body, ".,")
	if last < 0 {
		return '.', nil
	}
	separator := body[last]
	other := '.' + ',' - separator
	switch before, after := body[:last], body[last+1:]; {
	case strings.IndexByte(before, separator) >= 0:
		return other, nil
	case len(after) != 3 || before == "" || len(before) > 3 || before[0] == '0' || !isDigits(before):
		return separator, nil
	case p.mark != 0:
		return p.mark, nil
	case p.learning || p.Continental || separator == ',' && !whole:
		return 0, errTwoMarks
	}
	return '.', nil
}
