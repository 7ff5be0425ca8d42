package hbase

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

const (
	// maxGroupBytes is where a write to the log is full.
	maxGroupBytes = 512 << 10
	// retryPause comes between calls that HBase's client has given up on.
	retryPause = 100 * time.Millisecond
)

// An entry is a checked commit on its way through the log. It refers to none of
// its caller's bytes, since it outlives a caller who is told that the outcome
// is unknown. One without a view only asks for a new view and a new status.
type entry struct {
	change
	view    *view // under which it was checked
	epoch   uint64
	tallies []storage.Tally
	// release gives up the commit's locks, once it is applied or has failed.
	release func()
	result  chan error
	settled chan struct{}
}

// report answers the caller, unless it has been answered.
func (e *entry) report(err error) {
	select {
	case e.result <- err:
	default:
	}
}

// letGo tells the callers that their entries are still in hand.
func letGo(entries []*entry, cause error) {
	for _, e := range entries {
		e.report(&storage.PendingError{Cause: cause, Settled: e.settled})
	}
}

func finish(entries []*entry, err error) {
	for _, e := range entries {
		if e.release != nil {
			e.release()
		}
		e.report(err)
		close(e.settled)
	}
}

// submit logs and applies an entry. The end of ctx counts only while the entry
// is queued: after that its outcome is worth the wait.
func (s *session) submit(ctx context.Context, e *entry) error {
	e.result, e.settled = make(chan error, 1), make(chan struct{})
	if err := s.enqueue(e); err != nil {
		finish([]*entry{e}, err)
	}
	select {
	case err := <-e.result:
		return err
	case <-ctx.Done():
		if s.withdraw(e) {
			finish([]*entry{e}, ctx.Err())
		}
		return <-e.result
	}
}

// sync brings the view and the status up to date.
func (s *session) sync(ctx context.Context) error { return s.submit(ctx, &entry{}) }

func (s *session) enqueue(e *entry) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended == nil {
		s.queue = append(s.queue, e)
		s.signal()
	}
	return s.ended
}

func (s *session) withdraw(e *entry) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.Index(s.queue, e)
	if i >= 0 {
		s.queue = slices.Delete(s.queue, i, i+1)
	}
	return i >= 0
}

// failQueue fails the entries that are queued and, if final, all later ones.
func (s *session) failQueue(err error, final bool) {
	s.mu.Lock()
	queue := s.queue
	if s.queue = nil; final {
		s.ended = err
	}
	s.mu.Unlock()
	finish(queue, err)
}

// take returns the next group of entries, and whether the status has news. A
// chunked commit is a group of its own, so that small ones do not wait for it.
func (s *session) take() (group []*entry, news bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := 0
	for size := 0; n < len(s.queue) && size < maxGroupBytes; n++ {
		if s.queue[n].chunks.count > 0 {
			n = max(n, 1)
			break
		}
		size += len(s.queue[n].body)
	}
	group = slices.Clone(s.queue[:n])
	if s.queue = slices.Delete(s.queue, 0, n); len(s.queue) > 0 {
		s.signal()
	}
	return group, s.news
}

// run is the log's goroutine. The commits that queue up during one write share
// the next, and a write at each heartbeat shows that the process is alive.
func (s *session) run() {
	heartbeat := time.NewTicker(s.k.config.heartbeat)
	defer heartbeat.Stop()
	for {
		due := false
		select {
		case <-s.wake:
		case <-heartbeat.C:
			due, s.stale = true, true
		case <-s.k.lifetime.Done():
			s.failQueue(storage.ErrClosed, true)
			return
		}
		group, news := s.take()
		if len(group) == 0 && !news && !due {
			continue
		}
		if err := s.commitGroup(group); errors.Is(err, errStartOver) {
			s.k.log.Warn("another server took this one for dead and finished its commits; joining again")
			s.k.metrics.fenced.Inc()
			s.failQueue(err, true)
			return
		} else if err != nil {
			s.failQueue(s.explain(err), false)
		}
	}
}

// explain returns the error for entries that were not logged because of err.
func (s *session) explain(err error) error {
	if s.k.lifetime.Err() != nil {
		return storage.ErrClosed
	}
	return withoutEffect(s.k.lifetime, err)
}

// commitGroup sees to it that each entry is finished.
func (s *session) commitGroup(group []*entry) error {
	for _, e := range group {
		s.stale = s.stale || e.view == nil || e.epoch > s.view.Load().epoch
	}
	for {
		if s.stale {
			if err := s.refresh(); err != nil {
				finish(group, s.explain(err))
				return err
			}
		}
		v := s.view.Load()
		group = slices.DeleteFunc(group, func(e *entry) bool {
			err := v.admit(e)
			if err != nil {
				finish([]*entry{e}, err)
			}
			return err != nil
		})
		if done, err := s.write(v, group); done {
			return err
		}
		s.stale = true
	}
}

// admit returns nil if an entry may be logged under the view's guard.
func (v *view) admit(e *entry) error {
	switch {
	case e.view == nil:
		return nil
	case e.epoch != 0 && e.epoch != v.epoch:
		return storage.ErrStaleEpoch
	case e.view.sole && e.view.guard.generation != v.guard.generation:
		return errStartOver
	}
	return nil
}

// write makes one write to the log, which is the commit point of the group. It
// is done with the entries unless the guard has changed.
func (s *session) write(v *view, group []*entry) (done bool, err error) {
	k, sequence := s.k, s.sequence+1
	changes, tallies := s.prepare(group)
	status, slot, garbage := s.nextStatus(sequence, len(changes) > 0)
	cells := []client.Cell{status.cell()}
	if len(changes) > 0 {
		cells = append(cells, client.Cell{Family: familyRecords, Qualifier: slotColumn(slot), Value: encodeRecord(changes), Timestamp: sequence})
	}
	for name, sum := range tallies {
		value := binary.BigEndian.AppendUint64(nil, uint64(sum))
		cells = append(cells, client.Cell{Family: familySeats, Qualifier: []byte(tallyMark + name), Value: value, Timestamp: sequence})
	}

	sent := k.config.now()
	made, err := s.decide(k.guarded(s.tenure.seat, &v.guard, cells), sequence, group)
	if errors.Is(err, storage.ErrUnknownOutcome) {
		finish(group, err)
		return true, err
	}
	if !made {
		s.retract(slot, garbage)
		if err != nil {
			finish(group, s.explain(err))
		}
		return err != nil, err
	}

	s.sequence = sequence
	for name, sum := range tallies {
		s.tallies[name] = sum
	}
	if len(garbage) > 0 {
		k.spawn(func() { k.deleteChunks(s.tenure, garbage) })
	}
	if len(changes) == 0 {
		finish(group, nil)
		return true, nil
	}
	k.metrics.logWrites.Inc()
	k.metrics.commits.Add(float64(len(changes)))
	l := logged{changes, []int64{slot}, sent}
	if v.alone && s.trailGroup(group, l) {
		return true, nil
	}
	apply := func() { finish(group, s.applyLogged(l, func(cause error) { letGo(group, cause) })) }
	if !k.spawn(apply) {
		finish(group, unknownOutcome(storage.ErrClosed))
	}
	return true, nil
}

// prepare returns the group's changes, and the sums that it gives its tallies.
// The commits of a sole writer get their timestamp here, one for the group.
func (s *session) prepare(group []*entry) (changes []change, tallies map[string]int64) {
	var stamp int64
	tallies = map[string]int64{}
	for _, e := range group {
		if len(e.body) > 0 {
			c := e.change
			if c.stamp == 0 && stamp == 0 {
				stamp = s.k.clock.next()
			}
			if c.stamp == 0 {
				c.stamp = stamp
			}
			changes = append(changes, c)
		}
		for _, t := range e.tallies {
			if _, changed := tallies[t.Name]; !changed {
				tallies[t.Name] = s.tallies[t.Name]
			}
			tallies[t.Name] += t.Delta
		}
	}
	return changes, tallies
}

const noSlot = -1

// nextStatus returns the status to write, the lowest idle slot if one is
// needed, and the chunks that are of no use once that status is written.
func (s *session) nextStatus(sequence int64, needSlot bool) (_ status, slot int64, garbage []chunked) {
	clock := s.k.clock.observe(0)
	s.mu.Lock()
	defer s.mu.Unlock()
	if slot = noSlot; needSlot {
		for slot = 0; slot < int64(len(s.pending)) && s.pending[slot] == slot; {
			slot++
		}
		s.pending = slices.Insert(s.pending, int(slot), slot)
	}
	garbage, s.garbage, s.news = s.garbage, nil, false
	return status{
		sequence: sequence, clock: clock, pending: slices.Clone(s.pending),
		lastTicket: s.lastTicket, active: slices.Clone(s.active),
	}, slot, garbage
}

// retract undoes nextStatus.
func (s *session) retract(slot int64, garbage []chunked) {
	s.freeSlots(slot)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.garbage, s.news = append(s.garbage, garbage...), true
}

func (s *session) freeSlots(slots ...int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending = slices.DeleteFunc(s.pending, func(slot int64) bool { return slices.Contains(slots, slot) })
}

// decide sends a write to the log, and finds out whether it was made.
//
// Once an attempt has gone unanswered there are two ways to be sure: a repeat
// succeeds, or the guard has changed, so that no attempt can still succeed and
// the seat tells whether one did. It tries for as long as that takes, but lets
// the callers go meanwhile. It fails with an unknown outcome only if the
// keyspace closes, or the seat has long been in other hands.
func (s *session) decide(write client.Op, sequence int64, group []*entry) (made bool, _ error) {
	k, ctx := s.k, s.k.lifetime
	for uncertain := false; ; {
		op, err := k.do(ctx, write)
		uncertain = uncertain || op.Doubts > 0 || errors.Is(err, storage.ErrUnknownOutcome)
		if err == nil && op.Applied {
			return true, nil
		} else if !uncertain {
			return false, err
		}
		if err == nil {
			var seat *seat
			if seat, err = k.readSeat(ctx, s.tenure.seat); err == nil {
				last, known := seat.lastSequence(s.tenure)
				if !known {
					return false, unknownOutcome(errors.New("this server was taken for dead too long ago"))
				}
				return last >= sequence, nil
			}
		}
		letGo(group, err)
		s.failQueue(s.explain(err), false)
		if err := k.sleep(ctx, retryPause); err != nil {
			return false, unknownOutcome(err)
		}
	}
}

// logged is changes that are in some slots of the log, and were pending at a known time.
type logged struct {
	changes      []change
	slots        []int64
	knownPending time.Time
}

// applyLogged applies changes for as long as that takes, and tells stalled of each
// failure. Their rows stay locked meanwhile. It fails only if the keyspace closes.
func (s *session) applyLogged(l logged, stalled func(cause error)) error {
	k, ctx := s.k, s.k.lifetime
	for complained := false; ; {
		err := k.apply(ctx, l.changes, l.knownPending)
		if errors.Is(err, errOverdue) {
			asked := k.config.now()
			var seat *seat
			if seat, err = k.readSeat(ctx, s.tenure.seat); err == nil && seat.holds(s.tenure) {
				l.knownPending = asked
				continue
			}
			// Unless the read failed, the seat has been recovered, and these changes with it.
		}
		if err == nil {
			s.freeSlots(l.slots...)
			return nil
		}
		stalled(err)
		if k.sleep(ctx, retryPause) != nil {
			return unknownOutcome(storage.ErrClosed)
		}
		if !complained {
			complained = true
			k.log.Error("a commit is logged but not wholly applied; trying until it is", "error", err)
		}
		l.knownPending = time.Time{}
	}
}
