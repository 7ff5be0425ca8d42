package client

import (
	"fmt"

	"github.com/prometheus/client_golang/prometheus"
)

type metrics struct {
	calls     *prometheus.CounterVec
	failures  *prometheus.CounterVec
	retries   *prometheus.CounterVec
	duration  *prometheus.HistogramVec
	batchRows *prometheus.HistogramVec
	unknown   prometheus.Counter
	scanners  prometheus.Gauge

	registerer prometheus.Registerer
	registered []prometheus.Collector
}

func newMetrics(registerer prometheus.Registerer) (*metrics, error) {
	method := []string{"method"}
	m := &metrics{
		registerer: registerer,
		calls: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "hgraphd_hbase_calls_total", Help: "Calls sent to HBase.",
		}, method),
		failures: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "hgraphd_hbase_call_failures_total", Help: "Calls that got no answer, or an exception for one.",
		}, method),
		retries: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "hgraphd_hbase_retries_total", Help: "Attempts that were made again.",
		}, []string{"reason"}),
		duration: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "hgraphd_hbase_call_duration_seconds", Help: "Time from sending a call to its answer.",
			Buckets: prometheus.ExponentialBuckets(0.0001, 3, 12),
		}, method),
		batchRows: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "hgraphd_hbase_batch_rows", Help: "Rows in a Multi call, or in the answer to a Scan.",
			Buckets: prometheus.ExponentialBuckets(1, 4, 8),
		}, method),
		unknown: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "hgraphd_hbase_uncertain_writes_total", Help: "Attempts to write a row whose outcome was not learned.",
		}),
		scanners: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "hgraphd_hbase_open_scanners", Help: "Scanners held open on region servers.",
		}),
	}
	if registerer == nil {
		return m, nil
	}
	for _, c := range []prometheus.Collector{m.calls, m.failures, m.retries, m.duration, m.batchRows, m.unknown, m.scanners} {
		if err := registerer.Register(c); err != nil {
			m.unregister()
			return nil, fmt.Errorf("register the HBase client's metrics: %w", err)
		}
		m.registered = append(m.registered, c)
	}
	return m, nil
}

func (m *metrics) unregister() {
	for _, c := range m.registered {
		m.registerer.Unregister(c)
	}
}
