package graph

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
)

// indexRows lists the rows of the maintained indices, in a form that does not
// depend on their ids.
func (r *rig) indexRows() (rows []string) {
	r.t.Helper()
	catalog, err := index.Load(r.ctx, r.keyspace)
	r.ok(err)
	for _, table := range []storage.Table{storage.VertexIndices, storage.EdgeIndices} {
		r.ok(storage.Each(r.ctx, r.keyspace, storage.Scan{Table: table, Ranges: []storage.Range{{}}}, func(row *storage.Row) error {
			id, home := index.Owner(table, row.Key)
			if ix := catalog.Maintained(id); ix != nil {
				hit, err := ix.Parse(row)
				rows = append(rows, fmt.Sprintf("%s %t %x=%x", ix, hit.Incoming, row.Key[home:], row.Value))
				return err
			}
			return nil
		}))
	}
	slices.Sort(rows)
	return rows
}

// addNumbered adds the vertices 0 to n-1, each with its id as "n" and an edge to the one before.
func (r *rig) addNumbered(n int) {
	r.t.Helper()
	for first := 0; first < n; first += 5000 {
		r.update(func(tx *Tx) {
			tx.AssumeNew(true)
			for id := first; id < min(first+5000, n); id++ {
				r.addVertex(tx, id, "p", "n", int64(id))
				r.addEdge(tx, id, "e", id, max(id-1, 0), "n", int64(id))
			}
		})
	}
}

func (r *rig) awaitIndices(what string, holds func(*index.Catalog) bool) {
	r.t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(20 * time.Millisecond) {
		catalog, err := index.Load(r.ctx, r.keyspace)
		if r.ok(err); holds(catalog) {
			return
		}
		if time.Now().After(deadline) {
			r.t.Fatalf("still waiting until %s", what)
		}
	}
}

func (r *rig) awaitSettled() {
	r.t.Helper()
	r.awaitIndices("all work on indices is done", func(c *index.Catalog) bool { return !c.Unsettled() })
}

// churn changes, drops and adds the first n vertices and edges until stop is called.
func (r *rig) churn(n int, seed uint64) (stop func()) {
	var stopped atomic.Bool
	var group sync.WaitGroup
	group.Go(func() {
		random := rand.New(rand.NewPCG(seed, 0))
		for !stopped.Load() {
			tx, id := r.Begin(TxOptions{NoCache: true}), intKey(random.IntN(n))
			value := NewProperty{Key: "n", Value: random.Int64()}
			// Vertex 0 changes all the time, though not in an indexed key.
			_, err := tx.SetVertexProperty(r.ctx, intKey(0), NewProperty{Key: "busy", Value: value.Value})
			switch choice := random.IntN(5); {
			case choice == 0 && id.N != 0:
				err = errors.Join(err, tx.DropVertices(r.ctx, []structure.Key{id}))
			case choice == 1:
				_, _ = tx.AddVertex(r.ctx, id.N, "p", []NewProperty{value}) // it may exist
			case choice == 2:
				_ = tx.SetEdgeProperty(r.ctx, id, "n", value.Value) // it may be gone
			default:
				_, _ = tx.SetVertexProperty(r.ctx, id, value) // likewise
			}
			if err = errors.Join(err, tx.Commit(r.ctx)); err != nil && !IsConflict(err) {
				r.t.Error(err)
				return
			}
		}
	})
	return func() {
		stopped.Store(true)
		group.Wait()
	}
}

func (r *rig) wantAsBuiltAtRest(defs ...index.Definition) {
	r.t.Helper()
	r.wantSound()
	built := r.indexRows()
	for _, def := range defs {
		_, err := r.DropIndex(r.ctx, def)
		r.ok(err)
	}
	r.createIndices(defs...)
	if atRest := r.indexRows(); len(built) == 0 || !slices.Equal(built, atRest) {
		r.t.Fatalf("the indices had %d rows, and differ from those built at rest, with %d", len(built), len(atRest))
	}
}

// One server dies in mid-build. Another, which was writing all along, takes over.
func TestBuildOutlivesItsServerAndMissesNoWrite(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		const vertices = 1500
		doomed, survivor := twoServers(t, store)
		survivor.addNumbered(vertices)
		defs := []index.Definition{uniquely(vertexIndex("p", "n")), edgeIndex("e", "n")}
		stopFirst, stopSecond := survivor.churn(vertices, 1), survivor.churn(vertices, 2)

		var fills atomic.Int64
		died := make(chan struct{})
		declared := make(chan struct{})
		doomed.faulty.Inject(func(ctx context.Context, call *storagetest.Call, proceed func() error) error {
			if call.Op == storagetest.OpCommit && call.Commit.Epoch != 0 {
				if <-declared; fills.Add(1) == 20 {
					close(died)
				}
			}
			if fills.Load() >= 20 {
				return storagetest.Fail(ctx, call, proceed)
			}
			return proceed()
		})
		for _, def := range defs {
			if _, err := doomed.CreateIndex(doomed.ctx, def, false); err != nil {
				t.Error(err)
			}
		}
		close(declared)
		<-died
		if path := survivor.begin().DescribeScan(survivor.ctx, true, new(having("p", "n", 1.0))); strings.Contains(path, " on ") {
			t.Errorf("an unfinished index is in use: %s", path)
		}
		survivor.awaitSettled()
		stopFirst()
		stopSecond()
		survivor.wantAsBuiltAtRest(defs...)
	})
}

func TestBuildResumesAfterACrashAtAnyCall(t *testing.T) {
	store, def := memoryStore(t), uniquely(vertexIndex("p", "n"))
	for call, step := 0, 1; ; call, step = call+step, max(1, call/3) {
		r := newRig(t, store, Options{})
		r.addNumbered(200)
		crashed := make(chan struct{})
		crash := sync.OnceFunc(func() { close(crashed) })
		r.faulty.Inject(storagetest.From(call, func(ctx context.Context, call *storagetest.Call, proceed func() error) error {
			crash()
			return storagetest.Fail(ctx, call, proceed)
		}))
		ctx, cancel := context.WithCancel(r.ctx)
		go func() {
			select {
			case <-crashed:
				cancel()
			case <-ctx.Done():
			}
		}()
		_, err := r.CreateIndex(ctx, def, true)
		cancel()
		r.ok(r.Close())

		r = openRig(t, store, Options{})
		r.awaitSettled()
		if r.wantSound(); len(r.rules().indices.All()) > 0 && len(r.indexRows()) != 200 {
			t.Fatalf("after a crash at call %d the index has %d rows", call, len(r.indexRows()))
		}
		if r.ok(r.Close()); err == nil {
			return
		}
	}
}

func TestResumedBuildSkipsFinishedParts(t *testing.T) {
	store := memoryStore(t)
	r := newRig(t, store, Options{})
	r.addNumbered(storage.Buckets)
	r.ok(r.Close())
	registry := index.Registry{Keyspace: storagetest.Open(t, store, "g")}
	ix, err := registry.Declare(r.ctx, vertexIndex("p", "n"))
	r.ok(err)
	ix, err = registry.Update(r.ctx, ix, func(ix *index.Index) { ix.Built = 1<<48 - 1 })
	if r.ok(err); ix.Progress() != 0.75 {
		t.Errorf("progress is %v", ix.Progress())
	}
	r = openRig(t, store, Options{})
	if r.awaitSettled(); len(r.indexRows()) != storage.Buckets/4 {
		t.Errorf("the last quarter of the build wrote %d rows", len(r.indexRows()))
	}
}

func TestWriteThatBeganBeforeTheIndexIsIndexed(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		a, b := twoServers(t, store)
		tx := b.begin()
		b.addVertex(tx, 1, "p", "n", "late")
		a.createIndices(vertexIndex("p", "n"))
		b.ok(tx.Commit(b.ctx))
		a.wantFound(a.begin(), having("p", "n", "late"), 1)
		a.wantSound()
	})
}

func TestUniqueBuildNamesDuplicatesAndLeavesNothing(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{})
		r.addNumbered(300)
		r.update(func(tx *Tx) {
			r.setValue(tx, 6, "n", 5.0)
			r.setValue(tx, 250, "n", int64(10))
		})
		before, def := r.rowCount(storage.VertexIndices), uniquely(vertexIndex("p", "n"))
		_, err := r.CreateIndex(r.ctx, def, true)
		for _, words := range []string{"vertex 5 and vertex 6 both have n=5", "vertex 250", "both have n=10"} {
			if !IsRefusal(err) || !strings.Contains(err.Error(), words) {
				t.Fatalf("got %v, want a refusal with %q", err, words)
			}
		}
		r.update(func(tx *Tx) { r.setValue(tx, 7, "n", 5.0) })
		r.awaitIndices("no trace is left", func(c *index.Catalog) bool { return len(c.All())+len(c.Debris()) == 0 })
		if after := r.rowCount(storage.VertexIndices); after != before {
			t.Errorf("%d rows are left", after-before)
		}

		// With nobody waiting, the failure stays in the list until the next try.
		_, err = r.CreateIndex(r.ctx, def, false)
		r.ok(err)
		r.awaitIndices("the build fails", func(c *index.Catalog) bool { return strings.Contains(c.All()[0].Failure, "n=10") })
		r.update(func(tx *Tx) {
			for _, id := range []int{6, 7, 250} {
				r.setValue(tx, id, "n", int64(id))
			}
		})
		r.createIndices(def)
		r.wantSound()
	})
}

func TestBuildFailsOverWhatItCannotIndex(t *testing.T) {
	longID := func(last string) structure.Key { return structure.Key{S: strings.Repeat("\x01", 2000) + last} }
	manyKeys := strings.Split("abcdefgh", "")
	for _, c := range []struct {
		def   index.Definition
		plant func(r *rig, tx *Tx)
		words string
	}{
		{vertexIndex("p", "count"), func(r *rig, tx *Tx) {
			_, err := tx.Increment(r.ctx, index.Vertex, intKey(1), "count", 1)
			r.ok(err)
		}, "cannot hold a counter"},
		{vertexIndex("p", "n"), func(r *rig, _ *Tx) {
			damage := storage.Mutation{Table: storage.Vertices, Key: rowKey(intKey(2)), Value: []byte{0x80}}
			r.ok(r.keyspace.Commit(r.ctx, &storage.Commit{Mutations: []storage.Mutation{damage}}))
		}, "run hgraphd check"},
		{vertexIndex("p", "a", "b"), func(r *rig, tx *Tx) {
			var values []NewProperty
			for i := range int64(800) {
				values = append(values, NewProperty{Cardinality: List, Key: manyKeys[i%2], Value: i})
			}
			_, err := tx.AddVertex(r.ctx, nil, "p", values)
			r.ok(err)
		}, "combinations of values"},
		{edgeIndex("e", manyKeys...), func(r *rig, tx *Tx) {
			var values []structure.KeyValue
			for _, key := range manyKeys {
				values = append(values, structure.KeyValue{Key: key, Value: longID(key).S})
			}
			_, err := tx.AddVertex(r.ctx, longID("v").S, "p", nil)
			r.ok(err)
			_, err = tx.AddEdge(r.ctx, longID("e").S, "e", longID("v"), longID("v"), values)
			r.ok(err)
		}, "together too long"},
	} {
		r := newRig(t, memoryStore(t), Options{})
		r.addNumbered(3)
		r.update(func(tx *Tx) { c.plant(r, tx) })
		if _, err := r.CreateIndex(r.ctx, c.def, true); !IsRefusal(err) || !strings.Contains(err.Error(), c.words) {
			t.Errorf("got %.200v, want a refusal with %q", err, c.words)
		}
	}
}

func TestCreateAndDrop(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{})
		r.addNumbered(600)
		vertexRows, edgeRows := r.rowCount(storage.VertexIndices), r.rowCount(storage.EdgeIndices)
		defs := []index.Definition{sharded(vertexIndex("p", "n"), 3), edgeIndex("e", "n")}
		r.createIndices(slices.Concat(defs, defs)...)
		if indices, err := r.Indices(r.ctx); err != nil || len(indices) != 2 {
			t.Fatalf("the indices are %v, %v", indices, err)
		}
		if _, err := r.CreateIndex(r.ctx, uniquely(defs[0]), true); err == nil || !strings.Contains(err.Error(), "drop it first") {
			t.Errorf("changing an index gave %v", err)
		}

		cursor, err := r.begin().ScanVertices(r.ctx, &Query{Labels: []string{"p"}, Order: &Order{Key: "n"}, Expect: 1})
		r.ok(err)
		defer cursor.Close()
		for _, def := range defs {
			_, err := r.DropIndex(r.ctx, def)
			r.ok(err)
		}
		if _, err := cursor.Next(r.ctx); !IsConflict(err) {
			t.Errorf("reading a dropped index gave %v, want a conflict", err)
		}
		if _, err := r.DropIndex(r.ctx, defs[0]); !IsRefusal(err) {
			t.Errorf("dropping twice gave %v", err)
		}
		r.wantSound()
		r.awaitSettled()
		if r.rowCount(storage.VertexIndices) != vertexRows || r.rowCount(storage.EdgeIndices) != edgeRows {
			t.Error("rows of the dropped indices are left")
		}
	})
}

func TestDropStopsABuild(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.addNumbered(300)
	before, def := r.rowCount(storage.VertexIndices), vertexIndex("p", "n")
	drop := storagetest.At(2, storagetest.Before(func() {
		if _, err := r.DropIndex(r.ctx, def); err != nil {
			t.Error(err)
		}
	}))
	r.faulty.Inject(func(ctx context.Context, call *storagetest.Call, proceed func() error) error {
		if call.Op == storagetest.OpCommit && call.Commit.Epoch != 0 {
			return drop(ctx, call, proceed)
		}
		return proceed()
	})
	if _, err := r.CreateIndex(r.ctx, def, true); !errors.Is(err, index.ErrDropped) {
		t.Errorf("got %v", err)
	}
	if r.awaitSettled(); r.rowCount(storage.VertexIndices) != before {
		t.Error("rows of the dropped index are left")
	}
}
