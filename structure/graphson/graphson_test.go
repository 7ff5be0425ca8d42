package graphson_test

import (
	"encoding/json"
	"errors"
	"math"
	"math/big"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/structure/graphson"
)

// The forms of all types are compared with the reference server's in package protocol.

func TestDecode(t *testing.T) {
	for text, want := range map[string]any{
		` [1, 2147483648, -0.5e1, true, null] `:                       []any{int32(1), int64(1 << 31), -5.0, true, nil},
		`18446744073709551616`:                                        new(big.Int).Lsh(big.NewInt(1), 64),
		`"\u00e9\ud83d\ude00\ud83d\/\n"`:                              "é😀\ufffd/\n",
		`{"@value":7,"@type":"g:Int64"}`:                              int64(7),
		`{"@type":"g:Int64","@value":"9007199254740993"}`:             int64(9007199254740993),
		`{"@type":"g:Int32","@value":3.0}`:                            int32(3),
		`{"@type":"g:Int32","@value":null}`:                           nil,
		`{"@type":"g:Double","@value":"-Infinity"}`:                   math.Inf(-1),
		`{"@type":"g:Double","@value":2}`:                             2.0,
		`{"@type":"g:Direction","@value":"from"}`:                     structure.DirectionOut,
		`{"@type":"x","@value":1,"b":2}`:                              structure.MapOf("@type", "x", "@value", int32(1), "b", int32(2)),
		`{"@type":"x"}`:                                               structure.MapOf("@type", "x"),
		`{"@type":"gx:Duration","@value":"-P1DT-0.25S"}`:              structure.Duration{Seconds: -86400, Nanos: 25e7},
		`{"@type":"gx:Period","@value":"P2W1D"}`:                      structure.Period{Days: 15},
		`{"@type":"gx:LocalDate","@value":"-0044-03-15"}`:             structure.LocalDate{Year: -44, Month: 3, Day: 15},
		`{"@type":"gx:Instant","@value":"1970-01-01T01:00:01+01:00"}`: structure.Instant{Seconds: 1},
	} {
		if got, err := (graphson.Decoder{}).Decode([]byte(text)); err != nil || !structure.Same(got, want) {
			t.Errorf("%s: got %#v, %v; want %#v", text, got, err, want)
		}
	}
}

func TestDecodeNamesTheFault(t *testing.T) {
	for text, want := range map[string]string{
		``:                                  "at byte 0: expected a value, but the text ends",
		`[1 2]`:                             "at byte 3: expected ',' or ']', but found '2'",
		`{"a":1,}`:                          "at byte 7: expected a string",
		`01`:                                "expected the end",
		`"a`:                                "no closing quote",
		`"\x"`:                              "unknown escape",
		"\"\xff\"":                          "not UTF-8",
		`[[[[[1]]]]]`:                       "nested more than 4 deep",
		strings.Repeat("9", 200_000):        "more than 100000 digits",
		`[{"@type":"g:Foo","@value":1}]`:    "at byte 1: bad g:Foo: there is no such type",
		`{"@type":"g:T","@value":"x"}`:      `no constant "x"`,
		`{"@type":"gx:Byte","@value":128}`:  "not a whole number in its range",
		`{"@type":"g:Int64","@value":1.5}`:  "not a whole number",
		`{"@type":"g:Map","@value":[1]}`:    "last key has no value",
		`{"@type":"g:Vertex","@value":[1]}`: "must be an object",
		`{"@type":"g:BulkSet","@value":["a",11]}`:           "more than 10 items",
		`{"@type":"gx:BigDecimal","@value":1e999999999}`:    "in its range",
		`{"@type":"gx:LocalDate","@value":"2023-02-29"}`:    "ISO 8601",
		`{"@type":"gx:InetAddress","@value":"example.org"}`: "not an IP address",
	} {
		_, err := graphson.Decoder{MaxDepth: 4, MaxBulk: 10}.Decode([]byte(text))
		var fault *graphson.Error
		if !errors.As(err, &fault) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50s: got %v, want an error with %q", text, err, want)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.String().Draw(t, "text")
		encoded := graphson.AppendString(nil, want)
		var standard string
		if err := json.Unmarshal(encoded, &standard); err != nil || standard != want {
			t.Fatalf("encoding/json reads %s as %q, %v", encoded, standard, err)
		}
		if got, err := (graphson.Decoder{}).Decode(encoded); err != nil || got != want {
			t.Fatalf("%s reads back as %q, %v", encoded, got, err)
		}
	})
}

func TestFloatsAreWrittenAsJavaDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, v := range []any{rapid.Float64().Draw(t, "double"), rapid.Float32().Draw(t, "float")} {
			if got, _ := (graphson.Encoder{Untyped: true}).Append(nil, v); string(got) != structure.Format(v) {
				t.Fatalf("got %s, want %s", got, structure.Format(v))
			}
		}
	})
}

func TestEncodeRefusesEndlessNesting(t *testing.T) {
	var v any
	for range 20_000 {
		v = []any{v}
	}
	if _, err := (graphson.Encoder{}).Append(nil, v); err == nil {
		t.Error("got no error")
	}
}
