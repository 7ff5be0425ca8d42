package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/protocol/console"
	"github.com/hgraphd/hgraphd/structure"
)

type queryCommand struct {
	target
	printer console.Printer
	limit   time.Duration
	history string
}

func newQueryCommand() *cobra.Command {
	q := queryCommand{printer: console.Printer{Out: os.Stdout, Format: console.Console}}
	cmd := &cobra.Command{
		Use:   "query ['SCRIPT']",
		Short: "Run a Gremlin script, or open a prompt",
		Long: "Run a Gremlin script on a server. With no script, read statements from the terminal\n" +
			"or from standard input, in one session.",
		Example: "  hgraphd query 'g.V().count()'\n  hgraphd query --format csv 'g.V().elementMap()'",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 1 {
				return errors.New("query takes one script: put it in quotes")
			}
			return nil
		},
		RunE: q.run,
	}
	q.addServerFlags(cmd)
	cmd.Flags().Var(&q.printer.Format, "format", "print results as console, table, json or csv")
	cmd.Flags().DurationVar(&q.limit, "query-timeout", 0, "end a script after this `TIME`, instead of after the server's default")
	cmd.Flags().StringVar(&q.history, "history-file", "", "keep the prompt's history in this `FILE` (default hgraphd/history in your configuration folder)")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(console.Formats(), cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}

func (q *queryCommand) run(cmd *cobra.Command, args []string) error {
	q.printer.Terminal = term.IsTerminal(int(os.Stdout.Fd()))
	q.args = structure.NewMap(2)
	if q.limit > 0 {
		q.args.Put("evaluationTimeout", max(q.limit.Milliseconds(), 1))
	}
	if len(args) == 0 {
		return q.prompt(cmd.Context())
	}
	c, err := q.dial(cmd.Context(), "")
	if err != nil {
		return err
	}
	defer c.Close()
	if err = q.printer.Query(cmd.Context(), c, args[0]); errors.Is(err, context.Canceled) {
		return console.ErrInterrupted
	}
	return err
}

func (q *queryCommand) prompt(ctx context.Context) error {
	// Here an interrupt ends a statement, not the command.
	ctx, stop := signal.NotifyContext(context.WithoutCancel(ctx), syscall.SIGTERM)
	defer stop()
	// This asks for any password before the editor takes the terminal.
	if _, err := q.clientOptions(); err != nil {
		return err
	}
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	defer signal.Stop(interrupts)
	q.args.Put("manageTransaction", true)
	prompt := console.Prompt{
		Printer: q.printer, Errors: os.Stderr, Interrupts: interrupts,
		Dial: func(ctx context.Context) (*client.Client, error) { return q.dial(ctx, uuid.NewString()) },
	}
	if !q.printer.Terminal || !term.IsTerminal(int(os.Stdin.Fd())) {
		return prompt.Pipe(ctx, os.Stdin)
	}
	if folder, err := os.UserConfigDir(); q.history == "" && err == nil {
		q.history = filepath.Join(folder, "hgraphd", "history")
	}
	return prompt.Interact(ctx, q.history)
}
