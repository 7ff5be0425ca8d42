package bulk

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// walker shows a whole graph to a function, in bounded memory. A record is valid during its visit.
type walker interface {
	// elements visits the vertices, and then the edges.
	elements(ctx context.Context, visit func(*record.Record) error) error
	// stars visits each vertex followed by its edges, grouped by direction and
	// then by label. Those that come in are marked [record.Incoming].
	stars(ctx context.Context, visit func(*record.Record) error) error
}

// pages yields the pages of a part of a graph, and reads each while the one before is in use.
func pages(ctx context.Context, from Endpoint, part graph.Part) iter.Seq2[[]record.Record, error] {
	type page struct {
		records []record.Record
		err     error
	}
	return func(yield func([]record.Record, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		read := make(chan page)
		go func() {
			defer close(read)
			for cursor, more := []byte(nil), true; more; {
				var p page
				p.records, cursor, p.err = from.Dump(ctx, part, cursor)
				if more = cursor != nil && p.err == nil; more && ctx.Err() != nil {
					p.err, more = ctx.Err(), false
				}
				read <- p
			}
		}()
		wanted := true
		for p := range read {
			if wanted = wanted && yield(p.records, p.err); !wanted {
				cancel()
			}
		}
		cancel()
	}
}

// dumpWalker walks the committed graph of an endpoint.
type dumpWalker struct{ from Endpoint }

func (w dumpWalker) each(ctx context.Context, part graph.Part, visit func(*record.Record) error) error {
	for records, err := range pages(ctx, w.from, part) {
		for i := 0; i < len(records) && err == nil; i++ {
			err = visit(&records[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w dumpWalker) elements(ctx context.Context, visit func(*record.Record) error) error {
	if err := w.each(ctx, graph.VertexPart, visit); err != nil {
		return err
	}
	return w.each(ctx, graph.EdgePart, visit)
}

// stars merges the vertices with the adjacency, which comes in the same order.
func (w dumpWalker) stars(ctx context.Context, visit func(*record.Record) error) error {
	next, stop := iter.Pull2(pages(ctx, w.from, graph.AdjacencyPart))
	defer stop()
	var edges []record.Record
	return w.each(ctx, graph.VertexPart, func(vertex *record.Record) error {
		err := visit(vertex)
		for more := true; err == nil && more; {
			if len(edges) == 0 {
				edges, err, more = next()
				continue
			}
			self := edges[0].Out.Key
			if edges[0].Flags&record.Incoming != 0 {
				self = edges[0].In.Key
			}
			// An edge that sorts before the vertex is that of one which was added meanwhile.
			order := cmp.Or(cmp.Compare(self.Bucket(), vertex.ID.Bucket()), self.Compare(vertex.ID.Key))
			if order > 0 {
				break
			} else if order == 0 {
				err = visit(&edges[0])
			}
			edges = edges[1:]
		}
		return err
	})
}

// txWalker walks a graph as a transaction sees it.
type txWalker struct{ tx *graph.Tx }

// vertices visits the vertices in batches.
func (w txWalker) vertices(ctx context.Context, visit func([]*structure.Vertex) error) error {
	cursor, err := w.tx.ScanVertices(ctx, &graph.Query{Loaded: true, MayScan: true})
	if err != nil {
		return err
	}
	defer cursor.Close()
	for {
		refs, err := cursor.Next(ctx)
		if err != nil || len(refs) == 0 {
			return err
		}
		vertices := cursor.Loaded()
		if vertices == nil {
			keys := make([]structure.Key, len(refs))
			for i, ref := range refs {
				keys[i] = ref.Key()
			}
			vertices = make([]*structure.Vertex, len(refs))
			if err := w.tx.Vertices(ctx, keys, vertices); err != nil {
				return err
			}
		}
		if err := visit(slices.DeleteFunc(slices.Clone(vertices), func(v *structure.Vertex) bool { return v == nil })); err != nil {
			return err
		}
	}
}

func (w txWalker) elements(ctx context.Context, visit func(*record.Record) error) error {
	err := w.vertices(ctx, func(vertices []*structure.Vertex) (err error) {
		for i := 0; i < len(vertices) && err == nil; i++ {
			err = visit(new(record.OfVertex(vertices[i])))
		}
		return err
	})
	if err != nil {
		return err
	}
	cursor, err := w.tx.ScanEdges(ctx, &graph.Query{Loaded: true, MayScan: true})
	if err != nil {
		return err
	}
	defer cursor.Close()
	for {
		edges, err := cursor.Next(ctx)
		for i := 0; i < len(edges) && err == nil; i++ {
			err = visit(new(record.OfEdge(edges[i])))
		}
		if err != nil || len(edges) == 0 {
			return err
		}
	}
}

func (w txWalker) stars(ctx context.Context, visit func(*record.Record) error) error {
	return w.vertices(ctx, func(vertices []*structure.Vertex) error {
		refs := make([]structure.VertexRef, len(vertices))
		for i, v := range vertices {
			refs[i] = v.Ref()
		}
		for len(vertices) > 0 {
			around := make([]graph.Neighborhood, len(vertices))
			n, err := w.tx.Adjacent(ctx, refs, &graph.Hop{Direction: graph.Both, Query: graph.Query{Loaded: true}}, around)
			for i := 0; i < n && err == nil; i++ {
				err = visitStar(ctx, vertices[i], around[i], visit)
			}
			if err != nil {
				return err
			}
			vertices, refs = vertices[n:], refs[n:]
		}
		return nil
	})
}

// visitStar gathers a vertex's runs before it visits them, since the edges that
// a transaction has added need not come next to the stored ones of their label.
func visitStar(ctx context.Context, v *structure.Vertex, around graph.Neighborhood, visit func(*record.Record) error) error {
	runs := slices.Clone(around.Runs)
	if around.Rest != nil {
		defer around.Rest.Close()
		for {
			more, err := around.Rest.Next(ctx)
			if err != nil {
				return err
			} else if len(more) == 0 {
				break
			}
			runs = append(runs, more...)
		}
	}
	flags := func(run *graph.Run) record.Flags {
		if run.Outgoing() {
			return 0
		}
		return record.Incoming
	}
	slices.SortStableFunc(runs, func(a, b *graph.Run) int {
		return cmp.Or(cmp.Compare(flags(a), flags(b)), cmp.Compare(a.Label(), b.Label()))
	})
	err := visit(new(record.OfVertex(v)))
	for _, run := range runs {
		for i := 0; i < run.Len() && err == nil; i++ {
			r := record.OfEdge(run.Edge(i))
			r.Flags = flags(run)
			err = visit(&r)
		}
	}
	return err
}
