package cell

import (
	"math"
	"math/big"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hgraphd/hgraphd/structure"
)

func day(text string) any {
	moment, err := time.Parse("2006-01-02 15:04:05.999", text)
	if err != nil {
		moment, _ = time.Parse(time.DateOnly, text)
	}
	return structure.DateTimeOf(moment)
}

// refused is an expected error, by words of its message.
type refused string

func check(t *testing.T, p *Parser, typ Type, text string, want any) {
	t.Helper()
	got, err := p.Parse(typ, text)
	if words, ok := want.(refused); ok {
		if err == nil || !strings.Contains(err.Error(), string(words)) {
			t.Errorf("%s %q = %v, %v; want an error with %q", typ, text, got, err, words)
		}
	} else if err != nil || !structure.Same(got, want) {
		t.Errorf("%s %q = %#v, %v; want %#v", typ, text, got, err, want)
	}
}

func TestSpellings(t *testing.T) {
	for typ, cases := range map[Type]map[string]any{
		Bool:  {"TRUE": true, "False": false, "yes": true, "0": false, "maybe": refused("true or false")},
		Byte:  {"-128": int8(-128), "128": refused("out of range")},
		Short: {"+32767": int16(32767), "32768": refused("out of range")},
		Int: {
			"29.0": int32(29), "29,00": int32(29), "12,390": int32(12390), "1.234.567": int32(1234567), "1\u00a0234": int32(1234),
			"12,34,567": int32(1234567), "1'234": int32(1234), "１２": int32(12), "−5": int32(-5), "(5)": int32(-5), "5-": int32(-5),
			"1e3": int32(1000), " 7 ": int32(7), "007": int32(7),
			"2.5": refused("whole"), "12.390": refused("whole"), "1,2,3": refused("not a number"), "1 2": refused("not a number"),
			"0x10": refused("not a number"), "1_000": refused("not a number"), "(-5)": refused("not a number"), "2147483648": refused("out of range"),
		},
		Long:       {"9223372036854775807": int64(math.MaxInt64), "9223372036854775808": refused("out of range"), "1.23457E+11": refused("lost digits")},
		BigInteger: {"18446744073709551616": new(big.Int).Lsh(big.NewInt(1), 64), "1e999999999": refused("out of range")},
		Float:      {"0.1": float32(0.1), "1e39": refused("out of range")},
		Double: {
			"33,5": 33.5, "0,125": 0.125, "1234,567": 1234.567, "1.234": 1.234, "1,234.5": 1234.5, "1.234,5": 1234.5, "1\u202f234,5": 1234.5,
			"3.35e+01": 33.5, "3,35E1": 33.5, ".5": 0.5, "5.": 5.0, "NaN": math.NaN(), "-Infinity": math.Inf(-1),
			"1,234": refused("--decimal"), "n/a": refused("not a number"), "#DIV/0!": refused("not a number"), "5%": refused("not a number"),
			"1.2.3": refused("not a number"), "1e999": refused("out of range"), "-": refused("not a number"), "0x1p4": refused("not a number"),
		},
		Date: {
			"2024-01-31": day("2024-01-31"), "2024-01-31T12:30": day("2024-01-31 12:30:00"), "2024-01-31T12:30:05": day("2024-01-31 12:30:05"),
			"2024-01-31T12:30:05.25Z": day("2024-01-31 12:30:05.25"), "2024-01-31T12:30:05+02:00": day("2024-01-31 10:30:05"),
			"2024-01-31T12:30:05-0130": day("2024-01-31 14:00:05"), "2024-01-31 12:30:05 UTC": day("2024-01-31 12:30:05"),
			"2024/1/31": day("2024-01-31"), "20240131": day("2024-01-31"), "31/01/2024": day("2024-01-31"), "1/31/2024 12:05 AM": day("2024-01-31 00:05:00"),
			"01.02.2024": day("2024-02-01"), "3/3/2024": day("2024-03-03"), "31 Jan 2024": day("2024-01-31"), "January 31st, 2024": day("2024-01-31"),
			"31-JAN-2024": day("2024-01-31"), "Wed Jan 31 13:00:00 UTC 2024": day("2024-01-31 13:00:00"), "2024年1月31日": day("2024-01-31"),
			"01/02/2024": refused("--dates dmy"), "45322": refused("--dates excel"), "31/01/24": refused("century"), "2023-02-29": refused("calendar"),
			"2024-01-31 25:00": refused("not a date"), "2024-01-31 12:00 EST": refused("not a date"), "soon": refused("not a date"),
		},
		Text:     {"'=1+1": "=1+1", "''a": "'a", "a": "a"},
		GraphSON: {`{"@type":"gx:Char","@value":"x"}`: structure.Char('x'), `{`: refused("text ends")},
	} {
		for text, want := range cases {
			check(t, NewParser(Options{}), typ, text, want)
		}
	}
}

func TestOptionsSettleWhatIsOpen(t *testing.T) {
	check(t, NewParser(Options{Decimal: "comma"}), Double, "1,234", 1.234)
	check(t, NewParser(Options{Decimal: "comma"}), Double, "1.234", 1234.0)
	check(t, NewParser(Options{Decimal: "comma"}), Double, "1.5", refused("decimal mark"))
	check(t, NewParser(Options{Decimal: "point"}), Double, "1,234", 1234.0)
	check(t, &Parser{Continental: true}, Double, "1.234", refused("--decimal"))
	check(t, NewParser(Options{Dates: "dmy"}), Date, "01/02/2024", day("2024-02-01"))
	check(t, NewParser(Options{Dates: "mdy"}), Date, "01.02.2024", day("2024-01-02"))
	check(t, NewParser(Options{Dates: "mdy"}), Date, "13/02/2024", refused("order mdy"))
	check(t, NewParser(Options{Dates: "excel"}), Date, "45322.5", day("2024-01-31 12:00:00"))
	check(t, NewParser(Options{Dates: "excel"}), Date, "1", day("1900-01-01"))
	check(t, NewParser(Options{Dates: "unix"}), Date, "1706659200", day("2024-01-31"))
	check(t, NewParser(Options{Dates: "unix"}), Date, "1706659200000", refused("out of range"))
	check(t, NewParser(Options{Dates: "unix-ms"}), Date, "1706659200000", day("2024-01-31"))
}

func TestAFileKeepsToItsConventions(t *testing.T) {
	p := NewParser(Options{})
	for _, text := range []string{"1.234", "33,5"} {
		p.Learn(Double, text)
	}
	p.Learn(Date, "1/31/2024")
	check(t, p, Double, "1.234", 1234.0)
	check(t, p, Date, "01/02/2024", day("2024-01-02"))
	check(t, p, Date, "31/01/2024", refused("order mdy"))

	p = NewParser(Options{})
	check(t, p, Double, "1.234", 1.234)
	check(t, p, Double, "33,5", refused("decimal mark"))
}

func TestFormatReadsBack(t *testing.T) {
	values := rapid.OneOf(
		rapid.Float64().AsAny(), rapid.Float32().AsAny(), rapid.Int8().AsAny(), rapid.Int64().AsAny(), rapid.Bool().AsAny(),
		rapid.SliceOf(rapid.Byte()).AsAny(),
		rapid.Map(rapid.Int64(), func(n int64) any { return structure.DateTimeOf(time.Unix(0, n).UTC()) }),
		rapid.Map(rapid.Int64(), func(n int64) any { return structure.NewDecimal(big.NewInt(n), int32(n%40)) }),
	)
	rapid.Check(t, func(t *rapid.T) {
		v := values.Draw(t, "value")
		typ, text, err := Format(v)
		if err != nil {
			t.Fatal(err)
		}
		if back, err := NewParser(Options{}).Parse(typ, text); err != nil || !structure.Same(back, v) {
			t.Fatalf("%#v is the %s %q, which reads as %#v, %v", v, typ, text, back, err)
		}
	})
}
