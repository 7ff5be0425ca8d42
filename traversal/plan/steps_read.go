package plan

import (
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// The bits of PropertyMap's Low: which tokens valueMap() includes.
const (
	WithIDs int64 = 1 << iota
	WithLabels
	WithKeys
	WithValues
	withAllTokens = WithIDs | WithLabels | WithKeys | WithValues
)

// readSteps reach elements and their properties.
var readSteps = map[string]stepBuilder{
	"V": elements(false),
	"E": elements(true),

	"out":   hop(graph.Out, false),
	"in":    hop(graph.In, false),
	"both":  hop(graph.Both, false),
	"outE":  hop(graph.Out, true),
	"inE":   hop(graph.In, true),
	"bothE": hop(graph.Both, true),
	"toE":   func(t *Traversal, a *args) { hop(Direction(a.token("Direction")), true)(t, a) },

	"outV":   withToken(EdgeVertex, structure.DirectionOut),
	"inV":    withToken(EdgeVertex, structure.DirectionIn),
	"bothV":  withToken(EdgeVertex, structure.DirectionBoth),
	"toV":    func(t *Traversal, a *args) { t.add(EdgeVertex, a).Token = a.token("Direction") },
	"otherV": plain(OtherVertex),

	"values":      withKeys(Values),
	"properties":  withKeys(Properties),
	"propertyMap": withKeys(PropertyMap),
	"elementMap":  withKeys(ElementMap),
	"valueMap": func(t *Traversal, a *args) {
		s := t.add(PropertyMap, a)
		// The reference includes the tokens for false as well.
		if _, ok := accept[bool](a); ok {
			s.Low = withAllTokens
		}
		s.Keys = a.texts()
	},

	"id":      withToken(TokenOf, structure.TID),
	"label":   withToken(TokenOf, structure.TLabel),
	"key":     withToken(TokenOf, structure.TKey),
	"value":   withToken(TokenOf, structure.TValue),
	"element": plain(Element),
}

func withToken(kind Kind, token structure.Token) stepBuilder {
	return func(t *Traversal, a *args) { t.add(kind, a).Token = token }
}

func elements(edges bool) stepBuilder {
	return func(t *Traversal, a *args) {
		ids := a.values()
		if len(ids) == 1 {
			if items, ok := structure.Items(ids[0]); ok {
				ids = items
			}
		}
		s := t.add(Elements, a)
		s.Values = ids
		s.Read = &Read{Edges: edges, ByID: len(ids) > 0, IDs: KeysOf(ids)}
	}
}

// KeysOf returns the keys of ids, less the values that nothing can have as its id.
func KeysOf(ids []any) []structure.Key {
	keys := make([]structure.Key, 0, len(ids))
	for _, id := range ids {
		if key, ok := structure.KeyOf(id); ok {
			keys = append(keys, key)
		}
	}
	return keys
}

func hop(d graph.Direction, edges bool) stepBuilder {
	return func(t *Traversal, a *args) {
		read := &Read{Edges: edges, Hop: graph.Hop{Direction: d}}
		read.Hop.Labels = a.texts()
		t.add(Hop, a).Read = read
	}
}

// Direction converts a token of that enum.
func Direction(token structure.Token) graph.Direction {
	switch token {
	case structure.DirectionOut:
		return graph.Out
	case structure.DirectionIn:
		return graph.In
	}
	return graph.Both
}

// farEnd returns the step from an edge to the end that a hop in direction d reaches.
func farEnd(d graph.Direction) *Step {
	switch d {
	case graph.Out:
		return &Step{Kind: EdgeVertex, Name: "inV", Token: structure.DirectionIn}
	case graph.In:
		return &Step{Kind: EdgeVertex, Name: "outV", Token: structure.DirectionOut}
	}
	return &Step{Kind: OtherVertex, Name: "otherV"}
}

// isFarEnd reports whether s goes from an edge to the end that a hop in
// direction d reaches.
func isFarEnd(s *Step, d graph.Direction) bool {
	return s.Kind == OtherVertex || s.Kind == EdgeVertex && d != graph.Both &&
		s.Token != structure.DirectionBoth && Direction(s.Token) != d
}
