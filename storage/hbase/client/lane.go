package client

import (
	"context"
	"slices"
	"sync"

	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

// A server runs a multi call on one thread. So gathering saves work, but past
// a point it only makes rows wait for each other. Weights measure that time.
const (
	// plainWeight is that of a read, or of a write that shares a sync of the log.
	plainWeight = 1
	// syncWeight is that of a conditional write or an increment, each of which
	// syncs the log by itself.
	syncWeight = 16

	// eagerCalls is how many calls a lane sends at once, however small.
	eagerCalls = 2
	// worthwhileWeight is enough for a call of its own, up to maxCalls at once.
	worthwhileWeight = 96
	maxCalls         = 16

	// maxWeight and maxCallBytes are where a call is full.
	maxWeight    = 2048
	maxCallBytes = 4 << 20
)

// lane gathers the batches of concurrent callers into multi calls to one
// server. A batch waits only while the server is busy with earlier ones.
type lane struct {
	server *server

	mu           sync.Mutex
	calls        int // in flight
	queue        []*passenger
	queuedWeight int
}

// passenger is a batch that waits for, or travels in, a shared call.
type passenger struct {
	batch  *wire.Batch
	weight int

	done    chan struct{}
	results []wire.Result
	err     error
}

// send makes one attempt at a batch, with the errors of [wire.Conn.Call].
func (l *lane) send(ctx context.Context, batch *wire.Batch, weight int) ([]wire.Result, error) {
	l.mu.Lock()
	if len(l.queue) == 0 && l.hasRoom(weight) {
		l.calls++
		l.mu.Unlock()
		defer l.finish()
		return l.call(ctx, batch)
	}
	p := &passenger{batch: batch, weight: weight, done: make(chan struct{})}
	l.queue = append(l.queue, p)
	l.queuedWeight += weight
	l.dispatch()
	l.mu.Unlock()

	select {
	case <-p.done:
		return p.results, p.err
	case <-ctx.Done():
		if l.withdraw(p) {
			return nil, notSent(ctx.Err())
		}
		return nil, ctx.Err()
	}
}

func (l *lane) hasRoom(weight int) bool {
	return l.calls < eagerCalls || l.calls < maxCalls && weight >= worthwhileWeight
}

// withdraw reports whether p was still in the queue.
func (l *lane) withdraw(p *passenger) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.Index(l.queue, p)
	if i >= 0 {
		l.queue = slices.Delete(l.queue, i, i+1)
		l.queuedWeight -= p.weight
	}
	return i >= 0
}

// finish gives the place of a call to those who wait.
func (l *lane) finish() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.calls--
	l.dispatch()
}

// dispatch starts as many calls as there is room for. The caller holds l.mu.
func (l *lane) dispatch() {
	for len(l.queue) > 0 && l.hasRoom(l.queuedWeight) {
		count, weight, size := 1, l.queue[0].weight, l.queue[0].batch.Size()
		for _, p := range l.queue[1:] {
			if size += p.batch.Size(); weight+p.weight > maxWeight || size > maxCallBytes {
				break
			}
			count, weight = count+1, weight+p.weight
		}
		group := slices.Clone(l.queue[:count])
		l.queue = slices.Delete(l.queue, 0, count)
		l.queuedWeight -= weight
		if l.server.client.spawn(func() { l.carry(group) }) {
			l.calls++
		} else {
			arrive(group, nil, errClosed)
		}
	}
}

// carry makes one call for a group. No one caller's context may end it.
func (l *lane) carry(group []*passenger) {
	batches := make([]*wire.Batch, len(group))
	for i, p := range group {
		batches[i] = p.batch
	}
	results, err := l.call(l.server.client.lifetime, batches...)
	l.finish()
	arrive(group, results, err)
}

func arrive(group []*passenger, results []wire.Result, err error) {
	for _, p := range group {
		if p.err = err; err == nil {
			p.results, results = results[:p.batch.Len()], results[p.batch.Len():]
		}
		close(p.done)
	}
}

func (l *lane) call(ctx context.Context, batches ...*wire.Batch) ([]wire.Result, error) {
	c := l.server.client
	multi := wire.NewMulti(c.nonceGroup, batches...)
	response, err := l.server.call(ctx, multi.Request)
	if err != nil {
		return nil, err
	}
	results, err := multi.Results(response)
	c.metrics.batchRows.WithLabelValues(multi.Request.Method).Observe(float64(len(results)))
	return results, err
}
