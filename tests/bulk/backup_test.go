package bulk_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestAirRoutesMovesBetweenBackEnds(t *testing.T) {
	laptop, backup := t.TempDir(), filepath.Join(t.TempDir(), "routes.backup")
	harness.MustRun(t, "load", "--storage", laptop, harness.Data(t, "air-routes/nodes.csv"), harness.Data(t, "air-routes/edges.csv"))
	harness.MustRun(t, "backup", "--storage", laptop, backup)
	want := exported(t, "csv", "--storage", laptop)
	if len(want) != 1+3749+57645 {
		t.Fatalf("the export has %d lines", len(want))
	}
	harness.Backends(t, func(t *testing.T, storageURL string) {
		target := []string{"--storage", storageURL, "--graph", "bulk_routes"}
		wantWords(t, harness.MustRun(t, append([]string{"restore", "--replace", backup}, target...)...), "restored 3,749 vertices and 57,645 edges")
		harness.MustRun(t, append([]string{"check"}, target...)...)
		wantSameLines(t, "the restored graph", exported(t, "csv", target...), want)

		// GraphSON is written from the adjacency rows, and CSV from the edges' own.
		path, back := filepath.Join(t.TempDir(), "routes.json"), t.TempDir()
		harness.MustRun(t, append([]string{"export", path}, target...)...)
		harness.MustRun(t, "load", "--storage", back, path)
		wantSameLines(t, "the graph that was loaded from its export", exported(t, "csv", "--storage", back), want)
	})
}

func TestABackupHoldsMoreThanElements(t *testing.T) {
	from := harness.Start(t)
	c := from.Dial(t, client.Options{})
	for _, script := range []string{
		"g.call('hgraph.schema.createLabel', [element: 'vertex', label: 'author', idType: 'ANY', properties: [name: 'STRING', books: 'COUNTER']])",
		"g.call('hgraph.schema.createLabel', [element: 'edge', label: 'cites', idType: 'ANY', properties: [times: 'COUNTER']])",
		"g.call('hgraph.schema.connectLabels', [from: 'author', edge: 'cites', to: 'author'])",
		"g.call('hgraph.schema.enable')",
		"g.call('hgraph.index.create', [element: 'vertex', label: 'author', keys: ['name'], unique: true])",
		"g.addV('author').property(T.id, 1).property('name', 'Ann').as('a').addE('cites').to('a').property(T.id, 2)",
		"g.V(1).call('hgraph.counter.increment', [key: 'books', by: 5])",
		"g.E(2).call('hgraph.counter.increment', [key: 'times', by: 7])",
	} {
		harness.Eval(t, c, script)
	}
	dropped := harness.Eval(t, c, "g.addV('author').id()")[0].(int64)
	harness.Eval(t, c, "g.V().hasNot('name').drop()")
	backup := harness.MustRun(t, "backup", "--url", from.URL, "-")

	harness.Backends(t, func(t *testing.T, storageURL string) {
		to := harness.Start(t, "--storage", storageURL, "--graph", "bulk_catalog")
		target := []string{"--url", to.URL, "--graph", "bulk_catalog"}
		restore := harness.Command(t, append([]string{"restore", "--replace", "-"}, target...)...)
		restore.Stdin = strings.NewReader(backup)
		harness.Output(t, restore)
		wantSameLines(t, "the restored graph", exported(t, "csv", target...), exported(t, "csv", "--url", from.URL))

		c := to.Dial(t, client.Options{Graph: "bulk_catalog"})
		harness.Expect(t, c, "g.V(1).call('hgraph.counter.increment', [key: 'books', by: 1])", "[6]")
		harness.Expect(t, c, "g.E(2).call('hgraph.counter.increment', [key: 'times', by: 1])", "[8]")
		if id := harness.Eval(t, c, "g.addV('author').id()")[0].(int64); id <= dropped {
			t.Errorf("the restored graph generates the id %d, and the original had reached %d", id, dropped)
		}
		wantFailure(t, harness.Run(t, append([]string{"query", "g.addV('author').property('name', 'Ann')"}, target...)...), "unique")
		wantFailure(t, harness.Run(t, append([]string{"load", file(t, "v.csv", "~id,~label\n9,robot\n")}, target...)...), "line 2", `"robot"`)
		wantFailure(t, harness.Run(t, append([]string{"restore", file(t, "backup", backup)}, target...)...), "is not empty", "--replace")
	})
}

func TestACutBackupWritesNothing(t *testing.T) {
	store, empty := t.TempDir(), filepath.Join(t.TempDir(), "store")
	harness.MustRun(t, "load", "--storage", store, file(t, "e.txt", "1 2\n"))
	backup := harness.MustRun(t, "backup", "--storage", store, "-")
	cut := file(t, "backup", backup[:len(backup)-1])
	wantFailure(t, harness.Run(t, "restore", "--storage", empty, cut), "cut short", "nothing was written")
	if _, err := os.Stat(empty); err == nil {
		t.Error("the restore made the store")
	}
	wantFailure(t, harness.Run(t, "restore", "--storage", store, "--replace", cut), "cut short")
	if got := stats(t, "--storage", store).Edges.Total; got != 1 {
		t.Errorf("the graph has %d edges; want the one that it had", got)
	}
	wantFailure(t, harness.Run(t, "load", "--storage", store, cut), "use hgraphd restore")
}
