package index

import (
	"bytes"
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/pebble"
)

func openKeyspace(t *testing.T) storage.Keyspace {
	t.Helper()
	store, err := pebble.OpenMemory()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	keyspace, err := store.Open(t.Context(), "g")
	if err != nil {
		t.Fatal(err)
	}
	return keyspace
}

func rowKey(n int) []byte { return []byte{7, 1, byte(n >> 8), byte(n)} }

func rowRange(start, end int) storage.Range {
	return storage.Range{Start: rowKey(start), End: rowKey(end)}
}

type fataler interface{ Fatal(args ...any) }

// write puts or deletes the rows from start to end, as a graph would.
func write(t fataler, reader *Reader, start, end int, value []byte) {
	commit := &storage.Commit{}
	for n := start; n < end; n++ {
		commit.Mutations = append(commit.Mutations, storage.Mutation{Table: storage.VertexIndices, Key: rowKey(n), Value: value, Delete: value == nil})
	}
	defer reader.Cache.Writing(commit.Mutations)()
	if err := reader.Keyspace.Commit(context.Background(), commit); err != nil {
		t.Fatal(err)
	}
}

func read(t fataler, reader *Reader, reverse bool, limit int, ranges ...storage.Range) []storage.Row {
	rows, err := reader.read(context.Background(), storage.VertexIndices, ranges, reverse, limit, true)
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestCachedReadsEqualStoredOnes(t *testing.T) {
	keyspace := openKeyspace(t)
	rapid.Check(t, func(t *rapid.T) {
		const keys = 400
		cache := NewCache(rapid.SampledFrom([]int64{2000, 20_000, 1 << 20}).Draw(t, "capacity"), 0)
		cached, plain := &Reader{Keyspace: keyspace, Cache: cache}, &Reader{Keyspace: keyspace}
		key := rapid.IntRange(0, keys)
		write(t, cached, 0, keys, []byte{0})
		t.Repeat(map[string]func(*rapid.T){
			"write": func(t *rapid.T) {
				start := key.Draw(t, "start")
				write(t, cached, start, start+rapid.IntRange(1, 9).Draw(t, "count"), rapid.SampledFrom([][]byte{nil, {1}, {2}}).Draw(t, "value"))
			},
			"read": func(t *rapid.T) {
				var ranges []storage.Range
				for range rapid.IntRange(1, 4).Draw(t, "ranges") {
					start := key.Draw(t, "start")
					r := rowRange(start, start+1+key.Draw(t, "length"))
					if rapid.Bool().Draw(t, "one key") {
						r.End = storage.After(r.Start)
					}
					ranges = append(ranges, r)
				}
				ranges = normalize(ranges)
				reverse, limit := rapid.Bool().Draw(t, "reverse"), 1+key.Draw(t, "limit")
				cached.Refresh = rapid.IntRange(0, 5).Draw(t, "refresh") == 5
				got, want := read(t, cached, reverse, limit, ranges...), read(t, plain, reverse, limit, ranges...)
				if !slices.EqualFunc(got, want, func(a, b storage.Row) bool { return bytes.Equal(a.Key, b.Key) && bytes.Equal(a.Value, b.Value) }) {
					t.Fatalf("cached %x, stored %x", got, want)
				}
				if stats := cache.Stats(); stats.Bytes > stats.Size {
					t.Fatalf("over capacity: %+v", stats)
				}
			},
		})
	})
}

func TestCacheServesReadsThatItNeverSaw(t *testing.T) {
	reader := &Reader{Keyspace: openKeyspace(t), Cache: NewCache(1<<20, 0)}
	write(t, reader, 0, 1000, []byte{1})
	for start := 0; start < 1000; start += 19 {
		read(t, reader, false, 20, rowRange(start, 2000))
	}
	calls := reader.Calls.Load()
	read(t, reader, false, 300, rowRange(333, 2000))
	read(t, reader, true, 50, rowRange(0, 777))
	write(t, reader, 990, 991, nil)
	read(t, reader, false, 20, rowRange(5, 2000))
	if more := reader.Calls.Load() - calls; more != 0 {
		t.Errorf("%d more storage calls", more)
	}
}

func TestReadThatRacesAWriteIsNotCached(t *testing.T) {
	cache := NewCache(1<<20, 0)
	ranges := []storage.Range{rowRange(0, 9)}
	cached := func() bool { return len(cache.recall(storage.VertexIndices, ranges, false, 5).gaps) == 0 }
	before := cache.ticket()
	done := cache.Writing([]storage.Mutation{{Table: storage.VertexIndices, Key: rowKey(3)}})
	during := cache.ticket()
	cache.fill(during, storage.VertexIndices, ranges, nil, false)
	done()
	cache.fill(before, storage.VertexIndices, ranges, nil, false)
	cache.fill(during, storage.VertexIndices, ranges, nil, false)
	if cached() {
		t.Error("a read that may have missed the write was kept")
	}
	if cache.fill(cache.ticket(), storage.VertexIndices, ranges, nil, false); !cached() {
		t.Error("a read after the write was not kept")
	}
}

func TestSpansExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache := NewCache(1<<20, time.Minute)
		ranges := []storage.Range{rowRange(0, 9)}
		cache.fill(cache.ticket(), storage.VertexIndices, ranges, nil, false)
		for _, wantGaps := range []int{0, 1} {
			time.Sleep(40 * time.Second)
			if gaps := cache.recall(storage.VertexIndices, ranges, false, 5).gaps; len(gaps) != wantGaps {
				t.Errorf("%d gaps, want %d", len(gaps), wantGaps)
			}
		}
	})
}
