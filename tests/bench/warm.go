package main

import (
	"context"
	"log"
	"slices"
	"time"
)

const (
	// The machine is quiet once the servers use less than this share of a core for one window.
	quietShare  = 0.15
	quietWindow = 20 * time.Millisecond
	// mostWait bounds the wait for quiet, which a store's compaction may prevent.
	mostWait = 2 * time.Second

	// leastSamples is the fewest start vertices that a workload cycles through.
	leastSamples = 64
	// mostRehearsals bounds the untimed turns in which a server's rate may still rise.
	mostRehearsals = 6
)

// awaitQuiet lets compilers and collectors finish what the last turn gave them,
// so that one server's background work does not fall in another's turn.
func (c *contest) awaitQuiet() {
	var processes []process
	for _, s := range c.started {
		processes = append(append(processes, s.process), s.storage...)
	}
	slices.Sort(processes)
	processes = slices.Compact(processes)
	for began := time.Now(); time.Since(began) < mostWait; {
		before := cpuTime(processes...)
		time.Sleep(quietWindow)
		if float64(cpuTime(processes...)-before) < quietShare*float64(quietWindow) {
			return
		}
	}
}

// warmUp gives each of one server's workloads an equal share of the time, in
// short turns, so that its compiler sees them mixed.
func (c *contest) warmUp(ctx context.Context, own []*entrant, length time.Duration) {
	if len(own) == 0 {
		return
	}
	log.Printf("%s: warming %s", c.data.name, own[0].server.name)
	const turns = 5
	share := length / time.Duration(len(own))
	tallies := make([]tally, len(own))
	for range turns {
		for i, e := range own {
			if tallies[i].elapsed < share && ctx.Err() == nil {
				c.turnOf(e, 1, share/turns, &tallies[i])
			}
		}
	}
}

// prime fills the caches with what a workload reads. All servers then cycle
// through as many samples as the slowest with a cache has got through.
func (c *contest) prime(ctx context.Context, heat []*entrant) {
	const clients, slice = 4, 50 * time.Millisecond
	w, span := heat[0].workload, len(c.data.samples)
	for _, e := range heat {
		if !e.server.cached || w.kind != reads || w.scans {
			continue
		}
		var t tally
		e.next.Store(0)
		for done := 0; done < span && (done < leastSamples || t.elapsed < c.priming) && e.excuse == "" && ctx.Err() == nil; {
			c.turnOf(e, min(clients, len(e.server.clients)), slice, &t)
			done = len(t.latencies)
		}
		if e.excuse == "" {
			span = min(span, max(len(t.latencies), leastSamples))
		}
	}
	for _, e := range heat {
		e.span = span
	}
}

// rehearse gives a server untimed turns at a workload until it gets no faster.
func (c *contest) rehearse(ctx context.Context, e *entrant) {
	const gain = 1.1
	var t tally
	for range mostRehearsals {
		c.turnOf(e, 1, c.turn, &t)
		n := len(t.rates)
		if e.excuse != "" || ctx.Err() != nil || t.elapsed > mostRehearsals*c.turn || n > 1 && t.rates[n-1] < gain*t.rates[n-2] {
			return
		}
		c.awaitQuiet()
	}
}
