package graph

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hgraphd/hgraphd/structure"
)

// benchmarkReads reports the time for each vertex of a random frontier.
func benchmarkReads(b *testing.B, opts Options) {
	const frontierSize = 1000
	r := newRig(b, storeAt(b, b.TempDir()), opts)
	all, _ := r.addLattice(20_000, 10)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	frontiers := slices.Collect(slices.Chunk(all, frontierSize))
	keys, vertices, out := make([]structure.Key, frontierSize), make([]*structure.Vertex, frontierSize), make([]Neighborhood, frontierSize)
	hop := func(h Hop) func(*Tx, []structure.VertexRef) error {
		return func(tx *Tx, frontier []structure.VertexRef) error {
			_, err := tx.Adjacent(r.ctx, frontier, &h, out)
			return err
		}
	}
	for _, c := range []struct {
		name string
		read func(*Tx, []structure.VertexRef) error
	}{
		{"vertices", func(tx *Tx, frontier []structure.VertexRef) error {
			for i := range frontier {
				keys[i] = frontier[i].Key()
			}
			return tx.Vertices(r.ctx, keys, vertices)
		}},
		{"out", hop(Hop{})},
		{"both", hop(Hop{Direction: Both, Query: Query{Labels: []string{"e"}}})},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			read := func(i int) {
				tx := r.begin()
				tx.TrackReads(false)
				if err := c.read(tx, frontiers[i%len(frontiers)]); err != nil {
					b.Fatal(err)
				}
			}
			for i := range frontiers {
				read(i)
			}
			for i := 0; b.Loop(); i++ {
				read(i)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*frontierSize), "ns/vertex")
		})
	}
}

func BenchmarkWarm(b *testing.B) {
	large := CacheOptions{Bytes: 256 << 20}
	benchmarkReads(b, Options{ElementCache: large, RelationshipCache: large})
}

func BenchmarkCold(b *testing.B) { benchmarkReads(b, withoutCaches()) }

// BenchmarkLoadEdges adds edges as a load does, with every check.
func BenchmarkLoadEdges(b *testing.B) {
	const vertices, batch = 20_000, 10_000
	r := newRig(b, storeAt(b, b.TempDir()), Options{ElementCache: CacheOptions{Bytes: 256 << 20}})
	r.addLattice(vertices, 0)
	random := rand.New(rand.NewPCG(1, 1))
	ends, ids := make([]structure.Key, 2*batch), make([]structure.Key, batch)
	properties := []structure.KeyValue{{Key: "weight", Value: 0.5}}
	b.ReportAllocs()
	for next := 0; b.Loop(); next += batch {
		for i := range ids {
			ids[i], ends[2*i], ends[2*i+1] = intKey(next+i), intKey(random.IntN(vertices)), intKey(random.IntN(vertices))
		}
		tx := r.begin()
		err := tx.Prefetch(r.ctx, ends, ids)
		for i := 0; i < batch && err == nil; i++ {
			_, err = tx.AddEdge(r.ctx, ids[i].N, "e", ends[2*i], ends[2*i+1], properties)
		}
		r.ok(err)
		r.ok(tx.Commit(r.ctx))
	}
	b.ReportMetric(float64(b.N*batch)/b.Elapsed().Seconds(), "edges/s")
}
