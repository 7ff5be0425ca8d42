package main

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
)

// notes is what a reader needs in order to judge the figures.
const notes = `
- Every server indexes the vertices' key. hgraphd and JanusGraph also index the edges' weight; TinkerGraph cannot.
- Only hgraphd's vertex index is ordered, and only it has one of labels. On the peers, first-page and deep-page are scans.
- The peers have no counters, so their increment reads, adds and writes. TinkerGraph takes no writes.
- Neither load checks for ids that exist: storage.batch-loading, and --assume-new. JanusGraph's leaves out its JVM's start
  and its schema, but its JVM is cold. hgraphd's is the whole command.
- A workload without figures for the peer ("too slow" for several clients, or "timed out") counts in no mean.
`

func (r *report) writeMarkdown(w io.Writer) {
	fmt.Fprintf(w, "# Benchmark\n\n    %s\n\n%s. The client, the servers and HBase share the machine.\n%s", r.Command, r.Machine, notes)
	for _, g := range r.Graphs {
		fmt.Fprintf(w, "\n## %s: %d vertices, %d edges\n\n![Ratios of throughput](%s.svg)\n", g.Name, g.Vertices, g.Edges, g.Name)
		if g.Stolen >= 0.01 {
			fmt.Fprintf(w, "\nOther virtual machines took %.0f%% of the cores' time, which blurs the figures.\n", 100*g.Stolen)
		}
		for _, problem := range g.Problems {
			fmt.Fprintf(w, "\nNot valid:\n\n    %s\n", strings.ReplaceAll(problem, "\n", " "))
		}
		writeTable(w, "Targets", g.targets(r.Clients))
		writeTable(w, "Times the peer's throughput", g.ratios(r.Clients))
		for _, clients := range r.Clients {
			with := fmt.Sprintf(", %s", clientsText(clients))
			writeTable(w, "Queries a second"+with, g.table(clients, func(m measurement) string { return number(m.Rate) }))
			writeTable(w, "Median / p99 latency in ms"+with, g.table(clients, func(m measurement) string {
				return milliseconds(m.Median) + " / " + milliseconds(m.P99)
			}))
			writeTable(w, "CPU ms a query, server + HBase"+with, g.table(clients, func(m measurement) string {
				return strings.TrimSuffix(milliseconds(m.CPU)+" + "+milliseconds(m.StorageCPU), " + -")
			}))
		}
		writeTable(w, "Servers", g.serverTable())
	}
	if len(r.Graphs) > 1 {
		writeTable(w, "hgraphd's median latency in ms, by graph", r.growth())
	}
}

// writeTable writes nothing if there is only the header.
func writeTable(w io.Writer, title string, rows [][]string) {
	if len(rows) < 2 {
		return
	}
	fmt.Fprintf(w, "\n### %s\n\n", title)
	for i, row := range rows {
		fmt.Fprintf(w, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(w, "|%s\n", strings.Repeat(" --- |", len(row)))
		}
	}
}

func (g *graphResult) targets(clients []int) [][]string {
	rows := [][]string{{"hgraphd", "Against", "Target", "Measured", "Least", "Workloads", "Met"}}
	met := map[bool]string{true: "yes", false: "no"}
	for _, c := range g.comparisons() {
		for _, n := range clients {
			if v := g.judge(c, n); v.counted > 0 && c.target > 0 {
				rows = append(rows, []string{
					c.title + ", " + clientsText(n), c.peer, times(c.target), times(v.mean),
					times(v.least) + " " + v.leastWorkload, fmt.Sprintf("%d of %d", v.counted, v.all), met[v.meets(c.target)],
				})
			}
		}
	}
	single := func(title, peer string, target, ratio float64) {
		if ratio > 0 {
			rows = append(rows, []string{title, peer, times(target), times(ratio), "", "", met[ratio >= target]})
		}
	}
	single("HBase, bulk load", janusGraph, 3, divide(
		max(g.server(janusGraph).Load, g.server(janusGraphCached).Load), max(g.server(hbaseUncached).Load, g.server(hbaseCached).Load)))
	if ours, peer := g.server(embedded), g.server(tinkerGraph); g.Name == "air-routes" {
		single("Embedded, less memory", tinkerGraph, 5, divide(peer.PeakMemory, ours.PeakMemory))
		single("Embedded, sooner to a first answer", tinkerGraph, 20, divide(peer.FirstAnswer, ours.FirstAnswer))
	}
	return rows
}

func (g *graphResult) ratios(clients []int) [][]string {
	comparisons := g.comparisons()
	if len(comparisons) == 0 {
		return nil
	}
	counts := make([]string, len(clients))
	for i, n := range clients {
		counts[i] = strconv.Itoa(n)
	}
	rows := [][]string{{"Clients: " + strings.Join(counts, " / ")}}
	for _, c := range comparisons {
		rows[0] = append(rows[0], fmt.Sprintf("%s ÷ %s, %s", c.ours, c.peer, c.kind))
	}
	for _, workload := range g.workloads() {
		row := []string{workload}
		for _, c := range comparisons {
			var ratios []string
			for _, n := range clients {
				if g.shows(c, workload) {
					ratios = append(ratios, number(g.ratio(c, workload, n)))
				}
			}
			row = append(row, strings.Join(ratios, " / "))
		}
		rows = append(rows, row)
	}
	return rows
}

// table has a row for each workload and a column for each server.
func (g *graphResult) table(clients int, cell func(measurement) string) [][]string {
	rows := [][]string{{"Workload"}}
	for _, s := range g.Servers {
		rows[0] = append(rows[0], s.Name)
	}
	for _, workload := range g.workloads() {
		row := []string{workload}
		for _, s := range g.Servers {
			if m := g.find(workload, s.Name, clients); m.Queries > 0 {
				row = append(row, cell(m))
			} else {
				row = append(row, cmp.Or(m.Excuse, "-"))
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func (g *graphResult) serverTable() [][]string {
	rows := [][]string{{"Server", "Load, s", "Start to first answer, s", "Peak memory, MiB"}}
	for _, s := range g.Servers {
		rows = append(rows, []string{s.Name, number(s.Load.Seconds()), number(s.FirstAnswer.Seconds()), number(float64(s.PeakMemory >> 20))})
	}
	return rows
}

// growth shows whether the cost of a query stays flat as the graph grows.
func (r *report) growth() [][]string {
	rows := [][]string{{"Workload"}}
	for _, workload := range r.Graphs[0].workloads() {
		rows = append(rows, []string{workload})
	}
	for _, server := range []string{embedded, hbaseUncached, hbaseCached} {
		for _, g := range r.Graphs {
			if g.server(server).Name == "" {
				continue
			}
			rows[0] = append(rows[0], server+", "+g.Name)
			for i := 1; i < len(rows); i++ {
				rows[i] = append(rows[i], milliseconds(g.find(rows[i][0], server, r.Clients[0]).Median))
			}
		}
	}
	return rows
}

func clientsText(n int) string {
	if n == 1 {
		return "1 client"
	}
	return fmt.Sprintf("%d clients", n)
}

// number keeps about three digits, and shows an unknown figure as a dash.
func number(v float64) string {
	switch {
	case v == 0:
		return "-"
	case v >= 100:
		return strconv.FormatFloat(v, 'f', 0, 64)
	default:
		return strconv.FormatFloat(v, 'g', 3, 64)
	}
}

func times(ratio float64) string { return number(ratio) + "x" }

func milliseconds(d time.Duration) string { return number(d.Seconds() * 1000) }
