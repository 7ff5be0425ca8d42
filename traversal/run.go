package traversal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/exec"
	"github.com/hgraphd/hgraphd/traversal/plan"
	"github.com/hgraphd/hgraphd/traversal/script"
)

// A request that meets a conflict waits a random time below a ceiling that doubles.
const (
	maxAttempts  = 100
	firstBackoff = 200 * time.Microsecond
	maxBackoff   = 200 * time.Millisecond
)

// run is one request, from its arrival to its end.
type run struct {
	*Request
	engine *Engine
	emit   func([]bytecode.Traverser) error

	started time.Time
	cancel  context.CancelCauseFunc
	timer   *time.Timer
	timeout atomic.Int64 // a time.Duration; the timer's goroutine reads it
	// latest is the traversal that runs or last ran. Other requests read it.
	latest         atomic.Pointer[prepared]
	previous, next *run // in the engine's runningSet

	txs       *transactions
	ownTxs    transactions // those of a lone request
	variables *script.Variables
	// managed is true if the request's end is also its transactions' end.
	managed bool
	// final is true once something has happened that a second attempt would repeat.
	final    bool
	attempts int
	reads    graph.Stats
}

// prepared is a plan that the caller may run.
type prepared struct {
	*plan.Plan
	graph  *graph.Graph
	writes bool
	// stepwise runs it one traverser at a time.
	stepwise bool
}

// start gives the request its deadline. That is a timer rather than the
// context's own, since g.with() may later move it either way.
func (r *run) start(ctx context.Context) context.Context {
	ctx, r.cancel = context.WithCancelCause(ctx)
	r.started = time.Now()
	timeout := cmp.Or(max(r.Timeout, 0), r.engine.opts.Timeout)
	r.timeout.Store(int64(timeout))
	r.timer = time.AfterFunc(timeout, func() { r.cancel(&TimeoutError{time.Duration(r.timeout.Load())}) })
	r.engine.running.add(r)
	return ctx
}

// setTimeout takes milliseconds from the request's start. Zero means no limit.
func (r *run) setTimeout(milliseconds int64) {
	timeout := time.Duration(math.MaxInt64)
	if milliseconds > 0 && milliseconds < int64(timeout/time.Millisecond) {
		timeout = time.Duration(milliseconds) * time.Millisecond
	}
	r.timeout.Store(int64(timeout))
	r.timer.Reset(timeout - time.Since(r.started))
}

// finish releases the request, and replaces a bare cancellation by its cause.
func (r *run) finish(ctx context.Context, err error) error {
	r.timer.Stop()
	r.engine.running.remove(r)
	if errors.Is(err, context.Canceled) && ctx.Err() != nil && !errors.Is(err, storage.ErrUnknownOutcome) {
		err = context.Cause(ctx)
	}
	r.cancel(nil)
	if slow := r.engine.opts.SlowQuery; slow > 0 {
		if elapsed := time.Since(r.started); elapsed >= slow {
			r.logSlow(elapsed, err)
		}
	}
	return err
}

// logSlow leaves out the script and the error, since either may quote values.
func (r *run) logSlow(elapsed time.Duration, err error) {
	r.engine.metrics.slow.Inc()
	fields := []any{
		"request", r.ID, "user", r.User, "duration", elapsed, "failed", err != nil, "attempts", r.attempts,
		"storageCalls", r.reads.StorageCalls, "rowsRead", r.reads.RowsRead, "cacheHits", r.reads.CacheHits,
	}
	if p := r.latest.Load(); p != nil {
		fields = append(fields, "graph", p.graph.Name(), "plan", p.String())
	}
	r.engine.opts.Logger.Warn("slow query", fields...)
}

// execute makes attempts until one ends in something other than a conflict.
func (r *run) execute(ctx context.Context) error {
	r.final = !r.managed || len(*r.txs) > 0
	var variables *script.Variables
	if r.variables != nil && !r.final && r.Bytecode == nil {
		variables = r.variables.Clone()
	}
	for ceiling := firstBackoff; ; ceiling = min(2*ceiling, maxBackoff) {
		r.attempts++
		err := r.attempt(ctx)
		if err == nil || r.final || r.attempts == maxAttempts || !graph.IsConflict(err) {
			return err
		}
		r.engine.metrics.retries.Inc()
		r.txs.renew()
		if variables != nil {
			*r.variables = *variables.Clone()
		}
		select {
		case <-time.After(rand.N(ceiling)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (r *run) attempt(ctx context.Context) error {
	result, err := r.evaluate(ctx)
	if err != nil {
		return err
	}
	var p *prepared
	if result.Code != nil {
		if p, err = r.prepare(result.Graph, result.Code); err != nil {
			return err
		}
	}
	held := heldResults{room: r.engine.opts.MemoryBudget}
	switch {
	case p == nil:
		held.results = make([]bytecode.Traverser, len(result.Values))
		for i, v := range result.Values {
			held.results[i] = bytecode.Traverser{Value: v, Bulk: 1}
		}
	case r.managed && (p.writes || r.txs.dirty() > 0):
		err = r.traverse(ctx, p, true, held.add)
	default:
		r.final = true
		err = r.traverse(ctx, p, true, r.emit)
	}
	if err == nil && r.managed {
		err = r.commitAll(ctx)
	}
	if err != nil || len(held.results) == 0 {
		return err
	}
	r.final = true
	return r.emit(held.results)
}

// evaluate does all that comes before the traversal whose results are the request's.
func (r *run) evaluate(ctx context.Context) (script.Result, error) {
	if r.Bytecode == nil {
		program, err := r.engine.compile(r.Script, r.Language)
		if err != nil {
			return script.Result{}, err
		}
		return program.Eval(ctx, script.Env{Host: r, Variables: r.variables, Bindings: r.Bindings})
	}
	name, ok := r.Graph("g")
	if !ok {
		return script.Result{}, &UnknownSourceError{"g"}
	}
	if source := r.Bytecode.Source; len(source) > 0 && source[0].Op == "tx" && len(r.Bytecode.Steps) == 0 {
		return script.Result{}, r.transactBytecode(ctx, name, source[0].Args)
	}
	return script.Result{Graph: name, Code: r.Bytecode}, nil
}

// prepare is the only way from bytecode to a plan, so no plan escapes authorize.
func (r *run) prepare(name string, code *bytecode.Bytecode) (*prepared, error) {
	built, err := plan.Build(code, r.engine.planning)
	if err != nil {
		return nil, err
	}
	p := &prepared{Plan: built, graph: r.engine.graphs[name]}
	if err := r.authorize(p); err != nil {
		return nil, err
	}
	r.latest.Store(p)
	return p, nil
}

// traverse runs a plan. The last of a request gives the request's results.
func (r *run) traverse(ctx context.Context, p *prepared, last bool, emit func([]bytecode.Traverser) error) error {
	opts := &r.engine.opts
	open := r.txs.on(p.graph)
	env := exec.Env{
		Tx: open.tx, Services: r.engine.services, Files: opts.Files,
		MemoryBudget: opts.MemoryBudget, MaxBatch: opts.MaxBatch, References: last && r.References,
	}
	if p.stepwise {
		env.MaxBatch = 1
	}
	open.tx.StartTraversal()
	defer open.tx.EndTraversal()
	open.tx.TrackReads(p.writes || !last || !r.ends(open))
	if p.Options != nil {
		cached, err := r.applyOptions(p.Options, &env, last)
		if err != nil {
			return err
		}
		if !cached {
			open.tx.UseCache(false)
			defer open.tx.UseCache(true)
		}
	}
	before := open.tx.Stats()
	err := exec.Run(ctx, p.Plan, &env, emit)
	after := open.tx.Stats()
	r.reads.StorageCalls += after.StorageCalls - before.StorageCalls
	r.reads.RowsRead += after.RowsRead - before.RowsRead
	r.reads.CacheHits += after.CacheHits - before.CacheHits
	return err
}

// applyOptions acts on what g.with() set, and reports whether the caches may be used.
func (r *run) applyOptions(options *structure.Map, env *exec.Env, last bool) (cached bool, err error) {
	cached = true
	for key, value := range options.All() {
		ok, wanted := true, ""
		switch name, _ := key.(string); name {
		case "evaluationTimeout", "scriptEvaluationTimeout":
			wanted = "a number of milliseconds"
			var milliseconds int64
			if milliseconds, ok = structure.ToInt64(value); ok {
				r.setTimeout(milliseconds)
			}
		case "materializeProperties":
			wanted = `"all" or "tokens"`
			text, _ := value.(string)
			ok, env.References = text == "all" || text == "tokens", last && text == "tokens"
		case "hgraph.cache":
			wanted = "true or false"
			cached, ok = value.(bool)
		}
		if !ok {
			return false, &plan.Error{Message: fmt.Sprintf("the option %s must be %s, but is the %s %.100s",
				key, wanted, structure.TypeName(value), structure.Format(value))}
		}
	}
	if last && r.OnOptions != nil {
		r.OnOptions(options)
	}
	return cached, nil
}

// heldResults wait for a commit.
type heldResults struct {
	results []bytecode.Traverser
	room    int64
}

func (h *heldResults) add(results []bytecode.Traverser) error {
	const traverserBytes = 24
	for _, result := range results {
		h.room -= traverserBytes + int64(structure.SizeOf(result.Value))
	}
	if h.room < 0 {
		return &LimitError{Message: "the results of a request that writes wait for its commit, and these exceed " +
			"the memory limit: end the traversal with iterate() or count()"}
	}
	h.results = append(h.results, results...)
	return nil
}
