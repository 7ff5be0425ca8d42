package pebble

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
)

const (
	// ingestPrefix starts the name of a file that is not yet part of the database.
	ingestPrefix = "ingest-"
	// leastIngest is the size below which files of their own would only crowd the database.
	leastIngest = 4 << 20
)

// ingester makes sorted files for the database to take in whole.
type ingester struct {
	disk    *disk
	options sstable.WriterOptions
	least   int
	files   atomic.Int64
}

// removeStrays deletes the files that a load was writing when it was killed.
func removeStrays(d *disk) error {
	names, err := d.List(d.dir)
	for _, name := range names {
		if strings.HasPrefix(name, ingestPrefix) {
			err = errors.Join(err, d.Remove(d.PathJoin(d.dir, name)))
		}
	}
	return err
}

// write adds to paths the files that it makes of sorted rows, even if it fails.
// A nil value deletes its key.
func (in *ingester) write(paths *[]string, rows iter.Seq2[[]byte, []byte]) error {
	var w *sstable.Writer
	size := 0
	for key, value := range rows {
		if w == nil {
			path := in.disk.PathJoin(in.disk.dir, fmt.Sprint(ingestPrefix, in.files.Add(1)))
			// Like a compaction's, these files can be given up when the disk is full.
			file, err := in.disk.Create(path, "ingest-compaction")
			if err != nil {
				return err
			}
			*paths, w, size = append(*paths, path), sstable.NewWriter(objstorageprovider.NewFileWritable(file), in.options), 0
		}
		var err error
		if value == nil {
			err = w.Delete(key)
		} else {
			err = w.Set(key, value)
		}
		if size += len(key) + len(value); err != nil || size >= 2*fileSize {
			if err = errors.Join(err, w.Close()); err != nil {
				return err
			}
			w = nil
		}
	}
	if w == nil {
		return nil
	}
	return w.Close()
}

// ingest adds sorted rows and the deltas of their tallies to the database in one step.
func (k *keyspace) ingest(rows iter.Seq2[[]byte, []byte], deltas map[string]int64) error {
	in := k.store.ingester
	var paths []string
	err := in.write(&paths, rows)
	if err == nil {
		err = k.write(context.Background(), &write{admitted: true, first: true, stage: func(*group) error {
			if err := in.write(&paths, k.tallyRows(deltas)); err != nil {
				return err
			}
			if err := k.store.db.Ingest(context.Background(), paths); err != nil {
				return err
			}
			for name, delta := range deltas {
				k.tallies[name] += delta
			}
			return nil
		}})
	}
	for i := 0; err != nil && i < len(paths); i++ {
		_ = in.disk.Remove(paths[i]) // or else the next open does
	}
	return err
}

// tallyRows yields the rows of tallies as they will be after some deltas. It runs in the writer.
func (k *keyspace) tallyRows(deltas map[string]int64) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		for _, name := range slices.Sorted(maps.Keys(deltas)) {
			var value []byte
			if sum := k.tallies[name] + deltas[name]; sum != 0 {
				value = binary.BigEndian.AppendUint64(nil, uint64(sum))
			}
			if !yield(k.appendKey(nil, sectionTallies, []byte(name)), value) {
				return
			}
		}
	}
}
