package exec

import (
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// A writing step takes one traverser at a time. So that it does not also go to
// storage once for each, it looks at each batch that arrives, and reads the
// elements that it is going to need in one call.

// wanted is the elements that a batch of writes will look up.
type wanted struct {
	vertices, edges []structure.Key
}

// addID adds an element of the class, given as such or by its id.
func (w *wanted) addID(c class, id any) {
	if key, ok := structure.KeyOf(id); ok && c == edgeClass {
		w.edges = append(w.edges, key)
	} else if ok {
		w.vertices = append(w.vertices, key)
	}
}

// addElements adds the vertices and edges of a batch.
func (w *wanted) addElements(batch []traverser) {
	for i := range batch {
		switch c, key := batch[i].identity(); c {
		case vertexClass:
			w.vertices = append(w.vertices, key)
		case edgeClass:
			w.edges = append(w.edges, key)
		}
	}
}

// prefetcher returns a feed's onPull that reads what gather asks for.
func (r *run) prefetcher(gather func(w *wanted, batch []traverser)) func([]traverser) error {
	return func(batch []traverser) error {
		var w wanted
		gather(&w, batch)
		return r.Tx.Prefetch(r.ctx, w.vertices, w.edges)
	}
}

// foresee calls visit with what the operand is going to give for a batch, if
// asking early has no effect and costs no read.
func (o operand) foresee(batch []traverser, visit func(v any)) {
	if !o.foreseeable {
		return
	}
	// A failure is met again when its traverser's turn comes.
	products, _ := o.child.apply(batch)
	for _, p := range products {
		if p.ok {
			visit(p.value())
		}
	}
}

func foreseeable(t *plan.Traversal) bool {
	return !t.Any(func(s *plan.Step) bool {
		return s.Is(plan.Writes|plan.Random) || s.Read != nil || s.Kind == plan.Inject || s.Kind == plan.Repeat
	})
}
