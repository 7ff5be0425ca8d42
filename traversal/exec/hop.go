package exec

import (
	"errors"
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// hop is the operator of out(), inE() and their kin.
type hop struct {
	feed
	read    *plan.Read
	name    string
	matcher *matcher
	out     *buffer

	// inputs are the traversers still to be expanded, refs their vertices, and
	// hoods the edges of as many of those as have been read.
	inputs []traverser
	refs   []structure.VertexRef
	hoods  []graph.Neighborhood
	// edge is the next in the first run of the first neighbourhood, and taken
	// counts those that were used of that neighbourhood.
	edge  int
	taken int64

	// space is the size of the batch, and given the results so far of the scope that it is for.
	space int
	scope int32
	given int64
	// calls is the transaction's count of storage calls when the last batch left.
	calls int64

	memory frontierMemory
}

func (o *hop) next(d demand) ([]traverser, error) {
	out := o.out.items[:0]
	defer func() { o.out.items, o.calls = out, o.run.Tx.Stats().StorageCalls }()
	for o.space = o.run.maxBatch; len(out) < o.space; {
		if len(o.hoods) == 0 {
			if len(out) > 0 {
				break
			}
			if err := o.readFrontier(d); err != nil || len(o.hoods) == 0 {
				return nil, err
			}
		}
		t, hood := &o.inputs[0], &o.hoods[0]
		wanted := t.scope >= d.from && o.room(hood) > 0
		var err error
		switch {
		case wanted && len(hood.Runs) > 0:
			had := len(out)
			if o.space = o.batchSize(t.scope); had < o.space {
				out, err = o.expand(t, hood, out)
				o.given += int64(len(out) - had)
			}
		case wanted && hood.Rest != nil && len(out) > 0:
			return out, nil
		case wanted && hood.Rest != nil:
			if hood.Runs, err = hood.Rest.Next(o.run.ctx); len(hood.Runs) == 0 {
				closeRest(hood)
			}
			err = errors.Join(err, o.run.ctx.Err())
		default:
			if o.read.Tally && o.taken > 0 {
				out = append(out, *t)
				out[len(out)-1].bulk = multiplyBulks(t.bulk, o.taken)
			}
			closeRest(hood)
			o.inputs, o.refs, o.hoods, o.edge, o.taken = o.inputs[1:], o.refs[1:], o.hoods[1:], 0, 0
		}
		if err != nil {
			return nil, err
		}
	}
	return out, nil
}

// batchSize returns how large a batch may grow with the results of a scope. Where a
// first result ends its search, small batches waste least, but only as long as
// all comes from the caches.
func (o *hop) batchSize(scope int32) int {
	if o.read.Probe == 0 || o.run.Tx.Stats().StorageCalls != o.calls {
		return o.run.maxBatch
	}
	if scope != o.scope {
		o.scope, o.given = scope, 0
	}
	return int(min(int64(o.run.maxBatch), max(o.read.Probe, 2*o.given)))
}

// room returns how many more edges of the neighbourhood can matter.
func (o *hop) room(hood *graph.Neighborhood) int64 {
	if o.read.Limit == 0 || o.read.Hop.Order != nil && !hood.Ordered {
		return 1<<63 - 1
	}
	return o.read.Limit - o.taken
}

// expand yields edges of the neighbourhood's first run, as far as there is space.
func (o *hop) expand(t *traverser, hood *graph.Neighborhood, out []traverser) ([]traverser, error) {
	edges := hood.Runs[0]
	room := o.room(hood)
	if !o.read.Tally {
		room = min(room, int64(o.space-len(out)))
	}
	if o.matcher == nil {
		n := int(min(room, int64(edges.Len()-o.edge)))
		if !o.read.Tally {
			out = o.appendRange(out, t, edges, o.edge, o.edge+n)
		}
		o.edge, o.taken = o.edge+n, o.taken+int64(n)
	}
	for ; o.matcher != nil && room > 0 && o.edge < edges.Len(); o.edge++ {
		ok, err := o.matcher.test(item{edges, int64(o.edge)})
		if err != nil {
			return nil, err
		}
		if !ok {
			continue
		}
		if room, o.taken = room-1, o.taken+1; !o.read.Tally {
			out = o.appendRange(out, t, edges, o.edge, o.edge+1)
		}
	}
	if o.edge == edges.Len() {
		hood.Runs, o.edge = hood.Runs[1:], 0
	}
	return out, nil
}

// appendRange moves copies of t along some edges of a run.
func (o *hop) appendRange(out []traverser, t *traverser, edges *graph.Run, from, to int) []traverser {
	start := len(out)
	out = slices.Grow(out, to-from)[:start+to-from]
	moved := out[start:]
	var obj any = edges
	shape, others := edges.Others()
	if !o.read.Edges {
		obj = shape
	}
	bulk, path, sack, scope := t.bulk, t.path, t.sack, t.scope
	for i, n := range others[from:to] {
		m := &moved[i]
		m.obj, m.n, m.bulk, m.path, m.sack, m.scope = obj, n, bulk, path, sack, scope
	}
	for i := 0; (o.read.Edges || shape == nil) && i < len(moved); i++ {
		if o.read.Edges {
			moved[i].n = int64(from + i)
		} else {
			moved[i].obj = edges.Other(from + i).Shape
		}
	}
	for i := 0; o.run.plan.Paths == plan.FullPaths && i < len(moved); i++ {
		moved[i].path = o.run.extend(t.path, moved[i].item)
	}
	return out
}

// readFrontier reads the edges of the next inputs in one call.
func (o *hop) readFrontier(d demand) error {
	skipped := firstFrom(o.inputs, d.from)
	o.inputs, o.refs = o.inputs[skipped:], o.refs[min(skipped, len(o.refs)):]
	if len(o.inputs) == 0 {
		var err error
		if o.inputs, err = o.take(d); err != nil || len(o.inputs) == 0 {
			return err
		}
	}
	if len(o.refs) == 0 {
		o.refs = o.memory.refs.zeros(len(o.inputs))[:0]
		// A traverser that is no vertex fails only once those before it are done.
		for i := range o.inputs {
			ref, ok := o.inputs[i].ref()
			if !ok {
				break
			}
			o.refs = append(o.refs, ref)
		}
		if len(o.refs) == 0 {
			return mismatch(o.name, "a vertex", o.inputs[0].item)
		}
	}
	hoods := o.memory.hoods.zeros(len(o.refs))
	n, err := o.run.Tx.Adjacent(o.run.ctx, o.refs, &o.read.Hop, hoods)
	if err == nil {
		o.hoods = hoods[:n]
	}
	return err
}

func closeRest(hood *graph.Neighborhood) {
	if hood.Rest != nil {
		hood.Rest.Close()
		hood.Rest = nil
	}
}

func (o *hop) release() {
	for i := range o.hoods {
		closeRest(&o.hoods[i])
	}
	o.inputs, o.refs, o.hoods, o.edge, o.taken = nil, nil, nil, 0, 0
}

func (o *hop) rewind(fresh bool) {
	o.feed.rewind(fresh)
	o.release()
	o.given = 0
}

// ends returns the two ends of an edge.
func (it item) ends() (out, in structure.VertexRef, ok bool) {
	switch edge := it.obj.(type) {
	case *graph.Run:
		if edge.Outgoing() {
			return edge.Self(), edge.Other(int(it.n)), true
		}
		return edge.Other(int(it.n)), edge.Self(), true
	case *structure.Edge:
		return edge.Out, edge.In, true
	}
	return out, in, false
}

func edgeVertex(s *site) operator {
	direction := s.step.Token
	return s.expander(func(t *traverser, results []item) ([]item, error) {
		out, in, ok := t.ends()
		if !ok {
			return nil, mismatch(s.step.Name, "an edge", t.item)
		}
		if direction != structure.DirectionIn {
			results = append(results, refItem(out))
		}
		if direction != structure.DirectionOut {
			results = append(results, refItem(in))
		}
		return results, nil
	})
}

func otherVertex(s *site) eval {
	return perTraverser(func(t *traverser) (product, error) {
		out, in, ok := t.ends()
		if !ok {
			return product{}, mismatch("otherV", "an edge", t.item)
		}
		if edges, fromHop := t.obj.(*graph.Run); fromHop && s.plan.Paths != plan.FullPaths {
			return product{refItem(edges.Other(int(t.n))), true}, nil
		}
		for node := t.path; node != nil; node = node.previous {
			if c, key := node.identity(); c == vertexClass && key == out.Key() {
				return product{refItem(in), true}, nil
			} else if c == vertexClass {
				return product{refItem(out), true}, nil
			}
		}
		return product{}, errors.New("otherV(): the path history of the traverser does not contain a previous vertex")
	})
}
