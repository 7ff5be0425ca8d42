package main

import (
	"runtime"
	"runtime/metrics"
	"testing"
)

func TestGrowthPercent(t *testing.T) {
	for mebibytes, want := range map[uint64]int{0: 600, 12: 200, 24: 100, 48: 50, 96: 75, 2400: 99} {
		if got := growthPercent(mebibytes << 20); got != want {
			t.Errorf("a live heap of %d MiB may grow by %d%%, want %d%%", mebibytes, got, want)
		}
	}
}

func gcPercent() uint64 {
	sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

func TestThePaceFollowsTheLiveHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	defer paceCollector()()
	await := func(low, high uint64) {
		t.Helper()
		for range 10_000 {
			if runtime.GC(); gcPercent() >= low && gcPercent() <= high {
				return
			}
		}
		t.Fatalf("GOGC is %d, want %d to %d", gcPercent(), low, high)
	}
	held := make([]byte, 2*heapRoom)
	await(45, 65)
	runtime.KeepAlive(held)
	await(150, 600)
}

func TestAnOperatorsPaceStands(t *testing.T) {
	t.Setenv("GOMEMLIMIT", "1GiB")
	before := gcPercent()
	defer paceCollector()()
	if after := gcPercent(); after != before {
		t.Errorf("GOGC went from %d to %d", before, after)
	}
}
