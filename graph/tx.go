package graph

import (
	"context"

	"github.com/hgraphd/hgraphd/counters"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// TxOptions configure a transaction.
type TxOptions struct {
	// NoCache reads past the caches.
	NoCache bool
}

// Stats counts the reads of a transaction.
type Stats struct {
	// StorageCalls counts each get and each scan once, however many rows it reads.
	StorageCalls int64
	RowsRead     int64
	CacheHits    int64
}

// Tx is a transaction: read committed, with its own writes laid over what it
// reads. The writes stay in memory until [Tx.Commit], and a write that fails
// leaves the transaction as it was. A Tx belongs to one goroutine at a time. The
// elements and runs that it returns are shared, and must not be changed.
type Tx struct {
	g         *Graph
	noCache   bool
	untracked bool
	assumeNew bool
	// importing and rulesConfirmed bear on how the schema admits writes.
	importing, rulesConfirmed bool
	// attempt counts the earlier runs of the same request.
	attempt int
	// purging marks the transactions that carry out a purge.
	purging bool
	// deferrable marks those of an [EdgeLoader].
	deferrable bool
	version    uint64
	stats      Stats

	overlay
	reads  readSet
	unique uniqueness
	// increments outlasts a rollback, as the increments do.
	increments counters.Ledger
	// held has stored versions, nil for none, that writes are about to need.
	held [kindCount]keyMap[*record]

	// lastRead is the latest element that the present traversal has read from the store.
	lastRead    *record
	inTraversal bool

	// frontier, if positive, is the number of uncached spans that fit in one hop.
	frontier int
	borrowed *buffers
	runSlab  []*Run
}

// Begin starts a transaction. It does no I/O, and a transaction that is
// abandoned holds nothing but memory.
func (g *Graph) Begin(opts TxOptions) *Tx { return &Tx{g: g, noCache: opts.NoCache} }

// Graph returns the graph that the transaction is on.
func (tx *Tx) Graph() *Graph { return tx.g }

// Retry returns a new transaction in which to run the same request again, after
// a conflict. It does not trust what other servers may have made stale.
func (tx *Tx) Retry() *Tx {
	return &Tx{
		g: tx.g, noCache: tx.noCache || tx.g.shared, untracked: tx.untracked, attempt: tx.attempt + 1,
		increments: tx.increments.Rewind(), importing: tx.importing,
		unique: uniqueness{lost: tx.unique.lost},
	}
}

// Rollback discards the transaction's writes. The Tx may be used again.
func (tx *Tx) Rollback() {
	if tx.Dirty() {
		tx.version++
	}
	tx.unique.sought, tx.lastRead = nil, nil
	tx.overlay, tx.reads, tx.held = overlay{}, readSet{}, [kindCount]keyMap[*record]{}
}

// StartTraversal says that a client has begun to wait, so that what is read from
// now on is as good as what could be read later.
func (tx *Tx) StartTraversal() { tx.lastRead, tx.inTraversal = nil, true }

// EndTraversal lets other transactions have the memory that this one's reads reuse.
func (tx *Tx) EndTraversal() {
	if tx.borrowed != nil {
		tx.borrowed.release()
		tx.borrowed = nil
	}
}

// justRead returns an element if it is the last that this traversal read from the store, or else nil.
func (tx *Tx) justRead(k kind, key structure.Key) *record {
	if r := tx.lastRead; r != nil && tx.inTraversal && r.kind() == k && r.ref.Key() == key {
		return r
	}
	return nil
}

// Version rises with each write of the transaction. It is zero before the first.
func (tx *Tx) Version() uint64 { return tx.version }

// Stats returns the counts of the transaction's reads so far.
func (tx *Tx) Stats() Stats { return tx.stats }

// UseCache says whether later reads may use the caches.
func (tx *Tx) UseCache(on bool) { tx.noCache = !on }

// TrackReads says whether later reads are remembered, as they are at first. A
// commit fails if another has changed an element between this transaction's
// first remembered read of it and its write. One that cannot write need not pay for that.
func (tx *Tx) TrackReads(on bool) { tx.untracked = !on }

// AssumeNew says whether elements added with ids from now on are taken to be new, and
// the ends of new edges to outlast the commit, without a check. If that is not
// so, the graph is left for [Graph.Check] to repair.
func (tx *Tx) AssumeNew(on bool) { tx.assumeNew = on }

// get is the keyspace's Get, counted.
func (tx *Tx) get(ctx context.Context, table storage.Table, keys [][]byte) ([]storage.Row, error) {
	rows, err := tx.g.keyspace.Get(ctx, table, keys)
	tx.stats.StorageCalls++
	for i := range rows {
		if rows[i].Exists() {
			tx.stats.RowsRead++
		}
	}
	return rows, err
}

// scan is the keyspace's Scan, counted.
func (tx *Tx) scan(scan storage.Scan) storage.Scanner {
	tx.stats.StorageCalls++
	return countedScanner{tx.g.keyspace.Scan(scan), &tx.stats}
}

type countedScanner struct {
	storage.Scanner
	stats *Stats
}

func (s countedScanner) Next(ctx context.Context) ([]storage.Row, error) {
	rows, err := s.Scanner.Next(ctx)
	s.stats.RowsRead += int64(len(rows))
	return rows, err
}

// eachBatch calls visit with each batch of a scan, until it returns false or an error.
func (tx *Tx) eachBatch(ctx context.Context, scan storage.Scan, visit func([]storage.Row) (more bool, err error)) error {
	scanner := tx.scan(scan)
	defer scanner.Close()
	for {
		rows, err := scanner.Next(ctx)
		if err != nil || len(rows) == 0 {
			return err
		}
		if more, err := visit(rows); err != nil || !more {
			return err
		}
	}
}
