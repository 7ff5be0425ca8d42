package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/hgraphd/hgraphd/bulk"
)

func newBackupCommand() *cobra.Command {
	var t target
	var p progress
	cmd := &cobra.Command{
		Use:   "backup [flags] FILE",
		Short: "Write a graph, with its schema, indices and counters, to one checksummed file",
		Long: `Write a backup to a file, or to standard output (-). It restores into either back end.
Writers may go on meanwhile: each element is saved as it was at some moment of the backup.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			p.begin(cmd)
			defer p.clear()
			return t.withExistingEndpoint(cmd.Context(), func(from bulk.Endpoint) error {
				counts, err := bulk.Backup(cmd.Context(), from, args[0], bulk.BackupOptions{Stdout: cmd.OutOrStdout(), OnProgress: p.update})
				if err == nil {
					fmt.Fprintf(summaryOutput(cmd, args[0]), "backed up %s\n", p.summary(counts.Vertices, counts.Edges))
				}
				return err
			})
		},
	}
	t.addEndpointFlags(cmd)
	p.addFlag(cmd)
	return cmd
}
