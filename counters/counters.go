// Package counters holds the rules of counters: Long properties that are
// incremented atomically, outside transactions.
//
// An element's row declares each of its counters with a number and a starting
// value. The increments add up in a cell beside the row, which is named after
// the number. Numbers are never reused, so a counter that is dropped, alone or
// with its element, and made again cannot inherit the old increments.
//
// The store applies one increment at most once. A [Ledger] extends that to a
// whole request, which the server runs again after a conflict.
package counters

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/hgraphd/hgraphd/storage"
)

// ErrOverflow refuses an increment that would take a counter out of the range of a Long.
var ErrOverflow = errors.New("the counter would overflow a Long")

// maxEntries bounds the memory of a [Ledger].
const maxEntries = 1 << 18

var errCannotReplay = fmt.Errorf("the request met a conflict after more than %d increments, which is too many to run it again: "+
	"its increments stand and its other writes do not, so send the two apart", maxEntries)

// Sum returns value + delta, or [ErrOverflow].
func Sum(value, delta int64) (int64, error) {
	sum := value + delta
	if (sum < value) != (delta < 0) {
		return 0, ErrOverflow
	}
	return sum, nil
}

// CellName returns the name of the cell of the counter with a number.
func CellName(number int64) string { return strconv.FormatInt(number, 36) }

// Cell is where the increments of one counter add up.
type Cell struct {
	Table  storage.Table
	Row    []byte
	Number int64
}

func (c *Cell) add(ctx context.Context, keyspace storage.Keyspace, delta int64) (int64, error) {
	return keyspace.Increment(ctx, storage.Increment{Table: c.Table, Key: c.Row, Counter: CellName(c.Number), Delta: delta})
}

// Ledger records the increments of one request, so that when the request runs
// again they are replayed rather than repeated. The zero value is empty. It
// belongs to one goroutine at a time.
type Ledger struct {
	accounts map[int64]*account // by the counter's number
	entries  int
	// forgetful says that increments went unrecorded, and spoiled that this was in an earlier run.
	forgetful, spoiled bool
}

// account is the increments of one counter, in order, and how many of them this run has made.
type account struct {
	entries []entry
	made    int
}

type entry struct{ delta, total int64 }

// Rewind returns the ledger for the next run of the request. l is not used afterwards.
func (l Ledger) Rewind() Ledger {
	for _, a := range l.accounts {
		a.made = 0
	}
	l.spoiled = l.forgetful
	return l
}

// Replays reports whether the next increment of a counter stands for one of an earlier run.
func (l *Ledger) Replays(number int64) bool {
	a := l.accounts[number]
	return a != nil && a.made < len(a.entries)
}

// Add adds delta to a cell and returns the cell's total. The n-th increment of a
// counter in this run stands for the n-th of an earlier run: it gets that one's
// result and adds nothing, or only the difference if the deltas differ.
func (l *Ledger) Add(ctx context.Context, keyspace storage.Keyspace, cell Cell, delta int64) (int64, error) {
	return l.enter(cell.Number, delta, func(delta int64) (int64, error) { return cell.add(ctx, keyspace, delta) })
}

// Declare is [Ledger.Add] for the first increment of a new counter, which commit
// puts in the counter's starting value. The cell's total stays zero.
func (l *Ledger) Declare(number, delta int64, commit func() error) error {
	_, err := l.enter(number, delta, func(int64) (int64, error) { return 0, commit() })
	return err
}

// enter has add make as much of an increment as no earlier run has made.
func (l *Ledger) enter(number, delta int64, add func(delta int64) (total int64, _ error)) (int64, error) {
	if l.spoiled {
		return 0, errCannotReplay
	}
	if l.entries >= maxEntries && !l.Replays(number) {
		l.forgetful = true
		return add(delta)
	}
	a := l.accounts[number]
	if a == nil {
		if l.accounts == nil {
			l.accounts = map[int64]*account{}
		}
		a = &account{}
		l.accounts[number] = a
	}
	var e entry
	replayed := a.made < len(a.entries)
	if replayed {
		e = a.entries[a.made]
	}
	if !replayed || e.delta != delta {
		total, err := add(delta - e.delta)
		if err != nil {
			return 0, err
		}
		e = entry{delta, total}
	}
	if replayed {
		a.entries[a.made] = e
	} else {
		a.entries = append(a.entries, e)
		l.entries++
	}
	a.made++
	return e.total, nil
}
