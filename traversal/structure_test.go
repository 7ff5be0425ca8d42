package traversal

import "testing"

// These are the forms of package script that need a graph.

func TestTerminals(t *testing.T) {
	r := newRig(t, Options{})
	r.lone("t = g.inject(1,2,3,4); [t.next(), t.hasNext(), t.next(2), t.toList(), t.hasNext()]", "[1, true, [2, 3], [4], false]")
	r.lone("t = g.inject(1,2,3); t.next(); t", "[2, 3]")
	r.lone("t = g.inject(1,2); t.next(); t.count()", "!has started to run")
	r.lone("[g.inject(1,1).toSet().size(), g.inject(1,1).toBulkSet().size(), g.V().tryNext().orElse(7)]", "[1, 2, 7]")
	r.lone("g.inject([a:1, b:2]).next()", "[a=1, b=2]")
	r.lone("g.inject(1).as('a').constant(2).path().next().get('a')", "[1]")
	r.lone("g.inject(1).path().next().toString()", "[path[1]]")
	r.lone("g.inject(1).repeat(union(identity(), identity()).barrier()).times(50).aggregate('x').cap('x').next()", "!memory limit")
	r.lone("g.V().next()", "!line 1, column 7: NoSuchElementException")
	r.lone("g.V().outt()", "!line 1, column 7: outt() is not a step")
	r.lone("g.inject(1,2).addV().next(); g.V().count()", "[1]")
	r.lone("g.V().explain().isEmpty()", "[false]")
	r.lone("g.V().profile().next(); 1", "[1]")
}

func TestStructureCalls(t *testing.T) {
	r := newRig(t, Options{})
	s := r.session("s")
	for _, c := range [][2]string{
		{"a = graph.addVertex(T.id, 1, T.label, 'person', 'name', 'ada'); b = graph.addVertex(id, 2)", "[v[2]]"},
		{"e = a.addEdge('knows', b, T.id, 'e1', 'since', 2001)", "[e[e1][1-knows->2]]"},
		{"[a.id(), a.label, a.value('name'), a.keys(), e.value('since'), e.inVertex(), e.outVertex()]", "[1, person, ada, [name], 2001, v[2], v[1]]"},
		{"p = a.property(list, 'name', 'a', 'by', 'me'); [p, p.key(), p.value(), p.value('by'), p.element()]", "[vp[name->a], name, a, me, v[1]]"},
		{"a.value('name')", "!Multiple properties"},
		{"p.property('by', 'you'); p.values()", "[you]"},
		{"p.remove(); a.values('name')", "[ada]"},
		{"[a.property('age').isPresent(), a.property('age').orElse(0), a.property('name').orElse(0)]", "[false, 0, ada]"},
		{"a.value('age')", "!does not exist"},
		{"e.property('since').remove(); e.properties()", "[]"},
		{"[a.vertices(OUT).toList(), b.edges(IN, 'knows').toList(), b.vertices(BOTH).toList()]", "[[v[2]], [e[e1][1-knows->2]], [v[1]]]"},
		{"g.V(a).addE('likes').to(b).label()", "[likes]"},
		{"graph.addVertex('a', 1, 'b')", "!multiple of two"},
		{"b.remove(); [graph.vertices().toList(), graph.edges().toList()]", "[[v[1]], []]"},
		{"b.property('k', 1)", "!v[2] was removed"},
	} {
		r.expect(Request{Script: c[0], Session: s}, c[1])
	}
}

func TestHGraphDBSpellings(t *testing.T) {
	r := newRig(t, Options{})
	s := r.session("s")
	for _, c := range [][2]string{
		{"graph.createIndex(ElementType.VERTEX, 'p', 'n', true); graph.createIndex(ElementType.EDGE, 'k', 'w'); []", "[]"},
		{`a = graph.addVertex(id, 1, label, 'p', 'n', 30); b = graph.addVertex(id, 2, label, 'p', 'n', 20)
		  c = graph.addVertex(id, 3, label, 'p', 'n', 10); graph.addVertex(id, 4, 'n', 15)
		  a.addEdge('k', b, id, 12, 'w', 2); a.addEdge('k', c, id, 13, 'w', 1); []`, "[]"},
		{"graph.addVertex(label, 'p', 'n', 30)", "!unique"},
		{"graph.verticesByLabel('p', 'n', 20)", "[v[2]]"},
		{"graph.verticesByLabel('p').size()", "[3]"},
		{"graph.verticesInRange('p', 'n', 10, 30)", "[v[3], v[2]]"},
		{"graph.verticesWithLimit('p', 'n', null, 2)", "[v[3], v[2]]"},
		{"graph.verticesWithLimit('p', 'n', 20, 5, true)", "[v[2], v[3]]"},
		{"[graph.allVertices().size(), graph.allVertices(2, 2).toList(), graph.allEdges(null, 1).next().id()]", "[4, [v[2], v[3]], 12]"},
		{"a.edges(OUT, 'k', 'w', 2)", "[e[12][1-k->2]]"},
		{"a.edges(OUT, 'k', 'w', 1, 2)", "[e[13][1-k->3]]"},
		{"a.edgesInRange(OUT, 'k', 'w', 1, 3)", "[e[13][1-k->3], e[12][1-k->2]]"},
		{"a.edgesWithLimit(OUT, 'k', 'w', null, 1, true)", "[e[12][1-k->2]]"},
		{"a.verticesWithLimit(OUT, 'k', 'w', null, 1)", "[v[3]]"},
		{"graph.vertex(9)", "!no vertex has the id 9"},
		{"a.incrementProperty('hits', 2L); a.incrementProperty('hits', 3); a.value('hits')", "[5]"},
		{`h.call('hgraph.schema.enable').iterate(); graph = h.getGraph()
		  graph.createLabel(ElementType.VERTEX, 'author', ValueType.STRING, 'age', ValueType.INT)
		  graph.createLabel(ElementType.EDGE, 'cites', ValueType.STRING)
		  graph.connectLabels('author', 'cites', 'author')
		  graph.updateLabel('author', 'height', ValueType.DOUBLE)
		  graph.updateLabel(ElementType.EDGE, 'cites', 'page', ValueType.INT); []`, "[]"},
		{"k = graph.addVertex(id, 'k', label, 'author', 'height', 2); k.addEdge('cites', k, id, 'c', 'page', 1); k.value('height')", "[2.0]"},
		{"k.property('age', 'old')", "!age"},
	} {
		r.expect(Request{Script: c[0], Session: s, ManageTransaction: true}, c[1])
	}
}
