package graph

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
)

// twoServers returns two graphs over the store's emptied test graph.
func twoServers(t *testing.T, store storage.Store) (a, b *rig) {
	t.Helper()
	return newRig(t, sharedStore{store}, Options{}), openRig(t, sharedStore{store}, Options{})
}

func having(label, key string, value any) Query {
	return Query{Labels: []string{label}, AnyOf: [][]Constraint{{{Key: key, AnyOf: []Interval{{Low: value}}}}}, Loaded: true}
}

func (r *rig) wantFound(tx *Tx, q Query, want ...int64) {
	r.t.Helper()
	var got []int64
	for _, ref := range r.listVertices(tx, q) {
		got = append(got, ref.N)
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("%v found %v, want %v", q, got, want)
	}
}

func (r *rig) wantDuplicate(err error, words string) {
	r.t.Helper()
	if _, ok := errors.AsType[*UniqueError](err); !ok || IsConflict(err) || !IsRefusal(err) || !strings.Contains(err.Error(), words) {
		r.t.Fatalf("got %v (a conflict: %t), want a refusal with %q", err, IsConflict(err), words)
	}
}

func TestUniqueVertexIndex(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		a, b := twoServers(t, store)
		a.createIndices(uniquely(sharded(vertexIndex("p", "n"), 4)), uniquely(vertexIndex("p", "x", "y")))
		a.update(func(tx *Tx) {
			a.addVertex(tx, 1, "p", "n", int32(7), "x", "partial")
			a.addVertex(tx, 2, "p", "n", int32(8), "x", "partial")
			a.addVertex(tx, 3, "q", "n", int32(7))
		})

		tx := b.begin()
		b.addVertex(tx, 4, "p", "n", 7.0)
		b.wantDuplicate(tx.Commit(b.ctx), "the unique vertex index p(n) already has n=7.0, for vertex 1")
		b.addVertex(tx, 4, "p", "x", "a", "y", "b")
		b.addVertex(tx, 5, "p", "x", "a", "y", "b")
		b.wantDuplicate(tx.Commit(b.ctx), "x=a, y=b, for vertex 4")
		b.wantCounts(b.Begin(TxOptions{NoCache: true}), 3, 0)

		// Only the state at commit counts, so values can change hands.
		a.update(func(tx *Tx) {
			a.setValue(tx, 1, "n", int32(8))
			a.wantFound(tx, having("p", "n", int64(8)), 1, 2)
			a.setValue(tx, 2, "n", int32(7))
		})
		a.update(func(tx *Tx) {
			a.dropVertex(tx, 2)
			a.addVertex(tx, 6, "p", "n", int32(7))
		})
		a.wantFound(a.begin(), having("p", "n", int64(7)), 6)
		a.wantSound()
	})
}

func TestUniqueEdgeIndexHoldsAtEachEnd(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{})
		r.createIndices(uniquely(edgeIndex("e", "n")))
		r.update(func(tx *Tx) {
			for id := range 4 {
				r.addVertex(tx, id, "p")
			}
			r.addEdge(tx, 1, "e", 0, 1, "n", "x")
			r.addEdge(tx, 2, "e", 1, 0, "n", "x")
		})
		tx := r.begin()
		r.addEdge(tx, 3, "e", 0, 2, "n", "x")
		r.wantDuplicate(tx.Commit(r.ctx), "n=x among the out edges of vertex 0, for edge 1")
		r.addEdge(tx, 3, "e", 2, 1, "n", "x")
		r.wantDuplicate(tx.Commit(r.ctx), "n=x among the in edges of vertex 1, for edge 1")
		r.update(func(tx *Tx) {
			r.addEdge(tx, 3, "e", 2, 3, "n", "x")
			r.ok(tx.SetEdgeProperty(r.ctx, intKey(1), "other", true))
		})
		r.wantSound()
	})
}

// The edges of a large drop are hidden at once, but removed later.
func TestUniqueValueOfAHiddenEdgeIsFree(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{MaxTransaction: 20})
	r.createIndices(uniquely(edgeIndex("to", "n")))
	r.addStar(50)
	r.update(func(tx *Tx) { r.ok(tx.SetEdgeProperty(r.ctx, intKey(1), "n", "x")) })
	r.update(func(tx *Tx) {
		r.dropVertex(tx, 0)
		r.addEdge(tx, 100, "to", 2, 1, "n", "x")
	})
	r.wantSound()
	if edges := r.hop(r.begin(), Hop{Direction: In, Query: having("to", "n", "x")}, intRef(1))[0]; len(edges) != 1 || edges[0].ID.N != 100 {
		t.Errorf("found %v", edges)
	}
}

func TestLostRaceForAUniqueValueIsAConflictOnce(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		a, b := twoServers(t, store)
		a.createIndices(uniquely(vertexIndex("p", "n")))
		b.createIndices(uniquely(vertexIndex("p", "n")))
		tx := b.begin()
		b.wantFound(tx, having("p", "n", "x"))
		a.update(func(tx *Tx) { a.addVertex(tx, 1, "p", "n", "x") })
		b.addVertex(tx, 2, "p", "n", "x")
		if err := tx.Commit(b.ctx); !IsConflict(err) || !strings.Contains(err.Error(), "n=x") {
			t.Fatalf("got %v, want a conflict that names the value", err)
		}
		tx = tx.Retry()
		b.wantFound(tx, having("p", "n", "x"), 1)
		b.addVertex(tx, 2, "p", "n", "x")
		b.wantDuplicate(tx.Commit(b.ctx), "n=x")
	})
}

// A reader on HBase may see the early stage of a commit without the late one.
func TestStagesOfIndexRows(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.createIndices(vertexIndex("p", "n"), uniquely(vertexIndex("p", "u")))
	r.update(func(tx *Tx) { r.addVertex(tx, 1, "p", "n", "old", "u", "old") })
	stages := map[string]uint8{}
	r.faulty.Inject(storagetest.Only(storagetest.OpCommit, func(_ context.Context, call *storagetest.Call, proceed func() error) error {
		for _, m := range call.Commit.Mutations {
			id, _ := index.Owner(m.Table, m.Key)
			stages[fmt.Sprint(m.Table, " ", id, " ", m.Delete)] = m.Stage
		}
		return proceed()
	}))
	r.update(func(tx *Tx) {
		r.setValue(tx, 1, "n", "new")
		r.setValue(tx, 1, "u", "new")
	})
	if stages["vertexIndices 1 false"] >= stages["vertexIndices 1 true"] || stages["vertices 0 false"] >= stages["vertexIndices 2 false"] {
		t.Errorf("the stages are %v", stages)
	}
}

// merge is mergeV, retried as the engine would.
func (r *rig) merge(value any) (structure.Key, error) {
	for tx := r.begin(); ; tx = tx.Retry() {
		if found := r.listVertices(tx, having("p", "n", value)); len(found) > 0 {
			return found[0].Key(), nil
		}
		v, err := tx.AddVertex(r.ctx, nil, "p", []NewProperty{{Key: "n", Value: value}})
		if err == nil {
			if err = tx.Commit(r.ctx); err == nil {
				return v.ID.Key, nil
			}
		}
		if !IsConflict(err) {
			return structure.Key{}, err
		}
	}
}

func TestRacingMergesMakeOneVertex(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		const clients, values = 8, 20
		a, b := twoServers(t, store)
		a.createIndices(uniquely(vertexIndex("p", "n")))
		b.createIndices(uniquely(vertexIndex("p", "n")))
		var merged [clients][values]structure.Key
		var group sync.WaitGroup
		for client := range clients {
			group.Go(func() {
				for value := range values {
					var err error
					if merged[client][value], err = []*rig{a, b}[client%2].merge(int64(value)); err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		for client := range merged {
			if merged[client] != merged[0] {
				t.Errorf("client %d has %v, and client 0 has %v", client, merged[client], merged[0])
			}
		}
		a.wantCounts(a.Begin(TxOptions{NoCache: true}), values, 0)
		a.wantSound()
	})
}

func TestDropThatRacesAChangeLeavesNoIndexRow(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		a, b := twoServers(t, store)
		a.createIndices(vertexIndex("p", "n"), uniquely(vertexIndex("p", "n", "m")), edgeIndex("e", "n"))
		b.createIndices(edgeIndex("e", "n"))
		for id, dropFirst := range []bool{false, true} {
			a.update(func(tx *Tx) {
				a.addVertex(tx, id, "p", "n", "old", "m", int64(id))
				a.addEdge(tx, id, "e", id, id, "n", "old")
			})
			drop, change := a.begin(), b.begin()
			a.dropVertex(drop, id)
			b.setValue(change, id, "n", "new")
			b.ok(change.SetEdgeProperty(b.ctx, intKey(id), "n", "new"))
			first, second := change, drop
			if dropFirst {
				first, second = drop, change
			}
			a.ok(first.Commit(a.ctx))
			if err := second.Commit(a.ctx); !IsConflict(err) {
				t.Fatalf("got %v, want a conflict", err)
			}
			a.wantSound()
			drop = drop.Retry()
			a.dropVertex(drop, id)
			a.ok(drop.Commit(a.ctx))
		}
		if rows := a.rowCount(storage.VertexIndices) + a.rowCount(storage.EdgeIndices); rows != 0 {
			t.Errorf("%d rows are left", rows)
		}
	})
}

func TestIndexHoldsWhicheverCallOfAWriteFails(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{})
		r.createIndices(uniquely(vertexIndex("p", "n")))
		r.update(func(tx *Tx) { r.addVertex(tx, 1, "p", "n", "first") })
		for i, fault := range []storagetest.Fault{storagetest.Fail, storagetest.LoseReply} {
			for call := range 3 {
				old, next := r.value(r.begin(), 1, "n"), fmt.Sprint(i, call)
				r.wantFound(r.begin(), having("p", "n", next))
				tx := r.begin()
				r.setValue(tx, 1, "n", next)
				r.faulty.Inject(storagetest.At(call, fault))
				_ = tx.Commit(r.ctx) // either outcome will do
				r.faulty.Inject(nil)
				if r.value(r.begin(), 1, "n") == old {
					old, next = next, old.(string)
				}
				r.wantFound(r.begin(), having("p", "n", next), 1)
				r.wantFound(r.begin(), having("p", "n", old))
			}
		}
		r.wantSound()
	})
}

func TestCheckRepairsIndexRows(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{})
		r.createIndices(uniquely(vertexIndex("p", "n")), edgeIndex("e", "n"))
		r.update(func(tx *Tx) {
			r.addVertex(tx, 1, "p", "n", "one")
			r.addVertex(tx, 2, "p", "n", "two")
			r.addEdge(tx, 3, "e", 1, 2, "n", "three")
		})
		sound := r.indexRows()
		onVertices, onEdges := r.rules().indices.On(index.Vertex, "p")[0], r.rules().indices.On(index.Edge, "e")[0]
		entryOf := func(ix *index.Index, id int, value string) index.Entry {
			entries, err := ix.VertexEntries(&structure.Vertex{
				ID: structure.LongID(int64(id)), Properties: []*structure.VertexProperty{{Key: "n", Value: value}},
			})
			r.ok(err)
			return entries[0]
		}
		stolen, ghost := entryOf(onVertices, 1, "two"), entryOf(onVertices, 9, "nine")
		edgeEntries, err := onEdges.EdgeEntries(r.edge(r.begin(), 3))
		r.ok(err)
		r.ok(r.keyspace.Commit(r.ctx, &storage.Commit{Mutations: []storage.Mutation{
			{Table: storage.VertexIndices, Key: entryOf(onVertices, 1, "one").Key, Delete: true},
			{Table: storage.VertexIndices, Key: stolen.Key, Value: stolen.Value(nil)},
			{Table: storage.VertexIndices, Key: ghost.Key, Value: ghost.Value(nil)},
			{Table: storage.VertexIndices, Key: entryOf(&index.Index{Definition: onVertices.Definition, ID: 77}, 1, "one").Key, Value: []byte{}},
			{Table: storage.VertexIndices, Key: append(ghost.Key[:2:2], 0xff), Value: []byte{}},
			{Table: storage.EdgeIndices, Key: edgeEntries[0].Key, Delete: true},
			{Table: storage.EdgeIndices, Key: edgeEntries[1].Key, Value: []byte("wrong")},
		}}))
		r.wantFound(r.begin(), having("p", "n", "one"))

		want := []ProblemKind{
			MissingIndexRow, MissingIndexRow, MissingIndexRow, StaleIndexRow, StaleIndexRow, StaleIndexRow, StaleIndexRow, UnreadableRow,
		}
		for _, repair := range []bool{false, true} {
			if got := r.problems(repair); !slices.Equal(got, want) {
				t.Errorf("with repair %t, check found %v, want %v", repair, got, want)
			}
		}
		r.wantSound()
		r.wantFound(r.begin(), having("p", "n", "one"), 1)
		if got := r.indexRows(); !slices.Equal(got, sound) {
			t.Errorf("after the repair the rows are %v, want %v", got, sound)
		}
	})
}
