package bulk

import (
	"math/bits"
	"sync"

	"github.com/hgraphd/hgraphd/bulk/record"
)

// reporter sums up a load and calls its callbacks, one call at a time.
type reporter struct {
	opts *LoadOptions

	mu       sync.Mutex
	summary  Summary
	progress Progress
	noted    map[[2]string]bool
}

func newReporter(opts *LoadOptions) *reporter {
	return &reporter{opts: opts, noted: map[[2]string]bool{}}
}

// expect adds a file to the work to come, once for each time that it is read.
func (r *reporter) expect(s *source) {
	if s.size < 0 || r.progress.Total < 0 {
		r.progress.Total = -1
	} else {
		r.progress.Total += s.size * int64(bits.OnesCount8(uint8(s.kinds())))
	}
}

// note passes each note on once, however many rows or passes give rise to it.
func (r *reporter) note(file, text string) {
	const most = 1000
	r.mu.Lock()
	defer r.mu.Unlock()
	if key := [2]string{file, text}; r.opts.OnNote != nil && !r.noted[key] && len(r.noted) < most {
		r.noted[key] = true
		r.opts.OnNote(file, text)
	}
}

// bad returns nil if the load is to go on past a bad row.
func (r *reporter) bad(bad *record.Error) error {
	if r.opts.OnBad == nil {
		return bad
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.summary.Bad++
	return r.opts.OnBad(bad)
}

func (r *reporter) advance(bytes int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.progress.Done += int64(bytes)
}

func (r *reporter) applied(counts Counts) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.summary.add(counts)
	r.progress.Elements += counts.Vertices + counts.Edges + counts.OldVertices + counts.OldEdges
	if r.opts.OnProgress != nil {
		r.opts.OnProgress(r.progress)
	}
}
