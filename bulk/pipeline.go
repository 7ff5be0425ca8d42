package bulk

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/hgraphd/hgraphd/bulk/record"
)

const (
	// batchRecords and batchBytes are the size at which a lane's batch is sent.
	batchRecords = 8192
	batchBytes   = 1 << 20
)

// batch is some records of one file, in its order.
type batch struct {
	source  *source
	records []record.Record
	size    int
	// round counts the times that the lanes were sent batches before.
	round int
}

// pipeline applies records in parallel lanes. All the records with one id take
// one lane, so they are applied in order and the lanes do not conflict.
//
// The lanes are sent their batches together, a round at a time. After a failure
// the rest of its round and the earlier rounds are still applied, so that every
// record before the one that failed is.
type pipeline struct {
	ctx     context.Context
	lanes   []chan *batch
	running sync.WaitGroup
	spare   sync.Pool

	// These belong to the goroutine that adds records.
	source  *source
	filling []*batch
	round   int
	// held is the bytes of the file's text that the filling batches keep alive.
	held    int
	lastRaw string

	mu  sync.Mutex
	err error
	// failedAt is the round of the failure, and for a bad row its line and column.
	failedAt []int
}

var errPipelineFailed = errors.New("an earlier batch has failed")

func startPipeline(ctx context.Context, lanes int, apply func(context.Context, *batch) error) *pipeline {
	p := &pipeline{ctx: ctx, filling: make([]*batch, lanes), spare: sync.Pool{New: func() any { return new(batch) }}}
	for range lanes {
		lane := make(chan *batch)
		p.lanes = append(p.lanes, lane)
		p.running.Go(func() {
			for b := range lane {
				if !p.failedBefore(b.round) {
					p.fail(b.round, apply(ctx, b))
				}
				clear(b.records)
				*b = batch{records: b.records[:0]}
				p.spare.Put(b)
			}
		})
	}
	return p
}

// from says which file the next records come from.
func (p *pipeline) from(s *source) error {
	err := p.flush()
	p.source = s
	return err
}

// add copies a record into its lane's batch.
func (p *pipeline) add(r *record.Record) error {
	lane := r.ID.Hash() % uint64(len(p.lanes))
	b := p.filling[lane]
	if b == nil {
		b = p.spare.Get().(*batch)
		b.source, b.round, p.filling[lane] = p.source, p.round, b
	}
	b.records = append(b.records, *r)
	b.size += r.Size()
	if r.Raw != p.lastRaw {
		p.held, p.lastRaw = p.held+len(r.Raw), r.Raw
	}
	if len(b.records) == batchRecords || b.size >= batchBytes || p.held >= 4*batchBytes*len(p.lanes) {
		return p.flush()
	}
	return nil
}

func (p *pipeline) flush() error {
	for lane, b := range p.filling {
		if b != nil {
			p.lanes[lane] <- b
		}
	}
	clear(p.filling)
	p.held = 0
	if p.round++; p.failedBefore(p.round) {
		return errPipelineFailed
	}
	return nil
}

// finish applies what has been added, and returns the failure that comes first in the files.
func (p *pipeline) finish() error {
	_ = p.flush() // Its error only stands for the one below.
	for _, lane := range p.lanes {
		close(lane)
	}
	p.running.Wait()
	return p.err
}

func (p *pipeline) failedBefore(round int) bool {
	p.fail(-1, p.ctx.Err())
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.err != nil && p.failedAt[0] < round
}

func (p *pipeline) fail(round int, err error) {
	if err == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	// Only a bad row leaves the rest sure to be applied, so any other failure comes first.
	place := []int{-1}
	if bad, ok := errors.AsType[*record.Error](err); ok {
		place = []int{round, bad.Line, bad.Column}
	}
	if p.err == nil || slices.Compare(place, p.failedAt) < 0 {
		p.err, p.failedAt = err, place
	}
}
