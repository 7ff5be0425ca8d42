package client

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/storage"
)

func TestBatchTakesOneCallPerServer(t *testing.T) {
	f := newFixture(t, nil)
	keys := f.fill(100)
	ops := []Op{{Table: f.table, Row: f.key(1, "missing")}}
	for _, key := range keys {
		ops = append(ops, Op{Table: f.table, Row: []byte(key)})
	}
	servers := map[string]bool{}
	regions, err := f.table.Regions(t.Context())
	must(t, err)
	for _, r := range regions {
		servers[r.Server] = true
	}

	before := f.calls("Multi")
	must(t, f.Do(t.Context(), ops))
	if calls := f.calls("Multi") - before; calls != len(servers) {
		t.Errorf("%d calls to %d servers", calls, len(servers))
	}
	if len(ops[0].Cells) != 0 {
		t.Errorf("a missing row has cells: %s", describe(ops[0].Cells))
	}
	for _, op := range ops[1:] {
		if got := describe(op.Cells); got != "v="+string(op.Row) {
			t.Fatalf("row %q is %q", op.Row, got)
		}
	}
}

func TestTimestampsAndDeletions(t *testing.T) {
	f := newFixture(t, nil)
	key, now := f.key(0, ""), time.Now().UnixMilli()
	for _, step := range []struct {
		op   Op
		want string
	}{
		{Op{Put: []Cell{cell("a", "1", now), cell("b", "2", now), cell("c", "", now)}}, "a=1 b=2 c="},
		{Op{Put: []Cell{cell("a", "older", now-1)}}, "a=1 b=2 c="},
		{Op{Delete: []Deletion{{Family: family, Qualifier: []byte("a"), Timestamp: now - 1}}}, "a=1 b=2 c="},
		{Op{Put: []Cell{cell("d", "4", now+5)}, Delete: []Deletion{{Family: family, Qualifier: []byte("a"), Timestamp: now}}}, "b=2 c= d=4"},
		{Op{Delete: []Deletion{{Family: family, Qualifier: []byte("b"), Timestamp: now + 1, OneVersion: true}}}, "b=2 c= d=4"},
		{Op{Delete: []Deletion{{Family: family, Qualifier: []byte("b"), Timestamp: now, OneVersion: true}}}, "c= d=4"},
		{Op{Put: []Cell{cell("e", "5", now+2)}, Delete: []Deletion{{Family: family, Timestamp: now + 1}}}, "d=4 e=5"},
		{Op{Delete: []Deletion{{Family: family, Timestamp: now + 5}}}, ""},
	} {
		step.op.Row = key
		if op := f.run(step.op); op.Err != nil || !op.Applied {
			t.Fatalf("applied %v, error %v", op.Applied, op.Err)
		}
		f.expectRow(key, step.want)
	}
}

func TestConditions(t *testing.T) {
	f := newFixture(t, nil)
	a, z := []byte("a"), []byte("z")
	cases := []struct {
		condition Condition
		holds     bool
	}{
		{Condition{Family: family, Qualifier: a, Value: []byte("mm")}, true},
		{Condition{Family: family, Qualifier: a, Value: []byte("m")}, false},
		{Condition{Family: family, Qualifier: a}, false},
		{Condition{Family: family, Qualifier: z}, true},
		{Condition{Family: family, Qualifier: a, Value: []byte("m"), Prefix: true}, true},
		{Condition{Family: family, Qualifier: a, Value: []byte("mmm"), Prefix: true}, false},
		{Condition{Family: family, Qualifier: z, Prefix: true}, false},
		{Condition{Filter: ColumnValue(family, a, Less, Bytes(z), false)}, true},
		{Condition{Filter: ColumnValue(family, a, Greater, Bytes(z), false)}, false},
		{Condition{Filter: ColumnValue(family, z, Equal, Bytes(z), true)}, true},
		{Condition{Filter: EveryCell(QualifierIs(NotEqual, Prefix([]byte("lock"))))}, false},
		{Condition{Filter: EveryCell(QualifierIs(NotEqual, Prefix(z)))}, true},
		{Condition{Filter: All(FamilyIs(Equal, Bytes(family)), QualifierIs(Equal, Bytes(a)), ValueIs(Equal, Bytes(z)))}, false},
		{Condition{Filter: Any(QualifierIs(Equal, Bytes(z)), ValueIs(GreaterOrEqual, Bytes([]byte("mm"))))}, true},
	}
	var setup, writes []Op
	for i, c := range cases {
		key := f.key(i%4, fmt.Sprint(i))
		setup = append(setup, Op{Table: f.table, Row: key, Put: []Cell{cell("a", "mm", 0), cell("lock1", "", 0)}})
		writes = append(writes, Op{
			Table: f.table, Row: key, If: &c.condition,
			Put: []Cell{cell("b", "new", 0)}, Delete: []Deletion{{Family: family, Qualifier: []byte("lock1")}},
		})
	}
	must(t, f.Do(t.Context(), setup))
	must(t, f.Do(t.Context(), writes))
	for i, c := range cases {
		if writes[i].Applied != c.holds {
			t.Fatalf("case %d: applied is %v", i, writes[i].Applied)
		}
		f.expectRow(writes[i].Row, map[bool]string{true: "a=mm b=new", false: "a=mm lock1="}[c.holds])
	}
}

func increment(key []byte, delta int64) Op {
	return Op{Row: key, Add: []Addition{{Family: family, Qualifier: []byte("n"), Delta: delta}}}
}

func counter(t testing.TB, op Op) int64 {
	t.Helper()
	must(t, op.Err)
	if len(op.Cells) != 1 {
		t.Fatalf("%d cells for one counter", len(op.Cells))
	}
	return int64(binary.BigEndian.Uint64(op.Cells[0].Value))
}

func TestIncrementWithMarker(t *testing.T) {
	f := newFixture(t, nil)
	op := increment(f.key(2, ""), -7)
	op.Put, op.If = []Cell{cell("marker", "x", 0)}, &Condition{Family: family, Qualifier: []byte("marker")}
	if got := counter(t, f.run(op)); got != -7 {
		t.Errorf("counter is %d", got)
	}
	if again := f.run(op); again.Applied || again.Err != nil {
		t.Errorf("second time: applied %v, error %v", again.Applied, again.Err)
	}
	if got := counter(t, f.run(increment(op.Row, 10))); got != 3 {
		t.Errorf("counter is %d", got)
	}
}

func TestConcurrentCallersShareCalls(t *testing.T) {
	f := newFixture(t, nil)
	const callers = 50
	r, err := f.table.await(t.Context(), f.key(0, ""), false)
	must(t, err)
	// With the lane's places taken, every caller has to queue.
	lane := &r.server.writes
	lane.calls = maxCalls
	queued := func() int {
		lane.mu.Lock()
		defer lane.mu.Unlock()
		return len(lane.queue)
	}

	var group sync.WaitGroup
	for i := range callers {
		group.Go(func() {
			op := f.put(f.key(0, fmt.Sprint(i)), "v", fmt.Sprint(i))
			if i%2 == 1 {
				op.If = &Condition{Family: family, Qualifier: []byte("v"), Value: []byte("other")}
			}
			if op = f.run(op); op.Err != nil || op.Applied != (i%2 == 0) {
				t.Errorf("caller %d: applied %v, error %v", i, op.Applied, op.Err)
			}
		})
	}
	eventually(t, "all have queued", func() bool { return queued() == callers })

	ctx, cancel := context.WithCancel(t.Context())
	withdrawn := make(chan error)
	go func() { withdrawn <- f.Do(ctx, []Op{f.put(f.key(0, "withdrawn"), "v", "")}) }()
	eventually(t, "one more has queued", func() bool { return queued() == callers+1 })
	cancel()
	if err := <-withdrawn; !errors.Is(err, context.Canceled) || errors.Is(err, storage.ErrUnknownOutcome) {
		t.Errorf("a write cancelled in the queue failed with %v", err)
	}

	lane.finish()
	group.Wait()
	if calls := f.calls("Multi"); calls != 1 {
		t.Errorf("%d calls", calls)
	}
	f.expectRow(f.key(0, "48"), "v=48")
	f.expectRow(f.key(0, "49"), "")
	f.expectRow(f.key(0, "withdrawn"), "")
}

func TestOneBadOpFailsAlone(t *testing.T) {
	f := newFixture(t, nil)
	ops := []Op{
		f.put(f.key(0, "a"), "v", "1"),
		{Table: f.table, Row: f.key(0, "b"), Put: []Cell{{Family: []byte("nope")}}},
		f.put(f.key(0, "c"), "v", strings.Repeat("x", 11<<20)),
		f.put(nil, "v", "1"),
		{Table: f.Table(testNamespace, "missing"), Row: f.key(0, "")},
		f.put(f.key(0, "d"), "v", "2"),
	}
	if err := f.Do(t.Context(), ops); err == nil || errors.Is(err, storage.ErrUnknownOutcome) {
		t.Errorf("error %v", err)
	}
	for i, want := range []string{"", "NoSuchColumnFamily", "exceeds limit", "row key of 0 bytes", "no such table", ""} {
		if err := ops[i].Err; (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("op %d failed with %v, want %q", i, err, want)
		}
	}
	f.expectRow(f.key(0, "a"), "v=1")
	f.expectRow(f.key(0, "d"), "v=2")
}

// fault is an interceptor that acts on the next Multi call, once.
type fault struct{ next atomic.Pointer[Interceptor] }

func (f *fault) arm(i Interceptor) { f.next.Store(&i) }

func (f *fault) intercept(ctx context.Context, call *Call, send func() error) error {
	if call.Method == "Multi" {
		if armed := f.next.Swap(nil); armed != nil {
			return (*armed)(ctx, call, send)
		}
	}
	return send()
}

func loseAnswer(_ context.Context, _ *Call, send func() error) error {
	return errors.Join(send(), errors.New("lost"))
}

func TestUnknownOutcomes(t *testing.T) {
	var fault fault
	f := newFixture(t, fault.intercept)
	absent := &Condition{Family: family, Qualifier: []byte("v")}
	value := []Cell{cell("v", "1", 0)}
	refuse := func(context.Context, *Call, func() error) error { return errors.New("refused") }
	crash := func(context.Context, *Call, func() error) error { return ErrAbandon }
	for name, c := range map[string]struct {
		fault                      Interceptor
		op                         Op
		applied, repeated, unknown bool
		row                        string
	}{
		"refused":            {fault: refuse, op: Op{Put: value, If: absent}, applied: true, row: "v=1"},
		"abandoned":          {fault: crash, op: Op{Put: value}},
		"explicit timestamp": {fault: loseAnswer, op: f.put(nil, "v", "1"), applied: true, repeated: true, row: "v=1"},
		"server's timestamp": {fault: loseAnswer, op: Op{Put: value}, repeated: true, unknown: true, row: "v=1"},
		"conditional":        {fault: loseAnswer, op: Op{Put: value, If: absent}, repeated: true, unknown: true, row: "v=1"},
		"repeatable":         {fault: loseAnswer, op: Op{Put: value, If: absent, Repeatable: true}, repeated: true, row: "v=1"},
	} {
		fault.arm(c.fault)
		c.op.Row = f.key(3, name)
		op := f.run(c.op)
		if op.Applied != c.applied || (op.Doubts == 1) != c.repeated || errors.Is(op.Err, storage.ErrUnknownOutcome) != c.unknown {
			t.Errorf("%s: applied %v, %d doubts, error %v", name, op.Applied, op.Doubts, op.Err)
		}
		f.expectRow(op.Row, c.row)
	}
}

func TestRepeatedIncrementCountsOnce(t *testing.T) {
	var fault fault
	f := newFixture(t, fault.intercept)
	key := f.key(1, "")
	fault.arm(loseAnswer)
	if got := counter(t, f.run(increment(key, 5))); got != 5 {
		t.Errorf("after a lost answer the counter is %d", got)
	}

	var late func(context.Context) error
	fault.arm(func(_ context.Context, call *Call, _ func() error) error {
		late = call.Detach()
		return errors.New("held up")
	})
	if got := counter(t, f.run(increment(key, 5))); got != 10 {
		t.Errorf("after a held-up call the counter is %d", got)
	}
	must(t, late(t.Context()))
	if got := counter(t, f.run(Op{Row: key})); got != 10 {
		t.Errorf("after the late call the counter is %d", got)
	}
}

func TestIncrementIsNotRepeatedOnAnotherServer(t *testing.T) {
	t.Parallel()
	var fault fault
	f := newFixture(t, fault.intercept)
	f.ownTable(TableSpec{Families: testSpec.Families})
	key := f.key(0, "")
	fault.arm(func(ctx context.Context, _ *Call, send func() error) error {
		return errors.Join(send(), f.table.Move(ctx, key), errors.New("lost"))
	})
	if err := f.run(increment(key, 1)).Err; !errors.Is(err, storage.ErrUnknownOutcome) {
		t.Errorf("error %v", err)
	}
	if got := counter(t, f.run(Op{Row: key})); got != 1 {
		t.Errorf("counter is %d", got)
	}
}

func TestGivingUpTellsUnknownFromUnavailable(t *testing.T) {
	var lose atomic.Bool
	f := newFixture(t, func(ctx context.Context, call *Call, send func() error) error {
		if call.Method != "Multi" {
			return send()
		} else if lose.Swap(false) {
			return loseAnswer(ctx, call, send)
		}
		return errors.New("refused")
	})
	f.config.Patience = 50 * time.Millisecond
	for _, lost := range []bool{false, true} {
		lose.Store(lost)
		err := f.run(f.put(f.key(0, ""), "v", "1")).Err
		if errors.Is(err, storage.ErrUnknownOutcome) != lost || errors.Is(err, storage.ErrUnavailable) == lost {
			t.Errorf("answer lost: %v; error %v", lost, err)
		}
	}
}

func BenchmarkGet(b *testing.B) {
	f := newFixture(b, nil)
	keys := f.fill(50)
	for _, count := range []int{1, 200} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			ops := make([]Op, count)
			for i := range ops {
				ops[i] = Op{Table: f.table, Row: []byte(keys[i])}
			}
			b.ReportAllocs()
			for b.Loop() {
				must(b, f.Do(b.Context(), ops))
			}
		})
	}
}
