package graph

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
)

// addLattice adds n vertices, of which each has an edge to the next few.
func (r *rig) addLattice(n, degree int) (vertices []structure.VertexRef, keys []structure.Key) {
	r.t.Helper()
	for i := range n {
		vertices, keys = append(vertices, intRef(i)), append(keys, intKey(i))
	}
	for chunk := range slices.Chunk(keys, 5000) {
		r.update(func(tx *Tx) {
			tx.AssumeNew(true)
			for _, key := range chunk {
				r.addVertex(tx, int(key.N), "v", "name", fmt.Sprint("vertex ", key.N), "n", key.N)
			}
		})
	}
	for chunk := range slices.Chunk(keys, 500) {
		r.update(func(tx *Tx) {
			tx.AssumeNew(true)
			for _, key := range chunk {
				for i, d := int(key.N), 0; d < degree; d++ {
					r.addEdge(tx, i*degree+d, "e", i, (i+1+d*d*31)%n)
				}
			}
		})
	}
	r.elements.Clear()
	return vertices, keys
}

func TestOneCallWhenColdAndNoneWhenWarm(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{ElementCache: CacheOptions{TTL: time.Hour}, RelationshipCache: CacheOptions{TTL: time.Hour}})
		frontier, keys := r.addLattice(200, 3)
		hop := func(h Hop) func(*Tx) { return func(tx *Tx) { r.hop(tx, h, slices.Concat(frontier, frontier)...) } }
		vertices := func(tx *Tx) { r.ok(tx.Vertices(r.ctx, slices.Concat(keys, keys), make([]*structure.Vertex, 400))) }
		for _, c := range []struct {
			name        string
			read        func(*Tx)
			calls, rows int64
		}{
			{"vertices", vertices, 1, 200},
			{"edge", func(tx *Tx) { r.edge(tx, 1) }, 1, 1},
			{"out", hop(Hop{}), 1, 600},
			{"both with a label", hop(Hop{Direction: Both, Query: Query{Labels: []string{"e"}}}), 1, 1200},
			{"seek", hop(Hop{Query: Query{Labels: []string{"e"}}, Others: keys[5:6]}), 1, 3},
			{"label", func(tx *Tx) { r.listVertices(tx, Query{Labels: []string{"v"}}) }, 1, 200},
			{"all vertices, loaded", func(tx *Tx) { r.listVertices(tx, Query{Loaded: true}) }, 1, 200},
			{"all edges", func(tx *Tx) { r.listEdges(tx, Query{}) }, 1, 600},
			{"counts", func(tx *Tx) { _, _, err := tx.LabelCounts(r.ctx); r.ok(err) }, 1, 0},
		} {
			r.elements.Clear()
			r.relationships.Clear()
			cold, warm, past := r.begin(), r.begin(), r.Begin(TxOptions{NoCache: true})
			c.read(cold)
			c.read(warm)
			c.read(past)
			if s := cold.Stats(); s.StorageCalls != c.calls || s.RowsRead != c.rows {
				t.Errorf("%s, cold: %+v, want %d calls and %d rows", c.name, s, c.calls, c.rows)
			}
			if s := warm.Stats(); s.StorageCalls != 0 || s.CacheHits == 0 {
				t.Errorf("%s, warm: %+v", c.name, s)
			}
			if s := past.Stats(); s.RowsRead != c.rows || s.CacheHits != 0 {
				t.Errorf("%s, past the caches: %+v", c.name, s)
			}
		}
	})
}

func TestRepeatedTraversalDoesNotReachTheStore(t *testing.T) { eachStore(t, testRepeatedTraversal) }

func testRepeatedTraversal(t *testing.T, store storage.Store) {
	r := newRig(t, store, Options{})
	r.addLattice(300, 3)
	traverse := func() int64 {
		tx := r.begin()
		for _, edges := range r.hop(tx, Hop{}, r.listVertices(tx, Query{Labels: []string{"v"}, Loaded: true})...) {
			r.vertex(tx, int(edges[0].In.N))
		}
		// Among servers, that an id is absent is not cached.
		if !store.Traits().Shared {
			r.vertex(tx, -1)
		}
		calls := tx.Stats().StorageCalls
		r.ok(tx.Commit(r.ctx))
		return calls
	}
	if calls := traverse(); calls == 0 {
		t.Error("the first run made no call")
	}
	r.counted.Reset()
	// A shared store is also polled in the background.
	if calls, all := traverse(), r.counted.Counts(); calls != 0 || all.Calls != 0 && !store.Traits().Shared {
		t.Errorf("the second run made %d calls, of %+v", calls, all)
	}
}

func TestScanThatStopsEarlyIsCachedAndResumed(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.addStar(3000)
	for _, labels := range [][]string{nil, {"leaf"}, {"leaf", "hub"}} {
		q := Query{Labels: labels, Expect: 1}
		first := func() Stats {
			tx := r.begin()
			cursor, err := tx.ScanVertices(r.ctx, &q)
			r.ok(err)
			defer cursor.Close()
			_, err = cursor.Next(r.ctx)
			r.ok(err)
			return tx.Stats()
		}
		if cold, warm := first(), first(); cold.RowsRead > 4*sortedBelow || warm.StorageCalls != 0 {
			t.Errorf("%v: cold %+v, warm %+v", labels, cold, warm)
		}
		want := slices.DeleteFunc(r.listVertices(r.Begin(TxOptions{NoCache: true}), Query{}),
			func(v structure.VertexRef) bool { return !hasLabel(labels, v.Label()) })
		if got := r.listVertices(r.begin(), q); !slices.Equal(got, want) {
			t.Errorf("%v: the resumed scan differs from a full one: %d vertices, want %d", labels, len(got), len(want))
		}
	}
}

func TestWarmReadsDoNotAllocate(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	frontier, keys := r.addLattice(500, 4)
	tx := r.begin()
	tx.TrackReads(false)
	vertices, neighborhoods := make([]*structure.Vertex, len(keys)), make([]Neighborhood, len(keys))
	hop := &Hop{Direction: Both, Query: Query{Labels: []string{"e"}}}
	// What is left is one slab for the lists of runs, and Ristretto's buffers of sampled hits.
	allocations := testing.AllocsPerRun(20, func() {
		r.ok(tx.Vertices(r.ctx, keys, vertices))
		_, err := tx.Adjacent(r.ctx, frontier, hop, neighborhoods)
		r.ok(err)
	})
	if allocations > float64(len(keys))/10 {
		t.Errorf("%v allocations for %d vertices", allocations, len(keys))
	}
}

func TestCachedEdgeTakesSixteenBytes(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.addStar(10_000)
	r.degree(r.begin(), 0, Out)
	if bytes := r.CacheStats().Relationship.Bytes; bytes < 160_000 || bytes > 161_000 {
		t.Errorf("10,000 edges take %d bytes", bytes)
	}
}

func TestConcurrentMissesShareARead(t *testing.T) {
	const readers = 8
	r := newPair(t, memoryStore(t), Options{})
	r.counted.Reset()
	before := r.CacheStats().Element.Misses
	r.faulty.Inject(storagetest.Before(func() {
		for r.CacheStats().Element.Misses < before+readers {
			runtime.Gosched()
		}
	}))
	var group sync.WaitGroup
	for range readers {
		group.Go(func() { r.vertex(r.begin(), 1); r.degree(r.begin(), 1, Out) })
	}
	group.Wait()
	if counts := r.counted.Counts(); counts.Gets != 1 || counts.Scans != 1 {
		t.Errorf("%d readers made %+v", readers, counts)
	}
}

func TestReadThatRacesAWriteIsNotCached(t *testing.T) {
	for name, read := range map[string]func(r *rig) int{
		"vertex": func(r *rig) int { return int(r.value(r.begin(), 1, "k").(int64)) + 1 },
		"hop":    func(r *rig) int { return r.degree(r.begin(), 1, Out) },
		"seek": func(r *rig) int {
			return len(r.hop(r.begin(), Hop{Query: Query{Labels: []string{"e"}}, Others: []structure.Key{intKey(2)}}, intRef(1))[0])
		},
		"label": func(r *rig) int { return len(r.listVertices(r.begin(), Query{Labels: []string{"v"}})) - 1 },
		"scan": func(r *rig) int {
			r.listVertices(r.begin(), Query{Loaded: true})
			return int(r.value(r.begin(), 1, "k").(int64)) + 1
		},
		"count": func(r *rig) int { n, _ := r.begin().CountEdges(r.ctx, nil); return int(n) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newPair(t, memoryStore(t), Options{})
			rival := r.Begin(TxOptions{NoCache: true})
			r.setValue(rival, 1, "k", int64(1))
			r.addVertex(rival, 3, "v")
			r.addEdge(rival, 11, "e", 1, 2)
			r.faulty.Inject(storagetest.At(0, storagetest.After(func() { r.ok(rival.Commit(r.ctx)) })))
			read(r)
			if got := read(r); got != 2 {
				t.Errorf("read %d after the write of 2", got)
			}
		})
	}
}

func TestCommitThatLandsLateIsNotHiddenByTheCaches(t *testing.T) {
	store := memoryStore(t)
	r := newPair(t, store, Options{})
	var late *storage.Commit
	settled := make(chan struct{})
	tx := r.begin()
	r.setValue(tx, 1, "k", int64(1))
	r.addEdge(tx, 11, "e", 1, 2)
	r.faulty.Inject(storagetest.Only(storagetest.OpCommit, func(_ context.Context, call *storagetest.Call, _ func() error) error {
		late = call.Commit
		return &storage.PendingError{Cause: storage.ErrUnavailable, Settled: settled}
	}))
	if err := tx.Commit(r.ctx); !errors.Is(err, storage.ErrUnknownOutcome) {
		t.Fatal(err)
	}
	read := func() string { return fmt.Sprint(r.value(r.begin(), 1, "k"), r.degree(r.begin(), 1, Out)) }
	before := read()
	r.ok(storagetest.Open(t, store, "g").Commit(r.ctx, late))
	close(settled)
	if after := read(); before != "0 1" || after != "1 2" {
		t.Errorf("read %s before the commit landed and %s after", before, after)
	}
}

func TestAnotherServersWriteShowsWithinTheTTL(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		const ttl = 50 * time.Millisecond
		store = sharedStore{store}
		a := newPair(t, store, Options{})
		b := openRig(t, store, Options{ElementCache: CacheOptions{TTL: ttl}, RelationshipCache: CacheOptions{TTL: ttl}})
		read := func() string {
			tx := b.begin()
			n, err := tx.CountVertices(b.ctx, nil)
			b.ok(err)
			return fmt.Sprint(b.value(tx, 1, "new key"), b.degree(tx, 1, Out), len(b.listVertices(tx, Query{Labels: []string{"new"}})), n)
		}
		read()
		read()
		a.update(func(tx *Tx) {
			a.setValue(tx, 1, "new key", true)
			a.addVertex(tx, 3, "new")
			a.addEdge(tx, 11, "new", 1, 3)
		})
		time.Sleep(ttl)
		if got := read(); got != "true 2 1 3" {
			t.Errorf("after the TTL: %s", got)
		}
	})
}

func TestScansAndSupernodesDoNotFlushTheCaches(t *testing.T) {
	small := CacheOptions{Bytes: 256 << 10}
	r := newRig(t, memoryStore(t), Options{ElementCache: small, RelationshipCache: small})
	r.addStar(20_000)
	hot := func() Stats {
		tx := r.begin()
		for leaf := 1; leaf <= 100; leaf++ {
			r.vertex(tx, leaf)
			r.degree(tx, leaf, In)
		}
		return tx.Stats()
	}
	hot()
	r.listVertices(r.begin(), Query{Loaded: true})
	r.listEdges(r.begin(), Query{})
	r.degree(r.begin(), 0, Out)
	if s := hot(); s.StorageCalls != 0 {
		t.Errorf("the hot vertices took %+v", s)
	}
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryStaysWithinTheCacheSizes(t *testing.T) {
	t.Run("embedded", func(t *testing.T) { testCacheMemory(t, storeAt(t, t.TempDir())) })
	// It has tables of its own, which the other tests would be slow to empty.
	t.Run("hbase", func(t *testing.T) { testCacheMemory(t, hbaseStore(t, "graphmemory")) })
}

func testCacheMemory(t *testing.T, store storage.Store) {
	const size = 2 << 20
	r := newRig(t, store, withoutCaches())
	frontier, keys := r.addLattice(50_000, 1)
	r.ok(r.Close())

	r = openRig(t, store, Options{ElementCache: CacheOptions{Bytes: size}, RelationshipCache: CacheOptions{Bytes: size}})
	for start := 0; start < len(keys); start += 500 {
		tx := r.begin()
		r.ok(tx.Vertices(r.ctx, keys[start:start+500], make([]*structure.Vertex, 500)))
		r.hop(tx, Hop{Direction: Both}, frontier[start:start+500]...)
	}
	stats := r.CacheStats()
	if e, h := stats.Element, stats.Relationship; e.Evictions < 9*e.Entries || h.Evictions < 9*h.Entries {
		t.Fatalf("the graph is not ten times the size of the caches: %+v", stats)
	}
	full := liveHeap()
	r.ok(r.Close())
	r.elements, r.relationships = nil, nil
	// The overhead is the one that docs/caches.md states.
	if held, allowed := full-liveHeap(), int64(2*(size+size/4+1<<20)); held > allowed || held < size {
		t.Errorf("the caches hold %d bytes of heap, and may hold %d", held, allowed)
	}
}

func TestMetrics(t *testing.T) {
	registry := prometheus.NewPedanticRegistry()
	r := newPair(t, memoryStore(t), Options{Registerer: registry})
	for range 3 {
		r.degree(r.begin(), 1, Out)
	}
	families, err := registry.Gather()
	r.ok(err)
	var got []string
	for _, family := range families {
		for _, m := range family.GetMetric() {
			if first := m.GetLabel()[0]; first.GetName() != "cache" || first.GetValue() == "relationship" {
				got = append(got, fmt.Sprint(strings.TrimPrefix(family.GetName(), "hgraphd_"), " ", int64(m.GetCounter().GetValue()+m.GetGauge().GetValue())))
			}
		}
	}
	want := []string{
		fmt.Sprint("cache_bytes ", r.CacheStats().Relationship.Bytes), "cache_capacity_bytes 16777216", "cache_entries 1",
		"cache_evictions_total 0", "cache_hits_total 2", "cache_misses_total 1",
		"graph_commits_total 1", "graph_conflicts_total 0", "graph_pending_drops 0",
	}
	if !slices.Equal(got, want) {
		t.Errorf("metrics = %q, want %q", got, want)
	}
}
