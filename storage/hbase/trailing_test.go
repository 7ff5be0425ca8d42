package hbase

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// newLoneRig returns a writer that is alone, and applies nothing until it must.
// It counts the calls that write data.
func newLoneRig(t *testing.T) (*rig, *keyspace, *atomic.Int64) {
	r, writes := newRig(t, func(c *Config) { c.linger = time.Hour }), new(atomic.Int64)
	r.inject(func(_ context.Context, call *client.Call, send func() error) error {
		if writesTo(call, familyData) {
			writes.Add(1)
		}
		return send()
	})
	return r, r.start(r.first, true), writes
}

func TestWhateverNeedsAnAcknowledgedRowWaitsForIt(t *testing.T) {
	r, k, writes := newLoneRig(t)
	ctx := t.Context()
	for name, sees := range map[string]func(key []byte) bool{
		"a get": func(key []byte) bool {
			rows, err := k.Get(ctx, storage.Vertices, [][]byte{{9}, key})
			return err == nil && rows[1].Exists()
		},
		"a scan": func(key []byte) (found bool) {
			scan := storage.Scan{Table: storage.Vertices, Ranges: []storage.Range{{End: []byte{0, 1}}, storage.Prefix(key)}}
			return storage.Each(ctx, k, scan, func(row *storage.Row) error { found = string(row.Key) == string(key); return nil }) == nil && found
		},
		"a condition": func(key []byte) bool {
			absent := &storage.Commit{Conditions: []storage.Condition{{Table: storage.Vertices, Check: storage.Absent, Key: key}}}
			_, conflict := errors.AsType[*storage.ConflictError](k.Commit(ctx, absent))
			return conflict
		},
		"a vacated range": func(key []byte) bool {
			vacated := &storage.Commit{Vacated: []storage.TableRange{{Table: storage.Vertices, Range: storage.Prefix(key)}}}
			_, conflict := errors.AsType[*storage.ConflictError](k.Commit(ctx, vacated))
			return conflict
		},
	} {
		key, before := newLedger().key(1, ""), writes.Load()
		must(r, k.Commit(ctx, &storage.Commit{Mutations: []storage.Mutation{{Table: storage.Vertices, Key: key}}}))
		if sees(newLedger().key(1, "")) || writes.Load() != before {
			t.Errorf("%s of another row found it, or the commit was applied unasked", name)
		}
		if !sees(key) {
			t.Errorf("%s misses an acknowledged row", name)
		}
	}
}

func TestACommitWaitsForNoLinger(t *testing.T) {
	r, k, _ := newLoneRig(t)
	l := newLedger()
	for _, move := range [][2]string{{"", "a"}, {"a", "b"}, {"b", ""}, {"", "c"}} {
		must(t, k.Commit(t.Context(), l.move(move[0], move[1])))
		_, err := k.Increment(t.Context(), storage.Increment{Table: storage.Edges, Key: newLedger().key(1, ""), Counter: "n", Delta: 1})
		must(t, err)
	}
	l.want(r, k, "c")
}

func TestANewcomerSeesAllThatWasAcknowledged(t *testing.T) {
	r, k, _ := newLoneRig(t)
	before, after := newLedger(), newLedger()
	must(t, k.Commit(t.Context(), before.move("", "before")))
	reader := r.start(r.second, false)
	before.want(r, reader, "before")
	must(t, k.Commit(t.Context(), after.move("", "after")))
	after.want(r, reader, "after")
}

func TestAnAcknowledgedCommitOutlivesItsServer(t *testing.T) {
	r, k, writes := newLoneRig(t)
	l := newLedger()
	must(t, k.Commit(t.Context(), l.move("", "whole")))
	if writes.Load() != 0 {
		t.Fatal("the commit was applied before it was acknowledged")
	}
	r.inject(func(context.Context, *client.Call, func() error) error { return errCrashed })
	kill(k)
	l.want(r, r.start(r.second, false), "whole")
}

func TestARowThatCannotBeAppliedIsNotReadAsItWas(t *testing.T) {
	r, k, _ := newLoneRig(t)
	l := newLedger()
	must(t, k.Commit(t.Context(), l.move("", "whole")))
	r.inject(func(_ context.Context, call *client.Call, send func() error) error {
		if writesTo(call, familyData) {
			return errCrashed
		}
		return send()
	})
	if rows, err := k.Get(t.Context(), storage.Vertices, [][]byte{l.key(1, "")}); !errors.Is(err, storage.ErrUnavailable) {
		t.Errorf("got %v, %v", rows, err)
	}
	r.inject(nil)
	eventually(t, "the commit is applied", func() bool { return awaitTrails(t.Context(), k) == nil })
	l.want(r, k, "whole")
}
