package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/schema"
	"github.com/hgraphd/hgraphd/structure"
)

func newSchemaCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "schema",
		Short: "Keep a graph's labels and indices in a YAML file",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newSchemaExportCommand(), newSchemaApplyCommand())
	return cmd
}

func newSchemaExportCommand() *cobra.Command {
	var t target
	var fromData bool
	cmd := &cobra.Command{
		Use:   "export [FILE]",
		Short: "Write the labels, connections and indices, to standard output if there is no FILE",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			text, err := t.exportSchema(cmd.Context(), fromData)
			if err != nil {
				return err
			}
			if len(args) == 0 || args[0] == "-" {
				_, err = cmd.OutOrStdout().Write(text)
				return err
			}
			return os.WriteFile(args[0], text, 0o666)
		},
	}
	t.addServerFlags(cmd)
	t.addStorageFlag(cmd)
	cmd.Flags().BoolVar(&fromData, "from-data", false, "read every element and write a schema that fits, rather than the declared one")
	return cmd
}

func (t *target) exportSchema(ctx context.Context, fromData bool) (text []byte, err error) {
	if !t.direct() {
		err = t.callSchemaService(ctx, "export", structure.MapOf("fromData", fromData), func(result string) error {
			text = []byte(result)
			return nil
		})
		return text, err
	}
	if isMissingFolder(t.storage) {
		return nil, fmt.Errorf("there is no store in %s", t.storage)
	}
	err = t.withGraph(ctx, func(g *graph.Graph) error {
		file, err := g.ExportSchema(ctx, fromData)
		if err == nil {
			text, err = file.YAML()
		}
		return err
	})
	return text, err
}

func newSchemaApplyCommand() *cobra.Command {
	var t target
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "apply FILE",
		Short: "Add what a file declares and the graph lacks; - reads standard input",
		Long: "Adds the labels, properties, connections and indices of a file, and lists each change.\n" +
			"It removes nothing, and changes nothing if the file contradicts the graph.",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			changes := 0
			err := t.applySchema(cmd, args[0], dryRun, func(change string) error {
				changes++
				_, err := fmt.Fprintln(cmd.OutOrStdout(), change)
				return err
			})
			if err == nil && changes == 0 {
				fmt.Fprintln(cmd.OutOrStdout(), "no changes")
			} else if err == nil && dryRun {
				fmt.Fprintln(cmd.OutOrStdout(), "dry run: nothing was changed")
			}
			return err
		},
	}
	t.addServerFlags(cmd)
	t.addStorageFlag(cmd)
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "list the changes without making them")
	return cmd
}

func (t *target) applySchema(cmd *cobra.Command, path string, dryRun bool, report func(string) error) (err error) {
	var text []byte
	if path == "-" {
		text, err = io.ReadAll(cmd.InOrStdin())
	} else {
		text, err = os.ReadFile(path)
	}
	if err != nil {
		return err
	}
	file, err := schema.ParseFile(text)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	ctx := cmd.Context()
	if t.direct() {
		return t.withGraph(ctx, func(g *graph.Graph) error { return g.ApplySchema(ctx, file, dryRun, report) })
	}
	// The file may be in UTF-16, which a request cannot carry.
	if text, err = file.YAML(); err != nil {
		return err
	}
	return t.callSchemaService(ctx, "apply", structure.MapOf("yaml", string(text), "dryRun", dryRun), report)
}

func (t *target) withGraph(ctx context.Context, work func(*graph.Graph) error) error {
	g, closeGraph, err := t.open(ctx)
	if err != nil {
		return err
	}
	return errors.Join(work(g), closeGraph())
}

// callSchemaService sets no time limit, since a call may read the whole graph.
func (t *target) callSchemaService(ctx context.Context, name string, params *structure.Map, each func(string) error) error {
	t.args = structure.MapOf("evaluationTimeout", int64(0))
	c, err := t.dial(ctx, "")
	if err != nil {
		return err
	}
	defer c.Close()
	return c.Eval(ctx, "g.call('hgraph.schema."+name+"', params)", map[string]any{"params": params}, func(result any) error {
		return each(structure.Format(result))
	})
}
