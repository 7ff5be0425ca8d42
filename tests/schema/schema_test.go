package schema

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// library is written as "hgraphd schema export" writes it.
const library = `enabled: true
labels:
  - element: vertex
    label: author
    idType: LONG
    properties:
      age: SHORT
      books: COUNTER
      name: STRING
  - element: vertex
    label: book
    idType: STRING
  - element: edge
    label: wrote
    idType: ANY
    properties:
      share: DOUBLE
connections:
  - from: author
    edge: wrote
    to: book
indices:
  - element: vertex
    label: author
    keys: [name]
    unique: true
`

func writeFile(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func fails(t *testing.T, args []string, words ...string) {
	t.Helper()
	result := harness.Run(t, args...)
	if result.Code == 0 {
		t.Fatalf("%v succeeded: %s", args, result.Stdout)
	}
	mentions(t, result.Stderr, words...)
}

func TestEveryWriteIsChecked(t *testing.T) {
	onEachBackend(t, func(t *testing.T, c cluster) {
		// The schema goes in through one server, and binds the other at once.
		harness.MustRun(t, "schema", "apply", "--url", c.first.URL, writeFile(t, "library.yaml", library))
		refused(t, c.b, "g.addV('robot')", `no vertex label "robot"`)
		harness.Eval(t, c.b, "g.addV('author').property(id, 1).property('age', 30.0d).as('a').addV('book').property(id, 'b')."+
			"addE('wrote').from('a').property(id, 9).property('share', 1)")
		harness.Expect(t, c.b, "g.V(1).union(id().is(typeOf(GType.LONG)), values('age').is(typeOf(GType.SHORT)), outE().values('share'))", "[1, 30, 1.0]")
		harness.Expect(t, c.b, "g.addV('book').id().is(typeOf(GType.STRING)).count()", "[1]")

		wrongAge := []string{`"author"`, `"age"`, "SHORT", "STRING"}
		for script, words := range map[string][]string{
			"g.addV('author').property('age', 'old')":                        wrongAge,
			"g.V(1).property('age', 'old')":                                  wrongAge,
			"g.V(1).property(list, 'age', 'old')":                            wrongAge,
			"g.V(1).property([age: 'old'])":                                  wrongAge,
			"g.mergeV([(label): 'author', age: 'old'])":                      wrongAge,
			"g.mergeV([(id): 1]).option(onMatch, [age: 'old'])":              wrongAge,
			"graph.addVertex(label, 'author', 'age', 'old')":                 wrongAge,
			"g.V(1).property('age', 40000)":                                  {"SHORT", "INT 40000"},
			"g.V(1).property('height', 2)":                                   {`"author"`, `"height"`, "updateLabel"},
			"g.V(1).property('books', 2)":                                    {"counter"},
			"g.addV()":                                                       {`"vertex"`},
			"g.addV('book').property(id, 5)":                                 {`"book"`, "STRING", "INT 5"},
			"g.E(9).property('share', 'all')":                                {`"wrote"`, `"share"`, "DOUBLE", "STRING"},
			"g.V('b').addE('wrote').to(V(1))":                                {`"book" to "author"`},
			"g.V(1).addE('read').to(V('b'))":                                 {`no edge label "read"`},
			"g.mergeE([(label): 'wrote', (from): 1, (to): 'b', share: 'x'])": {`"share"`},
			"g.V(1).call('hgraph.counter.increment', [key: 'age'])":          {"SHORT, not a COUNTER"},
			"g.V(1).call('hgraph.counter.increment', [key: 'other'])":        {`no property "other"`},
		} {
			refused(t, c.b, script, words...)
		}
		harness.Expect(t, c.b, "g.V().count()", "[3]")

		harness.Eval(t, c.a, "g.call('hgraph.schema.updateLabel', [label: 'wrote', properties: [year: GType.INT]])")
		harness.Expect(t, c.b, "g.E(9).property('year', 1815L).values('year')", "[1815]")
		harness.Eval(t, c.a, "g.call('hgraph.schema.disable')")
		harness.Expect(t, c.b, "g.addV('robot').label()", "[robot]")
	})
}

func TestLoadIsChecked(t *testing.T) {
	onEachBackend(t, func(t *testing.T, c cluster) {
		harness.MustRun(t, "schema", "apply", "--url", c.first.URL, writeFile(t, "library.yaml", library))
		load := func(text string) []string {
			return []string{"load", "--url", c.first.URL, writeFile(t, "data.csv", text)}
		}
		harness.MustRun(t, load("~id,~label,age:int,books:long\n1,author,41,6\n2,book,,\n")...)
		harness.MustRun(t, load("~id,~from,~to,~label,share:int\n9,1,2,wrote,1\n")...)
		harness.Expect(t, c.a, "g.V(1).union(out().id().is(typeOf(GType.STRING)), outE().values('share'))", "[2, 1.0]")
		harness.Expect(t, c.a, "g.V(1).call('hgraph.counter.increment', [key: 'books'])", "[7]")

		fails(t, load("~id,~label,age:string\n3,author,old\n"), "data.csv", `"age"`, "SHORT", "STRING")
		fails(t, load("~id,~from,~to,~label\n10,2,1,wrote\n"), "does not connect")
		harness.Expect(t, c.a, "g.V().count()", "[2]")
	})
}

func TestExportAndApply(t *testing.T) {
	onEachBackend(t, func(t *testing.T, c cluster) {
		file := writeFile(t, "library.yaml", library)
		apply := []string{"schema", "apply", "--url", c.first.URL, file}
		mentions(t, harness.MustRun(t, append(apply, "--dry-run")...), `create vertex label "author"`, "nothing was changed")
		mentions(t, harness.MustRun(t, apply...), `create vertex label "author"`, "create unique vertex index author(name)", "turn the schema on")
		if again := harness.MustRun(t, apply...); again != "no changes\n" {
			t.Errorf("applying twice printed %q", again)
		}
		fails(t, []string{"schema", "apply", "--url", c.first.URL, writeFile(t, "other.yaml", strings.Replace(library, "SHORT", "INT", 1))}, `"age"`, "SHORT", "INT")
		if exported := harness.MustRun(t, "schema", "export", "--url", c.second.URL); exported != library {
			t.Errorf("exported:\n%s", exported)
		}
	})
}

func TestTheChoiceIsStoredWithTheGraph(t *testing.T) {
	store, file := t.TempDir(), filepath.Join(t.TempDir(), "schema.yaml")
	serve := []string{"--storage", store, "--graph", "g", "--graph", "h"}
	server := harness.Start(t, serve...)
	c := server.Dial(t, client.Options{})
	harness.Eval(t, c, "g.addV('person').property(id, 1).property('age', 30).as('p').addE('knows').to('p').property(id, 'k')")
	harness.Expect(t, c, "g.call('hgraph.schema.describe')", "[{enabled=false, fromData=true, labels=["+
		"{element=vertex, label=person, idType=INT, properties={age=INT}}, {element=edge, label=knows, idType=STRING, properties={}}], "+
		"connections=[{from=person, edge=knows, to=person}]}]")
	server.Stop()

	fails(t, []string{"serve", "--listen", "127.0.0.1:0", "--storage", store, "--schema"}, `vertex 1: the schema has no vertex label "person"`, "edge k:")
	fails(t, []string{"serve", "--listen", "127.0.0.1:0", "--storage", store, "--schema-for", "h"}, "--schema-for")
	harness.MustRun(t, "schema", "export", "--storage", store, "--from-data", file)
	harness.MustRun(t, "schema", "apply", "--storage", store, file)
	harness.Start(t, append(serve, "--config", writeFile(t, "config.yaml", "schema-for: [g]\n"))...).Stop()

	server = harness.Start(t, serve...)
	refused(t, server.Dial(t, client.Options{}), "g.addV('robot')", "robot")
	harness.Expect(t, server.Dial(t, client.Options{Graph: "h"}), "g.addV('robot').label()", "[robot]")
}

func TestBadDeclarations(t *testing.T) {
	c := harness.Start(t, "--schema").Dial(t, client.Options{})
	for _, element := range []string{"vertex", "edge"} {
		harness.Eval(t, c, "g.call('hgraph.schema.createLabel', [element: '"+element+"', label: 'a', properties: [x: 'int']])")
	}
	harness.Eval(t, c, "g.call('hgraph.index.create', [label: 'a', keys: ['indexed']])")
	for call, words := range map[string]string{
		"createLabel', [:]":                                                               `"label"`,
		"createLabel', [label: 'b', element: 'node']":                                     "'vertex' or 'edge'",
		"createLabel', [label: 'b', idType: 'DOUBLE']":                                    "an id cannot be a DOUBLE",
		"createLabel', [label: 'b', properties: [x: 'TEXT']]":                             `no type "TEXT"`,
		"createLabel', [label: 'b', properties: [(1): 'INT']]":                            "keys are strings",
		"createLabel', [label: '~b']":                                                     "start with ~",
		"createLabel', [label: 'a', properties: [z: 'INT']]":                              "updateLabel",
		"updateLabel', [label: 'a', properties: [z: 'INT']]":                              "both have the label",
		"updateLabel', [label: 'b', properties: [z: 'INT']]":                              "createLabel",
		"updateLabel', [label: 'a', element: 'edge', properties: [x: 'LONG']]":            "cannot change",
		"updateLabel', [label: 'a', element: 'vertex', properties: [indexed: 'COUNTER']]": "both a counter",
		"connectLabels', [from: 'a', edge: 'b', to: 'a']":                                 `no edge label "b"`,
		"dropLabel', [label: 'a', element: 'edge']":                                       "while the schema is on",
	} {
		refused(t, c, "g.call('hgraph.schema."+call+")", words)
	}
}
