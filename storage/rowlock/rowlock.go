// Package rowlock locks the rows of commits' conditions within one process.
//
// A commit joins the queues of all its rows in one step, and then waits for the
// conflicting commits ahead of it. So there is no deadlock, and a stream of
// shared holders starves no one.
package rowlock

import (
	"context"
	"errors"
	"hash/maphash"
	"slices"
	"sync"

	"github.com/hgraphd/hgraphd/storage"
)

// ErrGaveUp is the error of a wait that its caller's channel ended.
var ErrGaveUp = errors.New("gave up waiting for an earlier commit")

// Table is the locks of one keyspace. The zero value is ready to use. Rows are
// known by a hash: a collision costs a wait and nothing else.
type Table struct {
	once sync.Once
	seed maphash.Seed

	mu   sync.Mutex
	rows map[uint64]queue
}

// queue is the tail of one row's queue: the last exclusive ticket, if it is
// still out, and the shared tickets behind it.
type queue struct {
	exclusive *ticket
	shared    []*ticket
}

// A ticket is one commit's place in the queues. It holds its locks once each
// ticket in ahead is released, and must not be released sooner.
type ticket struct {
	rows     []uint64
	ahead    []*ticket
	alone    [1]*ticket // backs the shared list of a row that only this ticket has
	released chan struct{}
}

// Lock locks the rows of the conditions, shared for [storage.HasPrefix] and
// otherwise exclusively. It fails if ctx ends first, or if the channel that
// giveUp returns is closed; giveUp is called only if there is a wait.
func (l *Table) Lock(ctx context.Context, conditions []storage.Condition, giveUp func() <-chan struct{}) (unlock func(), err error) {
	if len(conditions) == 0 {
		return func() {}, nil
	}
	t := l.enqueue(conditions)
	var abort <-chan struct{}
	if len(t.ahead) > 0 {
		abort = giveUp()
	}
	for i, other := range t.ahead {
		select {
		case <-other.released:
			continue
		case <-ctx.Done():
			err = ctx.Err()
		case <-abort:
			err = ErrGaveUp
		}
		// Those behind this ticket count on it to have waited. The goroutine
		// ends with the commits ahead.
		go func() {
			for _, other := range t.ahead[i:] {
				<-other.released
			}
			l.release(t)
		}()
		return nil, err
	}
	return func() { l.release(t) }, nil
}

func (t *ticket) follow(other *ticket) {
	if other != nil && other != t && !slices.Contains(t.ahead, other) {
		t.ahead = append(t.ahead, other)
	}
}

func (l *Table) enqueue(conditions []storage.Condition) *ticket {
	l.once.Do(func() { l.seed, l.rows = maphash.MakeSeed(), map[uint64]queue{} })
	t := &ticket{rows: make([]uint64, len(conditions)), released: make(chan struct{})}
	t.alone[0] = t
	for i := range conditions {
		t.rows[i] = maphash.Bytes(l.seed, conditions[i].Key) + uint64(conditions[i].Table)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for i, row := range t.rows {
		q := l.rows[row]
		t.follow(q.exclusive)
		switch {
		case conditions[i].Check != storage.HasPrefix:
			for _, other := range q.shared {
				t.follow(other)
			}
			q = queue{exclusive: t}
		case len(q.shared) == 0:
			q.shared = t.alone[:]
		default:
			q.shared = append(q.shared, t)
		}
		l.rows[row] = q
	}
	return t
}

func (l *Table) release(t *ticket) {
	l.mu.Lock()
	for _, row := range t.rows {
		q := l.rows[row]
		if q.exclusive == t {
			q.exclusive = nil
		}
		if i := slices.Index(q.shared, t); i >= 0 && len(q.shared) == 1 {
			q.shared = nil
		} else if i >= 0 {
			q.shared = slices.Delete(q.shared, i, i+1)
		}
		if q.exclusive == nil && len(q.shared) == 0 {
			delete(l.rows, row)
		} else {
			l.rows[row] = q
		}
	}
	l.mu.Unlock()
	t.ahead = nil // or each ticket of a busy row would keep all the earlier ones alive
	close(t.released)
}
