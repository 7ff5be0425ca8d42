package bulk_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestAirRoutesLoadsIntoARunningServer(t *testing.T) {
	nodes, edges := harness.Data(t, "air-routes/nodes.csv"), harness.Data(t, "air-routes/edges.csv")
	s := harness.Start(t)
	wantWords(t, harness.MustRun(t, "load", "--url", s.URL, edges, nodes), "loaded 3,749 vertices and 57,645 edges")
	c := s.Dial(t, client.Options{})
	harness.Expect(t, c, "g.V(3).out('route').count()", "[98]")
	harness.Expect(t, c, "g.V().has('code', 'MZT').values('city')", "[Mazatlán]")
	harness.Eval(t, c, "g.call('hgraph.index.create', [element: 'vertex', label: 'airport', keys: ['code']])")
	harness.Expect(t, c, "g.call('hgraph.stats').select('edges').select('labels').select('route')", "[50637]")
	wantWords(t, strings.Join(strings.Fields(harness.MustRun(t, "stats", "--url", s.URL)), " "),
		"graph g: 3,749 vertices and 57,645 edges", "airport 3,504", "contains 7,008", "airport(code) vertex false ready", "relationship", fmt.Sprint(" ", s.Pid(), " "))
}

func TestTinkerPopsGraphsLoadAndExport(t *testing.T) {
	for name, checks := range map[string][][2]string{
		"tinkerpop-crew.json": {
			{"g.V(1).properties('location').hasId(7).values('startTime')", "[2001]"},
			{"g.V(1).id().is(typeOf(GType.INT))", "[1]"},
		},
		"tinkerpop-sink.json":  {{"g.V(1000).both().id()", "[1000, 1000]"}},
		"tinkerpop-modern.xml": {{"g.V(1).outE('knows').values('weight').sum()", "[1.5]"}},
		"grateful-dead.xml":    {{"g.E().count()", "[8049]"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := harness.Start(t, "--graph", "g", "--graph", "copy")
			harness.MustRun(t, "load", "--url", s.URL, harness.Data(t, "tinkerpop/"+name))
			path := filepath.Join(t.TempDir(), name+".gz")
			harness.MustRun(t, "export", "--url", s.URL, path)
			harness.MustRun(t, "load", "--url", s.URL, "--graph", "copy", path)
			for _, graph := range []string{"g", "copy"} {
				for _, check := range checks {
					harness.Expect(t, s.Dial(t, client.Options{Graph: graph}), check[0], check[1])
				}
			}
		})
	}
}

func TestBadRows(t *testing.T) {
	path, store := file(t, "v.csv", "~id,age:Int\n1,29\n2,old\n3,31\n"), filepath.Join(t.TempDir(), "store")
	wantFailure(t, harness.Run(t, "load", "--storage", store, "--dry-run", path), "v.csv, line 3, column 2 (age:Int)", "found 1 bad row")
	if _, err := os.Stat(store); err == nil {
		t.Error("a dry run made the store")
	}
	wantFailure(t, harness.Run(t, "stats", "--storage", store), "there is no store")
	wantFailure(t, harness.Run(t, "load", "--storage", store, path), `"old" is not a number`, "after loading 1 vertex and 0 edges", "--skip-bad")

	saved := filepath.Join(t.TempDir(), "bad.csv")
	wantWords(t, harness.MustRun(t, "load", "--storage", store, "--skip-bad", "--bad-rows", saved, path), "loaded 2 vertices", "1 vertex and 0 edges of them were there", "skipped 1 bad row")
	wantWords(t, read(t, saved), `"2,old"`)
	wantFailure(t, harness.Run(t, "load", "--storage", store, "--skip-bad", "--bad-rows", path, path), "cannot take the bad rows")
}

func TestAKilledLoadCompletes(t *testing.T) {
	const edges = 80_000
	var list strings.Builder
	for i := range edges {
		fmt.Fprintln(&list, 100_000+i%1000, 100_000+i%7)
	}
	s := harness.Start(t, "--storage", t.TempDir())
	load := harness.Command(t, "load", "--url", s.URL, "-")
	stdin, err := load.StdinPipe()
	if err == nil {
		err = load.Start()
	}
	if err == nil {
		// Standard input stays open, so the load cannot end.
		_, err = fmt.Fprint(stdin, list.String()[:list.Len()*3/4])
	}
	if err != nil {
		t.Fatal(err)
	}
	harness.Eventually(t, "some edges are loaded", func() bool { return stats(t, "--url", s.URL).Edges.Total > 0 })
	s.Kill()
	_ = load.Process.Kill()
	_ = load.Wait()

	s.Restart()
	wantWords(t, harness.MustRun(t, "load", "--url", s.URL, file(t, "e.txt", list.String())), "were there already")
	if got := stats(t, "--url", s.URL); got.Vertices.Total != 1000 || got.Edges.Total != edges {
		t.Errorf("the graph has %v and %v; want 1000 vertices and %d edges", got.Vertices, got.Edges, edges)
	}
}

func TestRightsApply(t *testing.T) {
	s := harness.Start(t, "--users", harness.Users(t, "open sesame", "reader read", "writer write"))
	password, vertices := file(t, "password", "open sesame"), file(t, "v.csv", "~id\n1\n")
	as := func(user string, args ...string) harness.Result {
		return harness.Run(t, append(args, "--url", s.URL, "--user", user, "--password-file", password)...)
	}
	backup := filepath.Join(t.TempDir(), "backup")
	wantWords(t, as("reader", "backup", backup).Stdout, "backed up 0 vertices")
	wantFailure(t, as("reader", "load", vertices), "write")
	wantFailure(t, as("writer", "load", "--assume-new", vertices), "admin")
	wantFailure(t, as("writer", "restore", backup), "admin")
	wantWords(t, as("writer", "load", vertices).Stdout, "loaded 1 vertex")
}

func TestIO(t *testing.T) {
	path := file(t, "in.xml", `<graphml><graph><node id="1"/><edge source="1" target="2"/></graph></graphml>`)
	c := harness.Start(t, "--io-dir", filepath.Dir(path)).Dial(t, client.Options{})
	harness.Eval(t, c, "g.io('in.xml').read().iterate()")
	harness.Eval(t, c, "g.io('out').with(IO.writer, IO.graphson).write().iterate()")
	harness.Eval(t, c, "g.V().drop().iterate()")
	harness.Eval(t, c, "g.io('out').with(IO.reader, IO.graphson).read().iterate()")
	harness.Expect(t, c, "g.V(1).out().id()", "[2]")
}
