package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

func newCheckCommand() *cobra.Command {
	var t target
	var repair bool
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Look for damage to a graph, and mend it with --repair",
		Long: "Reads every table and reports edges without an end, one-sided adjacency, missing or stale\n" +
			"index rows, and wrong counts. It may run under writes. It fails if any problem is left.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			out, check := cmd.OutOrStdout(), t.checkThroughServer
			if t.direct() {
				check = t.checkStorage
			}
			var shown int64
			summary, err := check(cmd.Context(), repair, func(p graph.Problem) {
				shown++
				printProblem(out, p)
			})
			if err != nil {
				return err
			}
			if shown < summary.Problems {
				fmt.Fprintf(out, "... and %d more\n", summary.Problems-shown)
			}
			return concludeCheck(out, summary, repair)
		},
	}
	t.addServerFlags(cmd)
	t.addStorageFlag(cmd)
	cmd.Flags().BoolVar(&repair, "repair", false, "mend what is found")
	return cmd
}

func printProblem(out io.Writer, p graph.Problem) {
	outcome := ""
	if p.Repaired {
		outcome = " (repaired)"
	}
	fmt.Fprintf(out, "%s: %s%s\n", p.Kind, p.Detail, outcome)
}

func concludeCheck(out io.Writer, summary graph.CheckSummary, repair bool) error {
	fmt.Fprintf(out, "vertices: %d, edges: %d, problems: %d", summary.Vertices, summary.Edges, summary.Problems)
	if repair {
		fmt.Fprintf(out, ", repaired: %d", summary.Repaired)
	}
	fmt.Fprintln(out)
	if summary.UncheckedCounts > 0 {
		fmt.Fprintf(out, "labels whose counts were changing and so were not checked: %d\n", summary.UncheckedCounts)
	}
	switch {
	case summary.Problems == summary.Repaired:
		return nil
	case repair:
		return errors.New("the graph has damage that cannot be repaired")
	}
	return errors.New("the graph is damaged: run again with --repair to mend it")
}

func (t *target) checkStorage(ctx context.Context, repair bool, report func(graph.Problem)) (graph.CheckSummary, error) {
	g, closeGraph, err := t.open(ctx)
	if err != nil {
		return graph.CheckSummary{}, err
	}
	summary, err := g.Check(ctx, repair, report)
	return summary, errors.Join(err, closeGraph())
}

func (t *target) checkThroughServer(ctx context.Context, repair bool, report func(graph.Problem)) (summary graph.CheckSummary, err error) {
	t.args = structure.MapOf("evaluationTimeout", int64(0))
	c, err := t.dial(ctx, "")
	if err != nil {
		return summary, err
	}
	defer c.Close()
	err = c.Eval(ctx, "g.call('hgraph.check').with('repair', repair)", map[string]any{"repair": repair}, func(result any) error {
		if _, ok := result.(*structure.Map); !ok {
			return fmt.Errorf("the server answered the check with %s", structure.Format(result))
		}
		summary = graph.CheckSummary{
			Vertices: checkField[int64](result, "vertices"), Edges: checkField[int64](result, "edges"),
			Problems: checkField[int64](result, "problems"), Repaired: checkField[int64](result, "repaired"),
			UncheckedCounts: checkField[int64](result, "uncheckedCounts"),
		}
		for _, p := range checkField[[]any](result, "details") {
			report(graph.Problem{
				Kind:   graph.ProblemKind(checkField[string](p, "kind")),
				Detail: checkField[string](p, "detail"), Repaired: checkField[bool](p, "repaired"),
			})
		}
		return nil
	})
	return summary, err
}

// checkField returns a field of one of the maps that hgraph.check answers with.
func checkField[T any](m any, key string) (field T) {
	if m, ok := m.(*structure.Map); ok {
		value, _ := m.Get(key)
		field, _ = value.(T)
	}
	return field
}
