package traversal

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	sessions                       prometheus.Gauge
	expired, retries, slow, panics prometheus.Counter
}

// newMetrics registers nothing if registerer is nil.
func newMetrics(registerer prometheus.Registerer) *metrics {
	factory := promauto.With(registerer)
	counter := func(name, help string) prometheus.Counter {
		return factory.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	return &metrics{
		sessions: factory.NewGauge(prometheus.GaugeOpts{Name: "hgraphd_sessions", Help: "Open sessions."}),
		expired:  counter("hgraphd_sessions_expired_total", "Sessions that lost their state to the idle timeout."),
		retries:  counter("hgraphd_query_retries_total", "Times that a request was run again after a conflict."),
		slow:     counter("hgraphd_slow_queries_total", "Requests that were written to the slow-query log."),
		panics:   counter("hgraphd_query_panics_total", "Requests that failed with a panic in the engine."),
	}
}
