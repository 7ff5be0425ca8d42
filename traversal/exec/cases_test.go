package exec_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/traversal/exec"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// A file in testdata holds queries with the reference server's answers:
//
//	# A comment.
//	graph> g.addV('a')        starts a new graph; an indented line continues the last
//	graph> @people.graph      the same, from a file
//	gremlin> g.V().label()    a query, whose writes are rolled back before the next
//	then> g.V().count()       a query that sees the writes of the one before
//	==>a                      a result, in its place
//	~~>a                      a result, in any order
//	!!>text                   the query fails with a message that holds the text
type queryCase struct {
	line     int
	setup    string
	query    string
	follows  bool
	want     []string
	anyOrder bool
	failure  string
}

func readCases(t *testing.T, path string) []*queryCase {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var cases []*queryCase
	var setup string
	open := &setup
	for i, line := range strings.Split(string(text), "\n") {
		prefix, rest, _ := strings.Cut(line, ">")
		switch {
		case line == "" || line[0] == '#':
		case line[0] == ' ':
			*open += "\n" + line
		case prefix == "graph":
			setup, open = strings.TrimSpace(rest), &setup
		case prefix == "gremlin" || prefix == "then":
			cases = append(cases, &queryCase{line: i + 1, setup: setup, query: strings.TrimSpace(rest), follows: prefix == "then"})
			open = &cases[len(cases)-1].query
		case prefix == "==" || prefix == "~~":
			last := cases[len(cases)-1]
			last.want, last.anyOrder = append(last.want, rest), prefix == "~~"
		case prefix == "!!":
			cases[len(cases)-1].failure = rest
		default:
			t.Fatalf("%s:%d: cannot read %q", path, i+1, line)
		}
	}
	return cases
}

// modes are the ways of running a query that must all give the same answer.
var modes = []struct {
	name    string
	options plan.Options
	env     exec.Env
}{
	{name: "default"},
	{name: "no rules", options: plan.Options{NoRules: true}},
	{name: "batches of one", env: exec.Env{MaxBatch: 1}},
	{name: "batches of three", env: exec.Env{MaxBatch: 3, MemoryBudget: 1 << 24}},
}

func TestCases(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.test")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no test files: %v", err)
	}
	eachBackend(t, func(t *testing.T, f *fixture) {
		for _, path := range paths {
			t.Run(filepath.Base(path), func(t *testing.T) { runCases(t, f, path) })
		}
	})
}

func runCases(t *testing.T, f *fixture, path string) {
	cases := readCases(t, path)
	for len(cases) > 0 {
		n := 1
		for n < len(cases) && cases[n].follows {
			n++
		}
		f.fill(t, cases[0].setup)
		for _, mode := range modes {
			env := mode.env
			env.Tx = f.begin()
			for _, c := range cases[:n] {
				got, err := evaluate(t.Context(), c.query, mode.options, &env)
				want := slices.Clone(c.want)
				if c.anyOrder {
					slices.Sort(got)
					slices.Sort(want)
				}
				switch {
				case c.failure != "" && (err == nil || !strings.Contains(err.Error(), c.failure)):
					t.Errorf("%s:%d (%s): %s\n got %q, error %v\nwant an error with %q", path, c.line, mode.name, c.query, got, err, c.failure)
				case c.failure == "" && (err != nil || !slices.Equal(got, want)):
					t.Errorf("%s:%d (%s): %s\n got %q, error %v\nwant %q", path, c.line, mode.name, c.query, got, err, want)
				}
			}
			env.Tx.Rollback()
		}
		cases = cases[n:]
	}
}
