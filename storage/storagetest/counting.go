package storagetest

import (
	"context"
	"sync"

	"github.com/hgraphd/hgraphd/storage"
)

// Counts is what has been asked of a [Counting] store.
type Counts struct {
	// Calls is all calls on keyspaces and scanners that may reach the back end.
	Calls int
	// Gets, Commits and Increments are calls of those methods.
	Gets, Commits, Increments int
	// Scans is scanners that were read, and Batches is calls of their Next.
	Scans, Batches int
	// RowsRead is the keys asked of Get and the rows that scanners returned.
	RowsRead int
	// RowsWritten is the mutations of the commits that succeeded.
	RowsWritten int
	// Conflicts is the commits that failed on a condition.
	Conflicts int
}

// Counting is a store that counts the calls on its keyspaces.
type Counting struct {
	storage.Store

	mu     sync.Mutex
	counts Counts
}

// NewCounting wraps a store.
func NewCounting(store storage.Store) *Counting { return &Counting{Store: store} }

// Counts returns the counts since the last Reset.
func (c *Counting) Counts() Counts {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.counts
}

// Reset sets the counts to zero, and returns what they were.
func (c *Counting) Reset() (counts Counts) {
	c.update(func(n *Counts) { counts, *n = *n, Counts{} })
	return counts
}

func (c *Counting) update(change func(*Counts)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change(&c.counts)
}

// Open implements [storage.Store].
func (c *Counting) Open(ctx context.Context, name string) (storage.Keyspace, error) {
	keyspace, err := c.Store.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	return &wrapped{Keyspace: keyspace, around: c.count}, nil
}

func (c *Counting) count(_ context.Context, call *Call, proceed func() error) error {
	err := proceed()
	c.update(func(n *Counts) {
		n.Calls++
		n.RowsRead += call.rows
		switch call.Op {
		case OpGet:
			n.Gets++
		case OpScan:
			if n.Batches++; call.Batch == 0 {
				n.Scans++
			}
		case OpIncrement:
			n.Increments++
		case OpCommit:
			if n.Commits++; err == nil {
				n.RowsWritten += len(call.Commit.Mutations)
			} else if isConflict(err) {
				n.Conflicts++
			}
		}
	})
	return err
}
