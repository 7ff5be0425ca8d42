package client

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

// task is an op on its way through the attempts of one Do.
type task struct {
	*Op
	nonce uint64
	// region and failure are those of the latest attempt.
	region  *region
	failure error
	inBatch bool
	// pinned is the only process that can recognise a repeat by its nonce.
	pinned wire.ServerName
}

// parcel is the tasks of one attempt that travel together.
type parcel struct {
	lane   *lane
	batch  wire.Batch
	tasks  []*task
	weight int
}

// Do runs ops on any tables, in no order, and with all servers in parallel. It
// sets the results of each, and returns the error of one that failed, preferring
// one that wraps [storage.ErrUnknownOutcome]. It keeps no bytes of the ops.
//
// What a server refused is retried. After an attempt whose outcome is unknown,
// these are sent again, and any other write fails at once for the caller to resolve:
//   - reads, and writes marked Repeatable;
//   - writes with no condition, no additions and only explicit timestamps;
//   - additions with no condition, while the same process holds the region.
//     A server's memory of nonces does not move with a region.
func (c *Client) Do(ctx context.Context, ops []Op) error {
	tasks := make([]task, len(ops))
	pending := make([]*task, 0, len(ops))
	for i := range ops {
		op := &ops[i]
		op.Cells, op.Applied, op.Doubts = nil, false, 0
		if op.Err = op.validate(); op.Err != nil {
			continue
		}
		tasks[i].Op = op
		if len(op.Add) > 0 {
			tasks[i].nonce = c.newNonce().Value
		}
		pending = append(pending, &tasks[i])
	}

	retrier := c.newRetrier()
	for len(pending) > 0 {
		c.deliver(ctx, pack(ctx, pending))
		if pending = c.settle(pending); len(pending) == 0 {
			break
		}
		if err := retrier.wait(ctx, worstFailure(pending)); err != nil {
			for _, t := range pending {
				t.fail(err)
			}
			break
		}
	}
	return firstError(ops)
}

// pack finds each task's region and encodes it for that region's server.
func pack(ctx context.Context, tasks []*task) (parcels []*parcel) {
	began := time.Now()
	filling := map[*lane]*parcel{}
	for i, t := range tasks {
		t.inBatch = false
		if t.region, t.failure = t.Table.locate(ctx, t.Row, false, began); t.failure != nil {
			continue
		}
		if t.pinned != (wire.ServerName{}) && t.pinned != t.region.process {
			t.failure = &finalError{errors.New("the region changed servers before an increment was answered")}
			continue
		}
		lane := &t.region.server.reads
		if t.writes() {
			lane = &t.region.server.writes
		}
		p := filling[lane]
		if p == nil || p.weight >= maxWeight || p.batch.Size() >= maxCallBytes {
			share := min((len(tasks)-i)/(len(filling)+1)+1, maxWeight)
			p = &parcel{lane: lane, tasks: make([]*task, 0, share)}
			p.batch.Grow(share)
			filling[lane], parcels = p, append(parcels, p)
		}
		p.add(t)
	}
	return parcels
}

func (p *parcel) add(t *task) {
	if t.writes() {
		p.batch.Write(t.region.name, &wire.Write{Row: t.Row, Put: t.Put, Delete: t.Delete, Add: t.Add, If: t.If, Nonce: t.nonce})
	} else {
		p.batch.Get(t.region.name, t.Row, t.Columns, t.Filter)
	}
	p.tasks = append(p.tasks, t)
	p.weight += t.weight()
}

// deliver sends the parcels in parallel, the last from the caller's goroutine.
func (c *Client) deliver(ctx context.Context, parcels []*parcel) {
	var others sync.WaitGroup
	for i, p := range parcels {
		if i < len(parcels)-1 {
			others.Go(func() { p.send(ctx) })
		} else {
			p.send(ctx)
		}
	}
	others.Wait()
}

// send makes one attempt and gives each task its result or its failure.
func (p *parcel) send(ctx context.Context) {
	results, err := p.attempt(ctx)
	if err == nil && results == nil {
		err = notSent(errors.New("the interceptor did not send the call"))
	}
	for i, t := range p.tasks {
		if err != nil {
			t.failure = err
			continue
		}
		r := &results[i]
		t.Cells, t.Applied, t.failure, t.inBatch = r.Cells, r.Applied, r.Err, r.InBatch
	}
}

func (p *parcel) attempt(ctx context.Context) ([]wire.Result, error) {
	s := p.lane.server
	if s.client.config.Intercept == nil {
		return p.lane.send(ctx, &p.batch, p.weight)
	}
	call := &Call{Method: "Multi", request: func() wire.Request { return wire.NewMulti(s.client.nonceGroup, &p.batch).Request }}
	for _, t := range p.tasks {
		call.Ops = append(call.Ops, t.Op)
	}
	var results []wire.Result
	err := s.intercept(ctx, call, func() (err error) {
		results, err = p.lane.send(ctx, &p.batch, p.weight)
		return err
	})
	return results, err
}

// settle ends the tasks that succeeded or cannot go on, and returns the others.
func (c *Client) settle(tasks []*task) []*task {
	again := tasks[:0]
	for _, t := range tasks {
		if t.failure == nil {
			continue
		}
		remedy, uncertain := judge(t.failure)
		if t.region != nil {
			t.region.doubt(t.failure)
		}
		if uncertain = uncertain && t.writes(); uncertain {
			c.metrics.unknown.Inc()
		}
		// A region that refuses a batch may have applied its first part.
		if uncertain || t.inBatch && remedy != giveUp {
			t.Doubts++
		}
		if remedy == giveUp || uncertain && !t.allowRepeat() {
			t.fail(c.explain(t.failure))
			continue
		}
		again = append(again, t)
	}
	return again
}

// allowRepeat reports whether a write whose latest attempt had an unknown
// outcome may be sent again, and pins an increment to that attempt's process.
func (t *task) allowRepeat() bool {
	if t.Repeatable || t.idempotent() {
		return true
	}
	t.pinned = t.region.process
	return t.If == nil && len(t.Add) > 0 && len(t.Put)+len(t.Delete) == 0
}

func (t *task) fail(err error) {
	switch {
	case !t.writes():
		t.Err = fmt.Errorf("read from table %s: %w", t.Table, err)
	case t.Doubts == 0:
		t.Err = fmt.Errorf("write to table %s: %w", t.Table, err)
	default:
		t.Err = &unknownOutcomeError{table: t.Table, cause: err}
	}
}

// unknownOutcomeError hides any [storage.ErrUnavailable] in its cause, which
// would promise that the write had no effect.
type unknownOutcomeError struct {
	table *Table
	cause error
}

func (e *unknownOutcomeError) Error() string {
	return fmt.Sprintf("write to table %s: %v: %v", e.table, storage.ErrUnknownOutcome, e.cause)
}

func (e *unknownOutcomeError) Is(target error) bool {
	return target == storage.ErrUnknownOutcome || target != storage.ErrUnavailable && errors.Is(e.cause, target)
}

// worstFailure returns a failure that calls for a pause, if there is one.
func worstFailure(tasks []*task) error {
	for _, t := range tasks {
		if remedy, _ := judge(t.failure); remedy != resend {
			return t.failure
		}
	}
	return tasks[0].failure
}

func firstError(ops []Op) (first error) {
	for i := range ops {
		err := ops[i].Err
		if err != nil && errors.Is(err, storage.ErrUnknownOutcome) {
			return err
		}
		if first == nil {
			first = err
		}
	}
	return first
}
