package graph

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
)

// rig is an empty graph on a store that counts its calls and can be made to fail.
type rig struct {
	*Graph
	t       testing.TB
	ctx     context.Context
	counted *storagetest.Counting
	faulty  *storagetest.Faulty
	store   storage.Store
}

// eachStore runs a test on the embedded store and on HBase.
func eachStore(t *testing.T, test func(t *testing.T, store storage.Store)) {
	t.Run("embedded", func(t *testing.T) { test(t, memoryStore(t)) })
	t.Run("hbase", func(t *testing.T) { test(t, hbaseStore(t, "graphtest")) })
}

func hbaseStore(t *testing.T, prefix string) storage.Store {
	url := os.Getenv("TEST_HBASE_URL")
	if url == "" {
		t.Skip("skipping the graph suite on HBase: TEST_HBASE_URL is not set")
	}
	separator := "?"
	if strings.Contains(url, "?") {
		separator = "&"
	}
	return storeAt(t, url+separator+"prefix="+prefix+"&regions=2")
}

func memoryStore(t testing.TB) storage.Store { return storeAt(t, "memory:") }

func storeAt(t testing.TB, url string) storage.Store {
	t.Helper()
	store, err := backend.Open(t.Context(), url, backend.Options{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return store
}

// sharedStore is a store that several graphs may have open, as servers share HBase.
type sharedStore struct{ storage.Store }

func (sharedStore) Traits() storage.Traits { return storage.Traits{Shared: true} }

// newRig empties the store's test graph and opens it.
func newRig(t testing.TB, store storage.Store, opts Options) *rig {
	t.Helper()
	storagetest.Empty(t, storagetest.Open(t, store, "g"))
	return openRig(t, store, opts)
}

// openRig opens the store's test graph as it is.
func openRig(t testing.TB, store storage.Store, opts Options) *rig {
	t.Helper()
	r := &rig{t: t, ctx: t.Context(), store: store, faulty: storagetest.NewFaulty(store)}
	r.counted = storagetest.NewCounting(r.faulty)
	opts.Logger = slog.New(slog.DiscardHandler)
	for _, c := range []*CacheOptions{&opts.ElementCache, &opts.RelationshipCache} {
		if c.Bytes == 0 {
			c.Bytes = 16 << 20
		}
	}
	g, err := Open(r.ctx, r.counted, "g", opts)
	r.ok(err)
	t.Cleanup(func() { _ = g.Close() })
	r.Graph = g
	return r
}

func withoutCaches() Options {
	return Options{ElementCache: CacheOptions{Bytes: CacheOff}, RelationshipCache: CacheOptions{Bytes: CacheOff}}
}

func (r *rig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) begin() *Tx { return r.Begin(TxOptions{}) }

// update runs and commits a transaction.
func (r *rig) update(write func(tx *Tx)) {
	r.t.Helper()
	tx := r.begin()
	write(tx)
	r.ok(tx.Commit(r.ctx))
}

func intKey(n int) structure.Key { return structure.Key{N: int64(n)} }

func (r *rig) addVertex(tx *Tx, id int, label string, keysAndValues ...any) {
	r.t.Helper()
	var properties []NewProperty
	for pair := range slices.Chunk(keysAndValues, 2) {
		properties = append(properties, NewProperty{Key: pair[0].(string), Value: pair[1]})
	}
	_, err := tx.AddVertex(r.ctx, int64(id), label, properties)
	r.ok(err)
}

func (r *rig) addEdge(tx *Tx, id int, label string, out, in int, keysAndValues ...any) {
	r.t.Helper()
	var properties []structure.KeyValue
	for pair := range slices.Chunk(keysAndValues, 2) {
		properties = append(properties, structure.KeyValue{Key: pair[0].(string), Value: pair[1]})
	}
	_, err := tx.AddEdge(r.ctx, int64(id), label, intKey(out), intKey(in), properties)
	r.ok(err)
}

func (r *rig) setValue(tx *Tx, vertex int, key string, value any) {
	r.t.Helper()
	_, err := tx.SetVertexProperty(r.ctx, intKey(vertex), NewProperty{Key: key, Value: value})
	r.ok(err)
}

func (r *rig) dropVertex(tx *Tx, vertex int) {
	r.t.Helper()
	r.ok(tx.DropVertices(r.ctx, []structure.Key{intKey(vertex)}))
}

// addStar adds vertex 0 with an edge to each of the vertices 1 to n. An edge has the id of its far end.
func (r *rig) addStar(n int) {
	r.t.Helper()
	r.update(func(tx *Tx) { r.addVertex(tx, 0, "hub") })
	step := min(r.opts.MaxTransaction/2, 5000)
	for first := 1; first <= n; first += step {
		r.update(func(tx *Tx) {
			tx.AssumeNew(true)
			for i := first; i < first+step && i <= n; i++ {
				r.addVertex(tx, i, "leaf")
				r.addEdge(tx, i, "to", 0, i)
			}
		})
	}
}

func (r *rig) vertex(tx *Tx, id int) *structure.Vertex {
	r.t.Helper()
	var out [1]*structure.Vertex
	r.ok(tx.Vertices(r.ctx, []structure.Key{intKey(id)}, out[:]))
	return out[0]
}

func (r *rig) edge(tx *Tx, id int) *structure.Edge {
	r.t.Helper()
	var out [1]*structure.Edge
	r.ok(tx.Edges(r.ctx, []structure.Key{intKey(id)}, out[:]))
	return out[0]
}

// value returns the first value of a vertex's key, or nil.
func (r *rig) value(tx *Tx, vertex int, key string) any {
	r.t.Helper()
	if v := r.vertex(tx, vertex); v != nil {
		for _, p := range v.Properties {
			if p.Key == key {
				return p.Value
			}
		}
	}
	return nil
}

func (r *rig) listVertices(tx *Tx, q Query) (all []structure.VertexRef) {
	r.t.Helper()
	cursor, err := tx.ScanVertices(r.ctx, &q)
	r.ok(err)
	defer cursor.Close()
	for {
		refs, err := cursor.Next(r.ctx)
		if r.ok(err); len(refs) == 0 {
			return all
		}
		all = append(all, refs...)
	}
}

func (r *rig) listEdges(tx *Tx, q Query) (all []*structure.Edge) {
	r.t.Helper()
	cursor, err := tx.ScanEdges(r.ctx, &q)
	r.ok(err)
	defer cursor.Close()
	for {
		edges, err := cursor.Next(r.ctx)
		if r.ok(err); len(edges) == 0 {
			return all
		}
		all = append(all, edges...)
	}
}

// hop returns all the edges of each vertex, in the order that they come.
func (r *rig) hop(tx *Tx, h Hop, vertices ...structure.VertexRef) (all [][]*structure.Edge) {
	r.t.Helper()
	out := make([]Neighborhood, len(vertices))
	for len(vertices) > 0 {
		n, err := tx.Adjacent(r.ctx, vertices, &h, out)
		r.ok(err)
		for _, neighborhood := range out[:n] {
			edges := edgesOfRuns(neighborhood.Runs)
			for neighborhood.Rest != nil {
				runs, err := neighborhood.Rest.Next(r.ctx)
				if r.ok(err); len(runs) == 0 {
					break
				}
				edges = append(edges, edgesOfRuns(runs)...)
			}
			neighborhood.Rest.Close()
			all = append(all, edges)
		}
		vertices = vertices[n:]
	}
	return all
}

func edgesOfRuns(runs []*Run) (edges []*structure.Edge) {
	for _, run := range runs {
		for i := range run.Len() {
			edges = append(edges, run.Edge(i))
		}
	}
	return edges
}

func intRef(id int) structure.VertexRef {
	return structure.NewVertexRef(structure.LongID(int64(id)), "")
}

func (r *rig) degree(tx *Tx, vertex int, direction Direction) int {
	r.t.Helper()
	return len(r.hop(tx, Hop{Direction: direction}, intRef(vertex))[0])
}

// wantCounts checks the number of vertices and of edges, both by tally and by scan.
func (r *rig) wantCounts(tx *Tx, vertices, edges int) {
	r.t.Helper()
	v, err := tx.CountVertices(r.ctx, nil)
	r.ok(err)
	e, err := tx.CountEdges(r.ctx, nil)
	r.ok(err)
	got := fmt.Sprint(v, e, len(r.listVertices(tx, Query{})), len(r.listEdges(tx, Query{})))
	if want := fmt.Sprint(vertices, edges, vertices, edges); got != want {
		r.t.Fatalf("counted and then listed vertices and edges = %s, want %s", got, want)
	}
}

// problems returns the kind of each problem that a check finds, sorted.
func (r *rig) problems(repair bool) (kinds []ProblemKind) {
	r.t.Helper()
	_, err := r.Check(r.ctx, repair, func(p Problem) {
		r.t.Log(p.Kind, p.Detail)
		kinds = append(kinds, p.Kind)
	})
	r.ok(err)
	slices.Sort(kinds)
	return kinds
}

func (r *rig) wantSound() {
	r.t.Helper()
	if kinds := r.problems(false); len(kinds) > 0 {
		r.t.Fatalf("check found %v", kinds)
	}
}

// rowCount returns the number of rows in a table.
func (r *rig) rowCount(table storage.Table) (n int) {
	r.t.Helper()
	scan := storage.Scan{Table: table, Ranges: []storage.Range{{}}, KeysOnly: true}
	r.ok(storage.Each(r.ctx, r.keyspace, scan, func(*storage.Row) error { n++; return nil }))
	return n
}
