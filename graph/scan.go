package graph

import (
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

const firstBatch, largestBatch = 32, 2048

// batch is some elements of a scan.
type batch struct {
	refs []structure.VertexRef
	// records is nil, or has the element of each ref.
	records []*record
}

// cut removes up to n elements from the front of a batch, and returns them.
func (b *batch) cut(n int) (front batch) {
	n = min(n, len(b.refs))
	front.refs, b.refs = b.refs[:n:n], b.refs[n:]
	if b.records != nil {
		front.records, b.records = b.records[:n:n], b.records[n:]
	}
	return front
}

// source gives stored elements, each once, in batches of any size, and an empty
// batch at the end. Nobody changes a batch afterwards.
type source interface {
	next(ctx context.Context) (batch, error)
	close()
}

// cursor lays a transaction's writes over a source.
type cursor struct {
	tx      *Tx
	kind    kind
	source  source
	ordered bool
	// hidden is as it was before the source began, so that a purge which ends
	// meanwhile does not bring back what has been read already.
	hidden hidden
	// own are the transaction's versions that follow the source's elements, which
	// are those it had added when the cursor opened.
	own []*record
	// sourceHasOwn says that the source gives those too, in their places.
	sourceHasOwn bool

	pending batch
	drained bool
	size    int
}

// newCursor returns a cursor that lacks only its source. labels may be empty.
func (tx *Tx) newCursor(ctx context.Context, k kind, labels []string) (cursor, error) {
	hidden, err := tx.hidden(ctx)
	c := cursor{tx: tx, kind: k, hidden: hidden, size: firstBatch}
	for _, change := range tx.changes[k].list {
		if change.born() && (len(labels) == 0 || slices.Contains(labels, change.new.ref.Label())) {
			c.own = append(c.own, change.new)
		}
	}
	return c, err
}

// plainCursor returns a cursor over the label index or the whole table.
func (tx *Tx) plainCursor(ctx context.Context, k kind, q *Query) (cursor, error) {
	c, err := tx.newCursor(ctx, k, q.Labels)
	if err != nil {
		return c, err
	}
	c.source, err = tx.newListing(ctx, k, q)
	return c, err
}

// next returns the next elements, or none at the end.
func (c *cursor) next(ctx context.Context) (batch, error) {
	for {
		if err := ctx.Err(); err != nil {
			return batch{}, err
		}
		if len(c.pending.refs) == 0 && !c.drained {
			var err error
			if c.pending, err = c.source.next(ctx); err != nil {
				return batch{}, err
			}
			c.drained = len(c.pending.refs) == 0
		}
		var seen batch
		switch {
		case !c.drained:
			seen = c.overlay(c.pending.cut(c.size))
		case len(c.own) > 0:
			seen = c.nextOwn()
		default:
			return batch{}, nil
		}
		c.size = min(4*c.size, largestBatch)
		if len(seen.refs) > 0 {
			return seen, nil
		}
	}
}

// overlay returns stored elements as the transaction sees them.
func (c *cursor) overlay(stored batch) (seen batch) {
	tx := c.tx
	if !tx.untracked && len(stored.refs) > 0 {
		tx.reads.seen.add(encounter{kind: c.kind, refs: stored.refs}, len(stored.refs))
		for _, r := range stored.records {
			if r.row != nil {
				tx.reads.noteRecord(r)
			}
		}
	}
	if len(tx.changes[c.kind].list) == 0 && !c.hidden.any() {
		return stored
	}
	seen.refs = make([]structure.VertexRef, 0, len(stored.refs))
	for i, ref := range stored.refs {
		var version *record
		if stored.records != nil {
			version = stored.records[i]
		}
		if change := tx.changed(c.kind, ref.Key()); change != nil {
			if version = change.new; version == nil || change.born() && !c.sourceHasOwn {
				continue
			}
		} else if c.kind == vertexKind && c.hidden.hidesVertex(ref.Key()) || version != nil && c.hidden.hides(version) {
			continue
		}
		seen.refs = append(seen.refs, ref)
		if stored.records != nil {
			seen.records = append(seen.records, version)
		}
	}
	return seen
}

// nextOwn returns the next of the transaction's own elements that it has not dropped since.
func (c *cursor) nextOwn() (seen batch) {
	n := min(c.size, len(c.own))
	for _, opened := range c.own[:n] {
		if now := c.tx.changed(c.kind, opened.ref.Key()); now != nil && now.new != nil && now.new.created == opened.created {
			seen.refs, seen.records = append(seen.refs, now.new.ref), append(seen.records, now.new)
		}
	}
	c.own = c.own[n:]
	return seen
}

// Ordered reports whether the elements come in the query's Order.
func (c *cursor) Ordered() bool { return c.ordered }

// Close releases the cursor. It must be called, and may be called twice.
func (c *cursor) Close() {
	c.source.close()
	c.pending, c.drained, c.own = batch{}, true, nil
}

// VertexCursor gives the vertices of a [Query]. It leaves out those that its
// transaction adds after it has opened, and those that it has dropped by the time of Next.
type VertexCursor struct {
	cursor
	last []*record
}

// ScanVertices starts reading the vertices of a query.
func (tx *Tx) ScanVertices(ctx context.Context, q *Query) (*VertexCursor, error) {
	c, err := tx.vertexCursor(ctx, q)
	if err != nil {
		return nil, err
	}
	return &VertexCursor{cursor: c}, nil
}

// Next returns the next vertices, or none at the end. Batches start small and
// grow. The slice may be shared with a cache, and must not be changed.
func (c *VertexCursor) Next(ctx context.Context) ([]structure.VertexRef, error) {
	b, err := c.next(ctx)
	c.last = b.records
	return b.refs, err
}

// Loaded returns the vertices of the last batch with their properties, if they
// were read along with it, or else nil.
func (c *VertexCursor) Loaded() []*structure.Vertex {
	if c.last == nil {
		return nil
	}
	vertices := make([]*structure.Vertex, len(c.last))
	for i, r := range c.last {
		vertices[i] = r.vertex
	}
	return vertices
}

// EdgeCursor is [VertexCursor] for edges, which always come with their properties.
type EdgeCursor struct {
	cursor
}

// ScanEdges starts reading the edges of a query.
func (tx *Tx) ScanEdges(ctx context.Context, q *Query) (*EdgeCursor, error) {
	tx.noteSought(q)
	c, err := tx.scanningCursor(ctx, edgeKind, q)
	if err != nil {
		return nil, err
	}
	return &EdgeCursor{c}, nil
}

// Next returns the next edges, or none at the end. Batches start small and grow.
func (c *EdgeCursor) Next(ctx context.Context) ([]*structure.Edge, error) {
	for {
		b, err := c.next(ctx)
		if err != nil || len(b.refs) == 0 {
			return nil, err
		}
		if b.records == nil {
			if b.records, err = c.tx.recordsOf(ctx, edgeKind, b.refs); err != nil {
				return nil, err
			}
		}
		edges := make([]*structure.Edge, 0, len(b.records))
		for i, r := range b.records {
			if r != nil && r.edge.Label == b.refs[i].Label() {
				edges = append(edges, r.edge)
			}
		}
		if len(edges) > 0 {
			return edges, nil
		}
	}
}

// recordsOf is [Tx.records] for references.
func (tx *Tx) recordsOf(ctx context.Context, k kind, refs []structure.VertexRef) ([]*record, error) {
	keys := tx.buffers().keys.zeros(len(refs))
	for i, ref := range refs {
		keys[i] = ref.Key()
	}
	return tx.records(ctx, k, keys)
}

// DescribeScan names the access path that [Tx.ScanVertices] or [Tx.ScanEdges] would take.
func (tx *Tx) DescribeScan(ctx context.Context, vertices bool, q *Query) string {
	if vertices {
		return tx.describeVertexScan(ctx, q)
	}
	return tx.describeListing(ctx, edgeKind, q)
}
