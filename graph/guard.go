package graph

import (
	"bytes"
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// guard demands that no edge with a label has been added between two vertices,
// besides those that were seen.
type guard struct {
	out, in structure.Key
	label   string
	// seen are the ids of the stored edges, in the order of their rows.
	seen []structure.Key
}

// GuardEdges returns the edges with a label from out to in, read past the caches,
// and makes the commit fail if another transaction that guards them adds one
// first. A mergeE() calls it before it adds an edge, so that two do not both add theirs.
func (tx *Tx) GuardEdges(ctx context.Context, out, in structure.Key, label string) ([]*structure.Edge, error) {
	var edges []*structure.Edge
	if !tx.isBorn(out) && !tx.isBorn(in) {
		var err error
		if edges, err = tx.storedEdgesBetween(ctx, out, in, label); err != nil {
			return nil, err
		}
		g := guard{out: out, in: in, label: label}
		for _, e := range edges {
			g.seen = append(g.seen, e.ID.Key)
		}
		tx.guards = append(tx.guards, g)
	}
	_, born := bornEdges(tx.changesAt(out), out, Out, []structure.Key{in})
	return append(edges, born[label]...), nil
}

func (tx *Tx) isBorn(vertex structure.Key) bool {
	c := tx.changed(vertexKind, vertex)
	return c != nil && c.born()
}

func (tx *Tx) storedEdgesBetween(ctx context.Context, out, in structure.Key, label string) (edges []*structure.Edge, err error) {
	defer func(noCache bool) { tx.noCache = noCache }(tx.noCache)
	tx.noCache = true
	name, err := tx.findName(ctx, label)
	if err != nil || name == nil {
		return nil, err
	}
	view, err := tx.newHopView(ctx, &Hop{Query: Query{Loaded: true}})
	if err != nil {
		return nil, err
	}
	rows := storage.Prefix(pairPrefix(out, in, name.alias))
	cursor := RunCursor{view, &spanTail{tx: tx, builder: runBuilder{names: tx.g.names}, pieces: []tailPiece{{rows: &rows}}}}
	defer cursor.Close()
	for {
		runs, err := cursor.Next(ctx)
		if err != nil || len(runs) == 0 {
			return edges, err
		}
		for _, run := range runs {
			for i := range run.Len() {
				edges = append(edges, run.Edge(i))
			}
		}
	}
}

// pairPrefix returns what starts the keys of the adjacency rows from out to in.
func pairPrefix(out, in structure.Key, label uint32) []byte {
	return slices.Clip(structure.AppendKey(appendAdjacencyPrefix(nil, out, Out, label), in))
}

// guards adds the conditions of the transaction's guards. The first guard of a pair holds.
func (w *writeSet) guards() {
	done := map[string]bool{}
	for _, g := range w.tx.guards {
		prefix := pairPrefix(g.out, g.in, w.encoder.alias(g.label))
		if done[string(prefix)] {
			continue
		}
		done[string(prefix)] = true
		// No row ever has the prefix as its key. To demand its absence takes the
		// lock that keeps two commits from checking the gaps at the same time.
		w.require(storage.EdgeIndices, storage.Absent, prefix, nil)
		rest := storage.Prefix(prefix)
		rest.Start = storage.After(prefix)
		for _, edge := range g.seen {
			row := structure.AppendKey(prefix, edge)
			if bytes.Compare(rest.Start, row) < 0 {
				w.requireVacated(storage.EdgeIndices, storage.Range{Start: rest.Start, End: row})
			}
			rest.Start = storage.After(row)
		}
		w.requireVacated(storage.EdgeIndices, rest)
	}
}
