package script

import (
	"strings"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// HGraphDB's spellings. Its lookups become plain Gremlin, which the planner
// serves from an index, and its management calls become hgraph.* services.

var hgraphdbMethods = methods[graphObject]{
	"vertex":      byID("V", "vertex"),
	"edge":        byID("E", "edge"),
	"allVertices": pageByID("V"),
	"allEdges":    pageByID("E"),
	"verticesByLabel": {"String String? Object?", func(_ *machine, g graphObject, args []any) (any, error) {
		t := on(string(g), "V").then("hasLabel", args[0])
		if len(args) > 1 {
			t.then("has", args[1:]...)
		}
		return t, nil
	}},
	"verticesInRange": {rangeParams, func(_ *machine, g graphObject, args []any) (any, error) {
		return inRange(on(string(g), "V").then("hasLabel", args[0]), args[1:]), nil
	}},
	"verticesWithLimit": {limitParams, func(_ *machine, g graphObject, args []any) (any, error) {
		return withLimit(on(string(g), "V").then("hasLabel", args[0]), args[1:]), nil
	}},
	"createIndex": {"Object String String Boolean? Boolean? Boolean?", createIndex},
	"createLabel": {"Object String Object Object...", func(m *machine, g graphObject, args []any) (any, error) {
		params := structure.MapOf("element", elementType(args[0]), "label", args[1], "idType", textOf(args[2]))
		return m.declare(g, "hgraph.schema.createLabel", params, args[3:])
	}},
	"updateLabel": {"Object Object...", func(m *machine, g graphObject, args []any) (any, error) {
		params := structure.NewMap(3)
		if len(args)%2 == 0 { // early releases took no element type
			params.Put("element", elementType(args[0]))
			args = args[1:]
		}
		params.Put("label", args[0])
		return m.declare(g, "hgraph.schema.updateLabel", params, args[1:])
	}},
	"connectLabels": {"String String String", func(m *machine, g graphObject, args []any) (any, error) {
		params := structure.MapOf("from", args[0], "edge", args[1], "to", args[2])
		return m.only(on(string(g), "call", "hgraph.schema.connectLabels", params), nil)
	}},
}

const (
	rangeParams = "String String Object Object"
	limitParams = "String String Object Integer Boolean?"
)

func byID(op, what string) method[graphObject] {
	return method[graphObject]{"Object", func(m *machine, g graphObject, args []any) (any, error) {
		return m.first(on(string(g), op, args[0]), faultf("no %s has the id %s", what, brief(textOf(args[0]))))
	}}
}

// pageByID is allVertices() and allVertices(fromId, limit).
func pageByID(op string) method[graphObject] {
	return method[graphObject]{"Object? Integer?", func(_ *machine, g graphObject, args []any) (any, error) {
		switch len(args) {
		case 0:
			return on(string(g), op), nil
		case 1:
			return nil, fault("give both the first id, or null, and a limit")
		}
		return withLimit(on(string(g), op), []any{structure.TID, args[0], args[1]}), nil
	}}
}

// bound keeps the elements whose key passes a comparison. A null bound is open.
func bound(t *traversal, key any, comparison string, limit any) {
	if limit != nil {
		t.then("has", key, &bytecode.P{Name: comparison, Args: []any{limit}})
	}
}

// inRange takes a key, an inclusive start and an exclusive end.
func inRange(t *traversal, args []any) *traversal {
	bound(t, args[0], "gte", args[1])
	bound(t, args[0], "lt", args[2])
	return t.then("order").then("by", args[0])
}

// withLimit takes a key, an inclusive start, a limit and perhaps "reversed".
func withLimit(t *traversal, args []any) *traversal {
	comparison, order := "gte", "asc"
	if len(args) > 3 && args[3] == true {
		comparison, order = "lte", "desc"
	}
	bound(t, args[0], comparison, args[1])
	return t.then("order").then("by", args[0], structure.Token{Enum: "Order", Name: order}).then("limit", args[2])
}

// elementType reads ElementType.VERTEX, or a bare VERTEX.
func elementType(v any) string { return strings.ToLower(textOf(v)) }

// createIndex takes the type, label and key, then unique, populate and async.
// Every index is populated.
func createIndex(m *machine, g graphObject, args []any) (any, error) {
	params := structure.MapOf(
		"element", elementType(args[0]), "label", args[1], "keys", []any{args[2]},
		"unique", len(args) > 3 && args[3] == true,
		"wait", len(args) < 6 || args[5] == false)
	return m.only(on(string(g), "call", "hgraph.index.create", params), nil)
}

func (m *machine) declare(g graphObject, service string, params *structure.Map, keysAndTypes []any) (any, error) {
	if len(keysAndTypes)%2 != 0 {
		return nil, fault("each property key must be followed by its ValueType")
	}
	properties := structure.NewMap(len(keysAndTypes) / 2)
	for i := 0; i < len(keysAndTypes); i += 2 {
		properties.Put(keysAndTypes[i], textOf(keysAndTypes[i+1]))
	}
	params.Put("properties", properties)
	return m.only(on(string(g), "call", service, params), nil)
}

func incrementProperty(m *machine, e element, args []any) (any, error) {
	params := structure.MapOf("key", args[0], "by", args[1])
	return m.only(e.find().then("call", "hgraph.counter.increment", params), e.gone())
}

// adjacencyMethods are a vertex's edges...() and, for their other ends, vertices...().
var adjacencyMethods = func() methods[element] {
	all := methods[element]{}
	add := func(suffix, params string, edges func(e element, args []any) *traversal) {
		all["edges"+suffix] = method[element]{"Direction " + params, func(_ *machine, e element, args []any) (any, error) {
			return edges(e, args), nil
		}}
		all["vertices"+suffix] = method[element]{"Direction " + params, func(_ *machine, e element, args []any) (any, error) {
			return edges(e, args).then("otherV"), nil
		}}
	}
	labelled := func(e element, args []any) *traversal { return e.find().then("toE", args[0], args[1]) }
	add("InRange", rangeParams, func(e element, args []any) *traversal { return inRange(labelled(e, args), args[2:]) })
	add("WithLimit", limitParams, func(e element, args []any) *traversal { return withLimit(labelled(e, args), args[2:]) })
	add("", "Object...", func(e element, args []any) *traversal {
		switch rest := args[1:]; {
		case accepts("String String Object", rest): // as in Java, this wins over three labels
			return labelled(e, args).then("has", args[2], args[3])
		case accepts(rangeParams, rest) && !accepts("String...", rest):
			return inRange(labelled(e, args), args[2:])
		}
		return e.find().then("toE", args...)
	})
	return all
}()
