// Package indices tests indices and pagination through a running server.
package indices

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/doctest"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func onHBase(storage string) bool { return strings.HasPrefix(storage, "hbase:") }

// serve starts a server for the graphs g and plain.
func serve(t *testing.T, storage string) *harness.Server {
	t.Helper()
	if onHBase(storage) {
		parsed, err := url.Parse(storage)
		if err != nil {
			t.Fatal(err)
		}
		parsed.RawQuery = "prefix=indices&regions=2"
		storage = parsed.String()
	}
	return harness.Start(t, "--storage", storage, "--graph", "g", "--graph", "plain", "--timeout", "10m")
}

// serveEmpty is serve, with no elements and no indices left from another test.
func serveEmpty(t *testing.T, storage string) (*harness.Server, *client.Client) {
	t.Helper()
	server := serve(t, storage)
	c := server.Dial(t, client.Options{})
	dropIndices(t, c)
	harness.Eval(t, c, "g.V().drop()")
	harness.Eval(t, c, "plain.V().drop()")
	return server, c
}

func dropIndices(t *testing.T, c *client.Client) {
	t.Helper()
	for _, identity := range harness.Eval(t, c, "g.call('hgraph.index.list').select('element','label','keys')") {
		if err := c.Eval(t.Context(), "g.call('hgraph.index.drop', i)", map[string]any{"i": identity}, ignore); err != nil {
			t.Fatal(err)
		}
	}
}

func ignore(any) error { return nil }

// create makes indices on g, each given as the entries of a map of parameters.
func create(t *testing.T, c *client.Client, definitions ...string) {
	t.Helper()
	for _, definition := range definitions {
		harness.Expect(t, c, fmt.Sprintf("g.call('hgraph.index.create', [%s]).select('state')", definition), "[ready]")
	}
}

// addNumbered adds the vertices 0 to n-1, with the label p and their id as n, and
// an edge from vertex 0 to each, with the label e and the same n.
func addNumbered(t *testing.T, server *harness.Server, n int) {
	t.Helper()
	vertices, edges := []byte("~id,~label,n:long\n"), []byte("~from,~to,~label,n:long\n")
	for i := range n {
		vertices, edges = fmt.Appendf(vertices, "%d,p,%[1]d\n", i), fmt.Appendf(edges, "0,%d,e,%[1]d\n", i)
	}
	folder := t.TempDir()
	for name, text := range map[string][]byte{"vertices.csv": vertices, "edges.csv": edges} {
		if err := os.WriteFile(filepath.Join(folder, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	harness.MustRun(t, "load", "--url", server.URL, folder)
}

func TestManual(t *testing.T) {
	harness.Backends(t, func(t *testing.T, storage string) {
		server, _ := serveEmpty(t, storage)
		session := server.Dial(t, client.Options{Session: "manual", Args: structure.MapOf("manageTransaction", true)})
		doctest.Run(t, "../../docs/indices.md", session)
	})
}
