package graph

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

func TestNewerFormatIsRefused(t *testing.T) {
	store := memoryStore(t)
	r := newRig(t, store, Options{})
	r.plant(storage.System, []byte{systemFormat}, []byte{FormatVersion + 1})
	_, err := Open(t.Context(), store, "g", Options{})
	if err == nil || !strings.Contains(err.Error(), `graph "g": it is stored in format version 2`) {
		t.Errorf("error = %v", err)
	}
}

// TestStoredBytes pins the layout that docs/storage.md gives. Its example is this one.
func TestStoredBytes(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	const created = 0x7000_0000_0000_0000
	r.lastCreated.Store(created)
	r.update(func(tx *Tx) {
		_, err := tx.AddVertex(r.ctx, int64(1), "person", []NewProperty{{ID: int64(9), Key: "name", Value: "al"}})
		r.ok(err)
		_, err = tx.AddVertex(r.ctx, int32(2), "person", nil)
		r.ok(err)
		r.addEdge(tx, 7, "knows", 1, 2, "name", true)
	})
	var got strings.Builder
	for table := range storage.TableCount {
		r.ok(storage.Each(r.ctx, r.keyspace, storage.Scan{Table: table, Ranges: []storage.Range{{}}}, func(row *storage.Row) error {
			_, err := fmt.Fprintf(&got, "%s %x = %x\n", table, row.Key, row.Value)
			return err
		}))
	}
	tallies, err := r.keyspace.Tallies(r.ctx)
	r.ok(err)
	fmt.Fprintln(&got, tallies)
	const want = `vertices 000112 = 0870000000000000010001101a82616c0000
vertices 000213 = 097000000000000002000000
edges 000718 = 1870000000000000030812091301020200
edgeIndices 00011200031318 = 08090001020200
edgeIndices 00021301031218 = 08090001020200
vertexIndices 000001000112 = 00
vertexIndices 000001000213 = 01
system 66 = 01
system 6e00000001 = 706572736f6e
system 6e00000002 = 6e616d65
system 6e00000003 = 6b6e6f7773
map[e3:1 v1:2]
`
	if got.String() != want {
		t.Errorf("rows:\n%s\nwant:\n%s", &got, want)
	}
}

func TestCutRowsAreDamageNotPanics(t *testing.T) {
	r := newPair(t, memoryStore(t), Options{})
	for k, key := range [kindCount][]byte{rowKey(intKey(1)), rowKey(intKey(10))} {
		value := r.row(kind(k).table(), key)
		for n := range len(value) {
			if _, err := r.decodeRecord(r.ctx, kind(k), &storage.Row{Key: key, Value: value[:n]}); !errors.Is(err, ErrDamaged) {
				t.Errorf("%s cut to %d bytes: %v", kind(k), n, err)
			}
		}
	}
	key := r.adjacencyRow(1, Out, 2, 10)
	value := r.row(storage.EdgeIndices, key)
	for n := range len(key) + len(value) {
		row := storage.Row{Key: key[:min(n, len(key))], Value: value[:max(n-len(key), 0)]}
		if err := (&runBuilder{names: r.names}).addRow(r.ctx, &row); !errors.Is(err, ErrDamaged) {
			t.Errorf("adjacency row cut to %d bytes: %v", n, err)
		}
	}
}

func TestRefusedWrites(t *testing.T) {
	r := newPair(t, memoryStore(t), Options{})
	tx := r.begin()
	vertex := func(id any, label string, properties ...NewProperty) error {
		_, err := tx.AddVertex(r.ctx, id, label, properties)
		return err
	}
	edge := func(id any, in int) error {
		_, err := tx.AddEdge(r.ctx, id, "e", intKey(1), intKey(in), nil)
		return err
	}
	_, setOnAbsent := tx.SetVertexProperty(r.ctx, intKey(3), NewProperty{Key: "k", Value: true})
	twice := NewProperty{Cardinality: List, ID: int64(4), Key: "k", Value: true}
	for want, err := range map[string]error{
		"Vertex with id already exists: 1":         vertex("1", "v"),
		"Edge with id already exists: 10":          edge(int8(10), 2),
		"Vertex with id 3 does not exist":          edge(nil, 3),
		"Vertex with id 3 was removed.":            setOnAbsent,
		"Edge with id 3 was removed.":              tx.SetEdgeProperty(r.ctx, intKey(3), "k", true),
		"VertexProperty with id 3 was removed.":    tx.SetMetaProperty(r.ctx, intKey(1), intKey(3), "k", true),
		"VertexProperty with id already exists: 4": vertex(nil, "v", twice, twice),
		"Label can not be empty":                   vertex(nil, ""),
		"Label can not be a hidden key: ~v":        vertex(nil, "~v"),
		"Property key can not be empty":            vertex(nil, "v", NewProperty{Value: true}),
		"Property key can not be a hidden key: ~k": tx.SetEdgeProperty(r.ctx, intKey(10), "~k", true),
		"not Double":                           vertex(1.5, "v"),
		"an id may have at most 2048 bytes":    vertex(strings.Repeat("x", maxIDSize+1), "v"),
		`Property "k" can not have this value`: vertex(nil, "v", NewProperty{Key: "k", Value: struct{}{}}),
		"an element may have at most 8 MiB":    vertex(nil, "v", NewProperty{Key: "k", Value: make([]byte, 9<<20)}),
	} {
		if !IsRefusal(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want %q", err, want)
		}
	}
	if tx.Dirty() {
		t.Error("a refused write was kept")
	}

	half := make([]byte, 5<<20)
	r.addVertex(tx, 3, "v", "a", half, "b", half)
	if err := tx.Commit(r.ctx); !IsRefusal(err) || !strings.Contains(err.Error(), "vertex 3 would take") {
		t.Errorf("commit of too large a vertex = %v", err)
	}
}

func TestTransactionLimit(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{MaxTransaction: 10})
	tx := r.begin()
	for i := range 10 {
		r.addVertex(tx, i, "v")
	}
	if _, err := tx.AddVertex(r.ctx, nil, "v", nil); !IsRefusal(err) || !strings.Contains(err.Error(), "at most 10 elements") {
		t.Errorf("error = %v", err)
	}
	r.setValue(tx, 0, "k", true)
	r.ok(tx.Commit(r.ctx))
	r.wantCounts(r.begin(), 10, 0)
}

func TestMultiAndMetaProperties(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	meta := func(key string, value any) []structure.KeyValue {
		return []structure.KeyValue{{Key: key, Value: value}}
	}
	r.update(func(tx *Tx) {
		_, err := tx.AddVertex(r.ctx, int64(1), "v", []NewProperty{
			{Cardinality: List, ID: int64(1), Key: "a", Value: "x", Meta: meta("from", int32(1))},
			{ID: "two", Key: "b", Value: int16(2)},
			{Cardinality: List, ID: int32(3), Key: "a", Value: "x"},
			{Cardinality: Set, ID: int64(4), Key: "a", Value: "y"},
			{Cardinality: Set, Key: "a", Value: "x", Meta: meta("to", int32(2))},
			{Cardinality: List, Key: "b"},
		})
		r.ok(err)
	})
	r.update(func(tx *Tx) {
		r.ok(tx.SetMetaProperty(r.ctx, intKey(1), intKey(1), "from", nil))
		r.ok(tx.SetMetaProperty(r.ctx, intKey(1), structure.Key{S: "two"}, "by", "me"))
		r.ok(tx.DropVertexProperty(r.ctx, intKey(1), intKey(4)))
	})
	var got []string
	for _, p := range r.vertex(r.begin(), 1).Properties {
		got = append(got, fmt.Sprintf("%T %v %s=%v %v of %v", p.ID.Value(), p.ID.Value(), p.Key, p.Value, p.Properties, p.Vertex.ID.Key))
	}
	if want := []string{"int64 1 a=x [{to 2}] of 1", "int32 3 a=x [] of 1", "string two b=2 [{by me}] of 1"}; !slices.Equal(got, want) {
		t.Errorf("properties = %q, want %q", got, want)
	}
}

func TestServersAgreeOnNamesAndNeverShareAnID(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		const servers, each = 3, 20
		store = sharedStore{store}
		first := newRig(t, store, Options{})
		var group sync.WaitGroup
		for server := range servers {
			r := openRig(t, store, Options{})
			group.Go(func() {
				for i := range each {
					tx := r.begin()
					_, err := tx.AddVertex(r.ctx, nil, fmt.Sprint("label", i), []NewProperty{{Key: fmt.Sprint("key", server, i), Value: true}})
					if err = errors.Join(err, tx.Commit(r.ctx)); err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		for i := range each {
			if n := len(first.listVertices(first.begin(), Query{Labels: []string{fmt.Sprint("label", i)}})); n != servers {
				t.Errorf("label %d has %d vertices", i, n)
			}
		}
		first.wantSound()
	})
}

func TestGeneratedIDsAvoidSuppliedOnes(t *testing.T) {
	store := memoryStore(t)
	r := newRig(t, store, Options{})
	generate := func() int {
		tx := r.begin()
		v, err := tx.AddVertex(r.ctx, nil, "v", nil)
		r.ok(errors.Join(err, tx.Commit(r.ctx)))
		return int(v.ID.N)
	}
	next := generate() + 1
	r.update(func(tx *Tx) {
		for _, id := range []int{next, firstVertexID + firstBlock, 1<<31 - 1, endID - 1} {
			r.addVertex(tx, id, "v")
		}
	})
	if id := generate(); id != next+1 {
		t.Errorf("generated %d after %d was supplied", id, next)
	}
	r.ok(r.Close())
	r = openRig(t, store, Options{})
	if id := generate(); id <= firstVertexID+firstBlock || id >= followBelow {
		t.Errorf("generated %d after a restart", id)
	}
}

func TestSequenceLeapsOverIDsThatAnotherServerSupplied(t *testing.T) {
	store := sharedStore{memoryStore(t)}
	a := newRig(t, store, Options{})
	add := func() error {
		tx := a.begin()
		_, err := tx.AddVertex(a.ctx, nil, "v", nil)
		return errors.Join(err, tx.Commit(a.ctx))
	}
	a.ok(add())
	b := openRig(t, store, Options{})
	b.update(func(tx *Tx) {
		for id := firstVertexID + 1; id < firstVertexID+2*firstBlock; id++ {
			b.addVertex(tx, id, "v")
		}
	})
	if first, second := add(), add(); !IsConflict(first) || second != nil {
		t.Errorf("the first attempt: %v; the second: %v", first, second)
	}
}

func TestSmallGraphComesInTheOrderOfTinkerGraph(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	ids := []int{1, 2, 4095, 4096, firstVertexID + 5, firstVertexID + 4000}
	r.update(func(tx *Tx) {
		for _, id := range slices.Backward(ids) {
			r.addVertex(tx, id, "v")
		}
		r.addEdge(tx, 1, "knows", 1, 2)
		r.addEdge(tx, 2, "created", 1, 4095)
	})
	for _, q := range []Query{{}, {Labels: []string{"v"}}, {Loaded: true, Expect: 1}} {
		got := r.listVertices(r.Begin(TxOptions{NoCache: true}), q)
		if !slices.EqualFunc(got, ids, func(v structure.VertexRef, id int) bool { return v.N == int64(id) }) {
			t.Errorf("%+v: %v", q, got)
		}
	}
	if edges := r.hop(r.begin(), Hop{}, intRef(1))[0]; edges[0].Label != "created" {
		t.Errorf("out() starts with %s", edges[0].Label)
	}
}

func TestCursorFollowsItsTransaction(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.addStar(200)
	tx := r.begin()
	r.addVertex(tx, 300, "leaf")
	r.addVertex(tx, 301, "leaf")
	cursor, err := tx.ScanVertices(r.ctx, &Query{})
	r.ok(err)
	defer cursor.Close()
	seen := 0
	for added := 1000; ; added++ {
		refs, err := cursor.Next(r.ctx)
		if r.ok(err); len(refs) == 0 {
			break
		}
		seen += len(refs)
		r.addVertex(tx, added, "leaf")
		r.dropVertex(tx, 200)
		r.dropVertex(tx, 301)
	}
	if seen != 201 {
		t.Errorf("the cursor gave %d vertices, want the hub, 199 stored leaves and one added before it opened", seen)
	}
}

func TestSupernodeIsStreamed(t *testing.T) {
	const edges = 3000
	r := newRig(t, memoryStore(t), Options{RelationshipCache: CacheOptions{Bytes: 1 << 20}})
	r.update(func(tx *Tx) {
		for id := range 3 {
			r.addVertex(tx, id, "v")
		}
		// Together the properties are more than a hop reads of one span.
		for id := range edges {
			r.addEdge(tx, id, "e", 1, 2, "filler", strings.Repeat("x", 1000))
		}
		r.addEdge(tx, edges, "e", 0, 1)
	})
	frontier := []structure.VertexRef{intRef(2), intRef(1), intRef(0)}
	for expect, mostRows := range map[int]int64{0: 2*edges + 2, 1: edges} {
		tx := r.begin()
		h := Hop{Direction: Both, Query: Query{Expect: expect}}
		out := make([]Neighborhood, 3)
		n, err := tx.Adjacent(r.ctx, frontier, &h, out)
		if r.ok(err); n != 3 || out[0].Rest == nil || out[1].Rest == nil || out[2].Rest != nil || tx.Stats().RowsRead > mostRows {
			t.Fatalf("expecting %d: %d neighborhoods %v, after %+v", expect, n, out, tx.Stats())
		}
		r.ok(tx.DropEdges(r.ctx, []structure.Key{intKey(0), intKey(edges - 1)}))
		r.addEdge(tx, -1, "e", 1, 1)
		all := r.hop(tx, h, frontier...)
		if got, want := []int{len(all[0]), len(all[1]), len(all[2])}, []int{edges - 2, edges + 1, 1}; !slices.Equal(got, want) {
			t.Errorf("expecting %d: degrees = %v, want %v", expect, got, want)
		}
	}
}

func TestHopThatExpectsFewEdgesReadsFew(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newPair(t, store, withoutCaches())
		r.update(func(tx *Tx) {
			for id := range 1000 {
				r.addEdge(tx, 100+id, "e", 1, 1)
			}
		})
		for direction, most := range map[Direction]int64{Out: leastHead + 1, Both: 3 * (leastHead + 1)} {
			tx := r.begin()
			_, err := tx.Adjacent(r.ctx, []structure.VertexRef{intRef(1)}, &Hop{Direction: direction, Query: Query{Expect: 10}}, make([]Neighborhood, 1))
			if r.ok(err); tx.Stats().RowsRead > most {
				t.Errorf("%s: %+v", direction, tx.Stats())
			}
		}
	})
}

func TestHopStopsWhenItsMemoryRunsOut(t *testing.T) {
	const vertices = 70
	r := newRig(t, memoryStore(t), withoutCaches())
	var frontier []structure.VertexRef
	for id := range vertices {
		r.update(func(tx *Tx) {
			r.addVertex(tx, id, "v")
			r.addEdge(tx, id, "e", id, id, "filler", make([]byte, leastSpanBytes))
		})
		frontier = append(frontier, intRef(id))
	}
	tx := r.begin()
	if n, err := tx.Adjacent(r.ctx, frontier, &Hop{}, make([]Neighborhood, vertices)); err != nil || n > hopBytes/leastSpanBytes {
		t.Fatalf("one hop read %d MiB: %v", n, err)
	}
	// Backwards, the first vertices of the frontier are the last that a scan comes to.
	slices.Reverse(frontier)
	for i, edges := range r.hop(r.begin(), Hop{}, frontier...) {
		if len(edges) != 1 || edges[0].ID.N != frontier[i].N {
			t.Fatalf("vertex %d has %d edges", frontier[i].N, len(edges))
		}
	}
}
