package graph

import (
	"errors"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
)

// wantIncrement increments the counter "n" of a vertex.
func (r *rig) wantIncrement(tx *Tx, vertex int, delta, want int64) {
	r.t.Helper()
	if got, err := tx.Increment(r.ctx, index.Vertex, intKey(vertex), "n", delta); err != nil || got != want {
		r.t.Fatalf("increment by %d = %d, %v; want %d", delta, got, err, want)
	}
}

func (r *rig) wantValue(tx *Tx, vertex int, key string, want any) {
	r.t.Helper()
	if got := r.value(tx, vertex, key); !structure.Same(got, want) {
		r.t.Fatalf("%s of vertex %d is the %s %v, want the %s %v", key, vertex, structure.TypeName(got), got, structure.TypeName(want), want)
	}
}

func (r *rig) wantRefusal(err error, words string) {
	r.t.Helper()
	if _, ok := errors.AsType[*InvalidError](err); !ok || !strings.Contains(err.Error(), words) {
		r.t.Fatalf("got %v, want a refusal that says %q", err, words)
	}
}

func TestCounterStandsOutsideTransactions(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{})
		r.update(func(tx *Tx) { r.addVertex(tx, 1, "v") })
		r.wantValue(r.begin(), 1, "n", nil)

		tx := r.begin()
		r.setValue(tx, 1, "name", "lost")
		r.wantIncrement(tx, 1, 5, 5)
		r.wantValue(tx, 1, "n", int64(5))
		r.wantValue(r.begin(), 1, "n", int64(5))
		tx.Rollback()
		r.wantValue(tx, 1, "name", nil)

		// An increment does not conflict with a change to its element.
		r.setValue(tx, 1, "name", "kept")
		r.wantIncrement(r.begin(), 1, -7, -2)
		r.ok(tx.Commit(r.ctx))
		r.wantValue(tx, 1, "n", int64(-2))
		r.wantSound()
	})
}

func TestFirstIncrementDoesNotConflictWithItsOwnTransaction(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.update(func(tx *Tx) { r.addVertex(tx, 1, "v"); r.addVertex(tx, 2, "v", "n", int32(40)) })
	r.update(func(tx *Tx) {
		r.setValue(tx, 1, "a", "kept")
		before := tx.Savepoint()
		r.setValue(tx, 1, "a", "undone")
		r.wantIncrement(tx, 1, 1, 1)
		tx.RollbackTo(before)

		r.wantValue(tx, 2, "n", int32(40))
		r.wantIncrement(tx, 2, 2, 42)
		r.setValue(tx, 2, "a", "kept")
	})
	r.wantValue(r.begin(), 1, "a", "kept")
	r.wantValue(r.begin(), 1, "n", int64(1))
	r.wantValue(r.begin(), 2, "n", int64(42))
}

func TestCounterOfANewElementCommitsWithIt(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	for _, commit := range []bool{false, true} {
		tx := r.begin()
		r.addVertex(tx, 1, "v", "n", int64(10))
		r.wantIncrement(tx, 1, 1, 11)
		r.wantIncrement(tx, 1, -20, -9)
		if commit {
			r.ok(tx.Commit(r.ctx))
		}
	}
	r.wantIncrement(r.begin(), 1, 1, -8)
}

func TestCounterStartsAgainAfterADrop(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{})
		r.update(func(tx *Tx) { r.addVertex(tx, 1, "v") })
		for _, drop := range []func(*Tx){
			func(tx *Tx) { r.setValue(tx, 1, "n", nil) },
			func(tx *Tx) { r.dropVertex(tx, 1); r.addVertex(tx, 1, "v") },
		} {
			r.wantIncrement(r.begin(), 1, 3, 3)
			r.update(drop)
			r.wantValue(r.begin(), 1, "n", nil)
		}
		r.wantIncrement(r.begin(), 1, 3, 3)

		// The vertex goes between the increment's read and its write.
		r.faulty.Inject(storagetest.Only(storagetest.OpIncrement, storagetest.At(0, storagetest.Before(func() {
			r.update(func(tx *Tx) { r.dropVertex(tx, 1) })
		}))))
		_, err := r.begin().Increment(r.ctx, index.Vertex, intKey(1), "n", 1)
		r.wantRefusal(err, "was removed")
		r.wantCounts(r.begin(), 0, 0)

		r.update(func(tx *Tx) { r.addVertex(tx, 1, "v") })
		r.wantIncrement(r.begin(), 1, 1, 1)
		r.wantSound()
	})
}

func TestIncrementSeesADropThroughAnotherServer(t *testing.T) {
	store := sharedStore{memoryStore(t)}
	a := newRig(t, store, Options{})
	b := openRig(t, store, Options{})
	a.update(func(tx *Tx) { a.addVertex(tx, 1, "v") })
	a.wantIncrement(a.begin(), 1, 5, 5)
	a.wantValue(a.begin(), 1, "n", int64(5))
	b.update(func(tx *Tx) { b.dropVertex(tx, 1); b.addVertex(tx, 1, "v") })
	a.wantIncrement(a.begin(), 1, 1, 1)
}

func TestRetryReplaysIncrements(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.update(func(tx *Tx) { r.addVertex(tx, 1, "v"); r.addVertex(tx, 2, "v") })
	tx := r.begin()
	r.wantIncrement(tx, 1, 1, 1)
	r.wantIncrement(tx, 1, 10, 11)
	r.setValue(tx, 2, "a", "mine")
	r.update(func(other *Tx) { r.setValue(other, 2, "a", "theirs") })
	if err := tx.Commit(r.ctx); !IsConflict(err) {
		t.Fatalf("got %v, want a conflict", err)
	}

	tx = tx.Retry()
	r.wantIncrement(tx, 1, 1, 1)
	r.wantIncrement(tx, 1, 20, 21) // this run worked out another amount
	r.wantIncrement(tx, 1, 100, 121)
	tx = tx.Retry()
	r.wantIncrement(tx, 1, 1, 1)
	r.ok(tx.Commit(r.ctx))
	r.wantIncrement(tx, 1, 1, 122)
}

func TestLostReplyDoesNotRepeatAnIncrement(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.update(func(tx *Tx) { r.addVertex(tx, 1, "v") })
	r.wantIncrement(r.begin(), 1, 1, 1)
	r.wantValue(r.begin(), 1, "n", int64(1))
	r.faulty.Inject(storagetest.Only(storagetest.OpIncrement, storagetest.At(0, storagetest.LoseReply)))
	if _, err := r.begin().Increment(r.ctx, index.Vertex, intKey(1), "n", 1); !errors.Is(err, storage.ErrUnknownOutcome) || IsConflict(err) {
		t.Fatalf("got %v, want an unknown outcome, which is not retried", err)
	}
	r.wantValue(r.begin(), 1, "n", int64(2))
}

func TestCountersRefuse(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.update(func(tx *Tx) { r.addVertex(tx, 1, "v", "text", "a", "half", 0.5) })
	r.wantIncrement(r.begin(), 1, math.MaxInt64, math.MaxInt64)
	_, err := r.CreateIndex(r.ctx, index.Definition{Label: "v", Keys: []string{"indexed"}}, true)
	r.ok(err)
	for key, words := range map[string]string{
		"text": "not a counter", "half": "not a counter", "indexed": "vertex index v(indexed)", "n": "overflow", "~x": "hidden",
	} {
		_, err := r.begin().Increment(r.ctx, index.Vertex, intKey(1), key, 1)
		r.wantRefusal(err, words)
	}
	_, err = r.begin().SetVertexProperty(r.ctx, intKey(1), NewProperty{Key: "n", Value: int64(0)})
	r.wantRefusal(err, "is a counter")
	_, err = r.CreateIndex(r.ctx, index.Definition{Label: "v", Keys: []string{"n"}}, true)
	r.wantRefusal(err, "counter")
	r.wantValue(r.begin(), 1, "n", int64(math.MaxInt64))
}

func TestRacingFirstIncrementsOfAnEdge(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{})
		r.addStar(1)
		r.hop(r.begin(), Hop{Query: Query{Loaded: true}}, intRef(0))
		var group sync.WaitGroup
		for range 8 {
			group.Go(func() {
				for range 5 {
					if _, err := r.begin().Increment(r.ctx, index.Edge, intKey(1), "n", 1); err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		for _, e := range []*structure.Edge{r.edge(r.begin(), 1), r.hop(r.begin(), Hop{Query: Query{Loaded: true}}, intRef(0))[0][0]} {
			if len(e.Properties) != 1 || e.Properties[0].Value != int64(40) {
				t.Errorf("the edge has %v, want n = 40", e.Properties)
			}
		}
		r.wantSound()
	})
}

func TestIncrementUsesOnlyItsOwnTraversalsRead(t *testing.T) {
	store := sharedStore{memoryStore(t)}
	a, b := newRig(t, store, Options{}), openRig(t, store, Options{})
	a.update(func(tx *Tx) { a.addVertex(tx, 1, "v") })
	a.wantIncrement(a.begin(), 1, 1, 1)
	a.wantIncrement(a.begin(), 1, 1, 2)
	tx := a.begin()
	tx.StartTraversal()
	a.wantValue(tx, 1, "n", int64(2))
	before := tx.Stats().StorageCalls
	if a.wantIncrement(tx, 1, 1, 3); tx.Stats().StorageCalls != before {
		t.Error("the increment read the vertex that its traversal had just read")
	}

	a.wantValue(tx, 1, "n", int64(3))
	b.update(func(tx *Tx) { b.setValue(tx, 1, "n", nil) })
	tx.StartTraversal()
	a.wantIncrement(tx, 1, 1, 1)
}
