package exec

import (
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// This file reads the properties of elements that are only references, or that
// the transaction may have changed since they were read.

// stale reports whether what was read earlier may since have changed.
func (r *run) stale() bool { return r.computed != nil || r.Tx.Version() != 0 }

// readVertices returns the vertices with the keys, or nil for each missing one.
// The slice is valid until the next read.
func (r *run) readVertices(keys []structure.Key) ([]*structure.Vertex, error) {
	vertices := r.loader.vertices.zeros(len(keys))
	if err := r.Tx.Vertices(r.ctx, keys, vertices); err != nil {
		return nil, err
	}
	for i := 0; r.computed != nil && i < len(vertices); i++ {
		if v := vertices[i]; v != nil {
			vertices[i] = withComputed(v, r.computed[v.ID.Key])
		}
	}
	return vertices, nil
}

// withComputed returns a vertex with more properties, which hide any of the same key.
func withComputed(v *structure.Vertex, computed []*structure.VertexProperty) *structure.Vertex {
	own := slices.DeleteFunc(slices.Clone(v.Properties), func(p *structure.VertexProperty) bool {
		return slices.ContainsFunc(computed, func(c *structure.VertexProperty) bool { return c.Key == p.Key })
	})
	return &structure.Vertex{ID: v.ID, Label: v.Label, Properties: append(own, computed...)}
}

// load makes every vertex of the batch a current [loadedVertex], and every
// vertex property current, with one read. What is gone has no properties.
func (r *run) load(batch []traverser) error {
	var keys []structure.Key
	var indices []int
	stale := r.stale()
	for i := range batch {
		var key structure.Key
		switch obj := batch[i].obj.(type) {
		case *structure.Shape, *structure.Vertex:
			_, key = batch[i].identity()
		case *loadedVertex:
			if key = obj.ID.Key; !stale {
				continue
			}
		case *structure.VertexProperty:
			if !stale || obj.Vertex == nil {
				continue
			}
			key = obj.Vertex.ID.Key
		default:
			continue
		}
		if keys == nil {
			keys, indices = r.loader.keys.zeros(len(batch) - i)[:0], r.loader.indices.zeros(len(batch) - i)[:0]
		}
		keys, indices = append(keys, key), append(indices, i)
	}
	if len(keys) == 0 {
		return nil
	}
	vertices, err := r.readVertices(keys)
	for j, v := range vertices {
		t := &batch[indices[j]]
		if property, ok := t.obj.(*structure.VertexProperty); ok {
			t.obj = currentProperty(v, property)
			continue
		}
		if v == nil {
			ref, _ := t.ref()
			v = ref.Vertex()
		}
		t.item = loadedItem(v)
	}
	return err
}

// currentProperty returns a property as its vertex now has it, or as it was if
// it is gone.
func currentProperty(v *structure.Vertex, old *structure.VertexProperty) *structure.VertexProperty {
	if v != nil {
		for _, p := range v.Properties {
			if p.ID.Key == old.ID.Key && p.Key == old.Key {
				return p
			}
		}
	}
	return old
}

// currentEdge returns an edge as the transaction now has it. One that is gone
// has no properties.
func (r *run) currentEdge(edge *structure.Edge) *structure.Edge {
	if r.Tx.Version() == 0 {
		return edge
	}
	if current := r.Tx.Current(edge); current != nil {
		return current
	}
	return &structure.Edge{ID: edge.ID, Label: edge.Label, Out: edge.Out, In: edge.In}
}

// keyValues returns the properties of an edge or a vertex property, and the
// element that owns them.
func (r *run) keyValues(it item) (properties []structure.KeyValue, owner any, ok bool) {
	switch element := it.value().(type) {
	case *structure.Edge:
		edge := r.currentEdge(element)
		return edge.Properties, edge, true
	case *structure.VertexProperty:
		return element.Properties, element, true
	}
	return nil, nil, false
}

// keyValue returns one property of an edge or a vertex property.
func (r *run) keyValue(it item, key string) (value any, found, ok bool) {
	if edges, isRun := it.obj.(*graph.Run); isRun && r.Tx.Version() == 0 {
		value, found = edges.Value(int(it.n), key)
		return value, found, true
	}
	properties, _, ok := r.keyValues(it)
	for _, p := range properties {
		if p.Key == key {
			return p.Value, true, true
		}
	}
	return nil, false, ok
}
