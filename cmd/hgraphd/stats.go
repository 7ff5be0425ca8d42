package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/hgraphd/hgraphd/bulk"
)

func newStatsCommand() *cobra.Command {
	var t target
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "stats",
		Short: "Show a graph's counts by label, indices, caches and live servers",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return t.withExistingEndpoint(cmd.Context(), func(of bulk.Endpoint) error {
				stats, err := of.Stats(cmd.Context())
				if err != nil {
					return err
				}
				if t.direct() {
					stats.Caches = []bulk.CacheStats{} // They would be this command's own.
				}
				if !asJSON {
					return printStats(cmd.OutOrStdout(), stats)
				}
				encoder := json.NewEncoder(cmd.OutOrStdout())
				encoder.SetIndent("", "  ")
				return encoder.Encode(stats)
			})
		},
	}
	t.addEndpointFlags(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON rather than tables")
	return cmd
}

func printStats(out io.Writer, stats *bulk.Stats) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "graph %s: %s\n", stats.Graph, elements(stats.Vertices.Total, stats.Edges.Total))
	printSection(w, "VERTEX LABEL\tCOUNT", labelRows(stats.Vertices.Labels))
	printSection(w, "EDGE LABEL\tCOUNT", labelRows(stats.Edges.Labels))

	var indices, caches, servers [][]string
	for _, ix := range stats.Indices {
		state := ix.State
		if ix.Failure != "" {
			state += ": " + ix.Failure
		} else if ix.Percent < 100 {
			state += fmt.Sprintf(" (%d%%)", ix.Percent)
		}
		indices = append(indices, []string{ix.Label + "(" + strings.Join(ix.Keys, ", ") + ")", ix.Element, strconv.FormatBool(ix.Unique), state})
	}
	for _, c := range stats.Caches {
		size, hitRate := "off", "-"
		if c.Capacity > 0 {
			size = humanize.IBytes(uint64(c.Capacity))
		}
		if lookups := c.Hits + c.Misses; lookups > 0 {
			hitRate = fmt.Sprintf("%.1f%%", 100*float64(c.Hits)/float64(lookups))
		}
		caches = append(caches, []string{c.Name, size, humanize.IBytes(uint64(c.Bytes)), humanize.Comma(c.Entries), hitRate, humanize.Comma(c.Evictions)})
	}
	for _, s := range stats.Servers {
		servers = append(servers, []string{s.Host, strconv.Itoa(s.PID), s.Started.Format(time.RFC3339), strconv.FormatBool(s.Self)})
	}
	printSection(w, "INDEX\tELEMENT\tUNIQUE\tSTATE", indices)
	printSection(w, "CACHE\tSIZE\tUSED\tENTRIES\tHITS\tEVICTIONS", caches)
	printSection(w, "LIVE SERVER\tPID\tSTARTED\tASKED", servers)
	return w.Flush()
}

func labelRows(counts map[string]int64) (rows [][]string) {
	for _, label := range slices.Sorted(maps.Keys(counts)) {
		rows = append(rows, []string{label, humanize.Comma(counts[label])})
	}
	return rows
}

// printSection quotes any cell that could break the table or command the terminal.
func printSection(w io.Writer, header string, rows [][]string) {
	if len(rows) > 0 {
		fmt.Fprintf(w, "\n%s\n", header)
	}
	for _, row := range rows {
		for i, text := range row {
			if strings.ContainsFunc(text, unicode.IsControl) {
				row[i] = strconv.Quote(text)
			}
		}
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
}
