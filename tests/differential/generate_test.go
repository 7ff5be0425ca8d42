package differential

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// query is a generated traversal, and how to read its results.
type query struct {
	text string
	// sorted: the results have a determined order. open: lists in them do not.
	sorted, open bool
	mutates      bool
	// slots identifies each step. Leaving one out gives a shorter query that is just as sound.
	slots []uint64
}

// generator makes one query. Each step draws from a seed of its own, so leaving
// one out changes the others as little as their types allow.
type generator struct {
	*rand.Rand
	omit  []uint64
	slots []uint64
	hops  int // left to spend; this bounds the number of results
	sack  bool
	// effects are the side effects so far, for cap().
	effects []label
	names   int
}

// A rule returns steps and applies them to s, or returns "" if it does not fit s.
type rule struct {
	weight int
	apply  func(g *generator, s *stream) string
}

func generate(seed uint64, omit []uint64) query {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), omit: omit, hops: 5}
	s := stream{root: true}
	text := "g" + g.slot(func() string { return g.source() })
	text += g.start(&s) + g.steps(&s, 1+g.IntN(6))
	var mutation string
	switch ending := g.IntN(20); {
	case ending < 2 && !strings.Contains(text, "withStrategies"):
		mutation = g.slot(func() string { return g.mutation(&s) })
	case ending == 2:
		text += g.slot(func() string { return g.misuse(&s) })
	case ending < 12 && len(g.effects) > 0:
		text += g.slot(func() string {
			effect := pick(g, g.effects...)
			s.reduce(effect.typ)
			return ".cap('" + effect.name + "')" + g.steps(&s, g.IntN(2))
		})
	}
	return query{text: text + mutation, sorted: s.sorted, open: s.open, mutates: mutation != "", slots: g.slots}
}

// slot runs a part of the generator that shrinking may leave out.
func (g *generator) slot(part func() string) string {
	seed, outer := g.Uint64(), g.Rand
	if slices.Contains(g.omit, seed) {
		return ""
	}
	g.Rand = rand.New(rand.NewPCG(seed, 0))
	defer func() { g.Rand = outer }()
	g.slots = append(g.slots, seed)
	return part()
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *generator) name(prefix string) string {
	g.names++
	return fmt.Sprint(prefix, g.names)
}

func (g *generator) source() string {
	switch g.IntN(16) {
	case 0, 1:
		g.sack = true
		return ".withSack(1)"
	case 2:
		return ".withStrategies(new SubgraphStrategy(" + pick(g,
			"vertices: "+g.has(vertices), "edges: "+g.has(edges), "vertexProperties: not(hasKey('tag').has('since', 1))",
			"vertices: "+g.has(vertices)+", edges: "+g.has(edges), "vertices: "+g.has(vertices)+", checkAdjacentVertices: false") + "))"
	case 4:
		return pick(g, ".withPath()", ".with('hgraph.cache', false)", ".withStrategies(new ConnectiveStrategy())", "")
	case 3:
		if g.oneIn(3) {
			return ".withStrategies(new PartitionStrategy(partitionKey: 'name', readPartitions: ['ab', 'b', 'c d']))"
		}
	}
	return ""
}

func (g *generator) start(s *stream) string {
	switch g.IntN(12) {
	case 0, 1:
		s.become(edges)
		return ".E()"
	case 2:
		s.become(vertices)
		s.single = true
		return fmt.Sprintf(".V(%d)", g.vertexID())
	case 3:
		s.become(vertices)
		return fmt.Sprintf(".V(%d, %d, %d)", g.vertexID(), g.vertexID(), g.vertexID())
	case 4:
		key := pick(g, vertexKeys...)
		s.become(key.typ)
		values := []string{pick(g, key.values...), pick(g, key.values...), pick(g, key.values...)}
		if g.oneIn(3) {
			values[1] = "null"
			s.kind, s.history.open = anything, true
		}
		s.sorted = values[0] != values[2] // or else the two may merge
		return ".inject(" + strings.Join(values, ", ") + ")"
	case 5, 6, 7:
		s.become(vertices)
		return ".V()" + g.slot(func() string { return ".hasLabel(" + pick(g, vertexLabels...) + ")" }) +
			g.slot(func() string { return "." + g.has(vertices) })
	}
	s.become(vertices)
	return ".V()"
}

func (g *generator) vertexID() int { return 1 + g.IntN(maxVertices) }

// steps returns up to n steps, each with its leading dot.
func (g *generator) steps(s *stream, n int) (text string) {
	rules := slices.Concat(graphRules(), filterRules(), valueRules(), orderRules(), branchRules(), historyRules(), idiomRules())
	total := 0
	for _, r := range rules {
		total += r.weight
	}
	for range n {
		text += g.slot(func() string {
			for {
				i, draw := 0, g.IntN(total)
				for ; draw >= rules[i].weight; i++ {
					draw -= rules[i].weight
				}
				trial, effects, slots, hops := *s, len(g.effects), len(g.slots), g.hops
				if steps := rules[i].apply(g, &trial); steps != "" {
					*s = trial
					return "." + steps
				}
				g.effects, g.slots, g.hops = g.effects[:effects], g.slots[:slots], hops
			}
		})
	}
	return text
}

// nests reports whether s may have children.
func (s *stream) nests() bool { return s.depth < 3 }

func anonymous(steps string) string {
	if steps == "" {
		return "identity()"
	}
	return "__" + steps
}

// child returns an anonymous traversal and applies it to s.
func (g *generator) child(s *stream) string { return anonymous(g.steps(s, 1+g.IntN(3-s.depth/2))) }

// test returns a child of which only "has it a result" is asked.
func (g *generator) test(s *stream) string {
	child := s.local()
	return g.child(&child)
}

// first returns a child whose first result is determined, and that result's type.
func (g *generator) first(s *stream) (string, typ) {
	child := s.local()
	steps := g.steps(&child, 1+g.IntN(2))
	switch {
	case child.determined():
	case child.sortable() && g.oneIn(2):
		steps += "." + g.sort(&child)
	case g.oneIn(2):
		steps += ".fold()"
		child.reduce(listOf(child.typ, true))
	default:
		steps += ".count()"
		child.reduce(counts)
	}
	return anonymous(steps), child.typ
}

// by returns the argument of a by(), and the type that it gives.
func (g *generator) by(s *stream) (string, typ) {
	switch choice := g.IntN(8); {
	case s.element() && choice < 4:
		key := g.key(s.typ)
		return key.name, key.typ
	case s.element() && choice == 4:
		return "label", texts
	case s.element() && choice == 5:
		return "id", ints
	case s.nests() && choice >= 5:
		return g.first(s)
	}
	return "", s.typ
}

// predicate compares with values that are often those of t, and sometimes of another type.
func (g *generator) predicate(t typ) string {
	value := func() string {
		switch {
		case g.oneIn(12):
			return pick(g, "null", "true", "'b'", "2", "NaN", "[1, 2]")
		case t.kind == text || t.kind != number && g.oneIn(2):
			return pick(g, "'a'", "'ab'", "'b'", "'c d'", "''", "'B'", "'p'")
		}
		return pick(g, "0", "1", "1", "2", "2", "3", "-1", "1L", "2L", "0.5d", "2.0d", "3.5f", "1.5", "4.5d")
	}
	switch g.IntN(14) {
	case 0:
		return pick(g, "between", "inside", "outside") + "(" + value() + ", " + value() + ")"
	case 1, 2:
		return pick(g, "within", "without") + "(" + value() + ", " + value() + ")"
	case 3:
		return g.predicate(t) + pick(g, ".and(", ".or(") + g.predicate(t) + ")"
	case 4:
		return "P.not(" + g.predicate(t) + ")"
	case 5, 6:
		if t.kind == text {
			return pick(g, "startingWith", "endingWith", "containing", "notStartingWith", "notContaining", "regex") +
				pick(g, "('a')", "('b')", "('')", "('c ')")
		}
		return "typeOf(GType." + pick(g, "INT", "NUMBER", "STRING", "DOUBLE", "LONG") + ")"
	}
	return pick(g, "eq", "eq", "neq", "lt", "lte", "gt", "gte") + "(" + value() + ")"
}

// misuse ends a traversal with a step that may not fit its input. Nothing after
// it cuts the stream short, and the map() keeps it from changing places with a
// filter, so whether it fails is determined.
func (g *generator) misuse(s *stream) string {
	if !s.sortable() {
		return ""
	}
	s.fan(typ{open: true})
	return ".map(identity())." + pick(g, "out()", "values('n')", "label()", "key()", "inV()", "toUpper()", "length()", "asNumber()",
		"asBool()", "math('_ + 1')", "unfold()", "count(local)", "has('n')", "hasLabel('a')", "combine([1])",
		"all(gt(0))", "select(keys)", "select('n')", "conjoin('-')", "valueMap()", "group().by('tag')")
}

// mutation reads all its input before it writes, and then writes only what does
// not depend on the order. Whatever it adds is labelled so that its id is ignored.
func (g *generator) mutation(s *stream) string {
	if !s.element() {
		return ""
	}
	key := g.key(s.typ)
	value := pick(g, key.values...)
	writes := []string{
		"drop()", "property(" + key.name + ", " + value + ")", "property(" + key.name + ", null)",
		"properties(" + key.name + ").drop()", "property('copy', coalesce(values(" + key.name + "), constant(0)))",
		"property([n: 3, w: 0.5d]).values('n')", "addV('made').property('name', 'new')",
		"mergeV([(label): 'made', name: 'b']).option(onMatch, [n: 1]).label()",
		"as('a').addV('made').property('n', select('a').id()).addE('made').to(V(1)).count()",
	}
	if s.kind == vertex {
		other := g.vertexID()
		writes = append(writes,
			"property("+pick(g, "list", "set", "single")+", 'tag', "+pick(g, tagValues...)+pick(g, "", ", 'since', 3")+")",
			"properties('tag').property('since', 7).value()", "properties('tag').properties().drop()",
			"bothE("+pick(g, edgeLabels...)+").dedup().fold().unfold().drop()",
			"addE('made')."+pick(g, "to", "from")+"(identity()).property('n', 1)",
			"as('a').V("+fmt.Sprint(other)+").addE('made').from('a')",
			"as('a').mergeE([(label): 'made', (from): outV, (to): inV]).option(outV, select('a')).option(inV, select('a'))",
			fmt.Sprintf("limit(1).mergeV([(id): %d]).option(onCreate, [(label): 'made']).option(onMatch, [%s: %s])", other, key.name, value),
			"sideEffect(property('n', 2)).has('n', 2).values('n')")
	}
	s.fan(typ{open: true})
	return ".dedup().fold().unfold()." + pick(g, writes...)
}
