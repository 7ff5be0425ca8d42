package hbase

import (
	"context"
	"slices"
	"sync"

	"github.com/hgraphd/hgraphd/storage"
)

// A combiner serves concurrent requests for one key with one call, which
// starts after each of them was made.
type combiner[Key comparable, Request, Result any] struct {
	spawn func(func()) bool
	// run returns one result for each request.
	run func(Key, []Request) ([]Result, error)
	// harmless says that a caller need not learn whether its request was run.
	harmless bool

	mu      sync.Mutex
	waiting map[Key][]*combined[Request, Result] // has the key while a worker serves it
}

type combined[Request, Result any] struct {
	request Request
	result  Result
	err     error
	done    chan struct{}
}

// submit queues a request. Unless that is harmless, its wait fails with ctx only
// while it is still queued.
func (c *combiner[Key, Request, Result]) submit(key Key, request Request) (wait func(context.Context) (Result, error)) {
	call := &combined[Request, Result]{request: request, done: make(chan struct{})}
	c.mu.Lock()
	defer c.mu.Unlock()
	if queue, served := c.waiting[key]; served || c.spawn(func() { c.serve(key) }) {
		if c.waiting == nil {
			c.waiting = map[Key][]*combined[Request, Result]{}
		}
		c.waiting[key] = append(queue, call)
	} else {
		call.err = storage.ErrClosed
		close(call.done)
	}
	return func(ctx context.Context) (none Result, _ error) {
		select {
		case <-call.done:
		case <-ctx.Done():
			if c.withdraw(key, call) || c.harmless {
				return none, ctx.Err()
			}
			<-call.done
		}
		return call.result, call.err
	}
}

func (c *combiner[Key, Request, Result]) withdraw(key Key, call *combined[Request, Result]) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	i := slices.Index(c.waiting[key], call)
	if i >= 0 {
		c.waiting[key] = slices.Delete(c.waiting[key], i, i+1)
	}
	return i >= 0
}

func (c *combiner[Key, Request, Result]) serve(key Key) {
	for calls := c.take(key); len(calls) > 0; calls = c.take(key) {
		requests := make([]Request, len(calls))
		for i, call := range calls {
			requests[i] = call.request
		}
		results, err := c.run(key, requests)
		for i, call := range calls {
			if call.err = err; err == nil {
				call.result = results[i]
			}
			close(call.done)
		}
	}
}

func (c *combiner[Key, Request, Result]) take(key Key) []*combined[Request, Result] {
	c.mu.Lock()
	defer c.mu.Unlock()
	calls := c.waiting[key]
	if c.waiting[key] = nil; len(calls) == 0 {
		delete(c.waiting, key)
	}
	return calls
}
