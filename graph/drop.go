package graph

import (
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// maxCascade is the most edges that a transaction drops along with their
	// vertices. The edges of further vertices are left to a purge.
	maxCascade = 50_000

	// maxDropAll is the size of the largest graph that is dropped whole within a
	// transaction. A larger one is left to a purge.
	maxDropAll = 100_000

	// contendedAttempt is the attempt from which a request leaves all edges to a
	// purge. That reads none, so writers that keep adding some cannot starve it.
	contendedAttempt = 2

	// dropBatch is the number of elements that a drop reads at once.
	dropBatch = 2048
)

// stray is an adjacency row of a dropped vertex that no edge accounts for. It
// is damage, or part of a commit that was under way when it was read.
type stray struct {
	row adjacencyKey
	// edge is the stored edge with the row's edge id, or nil.
	edge *record
}

// DropEdges drops edges. Absent ones are ignored.
func (tx *Tx) DropEdges(ctx context.Context, keys []structure.Key) error {
	return tx.atomically(func() error {
		records, err := tx.records(ctx, edgeKind, keys)
		for i, r := range records {
			if r != nil {
				tx.set(edgeKind, keys[i], r, nil)
			}
		}
		return err
	})
}

// DropVertices drops vertices with all their edges, however many those are.
// Absent ones are ignored.
func (tx *Tx) DropVertices(ctx context.Context, keys []structure.Key) error {
	return tx.atomically(func() error {
		records, err := tx.records(ctx, vertexKind, keys)
		if err != nil {
			return err
		}
		return tx.dropVertices(ctx, records)
	})
}

// atomically undoes a drop that fails, or that makes the transaction too large.
func (tx *Tx) atomically(drop func() error) error {
	savepoint := tx.Savepoint()
	err := drop()
	if err == nil && tx.changeCount() > tx.g.opts.MaxTransaction {
		err = tx.tooManyElements()
	}
	if err != nil {
		tx.RollbackTo(savepoint)
	}
	return err
}

// dropVertices drops vertices as the transaction sees them. They may repeat, or be nil.
func (tx *Tx) dropVertices(ctx context.Context, vertices []*record) error {
	var stored []structure.Key
	for _, r := range vertices {
		if r == nil {
			continue
		}
		key := r.ref.Key()
		if c := tx.changed(vertexKind, key); c == nil || c.new != nil && !c.born() {
			stored = append(stored, key)
		}
		tx.set(vertexKind, key, r, nil)
		for _, c := range tx.changesAt(key) {
			if c.new != nil && (c.new.edge.Out.Key() == key || c.new.edge.In.Key() == key) {
				tx.set(edgeKind, c.key, nil, nil)
			}
		}
	}
	left := stored
	if tx.purge.scope == someVertices && tx.attempt < contendedAttempt {
		var err error
		if left, err = tx.cascade(ctx, stored); err != nil {
			return err
		}
	}
	for _, key := range left {
		tx.setDeferred(tx.changed(vertexKind, key), true)
	}
	return nil
}

// cascade drops the stored edges of as many of the vertices as the transaction
// has room for, and returns the other vertices.
func (tx *Tx) cascade(ctx context.Context, vertices []structure.Key) (left []structure.Key, err error) {
	if len(vertices) == 0 {
		return nil, nil
	}
	slices.SortFunc(vertices, compareRowKeys)
	room := min(maxCascade, tx.g.opts.MaxTransaction/2) - tx.cascaded
	room = min(room, tx.g.opts.MaxTransaction-tx.changeCount())
	var rows []adjacencyKey
	scan := storage.Scan{Table: storage.EdgeIndices, Ranges: adjacencyRanges(vertices), KeysOnly: true}
	err = tx.eachBatch(ctx, scan, func(batch []storage.Row) (bool, error) {
		for i := range batch {
			row, err := parseAdjacencyKey(batch[i].Key)
			if err != nil {
				return false, rowError(storage.EdgeIndices, &batch[i], err)
			}
			if tx.changed(edgeKind, row.edge) == nil {
				if room--; room < 0 {
					left = vertices[slices.Index(vertices, row.vertex):]
					rows = slices.DeleteFunc(rows, func(k adjacencyKey) bool { return k.vertex == row.vertex })
					return false, nil
				}
			}
			rows = append(rows, row)
		}
		return true, nil
	})
	if err != nil {
		return nil, err
	}
	before := tx.changeCount()
	for chunk := range slices.Chunk(rows, dropBatch) {
		if err := tx.dropListed(ctx, chunk); err != nil {
			return nil, err
		}
	}
	tx.cascaded += tx.changeCount() - before
	return left, nil
}

// dropListed drops the stored edges that adjacency rows list.
func (tx *Tx) dropListed(ctx context.Context, rows []adjacencyKey) error {
	keys, edges := make([]structure.Key, len(rows)), make([]*record, len(rows))
	for i := range rows {
		keys[i] = rows[i].edge
	}
	if _, err := tx.fetch(ctx, edgeKind, keys, edges, fetching{overlaid: true}); err != nil {
		return err
	}
	for i, row := range rows {
		edge, c := edges[i], tx.changed(edgeKind, row.edge)
		if c != nil {
			edge = c.old
		}
		if edge == nil || row != adjacencyKeyOf(edge.edge, tx.g.names.known(edge.edge.Label).alias, row.direction) {
			tx.strays = append(tx.strays, stray{row, edge})
		} else if c == nil {
			tx.set(edgeKind, row.edge, edge, nil)
		}
	}
	return nil
}

// undefer drops within the transaction the edges of vertices that it had left
// to a purge, so that their ids can be used again. Other elements are ignored.
func (tx *Tx) undefer(ctx context.Context, k kind, keys ...structure.Key) error {
	for _, key := range keys {
		if k != vertexKind || !tx.purge.vertices[key] {
			continue
		}
		err := tx.atomically(func() error {
			left, err := tx.cascade(ctx, []structure.Key{key})
			if err == nil && len(left) > 0 {
				err = overLimit("vertex %s has too many edges for its id, or theirs, to be used again "+
					"by the transaction that drops it: commit the drop first", key)
			}
			if err == nil {
				tx.setDeferred(tx.set(vertexKind, key, nil, nil), false)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// DropAllEdges drops every edge, however many there are.
func (tx *Tx) DropAllEdges(ctx context.Context) error { return tx.dropAll(ctx, allEdges) }

// DropAllVertices drops every vertex and edge, however many there are.
func (tx *Tx) DropAllVertices(ctx context.Context) error { return tx.dropAll(ctx, everything) }

func (tx *Tx) dropAll(ctx context.Context, wanted scope) error {
	if tx.purge.scope >= wanted {
		return nil
	}
	kinds := []kind{edgeKind}
	if wanted == everything {
		kinds = append(kinds, vertexKind)
	}
	// The counts are true, and the tables hold nothing hidden, only between purges.
	if err := tx.g.purger.await(ctx, (*purge).any); err != nil {
		return err
	}
	defer func(noCache bool) { tx.noCache = noCache }(tx.noCache)
	tx.noCache = true
	var size int64
	for _, k := range kinds {
		counts, err := tx.storedCounts(ctx, k)
		if err != nil {
			return err
		}
		size += counts.sum(nil)
	}
	room := min(maxDropAll, (tx.g.opts.MaxTransaction-tx.changeCount())/2)
	small := size <= int64(room) && tx.purge.scope == someVertices

	return tx.atomically(func() error {
		if !small {
			tx.purge.scope = wanted
			tx.version++
		}
		for _, k := range kinds {
			var own []*record
			for _, c := range tx.changes[k].list {
				own = append(own, c.new)
			}
			if err := tx.dropRecords(ctx, k, own); err != nil {
				return err
			}
			if small {
				if err := tx.eachStored(ctx, k, func(stored []*record) error { return tx.dropUnchanged(ctx, k, stored) }); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// dropUnchanged drops those stored elements that the transaction has not written.
func (tx *Tx) dropUnchanged(ctx context.Context, k kind, stored []*record) error {
	if tx.changeCount() > tx.g.opts.MaxTransaction {
		return tx.tooManyElements()
	}
	return tx.dropRecords(ctx, k, slices.DeleteFunc(stored, func(r *record) bool { return tx.changed(k, r.ref.Key()) != nil }))
}

// dropRecords drops elements as the transaction sees them. They may be nil.
func (tx *Tx) dropRecords(ctx context.Context, k kind, records []*record) error {
	if k == vertexKind {
		return tx.dropVertices(ctx, records)
	}
	for _, r := range records {
		if r != nil {
			tx.set(k, r.ref.Key(), r, nil)
		}
	}
	return nil
}

// eachStored calls visit with all the stored elements of a kind but tombstones,
// up to dropBatch at a time. The transaction must be reading past the caches.
func (tx *Tx) eachStored(ctx context.Context, k kind, visit func([]*record) error) error {
	rows := tx.newTableRows(k, nil, true, nil, 0)
	defer rows.close()
	for {
		b, err := rows.next(ctx)
		if err != nil || len(b.refs) == 0 {
			return err
		}
		for chunk := range slices.Chunk(b.records, dropBatch) {
			if err := visit(chunk); err != nil {
				return err
			}
		}
	}
}
