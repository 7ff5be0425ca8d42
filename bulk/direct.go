package bulk

import (
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// applyDirect is the fast path for a batch of edges, in a process that has the
// graph to itself. It adds those that are new and whose ends exist, and leaves
// the others, and every kind of fault, to a transaction.
func (l Local) applyDirect(ctx context.Context, records []record.Record, mode Mode) (outcome Outcome, err error) {
	if l.Exclusive() {
		if err := markNew(ctx, l.Graph, records); err != nil {
			return outcome, err
		}
	}
	ends, created, err := l.resolveEnds(ctx, records)
	if outcome.Vertices = created; err != nil {
		return outcome, err
	}
	var fast, slow []int
	for i := range records {
		if r := &records[i]; r.Flags&record.New != 0 && len(r.Counters) == 0 && ends[2*i].Shape != nil && ends[2*i+1].Shape != nil {
			fast = append(fast, i)
		} else {
			slow = append(slow, i)
		}
	}
	err = l.edges.Add(ctx, len(fast), func(n int) structure.Edge {
		i := fast[n]
		r := &records[i]
		return structure.Edge{ID: r.ID, Label: r.DefaultLabel(), Out: ends[2*i], In: ends[2*i+1], Properties: r.Values}
	})
	switch {
	case err == nil:
		outcome.Edges = int64(len(fast))
	case asRejection(err) == nil && !graph.IsConflict(err):
		return outcome, err
	default:
		slow = slices.Sorted(slices.Values(append(slow, fast...)))
	}
	rest := make([]record.Record, len(slow))
	for n, i := range slow {
		rest[n] = records[i]
	}
	applied, err := apply(ctx, l.Graph, rest, mode)
	outcome.merge(applied, func(n int) int { return slow[n] })
	return outcome, err
}

// markNew marks the edges that the graph lacks. Where nothing else writes, that
// holds until they are committed, since no other lane has their ids.
func markNew(ctx context.Context, g *graph.Graph, records []record.Record) error {
	if !slices.ContainsFunc(records, func(r record.Record) bool { return r.Flags&record.New == 0 }) {
		return nil
	}
	var keys []structure.Key
	var places []int
	listed := make(map[structure.Key]bool, len(records))
	for i := range records {
		key := records[i].ID.Key
		if !listed[key] && records[i].Flags&record.New == 0 {
			keys, places = append(keys, key), append(places, i)
		}
		listed[key] = true
	}
	tx := g.Begin(graph.TxOptions{NoCache: true})
	tx.TrackReads(false)
	found := make([]*structure.Edge, len(keys))
	if err := tx.Edges(ctx, keys, found); err != nil {
		return err
	}
	for n, e := range found {
		if e == nil {
			records[places[n]].Flags |= record.New
		}
	}
	return nil
}

// resolveEnds returns the out and the in vertex of each edge, after it has
// created those that are missing and implied. An end that stays missing has no Shape.
func (l Local) resolveEnds(ctx context.Context, records []record.Record) (ends []structure.VertexRef, created int64, err error) {
	keys := make([]structure.Key, 0, 2*len(records))
	for i := range records {
		keys = append(keys, records[i].Out.Key, records[i].In.Key)
	}
	ends = make([]structure.VertexRef, len(keys))
	defer l.lockEnds(records)()
	if err := l.edges.Resolve(ctx, keys, ends); err != nil {
		return nil, 0, err
	}
	implied := impliedEnds(records, func(end int) bool { return ends[end].Shape == nil })
	for i := 0; i < len(implied) && l.Exclusive(); i++ {
		implied[i].Flags |= record.New
	}
	if len(implied) > 0 {
		if created, err = createEnds(ctx, l.Graph, implied); err == nil {
			err = l.edges.Resolve(ctx, keys, ends)
		}
	}
	return ends, created, err
}
