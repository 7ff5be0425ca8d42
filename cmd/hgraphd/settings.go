package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/protocol"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/traversal"
)

// settings are the flags of serve. Most are bound straight to the options of
// the part that they configure.
type settings struct {
	listen, storage string
	graphs          []string
	schemaFor       []string
	ioDir, users    string
	tls             tlsFiles
	drainTimeout    time.Duration

	logLevel, logFormat string

	store  backend.Options
	graph  graph.Options
	engine traversal.Options
	server protocol.Options
}

// unsetSize marks a cache's size until it is given or worked out. No flag can spell it.
const unsetSize = math.MaxInt64

func (s *settings) bind(f *pflag.FlagSet) {
	f.SortFlags = false
	size := func(p *int64, name string, value int64, usage string) {
		*p = value
		f.Var((*byteSize)(p), name, usage)
	}
	cache := func(c *graph.CacheOptions, name, what string) {
		size(&c.Bytes, name, unsetSize, "memory for each graph's cached "+what+"; 0 turns the cache off")
		f.Lookup(name).DefValue = "1/16 of memory, shared among the graphs"
		f.DurationVar(&c.TTL, name+"-ttl", graph.DefaultCacheTTL, "how long cached "+what+" last on HBase, where other servers may write")
	}

	f.StringVar(&s.listen, "listen", defaultAddress, "the `HOST:PORT` to serve on")
	f.StringVar(&s.storage, "storage", "./hgraphd-data", "the store's `URL`: a directory, memory: or hbase://host:2181")
	f.StringSliceVar(&s.graphs, "graph", []string{defaultGraph}, "serve the graph of this `NAME`, creating it if need be; repeats")
	f.BoolVar(&s.graph.Schema, "schema", false, "accept only writes that the graph's schema allows")
	f.StringSliceVar(&s.schemaFor, "schema-for", nil, "as --schema, for the graph of this `NAME` only; repeats")
	f.BoolVar(&s.graph.RefuseScans, "refuse-scans", false, "fail queries that would filter all vertices or edges without an index")
	f.StringVar(&s.ioDir, "io-dir", "", "let io() read and write files in this `DIR`")

	cache(&s.graph.ElementCache, "element-cache", "elements")
	cache(&s.graph.RelationshipCache, "relationship-cache", "adjacency lists")
	size(&s.store.BlockCacheSize, "block-cache", 64<<20, "memory for the embedded store's file blocks")

	f.StringVar(&s.tls.cert, "tls-cert", "", "serve TLS with the certificate chain in this PEM `FILE`")
	f.StringVar(&s.tls.key, "tls-key", "", "the PEM `FILE` of that certificate's key")
	f.StringVar(&s.tls.authorities, "tls-client-ca", "", "require client certificates from the authorities in this PEM `FILE`")
	f.StringVar(&s.users, "users", "", "require a login as one of the users in this `FILE`, which \"hgraphd user\" maintains")
	f.StringSliceVar(&s.server.AllowedOrigins, "allow-origin", nil, "accept requests from web pages of this `ORIGIN`, or of any with *; repeats")

	f.DurationVar(&s.engine.Timeout, "timeout", traversal.DefaultTimeout, "the time for a request that sets no evaluationTimeout; 0 is no limit")
	size(&s.engine.MemoryBudget, "request-memory", traversal.DefaultMemoryBudget, "the memory that one request may hold")
	f.DurationVar(&s.engine.RegexTimeout, "regex-timeout", traversal.DefaultRegexTimeout, "the time for one match of a regular expression")
	size(&s.server.MaxMessage, "max-request-size", protocol.DefaultMaxMessage, "the size of one request, after inflating")
	size(&s.server.MaxResponse, "max-response-size", protocol.DefaultMaxResponse, "the size of an HTTP response, or of one result")
	f.IntVar(&s.server.MaxDepth, "max-depth", protocol.DefaultMaxDepth, "how deeply traversals, values and scripts may nest")
	f.IntVar(&s.graph.MaxTransaction, "max-transaction", graph.DefaultMaxTransaction, "the elements that one transaction may change")
	f.IntVar(&s.server.MaxConnections, "max-connections", protocol.DefaultMaxConnections, "open connections")
	f.IntVar(&s.server.MaxRequests, "max-requests", protocol.DefaultMaxRequests, "requests in flight on the server")
	f.IntVar(&s.server.MaxConnectionRequests, "max-connection-requests", protocol.DefaultMaxConnectionRequests, "requests in flight on one connection")
	f.IntVar(&s.engine.MaxSessions, "max-sessions", traversal.DefaultMaxSessions, "open sessions and transactions")
	f.DurationVar(&s.engine.SessionIdle, "session-timeout", traversal.DefaultSessionIdle, "how long an unused session keeps its variables and transaction")
	f.DurationVar(&s.server.ClientTimeout, "client-timeout", protocol.DefaultClientTimeout, "how long to wait on a client that has stopped reading")

	f.DurationVar(&s.drainTimeout, "drain-timeout", 25*time.Second, "how long requests may run on after SIGTERM")
	f.DurationVar(&s.engine.SlowQuery, "slow-query", time.Second, "log the plan of a request that takes this long; 0 logs none")
	f.StringVar(&s.logLevel, "log-level", "info", "the least `LEVEL` to log: debug, info, warn or error")
	f.StringVar(&s.logFormat, "log-format", "text", "the log's `FORMAT`: text or json")
	f.BoolVar(&s.server.Pprof, "pprof", false, "serve Go's profiles at /debug/pprof/")

	f.BoolVar(&s.engine.NoRules, "no-rules", false, "for tests: run plans without the rewrite rules")
	f.IntVar(&s.engine.MaxBatch, "max-batch", 0, "for tests: bound the batches of traversers")
	f.Lookup("no-rules").Hidden, f.Lookup("max-batch").Hidden = true, true
}

// check refuses settings that make no sense, and gives zero its meanings.
func (s *settings) check(f *pflag.FlagSet) (err error) {
	mayBeZero := []string{"element-cache", "relationship-cache", "timeout", "drain-timeout", "slow-query", "max-batch"}
	f.VisitAll(func(flag *pflag.Flag) {
		if !slices.Contains([]string{"int", "duration", "BYTES"}, flag.Value.Type()) {
			return
		}
		value, zeroAllowed := flag.Value.String(), slices.Contains(mayBeZero, flag.Name)
		if negative := strings.HasPrefix(value, "-"); negative && zeroAllowed {
			err = fmt.Errorf("--%s must not be negative", flag.Name)
		} else if !zeroAllowed && (negative || value == "0" || value == "0s") {
			err = fmt.Errorf("--%s must be positive", flag.Name)
		}
	})
	for _, cache := range []*graph.CacheOptions{&s.graph.ElementCache, &s.graph.RelationshipCache} {
		if cache.Bytes == unsetSize {
			cache.Bytes = graph.DefaultCacheBytes() / int64(max(1, len(s.graphs)))
		}
		cache.Bytes = cmp.Or(cache.Bytes, graph.CacheOff)
	}
	s.server.Timeout = s.engine.Timeout
	s.engine.Timeout = cmp.Or(s.engine.Timeout, math.MaxInt64)
	s.engine.MaxDepth = s.server.MaxDepth
	for _, name := range s.schemaFor {
		if !slices.Contains(s.graphs, name) {
			err = fmt.Errorf("--schema-for names %q, which no --graph does", name)
		}
	}
	return cmp.Or(err, checkGraphs(s.graphs), checkOrigins(s.server.AllowedOrigins))
}

func checkGraphs(names []string) error {
	if len(names) == 0 {
		return errors.New("--graph must name a graph")
	}
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			return fmt.Errorf("--graph names %q twice", name)
		}
	}
	return nil
}

func checkOrigins(origins []string) error {
	for _, origin := range origins {
		if u, err := url.Parse(origin); origin != "*" && (err != nil || u.Host == "" || origin != u.Scheme+"://"+u.Host) {
			return fmt.Errorf("--allow-origin %q is not an origin, such as https://app.example.com:8443", origin)
		}
	}
	return nil
}

func (s *settings) logger(w io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if err := level.UnmarshalText([]byte(s.logLevel)); err != nil {
		return nil, fmt.Errorf("--log-level %q is not debug, info, warn or error", s.logLevel)
	}
	opts := &slog.HandlerOptions{Level: level}
	switch s.logFormat {
	case "text":
		return slog.New(slog.NewTextHandler(w, opts)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(w, opts)), nil
	}
	return nil, fmt.Errorf("--log-format %q is not text or json", s.logFormat)
}
