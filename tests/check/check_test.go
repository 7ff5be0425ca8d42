// Package check tests, through the binary, hgraphd check and the drops that are
// too large for one commit.
package check

import (
	"cmp"
	"errors"
	"log/slog"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// backends runs a test on each back end, with tables of this suite's own.
func backends(t *testing.T, test func(t *testing.T, url string)) {
	harness.Backends(t, func(t *testing.T, url string) {
		if strings.HasPrefix(url, "hbase:") {
			url += "?prefix=checktest&regions=2"
		}
		test(t, url)
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func withStore(t *testing.T, url string, use func(storage.Store)) {
	t.Helper()
	store, err := backend.Open(t.Context(), url, backend.Options{Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
	defer func() { must(t, store.Close()) }()
	use(store)
}

// storeStar makes the graph vertex 0, with an edge to each of the vertices 1 to n.
func storeStar(t *testing.T, url string, n int) {
	withStore(t, url, func(store storage.Store) {
		storagetest.Empty(t, storagetest.Open(t, store, "g"))
		g, err := graph.Open(t.Context(), store, "g", graph.Options{})
		must(t, err)
		defer g.Close()
		tx := g.Begin(graph.TxOptions{})
		tx.AssumeNew(true)
		for id := range int64(n + 1) {
			_, err := tx.AddVertex(t.Context(), id, "v", nil)
			if err == nil && id > 0 {
				_, err = tx.AddEdge(t.Context(), id, "e", structure.Key{}, structure.Key{N: id}, nil)
			}
			if id%5000 == 0 || id == int64(n) {
				err = errors.Join(err, tx.Commit(t.Context()))
			}
			must(t, err)
		}
	})
}

// loseVertex deletes the row of vertex 3, and nothing else.
func loseVertex(t *testing.T, url string) {
	withStore(t, url, func(store storage.Store) {
		row := storage.Mutation{Table: storage.Vertices, Key: structure.AppendKey([]byte{0, 3}, structure.Key{N: 3}), Delete: true}
		must(t, storagetest.Open(t, store, "g").Commit(t.Context(), &storage.Commit{Mutations: []storage.Mutation{row}}))
	})
}

func wantCheck(t *testing.T, code int, stdout string, args ...string) {
	t.Helper()
	got := harness.Run(t, append([]string{"check"}, args...)...)
	if got.Code != code || got.Stdout != stdout || (code != 0) != strings.Contains(got.Stderr, "--repair") {
		t.Fatalf("check %v = %+v\nwant status %d and\n%s", args, got, code, stdout)
	}
}

func TestCheckReportsAndRepairs(t *testing.T) {
	const damage = `missing-end: edge 3 ends at vertex 3, which does not exist
stale-index-row: the label index lists vertex 3, which does not exist with that label
wrong-count: the count of vertices with label "v" is 4, but there are 3
`
	backends(t, func(t *testing.T, url string) {
		for _, throughServer := range []bool{false, true} {
			storeStar(t, url, 3)
			loseVertex(t, url)
			flag, target := "--storage", url
			if throughServer {
				server := harness.Start(t, "--storage", url)
				defer server.Stop()
				flag, target = "--url", server.URL
			}
			wantCheck(t, 1, damage+"vertices: 3, edges: 3, problems: 3\n", flag, target)
			wantCheck(t, 0, strings.ReplaceAll(damage, "\n", " (repaired)\n")+"vertices: 3, edges: 2, problems: 3, repaired: 3\n", flag, target, "--repair")
			wantCheck(t, 0, "vertices: 3, edges: 2, problems: 0\n", flag, target)
		}
	})
}

// TestLargeDropIsFinishedAfterAKill drops as many edges as TEST_DROP_EDGES says.
func TestLargeDropIsFinishedAfterAKill(t *testing.T) {
	edges, _ := strconv.Atoi(os.Getenv("TEST_DROP_EDGES"))
	edges = cmp.Or(edges, 6000)
	backends(t, func(t *testing.T, url string) {
		storeStar(t, url, edges)
		server := harness.Start(t, "--storage", url, "--max-transaction", "2000", "--element-cache", "16MiB", "--relationship-cache", "16MiB")
		defer server.Stop()
		pending := func() bool { return server.Metric(t, "hgraphd_graph_pending_drops") > 0 }
		for _, step := range []struct{ drop, left string }{{"g.V(0).drop()", strconv.Itoa(edges)}, {"g.V().drop()", "0"}} {
			c, answered := server.Dial(t, client.Options{}), make(chan error, 1)
			go func() { answered <- c.Eval(t.Context(), step.drop, nil, nil) }()
			harness.Eventually(t, "the drop to be committed", func() bool { return len(answered) > 0 || pending() })
			server.Kill()
			t.Logf("%s was answered with the error %v", step.drop, <-answered)
			server.Restart()

			c = server.Dial(t, client.Options{})
			harness.Expect(t, c, "g.V().count()", "["+step.left+"]")
			harness.Expect(t, c, "g.V(1, 2, 3).both()", "[]")
			// On a large graph the drop outlasts any one wait, but it must keep moving.
			for pending() {
				commits := server.Metric(t, "hgraphd_graph_commits_total")
				harness.Eventually(t, "the drop to go on", func() bool {
					return !pending() || server.Metric(t, "hgraphd_graph_commits_total") > commits
				})
			}
			status, _ := os.ReadFile("/proc/" + strconv.Itoa(server.Pid()) + "/status")
			t.Logf("%s %s", step.drop, regexp.MustCompile(`VmHWM.*`).Find(status))
			wantCheck(t, 0, "vertices: "+step.left+", edges: 0, problems: 0\n", "--url", server.URL)
		}
	})
}
