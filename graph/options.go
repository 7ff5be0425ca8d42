package graph

import (
	"cmp"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	// CacheOff is the size that turns a cache off.
	CacheOff = -1

	// DefaultCacheTTL is how long a cache may hide a write made through another server.
	DefaultCacheTTL = time.Minute

	// DefaultMaxTransaction is the most elements that a transaction may change.
	DefaultMaxTransaction = 250_000

	// maxTransactionBytes is the most bytes of values that a transaction may write.
	maxTransactionBytes = 256 << 20
)

// Options configure a graph. The zero value gives the defaults.
type Options struct {
	// ElementCache holds vertices and edges, and the results of scans.
	ElementCache CacheOptions
	// RelationshipCache holds the edges of each vertex, by direction and label.
	RelationshipCache CacheOptions
	// Schema turns the graph's schema on.
	Schema bool
	// RefuseScans fails a query that would read all vertices or edges to filter them.
	RefuseScans bool
	// MaxTransaction is the most elements that a transaction may add, change or drop.
	MaxTransaction int
	Logger         *slog.Logger
	// Registerer, if not nil, is given the graph's metrics.
	Registerer prometheus.Registerer
}

// CacheOptions configure one cache.
type CacheOptions struct {
	// Bytes is the cache's size: zero for [DefaultCacheBytes], or [CacheOff].
	Bytes int64
	// TTL is how long an entry lasts. It applies only to a store that other
	// servers share, for nothing else can make an entry stale.
	TTL time.Duration
}

func (o Options) withDefaults(shared bool) Options {
	for _, c := range []*CacheOptions{&o.ElementCache, &o.RelationshipCache} {
		if c.Bytes == 0 {
			c.Bytes = DefaultCacheBytes()
		}
		if !shared {
			c.TTL = 0
		} else if c.TTL <= 0 {
			c.TTL = DefaultCacheTTL
		}
	}
	if o.MaxTransaction <= 0 {
		o.MaxTransaction = DefaultMaxTransaction
	}
	o.Logger = cmp.Or(o.Logger, slog.Default())
	return o
}

// DefaultCacheBytes returns the default size of each cache: a sixteenth of the
// memory of the machine or its container, or 256 MiB where that is not known.
func DefaultCacheBytes() int64 {
	kilobytes, ok := readNumber("/proc/meminfo", "MemTotal: %d")
	if !ok {
		return 256 << 20
	}
	memory := kilobytes << 10
	for _, file := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		if limit, ok := readNumber(file, "%d"); ok {
			memory = min(memory, limit)
		}
	}
	return memory / 16
}

func readNumber(file, format string) (n int64, ok bool) {
	text, err := os.ReadFile(file)
	if err != nil {
		return 0, false
	}
	_, err = fmt.Sscanf(string(text), format, &n)
	return n, err == nil && n > 0
}
