package graph

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// adoptAfter is how long a server leaves a purge to the one that began it.
	adoptAfter = 5 * time.Second

	// announceTimeout bounds the reads that follow the commit of a purge.
	announceTimeout = 30 * time.Second
)

// purger knows the graph's committed purges, and carries them out.
type purger struct {
	g     *Graph
	state atomic.Pointer[purgeState]
	wake  chan struct{}

	// reading is held while the state is read and replaced. reads counts the reads
	// that have begun, and lastRead is the number of the latest that succeeded.
	reading  *semaphore.Weighted
	reads    atomic.Uint64
	lastRead uint64

	// unannounced counts this server's purges that may have been committed but are
	// not in state. Of those, owed counts the ones that run is left to announce.
	unannounced, owed atomic.Int64
}

// purgeState is the committed purges at one time.
type purgeState struct {
	rows []purgeRow
	// hidden is their union, or nil if there are none.
	hidden *purge
	// since is when there last were none.
	since time.Time
	// replaced is closed when there is a later state.
	replaced chan struct{}
}

func newPurger(g *Graph) *purger {
	p := &purger{g: g, wake: make(chan struct{}, 1), reading: semaphore.NewWeighted(1)}
	p.state.Store(&purgeState{replaced: make(chan struct{})})
	return p
}

// current returns the union of the committed purges that are known, or nil.
func (p *purger) current() *purge { return p.state.Load().hidden }

func (p *purger) pendingCount() int { return len(p.state.Load().rows) }

// refresh reads the purge rows. Callers that come together share a read.
func (p *purger) refresh(ctx context.Context) error {
	arrived := p.reads.Load()
	if err := p.reading.Acquire(ctx, 1); err != nil {
		return err
	}
	defer p.reading.Release(1)
	if p.lastRead > arrived {
		return nil
	}
	number := p.reads.Add(1)
	var rows []purgeRow
	scan := storage.Scan{Table: storage.System, Ranges: []storage.Range{storage.Prefix([]byte{systemPurge})}}
	err := storage.Each(ctx, p.g.keyspace, scan, func(row *storage.Row) error {
		decoded, err := decodePurgeRow(row)
		rows = append(rows, decoded)
		return err
	})
	if err != nil {
		return fmt.Errorf("reading the drops under way: %w", err)
	}
	p.publish(rows)
	p.lastRead = number
	return nil
}

func (p *purger) publish(rows []purgeRow) {
	old := p.state.Load()
	if slices.EqualFunc(old.rows, rows, func(a, b purgeRow) bool { return bytes.Equal(a.key, b.key) }) {
		return
	}
	next := &purgeState{rows: rows, since: old.since, replaced: make(chan struct{})}
	if old.hidden == nil {
		next.since = time.Now()
	}
	if len(rows) > 0 {
		next.hidden = &purge{vertices: map[structure.Key]bool{}}
	}
	for _, row := range rows {
		next.hidden.scope = max(next.hidden.scope, row.scope)
		for _, vertex := range row.vertices {
			next.hidden.vertices[vertex] = true
		}
	}
	// What another server has removed must not come back from the caches once it is no longer hidden.
	if p.g.shared && slices.ContainsFunc(old.rows, func(row purgeRow) bool { return !next.has(row.key) }) {
		p.g.elements.Clear()
		p.g.relationships.Clear()
		p.g.indexer.cache.Clear()
	}
	p.state.Store(next)
	close(old.replaced)
}

func (s *purgeState) has(key []byte) bool {
	return slices.ContainsFunc(s.rows, func(row purgeRow) bool { return bytes.Equal(row.key, key) })
}

// learnOf is called by a reader that meets a tombstone, so that it is not the
// only one who knows that the vertex is gone.
func (p *purger) learnOf(ctx context.Context, vertex structure.Key) error {
	if p.current().hidesVertex(vertex) {
		return nil
	}
	return p.refresh(ctx)
}

// watch looks for other servers' purges, and adopts those that last.
func (p *purger) watch(ctx context.Context) error {
	if err := p.refresh(ctx); err != nil {
		return err
	}
	if state := p.state.Load(); state.hidden != nil && time.Since(state.since) >= adoptAfter {
		p.start()
	}
	return nil
}

func (p *purger) start() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// await returns when the committed purges no longer block the caller.
func (p *purger) await(ctx context.Context, blocks func(*purge) bool) error {
	return p.awaitState(ctx, func(state *purgeState) bool { return blocks(state.hidden) })
}

func (p *purger) awaitState(ctx context.Context, blocks func(*purgeState) bool) error {
	for state := p.state.Load(); blocks(state); state = p.state.Load() {
		p.start()
		select {
		case <-state.replaced:
		case <-ctx.Done():
			return fmt.Errorf("waiting for a large drop to finish: %w", ctx.Err())
		}
	}
	return nil
}

// commit commits a transaction that has a purge. The drop has taken effect when
// that is done. To leave the graph tidy for the next request, it then waits for
// the rows to go, but for no more than half of the time that ctx has left.
func (p *purger) commit(ctx context.Context, tx *Tx) error {
	p.unannounced.Add(1)
	w, err := tx.apply(ctx, nil)
	if err != nil && !errors.Is(err, storage.ErrUnknownOutcome) {
		p.unannounced.Add(-1)
		return err
	}
	if err != nil || p.announce(ctx, tx.purge.blocksWriters()) != nil {
		p.g.whenSettled(err, func() {
			p.owed.Add(1)
			p.start()
		})
		return err
	}
	p.unannounced.Add(-1)
	p.start()
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
		defer cancel()
	}
	if err := p.awaitState(ctx, func(state *purgeState) bool { return slices.ContainsFunc(w.purges, state.has) }); err != nil {
		p.g.log.Info("a large drop has taken effect, and its rows are being removed in the background")
	}
	return nil
}

// announce makes a purge that has just been committed known to this server's
// readers and, if it blocks writers, to those of every server.
func (p *purger) announce(ctx context.Context, blocksWriters bool) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), announceTimeout)
	defer cancel()
	if blocksWriters {
		if _, err := p.g.keyspace.AdvanceEpoch(ctx); err != nil {
			return err
		}
	}
	return p.refresh(ctx)
}

// run carries out purges until ctx ends, starting with any that a crash has left.
func (p *purger) run(ctx context.Context) {
	for busy := p.current() != nil; ; busy = false {
		if !busy {
			select {
			case <-p.wake:
			case <-ctx.Done():
				return
			}
		}
		for {
			done, err := p.step(ctx)
			if done || ctx.Err() != nil {
				break
			}
			if err != nil {
				p.backOff(ctx, err)
			}
		}
	}
}

// step carries out one purge row, or reports that there is none.
func (p *purger) step(ctx context.Context) (done bool, err error) {
	owed := p.owed.Load()
	if err := p.refresh(ctx); err != nil {
		return false, err
	}
	p.owed.Add(-owed)
	p.unannounced.Add(-owed)
	rows := p.state.Load().rows
	if len(rows) == 0 {
		return true, nil
	}
	return false, p.g.carryOut(ctx, &rows[0])
}

// backOff pauses after a failed step. A conflict most likely means that another
// server is at the same purge, and the pause is random so that one gets ahead.
func (p *purger) backOff(ctx context.Context, err error) {
	pause := rand.N(500 * time.Millisecond)
	if !IsConflict(err) {
		p.g.log.Warn("cannot remove the rows of a large drop; trying again", "error", err)
		pause += time.Second
	}
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
}
