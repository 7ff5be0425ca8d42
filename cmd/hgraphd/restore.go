package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/hgraphd/hgraphd/bulk"
	"github.com/hgraphd/hgraphd/structure"
)

func newRestoreCommand() *cobra.Command {
	t := target{bulk: true}
	var p progress
	var opts bulk.RestoreOptions
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "restore [flags] FILE",
		Short: "Read a backup into an empty graph",
		Long: `Restore a backup from a file, or from standard input (-), into either back end.
The whole file is checked against its checksum before anything is written.`,
		Example: "  hgraphd restore --storage hbase://zk1:2181 --graph routes routes.backup",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			p.begin(cmd)
			defer p.clear()
			saved, err := bulk.OpenBackup(cmd.Context(), args[0], cmd.InOrStdin())
			if err != nil {
				return err
			}
			defer saved.Close()
			if counts := saved.Counts(); dryRun {
				fmt.Fprintf(cmd.OutOrStdout(), "the backup is sound, and holds %s\n", elements(counts.Vertices, counts.Edges))
				return nil
			}
			// Its first write waits for as long as --replace takes to drop the old graph.
			t.args = structure.MapOf("evaluationTimeout", int64(0))
			opts.OnNote, opts.OnProgress = p.note, p.update
			return t.withEndpoint(cmd.Context(), func(to bulk.Endpoint) error {
				counts, err := saved.Restore(cmd.Context(), to, opts)
				if err == nil {
					fmt.Fprintf(cmd.OutOrStdout(), "restored %s\n", p.summary(counts.Vertices, counts.Edges))
				}
				return err
			})
		},
	}
	t.addEndpointFlags(cmd)
	p.addFlag(cmd)
	cmd.Flags().BoolVar(&opts.Replace, "replace", false, "first drop the elements, the schema and the indices that the graph has")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only check the file")
	return cmd
}
