package graph

import (
	"slices"
	"unsafe"

	"github.com/hgraphd/hgraphd/counters"
	"github.com/hgraphd/hgraphd/structure"
)

// record is one version of a vertex or an edge. It never changes once it has
// been handed on, so the caches and any number of transactions can share it.
type record struct {
	// One of vertex and edge is set. Counters are among its properties, as Longs.
	vertex *structure.Vertex
	edge   *structure.Edge
	// ref is the element's id and label, for an edge too.
	ref structure.VertexRef
	// created is the time of creation in nanoseconds. It tells the element from
	// an earlier one with the same id.
	created  int64
	counters []counterSlot

	// row is the stored value, or nil in a version that has not been committed.
	row []byte
	// digest is a hash of the stored properties.
	digest uint64
	// tombstone marks a vertex that has been dropped, while its edges are removed.
	tombstone bool
}

// counterSlot declares that a property is a counter. Its increments are not in
// the row but in a cell beside it, which changes outside transactions.
type counterSlot struct {
	key string
	// id is a generated id. It names the cell, so a counter that is dropped and
	// declared again starts from zero. On a vertex it is also the property's id.
	id int64
	// start is what the cell is added to: the value when the slot was committed.
	start int64
}

func (s counterSlot) cell() string { return counters.CellName(s.id) }

// newVertexRecord returns a record and its vertex from one allocation.
func newVertexRecord(ref structure.VertexRef, created int64, properties []*structure.VertexProperty) *record {
	if properties == nil {
		properties = []*structure.VertexProperty{}
	}
	both := &struct {
		vertex structure.Vertex
		record record
	}{vertex: structure.Vertex{ID: ref.ID(), Label: ref.Label(), Properties: properties}}
	both.record = record{vertex: &both.vertex, ref: ref, created: created}
	return &both.record
}

// newEdgeRecord returns a record and its edge from one allocation.
func newEdgeRecord(ref structure.VertexRef, created int64, out, in structure.VertexRef, properties []structure.KeyValue) *record {
	both := &struct {
		edge   structure.Edge
		record record
	}{edge: structure.Edge{ID: ref.ID(), Label: ref.Label(), Out: out, In: in, Properties: properties}}
	both.record = record{edge: &both.edge, ref: ref, created: created}
	return &both.record
}

// withVertexProperties returns the next version of a vertex.
func (r *record) withVertexProperties(properties []*structure.VertexProperty) *record {
	next := newVertexRecord(r.ref, r.created, properties)
	next.counters = r.countersAmong(func(key string) bool {
		return slices.ContainsFunc(properties, func(p *structure.VertexProperty) bool { return p.Key == key })
	})
	return next
}

// withEdgeProperties returns the next version of an edge.
func (r *record) withEdgeProperties(properties []structure.KeyValue) *record {
	next := newEdgeRecord(r.ref, r.created, r.edge.Out, r.edge.In, properties)
	next.counters = r.countersAmong(func(key string) bool { return indexOfKey(properties, key) >= 0 })
	return next
}

func (r *record) countersAmong(remains func(key string) bool) []counterSlot {
	return slices.DeleteFunc(slices.Clone(r.counters), func(s counterSlot) bool { return !remains(s.key) })
}

// counter returns the slot of the counter with the given key.
func (r *record) counter(key string) (counterSlot, bool) {
	for _, slot := range r.counters {
		if slot.key == key {
			return slot, true
		}
	}
	return counterSlot{}, false
}

func (r *record) isCounter(key string) bool {
	_, ok := r.counter(key)
	return ok
}

func (r *record) kind() kind {
	if r.vertex != nil {
		return vertexKind
	}
	return edgeKind
}

// asVertex returns the vertex of a record that may be nil.
func (r *record) asVertex() *structure.Vertex {
	if r == nil {
		return nil
	}
	return r.vertex
}

// asEdge returns the edge of a record that may be nil.
func (r *record) asEdge() *structure.Edge {
	if r == nil {
		return nil
	}
	return r.edge
}

// size returns about how many bytes of heap a record, which may be nil, holds.
func (r *record) size() int64 {
	if r == nil {
		return 0
	}
	size := int(unsafe.Sizeof(*r)) + cap(r.row) + refSize(r.ref)
	if r.edge != nil {
		size += int(unsafe.Sizeof(*r.edge)) + refSize(r.edge.Out) + refSize(r.edge.In) + keyValuesSize(r.edge.Properties)
		return int64(size)
	}
	size += 2 * int(unsafe.Sizeof(*r.vertex))
	for _, p := range r.vertex.Properties {
		size += int(unsafe.Sizeof(p)+unsafe.Sizeof(*p)) + len(p.ID.S) + structure.SizeOf(p.Value) + keyValuesSize(p.Properties)
	}
	return int64(size)
}

// refSize returns the bytes that a reference holds and shares with no other.
func refSize(ref structure.VertexRef) int {
	if ref.Shape.Text == "" {
		return 0
	}
	return int(unsafe.Sizeof(*ref.Shape)) + 8 + len(ref.Shape.Text)
}

func keyValuesSize(properties []structure.KeyValue) int {
	size := cap(properties) * int(unsafe.Sizeof(structure.KeyValue{}))
	for _, p := range properties {
		size += structure.SizeOf(p.Value)
	}
	return size
}

func indexOfKey(properties []structure.KeyValue, key string) int {
	return slices.IndexFunc(properties, func(p structure.KeyValue) bool { return p.Key == key })
}
