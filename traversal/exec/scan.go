package exec

import (
	"math"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

var readOperators = map[plan.Kind]operatorBuilder{
	plan.Elements: func(s *site) operator {
		o := &elements{feed: s.feed(), out: s.buffer(), memory: s.account()}
		o.scanner = scanner{run: s.run, read: s.step.Read, matcher: s.matcher(s.step.Conditions), memory: s.buffer()}
		mayChange := s.plan.Mutates || s.plan.Files || len(s.plan.Calls) > 0 || s.plan.Root.Has(plan.Computes)
		o.reusable = !mayChange && (!s.root || len(s.before) > 0)
		s.own(&o.scanner)
		return o
	},
	plan.Hop: func(s *site) operator {
		o := &hop{feed: s.feed(), read: s.step.Read, name: s.step.Name, out: s.buffer(), memory: s.frontierMemory()}
		o.matcher = s.matcher(s.step.Conditions)
		s.own(o)
		return o
	},
	plan.ElementCount: func(s *site) operator {
		count := s.Tx.CountVertices
		if s.step.Read.Edges {
			count = s.Tx.CountEdges
		}
		return s.stage(perTraverser(func(*traverser) (product, error) {
			n, err := count(s.ctx, s.step.Read.Hop.Labels)
			return produce(n), err
		}))
	},
}

// scanner reads the elements that a V() or an E() asks for, page by page.
type scanner struct {
	run     *run
	read    *plan.Read
	matcher *matcher

	vertices *graph.VertexCursor
	edges    *graph.EdgeCursor
	ids      []structure.Key
	page     []traverser
	// room is how many more elements can matter.
	room int64
	// memory holds the page.
	memory *buffer
}

func (c *scanner) open() (err error) {
	c.release()
	r, query := c.run, &c.read.Hop.Query
	c.room = math.MaxInt64
	switch {
	case c.read.ByID:
		c.ids = c.read.IDs
	case c.read.Edges:
		c.edges, err = r.Tx.ScanEdges(r.ctx, query)
	default:
		c.vertices, err = r.Tx.ScanVertices(r.ctx, query)
	}
	if err == nil && query.Order != nil {
		ordered := c.edges != nil && c.edges.Ordered() || c.vertices != nil && c.vertices.Ordered()
		if c.read.Limit == 0 {
			r.presorted = ordered
		} else if ordered {
			c.room = c.read.Limit
		}
	}
	return err
}

// next returns the next elements that pass the conditions, as the items of
// traversers. They are none only at the end, and valid until the next call.
func (c *scanner) next() ([]traverser, error) {
	for {
		if err := c.run.ctx.Err(); err != nil {
			return nil, err
		}
		c.page = c.memory.items[:0]
		more, err := c.readPage()
		c.memory.items = c.page
		if err != nil || !more {
			c.release()
			return nil, err
		}
		if c.page, err = c.matcher.keep(c.page); err != nil || len(c.page) > 0 {
			if c.room -= int64(len(c.page)); c.room <= 0 {
				c.release()
			}
			return c.page, err
		}
	}
}

func (c *scanner) readPage() (more bool, err error) {
	ctx := c.run.ctx
	switch {
	case c.vertices != nil:
		refs, err := c.vertices.Next(ctx)
		loaded := c.vertices.Loaded()
		c.page = resize(c.page, len(refs))
		for i, ref := range refs {
			if c.page[i].item = refItem(ref); loaded != nil {
				c.page[i].item = loadedItem(loaded[i])
			}
		}
		return len(refs) > 0, err
	case c.edges != nil:
		edges, err := c.edges.Next(ctx)
		c.page = resize(c.page, len(edges))
		for i, edge := range edges {
			c.page[i].obj = edge
		}
		return len(edges) > 0, err
	case len(c.ids) == 0:
		return false, nil
	}
	keys := c.ids[:min(len(c.ids), defaultMaxBatch)]
	c.ids = c.ids[len(keys):]
	if c.read.Edges {
		found := make([]*structure.Edge, len(keys))
		err = c.run.Tx.Edges(ctx, keys, found)
		for _, edge := range found {
			if edge != nil {
				c.page = append(c.page, traverser{item: item{obj: edge}})
			}
		}
		return true, err
	}
	found, err := c.run.readVertices(keys)
	for _, vertex := range found {
		if vertex != nil {
			c.page = append(c.page, traverser{item: loadedItem(vertex)})
		}
	}
	return true, err
}

// readAll returns all the elements of a read that pass the matcher.
func (r *run) readAll(read *plan.Read, m *matcher, memory *account) ([]item, error) {
	c := &scanner{run: r, read: read, matcher: m, memory: &buffer{}}
	defer c.release()
	var found []item
	for err := c.open(); ; {
		var page []traverser
		if err == nil {
			page, err = c.next()
		}
		if err == nil {
			err = memory.chargeEach(int64(len(page)), traverserSize)
		}
		if err != nil || len(page) == 0 {
			return found, err
		}
		for i := range page {
			found = append(found, page[i].item)
		}
	}
}

func (c *scanner) release() {
	if c.vertices != nil {
		c.vertices.Close()
	}
	if c.edges != nil {
		c.edges.Close()
	}
	c.vertices, c.edges, c.ids = nil, nil, nil
}

// maxRemembered is the most elements that a V() in mid-traversal keeps, so as
// to read them once for all its inputs.
const maxRemembered = 1 << 14

// elements is the operator of V() and E().
type elements struct {
	feed
	scanner scanner
	out     *buffer
	memory  account

	inputs []traverser
	// page is what remains to be yielded for the first input before the
	// scanner, if scanning, is read again.
	page     []traverser
	scanning bool
	active   bool
	// remembered holds the results so far, and all of them once complete.
	remembered         []traverser
	reusable, complete bool
}

func (o *elements) next(d demand) ([]traverser, error) {
	out := o.out.items[:0]
	defer func() { o.out.items = out }()
	for len(out) < o.run.maxBatch {
		var err error
		switch {
		case o.active && (o.inputs[0].scope < d.from || len(o.page) == 0 && !o.scanning):
			o.inputs, o.active = o.inputs[1:], false
		case o.active && len(o.page) > 0:
			n := min(len(o.page), o.run.maxBatch-len(out))
			for i := range n {
				out = append(out, o.inputs[0])
				o.run.move(&out[len(out)-1], o.page[i].item)
			}
			o.page = o.page[n:]
		case len(o.inputs) > 0 && !o.active && o.complete:
			o.page, o.scanning, o.active = o.remembered, false, true
		case len(out) > 0:
			return out, nil
		case o.active:
			err = o.readPage()
		case len(o.inputs) > 0:
			err = o.begin()
		default:
			if o.inputs, err = o.take(d); len(o.inputs) == 0 {
				return nil, err
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return out, nil
}

func (o *elements) begin() error {
	o.memory.refund()
	o.active, o.scanning, o.page, o.remembered = true, !o.scanner.read.Snapshot, nil, o.remembered[:0]
	if o.scanning {
		return o.scanner.open()
	}
	found, err := o.run.readAll(o.scanner.read, o.scanner.matcher, &o.memory)
	for _, it := range found {
		o.page = append(o.page, traverser{item: it})
	}
	return err
}

func (o *elements) readPage() (err error) {
	o.page, err = o.scanner.next()
	if o.reusable = o.reusable && len(o.remembered)+len(o.page) <= maxRemembered; o.reusable {
		o.remembered = append(o.remembered, o.page...)
	}
	o.scanning = len(o.page) > 0
	o.complete = o.reusable && !o.scanning && err == nil
	return err
}

func (o *elements) rewind(fresh bool) {
	o.feed.rewind(fresh)
	o.scanner.release()
	o.inputs, o.active = nil, false
}
