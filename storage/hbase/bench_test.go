package hbase

import (
	"fmt"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
)

// BenchmarkAddEdge commits three rows under one exclusive and one shared condition.
func BenchmarkAddEdge(b *testing.B) {
	k, hub := storagetest.Open(b, connect(b, nil), rigGraph), newLedger().key(1, "")
	must(b, k.Commit(b.Context(), &storage.Commit{Mutations: []storage.Mutation{{Table: storage.Vertices, Key: hub}}}))
	addEdge := func(n int64) error {
		edge := newLedger().key(byte(n%16), "")
		return k.Commit(b.Context(), &storage.Commit{
			Conditions: []storage.Condition{
				{Table: storage.Edges, Check: storage.Absent, Key: edge},
				{Table: storage.Vertices, Check: storage.HasPrefix, Key: hub},
			},
			Mutations: []storage.Mutation{
				{Table: storage.Edges, Key: edge},
				{Table: storage.EdgeIndices, Key: fmt.Appendf(nil, "%s%s", hub, edge)},
				{Table: storage.EdgeIndices, Key: fmt.Appendf(nil, "%s%s", edge, hub)},
			},
			Tallies: []storage.Tally{{Name: "edges", Delta: 1}},
		})
	}
	for writers := 1; writers <= 2; writers++ {
		if writers == 2 {
			must(b, storagetest.Open(b, connect(b, nil), rigGraph).Commit(b.Context(), &storage.Commit{}))
		}
		for _, clients := range []int{1, 32} {
			b.Run(fmt.Sprintf("writers=%d/clients=%d", writers, clients), func(b *testing.B) {
				var next atomic.Int64
				var running errgroup.Group
				b.ReportAllocs()
				for range clients {
					running.Go(func() (err error) {
						for n := next.Add(1); n <= int64(b.N) && err == nil; n = next.Add(1) {
							err = addEdge(n)
						}
						return err
					})
				}
				must(b, running.Wait())
			})
		}
	}
}
