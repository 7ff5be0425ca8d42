package hbase

import "github.com/prometheus/client_golang/prometheus"

// metrics is one collector of the commit protocol's counters.
type metrics struct {
	commits, logWrites, intents, waits, recoveries, fenced prometheus.Counter

	all []prometheus.Counter
}

func newMetrics() *metrics {
	m := &metrics{}
	counter := func(name, help string) prometheus.Counter {
		c := prometheus.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
		m.all = append(m.all, c)
		return c
	}
	m.commits = counter("hgraphd_hbase_commits_total", "Commits that reached their commit point.")
	m.logWrites = counter("hgraphd_hbase_log_writes_total", "Writes to the commit log that held commits.")
	m.intents = counter("hgraphd_hbase_intents_total", "Rows marked with an intent, because another server writes too.")
	m.waits = counter("hgraphd_hbase_intent_waits_total", "Times that a commit waited for one on another server.")
	m.recoveries = counter("hgraphd_hbase_recoveries_total", "Silent servers whose commits this one finished.")
	m.fenced = counter("hgraphd_hbase_fenced_total", "Times that this server was taken for dead and joined again.")
	return m
}

func (m *metrics) Describe(out chan<- *prometheus.Desc) {
	for _, c := range m.all {
		c.Describe(out)
	}
}

func (m *metrics) Collect(out chan<- prometheus.Metric) {
	for _, c := range m.all {
		c.Collect(out)
	}
}
