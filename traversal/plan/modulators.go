package plan

import (
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/structure"
)

// modulators change the step before them.
var modulators = map[string]stepBuilder{
	"as":   buildAs,
	"by":   buildBy,
	"with": buildWith,
	"from": func(t *Traversal, a *args) { modulateEnd(t.last(), a, 0) },
	"to": func(t *Traversal, a *args) {
		if token, ok := a.acceptToken("Direction"); ok {
			hop(Direction(token), false)(t, a)
			return
		}
		modulateEnd(t.last(), a, 1)
	},
	"option": func(t *Traversal, a *args) {
		switch s := t.last(); s.Kind {
		case Union, Choose, Switch:
			modulateBranch(s, a)
		case MergeVertex, MergeEdge:
			modulateMerge(s, a)
		default:
			a.cannotFollow(s)
		}
	},
	"read":  ioMode,
	"write": ioMode,
}

func (a *args) cannotFollow(s *Step) {
	a.next = len(a.list)
	if s.Kind == None {
		a.refuse("The %s() modulator cannot start a traversal", a.op)
		return
	}
	a.refuse("The %s() modulator cannot follow %s()", a.op, s.Name)
}

func ioMode(t *Traversal, a *args) {
	if s := t.last(); s.Kind == IO {
		s.Name = a.op
	} else {
		a.cannotFollow(s)
	}
}

func buildAs(t *Traversal, a *args) {
	if len(t.Steps) == 0 {
		t.add(Identity, a)
	}
	labels := append([]string{a.text()}, a.texts()...)
	t.last().addLabels(labels)
	a.labels = append(a.labels, labels...)
}

func (s *Step) addLabels(labels []string) {
	for _, label := range labels {
		if !slices.Contains(s.Labels, label) {
			s.Labels = append(s.Labels, label)
		}
	}
}

// moveLabels moves the labels of one step to another.
func moveLabels(from, to *Step) {
	if len(from.Labels) > 0 {
		to.addLabels(from.Labels)
		from.Labels = nil
	}
}

// modulateEnd builds from(), which is end 0, and to(), which is end 1.
func modulateEnd(s *Step, a *args, end int) {
	switch s.Kind {
	case Path, PathFilter:
		s.Keys[end] = a.text()
	case AddEdge:
		var operand Operand
		if label, ok := accept[string](a); ok {
			operand.Child = s.adopt(chain(selectStep(label)))
		} else {
			operand = a.operand(s)
		}
		*[...]**Operand{&s.Write.From, &s.Write.To}[end] = &operand
	default:
		a.cannotFollow(s)
	}
}

// byLimits says how many by() modulators each kind takes; -1 is any number.
var byLimits = [KindCount]int{
	Order: -1, OrderLocal: -1, Select: -1, SelectBy: -1, Project: -1, Path: -1, PathFilter: -1,
	WherePredicate: -1, Math: -1, Format: -1, Tree: -1, TreeInto: -1,
	Group: 2, GroupInto: 2,
	Dedup: 1, Sample: 1, GroupCount: 1, GroupCountInto: 1, Aggregate: 1, SackUpdate: 1, PropertyMap: 1,
}

func buildBy(t *Traversal, a *args) {
	s := t.last()
	if s.Name == storeName {
		s = s.Children[0].last()
	}
	switch byLimits[s.Kind] {
	case 0:
		a.cannotFollow(s)
		return
	case len(s.By):
		count := [...]string{1: "one by modulator", 2: "two by modulators"}[len(s.By)]
		a.refuse("%s%s step can only have %s", strings.ToUpper(s.Name[:1]), s.Name[1:], count)
	}
	by, isTraversal := a.modulator()
	if (s.Kind == Group || s.Kind == GroupInto) && len(s.By) == 1 && !isTraversal {
		by.Steps = append(by.Steps, &Step{Kind: Fold, Name: "fold"})
	}
	if s.Kind == SelectBy || s.Kind == Select && len(s.Keys) == 1 {
		s.By = nil
	}
	s.By = append(s.By, by)
	if s.Sort != nil {
		order, _ := a.acceptToken("Order")
		s.Sort.Descending = append(s.Sort.Descending, order.Name == "desc" || order.Name == "decr")
		s.Sort.Shuffle = order.Name == "shuffle"
	}
}

// modulator takes what a by() projects with, and reports whether it was a traversal.
func (a *args) modulator() (*Traversal, bool) {
	if child, ok := a.acceptTraversal(); ok {
		return child, true
	}
	if key, ok := accept[string](a); ok {
		return chain(&Step{Kind: ValueOf, Name: "value", Keys: []string{key}}), false
	}
	if token, ok := a.acceptToken("T"); ok {
		return chain(tokenStep(token)), false
	}
	if column, ok := a.acceptToken("Column"); ok {
		return chain(&Step{Kind: Column, Name: "select", Token: column}), false
	}
	return chain(), false
}

func buildWith(t *Traversal, a *args) {
	s, key := t.last(), a.text()
	if s.Kind == None {
		a.cannotFollow(s)
		return
	}
	if !a.more() {
		a.list = append(slices.Clip(a.list), true)
	}
	switch {
	case s.Kind == Call:
		s.Params = append(s.Params, Param{Operand{Value: key}, a.operand(s)})
	case s.Is(Computes):
		name := key[strings.LastIndexByte(key, '.')+1:]
		s.Params = append(s.Params, Param{Operand{Value: name}, a.operand(s)})
	case s.Kind == PropertyMap && key == "~tinkerpop.valueMap.tokens":
		if all, ok := accept[bool](a); !ok {
			s.Low |= a.integer()
		} else if s.Low = 0; all {
			s.Low = withAllTokens
		}
	case s.Kind == Index && key == "~tinkerpop.index.indexer":
		if s.Low = a.integer(); s.Low != IndexAsList && s.Low != IndexAsMap {
			a.refuse("WithOptions.indexer must be WithOptions.list or WithOptions.map")
		}
	case s.Kind == IO && (key == "~tinkerpop.io.reader" || key == "~tinkerpop.io.writer"):
		s.Keys[1] = fileFormat(structure.Format(a.value()))
	case s.Read != nil || s.Write != nil || slices.Contains(configurable, s.Kind):
		// As in the reference, options meant for other providers are ignored.
		a.next = len(a.list)
	default:
		a.cannotFollow(s)
	}
}

var configurable = []Kind{Has, Values, Properties, PropertyMap, EdgeVertex, OtherVertex, Index, IO}

// fileFormat reduces the name of a format, or of its Java reader, to the former.
func fileFormat(name string) string {
	lower := strings.ToLower(name)
	for _, format := range [...]string{"graphson", "graphml", "gryo"} {
		if strings.Contains(lower, format) {
			return format
		}
	}
	return name
}
