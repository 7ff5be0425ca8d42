package faults

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// repeatCommit makes a commit twice. The second must fail on its conditions, or do no harm.
func repeatCommit(_ context.Context, call *storagetest.Call, proceed func() error) error {
	err := proceed()
	if call.Op == storagetest.OpCommit {
		_ = proceed()
	}
	return err
}

// TestFaultAtEveryStorageCall strikes above the back end, at each call that a
// transaction makes. storage/hbase does the same below it.
func TestFaultAtEveryStorageCall(t *testing.T) {
	t.Parallel()
	harness.Backends(t, func(t *testing.T, storageURL string) {
		ctx := t.Context()
		store, err := backend.Open(ctx, newLocation(t, storageURL), backend.Options{})
		must(t, err)
		defer store.Close()
		faulty := storagetest.NewFaulty(store)
		g, err := graph.Open(ctx, faulty, "g", graph.Options{})
		must(t, err)
		defer g.Close()
		_, err = g.CreateIndex(ctx, index.Definition{Element: index.Vertex, Label: "v", Keys: []string{"name"}, Unique: true}, true)
		must(t, err)

		for name, fault := range map[string]storagetest.Fault{"failed": storagetest.Fail, "unanswered": storagetest.LoseReply, "repeated": repeatCommit} {
			for n := 0; ; n++ {
				var struck atomic.Bool
				trial := fmt.Sprint(name, n)
				replaceVertex(t, g, trial, func() {
					faulty.Inject(storagetest.At(n, func(ctx context.Context, call *storagetest.Call, proceed func() error) error {
						struck.Store(true)
						return fault(ctx, call, proceed)
					}))
				}, func() { faulty.Inject(nil) })
				if !struck.Load() {
					if n < 3 {
						t.Errorf("the transaction made only %d calls", n)
					}
					break
				}
			}
		}
		_, err = g.Check(ctx, false, func(p graph.Problem) { t.Errorf("check: %s", p.Detail) })
		must(t, err)
	})
}

// replaceVertex drops a vertex that has an edge, and gives its unique name and
// an edge with a new label to a new vertex. That happens between arm and disarm.
func replaceVertex(t *testing.T, g *graph.Graph, trial string, arm, disarm func()) {
	ctx, tx := t.Context(), g.Begin(graph.TxOptions{})
	keys := []structure.Key{{S: trial + "old"}, {S: trial + "new"}, {S: trial + "end"}}
	attach := func(key structure.Key, label string) error {
		_, err := tx.AddVertex(ctx, key.S, "v", []graph.NewProperty{{Key: "name", Value: trial}})
		if err == nil {
			_, err = tx.AddEdge(ctx, nil, label, key, keys[2], nil)
		}
		return err
	}
	_, err := tx.AddVertex(ctx, keys[2].S, "v", nil)
	must(t, errors.Join(err, attach(keys[0], "e"), tx.Commit(ctx)))

	arm()
	if err = tx.DropVertices(ctx, keys[:1]); err == nil {
		if err = attach(keys[1], trial); err == nil {
			err = tx.Commit(ctx)
		}
	}
	disarm()
	told := refused
	if err == nil {
		told = acknowledged
	} else if errors.Is(err, storage.ErrUnknownOutcome) {
		told = unknown
	}

	for _, noCache := range []bool{true, false} {
		found := make([]*structure.Vertex, len(keys))
		must(t, g.Begin(graph.TxOptions{NoCache: noCache}).Vertices(ctx, keys, found))
		if replaced := found[1] != nil; replaced == (found[0] != nil) || !told.allows(replaced) {
			t.Errorf("%s: the transaction returned %v, and the old and the new vertex are %v and %v", trial, err, found[0], found[1])
		}
	}
}
