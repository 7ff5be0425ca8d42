package console

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/structure"
)

func printed(t *testing.T, p Printer, failure error, results ...any) string {
	t.Helper()
	var out strings.Builder
	p.Out = &out
	err := p.print(func(each func(any) error) error {
		for _, v := range results {
			if err := each(v); err != nil {
				return err
			}
		}
		return failure
	})
	if !errors.Is(err, failure) {
		t.Fatal(err)
	}
	return out.String()
}

func TestFormats(t *testing.T) {
	rows := []any{
		structure.MapOf("name", []any{"東京"}, "n", int32(-7)),
		structure.MapOf("name", "=1+2", "@more", "a,\"b\"\n"),
	}
	vertex := &structure.Vertex{ID: structure.LongID(1), Label: "a", Properties: []*structure.VertexProperty{
		{Key: "id", Value: "x"}, {Key: "k", Value: int32(1)}, {Key: "k", Value: int32(2)},
	}}
	for _, c := range []struct {
		format  Format
		results []any
		want    string
	}{
		{Console, []any{nil, vertex}, "==>null\n==>v[1]\n"},
		{JSON, nil, "[]\n"},
		{JSON, rows, "[\n{\"name\":[\"東京\"],\"n\":-7},\n{\"name\":\"=1+2\",\"@more\":\"a,\\\"b\\\"\\n\"}\n]\n"},
		{CSV, nil, ""},
		{CSV, rows, "name,n,'@more\n東京,-7,\n'=1+2,,\"a,\"\"b\"\"\n\"\n"},
		{CSV, []any{vertex}, "id,label,id,k\n1,a,x,\"[1, 2]\"\n"},
		{CSV, []any{structure.MapOf("a", int64(1)), structure.MapOf("b", int64(2))}, "key,value\na,1\nb,2\n"},
		{CSV, []any{[]any{"a", "b"}, "-c"}, "0,1,value\na,b,\n,,'-c\n"},
		{Table, nil, "(0 rows)\n"},
		{Table, rows, "name | n  | @more\n-----+----+--------\n東京 | -7 |\n=1+2 |    | a,\"b\"\\n\n(2 rows)\n"},
	} {
		if got := printed(t, Printer{Format: c.format}, nil, c.results...); got != c.want {
			t.Errorf("%s:\n%s\nwant:\n%s", c.format, got, c.want)
		}
	}
}

func TestTextCannotDriveATerminal(t *testing.T) {
	for _, format := range Formats() {
		if got := printed(t, Printer{Format: Format(format), Terminal: true}, nil, "\x1b[2Jx"); strings.Contains(got, "\x1b") {
			t.Errorf("%s printed %q", format, got)
		}
	}
}

func TestFailedOutputDoesNotLookWhole(t *testing.T) {
	for format, want := range map[Format]string{JSON: "[\n1", CSV: "", Table: ""} {
		if got := printed(t, Printer{Format: format}, io.ErrUnexpectedEOF, int32(1)); got != want {
			t.Errorf("%s printed %q, want %q", format, got, want)
		}
	}
}

func TestStatementsOfAPipe(t *testing.T) {
	text := "// note\n:format csv\ng.V()\n\n  .out()\nx = [1,\n2]\ng.E().\ncount()\ng.V("
	lines := make(chan line, 20)
	for l := range strings.SplitSeq(text, "\n") {
		lines <- line{text: l}
	}
	lines <- line{err: io.EOF}
	var got []string
	for next := new(Prompt).statements(lines); ; {
		statement, err := next(t.Context())
		if err != nil {
			break
		}
		got = append(got, statement)
	}
	if want := []string{":format csv", "g.V()\n\n  .out()", "x = [1,\n2]", "g.E().\ncount()", "g.V("}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestCompletion(t *testing.T) {
	for text, want := range map[string]string{
		"g.withSi":          "withSideEffect(",
		"g.V('é').hasN":     "hasNext( hasNot(",
		"g.V().by(des":      "desc",
		"g.V().where(simpl": "simplePath(",
		"g.V().has('ou":     "",
		":format t":         "table",
	} {
		if _, got, _ := complete(text, len([]rune(text))); strings.Join(got, " ") != want {
			t.Errorf("%s completes to %v, want %s", text, got, want)
		}
	}
}

func TestHistoryKeepsMeaning(t *testing.T) {
	for text, want := range map[string][]string{
		"g.V().\n  out()":     {"g.V().out()"},
		"g.V(). // a.\nout()": {"g.V(). // a.", "out()"},
		" ":                   {},
	} {
		if got := historyEntries(text); !slices.Equal(got, want) {
			t.Errorf("%q is kept as %q", text, got)
		}
	}
}
