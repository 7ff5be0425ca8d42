package storagetest

import (
	"context"

	"github.com/hgraphd/hgraphd/storage"
)

// Op names a method of [storage.Keyspace]. OpScan is its scanner's Next.
type Op string

// The calls that may reach the back end.
const (
	OpGet          Op = "Get"
	OpScan         Op = "Scan"
	OpCommit       Op = "Commit"
	OpIncrement    Op = "Increment"
	OpTallies      Op = "Tallies"
	OpEpoch        Op = "Epoch"
	OpAdvanceEpoch Op = "AdvanceEpoch"
)

// Writes reports whether the call changes the store.
func (op Op) Writes() bool { return op == OpCommit || op == OpIncrement || op == OpAdvanceEpoch }

// Call describes one call on a wrapped keyspace.
type Call struct {
	Op Op
	// Table is that of a get, a scan or an increment.
	Table storage.Table
	// Keys are those of a get or an increment.
	Keys [][]byte
	// Scan is that of a scan, and Batch counts its earlier calls.
	Scan  *storage.Scan
	Batch int
	// Commit is that of a commit.
	Commit *storage.Commit

	rows int // read by the call, once it has been made
}

// wrapped passes each call of a keyspace through one function.
type wrapped struct {
	storage.Keyspace
	around func(ctx context.Context, call *Call, proceed func() error) error
}

// through makes a call that has a result, which a failed call never returns.
func through[T any](ctx context.Context, w *wrapped, call *Call, do func() (T, error)) (T, error) {
	var result, none T
	err := w.around(ctx, call, func() (err error) {
		result, err = do()
		return err
	})
	if err != nil {
		return none, err
	}
	return result, nil
}

func (w *wrapped) Get(ctx context.Context, table storage.Table, keys [][]byte) ([]storage.Row, error) {
	return through(ctx, w, &Call{Op: OpGet, Table: table, Keys: keys, rows: len(keys)}, func() ([]storage.Row, error) {
		return w.Keyspace.Get(ctx, table, keys)
	})
}

func (w *wrapped) Commit(ctx context.Context, commit *storage.Commit) error {
	return w.around(ctx, &Call{Op: OpCommit, Commit: commit}, func() error { return w.Keyspace.Commit(ctx, commit) })
}

func (w *wrapped) Increment(ctx context.Context, in storage.Increment) (int64, error) {
	return through(ctx, w, &Call{Op: OpIncrement, Table: in.Table, Keys: [][]byte{in.Key}}, func() (int64, error) {
		return w.Keyspace.Increment(ctx, in)
	})
}

func (w *wrapped) Tallies(ctx context.Context) (map[string]int64, error) {
	return through(ctx, w, &Call{Op: OpTallies}, func() (map[string]int64, error) { return w.Keyspace.Tallies(ctx) })
}

func (w *wrapped) Epoch(ctx context.Context) (uint64, error) {
	return through(ctx, w, &Call{Op: OpEpoch}, func() (uint64, error) { return w.Keyspace.Epoch(ctx) })
}

func (w *wrapped) AdvanceEpoch(ctx context.Context) (uint64, error) {
	return through(ctx, w, &Call{Op: OpAdvanceEpoch}, func() (uint64, error) { return w.Keyspace.AdvanceEpoch(ctx) })
}

func (w *wrapped) Scan(scan storage.Scan) storage.Scanner {
	return &wrappedScanner{Scanner: w.Keyspace.Scan(scan), keyspace: w, scan: scan}
}

type wrappedScanner struct {
	storage.Scanner
	keyspace *wrapped
	scan     storage.Scan
	batches  int
}

func (s *wrappedScanner) Next(ctx context.Context) ([]storage.Row, error) {
	call := &Call{Op: OpScan, Table: s.scan.Table, Scan: &s.scan, Batch: s.batches}
	s.batches++
	return through(ctx, s.keyspace, call, func() ([]storage.Row, error) {
		rows, err := s.Scanner.Next(ctx)
		call.rows = len(rows)
		return rows, err
	})
}
