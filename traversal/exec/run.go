// Package exec runs a plan against a graph transaction.
//
// Each step becomes an [operator] that pulls batches of traversers from the one
// before it, so a step that needs storage asks once for its whole batch. A child
// traversal also runs once for a whole batch of parents: each of its traversers
// carries the index of its parent as a scope, and steps with state keep it per
// scope. Read operator.go first, then child.go; the other files hold the steps
// by family, and register them in tables.
//
// Batching never changes a result. The plan marks the steps for which it could,
// and [feed] gives those their input only as the reference would.
package exec

import (
	"context"
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/plan"
	"github.com/hgraphd/hgraphd/traversal/service"
)

// Env is what a plan runs against.
type Env struct {
	Tx       *graph.Tx
	Services *service.Registry
	// Files serves io(), which is refused if it is nil.
	Files Files
	// MemoryBudget, if positive, is about the most bytes that steps may hold.
	MemoryBudget int64
	// MaxBatch, if positive, is the most traversers that a step takes at once.
	MaxBatch int
	// References leaves the properties off the elements in results.
	References bool
}

// Files reads and writes whole graphs for io(). The format is "graphson",
// "graphml", another name that the user gave, or "" to go by the file's name.
type Files interface {
	Read(ctx context.Context, tx *graph.Tx, name, format string) error
	Write(ctx context.Context, tx *graph.Tx, name, format string) error
}

// FailError is what the fail() step raises.
type FailError struct {
	Message string
	// Traverser and Traversal show what reached the step, and where.
	Traverser, Traversal string
}

func (e *FailError) Error() string { return e.Message }

const defaultMaxBatch = 1024

// Run executes a plan and passes its results to emit, in batches that are valid
// only during the call. It neither commits nor rolls back.
func Run(ctx context.Context, p *plan.Plan, env *Env, emit func([]bytecode.Traverser) error) error {
	r := &run{Env: env, ctx: ctx, plan: p, maxBatch: defaultMaxBatch, operators: &operatorBuilders, evals: &evalBuilders}
	if env.MaxBatch > 0 {
		r.maxBatch = env.MaxBatch
	}
	if p.Explain {
		return emit([]bytecode.Traverser{{Value: r.explain(), Bulk: 1}})
	}
	r.cleanups = make([]releaser, 0, 16)
	defer r.release()
	r.loader = r.newLoader()
	r.declare()
	var profile []*stepProfile
	root := (&site{run: r, profiles: &profile}).pipeline(p.Root)
	if r.err != nil {
		return r.err
	}
	root.begin(true, 1)
	if len(p.Root.Steps) > 0 && p.Root.Steps[0].Kind != plan.Inject {
		root.push(traverser{item: item{obj: origin{}}, bulk: 1, sack: r.sack})
	}
	for {
		batch, err := root.next(demand{max: r.maxBatch})
		if err != nil {
			return err
		}
		if len(batch) == 0 {
			break
		}
		if !p.Profile {
			if err := r.deliver(batch, emit); err != nil {
				return err
			}
		}
	}
	if p.Profile {
		return emit([]bytecode.Traverser{{Value: report(profile), Bulk: 1}})
	}
	return nil
}

// run is the state of one execution. It belongs to one goroutine.
type run struct {
	*Env
	ctx      context.Context
	plan     *plan.Plan
	maxBatch int

	operators *[plan.KindCount]operatorBuilder
	evals     *[plan.KindCount]evalBuilder
	// err is the first error met while building operators.
	err error

	// sack is that of a new traverser; mergeSacks is nil if they cannot merge.
	sack        *any
	mergeSacks  func(a, b any) (any, error)
	sideEffects map[string]*sideEffect
	// computed holds the properties that graph algorithms gave to vertices.
	computed map[structure.Key][]*structure.VertexProperty
	// presorted is true once the first scan has met its wish for an order.
	presorted bool

	used     int64
	sizer    structure.Sizer
	cleanups []releaser
	loader   loader
	// nodes is the slab that path nodes now come from.
	nodes      []pathNode
	firstNodes *scratch[pathNode]
}

// A releaser holds a cursor or pooled memory until the run ends.
type releaser interface{ release() }

func (r *run) own(resource releaser) { r.cleanups = append(r.cleanups, resource) }

func (r *run) release() {
	// Last first, so that an operator is done with its memory before that goes.
	for _, resource := range slices.Backward(r.cleanups) {
		resource.release()
	}
}

// must keeps the first error met while building operators.
func (r *run) must(err error) {
	if r.err == nil {
		r.err = err
	}
}

// BudgetError says that a request needs more memory than it may use.
type BudgetError struct {
	Step   string
	Budget int64
}

func (e *BudgetError) Error() string {
	return fmt.Sprintf("the request passed its memory budget of %d bytes in %s(): narrow the traversal, add a limit(), or raise the budget", e.Budget, e.Step)
}

// account is the share of the memory budget that one step holds.
type account struct {
	run  *run
	step string
	held int64
}

func (a *account) charge(bytes int64) error {
	if budget := a.run.MemoryBudget; budget > 0 && bytes > budget-a.run.used {
		return &BudgetError{Step: a.step, Budget: budget}
	}
	a.held += bytes
	a.run.used += bytes
	return nil
}

// chargeEach charges for count things of a size, before they are made.
func (a *account) chargeEach(count, size int64) error {
	return a.charge(min(count, 1<<62/size) * size)
}

// refund gives back all that the account holds.
func (a *account) refund() {
	a.run.used -= a.held
	a.held = 0
}

// fits checks a value that is handed on rather than held.
func (a *account) fits(bytes int64) error {
	if budget := a.run.MemoryBudget; budget > 0 && bytes > budget {
		return &BudgetError{Step: a.step, Budget: budget}
	}
	return nil
}
