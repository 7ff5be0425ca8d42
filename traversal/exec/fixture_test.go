package exec_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/exec"
	"github.com/hgraphd/hgraphd/traversal/plan"
	"github.com/hgraphd/hgraphd/traversal/script"
)

// fixture is a graph on a store that counts its calls.
type fixture struct {
	store *storagetest.Counting
	graph *graph.Graph
	setup string
}

func newFixture(t testing.TB, url string) *fixture {
	t.Helper()
	store, err := backend.Open(t.Context(), url, backend.Options{})
	if err != nil {
		t.Fatal(err)
	}
	f := &fixture{store: storagetest.NewCounting(store), setup: "unknown"}
	t.Cleanup(func() {
		if err := store.Close(); err != nil {
			t.Error(err)
		}
	})
	if f.graph, err = graph.Open(t.Context(), f.store, "exec", graph.Options{}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := f.graph.Close(); err != nil {
			t.Error(err)
		}
	})
	return f
}

func eachBackend(t *testing.T, test func(*testing.T, *fixture)) {
	t.Run("embedded", func(t *testing.T) { test(t, newFixture(t, "memory:")) })
	t.Run("hbase", func(t *testing.T) {
		url := os.Getenv("TEST_HBASE_URL")
		if url == "" {
			t.Skip("the query cases on HBase need $TEST_HBASE_URL")
		}
		test(t, newFixture(t, url+"?regions=2"))
	})
}

func (f *fixture) begin() *graph.Tx { return f.graph.Begin(graph.TxOptions{}) }

// fill replaces the graph's contents by what a query, or a file of one, adds.
func (f *fixture) fill(t testing.TB, setup string) {
	t.Helper()
	if setup == f.setup {
		return
	}
	f.setup = setup
	if name, isFile := strings.CutPrefix(setup, "@"); isFile {
		text, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			t.Fatal(err)
		}
		setup = string(text)
	}
	f.write(t, "g.V().drop()")
	if setup != "" {
		f.write(t, setup)
	}
}

func (f *fixture) write(t testing.TB, query string) {
	t.Helper()
	env := &exec.Env{Tx: f.begin()}
	_, err := evaluate(t.Context(), query, plan.Options{}, env)
	if err == nil {
		err = env.Tx.Commit(t.Context())
	}
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
}

func build(query string, options plan.Options) (*plan.Plan, error) {
	code, err := script.Parse(query)
	if err != nil {
		return nil, err
	}
	return plan.Build(code, options)
}

// evaluate returns the results of a query as text, with bulks expanded.
func evaluate(ctx context.Context, query string, options plan.Options, env *exec.Env) ([]string, error) {
	p, err := build(query, options)
	if err != nil {
		return nil, err
	}
	var results []string
	err = exec.Run(ctx, p, env, func(batch []bytecode.Traverser) error {
		for _, t := range batch {
			for range t.Bulk {
				results = append(results, structure.Format(t.Value))
			}
		}
		return nil
	})
	return results, err
}
