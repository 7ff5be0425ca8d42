package graphson

import (
	"errors"
	"fmt"

	"github.com/hgraphd/hgraphd/structure"
)

// element starts an element's object with its id.
func (w *writer) element(typeName string, id structure.ID) {
	w.open(typeName)
	w.raw(`{"id":`)
	w.id(id)
}

func (w *writer) id(id structure.ID) {
	if id.S == "" && id.Form == structure.FormLong {
		w.integer("g:Int64", id.N)
	} else {
		w.value(id.Value())
	}
}

func (w *writer) textField(name, text string) {
	w.field(name)
	w.string(text)
}

func (w *writer) vertex(v *structure.Vertex) {
	w.element("g:Vertex", v.ID)
	w.textField("label", v.Label)
	if len(v.Properties) > 0 {
		w.raw(`,"properties":{`)
		for i, p := range v.Properties {
			if i == 0 || p.Key != v.Properties[i-1].Key {
				if i > 0 {
					w.raw("]")
				}
				w.field(p.Key)
				w.raw("[")
			}
			w.next()
			w.vertexProperty(p)
		}
		w.raw("]}")
	}
	w.raw("}")
	w.close()
}

func (w *writer) edge(e *structure.Edge) {
	w.element("g:Edge", e.ID)
	w.textField("label", e.Label)
	w.textField("inVLabel", e.In.Label())
	w.textField("outVLabel", e.Out.Label())
	w.raw(`,"inV":`)
	w.id(e.In.ID())
	w.raw(`,"outV":`)
	w.id(e.Out.ID())
	if len(e.Properties) > 0 {
		w.raw(`,"properties":{`)
		for _, p := range e.Properties {
			w.field(p.Key)
			w.property(p.Key, p.Value)
		}
		w.raw("}")
	}
	w.raw("}")
	w.close()
}

func (w *writer) vertexProperty(p *structure.VertexProperty) {
	w.element("g:VertexProperty", p.ID)
	w.raw(`,"value":`)
	w.value(p.Value)
	w.textField("label", p.Key)
	if len(p.Properties) > 0 {
		w.raw(`,"properties":`)
		w.object(p.Properties)
	}
	w.raw("}")
	w.close()
}

func (w *writer) property(key string, value any) {
	w.open("g:Property")
	w.raw(`{"key":`)
	w.string(key)
	w.raw(`,"value":`)
	w.value(value)
	w.raw("}")
	w.close()
}

func (w *writer) graph(g *structure.Graph) {
	w.open("tinker:graph")
	w.raw(`{"vertices":[`)
	for _, v := range g.Vertices {
		w.next()
		w.vertex(v)
	}
	w.raw(`],"edges":[`)
	for _, e := range g.Edges {
		w.next()
		w.edge(e)
	}
	w.raw("]}")
	w.close()
}

// Fields reads the members of a decoded JSON object by type. It keeps the first
// fault for [Fields.Err], so that a caller reads them all and checks once.
type Fields struct {
	members *structure.Map
	err     error
}

// FieldsOf returns the fields of v, which must be an object.
func FieldsOf(v any) *Fields {
	members, ok := v.(*structure.Map)
	if !ok {
		return &Fields{members: structure.NewMap(0), err: errors.New("it must be an object")}
	}
	return &Fields{members: members}
}

// Err returns the first fault that was found.
func (f *Fields) Err() error { return f.err }

// Fail records a fault, unless there is one already.
func (f *Fields) Fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

// Value returns a field of any type, or nil.
func (f *Fields) Value(name string) any {
	v, _ := f.members.Get(name)
	return v
}

// Text returns a string, or "" if the field is absent or null.
func (f *Fields) Text(name string) string { return field[string](f, name, "a string") }

// List returns a list, or nil if the field is absent or null.
func (f *Fields) List(name string) []any { return field[[]any](f, name, "a list") }

// Map returns an object or map, which is empty if the field is absent or null.
func (f *Fields) Map(name string) *structure.Map {
	if m := field[*structure.Map](f, name, "an object"); m != nil {
		return m
	}
	return structure.NewMap(0)
}

func field[T any](f *Fields, name, wanted string) T {
	v := f.Value(name)
	typed, ok := v.(T)
	if !ok && v != nil {
		f.Fail("%q must be %s, but is a %s", name, wanted, structure.TypeName(v))
	}
	return typed
}

// each requires v to be a list or set of T.
func each[T any](f *Fields, v any, what string) []T {
	if set, ok := v.(*structure.Set); ok {
		v = set.Items()
	}
	items, ok := v.([]any)
	if !ok && v != nil {
		f.Fail("%s must be a list", what)
	}
	var typed []T
	for _, item := range items {
		if t, ok := item.(T); ok {
			typed = append(typed, t)
		} else {
			f.Fail("found a %s among %s", structure.TypeName(item), what)
		}
	}
	return typed
}

func (f *Fields) id(name string) structure.ID {
	id, err := structure.NewID(f.Value(name))
	if err != nil {
		f.Fail("%q: %w", name, err)
	}
	return id
}

func (f *Fields) properties() []structure.KeyValue {
	var properties []structure.KeyValue
	for key, value := range f.Map("properties").All() {
		if p, ok := value.(*structure.Property); ok {
			value = p.Value
		}
		properties = append(properties, structure.KeyValue{Key: keyText(key), Value: value})
	}
	return properties
}

func readVertex(f *Fields) any {
	v := &structure.Vertex{ID: f.id("id"), Label: f.Text("label")}
	for key, values := range f.Map("properties").All() {
		for _, p := range each[*structure.VertexProperty](f, values, "a vertex's properties") {
			p.Key, p.Vertex = keyText(key), v
			v.Properties = append(v.Properties, p)
		}
	}
	return v
}

func readEdge(f *Fields) any {
	return &structure.Edge{
		ID:         f.id("id"),
		Label:      f.Text("label"),
		In:         structure.NewVertexRef(f.id("inV"), f.Text("inVLabel")),
		Out:        structure.NewVertexRef(f.id("outV"), f.Text("outVLabel")),
		Properties: f.properties(),
	}
}

func readVertexProperty(f *Fields) any {
	return &structure.VertexProperty{ID: f.id("id"), Key: f.Text("label"), Value: f.Value("value"), Properties: f.properties()}
}

func readProperty(f *Fields) any {
	return &structure.Property{Key: f.Text("key"), Value: f.Value("value")}
}

func readGraph(f *Fields) any {
	return &structure.Graph{
		Vertices: each[*structure.Vertex](f, f.Value("vertices"), "a graph's vertices"),
		Edges:    each[*structure.Edge](f, f.Value("edges"), "a graph's edges"),
	}
}
