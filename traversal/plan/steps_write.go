package plan

import (
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

var writeSteps = map[string]stepBuilder{
	"addV":     addElement(AddVertex),
	"addE":     addElement(AddEdge),
	"mergeV":   mergeElement(MergeVertex),
	"mergeE":   mergeElement(MergeEdge),
	"property": buildProperty,
	"drop":     plain(Drop),
}

func addElement(kind Kind) stepBuilder {
	return func(t *Traversal, a *args) {
		s := t.add(kind, a)
		s.Write = &Write{}
		if kind == AddVertex && !a.more() {
			return
		}
		switch a.peek().(type) {
		case string, *bytecode.Bytecode:
			s.Write.Label = new(a.operand(s))
		default:
			a.wrong("a label or a traversal")
		}
	}
}

func mergeElement(kind Kind) stepBuilder {
	return func(t *Traversal, a *args) {
		s := t.add(kind, a)
		s.Write = &Write{}
		if a.more() {
			s.Write.Search = a.mergeMap(s, false)
		}
	}
}

// mergeMap takes a map, null or a traversal, and checks a map at once.
func (a *args) mergeMap(s *Step, onMatch bool) *Operand {
	switch a.peek().(type) {
	case nil, *structure.Map, *bytecode.Bytecode:
	default:
		a.wrong("a map or a traversal")
	}
	operand := a.operand(s)
	if m, ok := operand.Value.(*structure.Map); ok {
		if err := CheckMergeMap(s, m, onMatch); err != nil {
			a.fail(err)
		}
	}
	return &operand
}

// modulateMerge builds option() for mergeV() and mergeE().
func modulateMerge(s *Step, a *args) {
	w := s.Write
	switch token := a.token("Merge"); {
	case token.Name == "onMatch":
		w.OnMatch = a.mergeMap(s, true)
		a.applyCardinality(s, w.OnMatch)
	case token.Name == "onCreate":
		w.OnCreate = a.mergeMap(s, false)
		a.applyCardinality(s, w.OnCreate)
		if w.Search == nil {
			break
		}
		search, _ := w.Search.Value.(*structure.Map)
		if create, _ := w.OnCreate.Value.(*structure.Map); search != nil && create != nil {
			if err := CheckOverrides(search, create); err != nil {
				a.fail(err)
			}
		}
	case s.Kind == MergeEdge && token.Name == "outV":
		w.OutVertex = new(a.operand(s))
	case s.Kind == MergeEdge && token.Name == "inV":
		w.InVertex = new(a.operand(s))
	default:
		a.refuse("Option %s for Merge is not supported", token.Name)
	}
}

// applyCardinality takes an optional Cardinality as the default for a map's values.
func (a *args) applyCardinality(s *Step, operand *Operand) {
	token, given := a.acceptToken("Cardinality")
	m, ok := operand.Value.(*structure.Map)
	if !ok {
		return
	}
	m = m.Clone()
	for i, entry := range m.Entries() {
		_, own := entry.Value.(CardinalValue)
		if (own || given) && s.Kind != MergeVertex {
			a.refuse("option() with the Cardinality argument can only be used following mergeV()")
		}
		if _, isProperty := entry.Key.(string); given && !own && isProperty {
			m.SetAt(i, CardinalValue{Cardinality(token), entry.Value})
		}
	}
	operand.Value = m
}

// CheckMergeMap checks a map given to mergeV() or mergeE(), or to one of their options.
func CheckMergeMap(s *Step, m *structure.Map, onMatch bool) *Error {
	for key, value := range m.All() {
		token, _ := key.(structure.Token)
		name, isProperty := key.(string)
		text, _ := value.(string)
		end, _ := value.(structure.Token)
		isEnd := s.Kind == MergeEdge && (token == structure.DirectionOut || token == structure.DirectionIn)
		switch {
		case isProperty && name == "":
			return errorf("Property key can not be empty")
		case isProperty && name[0] == '~':
			return errorf("Property key can not be a hidden key: %s", name)
		case isProperty:
		case onMatch:
			return errorf("option(onMatch) expects keys in Map to be of String - check: %s", structure.Format(key))
		case token != structure.TID && token != structure.TLabel && !isEnd:
			return errorf("%s() and option(onCreate) args expect keys in Map to be either String or a token that %[1]s() allows - check: %s", s.Name, structure.Format(key))
		case value == nil:
			return errorf("%s() does not allow null Map values - check: %s", s.Name, token.Name)
		case token == structure.TLabel && text == "":
			return errorf("%s() and option(onCreate) args expect T.label value to be a String that is not empty - found: %s", s.Name, describe(value))
		case token == structure.TLabel && text[0] == '~':
			return errorf("Label can not be a hidden key: %s", text)
		case isEnd && end.Enum == "Merge" && end != MergeEnd(token):
			return errorf("Only Merge.%s token may be used for Direction.%s, found: %s", MergeEnd(token).Name, token.Name, end.Name)
		}
	}
	return nil
}

// MergeEnd returns the token that stands for an option's vertex at one end of mergeE().
func MergeEnd(direction structure.Token) structure.Token {
	if direction == structure.DirectionOut {
		return structure.Token{Enum: "Merge", Name: "outV"}
	}
	return structure.Token{Enum: "Merge", Name: "inV"}
}

// CheckOverrides checks that option(onCreate) agrees with what was searched for.
func CheckOverrides(search, create *structure.Map) *Error {
	for key, value := range create.All() {
		if searched, ok := search.Get(key); ok && !structure.Same(plainValue(searched), plainValue(value)) {
			return errorf("option(onCreate) cannot override values from merge() argument: (%s, %s)",
				structure.Format(key), structure.Format(plainValue(value)))
		}
	}
	return nil
}

func plainValue(v any) any {
	if cardinal, ok := v.(CardinalValue); ok {
		return cardinal.Value
	}
	return v
}

// Cardinality converts a token of that enum. The zero token is single.
func Cardinality(token structure.Token) graph.Cardinality {
	switch token.Name {
	case "list":
		return graph.List
	case "set":
		return graph.Set
	}
	return graph.Single
}

// isCardinalValue recognizes the bytecode that drivers send for Cardinality.set(x).
func isCardinalValue(code *bytecode.Bytecode) bool {
	return len(code.Source) == 1 && code.Source[0].Op == "CardinalityValueTraversal" && len(code.Source[0].Args) == 2
}

func (a *args) cardinalValue(code *bytecode.Bytecode) (CardinalValue, bool) {
	if !isCardinalValue(code) {
		return CardinalValue{}, false
	}
	given := code.Source[0].Args
	name := structure.Format(given[0])
	token, ok := structure.LookupToken("Cardinality", name)
	if !ok {
		a.refuse("%s(): %s is not a cardinality", a.op, name)
	}
	return CardinalValue{Cardinality(token), given[1]}, true
}

// cardinalValues decodes the cardinal values of a map, in a copy if it has any.
func (a *args) cardinalValues(m *structure.Map) *structure.Map {
	decoded := m
	for i, entry := range m.Entries() {
		if code, ok := entry.Value.(*bytecode.Bytecode); ok {
			cardinal, ok := a.cardinalValue(code)
			if !ok && a.op == "property" {
				continue
			} else if !ok {
				a.refuse("%s(): the value of %s in the map is a traversal: build the map with project() instead", a.op, structure.Format(entry.Key))
			}
			if decoded == m {
				decoded = m.Clone()
			}
			decoded.SetAt(i, cardinal)
		}
	}
	return decoded
}

func buildProperty(t *Traversal, a *args) {
	cardinality, _ := a.acceptToken("Cardinality")
	if a.left() != 1 {
		t.addProperty(a, cardinality)
		return
	}
	if _, ok := a.peek().(*structure.Map); !ok && a.peek() != nil {
		a.wrong("a map, or a key and a value")
		return
	}
	m, _ := a.value().(*structure.Map)
	if m == nil {
		return
	}
	for key, value := range m.All() {
		own := cardinality
		if cardinal, ok := value.(CardinalValue); ok {
			name := [...]string{graph.Single: "single", graph.List: "list", graph.Set: "set"}[cardinal.Cardinality]
			own, value = structure.Token{Enum: "Cardinality", Name: name}, cardinal.Value
		}
		t.addProperty(&args{builder: a.builder, op: a.op, list: []any{key, value}}, own)
	}
}

// addProperty folds a property into the addV() or addE() before it where the
// reference does, and otherwise adds a step.
func (t *Traversal) addProperty(a *args, cardinality structure.Token) {
	if a.left()%2 != 0 {
		a.refuse("property(): keyValues must contain key/value pairs, found key without matching value")
	}
	i := len(t.Steps) - 1
	for t.at(i).Kind == SetProperty {
		i--
	}
	s := t.at(i)
	token, isToken := a.peek().(structure.Token)
	_, isText := a.peek().(string)
	given := cardinality.Name != ""
	if s.Kind == AddEdge && given && cardinality.Name != "single" {
		a.refuse("Multi-property cardinality of [%s] can only be set for a Vertex but is being used for addE()", cardinality.Name)
	}
	if s.Kind != AddEdge && (s.Kind != AddVertex || a.left() > 2 || isText && given) {
		s = t.add(SetProperty, a)
		s.Write = &Write{Cardinality: cardinality, Property: a.param(s)}
		for a.more() {
			s.Params = append(s.Params, a.param(s))
		}
		return
	}
	param := a.param(s)
	a.next = len(a.list)
	if !isToken {
		if isText && s.Kind == AddEdge && slices.ContainsFunc(s.Params, func(p Param) bool { return p.Key == param.Key }) {
			a.refuse("Multi-properties are not supported by addE(): %s is given twice", param.Key.Value)
		}
		s.Params = append(s.Params, param)
		return
	}
	slot := &s.Write.ID
	if token == structure.TLabel {
		slot = &s.Write.Label
	}
	if *slot != nil && (token != structure.TLabel || (*slot).Value != "vertex") {
		a.refuse("Element T.%s has already been set and cannot be overridden", token.Name)
	}
	*slot = &param.Value
}

// param takes the key and the value of a property.
func (a *args) param(s *Step) Param {
	switch key := a.peek().(type) {
	case string, *bytecode.Bytecode:
	case nil:
		a.refuse("Property key can not be null")
	default:
		if key != structure.TID && key != structure.TLabel {
			a.wrong("a property key, T.id, T.label or a traversal")
		}
	}
	p := Param{Key: a.operand(s), Value: a.operand(s)}
	if _, isToken := p.Key.Value.(structure.Token); isToken && p.Value.Child == 0 && p.Value.Value == nil {
		a.refuse("Value of T cannot be null")
	}
	return p
}
