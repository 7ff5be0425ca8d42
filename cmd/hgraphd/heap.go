package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// heapRoom is how much a small heap may grow between two collections. With Go's
// default, a server that holds little would collect many times a second.
const heapRoom = 24 << 20

// growthPercent returns the GOGC for a live heap. A heap of up to twice heapRoom
// may grow by heapRoom, and a larger one to that much less than double.
func growthPercent(live uint64) int {
	live = max(live, 4<<20) // Below this, Go scales a floor of its own by the percentage.
	room := max(live, 2*heapRoom) - heapRoom
	return int(100 * room / live)
}

// pacer sets GOGC after each collection.
type pacer struct {
	mu      sync.Mutex
	percent int
	stopped bool
}

// paceCollector applies [growthPercent] until stop is called, unless the
// operator has tuned the collector.
func paceCollector() (stop func()) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	p := new(pacer)
	p.pace()
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.stopped = true
		debug.SetGCPercent(100)
	}
}

func (p *pacer) pace() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopped {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	// A change stops the world, so a small one is not worth it.
	if percent := growthPercent(live[0].Value.Uint64()); max(percent-p.percent, p.percent-percent) > percent/16 {
		p.percent = percent
		debug.SetGCPercent(percent)
	}
	// The next collection finds this object dead. It holds a pointer, so that it is not packed with others.
	runtime.AddCleanup(new(*pacer), (*pacer).pace, p)
}
