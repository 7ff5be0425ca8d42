package schema

import (
	"iter"
	"slices"

	"github.com/google/uuid"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/structure"
)

// Value returns a property's value as the schema has it stored, or else why it
// is refused. A counter takes no value, unless it is being imported.
func (s *Schema) Value(name Name, key string, v any, imported bool) (any, error) {
	l := s.labels[name]
	if l == nil {
		return nil, undeclared(name)
	}
	t := l.Properties[key]
	switch {
	case t == "":
		return nil, refuse("%s has no property %q, which was given %s: add it with hgraph.schema.updateLabel", name, key, describe(v))
	case t == Counter && !imported:
		return nil, refuse("property %q of %s is a counter (%s), which only hgraph.counter.increment can change", key, name, t)
	}
	converted, ok := t.Convert(v)
	if !ok {
		return nil, refuse("property %q of %s must be %s, but was given %s", key, name, t, describe(v))
	}
	return converted, nil
}

// describe names a value's type, and the value too if it is a number, since
// then that is why it does not fit.
func describe(v any) string {
	if structure.IsNumber(v) && len(structure.Format(v)) <= 40 {
		return nameOf(v) + " " + structure.Format(v)
	}
	return nameOf(v)
}

// CheckCounter refuses a counter that is not declared as one.
func (s *Schema) CheckCounter(name Name, key string) error {
	switch l := s.labels[name]; {
	case l == nil:
		return undeclared(name)
	case l.Properties[key] == "":
		return refuse("%s has no property %q: add it as a %s with hgraph.schema.updateLabel", name, key, Counter)
	case l.Properties[key] != Counter:
		return refuse("property %q of %s is %s, not a %s", key, name, l.Properties[key], Counter)
	}
	return nil
}

// CheckConnection refuses an edge between labels that are not connected.
func (s *Schema) CheckConnection(c Connection) error {
	if s.connections[c] {
		return nil
	}
	if name := (Name{index.Edge, c.Edge}); s.labels[name] == nil {
		return undeclared(name)
	}
	return refuse("edge label %q does not connect %q to %q: allow it with hgraph.schema.connectLabels", c.Edge, c.From, c.To)
}

// ID returns a supplied id in its label's type, or else why it is refused. Files
// often do not type their ids, so an imported one may also change between an
// integer or a UUID and its string, which are one id.
func (s *Schema) ID(name Name, id structure.ID, imported bool) (structure.ID, error) {
	l := s.labels[name]
	if l == nil {
		return id, undeclared(name)
	}
	if l.ID == Any || l.ID == idTypes[id.Form] {
		return id, nil
	}
	candidates := []any{id.Value()}
	if imported {
		candidates = append(candidates, id.String(), structure.ID{Key: id.Key}.Value(), structure.ID{Key: id.Key, Form: structure.FormUUID}.Value())
	}
	for _, candidate := range candidates {
		if v, ok := l.ID.Convert(candidate); ok {
			if converted, err := structure.NewID(v); err == nil && converted.Key == id.Key {
				return converted, nil
			}
		}
	}
	return id, refuse("the id of %s must be %s, but was given %s", name, l.ID, describe(id.Value()))
}

// GeneratedID turns a generated Long into an id of the label's type.
func (s *Schema) GeneratedID(name Name, generated structure.ID) (structure.ID, error) {
	l := s.labels[name]
	if l != nil && l.ID == UUID {
		return structure.NewID(structure.UUID(uuid.New()))
	}
	id, err := s.ID(name, generated, true)
	if l != nil && err != nil {
		return id, refuse("the id of %s must be %s, which is too small for a generated id: supply one", name, l.ID)
	}
	return id, err
}

// Element is a stored vertex or edge.
type Element struct {
	// One of Vertex and Edge is set.
	Vertex *structure.Vertex
	Edge   *structure.Edge
	// Counters are the keys of the properties that are counters.
	Counters []string
}

func (e Element) identity() (Name, structure.ID) {
	if e.Edge != nil {
		return Name{index.Edge, e.Edge.Label}, e.Edge.ID
	}
	return Name{index.Vertex, e.Vertex.Label}, e.Vertex.ID
}

func (e Element) connection() Connection {
	return Connection{e.Edge.Out.Label(), e.Edge.Label, e.Edge.In.Label()}
}

func (e Element) properties() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) {
		if e.Edge != nil {
			for _, p := range e.Edge.Properties {
				if !yield(p.Key, p.Value) {
					return
				}
			}
			return
		}
		for _, p := range e.Vertex.Properties {
			if !yield(p.Key, p.Value) {
				return
			}
		}
	}
}

// Check returns the first way in which a whole element breaks the schema, or
// nil. A number passes if it fits its type, even if it is stored in another.
func (s *Schema) Check(e Element) error {
	name, id := e.identity()
	if _, err := s.ID(name, id, false); err != nil {
		return err
	}
	for _, key := range e.Counters {
		if err := s.CheckCounter(name, key); err != nil {
			return err
		}
	}
	for key, value := range e.properties() {
		if _, err := s.Value(name, key, value, true); err != nil {
			return err
		}
	}
	if e.Edge != nil {
		return s.CheckConnection(e.connection())
	}
	return nil
}

// Observe widens a schema that is being inferred from data so that it describes one more element.
func (s *Schema) Observe(e Element) {
	name, id := e.identity()
	l := s.labels[name]
	if l == nil {
		l = &Label{name, idTypes[id.Form], map[string]Type{}}
		s.putLabel(l)
	}
	if l.ID != idTypes[id.Form] {
		l.ID = Any
	}
	for key, value := range e.properties() {
		t := TypeOf(value)
		if slices.Contains(e.Counters, key) {
			t = Counter
		}
		l.Properties[key] = l.Properties[key].join(t)
	}
	if e.Edge != nil {
		s.putConnection(e.connection())
	}
}
