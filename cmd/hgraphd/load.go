package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hgraphd/hgraphd/bulk"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/storage"
)

// shownBadRows is the number of bad rows that are printed as well as saved.
const shownBadRows = 20

type loadCommand struct {
	target   target
	progress progress
	opts     bulk.LoadOptions
	format   string
	skipBad  bool
	badRows  bulk.BadRows
	bad      int
}

func newLoadCommand() *cobra.Command {
	l := loadCommand{target: target{bulk: true}}
	cmd := &cobra.Command{
		Use:   "load [flags] FILE...",
		Short: "Load CSV, edge list, GraphML or GraphSON files into a graph",
		Long: `Load files, folders or standard input (-) into a running server, or straight into
storage with --storage. Files may be gzipped. Vertices go first, in whatever order
the files are named. A load that is run again completes, and duplicates nothing.`,
		Example: `  hgraphd load nodes.csv edges.csv
  hgraphd load --storage ./hgraphd-data graph.graphml.gz
  hgraphd load --id-column id --type age=Int --vertex-label person people.csv
  hgraphd load --from-column src --to-column dst --edge-label knows friends.tsv`,
		Args: cobra.MinimumNArgs(1),
		RunE: l.run,
	}
	l.target.addEndpointFlags(cmd)
	l.progress.addFlag(cmd)
	flags, table := cmd.Flags(), &l.opts.Table
	flags.StringVar(&l.format, "format", "", "`format` of the files: "+strings.Join(bulk.Formats(), ", ")+" (default: from their content)")
	flags.BoolVar(&l.opts.DryRun, "dry-run", false, "only check the files, and list every bad row")
	flags.BoolVar(&l.skipBad, "skip-bad", false, "go on past bad rows, and write them to the file that --bad-rows names")
	flags.StringVar(&l.badRows.Path, "bad-rows", bulk.DefaultBadRows, "CSV `file` for the rows that --skip-bad skips")
	flags.BoolVar(&l.opts.AssumeNew, "assume-new", false, "do not check whether the graph already has the files' ids; if it has, run check --repair")
	flags.BoolVar(&l.opts.CreateVertices, "create-vertices", false, "create the missing ends of edges, as an edge list always does")
	flags.BoolVar(&l.opts.IgnoreEdgeIDs, "ignore-edge-ids", false, "load edges as if they had no ids, for files whose edge ids are not unique")
	flags.StringVar(&l.opts.VertexLabel, "vertex-label", "", "`label` for vertices that have none (default vertex)")
	flags.StringVar(&l.opts.EdgeLabel, "edge-label", "", "`label` for edges that have none (default edge)")
	flags.StringVar(&table.IDColumn, "id-column", "", "`column` of a plain table that holds ids")
	flags.StringVar(&table.LabelColumn, "label-column", "", "`column` of a plain table, or key of a GraphML file, that holds labels")
	flags.StringVar(&table.FromColumn, "from-column", "", "`column` of a plain table that holds the ids of out vertices")
	flags.StringVar(&table.ToColumn, "to-column", "", "`column` of a plain table that holds the ids of in vertices")
	flags.StringSliceVar(&table.Columns, "columns", nil, "`header` for files that have none, such as '~from,~to,weight:Double'")
	flags.StringToStringVar(&table.Types, "type", nil, "`column=type` for a column whose header gives none, such as age=Int; Ignore leaves it out")
	flags.StringVar(&table.Delimiter, "delimiter", "", "`character` between fields, or tab or space (default: from the header)")
	flags.BoolVar(&table.NoQuotes, "no-quotes", false, "read a quote in a table as an ordinary character")
	flags.StringArrayVar(&table.Nulls, "null", nil, "`text` that stands for no value in a table, such as NULL or n/a; repeats")
	flags.StringVar(&table.Decimal, "decimal", "", "decimal `mark`: point or comma (default: from each file's numbers)")
	flags.StringVar(&table.Dates, "dates", "", "`form` of dates that do not show it: dmy, mdy, excel, unix or unix-ms")
	flags.StringVar(&table.KeyCase, "key-case", "", "`case` of a table's property keys: keep or lower (default: keep, unless the whole header is in capitals)")
	flags.StringVar(&l.opts.Charset.Encoding, "encoding", "", "`encoding` of files that do not mark theirs, such as windows-1252 (default utf-8)")
	flags.BoolVar(&l.opts.Charset.Compose, "compose-accents", false, "join letters and their accents into single characters (Unicode NFC)")
	completeFlags(cmd, map[string][]string{
		"format": bulk.Formats(), "decimal": {"point", "comma"}, "dates": {"dmy", "mdy", "excel", "unix", "unix-ms"}, "key-case": {"keep", "lower"},
	})
	return cmd
}

// completeFlags gives the shell the values of some flags.
func completeFlags(cmd *cobra.Command, values map[string][]string) {
	for flag, choices := range values {
		// It fails only for a flag that does not exist.
		_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
	}
}

func (l *loadCommand) run(cmd *cobra.Command, paths []string) (err error) {
	if l.opts.Format, err = bulk.ParseFormat(l.format); err != nil {
		return err
	}
	if l.skipBad = l.skipBad || cmd.Flags().Changed("bad-rows"); l.skipBad || l.opts.DryRun {
		l.opts.OnBad = l.skip
	}
	if err := l.checkBadRows(paths); err != nil {
		return err
	}
	l.progress.begin(cmd)
	l.opts.Stdin, l.opts.OnProgress = cmd.InOrStdin(), l.progress.update
	l.opts.OnNote = func(file, text string) { l.progress.note(file + ": " + text) }
	var summary bulk.Summary
	reached := false
	load := func(to bulk.Endpoint) (err error) {
		reached = true
		summary, err = bulk.Load(cmd.Context(), to, paths, l.opts)
		return err
	}
	if l.opts.DryRun && l.target.direct() && isMissingFolder(l.target.storage) {
		l.target.storage = "memory:"
	}
	err = l.target.withEndpoint(cmd.Context(), load)
	if err != nil && !reached && l.opts.DryRun && !l.target.direct() && !cmd.Flags().Changed("url") {
		l.progress.note(fmt.Sprintf("the files are checked against an empty graph, since no server could be used: %v", err))
		l.target.storage = "memory:"
		err = l.target.withEndpoint(cmd.Context(), load)
	}
	return l.report(cmd, summary, errors.Join(err, l.badRows.Close()))
}

func isMissingFolder(storageURL string) bool {
	_, err := os.Stat(storageURL)
	return errors.Is(err, os.ErrNotExist) && !strings.Contains(storageURL, "://")
}

// checkBadRows keeps the file of bad rows from overwriting one that is being loaded.
func (l *loadCommand) checkBadRows(paths []string) error {
	saved, err := os.Stat(l.badRows.Path)
	for i := 0; i < len(paths) && l.skipBad && err == nil; i++ {
		if loaded, err := os.Stat(paths[i]); err == nil && os.SameFile(saved, loaded) {
			return fmt.Errorf("%s is to be loaded, so it cannot take the bad rows: name another file with --bad-rows", paths[i])
		}
	}
	return nil
}

func (l *loadCommand) skip(bad *record.Error) error {
	if l.bad++; l.bad <= shownBadRows || !l.skipBad {
		l.progress.say("%v", bad)
	}
	if !l.skipBad {
		return nil
	}
	return l.badRows.Add(bad)
}

// report says what was loaded, whether or not the load failed.
func (l *loadCommand) report(cmd *cobra.Command, s bulk.Summary, err error) error {
	done := l.progress.summary(s.Vertices+s.OldVertices, s.Edges+s.OldEdges)
	if s.OldVertices+s.OldEdges > 0 {
		done += "; " + elements(s.OldVertices, s.OldEdges) + " of them were there already"
	}
	const toComplete = "To complete the load, remove the cause and run it again, without --assume-new."
	badRows := counted(s.Bad, "bad row", "bad rows")
	bad, _ := errors.AsType[*record.Error](err)
	switch {
	case l.opts.DryRun && err == nil:
		fmt.Fprintf(cmd.OutOrStdout(), "checked %s; nothing was written\n", done)
		if s.Bad > 0 && !l.skipBad {
			return fmt.Errorf("found %s", badRows)
		}
	case err == nil:
		fmt.Fprintf(cmd.OutOrStdout(), "loaded %s\n", done)
	case l.opts.DryRun || !s.Begun:
		return err
	case l.target.direct() && errors.Is(err, storage.ErrUnknownOutcome):
		l.progress.say("stopped, and the last rows that were read may not have been loaded\n" + toComplete)
	case bad != nil && bad.Raw != "":
		l.progress.say("stopped after loading %s\nMend the row and run the load again, which duplicates nothing; or use --skip-bad.", done)
	default:
		l.progress.say("stopped after loading at least %s\n"+toComplete, done)
	}
	if s.Bad > 0 {
		fmt.Fprintf(cmd.OutOrStdout(), "skipped %s: see %s\n", badRows, l.badRows.Path)
	}
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted")
	}
	return err
}
