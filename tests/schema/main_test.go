package schema

import (
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/doctest"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// cluster is an empty graph with no schema. On HBase, first and second are two servers.
type cluster struct {
	first, second *harness.Server
	a, b          *client.Client // connected to first and second
}

func onEachBackend(t *testing.T, test func(t *testing.T, c cluster)) {
	harness.Backends(t, func(t *testing.T, storageURL string) {
		shared := strings.HasPrefix(storageURL, "hbase:")
		if separator := "?"; shared {
			if strings.Contains(storageURL, "?") {
				separator = "&"
			}
			storageURL += separator + "prefix=schematest&regions=2"
		}
		var c cluster
		c.first = harness.Start(t, "--storage", storageURL)
		c.second, c.a = c.first, c.first.Dial(t, client.Options{})
		reset(t, c.a)
		if shared {
			c.second = harness.Start(t, "--storage", storageURL)
		}
		c.b = c.second.Dial(t, client.Options{})
		test(t, c)
	})
}

func reset(t *testing.T, c *client.Client) {
	harness.Eval(t, c, "g.call('hgraph.schema.disable')")
	harness.Eval(t, c, "g.V().drop()")
	for service, listing := range map[string]string{
		"hgraph.schema.dropLabel": "g.call('hgraph.schema.describe', [fromData: false]).select('labels').unfold().select('element', 'label')",
		"hgraph.index.drop":       "g.call('hgraph.index.list').select('element', 'label', 'keys')",
	} {
		for _, params := range harness.Eval(t, c, listing) {
			if err := c.Eval(t.Context(), "g.call(name, params)", map[string]any{"name": service, "params": params}, discard); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func discard(any) error { return nil }

// refused requires a script to fail with all the words.
func refused(t *testing.T, c *client.Client, script string, words ...string) {
	t.Helper()
	err := c.Eval(t.Context(), script, nil, discard)
	if err == nil {
		t.Fatalf("%s was accepted", script)
	}
	mentions(t, err.Error(), words...)
}

func mentions(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("no %q in: %s", word, text)
		}
	}
}

func TestManual(t *testing.T) {
	onEachBackend(t, func(t *testing.T, c cluster) {
		for _, page := range []string{"schema.md", "from-hgraphdb.md"} {
			session := c.first.Dial(t, client.Options{Session: page, Args: structure.MapOf("manageTransaction", true)})
			doctest.Run(t, "../../docs/"+page, session)
			reset(t, c.a)
		}
	})
}
