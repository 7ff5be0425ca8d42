package hbase_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	gremlin "github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/tests/harness"
)

const (
	seedRows = 2000
	writers  = 3
)

// scans are the reads that must each give the id of every item once.
var scans = []string{
	"g.V().has('n').id()",
	"g.V().hasLabel('item').id()",
	"g.V(0).out().id()",
	"g.V().hasLabel('item').inE().inV().id()",
	"g.E().inV().id()",
}

// traffic is steady writes, each of an item with an edge from the hub, and steady
// scans that are checked against the writes acknowledged before they began.
type traffic struct {
	t      *testing.T
	client *gremlin.Client
	stop   func()

	lastID  atomic.Int64
	scanned []atomic.Int64 // how many of each scan have been checked

	mu           sync.Mutex
	acknowledged []int64
}

func startTraffic(t *testing.T, c *gremlin.Client) *traffic {
	tr := &traffic{t: t, client: c, scanned: make([]atomic.Int64, len(scans))}
	harness.Eval(t, c, "g.addV('hub').property(id, 0L).iterate()")
	ids := make([]any, seedRows)
	for i := range ids {
		id := tr.lastID.Add(1)
		ids[i], tr.acknowledged = id, append(tr.acknowledged, id)
	}
	must(t, tr.write(t.Context(), ids...))

	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	repeat := func(pause time.Duration, step func() error) {
		running.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(pause) {
				if err := step(); err != nil && ctx.Err() == nil && !mayFailInOutage(err) {
					t.Error(err)
					return
				}
			}
		})
	}
	for range writers {
		repeat(20*time.Millisecond, func() error { return tr.writeOne(ctx) })
	}
	for i := range scans {
		repeat(100*time.Millisecond, func() error { return tr.scan(ctx, i) })
	}
	tr.stop = func() { cancel(); running.Wait() }
	t.Cleanup(tr.stop)
	return tr
}

// mayFailInOutage reports whether err is "try again", a timeout, or a write that
// was cut off before it could be acknowledged.
func mayFailInOutage(err error) bool {
	failure, ok := errors.AsType[*gremlin.Error](err)
	return ok && (failure.Code == 596 || failure.Code == 598 || strings.Contains(failure.Message, storage.ErrUnknownOutcome.Error()))
}

func (tr *traffic) write(ctx context.Context, ids ...any) error {
	return tr.client.Eval(ctx, "g.inject(ids).unfold().as('i').addV('item').property(id, select('i')).property('n', 1).addE('has').from(V(0)).iterate()",
		map[string]any{"ids": ids}, func(any) error { return nil })
}

func (tr *traffic) writeOne(ctx context.Context) error {
	id := tr.lastID.Add(1)
	if err := tr.write(ctx, id); err != nil {
		return err
	}
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.acknowledged = append(tr.acknowledged, id)
	return nil
}

func (tr *traffic) written() []int64 {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return slices.Clip(tr.acknowledged)
}

func (tr *traffic) scan(ctx context.Context, i int) error {
	expected, seen := tr.written(), map[any]bool{}
	err := tr.client.Eval(ctx, scans[i], nil, func(id any) error {
		if seen[id] {
			return fmt.Errorf("%s gives %v twice", scans[i], id)
		}
		seen[id] = true
		return nil
	})
	if err != nil {
		return err
	}
	for _, id := range expected {
		if !seen[id] {
			return fmt.Errorf("%s leaves out %d, whose write was acknowledged", scans[i], id)
		}
	}
	tr.scanned[i].Add(1)
	return nil
}

// awaitProgress returns when there have been more writes, and more of each scan.
func (tr *traffic) awaitProgress() {
	tr.t.Helper()
	writes := len(tr.written()) + 5*writers
	harness.Eventually(tr.t, "more writes are acknowledged", func() bool { return tr.t.Failed() || len(tr.written()) >= writes })
	for i := range tr.scanned {
		// The second began after this call did.
		wanted := tr.scanned[i].Load() + 2
		harness.Eventually(tr.t, scans[i]+" runs again", func() bool { return tr.t.Failed() || tr.scanned[i].Load() >= wanted })
	}
	if tr.t.Failed() {
		tr.t.FailNow()
	}
}
