package bulk

import (
	"context"
	"time"

	"github.com/hgraphd/hgraphd/cache"
	"github.com/hgraphd/hgraphd/graph"
)

// Stats describes a graph. Its JSON names are those of the hgraph.stats service.
type Stats struct {
	Graph    string        `json:"graph"`
	Vertices LabelCounts   `json:"vertices"`
	Edges    LabelCounts   `json:"edges"`
	Indices  []IndexStats  `json:"indices"`
	Caches   []CacheStats  `json:"caches"`
	Servers  []ServerStats `json:"servers"`
}

// LabelCounts is the exact number of the elements of one kind.
type LabelCounts struct {
	Total  int64            `json:"total"`
	Labels map[string]int64 `json:"labels"`
}

// IndexStats is the state of an index.
type IndexStats struct {
	Element string   `json:"element"`
	Label   string   `json:"label"`
	Keys    []string `json:"keys"`
	Unique  bool     `json:"unique"`
	State   string   `json:"state"`
	// Percent is how much of it has been built.
	Percent int    `json:"percent"`
	Failure string `json:"failure,omitempty"`
}

// CacheStats is the use of one cache in the process that was asked, since it started.
type CacheStats struct {
	Name      string `json:"name"`
	Capacity  int64  `json:"capacity"`
	Bytes     int64  `json:"bytes"`
	Entries   int64  `json:"entries"`
	Hits      int64  `json:"hits"`
	Misses    int64  `json:"misses"`
	Evictions int64  `json:"evictions"`
}

// ServerStats is a process that has the graph open.
type ServerStats struct {
	Host    string    `json:"host"`
	PID     int       `json:"pid"`
	Started time.Time `json:"started"`
	// Self is true for the one that was asked.
	Self bool `json:"self"`
}

// Stats implements [Endpoint]. It reads no elements.
func (l Local) Stats(ctx context.Context) (*Stats, error) {
	vertices, edges, err := l.Graph.Begin(graph.TxOptions{NoCache: true}).LabelCounts(ctx)
	if err != nil {
		return nil, err
	}
	caches := l.Graph.CacheStats()
	stats := &Stats{
		Graph: l.Graph.Name(), Vertices: labelCounts(vertices), Edges: labelCounts(edges), Indices: []IndexStats{}, Servers: []ServerStats{},
		Caches: []CacheStats{cacheStats("element", caches.Element), cacheStats("relationship", caches.Relationship), cacheStats("index", caches.Index)},
	}
	indices, err := l.Graph.Indices(ctx)
	if err != nil {
		return nil, err
	}
	for _, ix := range indices {
		stats.Indices = append(stats.Indices, IndexStats{
			ix.Element.String(), ix.Label, ix.Keys, ix.Unique, ix.State.String(), int(100 * ix.Progress()), ix.Failure,
		})
	}
	servers, err := l.Graph.Servers(ctx)
	for _, s := range servers {
		// A command that has opened the store for itself is no server.
		if !s.Self || !l.alone() {
			stats.Servers = append(stats.Servers, ServerStats{s.Host, s.PID, s.Started.UTC().Truncate(time.Second), s.Self})
		}
	}
	return stats, err
}

func labelCounts(labels map[string]int64) LabelCounts {
	counts := LabelCounts{Labels: labels}
	for _, n := range labels {
		counts.Total += n
	}
	return counts
}

func cacheStats(name string, s cache.Stats) CacheStats {
	return CacheStats{name, s.Size, s.Bytes, s.Entries, s.Hits, s.Misses, s.Evictions}
}
