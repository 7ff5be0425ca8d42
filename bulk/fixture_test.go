package bulk

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/pebble"
	"github.com/hgraphd/hgraphd/structure"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func newStore(t testing.TB) storage.Store {
	store := must(pebble.OpenMemory())(t)
	t.Cleanup(func() { _ = store.Close() })
	return store
}

func openGraph(t testing.TB, store storage.Store, opts graph.Options) Local {
	opts.ElementCache.Bytes, opts.RelationshipCache.Bytes = 1<<20, 1<<20
	g := must(graph.Open(t.Context(), store, "g", opts))(t)
	t.Cleanup(func() { _ = g.Close() })
	return Alone(g)
}

func newGraph(t testing.TB) Local { return openGraph(t, newStore(t), graph.Options{}) }

// files writes files, given as names and contents by turns, and returns their paths.
func files(t testing.TB, namesAndContents ...string) (paths []string) {
	dir := t.TempDir()
	for pair := range slices.Chunk(namesAndContents, 2) {
		path := filepath.Join(dir, pair[0])
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(pair[1]), 0o666); err != nil {
			t.Fatal(err)
		}
		paths = append(paths, path)
	}
	return paths
}

// loaded returns a new graph with files loaded into it.
func loaded(t testing.TB, opts LoadOptions, namesAndContents ...string) Local {
	t.Helper()
	g := newGraph(t)
	must(Load(t.Context(), g, files(t, namesAndContents...), opts))(t)
	return g
}

func typed(v any) string {
	if text, ok := v.(string); ok {
		return fmt.Sprintf("%q", text)
	}
	return structure.Format(v) + ":" + structure.TypeName(v)
}

func describePairs(pairs []structure.KeyValue) (text string) {
	for _, pair := range slices.SortedFunc(slices.Values(pairs), func(a, b structure.KeyValue) int { return strings.Compare(a.Key, b.Key) }) {
		text += fmt.Sprintf(" %s=%s", pair.Key, typed(pair.Value))
	}
	return text
}

func describeID(id structure.ID) string {
	switch {
	case id.N >= 1<<52 && id.N < 1<<53:
		return "derived"
	case id.Form == structure.FormLong:
		return id.String()
	}
	return typed(id.Value())
}

// describe returns a line for each element, with the type of each value, in an order of its own.
// It reads through a transaction, and so shares no code with a dump.
func describe(t testing.TB, g Local, propertyIDs bool) string {
	t.Helper()
	var lines []string
	err := txWalker{g.Graph.Begin(graph.TxOptions{})}.elements(t.Context(), func(r *record.Record) error {
		line := fmt.Sprintf("v %s %s", describeID(r.ID), r.Label)
		if r.Kind == record.Edge {
			line = fmt.Sprintf("e %s %s-%s->%s%s", describeID(r.ID), r.Out.Key, r.Label, r.In.Key, describePairs(r.Values))
		}
		slices.SortStableFunc(r.Properties, func(a, b graph.NewProperty) int { return strings.Compare(a.Key, b.Key) })
		for _, p := range r.Properties {
			if line += fmt.Sprintf(" %s=%s", p.Key, typed(p.Value)); propertyIDs {
				line += "#" + typed(p.ID)
			}
			if len(p.Meta) > 0 {
				line += "{" + describePairs(p.Meta)[1:] + "}"
			}
		}
		lines = append(lines, line)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	slices.SortFunc(lines, func(a, b string) int {
		if a[0] != b[0] {
			return int(b[0]) - int(a[0])
		}
		return strings.Compare(a, b)
	})
	return strings.Join(lines, "\n")
}

func wantGraph(t testing.TB, g Local, want string) {
	t.Helper()
	if got, want := describe(t, g, false), strings.TrimSpace(want); got != want {
		t.Errorf("the graph is\n%s\nwant\n%s", got, want)
	}
	wantSound(t, g)
}

func wantSound(t testing.TB, g Local) {
	t.Helper()
	must(g.Graph.Check(t.Context(), false, func(p graph.Problem) { t.Errorf("check: %v", p) }))(t)
}

func wantError(t testing.TB, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("the error is %v; want one with %q", err, word)
		}
	}
}

func wantCounts(t testing.TB, g Local, vertices, edges int64) {
	t.Helper()
	if stats := must(g.Stats(t.Context()))(t); stats.Vertices.Total != vertices || stats.Edges.Total != edges {
		t.Errorf("the graph has %d vertices and %d edges; want %d and %d", stats.Vertices.Total, stats.Edges.Total, vertices, edges)
	}
}
