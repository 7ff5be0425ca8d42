package protocol

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/hgraphd/hgraphd/protocol/auth"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/traversal"
)

// The defaults of [Options].
const (
	DefaultMaxMessage            = 16 << 20
	DefaultMaxResponse           = 256 << 20
	DefaultMaxDepth              = 1000
	DefaultMaxConnections        = 10_000
	DefaultMaxRequests           = 65_536
	DefaultMaxConnectionRequests = 16_384
	DefaultClientTimeout         = time.Minute
)

const (
	// idleTimeout closes an HTTP connection between requests. A WebSocket may idle
	// for ever; TCP's keep-alive finds those whose peer has gone.
	idleTimeout = 5 * time.Minute
	// farewell is how long a client has to take the last bytes of a connection
	// that the server is closing.
	farewell = 500 * time.Millisecond
)

// Options configure a server. A zero field has its default.
type Options struct {
	// Users, if set, requires a login and limits each user to their rights.
	Users *auth.Users
	// TLS, if set, encrypts every connection.
	TLS *tls.Config
	// AllowedOrigins are the web origins whose pages may send requests; "*" is any.
	AllowedOrigins []string

	// MaxMessage is the most bytes of a request, after inflating.
	MaxMessage int64
	// MaxResponse is the most bytes of a response that is not streamed: an HTTP
	// response, or one batch.
	MaxResponse int64
	// MaxDepth is how deeply the values and traversals of a request may nest.
	MaxDepth       int
	MaxConnections int
	// MaxRequests and MaxConnectionRequests bound the requests that are running or
	// waiting to, on the server and on one connection.
	MaxRequests, MaxConnectionRequests int
	// ClientTimeout is how long a client may take to send an HTTP request, or to
	// accept one response, before it is disconnected.
	ClientTimeout time.Duration
	// Timeout is the engine's default, which also bounds the sending of results.
	// Zero is none.
	Timeout time.Duration

	// Ready reports whether storage can serve requests.
	Ready func(context.Context) error
	// Pprof serves Go's profiles under /debug/pprof/.
	Pprof bool
	// Registry takes the server's metrics, and is served at /metrics.
	Registry *prometheus.Registry
	Logger   *slog.Logger
}

func (o *Options) setDefaults() {
	o.MaxMessage = cmp.Or(o.MaxMessage, DefaultMaxMessage)
	o.MaxResponse = cmp.Or(o.MaxResponse, DefaultMaxResponse)
	o.MaxDepth = cmp.Or(o.MaxDepth, DefaultMaxDepth)
	o.MaxConnections = cmp.Or(o.MaxConnections, DefaultMaxConnections)
	o.MaxRequests = cmp.Or(o.MaxRequests, DefaultMaxRequests)
	o.MaxConnectionRequests = cmp.Or(o.MaxConnectionRequests, DefaultMaxConnectionRequests)
	o.ClientTimeout = cmp.Or(o.ClientTimeout, DefaultClientTimeout)
	o.Registry = cmp.Or(o.Registry, prometheus.NewRegistry())
	o.Logger = cmp.Or(o.Logger, slog.Default())
}

// Server answers clients with the results of an engine.
type Server struct {
	engine   *traversal.Engine
	opts     Options
	limits   message.Limits
	log      *slog.Logger
	metrics  *metrics
	http     http.Server
	buffers  bufferPool
	watchdog watchdog

	// base is the parent of every request's context; abort ends it.
	base  context.Context
	abort context.CancelCauseFunc

	connections atomic.Int64
	requests    atomic.Int64
	draining    atomic.Bool

	mu      sync.Mutex
	sockets map[*connection]struct{}
	owners  map[string]*connection // by the name of a session
	// handlers counts the calls of serveGremlin. It is raised only under mu, and
	// not once draining is set.
	handlers sync.WaitGroup
}

// New returns a server that is ready to Serve.
func New(engine *traversal.Engine, opts Options) *Server {
	opts.setDefaults()
	s := &Server{
		engine:  engine,
		opts:    opts,
		limits:  message.Limits{Depth: opts.MaxDepth, Bulk: opts.MaxMessage},
		log:     opts.Logger,
		sockets: map[*connection]struct{}{},
		owners:  map[string]*connection{},
	}
	s.watchdog.period = quickCall
	s.base, s.abort = context.WithCancelCause(context.Background())
	s.metrics = newMetrics(opts.Registry, &s.connections, &s.requests)
	s.http = http.Server{
		Handler:     s.routes(),
		ReadTimeout: opts.ClientTimeout,
		IdleTimeout: idleTimeout,
		ErrorLog:    slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		BaseContext: func(net.Listener) context.Context { return s.base },
		ConnContext: s.countConnection,
		ConnState: func(_ net.Conn, state http.ConnState) {
			if state == http.StateClosed {
				s.connections.Add(-1)
			}
		},
	}
	return s
}

// surplusKey marks the context of a connection that is past the limit. It is
// accepted only to be told so, and to answer health checks.
type surplusKey struct{}

func (s *Server) countConnection(ctx context.Context, _ net.Conn) context.Context {
	if s.connections.Add(1) > int64(s.opts.MaxConnections) {
		return context.WithValue(ctx, surplusKey{}, true)
	}
	return ctx
}

// Serve accepts connections until Shutdown is called, and then returns nil.
func (s *Server) Serve(listener net.Listener) error {
	if s.opts.TLS != nil {
		listener = tls.NewListener(listener, s.opts.TLS)
	}
	if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Shutdown refuses new connections and requests, and waits for those in flight.
// If ctx ends first it cancels them, and reports so. When it returns, nothing
// uses the engine, and open transactions have been rolled back.
func (s *Server) Shutdown(ctx context.Context) error {
	s.mu.Lock()
	s.draining.Store(true)
	for c := range s.sockets {
		c.wg.Go(c.closeIfIdle)
	}
	s.mu.Unlock()

	var closing sync.WaitGroup
	closing.Go(func() { _ = s.http.Shutdown(s.base) }) // it fails only if aborted, as below
	drained := make(chan struct{})
	go func() {
		s.handlers.Wait()
		close(drained)
	}()

	var err error
	select {
	case <-drained:
	case <-ctx.Done():
		if cancelled := s.requests.Load(); cancelled > 0 {
			err = fmt.Errorf("cancelled %d requests that did not finish in time", cancelled)
		}
		s.abort(errShuttingDown)
	}
	// Whatever is still connected soon after this is not taking its answer.
	force := time.AfterFunc(farewell, s.disconnectAll)
	defer force.Stop()
	<-drained
	closing.Wait()
	s.watchdog.running.Wait()
	s.disconnectAll()
	return err
}

func (s *Server) disconnectAll() {
	s.abort(errShuttingDown)
	s.http.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.sockets {
		c.disconnect()
	}
}

// serveGremlin applies what WebSocket and HTTP have in common, and hands on.
func (s *Server) serveGremlin(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	draining := s.draining.Load()
	if !draining {
		s.handlers.Add(1)
		defer s.handlers.Done()
	}
	s.mu.Unlock()

	upgrade := websocket.IsWebSocketUpgrade(r)
	switch originErr := s.checkOrigin(w, r, upgrade); {
	case draining:
		s.refuse(w, http.StatusServiceUnavailable, nil, errShuttingDown)
	case r.Context().Value(surplusKey{}) != nil:
		s.refuse(w, http.StatusServiceUnavailable, nil, refusef(message.TooManyRequests,
			"the server has its limit of %d connections (--max-connections)", s.opts.MaxConnections))
	case originErr != nil:
		s.refuse(w, http.StatusForbidden, nil, originErr)
	case upgrade:
		s.serveWebSocket(w, r)
	default:
		s.serveHTTP(w, r)
	}
}

// admit counts a request as in flight, or refuses it. The caller undoes that
// with s.requests.Add(-1).
func (s *Server) admit() error {
	if s.requests.Add(1) > int64(s.opts.MaxRequests) {
		s.requests.Add(-1)
		return refusef(message.TooManyRequests, "the server has its limit of %d requests in flight (--max-requests)", s.opts.MaxRequests)
	}
	return nil
}
