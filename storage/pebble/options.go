package pebble

import (
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"
)

// Options tune a store. The zero value works.
type Options struct {
	// CacheSize is the most bytes of file blocks to keep in memory. Zero is 64 MiB.
	CacheSize int64
	// Bulk tunes the store for a process that only loads data: it takes more
	// memory, defers the commits that allow it, and leaves more compaction to
	// whoever opens the store next.
	Bulk bool
	// Logger receives failures of background work. Nil is the default logger.
	Logger *slog.Logger
}

const (
	defaultCacheSize = 64 << 20
	// Memtables start small and double up to this size, so an idle store is small.
	memTableSize = 32 << 20
	maxMemTables = 3
	// leastFlush is the size of log that is worth a file of its own when the store closes.
	leastFlush = 64 << 10
	// fileSize is that of the files that a flush writes.
	fileSize = 8 << 20
)

func (o Options) logger() *slog.Logger {
	if o.Logger == nil {
		return slog.Default()
	}
	return o.Logger
}

func (o Options) config() *pebble.Options {
	if o.CacheSize <= 0 {
		o.CacheSize = defaultCacheSize
	}
	log := o.logger()
	config := &pebble.Options{
		FormatMajorVersion: pebble.FormatTableFormatV6,
		Logger:             logger{log},
		// Pebble takes the memtables' memory out of the cache.
		CacheSize:                   o.CacheSize + 2*memTableSize,
		MemTableSize:                memTableSize,
		MemTableStopWritesThreshold: maxMemTables,
		// Keys arrive in random buckets, so each flush overlaps all of the level
		// below. Letting flushes pile up rewrites that level less often.
		L0CompactionThreshold:      12,
		L0StopWritesThreshold:      48,
		LBaseMaxBytes:              512 << 20,
		FlushDelayDeleteRange:      10 * time.Second,
		CompactionConcurrencyRange: func() (int, int) { return 1, max(1, runtime.GOMAXPROCS(0)/2) },
		EventListener: &pebble.EventListener{
			BackgroundError: func(err error) { log.Error("the embedded store's background work failed", "error", err) },
			// The read that met the damage returns it as an error.
			DataCorruption: func(info pebble.DataCorruptionInfo) {
				log.Error("a file of the embedded store is damaged: restore a backup", "file", info.Path, "error", info.Details)
			},
		},
	}
	if o.Bulk {
		config.MemTableSize = 2 * memTableSize
		config.CacheSize = o.CacheSize + maxMemTables*2*memTableSize
		config.L0CompactionThreshold, config.L0StopWritesThreshold = 64, 96
		config.LBaseMaxBytes = 2 << 30
	}
	config.TargetFileSizes[0] = fileSize
	for i := range config.Levels {
		config.Levels[i] = pebble.LevelOptions{
			BlockSize:      8 << 10,
			IndexBlockSize: 256 << 10,
			FilterPolicy:   bloom.FilterPolicy(10),
			Compression:    func() *sstable.CompressionProfile { return sstable.SnappyCompression },
		}
	}
	return config
}

// logger passes Pebble's messages to slog.
type logger struct{ log *slog.Logger }

func (l logger) Infof(format string, args ...any) { l.log.Debug(fmt.Sprintf(format, args...)) }

func (l logger) Errorf(format string, args ...any) { l.log.Error(fmt.Sprintf(format, args...)) }

// Fatalf must not return. Pebble calls it when a sync fails, after which the
// operating system no longer says what is on the disk.
func (l logger) Fatalf(format string, args ...any) {
	l.log.Error("the embedded store cannot go on; check the disk and start again: every acknowledged write is in the log",
		"error", fmt.Sprintf(format, args...))
	os.Exit(1)
}
