package faults

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// A fleet is the servers of one new graph: two on HBase, and otherwise one.
type fleet struct {
	t       *testing.T
	storage string
	servers []*harness.Server

	mu   sync.Mutex
	urls []string // empty while a server is down
}

func startFleet(t *testing.T, storageURL string) *fleet {
	f, size := &fleet{t: t, storage: newLocation(t, storageURL)}, 1
	if strings.HasPrefix(storageURL, "hbase:") {
		size = 2
	}
	for range size {
		s := harness.Start(t, "--storage", f.storage, "--slow-query", "0")
		f.servers, f.urls = append(f.servers, s), append(f.urls, s.URL)
	}
	return f
}

// newLocation returns a storage URL at which the graph g is new, and is dropped
// when the test ends. A directory is that already.
func newLocation(t *testing.T, storageURL string) string {
	if !strings.HasPrefix(storageURL, "hbase:") {
		return storageURL
	}
	address, _, _ := strings.Cut(storageURL, "?")
	location := fmt.Sprintf("%s?regions=2&prefix=faults%08x_", address, rand.Uint32())
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), harness.Patience)
		defer cancel()
		store, err := backend.Open(ctx, location, backend.Options{})
		must(t, err)
		defer store.Close()
		must(t, store.Drop(ctx, "g"))
	})
	return location
}

func (f *fleet) url(server int) string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.urls[server]
}

func (f *fleet) setURL(server int, url string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.urls[server] = url
}

func (f *fleet) kill(server int) {
	f.setURL(server, "")
	f.servers[server].Kill()
}

func (f *fleet) restart(server int) {
	f.servers[server].Restart()
	f.setURL(server, f.servers[server].URL)
}

func (f *fleet) dial(server int) *client.Client {
	return f.servers[server].Dial(f.t, client.Options{})
}

func (f *fleet) metric(name string) (sum float64) {
	for _, s := range f.servers {
		sum += s.Metric(f.t, name)
	}
	return sum
}

// readiness returns the status and the text of a server's /readyz.
func (f *fleet) readiness(server int) (int, string) {
	response, err := http.Get(f.servers[server].HTTP + "/readyz")
	must(f.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(f.t, err)
	return response.StatusCode, string(text)
}

// check kills whatever is running, and requires that "hgraphd check" finds nothing.
func (f *fleet) check() {
	f.t.Helper()
	for server := range f.servers {
		f.kill(server)
	}
	if result := harness.Run(f.t, "check", "--storage", f.storage); result.Code != 0 {
		f.t.Fatalf("hgraphd check exited with status %d:\n%.4000s%.4000s", result.Code, result.Stdout, result.Stderr)
	}
}
