// Bench runs hgraphd and its peers side by side, through one gremlin-go client.
//
// For each graph it loads every server, checks that all give the same answers,
// warms them, and then measures them in turns of a fraction of a second, so that
// whatever else the machine does falls on all alike. It writes the figures and
// their ratios as Markdown, SVG and JSON. Run it from the repository's root:
//
//	go run ./tests/bench -graphs air-routes
//	go run ./tests/bench -graphs air-routes -servers embedded,tinkergraph -workloads fixed-3-hops
//
// Start with run.go. The queries are in workloads.go.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// settings are the command line.
type settings struct {
	graphs    []string
	servers   []string
	urls      []server
	urlWrites bool
	profiles  bool
	workloads []workload
	clients   []int

	warm, priming, turn, timeout, slow time.Duration
	rounds                             int

	binary, airRoutes, out string
	offset                 int
}

func main() {
	log.SetFlags(log.Ltime)
	s, err := parseFlags(os.Args[1:])
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		err = run(ctx, s)
		stop()
	}
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func parseFlags(arguments []string) (*settings, error) {
	s := new(settings)
	var names []string
	for _, w := range workloads() {
		names = append(names, w.name)
	}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	graphs := flags.String("graphs", "air-routes,social-1m,social-10m", "air-routes, or social- and a number of edges such as 50k")
	servers := flags.String("servers", strings.Join(serverNames(), ","), "the servers to start")
	chosen := flags.String("workloads", strings.Join(names, ","), "the workloads to run; reads and writes stand for all of a kind")
	clients := flags.String("clients", "1,32", "the numbers of concurrent clients")
	flags.Func("url", "also measure the server at `NAME=URL`, whose source g holds the one chosen graph (repeats);\n"+
		"end the URL with #PID for its CPU time and memory, or #PID,PID... for its store's CPU time too", s.addURL)
	flags.BoolVar(&s.urlWrites, "url-writes", false, "let the workloads that write run on the servers given by -url")
	flags.BoolVar(&s.profiles, "profile", false, "also save a CPU profile of each hgraphd at each workload")
	flags.DurationVar(&s.warm, "warm", 20*time.Second, "warm-up of each JVM; hgraphd with caches gets a quarter of it")
	flags.DurationVar(&s.priming, "prime", 3*time.Second, "how long a server may take to fill its caches for one workload")
	flags.DurationVar(&s.turn, "turn", 200*time.Millisecond, "how long a server runs a workload before it is the next one's turn")
	flags.IntVar(&s.rounds, "rounds", 3, "turns for each server, workload and number of clients")
	flags.DurationVar(&s.timeout, "timeout", 2*time.Minute, "a server that takes longer over a query is left out of that workload")
	flags.DurationVar(&s.slow, "slow", 45*time.Second, "a server is not given several clients if one query of each would take longer than this")
	flags.StringVar(&s.binary, "binary", "", "the hgraphd to run (default: built from this tree)")
	flags.StringVar(&s.airRoutes, "air-routes", "../shared/data/air-routes", "the folder of air-routes' nodes.csv and edges.csv")
	flags.StringVar(&s.out, "out", "build/bench", "the folder for the results and the generated graphs")
	flags.IntVar(&s.offset, "offset", 1900, "the port offset of the lab that runs HBase and the peers")
	if err := flags.Parse(arguments); err != nil {
		return nil, err
	}

	s.graphs, s.servers = split(*graphs), split(*servers)
	for _, name := range s.servers {
		if !slices.Contains(serverNames(), name) {
			return nil, fmt.Errorf("unknown server %q: choose from %s", name, strings.Join(serverNames(), ", "))
		}
	}
	for _, text := range split(*clients) {
		n, err := strconv.Atoi(text)
		if err != nil || n < 1 {
			return nil, fmt.Errorf("%q is not a number of clients", text)
		}
		s.clients = append(s.clients, n)
	}
	slices.Sort(s.clients)
	if err := s.chooseWorkloads(split(*chosen), names); err != nil {
		return nil, err
	}
	switch {
	case flags.NArg() > 0:
		return nil, fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case len(s.urls) > 0 && len(s.graphs) != 1:
		return nil, errors.New("-url needs -graphs to name the one graph that the server holds")
	case len(s.clients) == 0 || s.rounds < 1 || s.turn <= 0 || len(s.servers)+len(s.urls) == 0:
		return nil, errors.New("nothing to measure: see -servers, -clients, -rounds and -turn")
	}
	return s, nil
}

func (s *settings) addURL(value string) error {
	name, url, _ := strings.Cut(value, "=")
	if !regexp.MustCompile(`^[A-Za-z][A-Za-z0-9.-]*$`).MatchString(name) || slices.Contains(serverNames(), name) || url == "" {
		return errors.New("want a new name of letters, digits, dots and hyphens, an equals sign and a ws:// URL")
	}
	url, ids, _ := strings.Cut(url, "#")
	added := server{name: name, url: url}
	for i, text := range split(ids) {
		id, err := strconv.Atoi(text)
		switch {
		case err != nil || id < 1:
			return fmt.Errorf("%q is not a process id", text)
		case i == 0:
			added.process = process(id)
		default:
			added.storage = append(added.storage, process(id))
		}
	}
	s.urls = append(s.urls, added)
	return nil
}

// chooseWorkloads keeps the order of the list, in which writes come last.
func (s *settings) chooseWorkloads(chosen, known []string) error {
	for _, name := range chosen {
		if name != "reads" && name != "writes" && !slices.Contains(known, name) {
			return fmt.Errorf("unknown workload %q: choose from reads, writes, %s", name, strings.Join(known, ", "))
		}
	}
	for _, w := range workloads() {
		if w.kind == floor || slices.Contains(chosen, w.name) || slices.Contains(chosen, string(w.kind)) {
			s.workloads = append(s.workloads, w)
		}
	}
	return nil
}

func split(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
}
