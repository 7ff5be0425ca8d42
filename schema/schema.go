// Package schema holds what a graph may contain: its labels with the types of
// their ids and properties, and which edge labels connect which vertex labels.
//
// A schema is always stored and can always be edited, but binds writers only
// while it is on. While it is on it can only grow, so what has been checked
// against it stays valid. Turning it on over existing data, and getting a change
// to every server, are the business of package graph.
//
// Start with [Schema]; check.go has the rules for elements and store.go the rows.
package schema

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/index"
)

// Error refuses an element that the schema does not allow, or a change to the schema.
type Error struct{ Message string }

func (e *Error) Error() string { return e.Message }

func refuse(format string, args ...any) error { return &Error{fmt.Sprintf(format, args...)} }

// State says whether a schema binds writers. The numbers are stored.
type State uint8

// The states.
const (
	Off State = iota
	// Checking binds writers while the data that was there before is checked.
	Checking
	On
)

func (s State) String() string { return [...]string{"off", "checking", "on"}[s] }

// Name identifies a label. Vertices and edges may each have a label with one text.
type Name struct {
	Element index.Element
	Label   string
}

// String returns a form such as `vertex label "person"`.
func (n Name) String() string { return fmt.Sprintf("%s label %q", n.Element, n.Label) }

// Label declares the elements that have one label.
type Label struct {
	Name
	ID         Type
	Properties map[string]Type
}

// Keys returns the property keys in order.
func (l *Label) Keys() []string { return slices.Sorted(maps.Keys(l.Properties)) }

func (l *Label) validate() error {
	for _, name := range append(l.Keys(), l.Label) {
		if name == "" || name[0] == '~' {
			return refuse("%s: a label or a property key cannot be empty or start with ~, as %q does", l.Name, name)
		}
	}
	if l.ID != Any && !slices.Contains(idTypes[:], l.ID) {
		return refuse("%s: an id cannot be a %s: the types for ids are %s and %v", l.Name, l.ID, Any, idTypes)
	}
	for _, key := range l.Keys() {
		if _, known := classes[l.Properties[key]]; !known {
			return refuse("%s: property %q needs a type, and %q is none", l.Name, key, l.Properties[key])
		}
	}
	return nil
}

// Connection allows edges with one label from one vertex label to another.
type Connection struct{ From, Edge, To string }

// String returns a form such as "author -writes-> book".
func (c Connection) String() string { return c.From + " -" + c.Edge + "-> " + c.To }

// Schema is a graph's declarations. The zero value is empty and off. Only the
// copy that [Update] hands to its edit may be changed; any other may be shared.
type Schema struct {
	State State
	// Since is the revision at which State was last changed.
	Since int64

	revision    int64
	labels      map[Name]*Label
	connections map[Connection]bool
}

// Enforced reports whether writers must follow the schema.
func (s *Schema) Enforced() bool { return s.State != Off }

// Label returns a declared label, or nil.
func (s *Schema) Label(name Name) *Label { return s.labels[name] }

// Labels returns the labels of vertices and then those of edges, by name.
func (s *Schema) Labels() []*Label {
	return slices.SortedFunc(maps.Values(s.labels), func(a, b *Label) int {
		return cmp.Or(cmp.Compare(a.Element, b.Element), strings.Compare(a.Label, b.Label))
	})
}

// Connections returns the connections, by edge label.
func (s *Schema) Connections() []Connection {
	return slices.SortedFunc(maps.Keys(s.connections), func(a, b Connection) int {
		return slices.Compare([]string{a.Edge, a.From, a.To}, []string{b.Edge, b.From, b.To})
	})
}

// IsCounter reports whether a property is declared as a counter.
func (s *Schema) IsCounter(name Name, key string) bool {
	l := s.labels[name]
	return l != nil && l.Properties[key] == Counter
}

// Clone returns a copy that may be changed.
func (s *Schema) Clone() *Schema {
	c := *s
	c.labels, c.connections = maps.Clone(s.labels), maps.Clone(s.connections)
	return &c
}

func (s *Schema) putLabel(l *Label) {
	if s.labels == nil {
		s.labels = map[Name]*Label{}
	}
	s.labels[l.Name] = l
}

func (s *Schema) putConnection(c Connection) {
	if s.connections == nil {
		s.connections = map[Connection]bool{}
	}
	s.connections[c] = true
}

func undeclared(name Name) error {
	return refuse("the schema has no %s: declare it with hgraph.schema.createLabel", name)
}

// CreateLabel declares a label. To declare again what is declared already is no error.
func (s *Schema) CreateLabel(l Label) error {
	if old := s.labels[l.Name]; old != nil {
		for _, key := range l.Keys() {
			if old.Properties[key] == "" {
				return refuse("%s already exists, without the property %q: add it with hgraph.schema.updateLabel", l.Name, key)
			}
		}
	}
	return s.Declare(l)
}

// UpdateLabel adds properties to a label.
func (s *Schema) UpdateLabel(name Name, properties map[string]Type) error {
	old := s.labels[name]
	if old == nil {
		return undeclared(name)
	}
	return s.Declare(Label{name, old.ID, properties})
}

// Declare creates a label or adds to it. It refuses to change a type.
func (s *Schema) Declare(l Label) error {
	if err := l.validate(); err != nil {
		return err
	}
	merged := &Label{l.Name, l.ID, map[string]Type{}}
	if old := s.labels[l.Name]; old != nil {
		if old.ID != l.ID {
			return refuse("%s already exists with ids of type %s, which cannot change to %s", l.Name, old.ID, l.ID)
		}
		maps.Copy(merged.Properties, old.Properties)
	}
	for _, key := range l.Keys() {
		if was, now := merged.Properties[key], l.Properties[key]; was != "" && was != now {
			return refuse("property %q of %s already has the type %s, which cannot change to %s", key, l.Name, was, now)
		}
	}
	maps.Copy(merged.Properties, l.Properties)
	s.putLabel(merged)
	return nil
}

func (c Connection) names() []Name {
	return []Name{{index.Vertex, c.From}, {index.Edge, c.Edge}, {index.Vertex, c.To}}
}

// Connect allows a connection between declared labels.
func (s *Schema) Connect(c Connection) error {
	for _, name := range c.names() {
		if s.labels[name] == nil {
			return undeclared(name)
		}
	}
	s.putConnection(c)
	return nil
}

// DropLabel removes a label and its connections from a schema that is off.
func (s *Schema) DropLabel(name Name) error {
	switch {
	case s.labels[name] == nil:
		return refuse("the schema has no %s", name)
	case s.Enforced():
		return refuse("%s cannot be dropped while the schema is on: call hgraph.schema.disable first", name)
	}
	delete(s.labels, name)
	maps.DeleteFunc(s.connections, func(c Connection, _ bool) bool { return slices.Contains(c.names(), name) })
	return nil
}

// CheckIndex refuses an index on a property that is declared as a counter.
func (s *Schema) CheckIndex(def index.Definition) error {
	name := Name{def.Element, def.Label}
	for _, key := range def.Keys {
		if s.IsCounter(name, key) {
			return refuse("property %q of %s cannot be both a counter and in the %s", key, name, def)
		}
	}
	return nil
}

// Additions describes, one to a line, what s declares and old does not.
func (s *Schema) Additions(old *Schema) (lines []string) {
	for _, l := range s.Labels() {
		before := old.labels[l.Name]
		if before == nil {
			lines = append(lines, fmt.Sprintf("create %s", l.Name))
			continue
		}
		for _, key := range l.Keys() {
			if before.Properties[key] == "" {
				lines = append(lines, fmt.Sprintf("add property %q to %s", key, l.Name))
			}
		}
	}
	for _, c := range s.Connections() {
		if !old.connections[c] {
			lines = append(lines, fmt.Sprintf("connect %s", c))
		}
	}
	return lines
}
