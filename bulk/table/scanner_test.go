package table

import (
	"bufio"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func scanAll(t interface{ Fatal(...any) }, s *scanner) (rows []row) {
	for {
		r, err := s.next()
		if err != nil {
			t.Fatal(err)
		} else if r == nil {
			return rows
		}
		kept := *r
		kept.fields = append([]field(nil), r.fields...)
		rows = append(rows, kept)
	}
}

// The chunks of a file may end anywhere: inside a quote, or between CR and LF.
func TestRowsDoNotDependOnChunks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringOf(rapid.SampledFrom([]rune("a\",; \t\r\né"))).Draw(t, "text")
		d := dialect{delimiter: rapid.SampledFrom([]byte(",\t ")).Draw(t, "delimiter")}
		cut := rapid.IntRange(0, len(text)).Draw(t, "cut")
		chunked := newScanner(d, strings.NewReader(text[cut:]))
		chunked.text = text[:cut]
		if got, want := scanAll(t, chunked), scanAll(t, scanText(d, text)); !reflect.DeepEqual(got, want) {
			t.Fatalf("in chunks: %+v\nwhole: %+v", got, want)
		}
	})
}

func TestWrittenRowsReadBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		texts := rapid.SliceOfN(rapid.StringOf(rapid.SampledFrom([]rune("a\",; \t\r\n"))), 2, 5).Draw(t, "fields")
		delimiter := rapid.SampledFrom([]byte(",\t")).Draw(t, "delimiter")
		var fields []field
		for _, text := range texts {
			fields = append(fields, field{text: text})
		}
		var file strings.Builder
		out := bufio.NewWriter(&file)
		if err := writeRow(out, fields, delimiter); err != nil || out.Flush() != nil {
			t.Fatal(err)
		}
		var got []string
		for _, r := range scanAll(t, scanText(dialect{delimiter: delimiter}, file.String())) {
			for _, f := range r.fields {
				got = append(got, f.text)
			}
		}
		if !reflect.DeepEqual(got, texts) {
			t.Fatalf("%q reads as %q", file.String(), got)
		}
	})
}

func TestHeadingsReadBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		key := rapid.StringOfN(rapid.SampledFrom([]rune("a:\\=-@ \t\n＝é\u00a0")), 1, 5, -1).Draw(t, "key")
		heading := (&column{key: key, typed: true}).format()
		if c, err := new(Options).parseColumn(heading); err != nil || c.key != key {
			t.Fatalf("the heading %q gives the key %q, %v", heading, c.key, err)
		}
	})
}
