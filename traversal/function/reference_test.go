package function_test

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/doctest"
	"github.com/hgraphd/hgraphd/traversal"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// TestAnswersOfTheReference runs the transcripts in testdata, whose answers are
// those of Gremlin Server 3.8.1. To check them against such a server instead, set
// $TEST_FUNCTIONS_ON to its WebSocket URL.
func TestAnswersOfTheReference(t *testing.T) {
	files, err := filepath.Glob("testdata/*.md")
	if err != nil || len(files) == 0 {
		t.Fatalf("no transcripts: %v", err)
	}
	subject := open(t)
	for _, file := range files {
		doctest.Run(t, file, withTypes{subject})
	}
}

func open(t *testing.T) doctest.Evaluator {
	if url := os.Getenv("TEST_FUNCTIONS_ON"); url != "" {
		c, err := client.Dial(t.Context(), url, client.Options{Args: structure.MapOf("language", "gremlin-lang")})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = c.Close() })
		return c
	}
	store, err := backend.Open(t.Context(), "memory:", backend.Options{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	g, err := graph.Open(t.Context(), store, "g", graph.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = g.Close() })
	engine := traversal.New([]*graph.Graph{g}, traversal.Options{})
	t.Cleanup(engine.Close)
	return local{engine}
}

type local struct{ engine *traversal.Engine }

func (l local) Eval(ctx context.Context, script string, _ map[string]any, each func(any) error) error {
	return l.engine.Run(ctx, &traversal.Request{Script: script, Language: "gremlin-lang"}, func(batch []bytecode.Traverser) error {
		for _, t := range batch {
			for range t.Bulk {
				if err := each(t.Value); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// withTypes gives all the results of a script as one text that shows their types.
type withTypes struct{ doctest.Evaluator }

func (w withTypes) Eval(ctx context.Context, script string, _ map[string]any, each func(any) error) error {
	var results []any
	err := w.Evaluator.Eval(ctx, script, nil, func(v any) error {
		results = append(results, v)
		return nil
	})
	if err != nil {
		return err
	}
	return each(strings.Join(showAll(results), ", "))
}

func showAll(values []any) []string {
	shown := make([]string, len(values))
	for i, v := range values {
		shown[i] = show(v)
	}
	return shown
}

// show sorts sets and maps, whose order Gremlin leaves open.
func show(v any) string {
	sorted := func(texts []string) string { return strings.Join(slices.Sorted(slices.Values(texts)), ", ") }
	switch v := v.(type) {
	case string:
		return strconv.Quote(v)
	case []any:
		return "[" + strings.Join(showAll(v), ", ") + "]"
	case *structure.Set:
		return "{" + sorted(showAll(v.Items())) + "}"
	case *structure.Map:
		var entries []string
		for key, value := range v.All() {
			entries = append(entries, show(key)+": "+show(value))
		}
		return "[" + sorted(entries) + "]"
	}
	suffixes := map[string]string{"Byte": "b", "Short": "s", "Long": "L", "BigInteger": "n", "Float": "f", "Double": "d", "BigDecimal": "m"}
	return structure.Format(v) + suffixes[structure.TypeName(v)]
}
