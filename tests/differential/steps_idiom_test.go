package differential

import (
	"fmt"
	"strings"
)

// idiomRules are combinations that people write, and that single steps would
// seldom form by chance. Each keeps to itself the history that it reads.
func idiomRules() []rule {
	return []rule{
		on(vertex, 8, (*generator).walk),
		on(vertex, 8, (*generator).neighbours),
		when(isElement, 5, func(g *generator, s *stream) string {
			a, b := g.has(s.typ), g.has(s.typ)
			return pick(g,
				"where(__."+a+".or()."+b+")",
				"filter(__."+a+".and()."+b+".or().has('w'))",
				"not(or("+a+", not("+b+")))",
				"where(values('n').is("+g.predicate(ints)+"))",
				"has(label, "+pick(g, "'a'", "within('b', 'p')", "startingWith('q')")+")",
				"where(properties().count().is("+g.predicate(counts)+"))")
		}),
		when(isElement, 5, func(g *generator, s *stream) string {
			s.branched = true
			s.fan(typ{opaque: true})
			return pick(g,
				"coalesce(values('x'), constant('none'))",
				"choose(has('n'), values('n'), label())",
				"choose(label).option('a', values('w')).option('p', id())",
				"choose(values('n')).option(lt(1), constant('low')).option(unproductive, constant('unknown')).option(none, values('x'))",
				"valueMap().unfold()", "elementMap('n', 'w').unfold().select(keys)", "valueMap('n', 'w').select(values).unfold().unfold()",
				"elementMap('n', 'x').merge([n: 9])", "valueMap('n', 'tag').select('n')", "elementMap('n').select('n')",
				"values('n').choose(gt(1), constant('many'), constant('few'))",
				"values('n').asDate().dateAdd(DT.day, 2).dateDiff(datetime('1970-01-01T00:00:00Z'))",
				"has('n').has('w').project('n', 'w').by('n').by('w').math('n * w + 1')",
				"format('%{n}:%{_}').by(label)")
		}),
		on(number, 4, func(g *generator, s *stream) string {
			if s.looping || s.numbers == stored || s.numbers == clashing {
				return ""
			}
			s.reduce(typ{kind: number, numbers: clashing})
			return pick(g, "fold(0, sum)", "fold(1, max)", "fold().sum(local)", "groupCount().select(values).sum(local)")
		}),
	}
}

// walk is a loop whose paths or rounds are the result.
func (g *generator) walk(s *stream) string {
	if s.looping || s.forgotten || s.history.open || !g.spend(3) {
		return ""
	}
	l := "'" + g.name("w") + "'"
	direction, labels := g.direction()
	hop := "__." + direction + labels
	byEdge := "__." + direction + "E" + labels + "." + g.has(edges) + ".otherV()"
	target := g.has(vertices)
	steps := pick(g,
		"repeat("+hop+".simplePath()).until(or("+target+", loops().is(3))).path().from("+l+").by('n')",
		"repeat("+byEdge+").emit().times(2).path().from("+l+").by(label).by('n')",
		"repeat("+hop+".as("+l+")).times(2).select("+pick(g, "first", "last", "all", "mixed")+", "+l+")",
		"until(or("+target+", loops().is(2))).repeat("+hop+").emit(loops().is(1)).path().count(local)",
		"repeat(union("+hop+", "+byEdge+")).times(2).where(neq("+l+")).id()",
		"repeat(coalesce("+byEdge+", "+hop+")).emit("+target+").times(2).values('name')",
		"repeat(local("+hop+".order().limit(1))).emit().times(3).id()",
		"repeat(choose("+target+", "+hop+", "+byEdge+")).times(2).label()",
		"repeat(optional("+byEdge+")).times(2).cyclicPath().from("+l+").id()",
		"emit().repeat("+hop+").times(2).tree().by(label)",
		"local(repeat("+hop+").emit().times(2).dedup().count())",
		"map(repeat("+hop+".dedup()).emit().id().order().fold())",
		"where(repeat("+hop+").emit().times(3).where(eq("+l+"))).id()",
		"repeat("+hop+".simplePath()).emit().times(3).path().from("+l+").by(id).order().by(count(local)).by().limit(2)")
	s.forget()
	s.fan(typ{opaque: true})
	s.reduced = s.reduced || strings.Contains(steps, "tree()")
	return "as(" + l + ")." + strings.Replace(steps, "local(repeat", reducingLocal+"repeat", 1)
}

// neighbours compares a vertex with those around it.
func (g *generator) neighbours(s *stream) string {
	if !s.root || !g.spend(2) {
		return ""
	}
	a, b, seen := g.name("a"), g.name("b"), g.name("seen")
	key := g.key(edges).name
	steps := pick(g,
		"HOP.as('B').HOP.where(neq('A')).where(not(__.both().as('A'))).select('A', 'B').by(id)",
		"HOP.as('B').where('A', gt('B')).by(KEY).select('B', 'A').by(KEY).by(label)",
		"HOP.as('B').where('A', eq('B').or(lt('B'))).by('n').by('w').id()",
		"HOP.as('B').where(__.as('B').HOP.as('A')).select('A').id()",
		"HOP.as('B').where(or(__.as('A').has('x'), __.as('B').HOP.hasLabel('b'))).id()",
		"has('n').HOP.has('n').as('B').math('A - B * _').by('n')",
		"HOP.as('B').dedup('A', 'B').by(label).count()",
		"bothE().as('B').otherV().select('A', 'B').by('name').by(KEY)",
		"HOP.group().by(select('A').id()).by(values('n').sum())",
		"HOP.groupCount().by(KEY).unfold().where(select(values).is(gt(1))).select(keys)",
		"project('v', 'top').by(id).by(bothE().order().by('n', desc).by(id).limit(2).otherV().id().fold())",
		"local(outE('p').order().by('n'"+pick(g, "", ", desc")+").limit(1).values('n'))",
		"outE('p').has('n', "+g.predicate(ints)+").where(inV()."+g.has(vertices)+").count()",
		"bothE().where(otherV().hasId("+fmt.Sprint(g.vertexID())+")).id()",
		"order().by(__.HOP.count(), desc).by(id).limit(3).id().fold()",
		"aggregate('SEEN').repeat(__.HOP.where(without('SEEN')).aggregate('SEEN')).times(2).cap('SEEN').unfold().dedup().id()",
		"repeat(__.HOP.groupCount('SEEN').by(label)).times(2).cap('SEEN')",
		"HOP.tree('SEEN').by(constant(1)).cap('SEEN').count(local)",
		"bothE().subgraph('SEEN').otherV().count()",
		"union(__.HOP.count(), values('n').max(), label().dedup())")
	for strings.Contains(steps, "HOP") {
		steps = strings.Replace(steps, "HOP", g.hop(), 1)
	}
	steps = strings.NewReplacer("'A'", "'"+a+"'", "'B'", "'"+b+"'", "A - B", a+" - "+b, "SEEN", seen, "KEY", key).Replace(steps)
	s.forget()
	s.fan(typ{opaque: true, numbers: clashing})
	return "as('" + a + "')." + steps
}
