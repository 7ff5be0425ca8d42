package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// How many of a workload's first queries are compared between the servers.
const (
	checkedQueries = 16
	checkedScans   = 2
)

func run(ctx context.Context, s *settings) error {
	if err := os.MkdirAll(s.out, 0o755); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "hgraphd-bench-")
	if err != nil {
		return err
	}
	if s.binary == "" {
		s.binary = filepath.Join(dir, "hgraphd")
		build := exec.CommandContext(ctx, "go", "build", "-trimpath", "-o", s.binary, "./cmd/hgraphd")
		build.Env = append(os.Environ(), "CGO_ENABLED=0") // as a release is built
		if _, err := output(build); err != nil {
			return err
		}
	}

	report := newReport(s)
	var problems []string
	for _, name := range s.graphs {
		result, err := runGraph(ctx, s, name, filepath.Join(dir, name))
		if err != nil {
			return fmt.Errorf("%w (logs are in %s)", err, dir)
		}
		report.Graphs = append(report.Graphs, result)
		problems = append(problems, result.Problems...)
		// A later graph may fail, or be interrupted.
		if err := report.save(s.out); err != nil {
			return err
		}
	}
	report.writeMarkdown(os.Stdout)
	log.Printf("the results are in %s", s.out)
	if len(problems) > 0 {
		return fmt.Errorf("the run is not valid (logs are in %s):\n%s", dir, strings.Join(problems, "\n"))
	}
	return os.RemoveAll(dir)
}

// contest is the measurement of all servers on one graph.
type contest struct {
	*fleet
	result *graphResult
}

func runGraph(ctx context.Context, s *settings, name, dir string) (_ *graphResult, err error) {
	data, err := openDataset(name, s)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	c := contest{
		fleet:  &fleet{settings: s, data: data, dir: dir},
		result: &graphResult{Name: name, Vertices: data.vertices, Edges: data.edges},
	}
	defer func() { err = errors.Join(err, c.stop()) }()
	workedBefore, stolenBefore := machineTicks()
	if err := c.start(ctx); err != nil {
		return nil, err
	}

	// Writes come after all reads, since they make the servers' graphs differ.
	firstWrite := slices.IndexFunc(s.workloads, func(w workload) bool { return w.kind == writes })
	if firstWrite < 0 {
		firstWrite = len(s.workloads)
	}
	c.runPhase(ctx, s.workloads[:firstWrite], s.warm)
	for _, server := range c.started {
		c.result.Servers = append(c.result.Servers, serverResult{
			Name: server.name, Load: server.load, FirstAnswer: server.firstAnswer, PeakMemory: server.process.peakMemory(),
		})
	}
	// A second server on the same graph would have the first mark its rows against it.
	if slices.Contains(s.servers, hbaseCached) {
		c.retire(hbaseUncached)
	}
	c.runPhase(ctx, s.workloads[firstWrite:], s.warm)
	worked, stolen := machineTicks()
	c.result.Stolen = divide(stolen-stolenBefore, worked-workedBefore+stolen-stolenBefore)
	return c.result, ctx.Err()
}

// runPhase checks, warms and measures the given workloads.
func (c *contest) runPhase(ctx context.Context, workloads []workload, warm time.Duration) {
	heats := make([][]*entrant, len(workloads))
	for i := range workloads {
		for _, s := range c.started {
			if s.writable || workloads[i].kind != writes {
				heats[i] = append(heats[i], &entrant{server: s, workload: &workloads[i], data: c.data, span: len(c.data.samples), timeout: c.timeout})
			}
		}
		c.check(ctx, heats[i])
	}
	for _, s := range c.started {
		own := slices.DeleteFunc(slices.Concat(heats...), func(e *entrant) bool { return e.server != s })
		// Without its caches, and to write, hgraphd leaves most of the work to HBase's JVMs.
		if s.name == embedded || s.name == hbaseCached && len(own) > 0 && own[0].workload.kind != writes {
			c.warmUp(ctx, own, warm/4)
		} else {
			c.warmUp(ctx, own, warm)
		}
	}
	for _, heat := range heats {
		if c.measure(ctx, heat); c.profiles {
			c.profile(ctx, heat)
		}
	}
}

// check compares the servers' answers to a workload's first queries.
func (c *contest) check(ctx context.Context, heat []*entrant) {
	for serial := 0; serial < checkedQueries && ctx.Err() == nil; serial++ {
		var first *entrant
		var want string
		for _, e := range heat {
			if e.excuse != "" || e.workload.scans && serial >= checkedScans {
				continue
			}
			e.next.Add(1)
			began := time.Now()
			values, err := e.ask(e.server.clients[0], serial)
			got := canonical(values, e.workload.ordered)
			switch {
			case err != nil:
				c.excuse(e, err, time.Since(began))
			case first == nil:
				first, want = e, got
			case got != want:
				e.excuse = "other answer"
				c.problem(e, fmt.Sprintf("query %d gives %.200s, but on %s %.200s", serial, got, first.server.name, want))
			}
		}
	}
}

// excuse takes a server out of a workload after a failed query. Only a timeout
// leaves the run valid.
func (c *contest) excuse(e *entrant, err error, took time.Duration) {
	if took >= c.timeout {
		e.excuse = "timed out"
		return
	}
	e.excuse = "failed"
	c.problem(e, fmt.Sprintf("%.300v", err))
}

func (c *contest) problem(e *entrant, text string) {
	text = fmt.Sprintf("%s, %s on %s: %s", c.data.name, e.workload.name, e.server.name, text)
	log.Print(text)
	c.result.Problems = append(c.result.Problems, text)
}

func (c *contest) turnOf(e *entrant, clients int, length time.Duration, t *tally) {
	if e.excuse != "" {
		return
	}
	began := time.Now()
	if err := e.takeTurn(clients, length, t); err != nil {
		c.excuse(e, err, time.Since(began))
	}
}

// measure runs one workload on all servers in turn.
func (c *contest) measure(ctx context.Context, heat []*entrant) {
	if len(heat) == 0 {
		return
	}
	w := heat[0].workload
	log.Printf("%s: measuring %s", c.data.name, w.name)
	c.prime(ctx, heat)
	for _, e := range heat {
		c.rehearse(ctx, e)
	}
	rates := make([]float64, len(heat)) // with fewer clients
	for _, clients := range c.clients {
		tooSlow := func(i int) bool { return rates[i] > 0 && float64(clients)/rates[i] > c.slow.Seconds() }
		tallies := make([]tally, len(heat))
		for round := range c.rounds {
			for i := range heat {
				// Each round starts with another server.
				i = (i + round) % len(heat)
				if round == 0 && w.kind != writes {
					heat[i].next.Store(0)
				}
				// A server whose queries outlast its turns has fewer of them.
				if !tooSlow(i) && tallies[i].elapsed < 2*c.turn*time.Duration(c.rounds) && ctx.Err() == nil {
					c.awaitQuiet()
					c.turnOf(heat[i], clients, c.turn, &tallies[i])
				}
			}
		}
		for i, e := range heat {
			m := measurement{Workload: w.name, Kind: w.kind, Server: e.server.name, Clients: clients, Samples: e.span, Excuse: e.excuse}
			if m.Excuse == "" && len(tallies[i].latencies) == 0 {
				m.Excuse = "too slow"
			} else if m.Excuse == "" {
				m.figures = tallies[i].figures()
				rates[i] = m.Rate
			}
			c.result.Measurements = append(c.result.Measurements, m)
		}
	}
}
