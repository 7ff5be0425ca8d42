package differential

import (
	"fmt"
	"slices"
	"strings"
)

// on makes a rule for one kind of value.
func on(k kind, weight int, apply func(g *generator, s *stream) string) rule {
	return when(func(s *stream) bool { return s.kind == k }, weight, apply)
}

func when(fits func(*stream) bool, weight int, apply func(g *generator, s *stream) string) rule {
	return rule{weight, func(g *generator, s *stream) string {
		if !fits(s) {
			return ""
		}
		return apply(g, s)
	}}
}

func isElement(s *stream) bool { return s.element() }

// maps is the rule of steps that each map a value of one kind to one of type t.
func maps(k kind, t typ, steps ...string) rule {
	return on(k, 4, func(g *generator, s *stream) string {
		s.become(t)
		return pick(g, steps...)
	})
}

func (g *generator) direction() (string, string) {
	return pick(g, "out", "out", "in", "both"), "(" + pick(g, "", "", "'p'", "'q'", "'p', 'q'", "'none'") + ")"
}

func (g *generator) hop() string {
	direction, labels := g.direction()
	return direction + labels
}

// spend takes n hops, if there are that many left.
func (g *generator) spend(n int) bool {
	if g.hops < n {
		return false
	}
	g.hops -= n
	return true
}

func graphRules() []rule {
	return []rule{
		on(vertex, 30, func(g *generator, s *stream) string {
			if !g.spend(1) {
				return ""
			}
			direction, labels := g.direction()
			if g.oneIn(2) {
				s.fan(vertices)
				return direction + labels
			}
			s.fan(edges)
			steps := direction + "E" + labels + g.slot(func() string { return pick(g, "", "."+g.has(edges)) })
			if g.oneIn(3) {
				s.become(vertices)
				steps += ".otherV()"
			}
			return steps
		}),
		on(edge, 12, func(g *generator, s *stream) string {
			if g.oneIn(4) {
				s.fan(vertices)
				return "bothV()"
			}
			s.become(vertices)
			return pick(g, "inV()", "outV()")
		}),
		{1, func(g *generator, s *stream) string {
			if !g.spend(2) {
				return ""
			}
			s.fan(vertices)
			return pick(g, "V()."+g.has(vertices), fmt.Sprintf("V(%d)", g.vertexID()))
		}},
		when(isElement, 14, func(g *generator, s *stream) string {
			key := g.key(s.typ)
			s.become(key.typ)
			return "values(" + key.name + ")"
		}),
		when(isElement, 3, func(g *generator, s *stream) string {
			if g.oneIn(2) {
				s.fan(texts)
				s.history.opaque = true // a path may hold a property, which sorts by its generated id
				return pick(g, "values('tag')", "values('name', 'tag')", "properties().key()")
			}
			s.fan(typ{numbers: clashing})
			return pick(g, "values()", "values('n', 'x')")
		}),
		when(isElement, 4, func(g *generator, s *stream) string {
			if g.oneIn(2) {
				s.become(texts)
				return "label()"
			}
			s.become(ints)
			return "id()"
		}),
		when(isElement, 4, func(g *generator, s *stream) string {
			s.become(typ{opaque: true})
			return pick(g, "valueMap()", "valueMap('n', 'tag')", "valueMap(true, 'name')", "elementMap('n', 'name')",
				"valueMap('n', 'name').by(unfold())", "propertyMap('n', 'tag')", "valueMap('w').with(WithOptions.tokens, WithOptions.labels)")
		}),
		on(vertex, 4, func(g *generator, s *stream) string {
			s.fan(typ{kind: vertexProperty, opaque: true})
			return "properties(" + pick(g, "", "'tag'", "'tag'", "'n', 'name'") + ")"
		}),
		// Properties of different edges can be equal, so nothing here asks for their element.
		on(edge, 2, func(_ *generator, s *stream) string {
			s.fan(typ{kind: property, opaque: true})
			return "properties()"
		}),
		maps(vertexProperty, vertices, "element()"),
		maps(vertexProperty, ints, "values('since')"),
		maps(vertexProperty, typ{kind: property, opaque: true}, "properties()"),
		when(func(s *stream) bool { return s.kind == vertexProperty || s.kind == property }, 20, func(g *generator, s *stream) string {
			switch g.IntN(4) {
			case 0:
				s.become(texts)
				return "key()"
			case 1:
				s.become(typ{numbers: clashing})
				return "value()"
			case 2:
				return pick(g, "hasKey('tag')", "hasKey('n', 'w')", "hasKey(neq('name'))")
			}
			return "hasValue(" + g.predicate(mixed) + ")"
		}),
	}
}

func (g *generator) has(t typ) string {
	key := g.key(t)
	labels := vertexLabels
	if t.kind == edge {
		labels = edgeLabels
	} else if g.oneIn(6) {
		key = tagKey
	}
	switch g.IntN(12) {
	case 0:
		return pick(g, "has(", "hasNot(") + key.name + ")"
	case 1:
		return "hasLabel(" + pick(g, pick(g, labels...), labels[0]+", "+labels[1], "neq("+labels[0]+")") + ")"
	case 2:
		return "hasId(" + pick(g, "1", "2, 3", "101, 102", "within(1, 4, 103)", "gt(2)", "neq(1)", "without(2, 101)") + ")"
	case 3, 4:
		return "has(" + key.name + ", " + pick(g, key.values...) + ")"
	case 5, 6:
		return "has(" + pick(g, labels...) + ", " + key.name + ", " + g.predicate(key.typ) + ")"
	}
	return "has(" + key.name + ", " + g.predicate(key.typ) + ")"
}

func filterRules() []rule {
	return []rule{
		when(isElement, 14, func(g *generator, s *stream) string { return g.has(s.typ) }),
		when(isElement, 2, func(g *generator, s *stream) string { return "or(" + g.has(s.typ) + ", " + g.has(s.typ) + ")" }),
		when(func(s *stream) bool { return s.kind == number || s.kind == text || s.kind == anything && !s.open }, 10,
			func(g *generator, s *stream) string { return "is(" + g.predicate(s.typ) + ")" }),
		when((*stream).nests, 8, func(g *generator, s *stream) string {
			step, test := pick(g, "where", "filter", "not"), g.test(s)
			if strings.Contains(test, "as(") && step == "where" { // where() gives labels a meaning of its own
				step = "filter"
			}
			return step + "(" + test + ")"
		}),
		when((*stream).nests, 3, func(g *generator, s *stream) string {
			return pick(g, "and(", "or(") + g.test(s) + ", " + g.test(s) + ")"
		}),
		on(vertex, 3, func(g *generator, _ *stream) string {
			return pick(g, "where", "filter", "not") + "(__." + g.hop() + ".count().is(" + g.predicate(counts) + "))"
		}),
		on(list, 4, func(g *generator, s *stream) string {
			if s.item.open {
				return ""
			}
			return pick(g, "all(", "any(", "none(") + g.predicate(*s.item) + ")"
		}),
		{1, func(g *generator, _ *stream) string { return pick(g, "identity()", "coin(1.0d)", "timeLimit(600000)") }},
	}
}

func stateful(s *stream) bool { return !s.looping }

func isCollection(s *stream) bool { return s.kind == list || s.kind == path }

func valueRules() []rule {
	return []rule{
		{2, func(g *generator, s *stream) string {
			if g.oneIn(5) {
				s.become(typ{})
				s.history.open = true // the reference takes a null in a path to equal anything
				return "constant(null)"
			}
			key := pick(g, vertexKeys...)
			s.become(key.typ)
			return "constant(" + pick(g, key.values...) + ")"
		}},
		maps(text, texts, "toUpper()", "toLower()", "trim()", "reverse()", "concat('x')", "substring(1)", "substring(-2, 1)",
			"replace('a', 'bb')", "concat(identity(), constant('-'))", "format('<%{_}>')"),
		maps(text, ints, "length()"),
		maps(text, listOf(texts, false), "split(' ')", "split('')", "split(null)"),
		maps(number, floats, "math('_ * 2 - 1')", "math('abs(_) / 4')", "math('floor(_) % 2 + 3')", "asNumber(GType.DOUBLE)"),
		maps(number, counts, "asNumber(GType.LONG)"),
		maps(number, texts, "asString()", "asBool().asString()"),
		maps(vertex, texts, "asString()", "format('%{name}/%{n}')"),
		when(stateful, 8, func(_ *generator, s *stream) string {
			s.reduce(counts)
			return "count()"
		}),
		when(stateful, 7, func(_ *generator, s *stream) string {
			s.reduce(listOf(s.typ, !s.determined()))
			return "fold()"
		}),
		when(stateful, 12, func(g *generator, s *stream) string {
			step, t := g.arithmetic(s.typ)
			if step == "" {
				return ""
			}
			s.reduce(t)
			return step + "()"
		}),
		when(stateful, 10, func(g *generator, s *stream) string {
			step, t := g.grouping(s, "")
			s.reduce(t)
			return step
		}),
		when((*stream).nests, 5, func(g *generator, s *stream) string {
			a, first := g.by(s)
			b, second := g.by(s)
			t := mapOf(texts, first.or(second), "'a'", "'b'")
			t.ordered = true
			s.become(t)
			return "project('a', 'b').by(" + a + ").by(" + b + ")"
		}),
		on(list, 16, (*generator).onList),
		when(isCollection, 14, func(_ *generator, s *stream) string {
			sorted := s.determined() && s.ordered
			s.fan(*s.item)
			s.sorted = sorted
			return "unfold()"
		}),
		when(func(s *stream) bool { return isCollection(s) || s.kind == dictionary }, 5, func(_ *generator, s *stream) string {
			s.become(counts)
			return "count(local)"
		}),
		on(dictionary, 30, (*generator).onMap),
		on(entry, 30, func(g *generator, s *stream) string {
			if g.oneIn(2) {
				s.become(*s.key)
				return "select(keys)"
			}
			s.become(*s.item)
			return "select(values)"
		}),
	}
}

// arithmetic picks a reducer of values of type t. The stored fractions are sums
// of powers of two, so their total does not depend on the order.
func (g *generator) arithmetic(t typ) (string, typ) {
	switch {
	case t.kind == text:
		return pick(g, "min", "max"), t
	case t.kind != number || t.numbers == clashing:
		return "", t
	case t.numbers == stored: // the type of the result depends on which were met
		return "sum", typ{kind: number, numbers: clashing}
	case g.oneIn(4):
		return "mean", floats
	case g.oneIn(2):
		return "sum", typ{kind: number, numbers: clashing}
	}
	return pick(g, "min", "max"), t
}

// grouping returns a group() or a groupCount(), and the type of its map.
func (g *generator) grouping(s *stream, effect string) (string, typ) {
	by, key := g.by(s)
	if key.open || key.kind == property {
		return "", typ{}
	}
	if g.oneIn(2) {
		return "groupCount(" + effect + ").by(" + by + ")", mapOf(key, counts)
	}
	value, t := "", listOf(s.typ, true)
	switch choice := g.IntN(4); {
	case choice == 0 && s.element():
		k := g.key(s.typ)
		value, t = ".by("+k.name+")", listOf(k.typ, true)
	case choice < 3 && s.nests():
		members := s.global()
		members.single, members.sorted, members.looping = false, false, true
		steps := g.steps(&members, g.IntN(3))
		reducer, reduced := g.arithmetic(members.typ)
		switch {
		case reducer != "":
			steps, t = steps+"."+reducer+"()", reduced
		case members.sortable() && g.oneIn(2) && effect == "": // in a side effect, the reference repeats sorted members
			steps, t = steps+pick(g, "", ".dedup()")+".order().fold()", listOf(members.typ, false)
		case g.oneIn(2):
			steps, t = steps+".fold()", listOf(members.typ, true)
		default:
			steps, t = steps+".count()", counts
		}
		// The reference gives this child the passing traverser itself, and not a copy.
		if effect != "" && (strings.Contains(steps, "local(") || strings.Contains(steps, "as(") || strings.Contains(steps, "sack(")) {
			steps = ".map(identity())" + steps
		}
		value = ".by(" + anonymous(steps) + ")"
	}
	return "group(" + effect + ").by(" + by + ")" + value, mapOf(key, t)
}

func (g *generator) onList(s *stream) string {
	item := *s.item
	switch choice := g.IntN(6); {
	case item.open:
	case choice == 0 && item.scalar():
		s.become(listOf(item, false))
		return "order(local)" + pick(g, "", ".by(desc)")
	case choice == 1:
		s.become(listOf(item, true))
		return "dedup(local)"
	case choice == 2:
		step, t := g.arithmetic(item)
		if step != "" {
			s.become(t)
			return step + "(local)"
		}
	case choice == 3 && s.ordered:
		s.become(s.typ)
		return pick(g, "limit(local, 1)", "limit(local, 2)", "range(local, 1, 3)", "tail(local, 2)", "skip(local, 1)", "reverse()")
	case choice == 4:
		s.become(listOf(item.or(ints).or(texts), true))
		return pick(g, "combine", "merge", "intersect", "difference", "disjunct") + "([1, 'a', 2])"
	case s.ordered && (item.kind == text || item.kind == number):
		if g.oneIn(2) {
			s.become(texts)
			return "conjoin('+')"
		}
		s.become(typ{opaque: true})
		return pick(g, "index()", "product([1, 2])")
	}
	return ""
}

func (g *generator) onMap(s *stream) string {
	t := s.typ
	switch choice := g.IntN(6); {
	case choice < 2 && t.fields != nil:
		s.become(*t.item)
		return "select(" + pick(g, t.fields...) + ")"
	case choice == 2 && t.key.scalar():
		t.ordered = true
		s.become(t)
		if t.item.scalar() && g.oneIn(2) {
			return "order(local).by(values, desc).by(keys)"
		}
		return "order(local).by(keys" + pick(g, "", ", desc") + ")"
	case choice == 3 && t.ordered:
		s.become(t)
		return pick(g, "limit(local, 1)", "tail(local, 2)", "skip(local, 1)")
	case choice == 4 && g.oneIn(2):
		s.become(listOf(*t.key, true))
		return "select(keys)"
	case choice == 4:
		s.become(listOf(*t.item, !t.ordered))
		return "select(values)"
	}
	sorted := s.determined() && t.ordered
	t.kind = entry
	s.fan(t)
	s.sorted = sorted
	return "unfold()"
}

// sort returns an order() that leaves no two different values tied. s must be sortable.
func (g *generator) sort(s *stream) string {
	steps := "order()"
	if by, t := g.by(s); by != "" && t.sortable() {
		steps += ".by(" + by + pick(g, "", ", desc") + ")"
	}
	switch {
	case s.single:
	case !s.forgotten && !s.branched && s.history.sortable() && g.oneIn(3):
		steps += ".by(path())"
	default:
		steps += pick(g, ".by()", ".by()", ".by(desc)")
		s.forget()
	}
	s.sorted = true
	return steps
}

// inOrder makes a rule of steps that need a determined order.
func inOrder(weight int, apply func(g *generator, s *stream) string) rule {
	return when(stateful, weight, func(g *generator, s *stream) string {
		if s.determined() {
			return apply(g, s)
		}
		if !s.sortable() {
			return ""
		}
		return g.sort(s) + "." + apply(g, s)
	})
}

func (g *generator) cut(*stream) string {
	return pick(g, "limit(1)", "limit(2)", "limit(3)", "range(1, 3)", "range(2, -1)", "skip(1)", "tail()", "tail(2)", "limit(0)")
}

func orderRules() []rule {
	return []rule{
		when(func(s *stream) bool { return stateful(s) && s.sortable() }, 5, (*generator).sort),
		inOrder(10, (*generator).cut),
		inOrder(2, func(g *generator, s *stream) string {
			if by, t := g.by(s); !t.open {
				// The map() keeps the reference from moving the dedup() before the order().
				s.become(s.typ)
				return "map(identity()).dedup().by(" + by + ")"
			}
			return "identity()"
		}),
		when(func(s *stream) bool { return stateful(s) && !s.open }, 7, func(_ *generator, s *stream) string {
			if !s.determined() {
				s.forget()
			}
			return "dedup()"
		}),
		// Which traversers a cut keeps is open, but not how many.
		when(stateful, 3, func(g *generator, s *stream) string {
			step := pick(g, g.cut(s), g.cut(s), "sample(2)")
			s.reduce(counts)
			return step + ".count()"
		}),
		// Ties in a sort by one key do not show in that key, and this is the form that an index serves.
		when(func(s *stream) bool { return stateful(s) && s.element() }, 5, func(g *generator, s *stream) string {
			key := g.key(s.typ)
			s.forget()
			s.become(key.typ)
			s.sorted = true
			return "order().by(" + key.name + pick(g, "", ", desc") + ")." + g.cut(s) + ".values(" + key.name + ")"
		}),
		when(stateful, 1, func(g *generator, s *stream) string {
			s.sorted = false
			return pick(g, "barrier()", "barrier(2)", "order().by(shuffle)")
		}),
		when(func(s *stream) bool { return s.root }, 1, func(g *generator, s *stream) string {
			if len(g.effects) > 0 { // a cut could stop at the injected values, before any effect
				return ""
			}
			s.forget()
			s.fan(s.or(ints))
			return "inject(" + pick(g, "1", "1, 2") + ")"
		}),
	}
}

func labelNames(labels []label) []string {
	var names []string
	for _, l := range labels {
		names = append(names, "'"+l.name+"'")
	}
	return slices.Clip(names)
}
