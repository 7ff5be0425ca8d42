package hbase

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hgraphd/hgraphd/storage"
)

const (
	// linger is how long acknowledged commits wait for others to share their calls.
	linger = 10 * time.Millisecond
	// trailBytes is where a trail is full, and the largest group that may join one.
	trailBytes = 32 << 10
	// maxTrails bounds what is acknowledged and not applied, should HBase fall behind.
	maxTrails = 4
)

// trailing holds the commits that were acknowledged as soon as they were logged.
//
// That is safe only in a process that has the graph to itself. Its own reads wait
// for the rows that they need, and whoever else opens the graph first changes
// this seat's guard and applies its log.
type trailing struct {
	// count is the length of trails, for readers to look at without the lock.
	count atomic.Int32

	mu     sync.Mutex
	trails []*trail
	// open is the trail that has yet to start, if there is one.
	open *trail
	// impatient counts the commits that wait for a lock, which a trail may hold.
	impatient int
}

// A trail is groups of one session that are applied together.
type trail struct {
	session *session
	logged
	entries []*entry
	rows    [storage.TableCount]map[string]struct{}
	size    int

	start, applied chan struct{}
	// stalled is closed, once cause is set, if HBase does not take the rows for now.
	stalled chan struct{}
	cause   error
}

// trailGroup acknowledges a logged group and has it applied later, if it can.
func (s *session) trailGroup(group []*entry, l logged) bool {
	size := 0
	for _, c := range l.changes {
		size += len(c.body)
	}
	k, tr := s.k, &s.k.trailing
	tr.mu.Lock()
	defer tr.mu.Unlock()
	if tr.open != nil && tr.open.session != s {
		tr.hurry()
	}
	if size > trailBytes || tr.open == nil && len(tr.trails) == maxTrails {
		return false
	}
	if tr.open == nil {
		t := &trail{session: s, start: make(chan struct{}), applied: make(chan struct{}), stalled: make(chan struct{})}
		if t.knownPending = l.knownPending; !k.spawn(func() { tr.run(t) }) {
			return false
		}
		tr.open, tr.trails = t, append(tr.trails, t)
		tr.count.Add(1)
	}
	t := tr.open
	t.add(group, l)
	if t.size += size; t.size >= trailBytes || tr.impatient > 0 {
		tr.hurry()
	}
	for _, e := range group {
		e.report(nil)
	}
	return true
}

func (t *trail) add(group []*entry, l logged) {
	t.entries, t.changes, t.slots = append(t.entries, group...), append(t.changes, l.changes...), append(t.slots, l.slots...)
	for _, c := range l.changes {
		for d := (decoder{rest: c.body}); len(d.rest) > 0; {
			m := d.mutation()
			if t.rows[m.Table] == nil {
				t.rows[m.Table] = map[string]struct{}{}
			}
			t.rows[m.Table][string(m.Key)] = struct{}{}
		}
	}
}

// hurry starts the open trail, if there is one. The caller holds the lock.
func (tr *trailing) hurry() {
	if tr.open != nil {
		close(tr.open.start)
		tr.open = nil
	}
}

// hurryUntil keeps trails from lingering until the function that it returns is called.
func (tr *trailing) hurryUntil() (done func()) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.impatient++
	tr.hurry()
	return func() {
		tr.mu.Lock()
		defer tr.mu.Unlock()
		tr.impatient--
	}
}

func (tr *trailing) run(t *trail) {
	timer := time.NewTimer(t.session.k.config.linger)
	defer timer.Stop()
	select {
	case <-t.start:
	case <-timer.C:
	case <-t.session.k.lifetime.Done():
	}
	tr.mu.Lock()
	if tr.open == t {
		tr.open = nil
	}
	tr.mu.Unlock()

	err := t.session.applyLogged(t.logged, t.stall)
	if err != nil {
		t.stall(storage.ErrClosed)
	} else {
		tr.mu.Lock()
		tr.trails = slices.DeleteFunc(tr.trails, func(other *trail) bool { return other == t })
		tr.count.Add(-1)
		tr.mu.Unlock()
		close(t.applied)
	}
	finish(t.entries, err)
}

func (t *trail) stall(cause error) {
	if t.cause == nil {
		t.cause = cause
		close(t.stalled)
	}
}

// await returns once the trails that a read needs are applied.
func (tr *trailing) await(ctx context.Context, needs func(*trail) bool) error {
	if tr.count.Load() == 0 {
		return nil
	}
	var needed []*trail
	tr.mu.Lock()
	for _, t := range tr.trails {
		if needs(t) {
			if needed = append(needed, t); t == tr.open {
				tr.hurry()
			}
		}
	}
	tr.mu.Unlock()
	for _, t := range needed {
		select {
		case <-t.applied:
		case <-t.stalled:
			return fmt.Errorf("%w: an earlier write to these rows is waiting for HBase: %s", storage.ErrUnavailable, t.cause.Error())
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (t *trail) writes(table storage.Table, key []byte) bool {
	_, found := t.rows[table][string(key)]
	return found
}

// writesIn reports whether the trail has a row in ranges that ascend.
func (t *trail) writesIn(table storage.Table, ranges []storage.Range) bool {
	for row := range t.rows[table] {
		key := []byte(row)
		after := sort.Search(len(ranges), func(i int) bool { return bytes.Compare(ranges[i].Start, key) > 0 })
		if after > 0 && ranges[after-1].Contains(key) {
			return true
		}
	}
	return false
}
