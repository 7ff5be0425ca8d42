package graph

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
)

// TestTwoTransactions makes both writes, then commits the first and the second.
func TestTwoTransactions(t *testing.T) {
	type write func(r *rig, tx *Tx)
	setVertex := func(r *rig, tx *Tx) { r.setValue(tx, 1, "k", int64(5)) }
	setEdge := func(r *rig, tx *Tx) { r.ok(tx.SetEdgeProperty(r.ctx, intKey(10), "k", int64(5))) }
	dropVertex := func(r *rig, tx *Tx) { r.dropVertex(tx, 1) }
	purgeVertex := func(r *rig, tx *Tx) { tx.attempt = contendedAttempt; r.dropVertex(tx, 1) }
	replaceVertex := func(r *rig, tx *Tx) { r.dropVertex(tx, 1); r.addVertex(tx, 1, "v") }
	dropEdge := func(r *rig, tx *Tx) { r.ok(tx.DropEdges(r.ctx, []structure.Key{intKey(10)})) }
	addVertex := func(r *rig, tx *Tx) { r.addVertex(tx, 3, "v") }
	addEdge := func(id int) write { return func(r *rig, tx *Tx) { r.addEdge(tx, id, "e", 1, 2) } }
	mergeEdge := func(id, out, in int) write {
		return func(r *rig, tx *Tx) {
			_, err := tx.GuardEdges(r.ctx, intKey(out), intKey(in), "e")
			r.ok(err)
			r.addEdge(tx, id, "e", out, in)
		}
	}
	cases := []struct {
		name          string
		first, second write
		conflict      bool
	}{
		{"change one vertex", setVertex, setVertex, true},
		{"change one edge", setEdge, setEdge, true},
		{"add one vertex id", addVertex, addVertex, true},
		{"add one edge id", addEdge(11), addEdge(11), true},
		{"drop, then change", dropVertex, setVertex, true},
		{"change, then drop", setVertex, dropVertex, true},
		{"drop, then add an edge", dropVertex, addEdge(11), true},
		{"add an edge, then drop", addEdge(11), dropVertex, true},
		{"replace, then add an edge", replaceVertex, addEdge(11), true},
		{"add an edge, then replace", addEdge(11), replaceVertex, true},
		{"drop, then change its edge", dropVertex, setEdge, true},
		{"change its edge, then drop", setEdge, dropVertex, true},
		{"drop an edge, then change it", dropEdge, setEdge, true},
		{"purge, then add an edge", purgeVertex, addEdge(11), true},
		{"purge, then change", purgeVertex, setVertex, true},
		{"merge beside an edge", mergeEdge(11, 1, 2), mergeEdge(9, 1, 2), true},
		{"merge a first edge", mergeEdge(11, 2, 1), mergeEdge(12, 2, 1), true},
		{"merge between other vertices", mergeEdge(11, 1, 2), mergeEdge(12, 1, 1), false},
		{"add an edge, then purge", addEdge(11), purgeVertex, false},
		{"add two edges", addEdge(11), addEdge(12), false},
		{"change, then add an edge", setVertex, addEdge(11), false},
		{"add an edge, then change", addEdge(11), setVertex, false},
	}
	eachStore(t, func(t *testing.T, store storage.Store) {
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				r := newPair(t, store, Options{})
				first, second := r.begin(), r.begin()
				c.first(r, first)
				c.second(r, second)
				r.ok(first.Commit(r.ctx))
				if err := second.Commit(r.ctx); IsConflict(err) != c.conflict || (err != nil) != c.conflict {
					t.Errorf("second commit: %v; want a conflict: %t", err, c.conflict)
				}
				r.wantSound()
			})
		}
	})
}

// newPair returns a graph with edge 10 from vertex 1 to vertex 2.
func newPair(t *testing.T, store storage.Store, opts Options) *rig {
	t.Helper()
	r := newRig(t, store, opts)
	r.update(func(tx *Tx) {
		r.addVertex(tx, 1, "v", "k", int64(0))
		r.addVertex(tx, 2, "v", "k", int64(0))
		r.addEdge(tx, 10, "e", 1, 2, "k", int64(0))
	})
	return r
}

func TestUpdateAfterAReadIsNotLost(t *testing.T) {
	setVertex := func(r *rig, tx *Tx, v int64) { r.setValue(tx, 1, "k", v) }
	setEdge := func(r *rig, tx *Tx, v int64) { r.ok(tx.SetEdgeProperty(r.ctx, intKey(10), "k", v)) }
	for name, c := range map[string]struct {
		read func(r *rig, tx *Tx)
		set  func(r *rig, tx *Tx, v int64)
	}{
		"vertex by id":   {func(r *rig, tx *Tx) { r.vertex(tx, 1) }, setVertex},
		"vertex by scan": {func(r *rig, tx *Tx) { tx.UseCache(false); r.listVertices(tx, Query{Loaded: true}) }, setVertex},
		"edge by id":     {func(r *rig, tx *Tx) { r.edge(tx, 10) }, setEdge},
		"edge by scan":   {func(r *rig, tx *Tx) { r.listEdges(tx, Query{}) }, setEdge},
		"edge by hop":    {func(r *rig, tx *Tx) { r.hop(tx, Hop{Query: Query{Loaded: true}}, intRef(1)) }, setEdge},
	} {
		t.Run(name, func(t *testing.T) {
			r := newPair(t, memoryStore(t), Options{})
			r.update(func(tx *Tx) { c.read(r, tx); c.set(r, tx, 1) })

			tx := r.begin()
			c.read(r, tx)
			r.update(func(rival *Tx) { c.set(r, rival, 2) })
			c.read(r, tx)
			c.set(r, tx, 3)
			if err := tx.Commit(r.ctx); !IsConflict(err) || !strings.Contains(err.Error(), "another transaction changed") {
				t.Errorf("commit = %v, want a conflict", err)
			}
		})
	}
}

func TestWriteThatLostARaceIsAConflictNotARefusal(t *testing.T) {
	dropVertex := func(r *rig, tx *Tx) { r.dropVertex(tx, 2) }
	addEdge := func(r *rig, tx *Tx) error {
		_, err := tx.AddEdge(r.ctx, nil, "e", intKey(1), intKey(2), nil)
		return err
	}
	setVertex := func(r *rig, tx *Tx) error {
		_, err := tx.SetVertexProperty(r.ctx, intKey(2), NewProperty{Key: "k", Value: true})
		return err
	}
	hop := func(r *rig, tx *Tx) { r.degree(tx, 1, Out) }
	for name, c := range map[string]struct {
		read, rival func(*rig, *Tx)
		write       func(*rig, *Tx) error
	}{
		"found by id":      {func(r *rig, tx *Tx) { r.vertex(tx, 2) }, dropVertex, addEdge},
		"found by a scan":  {func(r *rig, tx *Tx) { r.listVertices(tx, Query{}) }, dropVertex, setVertex},
		"found by a hop":   {hop, dropVertex, addEdge},
		"found by an edge": {func(r *rig, tx *Tx) { r.edge(tx, 10) }, dropVertex, setVertex},
		"edge found by a hop": {hop, dropVertex, func(r *rig, tx *Tx) error {
			return tx.SetEdgeProperty(r.ctx, intKey(10), "k", true)
		}},
		"not found": {func(r *rig, tx *Tx) { r.vertex(tx, 3) }, func(r *rig, tx *Tx) { r.addVertex(tx, 3, "v") }, func(r *rig, tx *Tx) error {
			_, err := tx.AddVertex(r.ctx, int64(3), "v", nil)
			return err
		}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newPair(t, memoryStore(t), Options{})
			tx := r.begin()
			c.read(r, tx)
			r.update(func(rival *Tx) { c.rival(r, rival) })
			if err := c.write(r, tx); !IsConflict(err) {
				t.Errorf("after the read: %v", err)
			}
			if err := c.write(r, r.begin()); !IsRefusal(err) {
				t.Errorf("without the read: %v", err)
			}
		})
	}
}

func TestAddingEdgesToAHubDoesNotConflict(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		const clients, each = 32, 10
		r := newPair(t, store, Options{})
		var group sync.WaitGroup
		for range clients {
			group.Go(func() {
				for range each {
					tx := r.begin()
					_, err := tx.AddEdge(r.ctx, nil, "e", intKey(1), intKey(2), nil)
					if err = errors.Join(err, tx.Commit(r.ctx)); err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		if got := r.degree(r.begin(), 1, Out); got != clients*each+1 {
			t.Errorf("degree = %d", got)
		}
		r.wantSound()
	})
}

func TestCommitIsCheckedAgainstTheStore(t *testing.T) {
	store := sharedStore{memoryStore(t)}
	a := newPair(t, store, Options{})
	b := openRig(t, store, Options{})
	a.update(func(tx *Tx) { a.addVertex(tx, 3, "v") })
	for id := 1; id <= 3; id++ {
		b.vertex(b.begin(), id)
	}
	a.update(func(tx *Tx) { a.setValue(tx, 1, "k", int64(1)); a.dropVertex(tx, 2); a.setValue(tx, 3, "k", true) })

	for _, write := range []func(*Tx){
		func(tx *Tx) { b.setValue(tx, 3, "k", nil) },
		func(tx *Tx) { b.setValue(tx, 1, "other", true) },
		func(tx *Tx) { b.addEdge(tx, 11, "e", 1, 2) },
	} {
		tx := b.begin()
		write(tx)
		if err := tx.Commit(b.ctx); !IsConflict(err) {
			t.Fatalf("a commit on a stale cache entry: %v", err)
		}
	}
	if got := b.value(b.begin(), 1, "k"); got != int64(1) || b.vertex(b.begin(), 2) != nil {
		t.Error("the conflicts left stale entries in the cache")
	}

	a.update(func(tx *Tx) { a.dropVertex(tx, 1) })
	b.update(func(tx *Tx) { b.addVertex(tx, 1, "again") })
	b.wantSound()
}

// TestReaderOfAPartlyAppliedCommit applies the stages of commits one by one.
func TestReaderOfAPartlyAppliedCommit(t *testing.T) {
	store := memoryStore(t)
	r := newPair(t, store, withoutCaches())
	keyspace := storagetest.Open(t, store, "g")
	for _, write := range []func(*Tx){
		func(tx *Tx) { r.addVertex(tx, 3, "v"); r.addEdge(tx, 11, "e", 1, 3); r.dropVertex(tx, 2) },
		func(tx *Tx) { r.dropVertex(tx, 3) },
	} {
		tx := r.begin()
		write(tx)
		w := tx.newWriteSet(r.rules())
		w.addChanges()
		w.seal()
		for stage := range lateStage + 1 {
			// Within a stage any order is allowed, so take the worst: vertices come last and go first.
			for _, early := range []bool{true, false} {
				for _, m := range w.commit.Mutations {
					if m.Stage != stage || (m.Delete == (m.Table == storage.Vertices)) != early {
						continue
					}
					r.ok(keyspace.Commit(r.ctx, &storage.Commit{Mutations: []storage.Mutation{m}}))
					r.wantNoGhosts()
				}
			}
		}
	}
}

func (r *rig) wantNoGhosts() {
	r.t.Helper()
	tx := r.begin()
	met := r.listVertices(tx, Query{Labels: []string{"v"}})
	for _, e := range append(r.hop(tx, Hop{Direction: Both}, intRef(1))[0], r.listEdges(tx, Query{})...) {
		met = append(met, e.Out, e.In)
	}
	for _, vertex := range met {
		if r.vertex(tx, int(vertex.N)) == nil {
			r.t.Fatalf("a reader was led to vertex %d, which does not exist", vertex.N)
		}
	}
}

func TestCommitOutlastsAChangeOfEpoch(t *testing.T) {
	r := newPair(t, memoryStore(t), Options{})
	r.update(func(tx *Tx) {
		r.setValue(tx, 1, "k", int64(1))
		_, err := r.keyspace.AdvanceEpoch(r.ctx)
		r.ok(err)
	})
	if got := r.value(r.begin(), 1, "k"); got != int64(1) {
		t.Errorf("value = %v", got)
	}
}

// TestEachCallOfATransactionFails fails the first call, then the second, and so on.
func TestEachCallOfATransactionFails(t *testing.T) {
	for _, fault := range []storagetest.Fault{storagetest.Fail, storagetest.LoseReply} {
		for n, succeeded := 0, false; !succeeded; n++ {
			r := newPair(t, memoryStore(t), Options{})
			r.wantCounts(r.begin(), 2, 1)
			r.faulty.Inject(storagetest.At(n, fault))
			tx := r.begin()
			_, err := tx.AddVertex(r.ctx, int64(firstVertexID<<1), "new label", []NewProperty{{Key: "new key", Value: true}})
			if err == nil {
				err = tx.DropVertices(r.ctx, []structure.Key{intKey(1), intKey(2)})
			}
			if err == nil {
				err = tx.Commit(r.ctx)
			}
			r.faulty.Inject(nil)
			if succeeded = err == nil; succeeded || errors.Is(err, storage.ErrUnknownOutcome) {
				r.wantCounts(r.begin(), 1, 0)
			} else {
				r.wantCounts(r.begin(), 2, 1)
			}
			r.wantSound()
		}
	}
}
