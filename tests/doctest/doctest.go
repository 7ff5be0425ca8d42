// Package doctest runs the examples in a page of the manual against a server.
//
// Examples stand in fenced blocks of the language "gremlin", as transcripts:
//
//	gremlin> g.V().has('code','AUS').
//	           values('city')
//	==>Austin
//	gremlin> g.addV().property(id, 1)
//	error: Vertex with id already exists: 1
//
// An indented line continues the script, result or error above it. Results are
// written as Java's toString() has them, and "..." in a result or an error
// stands for any text. The examples of a page run in order in one session, so
// they share variables. Each commits by itself if the session's client sends the
// argument manageTransaction.
package doctest

import (
	"context"
	"os"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/structure"
)

// Evaluator runs scripts. A client with a session is one.
type Evaluator interface {
	Eval(ctx context.Context, script string, bindings map[string]any, each func(v any) error) error
}

// Run fails the test for each example in the file that prints other than it says.
func Run(t *testing.T, file string, session Evaluator) {
	t.Helper()
	page, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	examples, err := parse(string(page))
	if err != nil {
		t.Fatalf("%s: %v", file, err)
	}
	if len(examples) == 0 {
		t.Fatalf("%s has no examples", file)
	}
	for _, e := range examples {
		var printed []string
		err := session.Eval(t.Context(), e.script, nil, func(v any) error {
			printed = append(printed, resultPrefix+structure.Format(v))
			return nil
		})
		if err != nil {
			printed = append(printed, errorPrefix+err.Error())
		}
		if !e.matches(printed) {
			t.Errorf("%s:%d: %s\nprinted:\n%s\nthe page says:\n%s", file, e.line, e.script, strings.Join(printed, "\n"), strings.Join(e.want, "\n"))
		}
	}
}
