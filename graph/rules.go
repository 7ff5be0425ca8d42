package graph

import (
	"context"
	"fmt"
	"time"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/schema"
)

// rules are what every writer must follow besides the layout of elements, as
// they stood at one epoch of the keyspace. A commit names that epoch, so the
// store refuses it if the rules have changed since. They never change in place.
type rules struct {
	epoch   uint64
	indices *index.Catalog
	schema  *schema.Schema
}

// rules returns the latest rules that the graph has read. It does no I/O. In a
// shared store they are checked each pollInterval.
func (g *Graph) rules() *rules { return g.currentRules.Load() }

// reloadRules reads the epoch and, if that has risen, the rules.
func (g *Graph) reloadRules(ctx context.Context) (*rules, error) {
	if err := g.loadingRules.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer g.loadingRules.Release(1)
	began := time.Now()
	epoch, err := g.keyspace.Epoch(ctx)
	if err != nil {
		return nil, fmt.Errorf("reading the epoch: %w", err)
	}
	if current := g.rules(); current != nil && current.epoch == epoch {
		g.rulesReadAt.Store(&began)
		return current, nil
	}
	loaded := &rules{epoch: epoch}
	if err := g.loadRules(ctx, loaded); err != nil {
		return nil, err
	}
	g.currentRules.Store(loaded)
	g.rulesReadAt.Store(&began)
	return loaded, nil
}

// loadRules fills in the rules, whose epoch has just been read.
func (g *Graph) loadRules(ctx context.Context, loaded *rules) (err error) {
	if loaded.indices, err = index.Load(ctx, g.keyspace); err != nil {
		return err
	}
	if loaded.schema, err = schema.Load(ctx, g.keyspace); err != nil {
		return err
	}
	return g.purger.refresh(ctx)
}
