package graph

import (
	"bytes"
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// Part is what a dump lists.
type Part uint8

// The parts of a graph. Each comes in order of bucket, and then of id.
const (
	VertexPart Part = iota
	EdgePart
	// AdjacencyPart lists each edge at both of its ends: in the order of the
	// vertices, and at each vertex by direction and by label.
	AdjacencyPart
)

func partNames() []string { return []string{"vertices", "edges", "adjacency"} }

func (p Part) String() string { return partNames()[p] }

// ParsePart returns the part with a name.
func ParsePart(name string) (Part, bool) {
	i := slices.Index(partNames(), name)
	return Part(i), i >= 0
}

// Dumped is a vertex or an edge, with its properties.
type Dumped struct {
	Vertex *structure.Vertex
	Edge   *structure.Edge
	// Incoming is true for an edge as its in vertex lists it.
	Incoming bool
	// Counters are the keys of the properties that are counters.
	Counters []string
}

// Dump visits the committed elements of a part, past the caches, from after a
// cursor or from the start if that is nil. If visit returns false, Dump returns
// the cursor of that element; at the end it returns nil. An element that exists
// throughout a series of calls comes exactly once, on whichever servers they run.
func (g *Graph) Dump(ctx context.Context, part Part, after []byte, visit func(Dumped) (more bool)) (cursor []byte, err error) {
	tx := &Tx{g: g, noCache: true, untracked: true}
	hidden, err := tx.hidden(ctx)
	if err != nil {
		return nil, err
	}
	scan := storage.Scan{Table: storage.EdgeIndices, Ranges: make([]storage.Range, 1), FirstBatch: 1024}
	if part != AdjacencyPart {
		scan.Table = kind(part).table()
	}
	if after != nil {
		scan.Ranges[0].Start = storage.After(after)
	}
	err = tx.eachBatch(ctx, scan, func(rows []storage.Row) (bool, error) {
		for i := range rows {
			r, incoming, err := tx.dumpRow(ctx, part, &rows[i])
			if err != nil {
				return false, err
			} else if r == nil || hidden.hides(r) {
				continue
			}
			d := Dumped{Vertex: r.vertex, Edge: r.edge, Incoming: incoming}
			for _, slot := range r.counters {
				d.Counters = append(d.Counters, slot.key)
			}
			if !visit(d) {
				cursor = bytes.Clone(rows[i].Key)
				return false, nil
			}
		}
		return true, nil
	})
	return cursor, err
}

// dumpRow returns the element that a row holds or lists, or nil if there is none.
func (tx *Tx) dumpRow(ctx context.Context, part Part, row *storage.Row) (r *record, incoming bool, err error) {
	if part != AdjacencyPart {
		r, err = tx.g.decodeRecord(ctx, kind(part), row)
		return r, false, err
	}
	if _, rest, err := parseRowKey(row.Key); err == nil && len(rest) > 0 && rest[0] >= adjacencyEnd {
		return nil, false, nil
	}
	key, err := parseAdjacencyKey(row.Key)
	if err != nil {
		return nil, false, rowError(storage.EdgeIndices, row, err)
	}
	outKey, inKey := key.vertex, key.other
	if incoming = key.direction == In; incoming {
		outKey, inKey = inKey, outKey
	}
	d := decoder{ctx: ctx, names: tx.g.names, src: row.Value}
	out, in := d.ref(outKey), d.ref(inKey)
	ref := d.name(uint64(key.label)).ref(structure.ID{Key: key.edge, Form: d.form(d.uvarint())})
	r = newEdgeRecord(ref, 0, out, in, d.keyValues())
	switch counters := d.count(); {
	case d.err != nil:
		return nil, false, rowError(storage.EdgeIndices, row, d.err)
	case counters > 0:
		// Their values are with the edge's own row.
		r, err = tx.fetchOne(ctx, edgeKind, key.edge, false)
	}
	return r, incoming, err
}

// Shared reports whether other processes may be using the graph's store.
func (g *Graph) Shared() bool { return g.shared }

// Servers lists the processes that have the graph open, oldest first.
func (g *Graph) Servers(ctx context.Context) ([]storage.Server, error) {
	return g.keyspace.Servers(ctx)
}
