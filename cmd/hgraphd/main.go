// Hgraphd is a Gremlin Server that keeps property graphs in HBase or in an
// embedded store, and the tools that go with it.
//
// Each subcommand has a file, which holds its flags and wiring only. config.go
// gives every flag an environment variable and a YAML key, and target.go gives
// the tools their way to a graph.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := newRootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "hgraphd:", err)
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:               "hgraphd",
		Short:             "A Gremlin Server for HBase, with an embedded store",
		Version:           buildVersion(),
		SilenceUsage:      true,
		SilenceErrors:     true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return configure(cmd, os.Environ()) },
	}
	root.PersistentFlags().String(configFlag, "", "read settings from this YAML `FILE`, whose keys are the names of flags")
	root.SetFlagErrorFunc(explainFlagError)
	root.AddCommand(
		newServeCommand(),
		newCheckCommand(),
		newSchemaCommand(),
		newLoadCommand(),
		newExportCommand(),
		newBackupCommand(),
		newRestoreCommand(),
		newStatsCommand(),
		newQueryCommand(),
		newUserCommand(),
		newVersionCommand(),
	)
	return root
}
