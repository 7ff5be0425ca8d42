package faults

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// An outcome is what a client was told of a write.
type outcome int

const (
	unknown outcome = iota
	acknowledged
	refused
)

func (o outcome) String() string { return [...]string{"unknown", "acknowledged", "refused"}[o] }

// allows reports whether a write with this outcome may be present, or absent.
func (o outcome) allows(present bool) bool { return o == unknown || present == (o == acknowledged) }

// A workload is one kind of write, and what must be true after any number of them.
type workload interface {
	setUp(t *testing.T, c *client.Client)
	// step makes one write. Many run at once.
	step(w *worker) outcome
	verify(t *testing.T, c *client.Client)
}

// A load runs workloads against a fleet, with clients on each of its servers.
type load struct {
	fleet     *fleet
	workloads []workload
	// outcomes counts each workload's steps.
	outcomes [][3]atomic.Int64
	stop     context.CancelFunc
	running  sync.WaitGroup
	workers  []*worker
}

// startLoad starts the given number of clients for each workload.
func startLoad(f *fleet, clients int, workloads ...workload) *load {
	ctx, stop := context.WithCancel(context.Background())
	l := &load{fleet: f, workloads: workloads, outcomes: make([][3]atomic.Int64, len(workloads)), stop: stop}
	f.t.Cleanup(l.halt)
	admin := f.dial(0)
	for _, work := range workloads {
		work.setUp(f.t, admin)
	}
	for i, work := range workloads {
		for n := range clients {
			w := &worker{fleet: f, server: n % len(f.servers), random: newRandom(f.t, 1+len(l.workers))}
			l.workers = append(l.workers, w)
			l.running.Go(func() {
				defer w.hangUp()
				for w.connect(ctx) {
					l.outcomes[i][work.step(w)].Add(1)
				}
			})
		}
	}
	return l
}

// progress waits until each workload has had n more writes acknowledged.
func (l *load) progress(n int64) {
	l.fleet.t.Helper()
	targets := make([]int64, len(l.workloads))
	for i := range targets {
		targets[i] = l.outcomes[i][acknowledged].Load() + n
	}
	for i, target := range targets {
		harness.Eventually(l.fleet.t, fmt.Sprintf("%T makes progress", l.workloads[i]), func() bool {
			return l.outcomes[i][acknowledged].Load() >= target || l.fleet.t.Failed()
		})
	}
	if l.fleet.t.Failed() {
		l.fleet.t.FailNow()
	}
}

// halt lets each client finish its step.
func (l *load) halt() {
	l.stop()
	l.running.Wait()
}

func (l *load) total(o outcome) (n int64) {
	for i := range l.outcomes {
		n += l.outcomes[i][o].Load()
	}
	return n
}

// verify ends the load, checks the tables, and reads the graph through a new server.
func (l *load) verify() {
	f := l.fleet
	l.halt()
	for i, work := range l.workloads {
		counts := &l.outcomes[i]
		f.t.Logf("%T: %d acknowledged, %d refused, %d unknown", work, counts[acknowledged].Load(), counts[refused].Load(), counts[unknown].Load())
	}
	f.check()
	f.restart(0)
	c := f.dial(0)
	for _, work := range l.workloads {
		work.verify(f.t, c)
	}
}

// A worker is one client of one server.
type worker struct {
	fleet  *fleet
	server int
	random *rand.Rand
	// plain and session are its connections without and with a session.
	plain, session atomic.Pointer[client.Client]
}

// connect waits until the worker is connected, and returns false if ctx ends.
func (w *worker) connect(ctx context.Context) bool {
	for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		if w.plain.Load() != nil {
			return true
		}
		url := w.fleet.url(w.server)
		if url == "" {
			continue
		}
		session, err := client.Dial(ctx, url, client.Options{Session: fmt.Sprintf("%016x", rand.Uint64())})
		if err != nil {
			continue
		}
		w.session.Store(session)
		if plain, err := client.Dial(ctx, url, client.Options{}); err == nil {
			w.plain.Store(plain)
		} else {
			w.hangUp()
		}
	}
	return false
}

// cut closes the connections from another goroutine, as a client that goes away.
func (w *worker) cut() {
	for _, c := range []*client.Client{w.plain.Load(), w.session.Load()} {
		if c != nil {
			c.Close()
		}
	}
}

func (w *worker) hangUp() {
	w.cut()
	w.plain.Store(nil)
	w.session.Store(nil)
}

// send runs a script as a lone request.
func (w *worker) send(format string, args ...any) outcome {
	script := fmt.Sprintf(format, args...)
	return w.judge(script, w.plain.Load().Eval(context.Background(), script, nil, nil))
}

// transact runs scripts in one open transaction.
func (w *worker) transact(scripts ...string) outcome {
	ctx, c := context.Background(), w.session.Load()
	for _, script := range scripts {
		if err := c.Eval(ctx, script, nil, nil); err != nil {
			w.judge(script, err)
			w.hangUp() // which rolls back
			return refused
		}
	}
	return w.judge("commit", c.Commit(ctx))
}

// judge fails the test on any error that a fault does not excuse.
func (w *worker) judge(script string, err error) outcome {
	answer, answered := errors.AsType[*client.Error](err)
	switch {
	case err == nil:
		return acknowledged
	case !answered:
		w.hangUp()
		return unknown
	case strings.Contains(answer.Message, storage.ErrSumLost.Error()):
		return acknowledged
	case strings.Contains(answer.Message, storage.ErrUnknownOutcome.Error()):
		return unknown
	case answer.Code != 596 && answer.Code != 598:
		w.fleet.t.Errorf("%s: status %d: %s", script, answer.Code, answer.Message)
	}
	time.Sleep(time.Millisecond)
	return refused
}

// A journal numbers writes, and remembers what became of each.
type journal struct {
	mu       sync.Mutex
	outcomes []outcome
}

func (j *journal) record(write func(n int) outcome) outcome {
	j.mu.Lock()
	n := len(j.outcomes)
	j.outcomes = append(j.outcomes, unknown)
	j.mu.Unlock()
	o := write(n)
	j.mu.Lock()
	defer j.mu.Unlock()
	j.outcomes[n] = o
	return o
}

// compare requires that a script gives the number of each write that took
// effect, so many times, and that those are the writes which should have.
func (j *journal) compare(t *testing.T, c *client.Client, script string, times int) (present []bool) {
	t.Helper()
	found := make([]int, len(j.outcomes))
	for _, n := range harness.Eval(t, c, script) {
		found[n.(int32)]++
	}
	for n, o := range j.outcomes {
		if present = append(present, found[n] > 0); !o.allows(present[n]) || present[n] && found[n] != times {
			t.Fatalf("%s: write %d was %s, and %d of its %d parts are there", script, n, o, found[n], times)
		}
	}
	return present
}
