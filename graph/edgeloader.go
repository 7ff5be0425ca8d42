package graph

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// maxEndBytes bounds the memory in which an [EdgeLoader] remembers vertices.
const maxEndBytes = 192 << 20

// EdgeLoader adds new edges at a fraction of a transaction's cost: it keeps no
// overlay, sets no conditions, and remembers of each end only its label. Its
// caller vouches, as under [Tx.AssumeNew], that no edge has the ids that it is
// given and that no vertex is dropped while it is in use. It is safe for concurrent use.
type EdgeLoader struct {
	g *Graph
	// spare holds the memory of batches that have been committed.
	spare sync.Pool
	// lookups counts the vertices that were read one by one. Past some share of
	// all of them, listing the rest is cheaper, and listed says that has been done.
	lookups atomic.Int64
	listed  bool

	mu sync.RWMutex
	// numbered and named hold each known vertex's label alias and id form, as a row's tag does.
	numbered map[int64]uint32
	named    map[string]uint32
	bytes    int
}

// NewEdgeLoader returns a loader, which holds nothing but memory.
func (g *Graph) NewEdgeLoader() *EdgeLoader {
	return &EdgeLoader{g: g, numbered: map[int64]uint32{}, named: map[string]uint32{}, spare: sync.Pool{New: func() any { return new([]newEdge) }}}
}

// Resolve sets out[i] to the vertex with the key ends[i], or to a reference
// without a Shape if there is none.
func (l *EdgeLoader) Resolve(ctx context.Context, ends []structure.Key, out []structure.VertexRef) error {
	if err := l.listIfCheaper(ctx, len(ends)); err != nil {
		return err
	}
	var missed []int
	l.mu.RLock()
	for i, key := range ends {
		tag := l.tag(key)
		if out[i] = (structure.VertexRef{}); tag == 0 {
			missed = append(missed, i)
			continue
		}
		out[i] = l.g.names.knownAlias(uint64(tag >> formBits)).ref(structure.ID{Key: key, Form: structure.Form(tag & (1<<formBits - 1))})
	}
	l.mu.RUnlock()
	if len(missed) == 0 {
		return nil
	}

	var arena arena
	var keys [][]byte
	places := make(map[structure.Key]int, len(missed))
	for _, i := range missed {
		if _, listed := places[ends[i]]; !listed {
			places[ends[i]] = len(keys)
			keys = append(keys, arena.keep(appendRowKey(arena.next(), ends[i])))
		}
	}
	found, err := l.read(ctx, keys)
	if err != nil {
		return err
	}
	for _, i := range missed {
		out[i] = found[places[ends[i]]]
	}
	l.lookups.Add(int64(len(keys)))
	l.mu.Lock()
	defer l.mu.Unlock()
	l.remember(found)
	return nil
}

// listIfCheaper remembers all the vertices, once the lookups so far and those
// about to be made come to what that costs.
func (l *EdgeLoader) listIfCheaper(ctx context.Context, coming int) error {
	const listedPerLookup = 16
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.listed {
		return nil
	}
	tx := &Tx{g: l.g, noCache: true, untracked: true}
	count, err := tx.CountVertices(ctx, nil)
	if err != nil || count > listedPerLookup*(l.lookups.Load()+int64(coming)) {
		return err
	}
	cursor, err := tx.plainCursor(ctx, vertexKind, &Query{})
	if err != nil {
		return err
	}
	vertices := VertexCursor{cursor: cursor}
	defer vertices.Close()
	for l.listed = true; l.bytes < maxEndBytes; {
		refs, err := vertices.Next(ctx)
		if err != nil || len(refs) == 0 {
			return err
		}
		l.remember(refs)
	}
	return nil
}

func (l *EdgeLoader) tag(key structure.Key) uint32 {
	if key.S != "" {
		return l.named[key.S]
	}
	return l.numbered[key.N]
}

func (l *EdgeLoader) read(ctx context.Context, keys [][]byte) ([]structure.VertexRef, error) {
	rows, err := l.g.keyspace.Get(ctx, storage.Vertices, keys)
	found := make([]structure.VertexRef, len(rows))
	for i := range rows {
		if !rows[i].Exists() {
			continue
		}
		ref, tombstone, err := l.g.decodeRef(ctx, vertexKind, &rows[i])
		if err != nil {
			return nil, err
		} else if !tombstone {
			found[i] = ref
		}
	}
	return found, err
}

// remember needs the lock. It stops when it is full: hubs come early, and among the rest one is as likely as another.
func (l *EdgeLoader) remember(vertices []structure.VertexRef) {
	const entryBytes = 40
	encoder := encoder{names: l.g.names}
	for _, v := range vertices {
		if v.Shape == nil || l.bytes >= maxEndBytes {
			continue
		}
		tag := encoder.alias(v.Label())<<formBits | uint32(v.Shape.Form)
		if l.bytes += entryBytes; v.Shape.Text == "" {
			l.numbered[v.N] = tag
		} else {
			l.named[v.Shape.Text] = tag
			l.bytes += entryBytes + len(v.Shape.Text)
		}
	}
}

// newEdge is all that a commit needs of one edge.
type newEdge struct {
	edge   structure.Edge
	record record
	change change
}

// Add commits n edges, or none. Their ends must come from [EdgeLoader.Resolve].
// The commit is [storage.Commit.Deferrable].
func (l *EdgeLoader) Add(ctx context.Context, n int, edge func(i int) structure.Edge) error {
	spare := l.spare.Get().(*[]newEdge)
	defer l.spare.Put(spare)
	*spare = slices.Grow((*spare)[:0], n)[:n]
	tx, created := l.g.Begin(TxOptions{}), l.g.creationTime()
	tx.Importing(true)
	changes := make([]*change, n)
	var label *name
	for i := range changes {
		e := &(*spare)[i]
		e.edge = edge(i)
		if err := checkNewEdge(&e.edge); err != nil {
			return err
		}
		if err := tx.admitNewEdge(ctx, &e.edge); err != nil {
			return err
		}
		l.g.ids.elements[edgeKind].avoid(e.edge.ID.Key)
		if label == nil || label.text != e.edge.Label {
			if label = l.g.names.known(e.edge.Label); label == nil {
				label = newName(e.edge.Label, 0)
			}
		}
		e.record = record{edge: &e.edge, ref: label.ref(e.edge.ID), created: created}
		e.change = change{key: e.edge.ID.Key, changeState: changeState{new: &e.record, assumed: true}}
		changes[i] = &e.change
	}
	// A commit goes through the list. Only reads and further writes need the changes by key.
	tx.changes[edgeKind].list, tx.deferrable = changes, true
	return tx.Commit(ctx)
}

// admitNewEdge gives an edge's id and properties the types that the schema has for them.
func (tx *Tx) admitNewEdge(ctx context.Context, e *structure.Edge) (err error) {
	if !tx.g.rules().schema.Enforced() {
		tx.unchecked = true
		return nil
	}
	if e.ID, err = tx.admitID(ctx, edgeKind, e.Label, e.ID, false); err == nil {
		e.Properties, err = tx.admitEdge(ctx, e.Label, [2]*record{{ref: e.Out}, {ref: e.In}}, e.Properties)
	}
	return err
}

// checkNewEdge refuses what [Tx.AddEdge] would refuse or have to change.
func checkNewEdge(e *structure.Edge) error {
	if len(e.ID.S) > maxIDSize {
		return overLimit("an id may have at most %d bytes", maxIDSize)
	}
	for i, p := range e.Properties {
		if _, err := checkProperty(p.Key, p.Value); err != nil {
			return err
		} else if p.Value == nil || indexOfKey(e.Properties[:i], p.Key) >= 0 {
			return invalid("Property %q is null or is given twice", p.Key)
		}
	}
	return checkName("Label", e.Label)
}
