package hbase

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// The graph's row of the system table holds two counters.
var (
	graphRow = []byte("graph")
	// columnEpoch is the epoch less one.
	columnEpoch = []byte("epoch")
	// columnClock is the shared clock, whose time is the cell's timestamp. HBase
	// stamps an increment with its own time in milliseconds or, if that is no
	// later, with one more than the last stamp. The value means nothing.
	columnClock = []byte("clock")
)

// clock is what this process knows of the graph's time. The process's own clock
// only measures intervals, to keep timestamps near HBase's time for the sake of
// retention. No order depends on it.
type clock struct {
	now func() time.Time

	mu       sync.Mutex
	latest   int64 // the greatest timestamp seen or given
	anchor   int64 // the shared clock's reading at anchorAt
	anchorAt time.Time
}

// observe makes later timestamps greater than stamp, and returns the greatest seen.
func (c *clock) observe(stamp int64) int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.latest = max(c.latest, stamp)
	return c.latest
}

// set records a reading of the shared clock.
func (c *clock) set(stamp int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.latest, c.anchor, c.anchorAt = max(c.latest, stamp), stamp, c.now()
}

// estimate guesses what the shared clock would say.
func (c *clock) estimate() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.anchor + c.now().Sub(c.anchorAt).Milliseconds()
}

// next returns a timestamp for a process that is the only writer.
func (c *clock) next() int64 {
	estimate := c.estimate()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.latest = max(c.latest+1, estimate)
	return c.latest
}

// requestStamp asks the shared clock for a timestamp that is greater than after,
// than all this process has seen, and than all the clock gave out before the call.
func (k *keyspace) requestStamp(after int64) (wait func(context.Context) (int64, error)) {
	return k.stamps.submit(struct{}{}, after)
}

func (k *keyspace) fetchStamps(_ struct{}, afters []int64) ([]int64, error) {
	floor := k.clock.observe(slices.Max(afters))
	for {
		cell, err := k.raise(k.lifetime, columnClock)
		if err != nil {
			return nil, err
		}
		if cell.Timestamp > floor {
			k.clock.set(cell.Timestamp)
			return slices.Repeat([]int64{cell.Timestamp}, len(afters)), nil
		}
		// A sole writer, or a busy counter, has run ahead of the shared clock.
		cell.Timestamp = floor
		_, err = k.do(k.lifetime, client.Op{Table: k.tables[storage.System], Row: graphRow, Put: []client.Cell{cell}})
		if err != nil {
			return nil, err
		}
	}
}

// raise increments a counter of the graph's row, once or more, and returns its cell.
func (k *keyspace) raise(ctx context.Context, column []byte) (client.Cell, error) {
	const attempts = 5
	for attempt := 1; ; attempt++ {
		op, err := k.do(ctx, client.Op{
			Table: k.tables[storage.System], Row: graphRow,
			Add: []client.Addition{{Family: familySeats, Qualifier: column, Delta: 1}},
		})
		// The answer to a repeat may be another process's cell, so it raises again.
		if err == nil && op.Doubts == 0 {
			if _, err = decodeNumber(op.Cells); err == nil {
				return op.Cells[0], nil
			}
		}
		if err != nil && (!errors.Is(err, storage.ErrUnknownOutcome) || attempt >= attempts) {
			return client.Cell{}, err
		}
	}
}

func (k *keyspace) epochRead() client.Op {
	return client.Op{Table: k.tables[storage.System], Row: graphRow, Columns: []client.Column{{Family: familySeats, Qualifier: columnEpoch}}}
}

func decodeEpoch(cells []client.Cell) (uint64, error) {
	if len(cells) == 0 {
		return 1, nil
	}
	advances, err := decodeNumber(cells)
	return uint64(advances) + 1, err
}
