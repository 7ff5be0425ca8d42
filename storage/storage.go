// Package storage defines ordered tables of rows with atomic commit: the one
// interface between a graph and whatever keeps its bytes.
//
// The interface is shaped by HBase, where a round trip costs as much as a
// hundred rows: every read takes many keys or many ranges at once. Start with
// [Keyspace]. The back ends are in storage/pebble and storage/hbase, and
// storage/storagetest holds both to this contract.
package storage

import (
	"context"
	"time"
)

// Store is one storage location. It holds a [Keyspace] for each graph.
// It is safe for concurrent use.
type Store interface {
	// Open returns the keyspace of the named graph, and creates its tables if
	// they are missing. Any number of processes that share the store may call
	// it at once. The keyspace lives until the store closes.
	Open(ctx context.Context, name string) (Keyspace, error)

	// Drop deletes the named graph's tables. A missing graph is no error.
	Drop(ctx context.Context, name string) error

	// Ready returns nil if the store can serve reads and writes, or else the cause.
	Ready(ctx context.Context) error

	// Traits describes the back end.
	Traits() Traits

	// Close stops the store's goroutines and releases its files and connections.
	Close() error
}

// Traits are the facts about a back end that callers may tune for.
type Traits struct {
	// Shared is true if other processes may write to the store while this one
	// has it open, so that whatever is cached must expire.
	Shared bool
}

// Keyspace is the tables of one graph. It is safe for concurrent use.
//
// A read sees every commit that returned before the read began, and no commit
// that failed. Each row is read atomically; a read of several rows may see a
// concurrent commit in part, in the order of its stages.
//
// The keyspace does not keep or change the bytes of an argument after the call
// returns, or after a scanner closes. Returned bytes belong to the caller, but
// may share a large buffer: copy the ones that are kept for long.
type Keyspace interface {
	// Get reads the rows with the given keys, which may repeat and come in any
	// order. The result has one row for each key; that of a missing row has a
	// nil Key.
	Get(ctx context.Context, table Table, keys [][]byte) ([]Row, error)

	// Scan starts reading ranges of a table. It does no I/O itself.
	Scan(scan Scan) Scanner

	// Commit applies all of a commit's mutations and tallies if all of its
	// conditions hold, and none of them otherwise. When it returns nil they
	// are durable and visible. After any error but [ErrUnknownOutcome], none
	// ever takes effect. A failed condition is a [*ConflictError], and a
	// commit that outlives the call is a [*PendingError].
	Commit(ctx context.Context, commit *Commit) error

	// Increment adds to a counter, at most once, and returns the durable new
	// value, or [ErrSumLost]. A counter starts at zero.
	// It stands outside commits and never makes a missing row exist: the
	// counter stays unseen until the row is set, and goes if it is deleted.
	// A new counter may also go with a deletion that came after this Keyspace
	// last read or wrote the row, so a caller reads the row first.
	Increment(ctx context.Context, increment Increment) (int64, error)

	// Tallies returns the sum of the committed deltas of each tally. Those
	// that sum to zero are left out.
	Tallies(ctx context.Context) (map[string]int64, error)

	// Epoch returns the keyspace's epoch, which starts at 1.
	Epoch(ctx context.Context) (uint64, error)

	// AdvanceEpoch raises the epoch and returns it. By then every commit that
	// names an earlier epoch, from any process, is either wholly applied or
	// certain to fail with [ErrStaleEpoch]. It never waits for a dead process.
	//
	// That is how a change to the rules for writing, such as a new index,
	// reaches all writers: commit the change, then advance the epoch. A writer
	// reads the epoch, then the rules, and names that epoch in its commits.
	AdvanceEpoch(ctx context.Context) (uint64, error)

	// Servers lists the processes that have the keyspace open, oldest first.
	// One that has died stays listed until its commits are recovered.
	Servers(ctx context.Context) ([]Server, error)
}

// Server is a process that has a keyspace open.
type Server struct {
	Host string
	PID  int
	// Started is when it opened the keyspace, by its own clock.
	Started time.Time
	// Self is true for the process that asks.
	Self bool
}

// Row is one row of a table: a value cell and any counter cells. A row exists
// if and only if it has a value, which may be empty.
type Row struct {
	Key      []byte
	Value    []byte
	Counters []Counter // in order of name
}

// Exists reports whether a row returned by [Keyspace.Get] was found.
func (r *Row) Exists() bool { return r.Key != nil }

// Counter is one counter cell of a row.
type Counter struct {
	Name  string
	Value int64
}
