package hbase

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// silentBeats is how many times in a row a seat is found unchanged before its
// holder is taken for dead. Looks are counted, rather than time, so that neither
// a clock nor an outage of HBase condemns anyone. A mistake costs the holder a retry.
const silentBeats = 10

// watch recovers the seats of dead processes, and keeps this one seated.
func (k *keyspace) watch() {
	type sighting struct {
		sequence int64
		repeats  int
	}
	ctx, seen := k.lifetime, map[tenure]sighting{}
	for k.sleep(ctx, k.config.heartbeat) == nil {
		self, err := k.seated(ctx, false)
		var r *roster
		if err == nil {
			r, err = k.readRoster(ctx, false)
		}
		if err != nil {
			k.log.Debug("cannot look for dead servers", "error", err)
			clear(seen)
			continue
		}
		before := seen
		seen = map[tenure]sighting{}
		for _, s := range r.seats {
			g := &s.guard
			if g.state == free || g.tenure == self.tenure {
				continue
			}
			now := sighting{sequence: s.status.sequence}
			if last := before[g.tenure]; last.sequence == now.sequence {
				now.repeats = last.repeats + 1
			}
			// A fenced seat is given one beat, since it is likely in another's hands.
			if seen[g.tenure] = now; now.repeats < silentBeats && (g.state != fenced || now.repeats == 0) {
				continue
			}
			if err := k.recoverSeat(ctx, g.tenure); err == nil {
				k.metrics.recoveries.Inc()
				k.log.Info("recovered the commits of a server that went silent", "host", g.host, "pid", g.pid)
			} else if ctx.Err() == nil {
				k.log.Warn("cannot yet recover the commits of a server that went silent", "host", g.host, "pid", g.pid, "error", err)
			}
		}
	}
}

// recoverSeat ends a tenure: it fences the holder, applies what that logged, and
// frees the seat, which voids the holder's intents. Any number of processes may
// run it at once, and any may die part-way.
func (k *keyspace) recoverSeat(ctx context.Context, t tenure) error {
	for {
		s, err := k.readSeat(ctx, t.seat)
		if err != nil {
			return err
		}
		if !s.holds(t) {
			return k.sweepChunks(ctx)
		}
		next := fenced
		if s.guard.state == fenced {
			next, err = free, k.replay(ctx, s)
		}
		if err == nil {
			err = k.swapGuard(ctx, &s.guard, s.guard.next(next))
		}
		if err != nil {
			return err
		}
	}
}

// settleWriters changes the guard of each writer but one, and then applies what
// it has logged. After that, each has no unapplied commit from before the call,
// and logs no more until it has read the epoch and the roster again. It waits
// for nobody, dead or alive.
func (k *keyspace) settleWriters(ctx context.Context, except tenure) error {
	r, err := k.readRoster(ctx, false)
	if err != nil {
		return err
	}
	var settling errgroup.Group
	for _, s := range r.seats {
		if !s.guard.mayWrite() || s.guard.tenure == except {
			continue
		}
		settling.Go(func() error {
			if s.guard.state == writing {
				if err := k.swapGuard(ctx, &s.guard, s.guard.next(writing)); err != nil {
					return err
				}
			}
			s, err := k.readSeat(ctx, s.number)
			if err != nil {
				return err
			}
			k.clock.observe(s.status.clock)
			return k.replay(ctx, s)
		})
	}
	return settling.Wait()
}

// recoverNeighbours frees the seats of dead processes on this host, so that a
// process need not wait for its former self to be found silent. If it mistakes a
// namesake for one, the namesake joins again.
func (k *keyspace) recoverNeighbours(ctx context.Context) error {
	r := k.roster.Load()
	host := r.seat(k.session.Load().tenure.seat).guard.host
	for _, s := range r.seats {
		if g := &s.guard; g.state != free && g.host == host && !running(int(g.pid)) {
			if err := k.recoverSeat(ctx, g.tenure); err != nil {
				return err
			}
		}
	}
	return nil
}

// running reports whether this host may have a process with the given ID.
func running(pid int) bool {
	process, err := os.FindProcess(pid)
	if err != nil {
		return false
	}
	defer func() { _ = process.Release() }() // which frees a handle at most
	return !errors.Is(process.Signal(syscall.Signal(0)), os.ErrProcessDone)
}

// replay returns once the records that were pending in s are applied, by this
// process or by another.
func (k *keyspace) replay(ctx context.Context, s *seat) error {
	if !s.guard.mayWrite() || len(s.status.pending) == 0 || k.config.noReplay {
		return nil
	}
	columns := slices.Clone(seatHead)
	for _, slot := range s.status.pending {
		columns = append(columns, client.Column{Family: familyRecords, Qualifier: slotColumn(slot)})
	}
	// A record's chunks are deleted only after it has ceased to be pending.
	for lacksChunks := int64(0); ; {
		asked := k.config.now()
		op, err := k.do(ctx, client.Op{Table: k.tables[storage.System], Row: seatRow(s.number), Columns: columns})
		if err != nil {
			return err
		}
		now, err := decodeSeat(s.number, op.Cells)
		if err != nil || !now.holds(s.guard.tenure) {
			return err
		}
		var changes []change
		whole := true
		for _, slot := range s.status.pending {
			cell := findCell(op.Cells, familyRecords, slotColumn(slot))
			if !slices.Contains(now.status.pending, slot) || cell != nil && cell.Timestamp > s.status.sequence {
				continue
			}
			if cell == nil || cell.Timestamp == lacksChunks {
				return fmt.Errorf("a pending commit record of seat %d is missing from the system table", s.number)
			}
			record, err := k.loadRecord(ctx, s.guard.tenure, cell.Value)
			if err != nil {
				return err
			} else if record == nil {
				whole, lacksChunks = false, cell.Timestamp
				break
			}
			changes = append(changes, record...)
		}
		if whole {
			if err := k.apply(ctx, changes, asked); !errors.Is(err, errOverdue) {
				return err
			}
		}
	}
}

// loadRecord returns the changes of a record, or nil if its chunks are gone.
func (k *keyspace) loadRecord(ctx context.Context, t tenure, record []byte) ([]change, error) {
	changes, err := decodeRecord(record)
	if err != nil {
		return nil, fmt.Errorf("a commit record of seat %d cannot be read: %w", t.seat, err)
	}
	for i := range changes {
		if c := &changes[i]; c.chunks.count > 0 {
			if c.body, err = k.loadChunks(ctx, t, c.chunks); c.body == nil {
				return nil, err
			}
		}
	}
	return changes, nil
}

func findCell(cells []client.Cell, family, qualifier []byte) *client.Cell {
	for i := range cells {
		if bytes.Equal(cells[i].Family, family) && bytes.Equal(cells[i].Qualifier, qualifier) {
			return &cells[i]
		}
	}
	return nil
}
