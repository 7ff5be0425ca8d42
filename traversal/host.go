package traversal

import (
	"context"
	"errors"
	"slices"

	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/plan"
	"github.com/hgraphd/hgraphd/traversal/script"
)

// Graph implements [script.Host].
func (r *run) Graph(source string) (string, bool) {
	if name, ok := r.Aliases[source]; ok {
		return name, true
	}
	return source, r.engine.graphs[source] != nil
}

// IsStep implements [script.Host].
func (r *run) IsStep(name string) bool { return plan.IsStep(name) }

var errEnough = errors.New("the script has the results that it wants")

// Run implements [script.Host].
func (r *run) Run(ctx context.Context, name string, code *bytecode.Bytecode, wanted int64, emit func([]bytecode.Traverser) error) error {
	p, err := r.prepare(name, code)
	switch {
	case err != nil:
		return err
	case wanted == script.Everything || p.Profile || p.Explain || p.Files:
		return r.traverse(ctx, p, false, emit)
	case wanted == 0:
		return nil
	case !p.writes:
		// The planner makes use of a limit: a sort keeps only so many, and a scan reads little.
		limited := bytecode.Bytecode{Source: code.Source, Steps: slices.Clip(code.Steps)}
		if p, err = r.prepare(name, limited.Add("limit", wanted)); err != nil {
			return err
		}
		return r.traverse(ctx, p, false, emit)
	}
	// A limit looks one result ahead, which here would be one write too many.
	p.stepwise = true
	err = r.traverse(ctx, p, false, func(results []bytecode.Traverser) error {
		for _, result := range results {
			wanted -= result.Bulk
		}
		if err := emit(results); err != nil || wanted > 0 {
			return err
		}
		return errEnough
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}
