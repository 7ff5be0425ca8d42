// Package cell reads and writes typed values as the text of a table's cell or
// an XML element, in the spellings that people and spreadsheets use.
//
// A spelling with one meaning is accepted. One with two, such as 1,234 or
// 01/02/2024, is settled by the rest of the file or by an option, or else
// refused. Start with [Parser].
package cell

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/structure/graphson"
)

// Type is the declared type of a column.
type Type uint8

// The types. Those after Date are hgraphd's additions to Gremlin CSV.
const (
	String Type = iota
	Bool
	Byte
	Short
	Int
	Long
	Float
	Double
	// Date is a moment, kept as an OffsetDateTime in UTC.
	Date
	BigInteger
	BigDecimal
	UUID
	// Text is a string that loses one leading apostrophe, with which it was
	// kept from becoming a spreadsheet's formula.
	Text
	// GraphSON is any value, as typed GraphSON 3.
	GraphSON

	typeCount
)

func (t Type) String() string {
	return [typeCount]string{
		"String", "Bool", "Byte", "Short", "Int", "Long", "Float", "Double", "Date",
		"BigInteger", "BigDecimal", "UUID", "Text", "GraphSON",
	}[t]
}

// LookupType finds a type by its name, in any letter case.
func LookupType(name string) (Type, error) {
	var names []string
	for t := range typeCount {
		if strings.EqualFold(name, t.String()) {
			return t, nil
		}
		names = append(names, t.String())
	}
	aliases := map[string]Type{"boolean": Bool, "integer": Int, "datetime": Date, "bigint": BigInteger, "decimal": BigDecimal}
	if t, ok := aliases[strings.ToLower(name)]; ok {
		return t, nil
	}
	return 0, fmt.Errorf("unknown type %s: the types are %s", record.Quote(name), strings.Join(names, ", "))
}

// Options settle the spellings that a file may leave open. Empty means that the file decides.
type Options struct {
	// Decimal is "point" or "comma".
	Decimal string
	// Dates is "dmy" or "mdy" for dates such as 01/02/2024, or "excel", "unix"
	// or "unix-ms" for dates that are numbers.
	Dates string
}

// Check reports an option that has no meaning.
func (o Options) Check() error {
	switch o.Decimal {
	case "", "point", "comma":
	default:
		return fmt.Errorf("--decimal must be point or comma, not %q", o.Decimal)
	}
	switch o.Dates {
	case "", dayFirst, monthFirst, "excel", "unix", "unix-ms":
		return nil
	}
	return fmt.Errorf("--dates must be dmy, mdy, excel, unix or unix-ms, not %q", o.Dates)
}

// Parser reads the cells of one file, and holds the file to one decimal mark
// and one order of day and month: the first that it shows.
type Parser struct {
	// Continental says that the file comes from where 1.234 may mean 1234, as
	// one with semicolons between its fields does.
	Continental bool

	mark     byte
	dates    string
	learning bool
}

// NewParser returns a parser for one file.
func NewParser(opts Options) *Parser {
	return &Parser{mark: map[string]byte{"point": '.', "comma": ','}[opts.Decimal], dates: opts.Dates}
}

// Learn looks at a cell ahead of its turn, for what it shows of the file's conventions.
func (p *Parser) Learn(t Type, text string) {
	if t == String || t == Text || t == GraphSON {
		return
	}
	p.learning = true
	_, _ = p.Parse(t, text) // A fault is reported when the cell's turn comes.
	p.learning = false
}

// Parse returns the value of a cell. The value does not share memory with text.
func (p *Parser) Parse(t Type, text string) (any, error) {
	switch t {
	case String:
		return strings.Clone(text), nil
	case Text:
		return strings.Clone(Unguard(text)), nil
	case GraphSON:
		return graphson.Decoder{MaxBulk: int64(len(text))}.Decode([]byte(text))
	}
	v, err := p.parseTrimmed(t, strings.TrimSpace(text))
	if err != nil {
		return nil, fmt.Errorf("%s %w", record.Quote(text), err)
	}
	return v, nil
}

// parseTrimmed returns errors that read on from the quoted text.
func (p *Parser) parseTrimmed(t Type, text string) (any, error) {
	switch t {
	case Bool:
		switch strings.ToLower(text) {
		case "true", "t", "yes", "y", "1":
			return true, nil
		case "false", "f", "no", "n", "0":
			return false, nil
		}
		return nil, errors.New("is not true or false")
	case Date:
		moment, err := p.date(text)
		return structure.DateTimeOf(moment.UTC()), err
	case UUID:
		if id, ok := structure.ParseUUID(text); ok {
			return id, nil
		}
		return nil, errors.New("is not a UUID")
	case Float, Double:
		return p.floating(t, text)
	case BigDecimal:
		return p.decimal(text, false)
	}
	return p.integer(t, text)
}

// Format returns the type and the text that [Parser.Parse] reads back as v.
// A string comes as String; the caller decides whether to [Guard] it.
func Format(v any) (Type, string, error) {
	switch v := v.(type) {
	case string:
		return String, v, nil
	case bool:
		return Bool, strconv.FormatBool(v), nil
	case int8:
		return Byte, strconv.Itoa(int(v)), nil
	case int16:
		return Short, strconv.Itoa(int(v)), nil
	case int32:
		return Int, strconv.Itoa(int(v)), nil
	case int64:
		return Long, strconv.FormatInt(v, 10), nil
	case float32:
		return Float, formatFloat(float64(v), 32), nil
	case float64:
		return Double, formatFloat(v, 64), nil
	case *big.Int:
		return BigInteger, v.String(), nil
	case *apd.Decimal:
		return BigDecimal, v.String(), nil
	case structure.UUID:
		return UUID, v.String(), nil
	case structure.OffsetDateTime:
		if year := v.Local.Date.Year; v.Offset == 0 && year >= 0 && year <= 9999 {
			return Date, v.Time().Format(time.RFC3339Nano), nil
		}
	}
	text, err := FormatGraphSON(v)
	return GraphSON, text, err
}

// FormatGraphSON returns the text of v in a [GraphSON] column.
func FormatGraphSON(v any) (string, error) {
	text, err := graphson.Encoder{}.Append(nil, v)
	return string(text), err
}

func formatFloat(f float64, bits int) string {
	switch size := math.Abs(f); {
	case math.IsInf(f, 1):
		return "Infinity"
	case math.IsInf(f, -1):
		return "-Infinity"
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return strconv.FormatFloat(f, 'E', -1, bits)
	}
	return strconv.FormatFloat(f, 'f', -1, bits)
}

// IsFormula reports whether a spreadsheet could run text as a formula.
func IsFormula(text string) bool {
	trimmed := strings.TrimLeft(text, " \t\r\n")
	first, _ := utf8.DecodeRuneInString(trimmed)
	return strings.ContainsRune("=+-@＝＋－＠", first) || strings.IndexAny(text, "\t\r") == 0
}

// Guard returns text as a [Text] column holds it.
func Guard(text string) string {
	if IsFormula(text) || strings.HasPrefix(text, "'") {
		return "'" + text
	}
	return text
}

// Unguard undoes [Guard].
func Unguard(text string) string { return strings.TrimPrefix(text, "'") }
