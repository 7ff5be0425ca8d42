package script

import (
	"maps"

	"github.com/hgraphd/hgraphd/structure"
)

// The structure API of elements. Each call is a short traversal, so it sees the
// transaction's writes and is held to the caller's rights like any other.

// element is a vertex, an edge or a property, and the graph that it came from.
type element struct {
	value any
	graph string
}

func (e element) kind() string   { return structure.TypeName(e.value) }
func (e element) String() string { return structure.Format(e.value) }

// find starts a traversal that gives the element as it now is.
func (e element) find() *traversal {
	switch v := e.value.(type) {
	case *structure.Vertex:
		return on(e.graph, "V", v.ID.Value())
	case *structure.Edge:
		return on(e.graph, "E", v.ID.Value())
	case *structure.VertexProperty:
		if v.Vertex != nil {
			return element{v.Vertex, e.graph}.find().then("properties", v.Key).then("hasId", v.ID.Value())
		}
	case *structure.Property:
		if v.Element != nil {
			return element{v.Element, e.graph}.find().then("properties", v.Key)
		}
	}
	return on(e.graph, "inject") // a property from a binding has no owner to be found by
}

func (e element) gone() error { return faultf("%s was removed", e) }

func (m *machine) element(v any) (element, error) {
	if m.origin != "" {
		return element{v, m.origin}, nil
	}
	if graph, ok := m.Host.Graph("g"); ok {
		return element{v, graph}, nil
	}
	return element{}, faultf("the graph of %s is unknown: look it up with a traversal first", structure.Format(v))
}

// refresh returns a vertex or an edge with the properties that it now has.
func (m *machine) refresh(v any) (any, error) {
	switch v.(type) {
	case *structure.Vertex, *structure.Edge:
		if m.origin == "" {
			return v, nil
		}
		found, err := m.take(element{v, m.origin}.find(), 1)
		return append(found, v)[0], err
	}
	return v, nil
}

func (m *machine) onElement(v any, name string, args []any) (any, error) {
	e, err := m.element(v)
	if err != nil {
		return nil, err
	}
	table := propertyMethods
	switch v.(type) {
	case *structure.Vertex:
		table = vertexMethods
	case *structure.Edge:
		table = edgeMethods
	case *structure.VertexProperty:
		table = vertexPropertyMethods
	}
	return table.call(m, e, name, args)
}

func joined[T any](tables ...methods[T]) methods[T] {
	all := methods[T]{}
	for _, table := range tables {
		maps.Copy(all, table)
	}
	return all
}

// step is a method that returns the iterator of one step from the element.
func step(op, params string) method[element] {
	return method[element]{params, func(_ *machine, e element, args []any) (any, error) {
		return e.find().then(op, args...), nil
	}}
}

func remove(m *machine, e element, _ []any) (any, error) {
	return nil, m.iterate(e.find().then("drop"))
}

func identity(v any) (id structure.ID, label string) {
	switch v := v.(type) {
	case *structure.Vertex:
		return v.ID, v.Label
	case *structure.Edge:
		return v.ID, v.Label
	case *structure.VertexProperty:
		return v.ID, v.Key
	}
	return id, ""
}

var elementMethods = methods[element]{
	"id": getter(func(e element) any {
		id, _ := identity(e.value)
		return id.Value()
	}),
	"label": getter(func(e element) any {
		_, label := identity(e.value)
		return label
	}),
	"graph": getter(func(e element) any { return graphObject(e.graph) }),
	"keys": {"", func(m *machine, e element, _ []any) (any, error) {
		keys, err := m.take(e.find().then("properties").then("key"), Everything)
		return structure.NewSet(keys...), err
	}},
	"properties":        step("properties", "String..."),
	"values":            step("values", "String..."),
	"property":          {"Object Object...", property},
	"value":             {"String", value},
	"remove":            {"", remove},
	"incrementProperty": {"String Integer", incrementProperty},
}

// property reads a property if given only a key, and otherwise writes one.
func property(m *machine, e element, args []any) (any, error) {
	keyAt := 0
	if token, _ := args[0].(structure.Token); token.Enum == "Cardinality" {
		keyAt = 1
	}
	if !accepts("String", args) && !accepts("String Object Object...", args[keyAt:]) {
		return nil, wrongArguments("property", "Cardinality? String Object...", args)
	}
	key := args[keyAt].(string)
	if len(args) == 1 {
		return m.soleProperty(e, key)
	}
	if _, err := m.only(e.find().then("property", args...), e.gone()); err != nil {
		return nil, err
	}
	all, err := m.take(e.find().then("properties", key), Everything)
	// The newest with the value is the one just written.
	for i := len(all) - 1; i >= 0; i-- {
		if len(all) == 1 || structure.Equal(propertyParts(all[i]).Value, args[keyAt+1]) {
			return all[i], nil
		}
	}
	return optional{}, err
}

func (m *machine) soleProperty(e element, key string) (any, error) {
	found, err := m.take(e.find().then("properties", key), 2)
	switch len(found) {
	case 0:
		return optional{}, err
	case 1:
		return found[0], nil
	}
	return nil, faultf("Multiple properties exist for the provided key, use Vertex.properties(%s)", key)
}

func value(m *machine, e element, args []any) (any, error) {
	found, err := m.soleProperty(e, args[0].(string))
	if _, absent := found.(optional); absent && err == nil {
		err = faultf("The property does not exist as the key has no associated value for the provided element: %s:%s", e, args[0])
	}
	return propertyParts(found).Value, err
}

func propertyParts(v any) structure.Property {
	switch p := v.(type) {
	case *structure.Property:
		return *p
	case *structure.VertexProperty:
		parts := structure.Property{Key: p.Key, Value: p.Value}
		if p.Vertex != nil {
			parts.Element = p.Vertex
		}
		return parts
	}
	return structure.Property{}
}

var propertyMethods = methods[element]{
	"key":       getter(func(e element) any { return propertyParts(e.value).Key }),
	"value":     getter(func(e element) any { return propertyParts(e.value).Value }),
	"element":   getter(func(e element) any { return propertyParts(e.value).Element }),
	"isPresent": getter(func(element) any { return true }),
	"orElse":    {"Object", func(_ *machine, e element, _ []any) (any, error) { return propertyParts(e.value).Value, nil }},
	"remove":    {"", remove},
}

var vertexPropertyMethods = joined(elementMethods, propertyMethods, methods[element]{
	"value": {"String?", func(m *machine, e element, args []any) (any, error) {
		if len(args) == 0 {
			return propertyParts(e.value).Value, nil
		}
		return value(m, e, args)
	}},
})

func end(op string) method[element] {
	return method[element]{run: func(m *machine, e element, _ []any) (any, error) {
		return m.first(e.find().then(op), e.gone())
	}}
}

var edgeMethods = joined(elementMethods, methods[element]{
	"outVertex":    end("outV"),
	"inVertex":     end("inV"),
	"bothVertices": step("bothV", ""),
	"vertices":     step("toV", "Direction"),
})

var vertexMethods = joined(elementMethods, adjacencyMethods, methods[element]{
	"addEdge": {"String Vertex Object...", func(m *machine, e element, args []any) (any, error) {
		t := e.find().then("addE", args[0]).then("to", args[1])
		if err := addProperties(t, args[2:]); err != nil {
			return nil, err
		}
		return m.only(t, e.gone())
	}},
})

func addProperties(t *traversal, keysAndValues []any) error {
	if len(keysAndValues)%2 != 0 {
		return fault("The provided key/value array length must be a multiple of two")
	}
	for i := 0; i < len(keysAndValues); i += 2 {
		t.then("property", keysAndValues[i], keysAndValues[i+1])
	}
	return nil
}

var graphMethods = joined(hgraphdbMethods, methods[graphObject]{
	"traversal": getter(func(g graphObject) any { return &source{graph: string(g)} }),
	"tx":        getter(func(g graphObject) any { return transaction(g) }),
	"vertices":  {"Object...", func(_ *machine, g graphObject, ids []any) (any, error) { return on(string(g), "V", ids...), nil }},
	"edges":     {"Object...", func(_ *machine, g graphObject, ids []any) (any, error) { return on(string(g), "E", ids...), nil }},
	"addVertex": {"Object...", addVertex},
})

func addVertex(m *machine, g graphObject, args []any) (any, error) {
	if accepts("String", args) {
		return m.only(on(string(g), "addV", args[0]), errNoResult)
	}
	t := on(string(g), "addV")
	if err := addProperties(t, args); err != nil {
		return nil, err
	}
	return m.only(t, errNoResult)
}
