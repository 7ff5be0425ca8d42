package graph

import (
	"context"
	"crypto/rand"
	"maps"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// scope is how much a purge removes. Each includes those before it. The values are stored.
type scope uint8

const (
	// someVertices removes the edges of the listed vertices, then their tombstones.
	someVertices scope = iota
	allEdges
	everything
)

// purgeRowVertices is the most vertices that one purge row lists.
const purgeRowVertices = 1024

// purge is a drop that is too large for one commit. The transaction commits only
// a row that describes it. From then on readers hide what it covers, so it takes
// effect at once, while a [purger] removes the rows in batches.
//
// The methods of a nil purge report that it hides nothing.
type purge struct {
	scope    scope
	vertices map[structure.Key]bool
}

func (p *purge) any() bool { return p != nil && (p.scope > someVertices || len(p.vertices) > 0) }

// blocksWriters reports whether the purge would take new elements for old ones.
func (p *purge) blocksWriters() bool { return p != nil && p.scope > someVertices }

func (p *purge) hidesVertex(key structure.Key) bool {
	return p != nil && (p.scope == everything || p.vertices[key])
}

func (p *purge) hidesEdge(out, in structure.Key) bool {
	return p != nil && (p.scope >= allEdges || p.vertices[out] || p.vertices[in])
}

func (p *purge) hides(r *record) bool {
	if r.vertex != nil {
		return p.hidesVertex(r.vertex.ID.Key)
	}
	return p.hidesEdge(r.edge.Out.Key(), r.edge.In.Key())
}

// hidden is the stored elements that a transaction must not see: those of its
// own purge, and of the committed ones.
type hidden struct {
	own, committed *purge
}

// hidden must be called before the elements that it judges are read.
func (tx *Tx) hidden(ctx context.Context) (hidden, error) {
	p := tx.g.purger
	unannounced, committed := p.unannounced.Load(), p.current()
	// Another server may have ended a purge, and begun to use its ids again.
	doubtful := committed != nil && tx.g.shared && (tx.elementCache() == nil || committed.blocksWriters())
	if doubtful || unannounced > 0 {
		if err := p.refresh(ctx); err != nil {
			return hidden{}, err
		}
	}
	return hidden{&tx.purge, p.current()}, nil
}

func (h hidden) any() bool { return h.committed != nil || h.own.any() }

func (h hidden) scope() scope {
	if h.committed == nil {
		return h.own.scope
	}
	return max(h.own.scope, h.committed.scope)
}

func (h hidden) hidesVertex(key structure.Key) bool {
	return h.any() && (h.own.hidesVertex(key) || h.committed.hidesVertex(key))
}

func (h hidden) hidesEdge(out, in structure.Key) bool {
	return h.any() && (h.own.hidesEdge(out, in) || h.committed.hidesEdge(out, in))
}

func (h hidden) hides(r *record) bool {
	return r.tombstone || h.any() && (h.own.hides(r) || h.committed.hides(r))
}

// purgeRow is a row of the system table that describes a purge, or part of one.
type purgeRow struct {
	key      []byte
	scope    scope
	vertices []structure.Key
}

// purgeRows adds the rows that describe the transaction's purge.
func (w *writeSet) purgeRows() {
	own := &w.tx.purge
	if !own.any() {
		return
	}
	for vertices := range slices.Chunk(slices.SortedFunc(maps.Keys(own.vertices), compareRowKeys), purgeRowVertices) {
		w.purgeRow(someVertices, vertices)
	}
	if own.scope > someVertices {
		w.purgeRow(own.scope, nil)
	}
}

func (w *writeSet) purgeRow(s scope, vertices []structure.Key) {
	row := purgeRow{key: append([]byte{systemPurge, byte(s)}, rand.Text()...), scope: s, vertices: vertices}
	w.require(storage.System, storage.Absent, row.key, nil)
	// The row comes before the tombstones, which send readers to look for it.
	w.commit.Mutations = append(w.commit.Mutations,
		storage.Mutation{Table: storage.System, Stage: firstStage, Key: row.key, Value: row.value()})
	w.purges = append(w.purges, row.key)
}

func (row *purgeRow) value() (value []byte) {
	for _, vertex := range row.vertices {
		value = structure.AppendKey(value, vertex)
	}
	return value
}

func decodePurgeRow(row *storage.Row) (purgeRow, error) {
	if len(row.Key) < 2 || scope(row.Key[1]) > everything {
		return purgeRow{}, rowError(storage.System, row, ErrDamaged)
	}
	decoded := purgeRow{key: slices.Clone(row.Key), scope: scope(row.Key[1])}
	for rest := row.Value; len(rest) > 0; {
		vertex, after, err := parseKey(rest)
		if err != nil {
			return decoded, rowError(storage.System, row, err)
		}
		decoded.vertices, rest = append(decoded.vertices, vertex), after
	}
	return decoded, nil
}

// carryOut removes all that a purge row covers, and then the row. Each batch is
// an ordinary commit that also demands the purge row. So any number of servers
// may work on one purge, and one that wakes late can do no harm.
func (g *Graph) carryOut(ctx context.Context, row *purgeRow) error {
	if row.scope == someVertices {
		if err := g.purgeEdgesOf(ctx, row); err != nil {
			return err
		}
		return g.purgeTombstones(ctx, row)
	}

	// From here on every writer knows of the purge, and waits for its end.
	if _, err := g.keyspace.AdvanceEpoch(ctx); err != nil {
		return err
	}
	kinds := []kind{edgeKind}
	if row.scope == everything {
		kinds = append(kinds, vertexKind)
	}
	for _, k := range kinds {
		err := g.beginPurging().eachStored(ctx, k, func(records []*record) error {
			tx := g.beginPurging()
			for _, r := range records {
				tx.set(k, r.ref.Key(), r, nil)
			}
			return tx.commitPurging(ctx, row)
		})
		if err != nil {
			return err
		}
	}
	_, err := g.beginPurging().apply(ctx, row.end)
	return err
}

func (g *Graph) beginPurging() *Tx { return &Tx{g: g, noCache: true, untracked: true, purging: true} }

func (tx *Tx) commitPurging(ctx context.Context, row *purgeRow) error {
	_, err := tx.apply(ctx, func(w *writeSet) { w.require(storage.System, storage.HasPrefix, row.key, nil) })
	return err
}

// end deletes the row.
func (row *purgeRow) end(w *writeSet) {
	w.require(storage.System, storage.Equals, row.key, row.value())
	w.delete(storage.System, row.key)
}

func (g *Graph) purgeEdgesOf(ctx context.Context, row *purgeRow) error {
	scan := storage.Scan{Table: storage.EdgeIndices, Ranges: adjacencyRanges(row.vertices), KeysOnly: true}
	return g.beginPurging().eachBatch(ctx, scan, func(batch []storage.Row) (bool, error) {
		for rows := range slices.Chunk(batch, dropBatch) {
			listed := make([]adjacencyKey, len(rows))
			for i := range rows {
				var err error
				if listed[i], err = parseAdjacencyKey(rows[i].Key); err != nil {
					return false, rowError(storage.EdgeIndices, &rows[i], err)
				}
			}
			tx := g.beginPurging()
			if err := tx.dropListed(ctx, listed); err != nil {
				return false, err
			}
			if err := tx.commitPurging(ctx, row); err != nil {
				return false, err
			}
		}
		return true, nil
	})
}

// purgeTombstones ends a purge of vertices that have no edges left.
func (g *Graph) purgeTombstones(ctx context.Context, row *purgeRow) error {
	tx := g.beginPurging()
	vertices := make([]*record, len(row.vertices))
	if _, err := tx.fetch(ctx, vertexKind, row.vertices, vertices, fetching{}); err != nil {
		return err
	}
	_, err := tx.apply(ctx, func(w *writeSet) {
		for i, r := range vertices {
			// One that is not a tombstone may be about to become one, if the drop's own commit is still being applied.
			key := row.vertices[i]
			if w.requireAsRead(vertexKind, key, r); r == nil || !r.tombstone {
				continue
			}
			w.requireVacated(storage.EdgeIndices, adjacencyRange(key))
			w.delete(storage.VertexIndices, w.labelKey(r))
			w.delete(storage.Vertices, w.rowKey(key))
			w.touchLabel(vertexKind, w.encoder.alias(r.ref.Label()))
		}
		row.end(w)
	})
	return err
}
