package graph

import (
	"context"
	"errors"

	"github.com/hgraphd/hgraphd/structure"
)

// PrefetchedVertex returns a vertex as a write would find it, or nil. After
// [Tx.Prefetch] it reads nothing, whether or not the vertex exists.
func (tx *Tx) PrefetchedVertex(ctx context.Context, key structure.Key) (*structure.Vertex, error) {
	r, err := tx.prefetched(ctx, vertexKind, key)
	return r.asVertex(), err
}

// PrefetchedEdge is [Tx.PrefetchedVertex] for edges.
func (tx *Tx) PrefetchedEdge(ctx context.Context, key structure.Key) (*structure.Edge, error) {
	r, err := tx.prefetched(ctx, edgeKind, key)
	return r.asEdge(), err
}

func (tx *Tx) prefetched(ctx context.Context, k kind, key structure.Key) (*record, error) {
	if r, held := tx.held[k].get(key); held && r == nil && tx.changed(k, key) == nil {
		return nil, nil
	}
	return tx.existing(ctx, k, key)
}

// PresumeNoEdges lets writes take it that no edge has these ids, without a read.
// Unlike under [Tx.AssumeNew], the commit checks those that are added.
func (tx *Tx) PresumeNoEdges(keys []structure.Key) {
	for _, key := range keys {
		tx.held[edgeKind].reserve(key, len(keys))
		tx.held[edgeKind].put(key, nil)
	}
}

// Dropping reports whether the rows of a large drop are still being removed.
// Meanwhile an id that no element has cannot be taken for new: see [Tx.AssumeNew].
func (g *Graph) Dropping() bool { return g.purger.pendingCount() > 0 }

// IsRefusal reports whether a write or a commit failed because of what it would
// write, so that trying the same again cannot help.
func IsRefusal(err error) bool {
	_, isInvalid := errors.AsType[*InvalidError](err)
	_, isOverLimit := errors.AsType[*LimitError](err)
	return isInvalid || isOverLimit
}
