package plan_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/plan"
	"github.com/hgraphd/hgraphd/traversal/script"
)

func mustBuild(t *testing.T, query string, options plan.Options) *plan.Plan {
	t.Helper()
	code, err := script.Parse(query)
	if err != nil {
		t.Fatal(err)
	}
	p, err := plan.Build(code, options)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return p
}

func TestRules(t *testing.T) {
	for _, c := range []struct{ rule, query, before, after string }{
		{"filter edges in the hop", "g.V(1).outE().has('w',gt(1))",
			"V(1 ids).outE().has(w gt(?))", "V(1 ids).outE(w gt(?))"},
		{"walk depth first", "g.V(1).repeat(out().simplePath()).times(2)",
			"V(1 ids).repeat(out().simplePath()).times(2)", "V(1 ids).out().simplePath().out().simplePath()"},
		{"skip what nothing matches", "g.V().has('n',within([]))",
			"V(n within(?))", "V(0 ids, n within(?))"},
		{"push labels down", "g.V().hasLabel('a','b').out()",
			"V(T.label within(?)).out()", "V(a, b).out()"},
		{"seek known neighbours", "g.V(1).outE('e').where(inV().hasId(2,3))",
			"V(1 ids).outE(e).where(inV().has(T.id within(?)))", "V(1 ids).outE(e, to 2 ids).where(inV().has(T.id within(?)))"},
		{"count without reading", "g.E().hasLabel('e').count()",
			"E(T.label eq(?)).count()", "count(all edges, e)"},
		{"drop without reading", "g.V().drop()",
			"V().drop()", "drop(all vertices)"},
		{"stop counting early", "g.V(1).where(values('n').count().is(gt(5)))",
			"V(1 ids).where(values(n).count().is(gt(?)))", "V(1 ids).where(values(n).range(0, 6).count().is(gt(?)))"},
		{"keep only the top", "g.inject(1).order().valueMap().skip(2).limit(3)",
			"inject().order().range(2, 5).valueMap()", "inject().order(top 5).range(2, 5).valueMap()"},
		{"push order down", "g.V(1).outE().order().by('w',desc).limit(3)",
			"V(1 ids).outE().order().by(value(w), desc).range(0, 3)", "V(1 ids).outE(ordered, first 3, has w).order(top 3).by(value(w), desc).range(0, 3)"},
		{"push limits down", "g.V(1).outE().limit(10)",
			"V(1 ids).outE().range(0, 10)", "V(1 ids).outE(first 10).range(0, 10)"},
		{"count edges in place", "g.V(1).out().count()",
			"V(1 ids).out().count()", "V(1 ids).out(tally).count()"},
		{"stop at the first match", "g.V(1).not(out().has('n'))",
			"V(1 ids).not(out().has(has n))", "V(1 ids).not(out(probe).has(has n))"},
		{"search start by start", "g.V(1).not(repeat(out()).emit().has('n'))",
			"V(1 ids).not(repeat(out()).emit(identity()).has(has n))", "V(1 ids).not(repeat(out(), probe).emit(identity()).has(has n))"},
		{"merge before grouping", "g.V(1).out().out().groupCount().by('n')",
			"V(1 ids).out().out().groupCount().by(value(n))", "V(1 ids).out().out().barrier(2500).groupCount().by(value(n))"},
		{"drop idle barriers", "g.V().values('n').is(1)",
			"V().values(n).barrier(2500).is(eq(?))", "V().values(n).is(eq(?))"},
		{"size barriers", "g.V().out().has('n').limit(1)",
			"V().out().barrier(2500).has(has n).range(0, 1)", "V().out().barrier(16).has(has n).range(0, 1)"},
	} {
		t.Run(c.rule, func(t *testing.T) {
			if got := mustBuild(t, c.query, plan.Options{NoRules: true}).String(); got != c.before {
				t.Errorf("without rules:\n got %s\nwant %s", got, c.before)
			}
			p := mustBuild(t, c.query, plan.Options{})
			if got := p.String(); got != c.after || !slices.Contains(p.Applied, c.rule) {
				t.Errorf("with the rules %q:\n got %s\nwant %s", p.Applied, got, c.after)
			}
		})
	}
}

func TestConstraintsArePushedDown(t *testing.T) {
	point := func(v any) graph.Interval { return graph.Interval{Kind: graph.Point, Low: v} }
	on := func(key string, intervals ...graph.Interval) graph.Constraint {
		return graph.Constraint{Key: key, AnyOf: intervals}
	}
	for query, want := range map[string][][]graph.Constraint{
		"g.V().has('a',within('x','y')).has('b')": {{on("a", point("x"), point("y")), on("b")}},
		"g.E().has('a',gte('c').and(lt('f')))":    {{on("a", graph.Interval{Kind: graph.Between, Low: "c", High: "f", HighOpen: true})}},
		"g.V().has('a',between('c','f'))": {{
			on("a", graph.Interval{Kind: graph.Between, Low: "c"}), on("a", graph.Interval{Kind: graph.Between, High: "f", HighOpen: true}),
		}},
		"g.V().has('a',startingWith('x').or(eq('y')))": {{
			on("a", graph.Interval{Kind: graph.StartsWith, Low: "x"}, point("y")),
		}},
		"g.V().has('a',eq('x').or(neq('y')))":                 {{on("a")}},
		"g.V().has('c','z').or(has('a','x'),has('b','y'))":    {{on("c", point("z")), on("a", point("x"))}, {on("c", point("z")), on("b", point("y"))}},
		"g.V().as('v').order().by('b').has('a','x')":          {{on("a", point("x"))}},
		"g.V().or(has('a','x'),out())":                        nil,
		"g.V().hasNot('a')":                                   nil,
		"g.V().limit(1).has('a','x')":                         nil,
		"g.V().where(values('a').is('x')).not(has('b', 'y'))": {{on("a", point("x"))}},
	} {
		got := mustBuild(t, query, plan.Options{}).Root.Steps[0].Read.Hop.AnyOf
		same := slices.EqualFunc(got, want, func(a, b []graph.Constraint) bool {
			return slices.EqualFunc(a, b, func(a, b graph.Constraint) bool { return a.Key == b.Key && slices.Equal(a.AnyOf, b.AnyOf) })
		})
		if !same {
			t.Errorf("%s:\n got %v\nwant %v", query, got, want)
		}
	}
}

func TestPathsAreCarriedOnlyWhenRead(t *testing.T) {
	for query, want := range map[string]plan.PathMode{
		"g.V().as('a').out()":                             plan.NoPaths,
		"g.V().bothE().has('w').limit(3).otherV()":        plan.NoPaths,
		"g.V().bothE().where(otherV().has('n'))":          plan.NoPaths,
		"g.V().as('a').out().where(out().where(eq('a')))": plan.LabeledPaths,
		"g.V().local(bothE()).otherV()":                   plan.FullPaths,
		"g.V().out().map(path())":                         plan.FullPaths,
	} {
		if got := mustBuild(t, query, plan.Options{}).Paths; got != want {
			t.Errorf("%s carries paths in mode %d, want %d", query, got, want)
		}
	}
}

func TestWritesAndCallsAreFoundAtAnyDepth(t *testing.T) {
	for _, query := range []string{
		"g.V().order().by(coalesce(id(), addV()))",
		"g.V().repeat(out()).until(sideEffect(drop()))",
		"g.inject('a').concat(mergeV([:]).label())",
		"g.V().choose(label()).option(none, property('a', 1))",
		"g.withStrategies(new SubgraphStrategy(vertices: addE('e'))).V()",
		"g.call('x').with('p', addV())",
		"g.io('f.xml').read()",
	} {
		if !mustBuild(t, query, plan.Options{}).Mutates {
			t.Errorf("%s is not seen to write", query)
		}
	}
	p := mustBuild(t, "g.V().where(call('a')).project('x').by(call('b'))", plan.Options{})
	if p.Mutates || !slices.Equal(p.Calls, []string{"a", "b"}) {
		t.Errorf("Mutates = %v, Calls = %v", p.Mutates, p.Calls)
	}
}

func TestPlanTextHasNoValues(t *testing.T) {
	query := "g.V('secret').has('k','secret').property('k','secret').constant('secret').is(within('secret')).concat('secret').mergeV([k:'secret'])"
	if text := mustBuild(t, query, plan.Options{}).String(); strings.Contains(text, "secret") {
		t.Error(text)
	}
}

func TestBadBytecodeIsRefusedByName(t *testing.T) {
	start := func() *bytecode.Bytecode { return new(bytecode.Bytecode).Add("V") }
	deep := start()
	for range 2000 {
		deep = new(bytecode.Bytecode).Add("map", deep)
	}
	for _, c := range []struct {
		code      *bytecode.Bytecode
		message   string
		malformed bool
	}{
		{start().Add("valueMpa"), "unknown step valueMpa(): did you mean valueMap()?", true},
		{start().Add("limit", "ten"), "limit() takes a whole number as argument 1, but got the String ten", true},
		{start().Add("limit"), "limit() takes a whole number as argument 1, but got nothing", true},
		{start().Add("id", int32(1)), "id() takes no further argument", true},
		{start().Add("has", "a", "b", "c", "d"), "has() takes no further argument", true},
		{new(bytecode.Bytecode).Add("out"), "cannot start with out()", true},
		{start().Add("by", "name"), "by() modulator cannot follow V()", true},
		{start().Add("map", &bytecode.Lambda{Script: "it.get()"}), "needs a JVM", true},
		{start().Add("map", deep), "nested more than", true},
		{start().Add("times", int32(2)), "repeat()-traversal was not defined", false},
	} {
		_, err := plan.Build(c.code, plan.Options{})
		var refused *plan.Error
		if !errors.As(err, &refused) || !strings.Contains(refused.Message, c.message) || refused.Malformed != c.malformed {
			t.Errorf("got %#v, want %q with Malformed = %v", err, c.message, c.malformed)
		}
	}
}

func TestStepsOfOlderDrivers(t *testing.T) {
	anonymous := new(bytecode.Bytecode).Add("is", int32(1))
	code := new(bytecode.Bytecode).Add("V").Add("store", "x").Add("by", "name").Add("has", "age", anonymous).Add("none")
	p, err := plan.Build(code, plan.Options{NoRules: true})
	if want := "V().store(aggregate(x).by(value(name))).has(values(age).is(eq(?))).none()"; err != nil || p.String() != want {
		t.Errorf("got %v, %v\nwant %s", p, err, want)
	}
}
