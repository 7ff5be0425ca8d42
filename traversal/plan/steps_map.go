package plan

import (
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/function"
)

// The values of an Index step's Low.
const (
	IndexAsList int64 = iota
	IndexAsMap
)

var popLast = structure.Token{Enum: "Pop", Name: "last"}

var mapSteps = func() map[string]stepBuilder {
	steps := map[string]stepBuilder{
		"constant": func(t *Traversal, a *args) { t.add(Constant, a).Values = []any{a.value()} },
		"map":      withChild(Map),
		"flatMap":  withChild(FlatMap),
		"select":   buildSelect,
		"project":  buildProject,
		"path":     pathStep(Path),
		"math":     buildMath,
		"format":   buildFormat,
		"loops":    withKeys(Loops),
		"index":    plain(Index),
		"unfold":   plain(Unfold),
		"match":    buildMatch,
		"call":     buildCall,
		"sack": func(t *Traversal, a *args) {
			if !a.more() {
				t.add(SackValue, a)
				return
			}
			t.add(SackUpdate, a).Token = a.token("Operator")
			if a.plan.Sack == nil {
				a.plan.Sack = &Sack{}
			}
		},
	}
	for _, name := range []string{
		"concat", "asString", "toUpper", "toLower", "trim", "lTrim", "rTrim", "length", "reverse", "replace",
		"split", "substring", "asBool", "asNumber", "asDate", "dateAdd", "dateDiff",
		"combine", "conjoin", "difference", "disjunct", "intersect", "merge", "product",
	} {
		steps[name] = buildFunction
	}
	return steps
}()

func buildFunction(t *Traversal, a *args) {
	s := t.add(Function, a)
	s.Values, a.next = a.list, len(a.list)
	compiled, _, err := function.Compile(a.op, s.Values)
	if err != nil {
		a.refuse("%v", err)
		return
	}
	for _, code := range compiled.Children {
		s.adopt(a.build(code.Steps))
	}
}

func buildSelect(t *Traversal, a *args) {
	if column, ok := a.acceptToken("Column"); ok {
		t.add(Column, a).Token = column
		return
	}
	pop, hasPop := a.acceptToken("Pop")
	if child, ok := a.acceptTraversal(); ok {
		s := t.add(SelectBy, a)
		s.Token = pop
		s.adopt(child)
		return
	}
	if !hasPop {
		pop = popLast
	}
	s := t.add(Select, a)
	s.Token, s.Keys = pop, a.texts()
	if len(s.Keys) == 0 {
		a.wrong("a label, a Column or a traversal")
	}
}

func selectStep(label string) *Step {
	return &Step{Kind: Select, Name: "select", Token: popLast, Keys: []string{label}}
}

func buildProject(t *Traversal, a *args) {
	s := t.add(Project, a)
	if s.Keys = a.texts(); len(s.Keys) == 0 {
		a.wrong("a string")
	}
	if len(slices.Compact(slices.Sorted(slices.Values(s.Keys)))) < len(s.Keys) {
		a.refuse("project(): keys must be unique, but are %v", s.Keys)
	}
}

func buildMath(t *Traversal, a *args) {
	expression := a.text()
	parsed, err := function.ParseMath(expression)
	if err != nil {
		a.refuse("%v", err)
		return
	}
	s := t.add(Math, a)
	s.Values, s.Keys = []any{expression}, parsed.Variables()
}

func buildFormat(t *Traversal, a *args) {
	template := a.text()
	s := t.add(Format, a)
	s.Values, s.Keys = []any{template}, function.ParseFormat(template).Variables()
}

// ListServices is the service that g.call() calls when it names none.
const ListServices = "--list"

func buildCall(t *Traversal, a *args) {
	s := t.add(Call, a)
	s.Keys = []string{ListServices}
	if a.more() {
		if name := a.name(); name != "" {
			s.Keys[0] = name
		}
	}
	if params, ok := accept[*structure.Map](a); ok {
		for key, value := range params.All() {
			s.Params = append(s.Params, Param{Operand{Value: key}, Operand{Value: value}})
		}
	}
	if child, ok := a.acceptTraversal(); ok {
		s.Low = int64(s.adopt(child))
	}
	for a.more() && a.peek() == nil {
		a.next++
	}
}

var reducingSteps = map[string]stepBuilder{
	"count": scopedReducer(Count),
	"sum":   scopedReducer(Reduce),
	"min":   scopedReducer(Reduce),
	"max":   scopedReducer(Reduce),
	"mean":  scopedReducer(Reduce),
	"fold": func(t *Traversal, a *args) {
		if s := t.add(Fold, a); a.more() {
			s.Values = []any{a.value()}
			s.Token = a.token("Operator")
		}
	},
	"group":      reducerOrSideEffect(Group, GroupInto),
	"groupCount": reducerOrSideEffect(GroupCount, GroupCountInto),
	"tree":       reducerOrSideEffect(Tree, TreeInto),
	"cap": func(t *Traversal, a *args) {
		s := t.add(Cap, a)
		s.Keys = append([]string{a.text()}, a.texts()...)
	},
	"order": func(t *Traversal, a *args) {
		kind := Order
		if a.local() {
			kind = OrderLocal
		}
		t.add(kind, a).Sort = &Sort{}
	},
	"barrier": func(t *Traversal, a *args) {
		s := t.add(Barrier, a)
		var normalizes bool
		if s.Token, normalizes = a.acceptToken("Barrier"); !normalizes && a.more() {
			s.High = max(1, a.integer())
		}
	},
}

func scopedReducer(global Kind) stepBuilder {
	return func(t *Traversal, a *args) { t.add(scoped(a, global), a) }
}

func reducerOrSideEffect(reducer, sideEffect Kind) stepBuilder {
	return func(t *Traversal, a *args) {
		if !a.more() {
			t.add(reducer, a)
			return
		}
		t.add(sideEffect, a).Keys = []string{a.text()}
	}
}
