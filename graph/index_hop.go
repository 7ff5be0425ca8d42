package graph

import (
	"context"
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// indexedFrontier is the most vertices whose edge indices are read together.
	indexedFrontier = 1024
	// shortSpan is about as many cached edges as can be tested in the time of a search.
	shortSpan = 256
)

// planHop returns the edge indices' plan for a hop, or nil. Known far ends make
// a seek in the adjacency rows, which nothing beats.
func (tx *Tx) planHop(ctx context.Context, h *Hop, catalog *index.Catalog) (*index.Plan, error) {
	if len(h.Others) > 0 && len(h.Others) <= maxSeeks {
		return nil, nil
	}
	for i, label := range h.Labels {
		// A label that is named twice gives its edges twice, which no plan does.
		if slices.Contains(h.Labels[:i], label) {
			return nil, nil
		}
	}
	return tx.planIndices(ctx, edgeKind, &h.Query, catalog)
}

// Adjacent reads the edges of a frontier, in which vertices may repeat. It fills
// out[:n] for the first n vertices, where n is at least 1 unless there are none,
// and the caller asks again for the others. What is not cached takes one scan,
// in bounded memory. Cached adjacency takes no lock and no allocation per vertex.
func (tx *Tx) Adjacent(ctx context.Context, vertices []structure.VertexRef, h *Hop, out []Neighborhood) (n int, err error) {
	tx.noteSought(&h.Query)
	catalog := tx.g.rules().indices
	plan, err := tx.planHop(ctx, h, catalog)
	if err != nil {
		return 0, err
	}
	if plan == nil {
		return tx.plainAdjacent(ctx, vertices, h, out)
	}
	if !plan.Ordered {
		if n, err = tx.countShortAndCached(ctx, vertices, h); err != nil {
			return 0, err
		} else if n > 0 {
			return tx.plainAdjacent(ctx, vertices[:n], h, out)
		}
	}
	n = min(len(vertices), len(out), indexedFrontier)
	if len(plan.Unindexed) == 0 {
		clear(out[:n])
	} else if n, err = tx.plainAdjacent(ctx, vertices[:n], h.withLabels(plan.Unindexed), out); err != nil {
		return 0, err
	}
	return n, tx.addIndexedEdges(ctx, plan, catalog, vertices[:n], h, out[:n])
}

// countShortAndCached returns how many of the first vertices have few edges for
// a hop, all of them cached. To filter those is quicker than to search an index.
func (tx *Tx) countShortAndCached(ctx context.Context, vertices []structure.VertexRef, h *Hop) (int, error) {
	relationships := tx.relationshipCache()
	if relationships == nil {
		return 0, nil
	}
	parts, err := tx.hopParts(ctx, h)
	if err != nil || len(parts) == 0 {
		return 0, err
	}
	for n, vertex := range vertices {
		for p := range parts {
			if span := relationships.Peek(parts[p].cacheKey(vertex.Key())); span == nil || span.next != nil || span.edges > shortSpan {
				return n, nil
			}
		}
	}
	return len(vertices), nil
}

// DescribeHop names the access path that [Tx.Adjacent] would take.
func (tx *Tx) DescribeHop(ctx context.Context, h *Hop) string {
	plan, _ := tx.planHop(ctx, h, tx.g.rules().indices)
	switch {
	case plan == nil:
		return tx.describePlainHop(ctx, h)
	case len(plan.Unindexed) > 0:
		return plan.String() + " + " + tx.describePlainHop(ctx, h.withLabels(plan.Unindexed))
	}
	return plan.String()
}

func (h *Hop) withLabels(labels []string) *Hop {
	narrowed := *h
	narrowed.Labels = labels
	return &narrowed
}

// addIndexedEdges adds the edges that a plan finds to what out has already.
func (tx *Tx) addIndexedEdges(ctx context.Context, plan *index.Plan, catalog *index.Catalog, vertices []structure.VertexRef, h *Hop, out []Neighborhood) error {
	hop, err := tx.newIndexedHop(ctx, plan, catalog, h.Loaded)
	if err != nil {
		return err
	}
	if plan.Ordered {
		hop.orderKey = h.Order.Key
	}
	searches := make([]*index.Search, len(vertices))
	for i, vertex := range vertices {
		searches[i] = plan.Edges(vertex.Key(), h.Direction.includes(Out), h.Direction.includes(In), h.Expect)
		if err := hop.include(searches[i]); err != nil {
			return err
		}
	}
	if err := hop.account(ctx, index.Start(ctx, &hop.reader, searches...)); err != nil {
		return err
	}
	found := make([]Neighborhood, len(vertices))
	for i, vertex := range vertices {
		source := &indexedEdges{indexedHop: hop, vertex: vertex.Key(), search: searches[i], size: firstHits(h.Expect), unindexed: out[i].Rest}
		if found[i].Runs, err = source.nextIndexed(ctx); err != nil {
			return err
		}
		if !source.search.Done() {
			out[i].Rest = &RunCursor{view: hop.view, source: source}
		}
	}
	if err := hop.view.finish(ctx, found); err != nil {
		return err
	}
	for i := range out {
		out[i].Runs, out[i].Ordered = append(slices.Clip(out[i].Runs), found[i].Runs...), plan.Ordered
	}
	return nil
}

// indexedHop is what the searches of one frontier share.
type indexedHop struct {
	indexRead
	view    hopView
	builder runBuilder
	// orderKey, unless empty, is the key by which long values are to be sorted.
	orderKey string
}

func (tx *Tx) newIndexedHop(ctx context.Context, plan *index.Plan, catalog *index.Catalog, loaded bool) (*indexedHop, error) {
	view, err := tx.newHopView(ctx, &Hop{Query: Query{Loaded: loaded}})
	view.sourceHasOwn = true
	hop := &indexedHop{view: view, builder: runBuilder{names: tx.g.names}}
	hop.begin(tx, edgeKind, plan, catalog)
	return hop, err
}

// runs turns hits at a vertex into runs, in the same order.
func (h *indexedHop) runs(ctx context.Context, vertex structure.Key, hits []index.Hit) (runs []*Run, err error) {
	var label *name
	h.builder.reserve(len(hits))
	for i := range hits {
		hit := &hits[i]
		direction := directionOf(hit.Incoming)
		if hit.Pending {
			if c := h.tx.changed(edgeKind, hit.Element); c != nil && c.new != nil {
				runs = append(append(runs, h.builder.take()...), runOfEdges(direction, []*structure.Edge{c.new.edge}))
			}
			continue
		}
		if label == nil || label.text != hit.Index.Label {
			if label, err = h.storedName(ctx, hit.Index.Label); err != nil {
				return nil, err
			}
		}
		if err := h.builder.add(ctx, &adjacencyKey{vertex, direction, label.alias, hit.Other, hit.Element}, hit.Payload); err != nil {
			return nil, fmt.Errorf("reading edge %s from the %s: %w", hit.Element, hit.Index, err)
		}
	}
	return append(runs, h.builder.take()...), nil
}

// storedName returns a name that a stored row is known to use.
func (h *indexedHop) storedName(ctx context.Context, text string) (*name, error) {
	names := h.tx.g.names
	if names.known(text) == nil {
		if err := names.refresh(ctx); err != nil {
			return nil, err
		}
	}
	if known := names.known(text); known != nil {
		return known, nil
	}
	return nil, fmt.Errorf("an edge index has rows for the unknown label %q: %w", text, ErrDamaged)
}

// indexedEdges is the source of one vertex's edges from edge indices.
type indexedEdges struct {
	*indexedHop
	vertex structure.Key
	search *index.Search
	size   int
	seen   map[edgeAtEnd]struct{}
	// unindexed, unless nil, has the rest of the edges of the labels without an index.
	unindexed *RunCursor
}

type edgeAtEnd struct {
	edge     structure.Key
	incoming bool
}

func (s *indexedEdges) next(ctx context.Context) ([]*Run, error) {
	runs, err := s.nextIndexed(ctx)
	if err == nil && len(runs) == 0 && s.unindexed != nil {
		return s.unindexed.Next(ctx)
	}
	return runs, err
}

// nextIndexed returns the search's next runs, and none only at its end.
func (s *indexedEdges) nextIndexed(ctx context.Context) ([]*Run, error) {
	for {
		hits, err := s.nextHits(ctx)
		if err != nil || len(hits) == 0 {
			return nil, err
		}
		if s.orderKey != "" && anyCut(hits) {
			return s.sortedRuns(ctx, hits)
		}
		if runs, err := s.runs(ctx, s.vertex, hits); err != nil || len(runs) > 0 {
			return runs, err
		}
	}
}

// nextHits returns one hit for each of the next edges, and none only at the end.
func (s *indexedEdges) nextHits(ctx context.Context) ([]index.Hit, error) {
	for !s.search.Done() {
		hits, err := s.hits(ctx, s.search, s.size)
		if err != nil {
			return nil, err
		}
		s.size = min(4*s.size, largestBatch)
		overlaps := s.plan.Overlaps()
		if s.seen == nil && (overlaps || !s.search.Done()) {
			s.seen = make(map[edgeAtEnd]struct{}, len(hits))
		}
		hits = slices.DeleteFunc(hits, func(hit index.Hit) bool {
			end := edgeAtEnd{hit.Element, hit.Incoming}
			_, repeated := s.seen[end]
			if !repeated && s.seen != nil && (overlaps || len(s.seen) < rememberedHits) {
				s.seen[end] = struct{}{}
			}
			return repeated
		})
		if len(hits) > 0 {
			return hits, nil
		}
	}
	return nil, nil
}

// sortedRuns returns a run for each hit, in the order of their whole values.
func (s *indexedEdges) sortedRuns(ctx context.Context, hits []index.Hit) (runs []*Run, err error) {
	for i := range hits {
		one, err := s.runs(ctx, s.vertex, hits[i:i+1])
		if err != nil {
			return nil, err
		}
		runs = append(runs, one...)
	}
	if len(runs) == 0 {
		return s.nextIndexed(ctx)
	}
	slices.SortStableFunc(runs, func(a, b *Run) int {
		first, _ := a.Value(0, s.orderKey)
		second, _ := b.Value(0, s.orderKey)
		return compareValues(s.plan, first, second)
	})
	return runs, nil
}

func (s *indexedEdges) close() { s.unindexed.Close() }
