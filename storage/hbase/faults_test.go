package hbase

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// A trial is one commit by a victim, whose nth call to HBase meets a fault,
// while a rival process may commit a conflicting change.
type trial struct {
	*rig
	victim *keyspace
	// rival starts that process, unless it has been started.
	rival  func() *keyspace
	ledger *ledger

	// world is held by a fault that stops all of the victim's calls.
	world sync.RWMutex
	// down makes all the victim's calls fail.
	down atomic.Bool
	dead bool
	late func(context.Context) error
	// contested is the outcome of the rival's commit, if it has made one.
	contested chan error
}

// contest starts the rival's commit, and waits until it ends or waits for the victim.
func (t *trial) contest() {
	waits := count(t.rival().metrics.waits)
	t.contested = make(chan error, 1)
	go func() { t.contested <- t.rival().Commit(t.Context(), t.ledger.move("start", "rival")) }()
	for len(t.contested) == 0 && count(t.rival().metrics.waits) == waits {
		time.Sleep(time.Millisecond)
	}
}

// condemn has the rival take the victim for dead, and then contest it.
func (t *trial) condemn() {
	if err := t.rival().recoverSeat(t.Context(), t.victim.session.Load().tenure); err != nil {
		t.Error(err)
	}
	t.contest()
}

// frozen runs action while the victim makes no other call.
func (t *trial) frozen(action func()) {
	t.world.Lock()
	defer t.world.Unlock()
	action()
}

type fault struct {
	name string
	// harmless faults must not fail the commit.
	harmless bool
	strike   func(t *trial, call *client.Call, send func() error) error
}

var faults = []fault{
	{"refused", true, func(*trial, *client.Call, func() error) error { return errInjected }},
	{"unanswered", true, func(_ *trial, _ *client.Call, send func() error) error { return errors.Join(send(), errInjected) }},
	{"repeated", true, func(_ *trial, call *client.Call, send func() error) error {
		if call.Method != "Multi" {
			return send()
		}
		return repeat(call, send)
	}},
	{"late", true, func(t *trial, call *client.Call, _ func() error) error {
		t.late = call.Detach()
		return errInjected
	}},
	{"delayed past a rival", false, func(t *trial, _ *client.Call, send func() error) error {
		t.frozen(t.contest)
		return send()
	}},
	{"paused and taken for dead", false, func(t *trial, _ *client.Call, send func() error) error {
		t.frozen(t.condemn)
		return send()
	}},
	{"unanswered and taken for dead", false, func(t *trial, _ *client.Call, send func() error) error {
		err := send()
		t.frozen(t.condemn)
		return errors.Join(err, errInjected)
	}},
	{"outage before", false, func(t *trial, _ *client.Call, _ func() error) error {
		t.down.Store(true)
		return errCrashed
	}},
	{"outage after", false, func(t *trial, _ *client.Call, send func() error) error {
		t.down.Store(true)
		return errors.Join(send(), errCrashed)
	}},
	{"crash after", false, func(t *trial, _ *client.Call, send func() error) error {
		t.dead = true
		t.down.Store(true)
		return errors.Join(send(), errCrashed)
	}},
	{"crash with the call in flight", false, func(t *trial, call *client.Call, _ func() error) error {
		t.dead, t.late = true, call.Detach()
		t.down.Store(true)
		return errCrashed
	}},
}

// A shape is one of the paths that a commit can take.
type shape struct {
	name        string
	sole, alone bool
	padding     int
}

var shapes = []shape{
	{name: "sole writer", sole: true},
	{name: "two writers"},
	{name: "two writers, chunked", padding: maxInlineBytes},
	{name: "alone", sole: true, alone: true},
}

// everyCall runs a trial for each call of a commit, until a guarantee breaks.
func (r *rig) everyCall(s shape, f fault) (calls int, _ error) {
	for n := 0; ; n++ {
		struck, err := r.try(s, f, n)
		if err != nil {
			return n, fmt.Errorf("call %d: %w", n, err)
		} else if !struck {
			return n, nil
		}
	}
}

func (r *rig) try(s shape, f fault, n int) (struck bool, _ error) {
	ctx := r.Context()
	t := &trial{rig: r, rival: sync.OnceValue(func() *keyspace { return r.start(r.second, !s.sole) }), ledger: newLedger()}
	if !s.alone {
		t.rival()
	}
	t.victim = r.start(r.first, true)
	defer func() { t.rival().close() }()
	defer t.victim.close()
	defer r.inject(nil)
	must(r, t.victim.Commit(ctx, t.ledger.move("", "start")))
	must(r, t.victim.session.Load().sync(ctx))
	must(r, awaitTrails(ctx, t.victim))
	if v := t.victim.session.Load().view.Load(); v.sole != s.sole || v.alone != s.alone {
		r.Fatalf("the victim does not take the path of %q", s.name)
	}
	movesBefore := r.moves(t.victim)

	var calls atomic.Int64
	var striking sync.Mutex // held during the fault, and once it is too late for one
	r.inject(func(_ context.Context, call *client.Call, send func() error) error {
		if calls.Add(1) == int64(n)+1 && striking.TryLock() {
			defer striking.Unlock()
			struck = true
			return f.strike(t, call, send)
		}
		t.world.RLock()
		defer t.world.RUnlock()
		if t.down.Load() {
			return errCrashed
		}
		return send()
	})
	t.ledger.padding = s.padding
	commit := t.ledger.move("start", "victim")
	t.ledger = &ledger{name: t.ledger.name}
	outcome := t.victim.Commit(ctx, commit)
	if err := awaitTrails(ctx, t.victim); f.harmless && outcome == nil {
		outcome = err
	}
	striking.Lock()
	if f.harmless && outcome != nil {
		return struck, fmt.Errorf("%w: the commit failed: %w", errBroken, outcome)
	}
	return struck, t.judge(outcome, movesBefore)
}

// judge lets things settle, and checks the rows against what each committer was told.
func (t *trial) judge(outcome error, movesBefore int64) error {
	ctx := t.Context()
	if t.dead {
		kill(t.victim)
		must(t, t.rival().recoverSeat(ctx, t.victim.session.Load().tenure))
	} else {
		t.down.Store(false)
		if pending, ok := errors.AsType[*storage.PendingError](outcome); ok {
			<-pending.Settled
		}
		eventually(t.T, "the victim has applied what it acknowledged", func() bool { return t.victim.trailing.count.Load() == 0 })
		// This stands for the victim's next heartbeat, and may find it fenced.
		eventually(t.T, "the victim has written its status", func() bool {
			err := t.victim.session.Load().sync(ctx)
			return err == nil || errors.Is(err, errStartOver)
		})
	}
	rivalWon := false
	if t.contested != nil {
		err := <-t.contested
		if _, lost := errors.AsType[*storage.ConflictError](err); !lost {
			must(t, err)
		}
		rivalWon = err == nil
	}

	value, err := t.ledger.read(t.rig, t.rival())
	if err != nil {
		return err
	}
	known := !errors.Is(outcome, storage.ErrUnknownOutcome)
	switch {
	case known && (outcome == nil) != (value == "victim"), rivalWon != (value == "rival"):
		return fmt.Errorf("%w: the ledger is at %q, but the victim was told %q and the rival's success is %v",
			errBroken, value, fmt.Sprint(outcome), rivalWon)
	case t.contested != nil && (!known || value == "start"):
		return fmt.Errorf("%w: HBase answered, yet the ledger is at %q and the victim was told %q", errBroken, value, fmt.Sprint(outcome))
	}

	// The rows must be free again, and must not come back when deleted.
	must(t, t.rival().Commit(ctx, t.ledger.move(value, "")))
	if t.late != nil {
		_ = t.late(ctx) // a scanner may be gone by now
	}
	want := map[bool]int64{true: 1, false: 2}[value == "start"]
	if value, err := t.ledger.read(t.rig, t.rival()); err != nil || value != "" {
		return errors.Join(err, fmt.Errorf("%w: the deleted ledger is back at %q", errBroken, value))
	} else if got := t.moves(t.rival()) - movesBefore; got != want {
		return fmt.Errorf("%w: the tally rose by %d for %d commits", errBroken, got, want)
	}
	return nil
}

func TestFaultAtEveryCall(t *testing.T) {
	for _, s := range shapes {
		t.Run(s.name, func(t *testing.T) {
			r := newRig(t, nil)
			for _, f := range faults {
				if calls, err := r.everyCall(s, f); err != nil || calls < 5 {
					t.Errorf("%s: after %d calls: %v", f.name, calls, err)
				}
			}
			if chunks := r.chunks(); chunks != 0 {
				t.Errorf("%d chunks are left behind", chunks)
			}
		})
	}
}

// chunks counts the chunks that are left after one more process has come and gone.
func (r *rig) chunks() int {
	k := r.start(r.second, false)
	k.close()
	scanner := k.tables[storage.System].Scan(client.Scan{
		Ranges: []storage.Range{{}}, KeysOnly: true, Columns: []client.Column{{Family: familyRecords, Qualifier: columnChunk}},
	})
	defer scanner.Close()
	rows, err := scanner.Next(r.Context())
	must(r, err)
	return len(rows)
}

// The trials are worth something only if they notice a protocol with a part missing.
func TestTrialsFailWithoutEachDefence(t *testing.T) {
	for _, c := range []struct {
		without   string
		switchOff func(*Config)
		fault     string
	}{
		{"the check of conditions", func(c *Config) { c.noChecks = true }, "paused and taken for dead"},
		{"intents", func(c *Config) { c.noIntents = true }, "delayed past a rival"},
		{"recovery", func(c *Config) { c.noReplay = true }, "crash after"},
	} {
		t.Run(c.without, func(t *testing.T) {
			var err error
			for _, f := range faults {
				if f.name == c.fault {
					_, err = newRig(t, c.switchOff).everyCall(shapes[1], f)
				}
			}
			if t.Log(err); !errors.Is(err, errBroken) {
				t.Errorf("without %s, no trial of %q failed", c.without, c.fault)
			}
		})
	}
}
