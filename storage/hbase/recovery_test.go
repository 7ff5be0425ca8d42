package hbase

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// dieHalfWay has the first process log a commit, apply its first stage and die.
func (r *rig) dieHalfWay(victim *keyspace, commit *storage.Commit) {
	r.Helper()
	r.inject(func(_ context.Context, call *client.Call, send func() error) error {
		for _, op := range call.Ops {
			if op.Table == victim.tables[storage.Edges] {
				return errCrashed
			}
		}
		return send()
	})
	if err := victim.Commit(r.Context(), commit); !errors.Is(err, storage.ErrUnknownOutcome) {
		r.Fatalf("a commit that is logged and not applied returned %v", err)
	}
	kill(victim)
	r.inject(nil)
}

func TestADeadServerIsRecoveredUnasked(t *testing.T) {
	r := newRig(t, nil)
	r.second.config.heartbeat = 20 * time.Millisecond
	r.first.config.heartbeat = 20 * time.Millisecond
	survivor, victim, l := r.start(r.second, false), r.start(r.first, true), newLedger()
	r.dieHalfWay(victim, l.move("", "whole"))
	eventually(t, "the victim's seat is free", func() bool {
		servers, err := survivor.Servers(t.Context())
		return err == nil && len(servers) == 1 && servers[0].Self
	})
	l.want(r, survivor, "whole")
	must(t, survivor.Commit(t.Context(), l.move("whole", "")))
}

func TestARestartFreesTheSeatOfAProcessThatIsGone(t *testing.T) {
	r := newRig(t, nil)
	gone := exec.Command(os.Args[0], "-test.list=^$")
	gone.Env = []string{}
	must(t, gone.Run())
	living, victim := r.start(r.second, true), r.start(r.first, true)
	kill(victim)
	seat, err := living.readSeat(t.Context(), victim.session.Load().tenure.seat)
	must(t, err)
	asGone := seat.guard
	asGone.pid = int64(gone.Process.Pid)
	must(t, living.swapGuard(t.Context(), &seat.guard, asGone.next(writing)))

	servers, err := r.start(r.first, false).Servers(t.Context())
	if err != nil || len(servers) != 2 || servers[0].PID != os.Getpid() || servers[1].PID != os.Getpid() {
		t.Errorf("servers %+v, %v: want the two that are alive", servers, err)
	}
}

func TestOpeningFinishesADeadServersCommits(t *testing.T) {
	r := newRig(t, nil)
	onlooker, victim, l := r.start(r.second, false), r.start(r.first, true), newLedger()
	l.padding = 3 * chunkBytes
	r.dieHalfWay(victim, l.move("", "whole"))
	if _, err := l.read(r, onlooker); !errors.Is(err, errBroken) {
		t.Fatal("the commit was not left half-way")
	}
	l.want(r, r.start(r.first, false), "whole")
}

func TestAdvanceEpochDoesNotWaitForTheDead(t *testing.T) {
	r := newRig(t, nil)
	survivor, victim, l := r.start(r.second, false), r.start(r.first, true), newLedger()
	r.dieHalfWay(victim, l.move("", "whole"))
	_, err := survivor.AdvanceEpoch(t.Context())
	must(t, err)
	l.want(r, survivor, "whole")
}

func TestAdvanceEpochStopsACommitOnItsWayToTheLog(t *testing.T) {
	r := newRig(t, nil)
	builder, writer, l := r.start(r.second, false), r.start(r.first, true), newLedger()
	commit := l.move("", "stale")
	commit.Epoch = writer.session.Load().view.Load().epoch
	r.inject(func(ctx context.Context, call *client.Call, send func() error) (err error) {
		if writesTo(call, familyRecords) {
			_, err = builder.AdvanceEpoch(ctx)
		}
		return errors.Join(err, send())
	})
	if err := writer.Commit(t.Context(), commit); !errors.Is(err, storage.ErrStaleEpoch) {
		t.Errorf("got %v, want a stale epoch", err)
	}
	l.want(r, builder, "")
}

// A recovery may itself die at any call, and the next must finish the work.
func TestRecoveryDiesAtEveryCall(t *testing.T) {
	r := newRig(t, nil)
	survivor := r.start(r.second, false)
	for n, err := int64(0), errInjected; err != nil; n++ {
		recoverer, victim, l := r.start(r.first, false), r.start(r.first, true), newLedger()
		l.padding = maxInlineBytes
		r.dieHalfWay(victim, l.move("", "whole"))
		var calls atomic.Int64
		r.inject(func(_ context.Context, _ *client.Call, send func() error) error {
			if calls.Add(1) > n {
				return errCrashed
			}
			return send()
		})
		err = recoverer.recoverSeat(t.Context(), victim.session.Load().tenure)
		r.inject(nil)
		must(t, survivor.recoverSeat(t.Context(), victim.session.Load().tenure))
		l.want(r, survivor, "whole")
		recoverer.close()
	}
}

func TestALatePutStaysDeletedAfterAMajorCompaction(t *testing.T) {
	r := newRig(t, nil)
	k, key := r.start(r.first, true), newLedger().key(0, "")
	var late func(context.Context) error
	r.inject(func(_ context.Context, call *client.Call, send func() error) error {
		if writesTo(call, familyData) && late == nil {
			late = call.Detach()
		}
		return send()
	})
	for _, deletes := range []bool{false, true} {
		must(t, k.Commit(t.Context(), &storage.Commit{Mutations: []storage.Mutation{{Table: storage.LabelMetadata, Key: key, Delete: deletes}}}))
		must(t, awaitTrails(t.Context(), k))
	}
	must(t, k.tables[storage.LabelMetadata].MajorCompact(t.Context()))
	must(t, late(t.Context()))
	if rows, err := k.Get(t.Context(), storage.LabelMetadata, [][]byte{key}); err != nil || rows[0].Exists() {
		t.Errorf("the deleted row is back: %v, %v", rows, err)
	}
}

// After a long pause the markers may be gone, so the puts must not be sent at all.
func TestALongPausedServerDoesNotApplyARecoveredCommit(t *testing.T) {
	r := newRig(t, nil)
	var slept atomic.Int64
	r.first.config.now = func() time.Time { return time.Now().Add(time.Duration(slept.Load())) }
	survivor, sleeper, l := r.start(r.second, false), r.start(r.first, true), newLedger()
	r.inject(func(ctx context.Context, call *client.Call, send func() error) error {
		if writesTo(call, familyData) {
			t.Error("the sleeper applied its commit")
		}
		err := send()
		if writesTo(call, familyRecords) {
			slept.Store(int64(2 * retention))
			err = errors.Join(err, survivor.recoverSeat(ctx, sleeper.session.Load().tenure))
		}
		return err
	})
	must(t, sleeper.Commit(t.Context(), l.move("", "whole")))
	l.want(r, survivor, "whole")
}

// The commit is logged, its answer is lost, and the seat changes hands twice.
func TestAnOutcomeIsLearnedFromASeatInOtherHands(t *testing.T) {
	for _, arrives := range []bool{true, false} {
		r := newRig(t, nil)
		sleeper, survivor, l := r.start(r.first, true), r.start(r.second, false), newLedger()
		before := r.moves(survivor)
		r.inject(func(ctx context.Context, call *client.Call, send func() error) (err error) {
			if !writesTo(call, familyRecords) {
				return send()
			}
			r.inject(nil)
			if call.Detach(); arrives {
				err = send()
			}
			err = errors.Join(err, survivor.recoverSeat(ctx, sleeper.session.Load().tenure))
			for range 2 {
				if successor, openErr := openKeyspace(ctx, r.second, rigGraph); openErr == nil {
					err = errors.Join(err, successor.Commit(ctx, &storage.Commit{}))
					successor.close()
				} else {
					err = errors.Join(err, openErr)
				}
			}
			if err != nil {
				t.Error(err)
			}
			return errInjected
		})
		must(t, sleeper.Commit(t.Context(), l.move("", "once")))
		l.want(r, survivor, "once")
		if got := r.moves(survivor) - before; got != 1 {
			t.Errorf("the tally rose by %d", got)
		}
		sleeper.close()
		survivor.close()
	}
}

// Each is the only writer in its turn, so neither asks the shared clock for its commits.
func TestASlowClockOverwritesAFastOne(t *testing.T) {
	r := newRig(t, nil)
	var leap atomic.Int64
	r.first.config.now = func() time.Time { return time.Now().Add(time.Duration(leap.Load())) }
	l := newLedger()
	fast := r.start(r.first, true)
	leap.Store(int64(10 * time.Minute))
	must(t, fast.Commit(t.Context(), l.move("", "fast")))
	_, err := fast.Increment(t.Context(), storage.Increment{Table: storage.Vertices, Key: l.key(1, ""), Counter: "n", Delta: 5})
	must(t, err)
	must(t, fast.Commit(t.Context(), l.move("fast", "")))
	fast.close()

	slow := r.start(r.second, true)
	must(t, slow.Commit(t.Context(), l.move("", "slow")))
	l.want(r, slow, "slow")
	for want := range int64(3) {
		if sum, err := slow.Increment(t.Context(), storage.Increment{Table: storage.Vertices, Key: l.key(1, ""), Counter: "n", Delta: 1}); err != nil || sum != want+1 {
			t.Fatalf("increment %d under a delete marker from the future: %d, %v", want+1, sum, err)
		}
	}
}

func TestASecondWriterComesAndGoes(t *testing.T) {
	r := newRig(t, nil)
	k, l := r.start(r.first, true), newLedger()
	intents := func(from, to string) float64 {
		must(t, k.session.Load().sync(t.Context()))
		before := count(k.metrics.intents)
		must(t, k.Commit(t.Context(), l.move(from, to)))
		return count(k.metrics.intents) - before
	}
	other := r.start(r.second, false)
	withReader := intents("", "a")
	must(t, other.Commit(t.Context(), l.move("a", "b")))
	withWriter := intents("b", "c")
	other.close()
	if afterwards := intents("c", ""); withReader != 0 || withWriter != 2 || afterwards != 0 {
		t.Errorf("intents beside a reader, beside a writer and after it left: %v, %v and %v; want 0, 2 and 0", withReader, withWriter, afterwards)
	}
}

// Commits that only share a row never wait for each other, and leave it one cell for each writer.
func TestHubWritersDoNotWait(t *testing.T) {
	r := newRig(t, nil)
	held, other, l := r.start(r.first, true), r.start(r.second, true), newLedger()
	must(t, held.Commit(t.Context(), l.move("", "hub")))
	must(t, held.session.Load().sync(t.Context()))
	addEdge := func(k *keyspace) error {
		return k.Commit(t.Context(), &storage.Commit{
			Conditions: []storage.Condition{{Table: storage.Vertices, Check: storage.HasPrefix, Key: l.key(1, "")}},
			Mutations:  []storage.Mutation{{Table: storage.EdgeIndices, Key: newLedger().key(1, "")}},
		})
	}
	r.inject(func(_ context.Context, call *client.Call, send func() error) error {
		for i := 0; i < 20 && writesTo(call, familyRecords); i++ {
			if err := addEdge(other); err != nil {
				t.Error(err)
			}
		}
		return send()
	})
	must(t, addEdge(held))
	op, err := other.do(t.Context(), client.Op{Table: other.tables[storage.Vertices], Row: l.key(1, ""), Columns: []client.Column{{Family: familyIntents}}})
	must(t, err)
	if waits := count(other.metrics.waits); waits != 0 || len(op.Cells) != 3 {
		t.Errorf("%v waits and %d intent cells; want none, and one exclusive and two shared", waits, len(op.Cells))
	}
}
