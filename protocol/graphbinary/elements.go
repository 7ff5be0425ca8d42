package graphbinary

import "github.com/hgraphd/hgraphd/structure"

// Every element has a place for a parent, which TinkerPop leaves null.

func (w *writer) id(id structure.ID) {
	switch {
	case id.S == "" && id.Form == structure.FormLong:
		w.head(typeLong)
		w.int64(id.N)
	case id.S == "" && id.Form == structure.FormInt:
		w.head(typeInt)
		w.int32(int32(id.N))
	default:
		w.value(id.Value())
	}
}

func (w *writer) vertex(v *structure.Vertex) {
	w.head(typeVertex)
	w.id(v.ID)
	w.string(v.Label)
	if w.References || v.Properties == nil {
		w.null()
		return
	}
	w.head(typeList)
	w.count(len(v.Properties))
	for _, p := range v.Properties {
		w.vertexProperty(p)
	}
}

func (w *writer) edge(e *structure.Edge) {
	w.head(typeEdge)
	w.id(e.ID)
	w.string(e.Label)
	w.id(e.In.ID())
	w.string(e.In.Label())
	w.id(e.Out.ID())
	w.string(e.Out.Label())
	w.null()
	w.optionalProperties(e.Properties)
}

func (w *writer) vertexProperty(p *structure.VertexProperty) {
	w.head(typeVertexProperty)
	w.vertexPropertyFields(p)
	w.optionalProperties(p.Properties)
}

func (w *writer) vertexPropertyFields(p *structure.VertexProperty) {
	w.id(p.ID)
	w.string(p.Key)
	w.value(p.Value)
	w.null()
}

func (w *writer) property(key string, value any) {
	w.head(typeProperty)
	w.string(key)
	w.value(value)
	w.null()
}

func (w *writer) optionalProperties(properties []structure.KeyValue) {
	if w.References {
		w.null()
		return
	}
	w.head(typeList)
	w.properties(properties)
}

func (w *writer) properties(properties []structure.KeyValue) {
	w.count(len(properties))
	for _, p := range properties {
		w.property(p.Key, p.Value)
	}
}

// graph writes its elements bare: without type codes or the labels of edges' ends.
func (w *writer) graph(g *structure.Graph) {
	w.head(typeGraph)
	w.count(len(g.Vertices))
	for _, v := range g.Vertices {
		w.id(v.ID)
		w.string(v.Label)
		w.count(len(v.Properties))
		for _, p := range v.Properties {
			w.vertexPropertyFields(p)
			w.properties(p.Properties)
		}
	}
	w.count(len(g.Edges))
	for _, e := range g.Edges {
		w.id(e.ID)
		w.string(e.Label)
		w.id(e.In.ID())
		w.null()
		w.id(e.Out.ID())
		w.null()
		w.null()
		w.properties(e.Properties)
	}
}

func (r *reader) id() structure.ID {
	id, err := structure.NewID(r.value())
	if err != nil {
		r.fail("%v", err)
	}
	return id
}

func (r *reader) vertex() *structure.Vertex {
	v := &structure.Vertex{ID: r.id(), Label: r.string()}
	v.Properties = listOf[*structure.VertexProperty](r, as[[]any](r, "a list of properties"), "a vertex's properties")
	for _, p := range v.Properties {
		p.Vertex = v
	}
	return v
}

func (r *reader) end() structure.VertexRef { return structure.NewVertexRef(r.id(), r.string()) }

func (r *reader) edge() *structure.Edge {
	e := &structure.Edge{ID: r.id(), Label: r.string(), In: r.end(), Out: r.end()}
	r.value()
	e.Properties = r.properties(as[[]any](r, "a list of properties"))
	return e
}

func (r *reader) vertexProperty() *structure.VertexProperty {
	p := r.vertexPropertyFields()
	p.Properties = r.properties(as[[]any](r, "a list of properties"))
	return p
}

func (r *reader) vertexPropertyFields() *structure.VertexProperty {
	p := &structure.VertexProperty{ID: r.id(), Key: r.string(), Value: r.value()}
	r.value()
	return p
}

func (r *reader) property() *structure.Property {
	p := &structure.Property{Key: r.string(), Value: r.value()}
	r.value()
	return p
}

func (r *reader) properties(items []any) []structure.KeyValue {
	var properties []structure.KeyValue
	for _, p := range listOf[*structure.Property](r, items, "properties") {
		properties = append(properties, structure.KeyValue{Key: p.Key, Value: p.Value})
	}
	return properties
}

func (r *reader) graph() *structure.Graph {
	g := new(structure.Graph)
	ends := map[structure.Key]structure.VertexRef{}
	for n := r.count(); n > 0 && r.err == nil; n-- {
		v := &structure.Vertex{ID: r.id(), Label: r.string(), Properties: []*structure.VertexProperty{}}
		for n := r.count(); n > 0 && r.err == nil; n-- {
			p := r.vertexPropertyFields()
			p.Vertex, p.Properties = v, r.properties(r.items())
			v.Properties = append(v.Properties, p)
		}
		g.Vertices = append(g.Vertices, v)
		ends[v.ID.Key] = v.Ref()
	}
	end := func() structure.VertexRef {
		ref, ok := ends[r.id().Key]
		if !ok {
			r.fail("an edge of a graph ends at a vertex that is not in it")
		}
		r.value()
		return ref
	}
	for n := r.count(); n > 0 && r.err == nil; n-- {
		e := &structure.Edge{ID: r.id(), Label: r.string(), In: end(), Out: end()}
		r.value()
		e.Properties = r.properties(r.items())
		g.Edges = append(g.Edges, e)
	}
	return g
}
