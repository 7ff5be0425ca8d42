// Package backend turns a storage URL into an open [storage.Store]. It is the
// only package that knows every back end.
package backend

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase"
	"github.com/hgraphd/hgraphd/storage/pebble"
)

// Options are the settings that are not part of a URL. The zero value works.
type Options struct {
	// Logger receives what happens in the background. Nil is the default logger.
	Logger *slog.Logger
	// Registerer, if set, receives the back end's metrics.
	Registerer prometheus.Registerer
	// BlockCacheSize is the embedded store's cache of file blocks, in bytes.
	BlockCacheSize int64
	// Bulk says that the process will do little but load data.
	Bulk bool
}

const forms = "use a directory, memory: or hbase://host:2181"

// Open opens the store at a URL, which is one of:
//
//	a directory
//	memory:
//	hbase://host[:2181][,host...][/znode][?prefix=P&regions=N&compression=C]
func Open(ctx context.Context, url string, opts Options) (storage.Store, error) {
	scheme, _, hasScheme := strings.Cut(url, "://")
	switch {
	case url == "":
		return nil, errors.New("the storage URL is empty: " + forms)
	case url == "memory:":
		return opened(pebble.OpenMemory())
	case hasScheme && scheme == "hbase":
		config, err := hbase.ParseURL(url)
		if err != nil {
			return nil, err
		}
		config.Client.Logger, config.Client.Registerer = opts.Logger, opts.Registerer
		return opened(hbase.Open(ctx, config))
	case hasScheme:
		return nil, fmt.Errorf("storage URL %q has the unknown scheme %q: %s", url, scheme, forms)
	case strings.HasPrefix(url, "memory:"), strings.HasPrefix(url, "hbase:"):
		return nil, fmt.Errorf("storage URL %q is malformed: %s", url, forms)
	}
	return opened(pebble.Open(url, pebble.Options{CacheSize: opts.BlockCacheSize, Bulk: opts.Bulk, Logger: opts.Logger}))
}

// opened keeps a nil pointer from becoming a Store that is not nil.
func opened[S storage.Store](store S, err error) (storage.Store, error) {
	if err != nil {
		return nil, err
	}
	return store, nil
}
