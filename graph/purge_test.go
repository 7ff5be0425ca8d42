package graph

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
)

// starSize is more edges than a purge removes in one batch.
const starSize = dropBatch + 100

func smallTransactions() Options { return Options{MaxTransaction: 1000} }

var largeDrops = []struct {
	name     string
	drop     func(r *rig, tx *Tx)
	vertices int // that are left
}{
	{"supernode", func(r *rig, tx *Tx) { r.dropVertex(tx, 0) }, starSize},
	{"all edges", func(r *rig, tx *Tx) { r.ok(tx.DropAllEdges(r.ctx)) }, starSize + 1},
	{"all vertices", func(r *rig, tx *Tx) { r.ok(tx.DropAllVertices(r.ctx)) }, 0},
}

// wantDropped checks that no way of reading finds what a large drop has dropped.
func (r *rig) wantDropped(tx *Tx, vertices int) {
	r.t.Helper()
	r.wantCounts(tx, vertices, 0)
	hubs := len(r.listVertices(tx, Query{Labels: []string{"hub"}}))
	if kept := vertices > starSize; (r.vertex(tx, 0) != nil) != kept || (hubs == 1) != kept {
		r.t.Fatalf("the hub is found by id: %v, and %d times by label", r.vertex(tx, 0), hubs)
	}
	for _, leaf := range []int{1, starSize} {
		if r.edge(tx, leaf) != nil || r.degree(tx, leaf, In) != 0 {
			r.t.Fatalf("edge %d is still found", leaf)
		}
	}
	if n := r.degree(tx, 0, Both); n != 0 {
		r.t.Fatalf("the hub has %d edges", n)
	}
}

func (r *rig) wantPurged(vertices int) {
	r.t.Helper()
	r.ok(r.purger.await(r.ctx, (*purge).any))
	got := []int{r.rowCount(storage.Vertices), r.rowCount(storage.VertexIndices), r.rowCount(storage.Edges), r.rowCount(storage.EdgeIndices)}
	if !slices.Equal(got, []int{vertices, vertices, 0, 0}) {
		r.t.Fatalf("rows of vertices, labels, edges and adjacency = %v", got)
	}
	r.wantDropped(r.begin(), vertices)
	r.wantSound()
}

// stallPurges lets so many commits that carry out a purge through, and holds
// the others until their graph closes. It closes the channel at the first that it holds.
func (r *rig) stallPurges(after int) <-chan struct{} {
	stalled := make(chan struct{})
	r.faulty.Inject(storagetest.Only(storagetest.OpCommit, func(ctx context.Context, call *storagetest.Call, proceed func() error) error {
		purging := slices.ContainsFunc(call.Commit.Conditions, func(c storage.Condition) bool {
			return c.Table == storage.System && c.Key[0] == systemPurge && c.Check != storage.Absent
		})
		if !purging {
			return proceed()
		}
		if after > 0 {
			err := proceed()
			if err == nil {
				after--
			}
			return err
		}
		close(stalled)
		<-ctx.Done()
		return ctx.Err()
	}))
	return stalled
}

// commitUntil commits a large drop, and stops waiting for its purge when a channel closes.
func (r *rig) commitUntil(tx *Tx, stop <-chan struct{}) {
	r.t.Helper()
	ctx, cancel := context.WithCancel(r.ctx)
	defer cancel()
	go func() { <-stop; cancel() }()
	r.ok(tx.Commit(ctx))
}

func TestLargeDropIsAtomicAndSurvivesACrash(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		for _, c := range largeDrops {
			t.Run(c.name, func(t *testing.T) {
				r := newRig(t, store, smallTransactions())
				r.addStar(starSize)
				tx := r.begin()
				c.drop(r, tx)
				r.wantDropped(tx, c.vertices)
				r.wantCounts(r.begin(), starSize+1, starSize)
				r.degree(r.begin(), 0, Out)

				r.commitUntil(tx, r.stallPurges(1))
				if left := r.rowCount(storage.Edges); left == 0 || left == starSize {
					t.Fatalf("the purge stalled with %d edges left, not half-way", left)
				}
				r.wantDropped(r.begin(), c.vertices)
				r.wantDropped(r.Begin(TxOptions{NoCache: true}), c.vertices)
				r.ok(r.Close())

				r = openRig(t, store, smallTransactions())
				r.wantDropped(r.begin(), c.vertices)
				r.wantPurged(c.vertices)
			})
		}
	})
}

func TestAnotherServerFinishesALargeDropBeforeItReusesAnID(t *testing.T) {
	for _, c := range largeDrops {
		t.Run(c.name, func(t *testing.T) {
			store := sharedStore{memoryStore(t)}
			a := newRig(t, store, smallTransactions())
			a.addStar(starSize)
			b := openRig(t, store, smallTransactions())
			tx := a.begin()
			c.drop(a, tx)
			a.commitUntil(tx, a.stallPurges(0))

			b.ok(b.catchUp(b.ctx))
			b.wantDropped(b.begin(), c.vertices)
			b.update(func(tx *Tx) {
				b.addVertex(tx, -1, "new")
				b.addEdge(tx, starSize, "new", -1, -1)
			})
			b.wantCounts(b.begin(), c.vertices+1, 1)
			a.wantCounts(a.Begin(TxOptions{NoCache: true}), c.vertices+1, 1)
			b.wantSound()
		})
	}
}

func TestWriterThatHasNotHeardOfADropLosesNothing(t *testing.T) {
	store := sharedStore{memoryStore(t)}
	a := newRig(t, store, smallTransactions())
	a.addStar(starSize)
	b := openRig(t, store, smallTransactions())
	tx := a.begin()
	a.ok(tx.DropAllVertices(a.ctx))
	a.commitUntil(tx, a.stallPurges(0))

	b.update(func(tx *Tx) { b.addVertex(tx, -1, "new") })
	b.ok(b.purger.await(b.ctx, (*purge).any))
	b.wantCounts(b.begin(), 1, 0)
}

func TestDeadServersDropIsAdopted(t *testing.T) {
	store := sharedStore{memoryStore(t)}
	a := newRig(t, store, smallTransactions())
	a.addStar(starSize)
	b := openRig(t, store, smallTransactions())
	tx := a.begin()
	a.dropVertex(tx, 0)
	a.commitUntil(tx, a.stallPurges(0))
	a.ok(a.Close())

	for deadline := time.Now().Add(2 * time.Minute); b.rowCount(storage.Vertices) > starSize; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("nobody finished the drop")
		}
	}
	b.wantPurged(starSize)
}

func TestPurgeDoesNotEndBeforeItsTombstonesShow(t *testing.T) {
	store := memoryStore(t)
	r := newPair(t, store, Options{})
	tx := r.begin()
	tx.attempt = contendedAttempt
	r.dropVertex(tx, 1)
	w := tx.newWriteSet(r.rules())
	w.addChanges()
	w.seal()
	keyspace := storagetest.Open(t, store, "g")
	apply := func(stage uint8, tallies []storage.Tally) {
		mutations := slices.DeleteFunc(slices.Clone(w.commit.Mutations), func(m storage.Mutation) bool { return m.Stage != stage })
		r.ok(keyspace.Commit(r.ctx, &storage.Commit{Mutations: mutations, Tallies: tallies}))
	}
	apply(firstStage, w.commit.Tallies)
	// The first commit removes the edge, and the second would end the purge.
	r.faulty.Inject(storagetest.Only(storagetest.OpCommit, storagetest.At(1, storagetest.Before(func() { apply(earlyStage, nil) }))))
	r.ok(r.purger.refresh(r.ctx))
	r.ok(r.purger.await(r.ctx, (*purge).any))
	r.wantSound()
}

func TestLargeDropWithALostReplyIsHidden(t *testing.T) {
	r := newRig(t, memoryStore(t), smallTransactions())
	r.addStar(starSize)
	r.wantCounts(r.begin(), starSize+1, starSize)
	tx := r.begin()
	r.ok(tx.DropAllVertices(r.ctx))
	r.faulty.Inject(func(ctx context.Context, call *storagetest.Call, proceed func() error) error {
		if call.Op == storagetest.OpCommit {
			return storagetest.LoseReply(ctx, call, proceed)
		}
		return storagetest.Fail(ctx, call, proceed)
	})
	if err := tx.Commit(r.ctx); !errors.Is(err, storage.ErrUnknownOutcome) {
		t.Fatal(err)
	}
	r.faulty.Inject(nil)
	r.wantDropped(r.begin(), 0)
	r.wantPurged(0)
}

func TestIDsOfALargeDropCannotBeReusedInItsTransaction(t *testing.T) {
	r := newRig(t, memoryStore(t), smallTransactions())
	r.addStar(starSize)
	for _, c := range largeDrops {
		tx := r.begin()
		c.drop(r, tx)
		_, err := tx.AddVertex(r.ctx, int64(0), "hub", nil)
		if c.vertices > starSize {
			_, err = tx.AddEdge(r.ctx, int64(1), "to", intKey(1), intKey(2), nil)
		}
		if _, limited := errors.AsType[*LimitError](err); !limited {
			t.Errorf("%s: error = %v", c.name, err)
		}
	}
}
