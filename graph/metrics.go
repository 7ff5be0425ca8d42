package graph

import (
	"fmt"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/hgraphd/hgraphd/cache"
)

// metrics is a graph's Prometheus collector.
type metrics struct {
	g                  *Graph
	registerer         prometheus.Registerer
	commits, conflicts atomic.Int64

	perGraph []metric[*Graph]
	perCache []metric[cache.Stats]
}

type metric[T any] struct {
	desc  *prometheus.Desc
	kind  prometheus.ValueType
	value func(T) int64
}

func newMetrics(g *Graph) *metrics {
	m := &metrics{g: g}
	desc := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc("hgraphd_"+name, help, labels, prometheus.Labels{"graph": g.name})
	}
	const counter, gauge = prometheus.CounterValue, prometheus.GaugeValue
	m.perGraph = []metric[*Graph]{
		{desc("graph_commits_total", "Commits that took effect."), counter,
			func(*Graph) int64 { return m.commits.Load() }},
		{desc("graph_conflicts_total", "Commits that failed because of another transaction."), counter,
			func(*Graph) int64 { return m.conflicts.Load() }},
		{desc("graph_pending_drops", "Large drops whose rows are still being removed."), gauge,
			func(g *Graph) int64 { return int64(g.purger.pendingCount()) }},
	}
	m.perCache = []metric[cache.Stats]{
		{desc("cache_hits_total", "Lookups that a cache answered.", "cache"), counter,
			func(s cache.Stats) int64 { return s.Hits }},
		{desc("cache_misses_total", "Lookups that a cache could not answer.", "cache"), counter,
			func(s cache.Stats) int64 { return s.Misses }},
		{desc("cache_evictions_total", "Entries removed or refused for want of room.", "cache"), counter,
			func(s cache.Stats) int64 { return s.Evictions }},
		{desc("cache_entries", "Entries in a cache.", "cache"), gauge,
			func(s cache.Stats) int64 { return s.Entries }},
		{desc("cache_bytes", "Bytes in a cache.", "cache"), gauge,
			func(s cache.Stats) int64 { return s.Bytes }},
		{desc("cache_capacity_bytes", "The size of a cache.", "cache"), gauge,
			func(s cache.Stats) int64 { return s.Size }},
	}
	return m
}

func (m *metrics) register(registerer prometheus.Registerer) error {
	if registerer == nil {
		return nil
	}
	if err := registerer.Register(m); err != nil {
		return fmt.Errorf("registering metrics: %w", err)
	}
	m.registerer = registerer
	return nil
}

func (m *metrics) unregister() {
	if m.registerer != nil {
		m.registerer.Unregister(m)
		m.registerer = nil
	}
}

func (m *metrics) Describe(descs chan<- *prometheus.Desc) { prometheus.DescribeByCollect(m, descs) }

func (m *metrics) Collect(out chan<- prometheus.Metric) {
	for _, each := range m.perGraph {
		out <- prometheus.MustNewConstMetric(each.desc, each.kind, float64(each.value(m.g)))
	}
	stats := m.g.CacheStats()
	for _, each := range m.perCache {
		out <- prometheus.MustNewConstMetric(each.desc, each.kind, float64(each.value(stats.Element)), "element")
		out <- prometheus.MustNewConstMetric(each.desc, each.kind, float64(each.value(stats.Relationship)), "relationship")
		out <- prometheus.MustNewConstMetric(each.desc, each.kind, float64(each.value(stats.Index)), "index")
	}
}
