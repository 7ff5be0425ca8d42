package faults

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// tripCounter finds the longest chain of calls in which each starts after the
// one before has ended. Calls that could overlap do not always, and background
// calls come between, so a count can be too high but never too low.
type tripCounter struct {
	mu      sync.Mutex
	longest int
	round   int
}

func (c *tripCounter) intercept(_ context.Context, call *client.Call, send func() error) error {
	// Nobody waits for a write to the log that has only a status in it.
	if len(call.Ops) == 1 && len(call.Ops[0].Put) == 1 && string(call.Ops[0].Put[0].Qualifier) == "status" {
		return send()
	}
	c.mu.Lock()
	place, round := c.longest+1, c.round
	c.mu.Unlock()
	err := send()
	c.mu.Lock()
	defer c.mu.Unlock()
	if round == c.round {
		c.longest = max(c.longest, place)
	}
	return err
}

func (c *tripCounter) reset() (longest int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	longest, c.longest, c.round = c.longest, 0, c.round+1
	return longest
}

// writes are the rows of the table of round trips. Each is given two vertices with an edge between them.
var writes = map[string]func(ctx context.Context, tx *graph.Tx, a, b, edge structure.Key) error{
	"Add a vertex": func(ctx context.Context, tx *graph.Tx, _, _, _ structure.Key) error {
		_, err := tx.AddVertex(ctx, nil, "v", nil)
		return err
	},
	"Add an edge": func(ctx context.Context, tx *graph.Tx, a, b, _ structure.Key) error {
		_, err := tx.AddEdge(ctx, nil, "e", a, b, nil)
		return err
	},
	"Add 100 edges": func(ctx context.Context, tx *graph.Tx, a, b, _ structure.Key) (err error) {
		for i := 0; i < 100 && err == nil; i++ {
			_, err = tx.AddEdge(ctx, nil, "e", a, b, nil)
		}
		return err
	},
	"Set a property of a vertex": func(ctx context.Context, tx *graph.Tx, a, _, _ structure.Key) error {
		_, err := tx.SetVertexProperty(ctx, a, graph.NewProperty{Key: "k", Value: "v"})
		return err
	},
	"Set a property of an edge": func(ctx context.Context, tx *graph.Tx, _, _, edge structure.Key) error {
		return tx.SetEdgeProperty(ctx, edge, "k", "v")
	},
	"Drop an edge": func(ctx context.Context, tx *graph.Tx, _, _, edge structure.Key) error {
		return tx.DropEdges(ctx, []structure.Key{edge})
	},
	"Drop a vertex with its edges": func(ctx context.Context, tx *graph.Tx, a, _, _ structure.Key) error {
		return tx.DropVertices(ctx, []structure.Key{a})
	},
	"Load 100 edges with `--assume-new`": func(ctx context.Context, tx *graph.Tx, a, b, _ structure.Key) (err error) {
		tx.AssumeNew(true)
		for i := 0; i < 100 && err == nil; i++ {
			_, err = tx.AddEdge(ctx, fmt.Sprint(a, "/", i), "e", a, b, nil)
		}
		return err
	},
}

// documentedTrips returns a write's row of the table in docs/transactions.md.
func documentedTrips(t *testing.T, write string) (trips [3]int) {
	page, err := os.ReadFile(filepath.Join(harness.Root(), "docs", "transactions.md"))
	must(t, err)
	_, row, _ := strings.Cut(string(page), "\n| "+write+" |")
	if _, err := fmt.Sscanf(row, " %d | %d | %d |", &trips[0], &trips[1], &trips[2]); err != nil {
		t.Fatalf("docs/transactions.md has no round trips for %q: %v", write, err)
	}
	return trips
}

func TestRoundTripsAreAsDocumented(t *testing.T) {
	t.Parallel()
	ctx, counter := t.Context(), &tripCounter{}
	config, err := hbase.ParseURL(newLocation(t, hbaseURL(t)))
	must(t, err)
	rival, err := hbase.Open(ctx, config)
	must(t, err)
	defer rival.Close()
	config.Client.Intercept = counter.intercept
	store, err := hbase.Open(ctx, config)
	must(t, err)
	defer store.Close()
	g, err := graph.Open(ctx, store, "g", graph.Options{})
	must(t, err)
	defer g.Close()

	for column, company := range []string{"alone", "beside a reader", "beside a writer"} {
		if column > 0 {
			storagetest.Open(t, rival, "g")
		}
		if column > 1 {
			must(t, storagetest.Open(t, rival, "g").Commit(ctx, &storage.Commit{}))
		}
		for name, write := range writes {
			want, fewest := documentedTrips(t, name)[column], 100
			for try := 0; try < 5 || try < 300 && fewest > want; try++ {
				tx := g.Begin(graph.TxOptions{})
				a, err := tx.AddVertex(ctx, nil, "v", nil)
				must(t, err)
				b, err := tx.AddVertex(ctx, nil, "v", nil)
				must(t, err)
				edge, err := tx.AddEdge(ctx, nil, "e", a.ID.Key, b.ID.Key, nil)
				must(t, err)
				must(t, tx.Commit(ctx))
				// This read waits until that commit has been applied.
				must(t, g.Begin(graph.TxOptions{NoCache: true}).Edges(ctx, []structure.Key{edge.ID.Key}, make([]*structure.Edge, 1)))
				must(t, write(ctx, tx, a.ID.Key, b.ID.Key, edge.ID.Key))
				counter.reset()
				must(t, tx.Commit(ctx))
				fewest = min(fewest, counter.reset())
			}
			if fewest != want {
				t.Errorf("%s, %s: %d round trips, and the docs say %d", name, company, fewest, want)
			}
		}
	}
}
