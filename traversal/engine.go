// Package traversal is the engine: it takes a request from bytecode or script
// to results, and decides what is committed and when.
//
// A lone request is one transaction. If it writes, its results wait for its
// commit, so that it can be run again after a conflict. In a [Session], a
// transaction stays open across requests until the client ends it, and a failed
// request is undone alone. Rights are checked on each plan, whatever built it.
//
// Start with [Engine.Run]. The sub-packages are its stages: bytecode and script,
// then plan, then exec, with function and service beside them.
package traversal

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/exec"
	"github.com/hgraphd/hgraphd/traversal/function"
	"github.com/hgraphd/hgraphd/traversal/plan"
	"github.com/hgraphd/hgraphd/traversal/script"
	"github.com/hgraphd/hgraphd/traversal/service"
)

// The defaults of [Options].
const (
	DefaultTimeout      = 30 * time.Second
	DefaultMemoryBudget = 1 << 30
	DefaultRegexTimeout = time.Second
	DefaultMaxSessions  = 1024
	DefaultSessionIdle  = 8 * time.Hour
)

// Options configure an engine. The zero value works.
type Options struct {
	// Services are what call() can call, beside the engine's own hgraph.query.*.
	// Nil means [service.Builtin].
	Services *service.Registry
	// Files serves io(). With nil it is refused.
	Files exec.Files

	// Timeout ends a request that sets none of its own.
	Timeout time.Duration
	// MemoryBudget bounds the bytes of a traversal's state, of the results that
	// wait for a commit, of a script's values and of a session's variables, each.
	MemoryBudget int64
	// MaxDepth bounds the nesting of a script.
	MaxDepth int
	// RegexTimeout bounds one match of a regular expression.
	RegexTimeout time.Duration
	// SlowQuery, if positive, logs the requests that take longer.
	SlowQuery time.Duration
	// MaxSessions bounds the sessions that hold state.
	MaxSessions int
	// SessionIdle is how long an unused session keeps its state.
	SessionIdle time.Duration

	// NoRules turns the rewrite rules off, and MaxBatch, if positive, bounds
	// batches. Neither may change a result; tests compare them.
	NoRules  bool
	MaxBatch int

	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Engine runs requests on a fixed set of graphs. It is safe for concurrent use.
type Engine struct {
	opts     Options
	graphs   map[string]*graph.Graph
	services *service.Registry
	planning plan.Options
	limits   script.Limits
	programs programCache
	running  runningSet
	metrics  *metrics

	mu       sync.Mutex
	sessions map[string]*Session
	awake    int // the sessions that count toward MaxSessions
	closed   bool
}

// New returns an engine. Each graph's name is its traversal source.
func New(graphs []*graph.Graph, opts Options) *Engine {
	opts.Timeout = cmp.Or(opts.Timeout, DefaultTimeout)
	opts.MemoryBudget = cmp.Or(opts.MemoryBudget, DefaultMemoryBudget)
	opts.RegexTimeout = cmp.Or(opts.RegexTimeout, DefaultRegexTimeout)
	opts.MaxSessions = cmp.Or(opts.MaxSessions, DefaultMaxSessions)
	opts.SessionIdle = cmp.Or(opts.SessionIdle, DefaultSessionIdle)
	opts.Logger = cmp.Or(opts.Logger, slog.Default())
	e := &Engine{
		opts:     opts,
		graphs:   make(map[string]*graph.Graph, len(graphs)),
		planning: plan.Options{NoRules: opts.NoRules, Limits: function.Limits{RegexTimeout: opts.RegexTimeout}},
		limits:   script.Limits{Depth: opts.MaxDepth, Bytes: opts.MemoryBudget},
		metrics:  newMetrics(opts.Registerer),
		sessions: map[string]*Session{},
	}
	for _, g := range graphs {
		e.graphs[g.Name()] = g
	}
	services := opts.Services.All()
	if opts.Services == nil {
		services = service.Builtin()
	}
	e.services = service.NewRegistry(append(services, e.running.services()...)...)
	return e
}

// Request is one traversal or one script.
type Request struct {
	// ID and User name the request in hgraph.query.list and in the log.
	ID, User string
	// Bytecode is what to run. If it is nil, Script is.
	Bytecode *bytecode.Bytecode
	Script   string
	// Language is "gremlin-groovy", which is the default, or "gremlin-lang".
	Language string
	Bindings map[string]any
	// Aliases gives traversal sources other names. Bytecode runs on g.
	Aliases map[string]string
	// Timeout, if positive, replaces the engine's. g.with() replaces both.
	Timeout time.Duration
	// References leaves the properties off the elements in results.
	References bool
	// Session is nil for a lone request.
	Session *Session
	// ManageTransaction ends a session's transaction with the request, unless a
	// script has begun it in so many words.
	ManageTransaction bool
	// Rights says what the caller may do with a graph. Nil allows everything.
	Rights func(graph string) service.Access
	// OnOptions, if set, is told what g.with() set, before the first result.
	OnOptions func(*structure.Map)
}

// Run runs a request and gives its results to emit, whose slice is valid only
// during the call. If Run fails before the request's commit, nothing was written.
//
// Its errors are those of this package, [*script.Error], and those of plan,
// exec, graph and storage. An error of emit is returned as it is.
func (e *Engine) Run(ctx context.Context, req *Request, emit func([]bytecode.Traverser) error) (err error) {
	r := &run{engine: e, Request: req, emit: emit}
	ctx = r.start(ctx)
	defer func() {
		if cause := recover(); cause != nil {
			e.metrics.panics.Inc()
			e.opts.Logger.Error("a request panicked", "request", req.ID, "cause", cause, "stack", string(debug.Stack()))
			err = fmt.Errorf("%w: %v", ErrInternal, cause)
		}
		err = r.finish(ctx, err)
	}()
	for _, source := range req.Aliases {
		if e.graphs[source] == nil {
			return &UnknownSourceError{source}
		}
	}
	if req.Session != nil {
		return req.Session.serve(ctx, r)
	}
	r.txs, r.managed = &r.ownTxs, true
	return r.execute(ctx)
}

// Close ends every session, rolling back what it has not committed. The graphs
// stay open.
func (e *Engine) Close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.closed = true
	for _, s := range e.sessions {
		s.closeLocked()
	}
}
