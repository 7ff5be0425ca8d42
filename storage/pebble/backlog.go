package pebble

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/hgraphd/hgraphd/storage"
)

// A pile is written once it is as large as all before it, within these bounds.
// So a short load that crashes has still kept some of its work.
const (
	smallestPile = 1 << 20
	largestPile  = 64 << 20
)

// tableSet has a bit for each table in it.
type tableSet uint32

const allTables = ^tableSet(0)

func tableBit(table storage.Table) tableSet { return 1 << table }

// tablesOf returns the tables that a commit reads or writes.
func tablesOf(commit *storage.Commit) (tables tableSet) {
	for i := range commit.Conditions {
		tables |= tableBit(commit.Conditions[i].Table)
	}
	for i := range commit.Vacated {
		tables |= tableBit(commit.Vacated[i].Table)
	}
	for i := range commit.Mutations {
		tables |= tableBit(commit.Mutations[i].Table)
	}
	return tables
}

// backlog holds a keyspace's deferred commits, which a bulk store sorts and writes
// as whole files, past the log and the memtable. Any call that could tell
// the difference first settles it.
type backlog struct {
	// tables is the [tableSet] that may have rows here.
	tables atomic.Uint32
	// lost is set for good once a pile could not be written.
	lost atomic.Pointer[error]

	mu      sync.Mutex
	pile    *pile
	written int
	refusal error // once set, no commit is taken
	// writing counts the goroutine that writes the pile before, if there is one.
	writing sync.WaitGroup
}

// mayDefer reports whether a commit can go to the backlog.
func (k *keyspace) mayDefer(commit *storage.Commit) bool {
	if !commit.Deferrable || k.store.ingester == nil || len(commit.Conditions)+len(commit.Vacated) > 0 {
		return false
	}
	for i := range commit.Mutations {
		if commit.Mutations[i].Delete {
			return false
		}
	}
	return len(commit.Mutations) > 0
}

// deferCommit adds a commit to the backlog. It waits only if two piles are full.
func (k *keyspace) deferCommit(ctx context.Context, commit *storage.Commit) error {
	b, rows := &k.backlog, k.encodeRows(commit.Mutations)
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := cmp.Or(ctx.Err(), b.failure(), b.refusal, k.store.disk.admit(len(rows.bytes))); err != nil {
		return err
	}
	// AdvanceEpoch settles the backlog afterwards, and so waits for this lock.
	if commit.Epoch != 0 && commit.Epoch != k.epoch.Load() {
		return storage.ErrStaleEpoch
	}
	if b.pile == nil {
		b.pile = &pile{tallies: map[string]int64{}}
	}
	b.tables.Or(uint32(tablesOf(commit)))
	b.pile.add(rows, commit.Tallies)
	k.store.disk.backlogged.Add(int64(len(rows.bytes)))
	if b.pile.size >= min(max(b.written, smallestPile), largestPile) {
		k.startPile()
	}
	return nil
}

// startPile has the pile written, after the one before. The caller holds the backlog's lock.
func (k *keyspace) startPile() {
	b := &k.backlog
	p := b.pile
	b.writing.Wait()
	if b.pile = nil; p == nil || b.failure() != nil {
		return
	}
	b.written += p.size
	b.writing.Go(func() {
		if err := k.writePile(p); err != nil {
			err = fmt.Errorf("%w: the latest commits of the load could not be written: %s", storage.ErrUnknownOutcome, err.Error())
			b.lost.Store(&err)
		}
	})
}

// settle makes the deferred commits durable and visible, if any has a row in one of the tables.
func (k *keyspace) settle(tables tableSet) error {
	if tableSet(k.backlog.tables.Load())&tables == 0 {
		return nil
	}
	return k.settleAll()
}

// settleAll also waits for a commit that is being added to the backlog.
func (k *keyspace) settleAll() error {
	b := &k.backlog
	b.mu.Lock()
	defer b.mu.Unlock()
	k.startPile()
	b.writing.Wait()
	if b.failure() == nil {
		b.tables.Store(0)
	}
	return b.failure()
}

// endBacklog settles the backlog for the last time.
func (k *keyspace) endBacklog(refusal error) error {
	k.backlog.mu.Lock()
	k.backlog.refusal = refusal
	k.backlog.mu.Unlock()
	return k.settleAll()
}

func (b *backlog) failure() error {
	if err := b.lost.Load(); err != nil {
		return *err
	}
	return nil
}

// writePile writes all of a pile or none of it.
func (k *keyspace) writePile(p *pile) error {
	defer k.store.disk.backlogged.Add(-int64(p.size))
	rows := p.sorted()
	if p.size >= k.store.ingester.least {
		return k.ingest(rows, p.tallies)
	}
	batch := k.store.db.NewBatchWithSize(2 * p.size)
	for key, value := range rows {
		if err := batch.Set(key, value, nil); err != nil {
			return err
		}
	}
	return k.write(context.Background(), &write{size: p.size, admitted: true, stage: func(g *group) error {
		g.add(batch)
		for name, delta := range p.tallies {
			k.addToTally(g, storage.Tally{Name: name, Delta: delta})
		}
		return nil
	}})
}
