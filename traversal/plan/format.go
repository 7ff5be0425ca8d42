package plan

import (
	"fmt"
	"strings"

	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// String returns the plan's steps. It has labels, keys and limits, but none of
// the values that were searched for or written, so it is safe to log.
func (p *Plan) String() string { return p.Root.String() }

func (t *Traversal) String() string {
	if len(t.Steps) == 0 {
		return "identity()"
	}
	parts := make([]string, len(t.Steps))
	for i, s := range t.Steps {
		parts[i] = s.String()
	}
	return strings.Join(parts, ".")
}

func (s *Step) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s(%s)", s.Name, strings.Join(s.arguments(), ", "))
	if l := s.Loop; l != nil {
		if l.Counted {
			fmt.Fprintf(&text, ".times(%d)", l.Times)
		}
		if l.Until != 0 {
			fmt.Fprintf(&text, ".until(%s)", l.Until.Of(s))
		}
		if l.Emit != 0 {
			fmt.Fprintf(&text, ".emit(%s)", l.Emit.Of(s))
		}
	}
	for i, by := range s.By {
		if s.Sort != nil && s.Sort.Descending[i] {
			fmt.Fprintf(&text, ".by(%s, desc)", by)
		} else {
			fmt.Fprintf(&text, ".by(%s)", by)
		}
	}
	if len(s.Labels) > 0 {
		fmt.Fprintf(&text, ".as(%s)", strings.Join(s.Labels, ", "))
	}
	return text.String()
}

func (s *Step) arguments() []string {
	var parts []string
	add := func(shown bool, format string, values ...any) {
		if shown {
			parts = append(parts, fmt.Sprintf(format, values...))
		}
	}
	add(s.Kind == Collection || s.Kind == OrderLocal, "local")
	if r := s.Read; r != nil {
		add(s.Kind != Elements && s.Kind != Hop && r.Edges, "all edges")
		add(s.Kind != Elements && s.Kind != Hop && !r.Edges, "all vertices")
		parts = append(parts, r.Hop.Labels...)
		add(r.ByID, "%d ids", len(r.IDs))
		add(len(r.Hop.Others) > 0, "to %d ids", len(r.Hop.Others))
		add(r.Hop.Order != nil, "ordered")
		add(r.Limit > 0, "first %d", r.Limit)
		add(r.Tally, "tally")
		add(r.Probe > 0, "probe")
	}
	for _, key := range s.Keys {
		add(key != "" && s.Kind != IO, "%s", key)
	}
	for _, c := range s.Conditions {
		parts = append(parts, c.String())
	}
	add(s.Predicate != nil, "%s", shape(s.Predicate))
	add(s.Name == "range", "%d, %d", s.Low, s.High)
	add(s.Kind == Tail || s.Kind == Sample, "%d", s.High)
	add(s.Kind == LazyBarrier, "%d", s.Low)
	add(s.Kind == Column || s.Kind == SackUpdate, "%s", s.Token.Name)
	if s.Sort != nil {
		add(s.Sort.Limit > 0, "top %d", s.Sort.Limit)
	}
	for _, child := range s.Children {
		add(s.Loop == nil || s.Loop.Body.Of(s) == child, "%s", child)
	}
	add(s.Loop != nil && s.Loop.Probes, "probe")
	return parts
}

func (c Condition) String() string {
	name := c.Key
	if !c.OnProperty() {
		name = "T." + c.Token.Name
	}
	switch {
	case c.Absent:
		return "no " + name
	case c.Predicate == nil:
		return "has " + name
	}
	return name + " " + shape(c.Predicate)
}

// shape shows a predicate without its values.
func shape(p *bytecode.P) string {
	if p == nil {
		return ""
	}
	var operands []string
	for _, arg := range p.Args {
		if inner, ok := arg.(*bytecode.P); ok {
			operands = append(operands, shape(inner))
		}
	}
	if len(operands) == 0 {
		return p.Name + "(?)"
	}
	return p.Name + "(" + strings.Join(operands, ", ") + ")"
}
