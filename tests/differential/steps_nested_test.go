package differential

import (
	"fmt"
	"slices"
)

// The reference runs the child of optional() once with no input, so a child that
// reduces adds a result of its own, such as a count of 0. hgraphd does not, and
// no such optional() is generated. The reference does the same in a local() that
// has no input at all. reducingLocal marks those, so that it can be asked again
// with flatMap(), which there means the same.
const reducingLocal = "local( "

func branchRules() []rule {
	return []rule{
		when((*stream).nests, 5, func(g *generator, s *stream) string {
			a, b := s.global(), s.global()
			steps := "union(" + g.child(&a) + ", " + g.child(&b) + ")"
			s.gather(a, b)
			return steps
		}),
		when((*stream).nests, 3, func(g *generator, s *stream) string {
			a, b := s.local(), s.local()
			steps := "coalesce(" + g.child(&a) + ", " + g.child(&b) + ")"
			s.gather(a, b)
			return steps
		}),
		when((*stream).nests, 7, func(g *generator, s *stream) string {
			child := s.local()
			step, steps := pick(g, "local", "local", "flatMap", "optional"), g.child(&child)
			if child.reduced && step != "flatMap" {
				s.gather(child)
				return reducingLocal + steps + ")"
			}
			if step == "optional" {
				s.gather(child, *s)
			} else {
				s.gather(child)
			}
			return step + "(" + steps + ")"
		}),
		when((*stream).nests, 3, func(g *generator, s *stream) string {
			child, t := g.first(s)
			s.become(t)
			return "map(" + child + ")"
		}),
		when((*stream).nests, 3, func(g *generator, s *stream) string {
			yes, no := s.global(), s.global()
			steps := "choose(" + g.test(s) + ", " + g.child(&yes)
			if g.oneIn(2) {
				steps += ", " + g.child(&no)
			}
			s.gather(yes, no)
			return steps + ")"
		}),
		when(func(s *stream) bool { return s.nests() && s.element() }, 2, func(g *generator, s *stream) string {
			a, b, c := s.global(), s.global(), s.global()
			steps := pick(g, "choose", "branch") + "(values('n')).option(1, " + g.child(&a) + ").option(" + pick(g, "2", "gte(1)", "2L") + ", " + g.child(&b) + ")"
			steps += g.slot(func() string { return ".option(none, " + g.child(&c) + ")" })
			s.gather(a, b, c, *s)
			return steps
		}),
		on(vertex, 9, (*generator).repeat),
		on(vertex, 2, (*generator).match),
	}
}

func (g *generator) repeat(s *stream) string {
	rounds := 1 + g.IntN(3)
	if !s.nests() || !g.spend(rounds) {
		return ""
	}
	spare := g.hops
	g.hops = 0
	defer func() { g.hops = spare }()
	// The body's input may also be its own output, of which nothing is known yet.
	body := s.global()
	body.fan(vertices)
	body.looping, body.branched = true, true
	steps := "." + g.hop()
	if g.oneIn(2) {
		more := body
		more.forget()
		if extra := g.steps(&more, 1); more.kind == vertex {
			steps += extra
			if extra != "" && extra[1] != 'h' { // anything but a has() may have dropped history
				body.forget()
			}
		}
	}
	emit := g.slot(func() string { return pick(g, "", "emit()", "emit("+g.has(vertices)+")") })
	stop := fmt.Sprintf("times(%d)", rounds)
	switch choice := g.IntN(8); {
	case choice < 2:
		stop = fmt.Sprintf("until(or(%s, loops().is(gte(%d))))", g.has(vertices), rounds)
	case choice == 2 && !body.forgotten && !body.history.open:
		steps += ".simplePath()"
	case choice == 3 && !s.looping: // all that can be reached, once each
		body.forget()
		s.gather(body)
		return "repeat(__." + g.hop() + ".dedup()).emit()"
	case choice == 4 && g.sack:
		steps += ".sack(sum).by(constant(2))"
	case choice == 5 && g.oneIn(2):
		name := g.name("loop")
		s.gather(body)
		return fmt.Sprintf("repeat('%s', repeat(__%s).until(loops().is(1))).until(loops('%[1]s').is(%[3]d))", name, steps, rounds)
	case choice == 6 && !s.looping: // each round is sorted and cut as a whole
		body.forget()
		s.gather(body)
		return "repeat(__" + steps + ".order().limit(2))." + stop
	}
	s.gather(body)
	loop := "repeat(__" + steps + ")"
	for _, modulator := range []string{stop, emit} {
		switch before := g.oneIn(3); {
		case modulator == "":
		case before:
			loop = modulator + "." + loop
		default:
			loop += "." + modulator
		}
	}
	// identity() keeps a leading modulator from joining a repeat() before it.
	return "identity()." + loop
}

func (g *generator) match(s *stream) string {
	if s.looping || !g.spend(2) {
		return ""
	}
	a, b, c := "'"+g.name("m")+"'", "'"+g.name("m")+"'", "'"+g.name("m")+"'"
	patterns := "__.as(" + a + ")." + g.hop() + ".as(" + b + "), __.as(" + pick(g, a, b) + ")." + g.hop() + ".as(" + c + ")"
	patterns += g.slot(func() string {
		pattern := pick(g, "__.as("+b+")."+g.has(vertices), "where("+a+", neq("+c+"))", "not(__.as("+c+").out().as("+a+"))",
			"where(__.as("+b+").both().as("+c+"))", "or(__.as("+a+").has('n'), __.as("+c+").hasLabel('a'))")
		if pattern[0] == 'o' && !s.root { // the reference's or() keeps matches from one run of a child to the next
			return ""
		}
		return ", " + pattern
	})
	s.forget()
	s.fan(mapOf(texts, vertices, a, c))
	return "match(" + patterns + ").select(" + a + ", " + c + ")"
}

func hasLabels(s *stream) bool { return len(s.labels) > 0 }

func hasPath(s *stream) bool { return !s.forgotten }

func historyRules() []rule {
	return []rule{
		{12, func(g *generator, s *stream) string {
			l := label{name: g.name("l"), typ: s.typ}
			// A name is used again only for elements, so that it keeps one type.
			if i := slices.IndexFunc(s.labels, func(l label) bool { return l.typ.kind == s.kind }); i >= 0 && s.element() && g.oneIn(3) {
				l = s.labels[i]
			} else {
				s.labels = append(slices.Clip(s.labels), l)
			}
			return "as('" + l.name + "')"
		}},
		when(hasLabels, 24, func(g *generator, s *stream) string {
			l := pick(g, s.labels...)
			if !s.history.open && g.oneIn(6) {
				s.become(typ{open: l.typ.open, opaque: true})
				return "select(" + pick(g, "all", "mixed") + ", '" + l.name + "')"
			}
			selected := *s
			selected.become(l.typ)
			selected.forget() // a by() is given the value alone
			by, t := g.by(&selected)
			s.become(t)
			steps := "select(" + pick(g, "", "", "first, ", "last, ") + "'" + l.name + "')"
			if by != "" {
				steps += ".by(" + by + ")"
			}
			return steps
		}),
		when(func(s *stream) bool { return len(s.labels) > 1 }, 20, func(g *generator, s *stream) string {
			two := s.labels[len(s.labels)-2:]
			names := labelNames(two)
			t := two[0].typ.or(two[1].typ)
			s.become(mapOf(texts, t, names...))
			steps := "select(" + names[0] + ", " + names[1] + ")"
			if !t.open && !s.looping && !s.branched && g.oneIn(3) {
				s.forget()
				s.sorted = false
				return "dedup(" + names[0] + ", " + names[1] + ")." + steps
			}
			return steps
		}),
		when(hasLabels, 14, func(g *generator, s *stream) string {
			l := pick(g, s.labels...)
			if l.typ.open || s.open || l.partial { // where() fails on a missing label, but only if it is reached
				return ""
			}
			steps := "where(" + pick(g, "eq", "neq", "neq", "gt", "lte") + "('" + l.name + "'))"
			switch {
			case s.kind == vertex && l.typ.kind == vertex && g.oneIn(3):
				return "where(__." + g.hop() + ".as('" + l.name + "'))"
			case s.element() && l.typ.element() && g.oneIn(2):
				return steps + ".by(" + pick(g, "'n'", "'w'", "label") + ")"
			}
			return steps
		}),
		when(hasPath, 7, func(g *generator, s *stream) string {
			item, by := s.history, ""
			item.kind = anything
			if g.oneIn(3) {
				item, by = texts, ".by(constant('o'))"
			}
			if len(s.labels) > 0 && g.oneIn(4) && !s.branched {
				by += "." + pick(g, "from", "to") + "(" + pick(g, labelNames(s.labels)...) + ")"
			}
			t := listOf(item, false)
			t.kind, t.opaque = path, true
			s.become(t)
			return "path()" + by
		}),
		when(func(s *stream) bool { return hasPath(s) && !s.history.open }, 3, func(g *generator, _ *stream) string {
			return pick(g, "simplePath()", "simplePath()", "cyclicPath()")
		}),
		when(func(s *stream) bool { return hasPath(s) && !s.history.open && stateful(s) }, 1, func(_ *generator, s *stream) string {
			s.reduce(typ{opaque: true})
			return "tree()"
		}),
		{20, func(g *generator, s *stream) string {
			switch {
			case !g.sack || s.forgotten:
				return ""
			case s.element() && !g.oneIn(3):
				s.branched = true
				return "sack(" + pick(g, "sum", "mult", "max", "minus", "assign") + ").by('n')"
			}
			s.become(typ{kind: number, numbers: clashing})
			return "sack()"
		}},
		when(func(s *stream) bool { return s.root }, 7, (*generator).sideEffect),
	}
}

func (g *generator) sideEffect(s *stream) string {
	effect := label{name: g.name("s")}
	quoted := "'" + effect.name + "'"
	var steps string
	switch choice := g.IntN(5); {
	case s.open:
		return ""
	case choice == 0:
		steps, effect.typ = g.grouping(s, quoted)
	case choice == 1 && s.kind == vertex && g.spend(1):
		steps, effect.typ = "aggregate("+quoted+")."+g.hop()+".where("+pick(g, "within", "without")+"("+quoted+"))", listOf(vertices, true)
		s.fan(vertices)
	case choice == 2:
		child := s.local()
		steps = "sideEffect(" + g.child(&child) + ".aggregate(" + quoted + "))"
		effect.typ = listOf(child.typ, true)
	default:
		by, t := g.by(s)
		steps, effect.typ = "aggregate("+quoted+").by("+by+")", listOf(t, true)
		if g.oneIn(2) {
			steps = "local(" + steps + ")"
		}
	}
	// The barrier keeps a later cut from deciding how much of the stream is seen here.
	if steps != "" {
		steps += ".barrier()"
		s.sorted = false
		g.effects = append(g.effects, effect)
	}
	return steps
}
