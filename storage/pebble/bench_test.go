package pebble

import (
	"encoding/binary"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
)

func idKey(dst []byte, id uint64) []byte {
	bucket := (id * 0x9e3779b97f4a7c15 >> 40) % storage.Buckets
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint16(dst, uint16(bucket)), uint32(id))
}

// edgeCommit adds edges among a million vertices, each a row and two adjacency rows.
func edgeCommit(first, count int, guarded bool) *storage.Commit {
	random := rand.New(rand.NewPCG(uint64(first), 0))
	commit := &storage.Commit{Mutations: make([]storage.Mutation, 0, 3*count), Tallies: []storage.Tally{{Name: "edges", Delta: int64(count)}}}
	buffer := make([]byte, 0, 64*count)
	join := func(ids ...uint64) []byte {
		start := len(buffer)
		for _, id := range ids {
			buffer = idKey(buffer, id)
		}
		return buffer[start:]
	}
	for id := uint64(first); id < uint64(first+count); id++ {
		out, in := random.Uint64N(1e6), random.Uint64N(1e6)
		key, value := join(id), join(out, in, id)
		commit.Mutations = append(commit.Mutations,
			storage.Mutation{Table: storage.Edges, Key: key, Value: value},
			storage.Mutation{Table: storage.EdgeIndices, Key: join(out, in, id), Value: value[:4]},
			storage.Mutation{Table: storage.EdgeIndices, Key: join(in, out, id), Value: value[:4]})
		if guarded {
			commit.Conditions = append(commit.Conditions, storage.Condition{Table: storage.Edges, Check: storage.Absent, Key: key})
		}
	}
	return commit
}

// BenchmarkBulkEdges counts edges. Run it with -benchtime 10000000x to include compactions.
func BenchmarkBulkEdges(b *testing.B) {
	for _, name := range []string{"assumed", "guarded"} {
		b.Run(name, func(b *testing.B) {
			const each = 10000
			s, err := Open(b.TempDir(), Options{Bulk: true})
			must(b, err)
			defer s.Close()
			k := storagetest.Open(b, s, "g")
			var loaders errgroup.Group
			loaders.SetLimit(3)
			b.ReportAllocs()
			b.ResetTimer()
			for first := 0; first < b.N; first += each {
				loaders.Go(func() error { return k.Commit(b.Context(), edgeCommit(first, min(each, b.N-first), name == "guarded")) })
			}
			must(b, loaders.Wait())
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "edges/s")
		})
	}
}

func BenchmarkSmallCommits(b *testing.B) {
	k := storagetest.Open(b, openDir(b, b.TempDir()), "g")
	var next atomic.Int64
	b.SetParallelism(16)
	b.ReportAllocs()
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			if err := k.Commit(b.Context(), edgeCommit(int(next.Add(1)), 1, true)); err != nil {
				b.Error(err)
			}
		}
	})
}

func BenchmarkOpen(b *testing.B) {
	dir := b.TempDir()
	b.ReportAllocs()
	for b.Loop() {
		s, err := Open(dir, Options{})
		must(b, err)
		storagetest.Open(b, s, "g")
		must(b, s.Close())
	}
}
