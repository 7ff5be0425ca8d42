package exec

import (
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// This file has the steps that read an element's id, label and properties.

var propertyOperators = map[plan.Kind]operatorBuilder{
	plan.EdgeVertex: edgeVertex,
	plan.Values:     properties,
	plan.Properties: properties,
}

var elementEvals = map[plan.Kind]evalBuilder{
	plan.OtherVertex: otherVertex,
	plan.PropertyMap: propertyMap,
	plan.ElementMap:  elementMap,
	plan.ValueOf:     valueOf,
	plan.TokenOf: func(s *site) eval {
		token := s.step.Token
		return perTraverser(func(t *traverser) (product, error) {
			if v, ok := t.token(token); ok {
				return produce(v), nil
			} else if token == structure.TID || token == structure.TLabel {
				return product{}, mismatch(token.Name, "an element", t.item)
			}
			return product{}, mismatch(token.Name, "a property", t.item)
		})
	},
	plan.Element: func(*site) eval {
		return perTraverser(func(t *traverser) (product, error) {
			if p, ok := t.obj.(*structure.VertexProperty); ok && p.Vertex != nil {
				return produce(p.Vertex), nil
			} else if p, ok := t.obj.(*structure.Property); ok && p.Element != nil {
				return produce(p.Element), nil
			}
			return product{}, mismatch("element", "a property", t.item)
		})
	},
}

func (it item) id() (structure.ID, bool) {
	switch obj := it.obj.(type) {
	case *structure.Shape:
		return structure.VertexRef{Shape: obj, N: it.n}.ID(), true
	case *loadedVertex:
		return obj.ID, true
	case *structure.Vertex:
		return obj.ID, true
	case *graph.Run:
		return obj.EdgeID(int(it.n)), true
	case *structure.Edge:
		return obj.ID, true
	case *structure.VertexProperty:
		return obj.ID, true
	}
	return structure.ID{}, false
}

func (it item) label() (string, bool) {
	switch obj := it.obj.(type) {
	case *structure.Shape:
		return obj.Label, true
	case *loadedVertex:
		return obj.Label, true
	case *structure.Vertex:
		return obj.Label, true
	case *graph.Run:
		return obj.Label(), true
	case *structure.Edge:
		return obj.Label, true
	case *structure.VertexProperty:
		return obj.Key, true
	}
	return "", false
}

// token returns the part of an element or a property that a T names.
func (it item) token(token structure.Token) (any, bool) {
	var key string
	var value any
	switch token.Name {
	case structure.TID.Name:
		id, ok := it.id()
		return id.Value(), ok
	case structure.TLabel.Name:
		return it.label()
	}
	switch p := it.obj.(type) {
	case *structure.VertexProperty:
		key, value = p.Key, p.Value
	case *structure.Property:
		key, value = p.Key, p.Value
	default:
		return nil, false
	}
	if token == structure.TKey {
		return key, true
	}
	return value, true
}

// propertyReader lists the properties with some keys, or with any if none is
// given, in the order of the reference.
type propertyReader struct {
	run   *run
	step  string
	keys  []string
	order keyOrder
	names []string
	// only finds the key if there is just one, and wanted is the order for layout.
	only   structure.KeyFinder
	layout *structure.VertexLayout
	wanted []int
}

func (s *site) propertyReader() *propertyReader {
	p := &propertyReader{run: s.run, step: s.step.Name, keys: s.step.Keys}
	if len(p.keys) == 1 {
		p.only.Key = p.keys[0]
	}
	return p
}

// each calls visit with each property of a loaded element. For a vertex it
// passes the property itself; for the others, their owner.
func (p *propertyReader) each(it item, visit func(key string, value any, property *structure.VertexProperty, owner any)) error {
	v, isVertex := it.obj.(*loadedVertex)
	if isVertex && len(p.keys) == 1 {
		for _, property := range p.only.In((*structure.Vertex)(v)) {
			visit(property.Key, property.Value, property, nil)
		}
		return nil
	}
	if isVertex {
		for _, i := range p.orderIn(v) {
			visit(v.Properties[i].Key, v.Properties[i].Value, v.Properties[i], nil)
		}
		return nil
	}
	p.names, p.layout = p.names[:0], nil
	pairs, owner, ok := p.run.keyValues(it)
	if !ok {
		return mismatch(p.step, "an element", it)
	}
	for _, pair := range pairs {
		p.names = append(p.names, pair.Key)
	}
	for _, i := range p.order.of(p.names, p.keys) {
		visit(pairs[i].Key, pairs[i].Value, nil, owner)
	}
	return nil
}

// orderIn returns the indices of the wanted properties of a vertex.
func (p *propertyReader) orderIn(v *loadedVertex) []int {
	if v.Layout == nil || v.Layout != p.layout {
		p.names = p.names[:0]
		for _, property := range v.Properties {
			p.names = append(p.names, property.Key)
		}
		p.layout, p.wanted = v.Layout, p.order.of(p.names, p.keys)
	}
	return p.wanted
}

func asProperty(key string, value any, property *structure.VertexProperty, owner any) any {
	if property != nil {
		return property
	}
	return &structure.Property{Key: key, Value: value, Element: owner}
}

// properties builds values() and properties().
func properties(s *site) operator {
	reader, valuesOnly := s.propertyReader(), s.step.Kind == plan.Values
	o := s.expander(func(t *traverser, results []item) ([]item, error) {
		if t.inRun() && valuesOnly && len(reader.keys) == 1 {
			if value, found, _ := s.keyValue(t.item, reader.keys[0]); found {
				results = append(results, itemOf(value))
			}
			return results, nil
		}
		err := reader.each(t.item, func(key string, value any, property *structure.VertexProperty, owner any) {
			if !valuesOnly {
				value = asProperty(key, value, property, owner)
			}
			results = append(results, itemOf(value))
		})
		return results, err
	})
	o.prepare = s.load
	return o
}

// valueOf builds by('key').
func valueOf(s *site) eval {
	key := s.step.Keys[0]
	finder := &structure.KeyFinder{Key: key}
	one := func(t *traverser) (product, error) {
		if m, ok := asMap(t.obj); ok {
			value, _ := m.Get(key)
			return produce(value), nil
		}
		result, isElement, err := s.singleValue(t.item, finder)
		if !isElement {
			err = fmt.Errorf("the by(%q) modulator can only be applied to a traverser that is an Element or a Map, but got %s",
				key, structure.TypeName(t.value()))
		}
		return result, err
	}
	return s.loading(func(in []traverser, out []product) (err error) {
		for i := 0; i < len(in) && err == nil; i++ {
			// In a loop this short, the reads of memory for several vertices overlap.
			if v, ok := in[i].obj.(*loadedVertex); ok {
				if found := finder.In((*structure.Vertex)(v)); len(found) == 1 {
					out[i] = produce(found[0].Value)
					continue
				}
			}
			out[i], err = one(&in[i])
		}
		return err
	})
}

// singleValue returns the one value that a loaded element has for a key.
func (r *run) singleValue(it item, key *structure.KeyFinder) (result product, isElement bool, err error) {
	v, isVertex := it.obj.(*loadedVertex)
	if !isVertex {
		value, found, isElement := r.keyValue(it, key.Key)
		return product{itemOf(value), found}, isElement, nil
	}
	found := key.In((*structure.Vertex)(v))
	if len(found) == 0 {
		return product{}, true, nil
	}
	if len(found) > 1 {
		err = fmt.Errorf("Multiple properties exist for the provided key, use values(%q) with a reducer: %s", key.Key, structure.Format(it.value())) //nolint:staticcheck // The reference's wording.
	}
	return produce(found[0].Value), true, err
}

// putTokens adds the id and the label of an element, or the id, key and value
// of a vertex property, as far as the bits of plan.WithIDs and kin ask.
func putTokens(m *structure.Map, it item, bits int64) {
	_, isProperty := it.obj.(*structure.VertexProperty)
	for _, token := range [...]struct {
		structure.Token
		wanted bool
	}{
		{structure.TID, bits&plan.WithIDs != 0},
		{structure.TLabel, bits&plan.WithLabels != 0 && !isProperty},
		{structure.TKey, bits&plan.WithKeys != 0 && isProperty},
		{structure.TValue, bits&plan.WithValues != 0 && isProperty},
	} {
		if token.wanted {
			value, _ := it.token(token.Token)
			m.Put(token.Token, value)
		}
	}
}

func elementMap(s *site) eval {
	reader := s.propertyReader()
	end := func(ref structure.VertexRef) *structure.Map {
		return structure.MapOf(structure.TID, ref.ID().Value(), structure.TLabel, ref.Label())
	}
	return s.loading(perTraverser(func(t *traverser) (product, error) {
		m := structure.NewMap(4 + len(reader.keys))
		putTokens(m, t.item, plan.WithIDs|plan.WithLabels|plan.WithKeys|plan.WithValues)
		if out, in, isEdge := t.ends(); isEdge {
			m.Put(structure.DirectionIn, end(in))
			m.Put(structure.DirectionOut, end(out))
		}
		err := reader.each(t.item, func(key string, value any, _ *structure.VertexProperty, _ any) { m.Put(key, value) })
		return produce(m), err
	}))
}

// propertyMap builds valueMap() and propertyMap().
func propertyMap(s *site) eval {
	reader, valuesOnly := s.propertyReader(), s.step.Name == "valueMap"
	put := func(m *structure.Map, key string, value any, property *structure.VertexProperty, owner any) {
		if !valuesOnly {
			value = asProperty(key, value, property, owner)
		}
		i, _ := m.Slot(key)
		if property != nil {
			list, _ := m.At(i).Value.([]any)
			value = append(list, value)
		}
		m.SetAt(i, value)
	}
	var visible *pipeline
	if len(s.step.Children) > 0 {
		visible = s.pipeline(s.step.Children[0])
	}
	by := s.ring()
	return s.loading(func(in []traverser, out []product) (err error) {
		for i := 0; i < len(in) && err == nil; i++ {
			m := structure.NewMap(len(reader.keys))
			out[i] = produce(m)
			putTokens(m, in[i].item, s.step.Low)
			if visible == nil {
				err = reader.each(in[i].item, func(key string, value any, p *structure.VertexProperty, owner any) {
					put(m, key, value, p, owner)
				})
			}
		}
		if visible != nil {
			err = visible.all(s.run, in, false, func(t *traverser) error {
				m := out[t.scope].obj.(*structure.Map)
				if p, ok := t.obj.(*structure.VertexProperty); ok {
					put(m, p.Key, p.Value, p, nil)
				} else if p, ok := t.obj.(*structure.Property); ok {
					put(m, p.Key, p.Value, nil, p.Element)
				}
				return nil
			})
		}
		if err != nil || len(by.by) == 0 {
			return err
		}
		return modulateValues(by, out)
	})
}

// modulateValues applies a by() to each value of some maps. An entry goes if
// the by() gives nothing for it.
func modulateValues(by *ring, maps []product) error {
	by.reset()
	for _, p := range maps {
		for _, value := range p.obj.(*structure.Map).All() {
			by.add(0, itemOf(value))
		}
	}
	results, err := by.apply()
	if err != nil {
		return err
	}
	for _, p := range maps {
		m := p.obj.(*structure.Map)
		for _, entry := range slices.Clone(m.Entries()) {
			if value := results[0].value(); results[0].ok && value != nil {
				m.Put(entry.Key, value)
			} else {
				m.Delete(entry.Key)
			}
			results = results[1:]
		}
	}
	return nil
}
