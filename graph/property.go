package graph

import (
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

// Cardinality says what a new vertex property does to those with its key.
type Cardinality uint8

// The cardinalities.
const (
	// Single replaces them.
	Single Cardinality = iota
	// List follows them.
	List
	// Set follows them, unless one has the same value.
	Set
)

// NewProperty is a property to give to a vertex.
type NewProperty struct {
	Cardinality Cardinality
	// ID is generated if it is nil.
	ID  any
	Key string
	// Value, if nil, removes the key's properties under Single and otherwise does nothing.
	Value any
	Meta  []structure.KeyValue
}

// SetVertexProperty gives a vertex a property and returns it, or nil for a nil value.
func (tx *Tx) SetVertexProperty(ctx context.Context, vertex structure.Key, p NewProperty) (*structure.VertexProperty, error) {
	edit, err := tx.editVertex(ctx, vertex)
	if err != nil {
		return nil, err
	}
	if p.Value != nil && edit.current.isCounter(p.Key) {
		return nil, overwritesCounter(p.Key)
	}
	property, err := edit.apply(ctx, &p)
	if err != nil {
		return nil, err
	}
	return property, edit.save()
}

// SetMetaProperty sets a property of a vertex property, or removes it if value is nil.
func (tx *Tx) SetMetaProperty(ctx context.Context, vertex, property structure.Key, key string, value any) error {
	edit, err := tx.editVertex(ctx, vertex)
	if err != nil {
		return err
	}
	at := edit.indexOf(property)
	switch {
	case at < 0 && value == nil:
		return edit.save()
	case at < 0:
		return invalid("VertexProperty with id %s was removed.", property)
	case edit.current.isCounter(edit.properties[at].Key):
		return invalid("Property %q is a counter, which can not have properties", edit.properties[at].Key)
	}
	if err := edit.setMeta(at, []structure.KeyValue{{Key: key, Value: value}}); err != nil {
		return err
	}
	return edit.save()
}

// DropVertexProperty removes a property of a vertex. An absent one is ignored.
func (tx *Tx) DropVertexProperty(ctx context.Context, vertex, property structure.Key) error {
	current, err := tx.existing(ctx, vertexKind, vertex)
	if err != nil || current == nil {
		return err
	}
	edit := tx.newVertexEdit(current)
	if at := edit.indexOf(property); at >= 0 {
		edit.properties = slices.Delete(edit.properties, at, at+1)
	}
	return edit.save()
}

// SetEdgeProperty sets a property of an edge, or removes it if value is nil.
func (tx *Tx) SetEdgeProperty(ctx context.Context, edge structure.Key, key string, value any) error {
	find := tx.toChange
	if value == nil {
		find = tx.existing
	}
	current, err := find(ctx, edgeKind, edge)
	if err != nil || current == nil {
		return err
	}
	if value != nil && current.isCounter(key) {
		return overwritesCounter(key)
	}
	if value, err = tx.admitValue(ctx, edgeKind, current.edge.Label, key, value); err != nil {
		return err
	}
	properties, size, err := withKeyValues(current.edge.Properties, []structure.KeyValue{{Key: key, Value: value}})
	if err != nil || value == nil && tx.maySkip() && len(properties) == len(current.edge.Properties) {
		return err
	}
	_, err = tx.write(current, current.withEdgeProperties(properties), size)
	return err
}

// maySkip reports whether a write that changes nothing may be left out. Not among
// servers: it may only seem so from a stale cache, and the commit must find that out.
func (tx *Tx) maySkip() bool { return !tx.g.shared }

func overwritesCounter(key string) error {
	return invalid("Property %q is a counter, which only hgraph.counter.increment can change", key)
}

// withKeyValues returns a copy of properties with each update set, or removed if
// its value is nil, and about how many bytes the updates take.
func withKeyValues(properties, updates []structure.KeyValue) (updated []structure.KeyValue, size int, err error) {
	if len(updates) == 0 {
		return properties, 0, nil
	}
	updated = append(make([]structure.KeyValue, 0, len(properties)+len(updates)), properties...)
	for _, update := range updates {
		n, err := checkProperty(update.Key, update.Value)
		if err != nil {
			return nil, 0, err
		}
		size += n
		switch at := indexOfKey(updated, update.Key); {
		case at >= 0 && update.Value == nil:
			updated = slices.Delete(updated, at, at+1)
		case at >= 0:
			updated[at] = update
		case update.Value != nil:
			updated = append(updated, update)
		}
	}
	if len(updated) == 0 {
		return nil, size, nil
	}
	return updated, size, nil
}

// vertexEdit builds the next version of a vertex's properties in a list of its own.
type vertexEdit struct {
	tx  *Tx
	ref structure.VertexRef
	// current is nil for a new vertex.
	current    *record
	properties []*structure.VertexProperty
	owner      *structure.Vertex
	bytes      int
}

func (tx *Tx) editVertex(ctx context.Context, key structure.Key) (vertexEdit, error) {
	current, err := tx.toChange(ctx, vertexKind, key)
	if err != nil {
		return vertexEdit{}, err
	}
	return tx.newVertexEdit(current), nil
}

func (tx *Tx) newVertexEdit(current *record) vertexEdit {
	properties := append(make([]*structure.VertexProperty, 0, len(current.vertex.Properties)+1), current.vertex.Properties...)
	return vertexEdit{tx: tx, ref: current.ref, current: current, properties: properties}
}

// save writes the edit.
func (e *vertexEdit) save() error {
	if e.tx.maySkip() && slices.Equal(e.properties, e.current.vertex.Properties) {
		return nil
	}
	_, err := e.tx.write(e.current, e.current.withVertexProperties(e.properties), e.bytes)
	return err
}

func (e *vertexEdit) indexOf(property structure.Key) int {
	return slices.IndexFunc(e.properties, func(p *structure.VertexProperty) bool { return p.ID.Key == property })
}

// rangeOf returns where the properties with a key are, or would go.
func (e *vertexEdit) rangeOf(key string) (start, end int) {
	end = len(e.properties)
	for end > 0 && e.properties[end-1].Key != key {
		end--
	}
	if end == 0 {
		return len(e.properties), len(e.properties)
	}
	start = end
	for start > 0 && e.properties[start-1].Key == key {
		start--
	}
	return start, end
}

func (e *vertexEdit) apply(ctx context.Context, p *NewProperty) (*structure.VertexProperty, error) {
	size, err := checkProperty(p.Key, p.Value)
	if err != nil {
		return nil, err
	}
	value, err := e.tx.admitValue(ctx, vertexKind, e.ref.Label(), p.Key, p.Value)
	if err != nil {
		return nil, err
	}
	start, end := e.rangeOf(p.Key)
	if p.Cardinality == Single {
		e.properties, end = slices.Delete(e.properties, start, end), start
	}
	if p.Value == nil {
		return nil, nil
	}
	for at := start; p.Cardinality == Set && at < end; at++ {
		if structure.Same(e.properties[at].Value, value) {
			err := e.setMeta(at, p.Meta)
			return e.properties[at], err
		}
	}

	meta, metaSize, err := withKeyValues(nil, p.Meta)
	if err != nil {
		return nil, err
	}
	id, err := e.tx.g.ids.properties.newID(ctx, p.ID)
	if err != nil {
		return nil, err
	}
	if p.ID != nil && e.indexOf(id.Key) >= 0 {
		return nil, invalid("VertexProperty with id already exists: %s", id.Key)
	}
	if e.owner == nil {
		e.owner = e.ref.Vertex()
	}
	property := &structure.VertexProperty{ID: id, Key: p.Key, Value: value, Properties: meta, Vertex: e.owner}
	e.properties = slices.Insert(e.properties, end, property)
	e.bytes += size + metaSize
	return property, nil
}

func (e *vertexEdit) setMeta(at int, updates []structure.KeyValue) error {
	if len(updates) == 0 {
		return nil
	}
	meta, size, err := withKeyValues(e.properties[at].Properties, updates)
	if err != nil {
		return err
	}
	property := *e.properties[at]
	property.Properties = meta
	e.properties[at] = &property
	e.bytes += size
	return nil
}
