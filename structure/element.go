package structure

// Shape is the part of a VertexRef that vertices with integer ids share. A
// vertex with a text id has a Shape of its own.
type Shape struct {
	Label string
	Form  Form
	Text  string
}

// VertexRef names a vertex, with its label, in 16 bytes. Compare two by Key:
// equal Shapes need not be one pointer.
type VertexRef struct {
	Shape *Shape
	N     int64
}

// NewVertexRef returns a reference with a Shape of its own.
func NewVertexRef(id ID, label string) VertexRef {
	return VertexRef{&Shape{Label: label, Form: id.Form, Text: id.S}, id.N}
}

// Key returns the vertex's identity.
func (r VertexRef) Key() Key { return Key{r.N, r.Shape.Text} }

// ID returns the vertex's id.
func (r VertexRef) ID() ID { return ID{r.Key(), r.Shape.Form} }

// Label returns the vertex's label.
func (r VertexRef) Label() string { return r.Shape.Label }

// Vertex returns the vertex as a reference, without properties.
func (r VertexRef) Vertex() *Vertex { return &Vertex{ID: r.ID(), Label: r.Shape.Label} }

// Vertex is a vertex. With nil Properties it is a reference; otherwise it is
// loaded, and properties of one key are adjacent, in the order they were added.
type Vertex struct {
	ID         ID
	Label      string
	Properties []*VertexProperty
	// Layout may be nil. A vertex that has one never changes.
	Layout *VertexLayout
}

// Ref returns a reference to v.
func (v *Vertex) Ref() VertexRef {
	if v.Layout != nil && v.ID.S == "" {
		return VertexRef{v.Layout.Shape, v.ID.N}
	}
	return NewVertexRef(v.ID, v.Label)
}

// VertexProperty is a property of a vertex, with its meta-properties.
type VertexProperty struct {
	ID         ID
	Key        string
	Value      any
	Properties []KeyValue
	Vertex     *Vertex // the owner; may be nil in a value that came over the wire
}

// Edge is an edge from Out to In.
type Edge struct {
	ID         ID
	Label      string
	Out, In    VertexRef
	Properties []KeyValue
}

// KeyValue is a property as its edge or vertex property holds it.
type KeyValue struct {
	Key   string
	Value any
}

// Property is a property of an edge or of a vertex property, as a value.
type Property struct {
	Key     string
	Value   any
	Element any // *Edge, *VertexProperty or nil
}

// Graph is the result of subgraph().
type Graph struct {
	Vertices []*Vertex
	Edges    []*Edge
}

// Path is the history of a traverser. Labels[i] are the labels of Objects[i].
type Path struct {
	Objects []any
	Labels  [][]string
}
