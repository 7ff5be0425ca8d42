package service

import (
	"context"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// maxDetails is the number of problems that hgraph.check describes. It counts them all.
const maxDetails = 1000

func checkServices() []*Service {
	return []*Service{{
		Name:        "hgraph.check",
		Description: "Reads every table and reports edges without an end, one-sided adjacency, wrong index rows and wrong counts.",
		Access:      Admin,
		Mutates:     true,
		Params:      map[string]string{"repair": "true to mend what is found; false by default"},
		Start:       check,
	}}
}

func check(ctx context.Context, call *Call, emit func(any) error) error {
	repair := call.Params.Bool("repair", false)
	if err := call.Params.Err(); err != nil {
		return err
	}
	details := []any{}
	summary, err := call.Tx.Graph().Check(ctx, repair, func(p graph.Problem) {
		if len(details) < maxDetails {
			details = append(details, structure.MapOf("kind", string(p.Kind), "detail", p.Detail, "repaired", p.Repaired))
		}
	})
	if err != nil {
		return err
	}
	return emit(structure.MapOf(
		"vertices", summary.Vertices, "edges", summary.Edges, "problems", summary.Problems, "repaired", summary.Repaired,
		"uncheckedCounts", summary.UncheckedCounts, "details", details,
	))
}
