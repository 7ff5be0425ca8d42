package pebble

import (
	"context"
	"fmt"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/hgraphd/hgraphd/storage"
)

// maxGroupBytes keeps a group of ordinary batches within one memtable.
const maxGroupBytes = memTableSize / 8

// writer is the one goroutine that changes the database. The writes that queue
// up during one sync share the next.
type writer struct {
	store      *Store
	durability *pebble.WriteOptions
	done       chan struct{}

	mu      sync.Mutex
	arrived sync.Cond
	queue   []*write
	refusal error // once set, no write is taken
}

// A write is one caller's change. It refers to none of the caller's bytes,
// since it outlives a caller who gives up on a stalled disk.
type write struct {
	size int
	// admitted says that room on the disk has been set aside already.
	admitted bool
	// first puts it at the head of a group, so that stage may change the database itself.
	first bool
	// stage adds the change to the group, or returns an error and adds nothing.
	stage func(*group) error
	// finish, if set, is called once the change is visible or has failed.
	finish func()

	err  error
	done chan struct{}
}

func (w *write) complete(err error) {
	if w.finish != nil {
		w.finish()
	}
	w.err = err
	close(w.done)
}

func (wr *writer) start(s *Store, durability *pebble.WriteOptions) {
	wr.store, wr.durability, wr.done = s, durability, make(chan struct{})
	wr.arrived.L = &wr.mu
	go func() {
		defer close(wr.done)
		for writes := wr.take(); len(writes) > 0; writes = wr.take() {
			wr.commit(writes)
		}
	}()
}

// stop refuses new writes and waits for the queued ones.
func (wr *writer) stop() {
	wr.refuse(storage.ErrClosed)
	<-wr.done
}

func (wr *writer) refuse(cause error) {
	wr.mu.Lock()
	defer wr.mu.Unlock()
	wr.refusal = cause
	wr.arrived.Signal()
}

// write returns when w is durable and visible. Once w is queued, the end of
// ctx no longer counts: the outcome is a sync away, and worth knowing.
func (wr *writer) write(ctx context.Context, w *write) error {
	w.done = make(chan struct{})
	stall := wr.store.disk.stall.Load()
	err := ctx.Err()
	if err == nil && !w.admitted {
		err = wr.store.disk.admit(w.size)
	}
	if err == nil {
		err = wr.enqueue(w)
	}
	if err != nil {
		w.complete(err)
		return err
	}
	select {
	case <-w.done:
		return w.err
	case <-stall.begun:
		return &storage.PendingError{Cause: stall.cause, Settled: w.done}
	}
}

func (wr *writer) enqueue(w *write) error {
	wr.mu.Lock()
	defer wr.mu.Unlock()
	if wr.refusal == nil {
		wr.queue = append(wr.queue, w)
		wr.arrived.Signal()
	}
	return wr.refusal
}

// take waits for the next group of writes. It returns none when there will be no more.
func (wr *writer) take() []*write {
	wr.mu.Lock()
	defer wr.mu.Unlock()
	for len(wr.queue) == 0 && wr.refusal == nil {
		wr.arrived.Wait()
	}
	n := 0
	for size := 0; n < len(wr.queue) && size < maxGroupBytes && (n == 0 || !wr.queue[n].first); n++ {
		size += wr.queue[n].size
	}
	writes := wr.queue[:n]
	wr.queue = append([]*write(nil), wr.queue[n:]...)
	return writes
}

func (wr *writer) commit(writes []*write) {
	db := wr.store.db
	g := &group{views: &wr.store.views, batch: db.NewBatch()}
	staged := writes[:0]
	for _, w := range writes {
		if err := w.stage(g); err != nil {
			w.complete(err)
		} else {
			staged = append(staged, w)
		}
	}
	if g.err == nil && !g.batch.Empty() {
		wr.store.disk.unflushed.Add(int64(g.batch.Len()))
		g.fail(db.Apply(g.batch, wr.durability))
	}
	if g.err == nil {
		wr.store.views.publish(db)
		_ = g.batch.Close() // only a second Close fails
	} else {
		// The keyspaces' tallies and epochs have run ahead of the database.
		g.err = fmt.Errorf("%w: the embedded store must be opened again: %w", storage.ErrUnavailable, g.err)
		wr.fail(g.err)
	}
	for _, w := range staged {
		w.complete(g.err)
	}
}

// fail refuses the queued writes and all later ones.
func (wr *writer) fail(cause error) {
	wr.mu.Lock()
	queue := wr.queue
	wr.queue, wr.refusal = nil, cause
	wr.mu.Unlock()
	for _, w := range queue {
		w.complete(cause)
	}
}

// A group is the batch that several writes share.
type group struct {
	views    *views
	batch    *pebble.Batch
	counters map[string][]storage.Counter // those that the batch changes
	err      error
}

func (g *group) fail(err error) {
	if g.err == nil {
		g.err = err
	}
}

func (g *group) set(key, value []byte) { g.fail(g.batch.Set(key, value, nil)) }

func (g *group) delete(key []byte) { g.fail(g.batch.Delete(key, nil)) }

// add takes over a batch.
func (g *group) add(batch *pebble.Batch) {
	if g.batch.Empty() {
		g.batch, batch = batch, g.batch
	} else {
		g.fail(g.batch.Apply(batch, nil))
	}
	g.fail(batch.Close())
}

func (g *group) readCounters(key []byte) ([]storage.Counter, error) {
	if counters, ok := g.counters[string(key)]; ok {
		return counters, nil
	}
	v, err := g.views.acquire()
	if err != nil {
		return nil, err
	}
	defer v.release()
	value, err := v.get(key)
	if err != nil {
		return nil, err
	}
	return decodeCounters(value)
}

func (g *group) writeCounters(key []byte, counters []storage.Counter) {
	if g.counters == nil {
		g.counters = map[string][]storage.Counter{}
	}
	g.counters[string(key)] = counters
	if len(counters) == 0 {
		g.delete(key)
	} else {
		g.set(key, encodeCounters(counters))
	}
}
