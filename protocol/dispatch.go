package protocol

import (
	"context"

	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// maxWorkers is how many requests of one connection run at once. More wait.
	maxWorkers = 256
	// waitingFactor times the limit on a request bounds the bytes of those in
	// flight on one connection.
	waitingFactor = 16
)

// dispatcher gives a connection's calls to its workers. A worker lasts as long as
// the connection, so that its stack is grown once. The fields are guarded by
// connection.mu.
type dispatcher struct {
	workers, idle int
	// handoff has room for a call to each worker, so sending never blocks.
	handoff chan *call
	// waiting holds the calls for which there is no worker yet.
	waiting  queue
	calls    map[structure.UUID]*call
	sessions map[string]*session
	closing  bool
}

func newDispatcher() dispatcher {
	return dispatcher{handoff: make(chan *call, maxWorkers), calls: map[structure.UUID]*call{}, sessions: map[string]*session{}}
}

type queue []*call

// pop returns nil if the queue is empty.
func (q *queue) pop() *call {
	if len(*q) == 0 {
		return nil
	}
	first := (*q)[0]
	(*q)[0], *q = nil, (*q)[1:]
	return first
}

// submit has an admitted call run. Only the reader calls it.
func (c *connection) submit(call *call) {
	call.user = c.login.user
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.enter(call) || call.Processor == processorSession && !c.enterSession(call) {
		return
	}
	switch {
	case c.idle > 0:
		c.idle--
		c.handoff <- call
	case c.workers < maxWorkers:
		c.workers++
		c.wg.Go(c.work)
		c.handoff <- call
	default:
		c.waiting = append(c.waiting, call)
	}
}

// enter reports whether a call may run, and if so lets it be cancelled. The caller holds c.mu.
func (c *connection) enter(call *call) bool {
	if c.closing { // it could not be answered
		c.release(call)
		return false
	}
	c.calls[call.ID] = call
	return true
}

// leave undoes enter. The caller holds c.mu.
func (c *connection) leave(call *call) {
	if c.calls[call.ID] == call {
		delete(c.calls, call.ID)
	}
}

func (c *connection) work() {
	// One context serves call after call, until a client cancels one.
	ctx, cancel := context.WithCancelCause(c.ctx)
	defer func() { cancel(nil) }()
	for call := range c.handoff {
		for ; call != nil; call = c.next(call) {
			if ctx.Err() != nil {
				ctx, cancel = context.WithCancelCause(c.ctx)
			}
			c.run(ctx, cancel, call)
		}
		c.closeIfIdle()
	}
}

// next returns what a worker that has finished a call does now. With nil, the
// worker counts as idle.
func (c *connection) next(finished *call) *call {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.leave(finished)
	if finished.session != nil {
		if call := c.leaveSession(finished.session); call != nil {
			return call
		}
	}
	call := c.waiting.pop()
	if call == nil {
		c.idle++
	}
	return call
}

func (c *connection) run(ctx context.Context, cancel context.CancelCauseFunc, call *call) {
	s := c.server
	c.mu.Lock()
	if call.cancel = cancel; call.cancelled {
		cancel(errCancelled)
	}
	c.mu.Unlock()

	call.results.batch = s.buffers.get()
	defer s.buffers.put(call.results.batch)
	call.results.send = func() error { return c.send(call, &message.Status{Code: message.PartialContent}) }
	err := ctx.Err()
	switch {
	case err != nil:
	case call.session != nil:
		err = c.executeInSession(ctx, call)
	default:
		err = s.execute(ctx, call)
	}
	c.release(call)
	c.answer(call, explain(ctx, err))
}

// cancelCall has no response of its own: the call that it cancels gets one.
func (c *connection) cancelCall(id structure.UUID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if call := c.calls[id]; call != nil {
		if call.cancelled = true; call.cancel != nil {
			call.cancel(errCancelled)
		}
	}
}

// closeIfIdle closes the connection if the server is draining and it has no work.
func (c *connection) closeIfIdle() {
	if !c.server.draining.Load() {
		return
	}
	c.mu.Lock()
	closeNow := c.idle == c.workers && !c.closing
	c.closing = c.closing || closeNow
	c.mu.Unlock()
	if closeNow {
		c.sayGoodbye()
	}
}
