package protocol

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Handing a call to a worker wakes a second thread, which takes longer than a
// small query does. So the reader runs the calls of a client that sends quick
// ones, one at a time. If one lasts, the watchdog starts another reader.
const (
	// quickCall is the most time that such a call takes, and the watchdog's period.
	quickCall = time.Millisecond
	// quickGaps is how many of those periods may pass between two of them.
	quickGaps = 16
	// quickStreak is how many calls show that a client is one.
	quickStreak = 8
	// probeEvery is how often a call goes to a worker all the same, so that the
	// reader is free to notice a client that has begun to send several at once.
	probeEvery = 32
)

// reader is the goroutine that reads a connection.
type reader struct {
	*connection
	// callCtx serves the calls that it runs itself, until a client cancels one.
	callCtx context.Context
	endCall context.CancelCauseFunc

	lastArrival time.Time
	streak      int
	// relieved is set once another reader has taken over.
	relieved bool
}

// inlineState is guarded by connection.mu.
type inlineState struct {
	// running is the call that keeps the reader from reading, if there is one.
	running *call
	// runs counts such calls, and seen is what the watchdog last found it to be.
	runs, seen int
	watched    bool
}

// takes reports whether the reader should run an admitted call itself.
func (r *reader) takes(call *call) bool {
	period := r.server.watchdog.period
	if r.streak++; r.inFlight.Load() > 1 || r.lastTook.Load() > int64(period) || call.arrived.Sub(r.lastArrival) > quickGaps*period {
		r.streak = 0
	}
	r.lastArrival = call.arrived
	return r.streak >= quickStreak && r.streak%probeEvery != 0 && call.Processor != processorSession
}

func (r *reader) runInline(call *call) {
	c := r.connection
	call.user = c.login.user
	c.mu.Lock()
	if !c.enter(call) {
		c.mu.Unlock()
		return
	}
	c.workers++
	c.inline.running = call
	c.inline.runs++
	watched := c.inline.watched
	c.inline.watched = true
	c.mu.Unlock()
	if !watched {
		c.server.watchdog.watch(c)
	}

	if r.callCtx == nil || r.callCtx.Err() != nil {
		r.callCtx, r.endCall = context.WithCancelCause(c.ctx)
	}
	c.run(r.callCtx, r.endCall, call)

	c.mu.Lock()
	c.leave(call)
	c.workers--
	if r.relieved = c.inline.running != call; !r.relieved {
		c.inline.running = nil
	}
	c.mu.Unlock()
	c.closeIfIdle()
}

// watchdog looks at the connections whose readers run calls. Its goroutine lasts
// while there are any.
type watchdog struct {
	period  time.Duration
	mu      sync.Mutex
	watched []*connection
	running sync.WaitGroup
}

func (w *watchdog) watch(c *connection) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.watched = append(w.watched, c); len(w.watched) == 1 {
		w.running.Go(func() {
			for more := true; more; more = w.look() {
				time.Sleep(w.period)
			}
		})
	}
}

func (w *watchdog) look() (more bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.watched = slices.DeleteFunc(w.watched, (*connection).relieveIfStill)
	return len(w.watched) > 0
}

// relieveIfStill reports whether the reader has begun no call since the last look,
// and if it is still in one, starts another reader.
func (c *connection) relieveIfStill() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	in := &c.inline
	if in.seen != in.runs {
		in.seen = in.runs
		return false
	}
	if in.running != nil {
		c.wg.Go(c.read)
	}
	in.running, in.watched = nil, false
	return true
}
