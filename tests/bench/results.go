package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

// report is all that a run measured. In its JSON form, times are nanoseconds.
type report struct {
	Command string
	Machine string
	Clients []int
	Graphs  []*graphResult
}

type graphResult struct {
	Name            string
	Vertices, Edges int
	// Stolen is the share of the time that the cores had work, in which a hypervisor withheld them.
	Stolen       float64
	Servers      []serverResult
	Measurements []measurement
	// Problems are errors and differing answers.
	Problems []string
}

// serverResult has zeros for what is not known.
type serverResult struct {
	Name              string
	Load, FirstAnswer time.Duration
	// PeakMemory is taken after the reads.
	PeakMemory int64
}

type measurement struct {
	Workload string
	Kind     kind
	Server   string
	Clients  int
	// Samples is the number of start vertices that the queries cycled through.
	Samples int
	// Excuse says why there are no figures, if there are none.
	Excuse string `json:",omitempty"`
	figures
}

type figures struct {
	Queries int
	// Rate is the queries a second of the median turn.
	Rate        float64
	Median, P99 time.Duration
	// CPU is the server's time for one query, and StorageCPU that of HBase.
	CPU, StorageCPU time.Duration
}

func newReport(s *settings) *report {
	machine := fmt.Sprintf("%d cores, %s/%s, %s", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if _, rest, found := strings.Cut(string(info), "model name\t: "); found {
			model, _, _ := strings.Cut(rest, "\n")
			machine = model + ", " + machine
		}
	}
	return &report{Command: strings.Join(append([]string{"go run ./tests/bench"}, os.Args[1:]...), " "), Machine: machine, Clients: s.clients}
}

func (r *report) save(dir string) error {
	encoded, err := json.MarshalIndent(r, "", " ")
	if err != nil {
		return err
	}
	err = errors.Join(
		os.WriteFile(filepath.Join(dir, "results.json"), encoded, 0o644),
		writeFile(filepath.Join(dir, "results.md"), r.writeMarkdown),
	)
	for _, g := range r.Graphs {
		err = errors.Join(err, writeFile(filepath.Join(dir, g.Name+".svg"), func(w io.Writer) { g.writeChart(w, r.Clients) }))
	}
	return err
}

// find returns the zero measurement if there is none.
func (g *graphResult) find(workload, server string, clients int) measurement {
	for _, m := range g.Measurements {
		if m.Workload == workload && m.Server == server && m.Clients == clients {
			return m
		}
	}
	return measurement{}
}

func (g *graphResult) server(name string) serverResult {
	for _, s := range g.Servers {
		if s.Name == name {
			return s
		}
	}
	return serverResult{}
}

// workloads returns the names of those that ran, of the given kinds or else of any.
func (g *graphResult) workloads(kinds ...kind) (names []string) {
	for _, m := range g.Measurements {
		if !slices.Contains(names, m.Workload) && (len(kinds) == 0 || slices.Contains(kinds, m.Kind)) {
			names = append(names, m.Workload)
		}
	}
	return names
}

// comparison sets hgraphd against a peer over one kind of workload. A target
// asks for that geometric mean, and for no workload to be slower.
type comparison struct {
	title, ours, peer string
	kind              kind
	target            float64 // zero: none
}

// comparisons returns those whose servers and workloads both ran.
func (g *graphResult) comparisons() []comparison {
	all := []comparison{
		{"HBase, caches off, reads", hbaseUncached, janusGraph, reads, 3},
		{"HBase, caches warm, reads", hbaseCached, janusGraphCached, reads, 10},
		{"HBase, writes", hbaseCached, janusGraph, writes, 1.5},
		{"HBase, writes", hbaseCached, janusGraphCached, writes, 1.5},
		{"Embedded, reads", embedded, tinkerGraph, reads, 5},
	}
	for _, s := range g.Servers {
		if !slices.Contains(serverNames(), s.Name) {
			all = append(all,
				comparison{"Embedded, reads", embedded, s.Name, reads, 0},
				comparison{"HBase, caches warm, reads", hbaseCached, s.Name, reads, 0})
		}
	}
	return slices.DeleteFunc(all, func(c comparison) bool {
		return g.server(c.ours).Name == "" || g.server(c.peer).Name == "" || len(g.shown(c)) == 0
	})
}

// shown returns the workloads whose ratios a comparison shows.
func (g *graphResult) shown(c comparison) []string {
	if c.kind == reads {
		return g.workloads(floor, fixed, reads)
	}
	return g.workloads(c.kind)
}

func (g *graphResult) shows(c comparison, workload string) bool {
	return slices.Contains(g.shown(c), workload)
}

// ratio returns how many times our throughput is the peer's, or zero if either is unknown.
func (g *graphResult) ratio(c comparison, workload string, clients int) float64 {
	return divide(g.find(workload, c.ours, clients).Rate, g.find(workload, c.peer, clients).Rate)
}

func divide[T ~int64 | float64](a, b T) float64 {
	if b == 0 {
		return 0
	}
	return float64(a) / float64(b)
}

// verdict is how a comparison came out with one number of clients.
type verdict struct {
	mean, least   float64
	leastWorkload string
	// counted is how many of all the workloads have a ratio.
	counted, all int
	// forfeited says that a workload has figures for the peer alone.
	forfeited bool
}

func (g *graphResult) judge(c comparison, clients int) (v verdict) {
	var logs float64
	for _, workload := range g.workloads(c.kind) {
		v.all++
		ratio := g.ratio(c, workload, clients)
		if ratio == 0 {
			v.forfeited = v.forfeited || g.find(workload, c.peer, clients).Rate > 0
			continue
		}
		v.counted, logs = v.counted+1, logs+math.Log(ratio)
		if v.counted == 1 || ratio < v.least {
			v.least, v.leastWorkload = ratio, workload
		}
	}
	if v.counted > 0 {
		v.mean = math.Exp(logs / float64(v.counted))
	}
	return v
}

func (v verdict) meets(target float64) bool { return v.mean >= target && v.least >= 1 && !v.forfeited }
