package graph

import (
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/structure"
)

// PageRequest asks for one page of the elements with a label, in the order of a
// key. Elements that lack the key are left out.
type PageRequest struct {
	// EdgesOf, unless nil, asks for that vertex's edges in Direction, not for vertices.
	EdgesOf   *structure.Vertex
	Direction Direction

	Label, Key string
	// From is the value to start at and To the value to stop before, in the
	// direction of reading; nil is no bound. If Reverse is set and From is the
	// lower, the values from it up to To are read backwards.
	From, To any
	Reverse  bool
	// Limit must be positive.
	Limit int
	// After is the cursor of the page before, or empty.
	After string
}

// Page is the answer to a [PageRequest].
type Page struct {
	// Items are vertices or edges, with their properties.
	Items []any
	// Cursor is empty on the last page.
	Cursor string
}

// Page reads one page. With an index that starts with the key it costs the same
// at any depth. Without, it reads every element that has the label.
func (tx *Tx) Page(ctx context.Context, request *PageRequest) (Page, error) {
	listing := request.listing(tx.g.name)
	catalog := tx.g.rules().indices
	pager, err := catalog.Page(listing, request.After)
	if err != nil {
		// The server that wrote the cursor may know of a newer index.
		current, reloadErr := tx.g.reloadRules(ctx)
		if reloadErr != nil {
			return Page{}, reloadErr
		}
		catalog = current.indices
		if pager, err = catalog.Page(listing, request.After); err != nil {
			return Page{}, invalid("%v", err)
		}
	}
	// One element more than the page shows whether another page follows.
	p := &paging{tx: tx, request: request, listing: listing, catalog: catalog, pager: pager, wanted: request.Limit + 1, sorted: pager.Indexed}
	switch {
	case pager.Indexed && request.EdgesOf == nil:
		err = p.seekVertices(ctx)
	case pager.Indexed:
		err = p.seekEdges(ctx)
	case request.EdgesOf == nil:
		err = p.scanVertices(ctx)
	default:
		err = p.scanEdges(ctx)
	}
	if err != nil {
		return Page{}, err
	}
	p.keepFirst()
	page := Page{Items: make([]any, min(len(p.found), request.Limit))}
	for i := range page.Items {
		page.Items[i] = p.found[i].element
	}
	if len(p.found) > request.Limit {
		page.Cursor = pager.Cursor(&p.found[request.Limit-1].place)
	}
	return page, nil
}

func (r *PageRequest) listing(graph string) *index.Listing {
	l := &index.Listing{
		Graph: graph, Label: r.Label, Key: r.Key, Reverse: r.Reverse,
		Within: Interval{Kind: Between, Low: r.From, High: r.To, HighOpen: true},
	}
	if order, ok := structure.Compare(r.From, r.To); r.Reverse && (!ok || order > 0) {
		l.Within = Interval{Kind: Between, Low: r.To, High: r.From, LowOpen: true}
	}
	if r.EdgesOf != nil {
		l.Element, l.Vertex = index.Edge, r.EdgesOf.ID.Key
		l.Outgoing, l.Incoming = r.Direction.includes(Out), r.Direction.includes(In)
	}
	return l
}

// paging is the reading of one page.
type paging struct {
	tx      *Tx
	request *PageRequest
	listing *index.Listing
	catalog *index.Catalog
	pager   *index.Pager
	wanted  int
	// sorted says that elements are found in the listing's order.
	sorted bool
	found  []placed
}

type placed struct {
	element any
	place   index.Position
}

// add keeps an element if it is within the bounds, which its rows only approximate.
func (p *paging) add(element any, place *index.Position) {
	within := false
	switch e := element.(type) {
	case *structure.Vertex:
		within = slices.ContainsFunc(e.Properties, func(property *structure.VertexProperty) bool {
			return property.Key == p.listing.Key && p.listing.Within.Holds(property.Value)
		})
	case *structure.Edge:
		within = p.listing.Within.Holds(firstValue(e.Properties, p.listing.Key))
	}
	if !within {
		return
	}
	if p.found = append(p.found, placed{element, *place}); len(p.found) >= 2*p.wanted {
		p.keepFirst()
	}
}

func (p *paging) keepFirst() {
	if !p.sorted {
		slices.SortFunc(p.found, func(a, b placed) int { return p.pager.Compare(&a.place, &b.place) })
	}
	p.found = truncated(p.found, p.wanted)
}

func (p *paging) seekVertices(ctx context.Context) error {
	source := &indexedVertices{open: func() *index.Search { return p.pager.Search(p.wanted) }}
	if err := source.start(p.tx, p.pager.Plan, p.catalog); err != nil {
		return err
	}
	for len(p.found) < p.wanted {
		source.size = max(firstHits(p.wanted-len(p.found)), min(source.size, firstBatch))
		hits, records, err := source.nextLoaded(ctx)
		if err != nil || len(hits) == 0 {
			return err
		}
		for i, r := range records {
			p.add(r.vertex, &hits[i].Position)
		}
	}
	return nil
}

func (p *paging) seekEdges(ctx context.Context) error {
	hop, err := p.tx.newIndexedHop(ctx, p.pager.Plan, p.catalog, true)
	if err != nil {
		return err
	}
	source := &indexedEdges{indexedHop: hop, vertex: p.listing.Vertex, search: p.pager.Search(p.wanted), size: firstHits(p.wanted)}
	if err := hop.include(source.search); err != nil {
		return err
	}
	for len(p.found) < p.wanted {
		hits, err := source.nextHits(ctx)
		if err != nil || len(hits) == 0 {
			return err
		}
		// Each edge is looked at alone, so that it stays with its hit.
		each := make([]Neighborhood, len(hits))
		for i := range hits {
			if each[i].Runs, err = hop.runs(ctx, source.vertex, hits[i:i+1]); err != nil {
				return err
			}
		}
		if err := hop.view.finish(ctx, each); err != nil {
			return err
		}
		for i := range hits {
			if len(each[i].Runs) > 0 {
				p.add(each[i].Runs[0].Edge(0), &hits[i].Position)
			}
		}
	}
	return nil
}

func (p *paging) scanVertices(ctx context.Context) error {
	q := &Query{Labels: []string{p.listing.Label}, Order: &Order{Key: p.listing.Key}, Loaded: true}
	c, err := p.tx.scanningCursor(ctx, vertexKind, q)
	if err != nil {
		return err
	}
	defer c.Close()
	for {
		b, err := c.next(ctx)
		if err == nil && b.records == nil {
			b.records, err = p.tx.recordsOf(ctx, vertexKind, b.refs)
		}
		if err != nil || len(b.refs) == 0 {
			return err
		}
		for _, r := range b.records {
			if r == nil || r.ref.Label() != p.listing.Label {
				continue
			}
			if hit, ok := p.pager.VertexHit(r.vertex); ok {
				p.add(r.vertex, &hit.Position)
			}
		}
	}
}

func (p *paging) scanEdges(ctx context.Context) error {
	hop := &Hop{Direction: p.request.Direction, Query: Query{Labels: []string{p.listing.Label}, Loaded: true}}
	var out [1]Neighborhood
	if _, err := p.tx.plainAdjacent(ctx, []structure.VertexRef{p.request.EdgesOf.Ref()}, hop, out[:]); err != nil {
		return err
	}
	rest := out[0].Rest
	defer rest.Close()
	for runs := out[0].Runs; ; {
		for _, run := range runs {
			for i := range run.Len() {
				edge := run.Edge(i)
				if hit, ok := p.pager.EdgeHit(edge, !run.Outgoing()); ok {
					p.add(edge, &hit.Position)
				}
			}
		}
		if rest == nil {
			return nil
		}
		var err error
		if runs, err = rest.Next(ctx); err != nil || len(runs) == 0 {
			return err
		}
	}
}
