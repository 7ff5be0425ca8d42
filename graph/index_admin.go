package graph

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
)

const (
	// beatInterval is how often a build records its progress, and takeoverDelay
	// how long another server watches it stand still before it joins in. Builds
	// are idempotent, so a wrong guess costs only work.
	beatInterval  = time.Second
	takeoverDelay = 5 * beatInterval

	// rulesLease is how long a server trusts its list of indices after reading
	// it. The rows of a dropped index outlast every such list.
	rulesLease = 3 * pollInterval
	sweepDelay = rulesLease + pollInterval

	// The cache of index ranges is this many times smaller than the element cache.
	indexCacheShare = 8
)

// CreateIndex declares an index, unless it exists, and has it built in the
// background. With wait it returns once the index is ready or has failed; if
// ctx ends first, the build goes on.
func (g *Graph) CreateIndex(ctx context.Context, def index.Definition, wait bool) (*index.Index, error) {
	if err := def.Validate(); err != nil {
		return nil, invalid("%v", err)
	}
	if err := g.refuseIndexOnCounter(ctx, def); err != nil {
		return nil, err
	}
	x := g.indexer
	ix, err := x.registry.Declare(ctx, def)
	if err != nil {
		return nil, err
	}
	if ix.State == index.Building && (ix.Beat == 0 || !g.shared) {
		x.start(ix, x.build)
	}
	if wait {
		if ix, err = x.await(ctx, ix); err != nil {
			return nil, err
		}
	}
	// The caller's next write or query must find the index, even if another
	// server made it and has yet to say so.
	return ix, x.publishUnless(ctx, func(known *index.Catalog) bool {
		seen := known.Maintained(ix.ID)
		return seen != nil && seen.State >= ix.State
	})
}

// DropIndex removes the index with def's element, label and keys, in any state,
// and returns it. Its rows are deleted in the background.
func (g *Graph) DropIndex(ctx context.Context, def index.Definition) (*index.Index, error) {
	if err := def.Validate(); err != nil {
		return nil, invalid("%v", err)
	}
	x := g.indexer
	ix, err := x.registry.Remove(ctx, def, 0)
	if err != nil {
		return nil, err
	}
	if ix == nil {
		return nil, invalid("there is no %s: hgraph.index.list lists the indices", def)
	}
	defer x.start(ix, x.sweep)
	return ix, x.publish(ctx)
}

// Indices returns the graph's indices as they are stored now, in any state.
func (g *Graph) Indices(ctx context.Context) ([]*index.Index, error) {
	catalog, err := index.Load(ctx, g.keyspace)
	return catalog.All(), err
}

// indexer does a graph's background work on indices: it builds them, deletes
// the rows of dropped ones, and takes up whatever a dead server left.
type indexer struct {
	g        *Graph
	registry index.Registry
	cache    *index.Cache

	// background ends when the graph closes.
	background context.Context
	jobs       sync.WaitGroup

	mu sync.Mutex
	// running has, by index id, a channel that is closed when its job ends.
	running map[uint64]chan struct{}
	closed  bool
}

func newIndexer(background context.Context, g *Graph) *indexer {
	return &indexer{
		g: g, registry: index.Registry{Keyspace: g.keyspace}, background: background, running: map[uint64]chan struct{}{},
		cache: index.NewCache(g.opts.ElementCache.Bytes/indexCacheShare, g.opts.ElementCache.TTL),
	}
}

// start runs a job on an index, unless it has one or the graph is closing. If
// the job fails, [indexer.run] starts it again.
func (x *indexer) start(ix *index.Index, job func(context.Context, *index.Index) error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.running[ix.ID] != nil || x.closed {
		return
	}
	done := make(chan struct{})
	x.running[ix.ID] = done
	x.jobs.Go(func() {
		if err := job(x.background, ix); err != nil && x.background.Err() == nil {
			x.g.log.Warn("work on an index was interrupted, and will be resumed", "index", ix.String(), "error", err)
		}
		x.mu.Lock()
		defer x.mu.Unlock()
		delete(x.running, ix.ID)
		close(done)
	})
}

// run looks for unfinished work until the graph closes, and waits for its jobs.
func (x *indexer) run() {
	defer func() {
		x.mu.Lock()
		x.closed = true
		x.mu.Unlock()
		x.jobs.Wait()
	}()
	watched := map[uint64]sighting{}
	for round := 0; ; round++ {
		// A server that died before it advanced the epoch left no trace in the rules.
		due := x.g.shared && round%int(takeoverDelay/beatInterval) == 0
		if due || x.g.rules().indices.Unsettled() || len(watched) > 0 {
			// A store that is down is reported by the requests that need it.
			if catalog, err := index.Load(x.background, x.g.keyspace); err == nil {
				watched = x.adopt(catalog, watched)
			}
		}
		if pause(x.background, beatInterval) != nil {
			return
		}
	}
}

// sighting is when some work was first seen at its present point.
type sighting struct {
	state index.State
	beat  uint64
	since time.Time
}

// adopt starts the work in a catalog that no live server seems to be doing, and
// returns what to watch from now on.
func (x *indexer) adopt(catalog *index.Catalog, before map[uint64]sighting) map[uint64]sighting {
	watched := map[uint64]sighting{}
	watch := func(ix *index.Index, state index.State, patience time.Duration, job func(context.Context, *index.Index) error) {
		seen, ok := before[ix.ID]
		if !ok || seen.state != state || seen.beat != ix.Beat {
			seen = sighting{state, ix.Beat, time.Now()}
		}
		if watched[ix.ID] = seen; !x.g.shared || time.Since(seen.since) >= patience {
			x.start(ix, job)
		}
	}
	for _, ix := range catalog.All() {
		known := x.g.rules().indices.Maintained(ix.ID)
		if ix.State == index.Building {
			watch(ix, index.Building, takeoverDelay, x.build)
		} else if ix.State == index.Ready && (known == nil || known.State != index.Ready) {
			watch(ix, index.Ready, takeoverDelay, func(ctx context.Context, _ *index.Index) error { return x.publish(ctx) })
		}
	}
	for _, ix := range catalog.Debris() {
		watch(ix, index.Failed, sweepDelay+takeoverDelay, x.sweep)
	}
	return watched
}

// await returns an index once it is ready. If it fails, the caller learns why,
// so the record of the failure is removed.
func (x *indexer) await(ctx context.Context, ix *index.Index) (*index.Index, error) {
	for wait := 10 * time.Millisecond; ix.State == index.Building; wait = min(2*wait, beatInterval/2) {
		x.mu.Lock()
		done := x.running[ix.ID]
		x.mu.Unlock()
		select {
		case <-done:
		case <-time.After(wait):
		case <-x.background.Done():
			return nil, fmt.Errorf("the server is stopping: the build of the %s will resume when a server runs", ix)
		case <-ctx.Done():
			return nil, fmt.Errorf("the %s is still being built, and hgraph.index.list shows its progress: %w", ix, ctx.Err())
		}
		current, err := x.registry.Current(ctx, ix)
		if err != nil {
			return nil, err
		}
		ix = current
	}
	if ix.State == index.Ready {
		return ix, nil
	}
	_, err := x.registry.Remove(ctx, ix.Definition, ix.ID)
	if err == nil {
		err = x.publishUnless(ctx, func(known *index.Catalog) bool { return known.Maintained(ix.ID) == nil })
	}
	return nil, errors.Join(invalid("cannot build the %s: %s", ix, ix.Failure), err)
}

// publish makes every server's later commits follow the stored catalog.
func (x *indexer) publish(ctx context.Context) error {
	if _, err := x.g.keyspace.AdvanceEpoch(ctx); err != nil {
		return fmt.Errorf("announcing a change to the indices: %w", err)
	}
	_, err := x.g.reloadRules(ctx)
	return err
}

func (x *indexer) publishUnless(ctx context.Context, known func(*index.Catalog) bool) error {
	current, err := x.g.reloadRules(ctx)
	if err != nil || known(current.indices) {
		return err
	}
	return x.publish(ctx)
}

// sweep deletes the rows of a dropped or failed index, once no server can be
// writing or reading them.
func (x *indexer) sweep(ctx context.Context, ix *index.Index) error {
	if err := x.publish(ctx); err != nil {
		return err
	}
	if x.g.shared {
		if err := pause(ctx, sweepDelay); err != nil {
			return err
		}
	}
	return x.registry.Sweep(ctx, ix)
}

// confirm returns an error unless the rows just read from some indices were
// read before any server could begin to sweep them.
func (x *indexer) confirm(ctx context.Context, indices []*index.Index) error {
	if x.g.shared && time.Since(*x.g.rulesReadAt.Load()) > rulesLease {
		if _, err := x.g.reloadRules(ctx); err != nil {
			return err
		}
	}
	catalog := x.g.rules().indices
	if i := slices.IndexFunc(indices, func(ix *index.Index) bool { return catalog.Maintained(ix.ID) == nil }); i >= 0 {
		return fmt.Errorf("the %s was dropped while it was being read: %w", indices[i], storage.ErrStaleEpoch)
	}
	return nil
}

// pause waits for a while, or until ctx ends.
func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
