package traversal

import (
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/traversal/plan"
	"github.com/hgraphd/hgraphd/traversal/script"
	"github.com/hgraphd/hgraphd/traversal/service"
)

// openTx is a transaction that a request or a session has on one graph.
type openTx struct {
	tx *graph.Tx
	// begun is true if a script opened it with g.tx().begin() or open().
	begun bool
	// inherited is true if an earlier request opened it; mark is then where this one started.
	inherited bool
	mark      graph.Savepoint
}

// transactions has at most one for each graph. A transaction opens on first
// use, and one that is dropped from here is thereby rolled back.
type transactions []*openTx

func (ts transactions) index(g *graph.Graph) int {
	return slices.IndexFunc(ts, func(open *openTx) bool { return open.tx.Graph() == g })
}

func (ts *transactions) on(g *graph.Graph) *openTx {
	if i := ts.index(g); i >= 0 {
		return (*ts)[i]
	}
	open := &openTx{tx: g.Begin(graph.TxOptions{})}
	*ts = append(*ts, open)
	return open
}

// dirty counts those that have writes.
func (ts transactions) dirty() int {
	n := 0
	for _, open := range ts {
		if open.tx.Dirty() {
			n++
		}
	}
	return n
}

// renew readies each for another attempt at the same request.
func (ts transactions) renew() {
	for _, open := range ts {
		*open = openTx{tx: open.tx.Retry()}
	}
}

// ends reports whether a transaction ends with this request.
func (r *run) ends(open *openTx) bool { return r.managed && (r.Session == nil || !open.begun) }

// commitAll commits the transactions that end with the request.
func (r *run) commitAll(ctx context.Context) error {
	var writer *graph.Tx
	for _, open := range *r.txs {
		if !r.ends(open) || !open.tx.Dirty() {
			continue
		}
		if writer != nil {
			return &LimitError{Message: "a request is atomic on one graph, but this one writes to both " +
				writer.Graph().Name() + " and " + open.tx.Graph().Name() + ": send two requests, or commit between them"}
		}
		writer = open.tx
	}
	if writer == nil {
		return nil
	}
	return writer.Commit(ctx)
}

// Transact implements [script.Host].
func (r *run) Transact(ctx context.Context, name string, op script.TxOp) (bool, error) {
	if err := r.require(name, service.Read, "use a transaction"); err != nil {
		return false, err
	}
	g := r.engine.graphs[name]
	if op == script.TxBegin {
		r.txs.on(g).begun = true
	}
	i := r.txs.index(g)
	if i < 0 || op == script.TxBegin || op == script.TxStatus {
		return i >= 0, nil
	}
	open := (*r.txs)[i]
	if op == script.TxCommit {
		wrote := open.tx.Dirty()
		if err := open.tx.Commit(ctx); err != nil {
			// The writes are gone. The entry stays, for another attempt to renew.
			open.begun, open.inherited = false, false
			return false, err
		}
		r.final = r.final || wrote
	}
	*r.txs = slices.Delete(*r.txs, i, i+1)
	return false, nil
}

// transactBytecode serves the drivers' g.tx().commit() and g.tx().rollback().
func (r *run) transactBytecode(ctx context.Context, name string, args []any) error {
	var word string
	if len(args) == 1 {
		word, _ = args[0].(string)
	}
	op := script.TxCommit
	if word == "rollback" {
		op = script.TxRollback
	} else if word != "commit" {
		return &plan.Error{Message: "tx takes one argument, commit or rollback", Malformed: true}
	}
	_, err := r.Transact(ctx, name, op)
	return err
}
