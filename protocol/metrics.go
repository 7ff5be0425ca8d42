package protocol

import (
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/hgraphd/hgraphd/protocol/message"
)

// The values of the "transport" label.
const (
	overWebSocket = "websocket"
	overHTTP      = "http"
)

type metrics struct {
	requests      *prometheus.CounterVec
	duration      *prometheus.HistogramVec
	responseBytes prometheus.Counter
	logins        *prometheus.CounterVec
	panics        prometheus.Counter
}

func newMetrics(registry prometheus.Registerer, connections, requests *atomic.Int64) *metrics {
	with := promauto.With(registry)
	with.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "hgraphd_connections", Help: "Open client connections.",
	}, func() float64 { return float64(connections.Load()) })
	with.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "hgraphd_requests_in_flight", Help: "Requests that are running or waiting to.",
	}, func() float64 { return float64(requests.Load()) })
	m := &metrics{
		requests: with.NewCounterVec(prometheus.CounterOpts{
			Name: "hgraphd_requests_total", Help: "Answered requests, by their final Gremlin status code.",
		}, []string{"transport", "op", "code"}),
		duration: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "hgraphd_request_duration_seconds", Help: "Time from the arrival of a request until its last response is ready.",
			Buckets: []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60},
		}, []string{"op"}),
		responseBytes: with.NewCounter(prometheus.CounterOpts{
			Name: "hgraphd_response_bytes_total", Help: "Bytes of responses, before compression.",
		}),
		logins: with.NewCounterVec(prometheus.CounterOpts{
			Name: "hgraphd_logins_total", Help: "Checks of a password, by whether it was accepted or refused.",
		}, []string{"result"}),
		panics: with.NewCounter(prometheus.CounterOpts{
			Name: "hgraphd_protocol_panics_total", Help: "Requests that failed on a bug in reading them or in writing their results.",
		}),
	}
	// Series that exist from the start give rate() a zero to rise from.
	for _, op := range []string{opBytecode, opEval} {
		m.requests.WithLabelValues(overWebSocket, op, "200")
		m.duration.WithLabelValues(op)
	}
	m.logins.WithLabelValues("accepted")
	m.logins.WithLabelValues("refused")
	return m
}

func (m *metrics) answered(transport, op string, code message.Code, elapsed time.Duration) {
	if op != opBytecode && op != opEval {
		op = "other" // a client must not be able to make up labels
	}
	codeLabel := "200"
	if code != message.Success {
		codeLabel = strconv.Itoa(int(code))
	}
	m.requests.WithLabelValues(transport, op, codeLabel).Inc()
	m.duration.WithLabelValues(op).Observe(elapsed.Seconds())
}
