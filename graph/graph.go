// Package graph keeps a named property graph in the tables of a keyspace, and
// gives transactions over it.
//
// A [Tx] reads through the graph's caches and lays its own writes, which it
// buffers, over what it reads. At commit each changed element is turned into
// rows, under conditions that make the store itself refuse whatever would break
// these invariants:
//
//   - An element changes only from the version that its writer read.
//   - An edge has a row, an adjacency row at each end, and two ends that exist.
//   - Each vertex has a row in the label index, and the tallies count each label.
//
// Start with [Tx], then writeset.go. The layout of the rows is in keys.go and
// rows.go, and is described in docs/storage.md; the caches are in docs/caches.md.
package graph

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/hgraphd/hgraphd/cache"
	"github.com/hgraphd/hgraphd/storage"
)

// pollInterval is how often a graph in a shared store looks for what other
// servers have changed outside its elements: names, rules and large drops.
const pollInterval = time.Second

// Graph is one named graph. It is safe for concurrent use.
type Graph struct {
	name     string
	keyspace storage.Keyspace
	shared   bool
	opts     Options
	log      *slog.Logger

	names   *names
	ids     *ids
	purger  *purger
	indexer *indexer

	currentRules atomic.Pointer[rules]
	loadingRules *semaphore.Weighted
	// rulesReadAt is a time at which currentRules was known to be current.
	rulesReadAt atomic.Pointer[time.Time]

	elements      *cache.Cache[cached]
	relationships *cache.Cache[adjacency]
	metrics       *metrics

	// lastCreated is the latest creation time that was given out.
	lastCreated atomic.Int64

	stop       context.CancelFunc
	closed     <-chan struct{}
	background sync.WaitGroup
}

// Open returns the named graph of a store, which it creates if need be. A
// process must open each graph once only, or its caches would miss its writes.
func Open(ctx context.Context, store storage.Store, name string, opts Options) (*Graph, error) {
	keyspace, err := store.Open(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("opening graph %q: %w", name, err)
	}
	shared := store.Traits().Shared
	opts = opts.withDefaults(shared)
	background, stop := context.WithCancel(context.WithoutCancel(ctx))
	g := &Graph{
		name: name, keyspace: keyspace, shared: shared, opts: opts, log: opts.Logger.With("graph", name),
		names: newNames(keyspace), ids: newIDs(keyspace), loadingRules: semaphore.NewWeighted(1),
		stop: stop, closed: background.Done(),
	}
	g.purger, g.indexer = newPurger(g), newIndexer(background, g)
	g.metrics = newMetrics(g)
	if err := g.load(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("opening graph %q: %w", name, err), g.Close())
	}
	g.background.Go(func() { g.purger.run(background) })
	g.background.Go(g.indexer.run)
	if shared {
		g.background.Go(func() { g.poll(background) })
	}
	return g, nil
}

func (g *Graph) load(ctx context.Context) (err error) {
	if err := checkFormat(ctx, g.keyspace); err != nil {
		return err
	}
	elementBytes := g.opts.ElementCache.Bytes - g.opts.ElementCache.Bytes/indexCacheShare
	if g.elements, err = cache.New[cached](elementBytes, g.opts.ElementCache.TTL); err != nil {
		return err
	}
	if g.relationships, err = cache.New[adjacency](g.opts.RelationshipCache.Bytes, g.opts.RelationshipCache.TTL); err != nil {
		return err
	}
	if err := g.names.refresh(ctx); err != nil {
		return err
	}
	if _, err := g.reloadRules(ctx); err != nil {
		return err
	}
	if g.opts.Schema {
		if err := g.EnableSchema(ctx); err != nil {
			return err
		}
	}
	return g.metrics.register(g.opts.Registerer)
}

// Name returns the graph's name.
func (g *Graph) Name() string { return g.name }

// Close stops the graph's goroutines. It leaves the store open. Work that was
// going on in the background is taken up by the next to open the graph.
func (g *Graph) Close() error {
	g.stop()
	g.background.Wait()
	g.metrics.unregister()
	g.elements.Close()
	g.relationships.Close()
	return nil
}

func (g *Graph) poll(ctx context.Context) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	failing := false
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		err := g.catchUp(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			g.log.Warn("cannot read what other servers have changed", "error", err)
		}
		failing = err != nil
	}
}

func (g *Graph) catchUp(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 10*pollInterval)
	defer cancel()
	if _, err := g.reloadRules(ctx); err != nil {
		return err
	}
	if err := g.purger.watch(ctx); err != nil {
		return err
	}
	return g.names.refresh(ctx)
}

// creationTime returns the time in nanoseconds, but never the same one twice:
// it tells an element from an earlier one with the same id.
func (g *Graph) creationTime() int64 {
	now := time.Now().UnixNano()
	for {
		last := g.lastCreated.Load()
		if next := max(now, last+1); g.lastCreated.CompareAndSwap(last, next) {
			return next
		}
	}
}
