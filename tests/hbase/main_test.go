// Package hbase_test runs the hgraphd binary on real HBase, for what only that
// back end has: regions, calls, cells, and servers that die.
//
// Most tests use the cluster at $TEST_HBASE_URL. TestOwnCluster starts another
// with tests/lab/lab, since it kills its servers.
package hbase_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/hgraphd/hgraphd/storage/hbase"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// regions is how many the large tables of a test's graph start with.
const regions = 4

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// count returns the number in an environment variable, which long runs set.
func count(t testing.TB, variable string, otherwise int) int {
	if text := os.Getenv(variable); text != "" {
		n, err := strconv.Atoi(text)
		must(t, err)
		return n
	}
	return otherwise
}

// place is a graph in a cluster.
type place struct{ url, graph string }

// newPlace names a new graph in the shared cluster, and drops it when the test ends.
func newPlace(t *testing.T) place {
	url := os.Getenv("TEST_HBASE_URL")
	if url == "" {
		t.Skipf("skipping %s: $TEST_HBASE_URL is not set", t.Name())
	}
	p := place{url: fmt.Sprintf("%s?regions=%d", url, regions), graph: fmt.Sprintf("blackbox_%08x", rand.Uint32())}
	t.Cleanup(func() {
		ctx := context.Background()
		store, err := hbase.Open(ctx, p.config(t))
		must(t, err)
		defer store.Close()
		must(t, store.Drop(ctx, p.graph))
	})
	return p
}

func (p place) config(t testing.TB) hbase.Config {
	config, err := hbase.ParseURL(p.url)
	must(t, err)
	return config
}

// arguments returns a subcommand's arguments for the graph.
func (p place) arguments(subcommand string, more ...string) []string {
	return append([]string{subcommand, "--storage", p.url, "--graph", p.graph}, more...)
}

// serve starts a server with its caches off, so that every read reaches HBase.
func (p place) serve(t testing.TB) *harness.Server {
	return harness.Start(t, "--storage", p.url, "--graph", p.graph, "--element-cache", "0", "--relationship-cache", "0")
}

// cost returns how much a metric grows while run runs. A server also calls HBase
// in the background, which can only add, so the least of several runs is taken.
func cost(t testing.TB, s *harness.Server, metric string, run func()) int {
	least := -1
	for range 8 {
		before := s.Metric(t, metric)
		run()
		if grown := int(s.Metric(t, metric) - before); least < 0 || grown < least {
			least = grown
		}
	}
	return least
}
