// Package graphson reads and writes graphs as GraphSON 2 and 3 adjacency lists:
// one JSON object for each vertex, with its properties and its edges.
//
// The values in them are the business of package structure/graphson. A reader
// holds one vertex and its edges in memory at a time; a writer, one edge.
package graphson

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/hgraphd/hgraphd/bulk/charset"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	values "github.com/hgraphd/hgraphd/structure/graphson"
)

// File reads one GraphSON file. Read its vertices first, and then its edges.
//
// An edge is listed by both of its ends, unless the file was written for one
// direction or is part of a larger graph. The pass over the vertices finds out
// which, so that the pass over the edges loses none and seldom gives one twice.
type File struct {
	out, in listing
}

// listing sums up the edges that are listed in one direction.
type listing struct {
	count, anonymous int
	sum              uint64
}

// Kinds returns the kinds of record that the file may hold.
func (*File) Kinds() record.Kind { return record.Vertex | record.Edge }

// Read gives the sink the records of one kind.
func (f *File) Read(text io.Reader, wanted record.Kind, sink record.Sink) error {
	if wanted == record.Vertex {
		*f = File{}
	}
	s := newSplitter(text)
	for {
		p, err := s.next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		raw := string(p.text)
		e, bad := parse(p)
		switch {
		case bad != nil && wanted == record.Vertex:
			bad.Raw = raw
			err = sink.Bad(bad)
		case bad == nil:
			for _, key := range e.unknown {
				sink.Note(fmt.Sprintf("the key %s is not part of GraphSON, and is left out", record.Quote(key)))
			}
			for _, r := range f.choose(e, wanted) {
				r.Line, r.Column, r.Raw = p.line, p.column, raw
				if err = sink.Record(&r); err != nil {
					break
				}
			}
		}
		if err != nil {
			return err
		}
	}
}

// choose returns the records of an element that belong to this pass.
func (f *File) choose(e *element, wanted record.Kind) []record.Record {
	if wanted == record.Vertex {
		f.out.add(e.out)
		f.in.add(e.in)
		return e.vertex
	}
	if f.in.count == 0 || f.in == f.out {
		return e.out
	}
	for _, r := range e.in {
		if r.Flags&record.NoID == 0 || f.out.anonymous == 0 {
			e.out = append(e.out, r)
		}
	}
	return e.out
}

func (l *listing) add(edges []record.Record) {
	for i := range edges {
		l.count++
		l.sum += edges[i].ID.Hash()
		if edges[i].Flags&record.NoID != 0 {
			l.anonymous++
		}
	}
}

// element is what one object of the file holds. Its methods keep their first
// fault and return zero values after it.
type element struct {
	// vertex has one record, or none if the object is an edge.
	vertex  []record.Record
	out, in []record.Record
	unknown []string
	bad     *record.Error
}

func parse(p piece) (*element, *record.Error) {
	if !utf8.Valid(p.text) {
		offset, reason := charset.Explain(string(p.text))
		return nil, p.fault(offset, reason)
	}
	v, err := values.Decoder{MaxBulk: int64(len(p.text))}.Decode(p.text)
	if syntax, ok := errors.AsType[*values.Error](err); ok {
		return nil, p.fault(syntax.Offset, syntax.Reason)
	} else if err != nil {
		return nil, p.fault(0, err.Error())
	}
	e := &element{}
	switch v := v.(type) {
	case *structure.Vertex:
		e.vertex = []record.Record{record.OfVertex(v)}
	case *structure.Edge:
		e.out = []record.Record{record.OfEdge(v)}
	default:
		e.star(e.object(v, "", "id", "label", "properties", "outE", "inE", "type"))
	}
	if e.bad != nil {
		e.bad.Line, e.bad.Column = p.line, p.column
	}
	return e, e.bad
}

// fault returns an error at an offset in the piece.
func (p piece) fault(offset int, reason string) *record.Error {
	bad := &record.Error{Line: p.line, Column: p.column, Reason: reason}
	for _, c := range p.text[:max(0, min(offset, len(p.text)))] {
		if bad.Column++; c == '\n' {
			bad.Line, bad.Column = bad.Line+1, 1
		}
	}
	return bad
}

func (e *element) reject(field, format string, args ...any) {
	if e.bad == nil {
		e.bad = &record.Error{Field: field, Reason: fmt.Sprintf(format, args...)}
	}
}

// object returns v as a map with text keys. If keys are given, it notes any others.
func (e *element) object(v any, field string, keys ...string) *structure.Map {
	m, ok := v.(*structure.Map)
	if !ok {
		if v != nil {
			e.reject(field, "expected an object, not the %s %s", structure.TypeName(v), record.Quote(structure.Format(v)))
		}
		return structure.NewMap(0)
	}
	for key := range m.All() {
		name, ok := key.(string)
		if !ok {
			e.reject(field, "a key must be a string, not the %s %s", structure.TypeName(key), structure.Format(key))
			return structure.NewMap(0)
		}
		if len(keys) > 0 && !slices.Contains(keys, name) {
			e.unknown = append(e.unknown, name)
		}
	}
	return m
}

func (e *element) list(v any, field string) []any {
	items, ok := v.([]any)
	if !ok {
		e.reject(field, "expected a list, as in GraphSON's adjacency lists, not the %s %s", structure.TypeName(v), record.Quote(structure.Format(v)))
	}
	return items
}

func get(m *structure.Map, key string) any {
	v, _ := m.Get(key)
	return v
}

func (e *element) id(m *structure.Map, key string) structure.ID {
	v := get(m, key)
	if v == nil {
		e.reject(key, "the object has no %q: each object must be a vertex as TinkerPop's GraphSON writer gives it", key)
		return structure.ID{}
	}
	id, err := structure.NewID(v)
	if err != nil {
		e.reject(key, "%v", err)
	}
	return id
}

func (e *element) pairs(v any, field string) []structure.KeyValue {
	var pairs []structure.KeyValue
	for key, value := range e.object(v, field).All() {
		if p, ok := value.(*structure.Property); ok {
			value = p.Value
		}
		if value != nil {
			pairs = append(pairs, structure.KeyValue{Key: key.(string), Value: value})
		}
	}
	return pairs
}

// star reads a vertex with its edges.
func (e *element) star(m *structure.Map) {
	if get(m, "outV") != nil || get(m, "inV") != nil {
		e.reject("", "this is an edge by itself: an adjacency list has its edges under its vertices' outE and inE")
	}
	vertex := record.Record{Kind: record.Vertex, ID: e.id(m, "id")}
	if label, given := m.Get("label"); given {
		if vertex.Label, _ = label.(string); vertex.Label == "" {
			e.reject("label", "a label must be a string, and not empty")
		}
	}
	for key, list := range e.object(get(m, "properties"), "properties").All() {
		name := key.(string)
		for _, item := range e.list(list, name) {
			if p := e.property(name, item); p.Value != nil {
				vertex.Properties = append(vertex.Properties, p)
			}
		}
	}
	e.vertex = []record.Record{vertex}
	e.out = e.edges(get(m, "outE"), "outE", "inV", vertex.ID)
	e.in = e.edges(get(m, "inE"), "inE", "outV", vertex.ID)
}

func (e *element) property(key string, item any) graph.NewProperty {
	if p, ok := item.(*structure.VertexProperty); ok {
		return graph.NewProperty{Cardinality: graph.List, ID: p.ID.Value(), Key: key, Value: p.Value, Meta: p.Properties}
	}
	m := e.object(item, key, "id", "value", "properties", "label")
	value, given := m.Get("value")
	if !given {
		e.reject(key, `the property has no "value"`)
	}
	return graph.NewProperty{Cardinality: graph.List, ID: get(m, "id"), Key: key, Value: value, Meta: e.pairs(get(m, "properties"), key)}
}

func (e *element) edges(v any, field, otherEnd string, self structure.ID) []record.Record {
	var edges []record.Record
	for label, list := range e.object(v, field).All() {
		if label == "" {
			e.reject(field, "a label cannot be empty")
		}
		for _, item := range e.list(list, field) {
			m := e.object(item, field, "id", otherEnd, "properties")
			r := record.Record{Kind: record.Edge, Label: label.(string), Out: self, In: e.id(m, otherEnd), Values: e.pairs(get(m, "properties"), field)}
			if otherEnd == "outV" {
				r.Out, r.In = r.In, r.Out
			}
			if get(m, "id") == nil {
				r.Flags |= record.NoID
			} else {
				r.ID = e.id(m, "id")
			}
			edges = append(edges, r)
		}
	}
	return edges
}
