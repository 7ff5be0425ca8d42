package indices

import (
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// rowsRead returns the rows that a traversal reads when it may use no cache.
func rowsRead(t *testing.T, c *client.Client, traversal string) (rows int64) {
	t.Helper()
	profile := harness.Eval(t, c, "g.with('hgraph.cache', false)."+traversal+".profile()")
	for _, step := range profile[0].(*structure.TraversalMetrics).Metrics {
		n, _ := step.Annotations.Get("rowsRead")
		rows += n.(int64)
	}
	return rows
}

// Among a thousand vertices and a hub's thousand edges, each form reads few rows.
func TestPlainGremlinUsesIndices(t *testing.T) {
	harness.Backends(t, func(t *testing.T, storage string) {
		server, c := serveEmpty(t, storage)
		addNumbered(t, server, 1000)
		harness.Eval(t, c, `g.V().as('v').property('s', values('n').asString()).property('odd', math('_ % 2').by('n')).
			property('m', values('n')).addE('back').to(__.V(0)).property('n', select('v').values('n')).iterate()`)
		harness.Eval(t, c, "g.addV('other').property(id, 5000).property('n', 7)")
		create(t, c, "label:'p', keys:['n'], unique:true", "label:'p', keys:['s'], shards:2", "label:'p', keys:['odd','m']",
			"element:'edge', label:'e', keys:['n']", "element:'edge', label:'back', keys:['n']")

		for _, form := range []struct {
			traversal, want string
			mostRows        int64
		}{
			{"V().has('p','n',7).id()", "[7]", 2},
			{"V().hasLabel('p').has('n',7.0).id()", "[7]", 2},
			{"V().has('n',7.0f).hasLabel('p').id()", "[7]", 2},
			{"V().has('n',7).id()", "[7, 5000]", 5},
			{"V().has('p','n',within(7,9)).id()", "[7, 9]", 4},
			{"V().has('p','n',eq(7).or(gt(998))).id()", "[7, 999]", 4},
			{"V().hasLabel('p').or(has('n',7), has('s','9')).id()", "[7, 9]", 4},
			{"V().has('p','n',between(7,9)).id()", "[7, 8]", 4},
			{"V().has('p','n',inside(7,9)).id()", "[8]", 2},
			{"V().has('p','n',outside(1,998)).id()", "[0, 999]", 4},
			{"V().has('p','n',gt(7)).has('n',lte(9)).id()", "[8, 9]", 4},
			{"V().hasLabel('p').where(values('n').is(7)).id()", "[7]", 2},
			{"V().hasLabel('p').and(has('n',7), has('odd',1)).id()", "[7]", 2},
			{"V().has('p','s',startingWith('999')).id()", "[999]", 2},
			{"V().has('p','odd',1).has('m',lt(4)).id()", "[1, 3]", 4},
			{"V().has('p','m',700).id()", "[700]", 100},
			{"V().has('p','n',gt(5)).limit(2).id()", "[6, 7]", 10},
			{"V().hasLabel('p').order().by('n').limit(2).id()", "[0, 1]", 10},
			{"V().hasLabel('p').order().by('n',desc).range(2,4).id()", "[997, 996]", 14},
			{"V().hasLabel('p').order().by(values('n'),desc).limit(2).id()", "[999, 998]", 10},
			{"V().has('p','s',gt('98')).order().by('s').limit(2).id()", "[980, 981]", 10},
			{"V().has('p','odd',0).order().by('m',desc).limit(2).id()", "[998, 996]", 10},
			{"V(1).V().has('p','n',7).id()", "[7]", 3},
			{"V(1).V().hasLabel('p').order().by('n').limit(2).id()", "[0, 1]", 12},
			{"inject(1).map(__.V().has('p','n',7)).id()", "[7]", 2},
			{"inject(1).flatMap(__.V().hasLabel('p').order().by('n',desc).limit(2)).id()", "[999, 998]", 10},
			{"union(__.V().has('p','n',7), __.V().has('p','n',8)).id()", "[7, 8]", 4},
			{"V().has('p','n',7).fold().coalesce(unfold(), addV('p').property('n',7)).id()", "[7]", 2},
			{"V().has('p','n',7).property('seen',true).id()", "[7]", 3},
			{"mergeV([(T.label):'p', n:7]).id()", "[7]", 2},
			{"mergeV([(T.label):'p', n:7]).option(Merge.onMatch, [seen:false]).id()", "[7]", 3},
			{"mergeE([(T.label):'e', (Direction.OUT):0, (Direction.IN):7]).values('n')", "[7]", 5},
			{"mergeE([(T.label):'e', (Direction.OUT):0, n:7]).inV().id()", "[7]", 5},
			{"V(0).outE('e').has('n',7).inV().id()", "[7]", 2},
			{"V(0).outE().has('n',within(7,9)).inV().id()", "[7, 9]", 3},
			{"V(0).outE('e').or(has('n',7), has('n',gt(998))).inV().id()", "[7, 999]", 3},
			{"V(0).inE('back').has('n',between(7,9)).outV().id()", "[7, 8]", 3},
			{"V(0).bothE('e','back').has('n',7).label()", "[e, back]", 3},
			{"V(0).outE('e').order().by('n',desc).limit(2).values('n')", "[999, 998]", 6},
			{"V(0).outE('e').has('n',gt(500)).order().by('n').range(1,3).values('n')", "[502, 503]", 6},
			{"V(0).bothE().has('n',gt(500)).order().by('n').limit(3).values('n')", "[501, 501, 502]", 12},
			{"V(0).local(outE('e').order().by('n',desc).limit(1)).values('n')", "[999]", 5},
			{"V(0).where(outE('e').has('n',7)).id()", "[0]", 2},
			{"V(0).outE('e').has('n',7).property('seen',true).values('n')", "[7]", 4},
			{"V(0).outE('e').where(inV().hasId(7)).values('n')", "[7]", 3},
			{"V(0).out('e').hasId(7).id()", "[7]", 3},
			{"V().count()", "[1001]", 0},
			{"V().hasLabel('p').count()", "[1000]", 0},
			{"E().count()", "[2000]", 0},
			{"E().hasLabel('e').count()", "[1000]", 0},
			{"call('hgraph.page', [label:'p', key:'n', from:500, limit:2]).select('items').unfold().id()", "[500, 501]", 6},
			{"V(0).call('hgraph.page', [label:'back', key:'n', direction:IN, reverse:true, limit:2]).select('items').unfold().values('n')", "[999, 998]", 4},
		} {
			harness.Expect(t, c, "g."+form.traversal, form.want)
			if rows := rowsRead(t, c, form.traversal); rows > form.mostRows {
				t.Errorf("%s read %d rows, want at most %d", form.traversal, rows, form.mostRows)
			}
		}
	})
}

func wantError(t *testing.T, c *client.Client, script, words string) {
	t.Helper()
	if err := c.Eval(t.Context(), script, nil, ignore); err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("%s gave %v, want an error with %q", script, err, words)
	}
}

func TestBadCalls(t *testing.T) {
	server := harness.Start(t)
	c := server.Dial(t, client.Options{})
	addNumbered(t, server, 3)
	create(t, c, "label:'p', keys:'n'")
	for call, words := range map[string]string{
		"call('hgraph.index.create', [keys:['n']])":                                      `needs the parameter "label"`,
		"call('hgraph.index.create', [label:'p', keys:[]])":                              `"keys" must be a string or a list`,
		"call('hgraph.index.create', [label:'p', keys:['n'], element:'node'])":           "'vertex' or 'edge'",
		"call('hgraph.index.create', [label:'p', keys:['n'], shards:0])":                 "from 1 to 256",
		"call('hgraph.index.create', [label:'e', keys:['n'], element:'edge', shards:2])": "takes no shards",
		"call('hgraph.index.create', [label:'p', keys:['n'], uniq:true])":                `no parameter "uniq"`,
		"call('hgraph.index.create', [label:'p', keys:['n'], unique:true])":              "drop it first",
		"call('hgraph.index.drop', [label:'p', keys:['m']])":                             "there is no vertex index p(m)",
		"call('hgraph.page', [label:'p'])":                                               `needs the parameter "key"`,
		"call('hgraph.page', [label:'p', key:'n', limit:0])":                             "from 1 to 100000",
		"call('hgraph.page', [label:'p', key:'n', after:'AAAAAAAA'])":                    "the cursor is damaged",
		"call('hgraph.page', [label:'p', key:'n', direction:OUT])":                       "follows a vertex",
		"V(0).call('hgraph.page', [label:'e', key:'n', direction:'up'])":                 "OUT, IN or BOTH",
		"inject(1).call('hgraph.page', [label:'e', key:'n'])":                            "the edges of a vertex",
	} {
		wantError(t, c, "g."+call, words)
	}
	harness.Expect(t, c, "g.call('hgraph.index.list').count()", "[1]")
}

func TestRefusedScanGivesACallThatHelps(t *testing.T) {
	c := harness.Start(t, "--refuse-scans").Dial(t, client.Options{})
	harness.Eval(t, c, `g.addV("it's").property(id, 1).property('a', 1).property('b', 2)`)
	const query = `g.V().has("it's",'a',1).has('b',gt(0)).id()`
	err := c.Eval(t.Context(), query, nil, ignore)
	if err == nil {
		t.Fatal("the scan was not refused")
	}
	_, advice, _ := strings.Cut(err.Error(), "make it with ")
	harness.Expect(t, c, advice[:strings.LastIndex(advice, "])")+2]+".select('keys')", "[[a, b]]")
	harness.Expect(t, c, query, "[1]")
	harness.Expect(t, c, "g.V().count()", "[1]")
	harness.Expect(t, c, "g.V().limit(1).id()", "[1]")
	wantError(t, c, "g.E().has('a',1)", "refuses full scans")
}
