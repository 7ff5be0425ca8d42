package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hgraphd/hgraphd/bulk"
)

func newExportCommand() *cobra.Command {
	var t target
	var p progress
	var opts bulk.ExportOptions
	var format string
	cmd := &cobra.Command{
		Use:   "export [flags] FILE",
		Short: "Write a graph as GraphSON, GraphML, CSV or an edge list",
		Long: `Write a graph to a file, whose name gives the format, or to standard output (-).
A name that ends in .gz is gzipped. A folder gets vertices.csv and edges.csv.
If the format cannot hold all of the graph's data, nothing is written without --lossy.`,
		Example: `  hgraphd export graph.json.gz
  hgraphd export --storage ./hgraphd-data csv/`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if opts.Format, err = bulk.ParseFormat(format); err != nil {
				return err
			}
			p.begin(cmd)
			defer p.clear()
			opts.Stdout, opts.OnNote, opts.OnProgress = cmd.OutOrStdout(), p.note, p.update
			return t.withExistingEndpoint(cmd.Context(), func(from bulk.Endpoint) error {
				counts, err := bulk.Export(cmd.Context(), from, args[0], opts)
				if err == nil {
					fmt.Fprintf(summaryOutput(cmd, args[0]), "exported %s\n", p.summary(counts.Vertices, counts.Edges))
				}
				return err
			})
		},
	}
	t.addEndpointFlags(cmd)
	p.addFlag(cmd)
	flags := cmd.Flags()
	flags.StringVar(&format, "format", "", "`format` of the file: "+strings.Join(bulk.Formats(), ", ")+" (default: from its name)")
	flags.BoolVar(&opts.Lossy, "lossy", false, "write the file even if its format cannot hold all of the graph's data")
	flags.BoolVar(&opts.GraphSON2, "graphson2", false, "write GraphSON 2 rather than 3")
	flags.BoolVar(&opts.Verbatim, "verbatim", false, "write CSV for another loader: do not type its ids, nor keep its text from becoming a spreadsheet's formulas")
	completeFlags(cmd, map[string][]string{"format": bulk.Formats()})
	return cmd
}

// summaryOutput returns where a command's last words go: not into the file, if that is standard output.
func summaryOutput(cmd *cobra.Command, file string) io.Writer {
	if file == "-" || file == "/dev/stdout" {
		return cmd.ErrOrStderr()
	}
	return cmd.OutOrStdout()
}
