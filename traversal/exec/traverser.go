package exec

import (
	"fmt"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// item is a Gremlin value in a form that lets a hop allocate nothing. Its obj is:
//
//   - a *structure.Shape for a reference to a vertex, with n as in a VertexRef;
//   - a *loadedVertex for a vertex that this run has read, with n as above;
//   - a *graph.Run for that run's edge number n;
//   - otherwise the value itself, with n as above for a vertex, or else zero.
type item struct {
	obj any
	n   int64
}

// loadedVertex tells the vertices that this run read from those that a client
// sent, whose properties are not to be trusted.
type loadedVertex structure.Vertex

// origin is the object of the traverser from which a traversal starts.
type origin struct{}

func itemOf(v any) item {
	if vertex, ok := v.(*structure.Vertex); ok {
		return item{vertex, vertex.ID.N}
	}
	return item{obj: v}
}

func refItem(ref structure.VertexRef) item { return item{ref.Shape, ref.N} }

func loadedItem(v *structure.Vertex) item { return item{(*loadedVertex)(v), v.ID.N} }

// value returns the item as a value of package structure.
func (it item) value() any {
	switch obj := it.obj.(type) {
	case *structure.Shape:
		return structure.VertexRef{Shape: obj, N: it.n}.Vertex()
	case *loadedVertex:
		return (*structure.Vertex)(obj)
	case *graph.Run:
		return obj.Edge(int(it.n))
	case origin:
		return false
	}
	return it.obj
}

// ref returns the reference of a vertex.
func (it item) ref() (structure.VertexRef, bool) {
	switch obj := it.obj.(type) {
	case *structure.Shape:
		return structure.VertexRef{Shape: obj, N: it.n}, true
	case *loadedVertex:
		return (*structure.Vertex)(obj).Ref(), true
	case *structure.Vertex:
		return obj.Ref(), true
	}
	return structure.VertexRef{}, false
}

// class tells vertices and edges from other values.
type class uint8

const (
	otherClass class = iota
	vertexClass
	edgeClass
)

// identity returns the class of the item, and the key of a vertex or an edge.
func (it item) identity() (class, structure.Key) {
	switch obj := it.obj.(type) {
	case *structure.Shape:
		if it.n != 0 {
			return vertexClass, structure.Key{N: it.n}
		}
		return vertexClass, structure.Key{S: obj.Text}
	case *loadedVertex:
		return vertexClass, obj.ID.Key
	case *structure.Vertex:
		return vertexClass, obj.ID.Key
	case *graph.Run:
		return edgeClass, obj.EdgeID(int(it.n)).Key
	case *structure.Edge:
		return edgeClass, obj.ID.Key
	}
	return otherClass, structure.Key{}
}

// same is [structure.Same] for items.
func (it item) same(other item) bool {
	// Items that differ in n can be the same only if one is an edge of a run.
	if it.n != other.n && !it.inRun() && !other.inRun() {
		return false
	}
	c, key := it.identity()
	otherC, otherKey := other.identity()
	if c != otherClass || otherC != otherClass {
		return c == otherC && key == otherKey
	}
	return structure.Same(it.value(), other.value())
}

func (it item) inRun() bool {
	_, ok := it.obj.(*graph.Run)
	return ok
}

// hash agrees with same.
func (it item) hash() uint64 {
	c, key := it.identity()
	switch {
	case c == otherClass:
		return structure.Hash(it.value())
	case key.S == "":
		return uint64(key.N)
	}
	return key.Hash()
}

// sizeOf returns about how many bytes holding an item keeps alive. Elements are
// shared with the graph's caches, and count as their references.
func (r *run) sizeOf(it item) int64 {
	switch obj := it.obj.(type) {
	case *structure.Shape, *loadedVertex, *graph.Run, origin, nil:
		return 0
	case string:
		return int64(len(obj)) + 16
	}
	return int64(r.sizer.Of(it.obj))
}

// mismatch reports that a step met a value of the wrong type.
func mismatch(step, wanted string, it item) error {
	v := it.value()
	if v == nil {
		return fmt.Errorf("%s() needs %s, but got null", step, wanted)
	}
	return fmt.Errorf("%s() needs %s, but got the %s %.100s", step, wanted, structure.TypeName(v), structure.Format(v))
}

// traverser is an item on its way through a traversal.
type traverser struct {
	item
	// bulk is the number of equal traversers that this one stands for.
	bulk int64
	// path is nil unless the plan carries paths; sack, unless it has a sack.
	// What they point to never changes.
	path *pathNode
	sack *any
	// scope is the index of the parent that a child traversal runs for.
	scope int32
}

// traverserSize is the bytes that one takes in a set, with a step of its path.
const traverserSize = 128

// move gives the traverser a new object.
func (r *run) move(t *traverser, to item) {
	t.item = to
	if r.plan.Paths == plan.FullPaths {
		t.path = r.extend(t.path, to)
	}
}

// generate returns a new traverser with no history.
func (r *run) generate(it item, scope int32) traverser {
	t := traverser{bulk: 1, sack: r.sack, scope: scope}
	r.move(&t, it)
	return t
}

func (t *traverser) sackValue() any {
	if t.sack == nil {
		return nil
	}
	return *t.sack
}
