package graph

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/cache"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// maxFrontier is the most uncached spans that one hop reads.
	maxFrontier = 1 << 14

	// maxSeeks is the most pairs of a label and a far end that a hop seeks at
	// each vertex. For more, it reads all the vertex's edges.
	maxSeeks = 64

	// seekPart marks, in the Part of a cache key, the edges to one far end.
	seekPart = 1 << 31
)

// part is one range of adjacency rows that a hop reads at each vertex.
type part struct {
	direction Direction
	// label is an alias, or zero for any label.
	label uint32
	// other, unless empty, is the encoded key of the far end.
	other string
}

func (p *part) cacheKey(vertex structure.Key) cache.Key {
	key := relationshipKey(vertex, p.direction, p.label)
	if p.other != "" {
		key.Text, key.Part = p.other+key.Text, key.Part|seekPart
	}
	return key
}

// plainAdjacent is [Tx.Adjacent] from the adjacency rows, with no edge index.
func (tx *Tx) plainAdjacent(ctx context.Context, vertices []structure.VertexRef, h *Hop, out []Neighborhood) (n int, err error) {
	view, err := tx.newHopView(ctx, h)
	if err != nil {
		return 0, err
	}
	parts, err := tx.hopParts(ctx, h)
	if err != nil {
		return 0, err
	}
	vertices = vertices[:min(len(vertices), len(out))]
	found, n, err := tx.findSpans(ctx, vertices, parts, h.Expect)
	if err != nil {
		return 0, err
	}

	counted := false
	for i := range n {
		spans := found[i*len(parts) : (i+1)*len(parts)]
		if len(spans) == 1 && spans[0].next == nil {
			out[i] = Neighborhood{Runs: spans[0].runs}
		} else {
			out[i] = tx.join(view, vertices[i].Key(), parts, spans, n-i)
		}
		for _, span := range spans {
			counted = counted || span.counted
		}
	}
	if !counted && view.isPlain() {
		return n, nil
	}
	if err := view.finish(ctx, out[:n]); err != nil {
		return 0, err
	}
	for i := range n {
		out[i].Runs = view.withBorn(h, vertices[i].Key(), out[i].Runs)
	}
	return n, nil
}

// hopParts returns the ranges of a hop, in the order of its answer. The slice
// is valid until the next call.
func (tx *Tx) hopParts(ctx context.Context, h *Hop) ([]part, error) {
	labels, others, err := tx.hopSeeks(ctx, h)
	if err != nil {
		return nil, err
	}
	parts := tx.buffers().parts.zeros(0)
	for direction := Out; direction <= In; direction++ {
		if !h.Direction.includes(direction) {
			continue
		}
		if len(labels) == 0 {
			parts = append(parts, part{direction: direction})
		}
		for _, text := range labels {
			label, err := tx.findName(ctx, text)
			if err != nil {
				return nil, err
			}
			if label == nil {
				continue
			}
			if len(others) == 0 {
				parts = append(parts, part{direction: direction, label: label.alias})
			}
			for _, other := range others {
				parts = append(parts, part{direction, label.alias, other})
			}
		}
	}
	tx.buffers().parts = parts
	return parts, nil
}

// hopSeeks returns the labels that a hop reads and, if it seeks, the encoded far ends.
func (tx *Tx) hopSeeks(ctx context.Context, h *Hop) (labels, others []string, err error) {
	if len(h.Others) == 0 || len(h.Others) > maxSeeks {
		return h.Labels, nil, nil
	}
	if labels = h.Labels; len(labels) == 0 {
		if labels, err = tx.labelsInUse(ctx, edgeKind); err != nil {
			return nil, nil, err
		}
	}
	if len(labels) == 0 || len(labels) > 1 && len(labels)*len(h.Others) > maxSeeks {
		return h.Labels, nil, nil
	}
	for _, other := range h.Others {
		others = append(others, string(structure.AppendKey(nil, other)))
	}
	slices.Sort(others)
	return labels, slices.Compact(others), nil
}

// findSpans returns each part of each of the first n vertices, from the cache
// or else the store. The slice is valid until the next call.
func (tx *Tx) findSpans(ctx context.Context, vertices []structure.VertexRef, parts []part, expect int) (found []*adjacency, n int, err error) {
	relationships := tx.relationshipCache()
	frontier := maxFrontier
	if tx.frontier > 0 {
		frontier = tx.frontier
	}
	var missed []int
	var useless []cache.Key
	found = slices.Grow(tx.buffers().adjacency.zeros(0), len(vertices)*min(len(parts), 4))
	reader := relationships.Reader()
	for ; n < len(vertices) && len(missed) < frontier; n++ {
		vertex := vertices[n].Key()
		for p := range parts {
			part := &parts[p]
			span := reader.Get(part.cacheKey(vertex))
			switch {
			case span == nil:
			case span.next != nil && (expect <= 0 || span.edges < expect):
				useless = append(useless, part.cacheKey(vertex))
				fallthrough
			case part.other != "" && !relationships.Unchanged(relationshipKey(vertex, part.direction, part.label), span.ticket):
				reader.Reject()
				span = nil
			}
			if span == nil {
				missed = append(missed, len(found))
			}
			found = append(found, span)
		}
	}
	tx.buffers().adjacency = found
	tx.stats.CacheHits += reader.Close()
	if len(missed) == 0 {
		return found, n, nil
	}

	relationships.Forget(useless...)
	spanAt := func(at int) span { return span{vertices[at/len(parts)].Key(), &parts[at%len(parts)]} }
	loaded, err := tx.loadSpans(ctx, len(missed), func(i int) span { return spanAt(missed[i]) }, expect)
	if err != nil {
		return nil, 0, err
	}
	for i, at := range missed {
		found[at] = loaded[i]
		if loaded[i].unread {
			n = min(n, max(at/len(parts), 1))
		}
	}
	return found, n, nil
}

// join makes one neighborhood of a vertex's spans. remaining is the number of
// vertices that are still to be joined, this one included.
func (tx *Tx) join(view hopView, vertex structure.Key, parts []part, spans []*adjacency, remaining int) (joined Neighborhood) {
	total := 0
	for i, each := range spans {
		total += len(each.runs)
		if len(each.runs) > 0 {
			joined.Runs = each.runs
		}
		if each.next != nil {
			joined.Rest = &RunCursor{view: view, source: tx.newSpanTail(vertex, parts[i:], spans[i:])}
			spans = spans[:i+1]
			break
		}
	}
	if total == len(joined.Runs) {
		return joined
	}
	if total > len(tx.runSlab) {
		tx.runSlab = make([]*Run, max(total, min(total*remaining, 4096)))
	}
	joined.Runs, tx.runSlab = tx.runSlab[:0:total], tx.runSlab[total:]
	for _, each := range spans {
		joined.Runs = append(joined.Runs, each.runs...)
	}
	return joined
}

func (tx *Tx) describePlainHop(ctx context.Context, h *Hop) string {
	path := "adjacency"
	if _, others, _ := tx.hopSeeks(ctx, h); len(others) > 0 {
		path = "adjacency seek"
	}
	return fmt.Sprintf("%s(%s)", path, strings.Join(append([]string{h.Direction.String()}, h.Labels...), ","))
}
