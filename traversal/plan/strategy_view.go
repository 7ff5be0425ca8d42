package plan

import (
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// This file has the strategies that show a traversal only part of the graph.

// criterion makes a new copy of a filter each time that it is called.
type criterion func() *Step

func (c config) criterion(name string) criterion {
	if !c.arg(name).more() {
		return nil
	}
	return func() *Step {
		c.depth++
		defer func() { c.depth-- }()
		return filterStep(c.arg(name).traversal())
	}
}

func (s *Step) yieldsVertices() bool {
	return s.Kind == EdgeVertex || s.Kind == OtherVertex || s.Read != nil && !s.Read.Edges
}

func applySubgraph(c config) {
	vertices, edges := c.criterion("vertices"), c.criterion("edges")
	checkEnds := vertices != nil && c.flag("checkAdjacentVertices", true)
	endVisible := func(end *Step) *Step { return filterStep(chain(end, vertices())) }
	properties := c.criterion("vertexProperties")
	c.plan.rewrite(func(s *Step) []*Step {
		steps := []*Step{s}
		isVertex := s.yieldsVertices() || s.Kind == AddVertex
		switch {
		case s.Kind == Hop && isVertex && edges != nil:
			s.Read.Edges = true
			steps = append(steps, edges(), farEnd(s.Read.Hop.Direction))
		case !isVertex && (s.Read != nil || s.Kind == AddEdge):
			if edges != nil {
				steps = append(steps, edges())
			}
			if checkEnds && s.Kind == Hop {
				steps = append(steps, endVisible(farEnd(s.Read.Hop.Direction)))
			} else if checkEnds && s.Kind == Elements {
				steps = append(steps,
					endVisible(&Step{Kind: EdgeVertex, Name: "inV", Token: structure.DirectionIn}),
					endVisible(&Step{Kind: EdgeVertex, Name: "outV", Token: structure.DirectionOut}))
			}
		case !isVertex && properties != nil:
			return filterProperties(s, func() []*Step { return []*Step{onVertexProperties(properties())} })
		}
		if isVertex && vertices != nil {
			steps = append(steps, vertices())
		}
		return steps
	})
}

// onVertexProperties applies a filter to vertex properties and lets others pass.
func onVertexProperties(filter *Step) *Step {
	isOne := &Step{Kind: Is, Name: "is", Predicate: &bytecode.P{
		Name: "typeOf", Args: []any{structure.Token{Enum: "GType", Name: "VPROPERTY"}},
	}}
	isOther := &Step{Kind: Not, Name: "not", Children: []*Traversal{chain(isOne)}}
	return &Step{Kind: Or, Name: "or", Children: []*Traversal{chain(isOther), chain(filter)}}
}

// filterProperties expands a step that reads properties so that it sees only
// those that pass the filters.
func filterProperties(s *Step, filters func() []*Step) []*Step {
	visible := func() []*Step {
		return append([]*Step{{Kind: Properties, Name: "properties", Keys: s.Keys}}, filters()...)
	}
	switch s.Kind {
	case Properties:
		return visible()
	case Values:
		return append(visible(), tokenStep(structure.TValue))
	case ValueOf:
		// by('key') also reads maps, which have no properties to hide.
		isMap := &Step{Kind: Is, Name: "is", Predicate: &bytecode.P{
			Name: "typeOf", Args: []any{structure.Token{Enum: "GType", Name: "MAP"}},
		}}
		choice := &Step{Kind: IfElse, Name: "choose", Branch: &Branch{}}
		choice.Branch.Selector = choice.adopt(chain(isMap))
		choice.addOption(Option{}, chain(s))
		choice.addOption(Option{}, chain(append(visible(), tokenStep(structure.TValue))...))
		return []*Step{{Kind: Map, Name: "map", Children: []*Traversal{chain(choice)}}}
	case PropertyMap:
		if len(s.Children) == 0 {
			s.adopt(chain(visible()...))
		} else {
			s.Children[0].Steps = append(s.Children[0].Steps, filters()...)
		}
	}
	return []*Step{s}
}

func applyPartition(c config) {
	key := c.arg("partitionKey").text()
	var readable []any
	for _, name := range c.arg("readPartitions").texts() {
		readable = append(readable, name)
	}
	inPartition := func() *Step { return hasStep(Condition{Key: key, Predicate: within(readable)}) }
	stamp := Param{Key: Operand{Value: key}}
	if a := c.arg("writePartition"); a.more() {
		stamp.Value.Value = a.text()
	}
	onProperties := c.flag("includeMetaProperties", false)
	c.plan.rewrite(func(s *Step) []*Step {
		switch {
		case s.Read != nil || s.yieldsVertices():
			return []*Step{s, inPartition()}
		case s.Kind == AddVertex && onProperties:
			steps := append([]*Step{s}, unfoldProperties(s, stamp)...)
			s.Params = append(s.Params, stamp)
			return steps
		case s.Write != nil && (s.Kind != SetProperty || onProperties):
			s.Params = append(s.Params, stamp)
		case onProperties && (s.Kind == Values || s.Kind == Properties || s.Kind == PropertyMap):
			if slices.Contains(s.Keys, key) {
				c.fail(errorf("Cannot explicitly request the partitionKey in the traversal"))
			}
			return filterProperties(s, func() []*Step {
				hidden := Condition{Token: structure.TKey, Predicate: &bytecode.P{Name: "neq", Args: []any{key}}}
				return []*Step{onVertexProperties(inPartition()), hasStep(hidden)}
			})
		}
		return []*Step{s}
	})
}

// unfoldProperties moves the constant properties of an addV() to steps of
// their own, each with the given meta-property.
func unfoldProperties(add *Step, meta Param) []*Step {
	var steps []*Step
	add.Params = slices.DeleteFunc(add.Params, func(p Param) bool {
		if p.Key.Child != 0 || p.Value.Child != 0 {
			return false
		}
		steps = append(steps, &Step{Kind: SetProperty, Name: "property", Write: &Write{Property: p}, Params: []Param{meta}})
		return true
	})
	return steps
}
