package indices

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// generator writes random Gremlin over vertices and edges with the labels p, q
// and r. The keys a, b and c have single values of any type, s has a string,
// and m may have several values.
type generator struct {
	*rand.Rand
	lastID int
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) value() string {
	return g.pick("1", "1L", "1.0d", "2", "2.5f", "2.5", "0.1", "0.1d", "3b", "-4", "0", "-0.0d", "NaN", "''", "'a'", "'ab'", "'b'", "true")
}

func (g *generator) text() string { return g.pick("''", "'a'", "'ab'", "'b'", "'é'", "'é😀'") }

func (g *generator) predicate() string {
	switch g.IntN(10) {
	case 0:
		return fmt.Sprintf("%s(%s, %s)", g.pick("within", "between", "inside", "outside", "without"), g.value(), g.value())
	case 1:
		return fmt.Sprintf("%s.%s(%s)", g.predicate(), g.pick("and", "or"), g.predicate())
	case 2:
		return g.pick("within([])", "eq(null)", "not(gt(1))")
	}
	return fmt.Sprintf("%s(%s)", g.pick("eq", "eq", "eq", "gt", "gte", "lt", "lte", "neq"), g.value())
}

func (g *generator) filters() (steps string) {
	has := func() string { return fmt.Sprintf("has('%s', %s)", g.pick("a", "a", "b", "c", "m"), g.predicate()) }
	for range g.IntN(3) {
		steps += "." + g.pick(has(), has(), has(), has(), "has('b')", "hasNot('c')", "has('s', startingWith("+g.text()+"))",
			"or("+has()+", "+has()+")", "not("+has()+")")
	}
	return steps
}

// read returns a traversal, and whether Gremlin fixes the order of its results.
func (g *generator) read() (traversal string, ordered bool) {
	labels := g.pick("", "'p'", "'p'", "'p'", "'p','q'", "'r','p'")
	source := "V()"
	if labels != "" {
		source += ".hasLabel(" + labels + ")"
	}
	start := ""
	if g.IntN(2) == 0 {
		start, source = g.pick("V(1).", "V(2).", "V(1,2,3,1)."), g.pick("outE", "inE", "bothE")+"("+labels+")"
	} else if g.IntN(4) == 0 {
		start = "V(1,2)."
	}
	source += g.filters()
	key, direction, limit := g.pick("a", "a", "b"), g.pick("asc", "desc"), g.pick(".limit(1)", ".limit(5)", ".range(2,9)", "")
	switch g.IntN(5) {
	case 0:
		// Equal values may come in any order, so only the values are compared.
		sorted := fmt.Sprintf("%s.order().by('%s',%s)%s", source, key, direction, limit)
		if start != "" && g.IntN(2) == 0 {
			sorted = "local(__." + sorted + ")"
		}
		return fmt.Sprintf("%s%s.values('%s').choose(is(typeOf(GType.NUMBER)), math('_ + 0'), identity())", start, sorted, key), true
	case 1:
		return fmt.Sprintf("%s%s.order().by('%s',%s).by(id)%s.id()", start, source, key, direction, limit), true
	case 2:
		return start + source + limit + ".count()", true
	}
	return start + source + ".id()", false
}

func (g *generator) properties() (steps string) {
	steps = ".property('s', " + g.text() + ")"
	for _, key := range []string{"a", "b", "c"} {
		if g.IntN(5) > 0 {
			steps += fmt.Sprintf(".property('%s', %s)", key, g.value())
		}
	}
	return steps
}

func (g *generator) write() string {
	g.lastID++
	some, hub, label := 1+g.IntN(g.lastID), 1+g.IntN(3), g.pick("p", "p", "p", "q", "r")
	addVertex := fmt.Sprintf("addV('%s').property(id, %d)%s", label, g.lastID, g.properties())
	if g.lastID <= 3 {
		return addVertex
	}
	return g.pick(addVertex, addVertex,
		fmt.Sprintf("%s.addE('%s').%s(__.V(%d)).property(id, %d)%s", addVertex, g.pick("p", "p", "q", "r"), g.pick("from", "to"), hub, g.lastID, g.properties()),
		fmt.Sprintf("V(%d).addE('%s').%s(__.V(%d)).property(id, %d)%s", some, label, g.pick("from", "to"), hub, g.lastID, g.properties()),
		fmt.Sprintf("V(%d).property(list, 'm', %s).property(list, 'm', %s)", some, g.value(), g.value()),
		fmt.Sprintf("%s(%d)%s", g.pick("V", "E"), some, g.properties()),
		fmt.Sprintf("V().has('p', 'a', %s).has('b', %s).property('%s', %s)", g.predicate(), g.value(), g.pick("a", "b"), g.value()),
		fmt.Sprintf("V(%d).outE('p').has('a', %s).has('b', %s).property('a', %s)", hub, g.predicate(), g.value(), g.value()),
		fmt.Sprintf("%s(%d)%s.drop()", g.pick("V", "E"), some+3, g.pick("", ".properties('a')")),
	)
}

func formatted(values []any, ordered bool) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = structure.Format(v)
	}
	if !ordered {
		slices.Sort(texts)
	}
	return strings.Join(texts, " ")
}

// The graphs g and plain get the same writes, but only g has indices.
func TestRandomTraversalsAnswerTheSameWithIndices(t *testing.T) {
	harness.Backends(t, func(t *testing.T, storage string) {
		rounds := 20
		if n, err := strconv.Atoi(os.Getenv("TEST_INDEX_ROUNDS")); err == nil {
			rounds = n
		}
		server, c := serveEmpty(t, storage)
		create(t, c, "label:'p', keys:['a'], shards:3", "label:'p', keys:['b','c']", "label:'p', keys:['m']", "label:'q', keys:['a']", "label:'p', keys:['s']",
			"element:'edge', label:'p', keys:['a']", "element:'edge', label:'p', keys:['b','c']", "element:'edge', label:'q', keys:['a']")
		session := server.Dial(t, client.Options{Session: "random"})
		random, answered := &generator{Rand: rand.New(rand.NewPCG(8, 0))}, 0
		ask := func() {
			for range 25 {
				traversal, ordered := random.read()
				got, want := formatted(harness.Eval(t, session, "g."+traversal), ordered), formatted(harness.Eval(t, session, "plain."+traversal), ordered)
				if got != want {
					t.Fatalf("%s\nwith indices: %s\nwithout:      %s", traversal, got, want)
				}
				if got != "" && got != "0" {
					answered++
				}
			}
		}
		for range rounds {
			for range 20 {
				harness.Eval(t, session, fmt.Sprintf("g.%s.iterate(); plain.%[1]s.iterate()", random.write()))
			}
			ask()
			harness.Eval(t, session, "g.tx().commit(); plain.tx().commit()")
			ask()
		}
		if answered < 15*rounds {
			t.Errorf("only %d traversals found anything", answered)
		}
	})
}
