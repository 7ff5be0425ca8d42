package main

import (
	"fmt"
	"maps"
	"os/exec"
	"slices"
	"time"

	gremlingo "github.com/apache/tinkerpop/gremlin-go/v3/driver"
)

// The servers that the benchmark can start.
const (
	embedded         = "embedded"
	hbaseUncached    = "hbase"
	hbaseCached      = "hbase-cached"
	tinkerGraph      = "tinkergraph"
	janusGraph       = "janusgraph"
	janusGraphCached = "janusgraph-cached"
)

func serverNames() []string {
	return []string{embedded, tinkerGraph, hbaseUncached, janusGraph, hbaseCached, janusGraphCached}
}

// server is a running Gremlin server that holds the graph.
type server struct {
	name, url string
	hgraphd   bool
	writable  bool
	// cached says that it may keep what it has read from its store.
	cached bool
	// child is set for hgraphd, if the benchmark started it.
	child *exec.Cmd
	// process is zero if unknown. Storage is HBase's region servers, if it uses them.
	process process
	storage []process

	launched    time.Time
	firstAnswer time.Duration
	load        time.Duration

	connections []*gremlingo.DriverRemoteConnection
	clients     []source
	ids         map[string]any
}

// connect opens one connection for each client.
func (s *server) connect(clients int) error {
	for len(s.clients) < clients {
		connection, err := gremlingo.NewDriverRemoteConnection(s.url, func(settings *gremlingo.DriverRemoteConnectionSettings) {
			settings.LogVerbosity = gremlingo.Off
			settings.MaximumConcurrentConnections = 1
			settings.KeepAliveInterval = 5 * time.Minute
			settings.ConnectionTimeout = time.Minute
			settings.ReadBufferSize, settings.WriteBufferSize = 64<<10, 64<<10
		})
		if err != nil {
			return fmt.Errorf("connect to %s: %w", s.name, err)
		}
		s.connections = append(s.connections, connection)
		s.clients = append(s.clients, gremlingo.Traversal_().With(connection))
	}
	return nil
}

func (s *server) disconnect() {
	for _, connection := range s.connections {
		connection.Close()
	}
	s.connections, s.clients = nil, nil
}

// prepare times the server's first answer about the graph, and learns its ids
// for the vertices of the samples.
func (s *server) prepare(d *dataset, clients int) error {
	if err := s.connect(1); err != nil {
		return err
	}
	s.ids = map[string]any{}
	if err := s.findIDs(d, []string{d.samples[0].start}); err != nil {
		return err
	}
	if !s.launched.IsZero() {
		s.firstAnswer = time.Since(s.launched)
	}
	if !s.hgraphd {
		_, err := s.clients[0].Call("hgraph.index.list").ToList()
		s.hgraphd = err == nil
	}
	keys := map[string]bool{}
	for _, sample := range d.samples {
		keys[sample.start], keys[sample.target], keys[sample.hub], keys[sample.fixed] = true, true, true, true
	}
	for some := range slices.Chunk(slices.Sorted(maps.Keys(keys)), 100) {
		if err := s.findIDs(d, some); err != nil {
			return err
		}
	}
	return s.connect(clients)
}

func (s *server) findIDs(d *dataset, keys []string) error {
	values := make([]any, len(keys))
	for i, key := range keys {
		values[i] = key
	}
	results, err := s.clients[0].V().Has(d.label, d.key, gremlingo.P.Within(values...)).
		Project("key", "id").By(d.key).By(gremlingo.T.Id).ToList()
	if err != nil {
		return fmt.Errorf("look up vertices on %s: %w", s.name, err)
	}
	for _, result := range results {
		pair, _ := result.GetInterface().(map[any]any)
		s.ids[fmt.Sprint(pair["key"])] = pair["id"]
	}
	for _, key := range keys {
		if s.ids[key] == nil {
			return fmt.Errorf("%s does not hold the graph %s: it has no %s with %s %q", s.name, d.name, d.label, d.key, key)
		}
	}
	return nil
}
