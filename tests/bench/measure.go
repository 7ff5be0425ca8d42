package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// entrant is one server's part in one workload.
type entrant struct {
	server   *server
	workload *workload
	data     *dataset
	timeout  time.Duration
	// span is how many of the samples the queries cycle through.
	span int

	// next is the serial number of the next query. A write's is never reset, so
	// that its keys stay unique.
	next atomic.Int64
	// excuse says why the server has been left out of the workload, if it has.
	excuse string
}

// ask runs the query with the given serial number.
func (e *entrant) ask(g source, serial int) ([]any, error) {
	q := query{dataset: e.data, sample: e.data.samples[serial%e.span], server: e.server, serial: serial}
	if e.workload.kind == writes {
		q.unique = fmt.Sprintf("%s/%s/%d", e.server.name, e.workload.name, serial)
	}
	if e.workload.scans {
		g = g.With("evaluationTimeout", e.timeout.Milliseconds())
	}
	results, err := e.workload.build(g, &q).ToList()
	values := make([]any, len(results))
	for i, result := range results {
		values[i] = result.GetInterface()
	}
	return values, err
}

// canonical returns text that is equal for equal answers. Package fmt prints
// maps in order of key, and integers alike whatever their width.
func canonical(values []any, ordered bool) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = fmt.Sprint(v)
	}
	if !ordered {
		slices.Sort(texts)
	}
	return "[" + strings.Join(texts, ", ") + "]"
}

// tally is what some turns of one entrant add up to.
type tally struct {
	latencies       []time.Duration
	rates           []float64 // queries a second, in each turn
	elapsed         time.Duration
	cpu, storageCPU time.Duration
}

// takeTurn has each client send queries, one at a time and at least one, for the given time.
func (e *entrant) takeTurn(clients int, length time.Duration, t *tally) error {
	s := e.server
	var mu sync.Mutex
	var failure error
	var group sync.WaitGroup
	before := len(t.latencies)
	cpu, storageCPU, began := cpuTime(s.process), cpuTime(s.storage...), time.Now()
	for _, g := range s.clients[:clients] {
		group.Go(func() {
			var latencies []time.Duration
			var err error
			for sent := time.Now(); err == nil && (latencies == nil || sent.Sub(began) < length); {
				_, err = e.ask(g, int(e.next.Add(1)-1))
				answered := time.Now()
				latencies, sent = append(latencies, answered.Sub(sent)), answered
			}
			mu.Lock()
			defer mu.Unlock()
			if t.latencies = append(t.latencies, latencies...); err != nil {
				failure = err
			}
		})
	}
	group.Wait()
	elapsed := time.Since(began)
	t.elapsed += elapsed
	t.rates = append(t.rates, float64(len(t.latencies)-before)/elapsed.Seconds())
	t.cpu += cpuTime(s.process) - cpu
	t.storageCPU += cpuTime(s.storage...) - storageCPU
	return failure
}

func (t *tally) figures() figures {
	count := time.Duration(len(t.latencies))
	return figures{
		Queries:    len(t.latencies),
		Rate:       quantile(t.rates, 0.5),
		Median:     quantile(t.latencies, 0.5),
		P99:        quantile(t.latencies, 0.99),
		CPU:        t.cpu / count,
		StorageCPU: t.storageCPU / count,
	}
}

// quantile returns the least value that the given share of the values do not exceed.
func quantile[T float64 | time.Duration](values []T, share float64) T {
	sorted := slices.Sorted(slices.Values(values))
	return sorted[int(math.Ceil(share*float64(len(sorted))))-1]
}
