package graph

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
)

// cost returns what a read costs a new transaction.
func (r *rig) cost(opts TxOptions, read func(tx *Tx)) Stats {
	tx := r.Begin(opts)
	read(tx)
	return tx.Stats()
}

// wantCost checks a read's storage calls and rows with no cache, and that it
// comes to need none with the caches.
func (r *rig) wantCost(what string, calls, mostRows int64, read func(tx *Tx)) {
	r.t.Helper()
	if cold := r.cost(TxOptions{NoCache: true}, read); cold.StorageCalls > calls || cold.RowsRead > mostRows {
		r.t.Errorf("%s cost %+v, want at most %d calls and %d rows", what, cold, calls, mostRows)
	}
	r.cost(TxOptions{}, read)
	if warm := r.cost(TxOptions{}, read); warm.StorageCalls != 0 {
		r.t.Errorf("%s cost %+v when warm", what, warm)
	}
}

// first returns the ids of the first q.Expect vertices, as limit() would.
func (r *rig) first(tx *Tx, q Query) (ids []int64) {
	r.t.Helper()
	cursor, err := tx.ScanVertices(r.ctx, &q)
	r.ok(err)
	defer cursor.Close()
	for len(ids) < q.Expect {
		refs, err := cursor.Next(r.ctx)
		if r.ok(err); len(refs) == 0 {
			break
		}
		for _, ref := range refs {
			ids = append(ids, ref.N)
		}
	}
	return ids[:min(len(ids), q.Expect)]
}

func keyset(after any, descending bool, limit int) Query {
	in := Interval{Kind: Between, Low: after, LowOpen: true}
	if descending {
		in = Interval{Kind: Between, High: after, HighOpen: true}
	}
	return Query{
		Labels: []string{"p"}, AnyOf: [][]Constraint{{{Key: "n", AnyOf: []Interval{in}}}},
		Order: &Order{Key: "n", Descending: descending}, Expect: limit, Loaded: true,
	}
}

func TestCostOfReadsThroughIndices(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{})
		r.createIndices(uniquely(vertexIndex("p", "n")), vertexIndex("p", "group", "rank"), vertexIndex("p", "half"), edgeIndex("e", "n"))
		r.update(func(tx *Tx) {
			tx.AssumeNew(true)
			for id := range 2000 {
				r.addVertex(tx, id, "p", "n", int64(id), "group", int64(id%4), "rank", int64(id/4), "half", id < 1000)
				r.addEdge(tx, id, "e", 0, id, "n", int64(id))
			}
		})
		wantFirst := func(tx *Tx, q Query, want ...int64) {
			if got := r.first(tx, q); !slices.Equal(got, want) {
				t.Errorf("%v gave %v, want %v", q, got, want)
			}
		}
		r.wantCost("a lookup", 2, 2, func(tx *Tx) { r.wantFound(tx, having("p", "n", 77.0), 77) })
		r.wantCost("a lookup of nothing", 1, 0, func(tx *Tx) { r.wantFound(tx, having("p", "n", "none")) })
		r.wantCost("a keyset page", 2, 6, func(tx *Tx) { wantFirst(tx, keyset(int32(1500), false, 3), 1501, 1502, 1503) })
		r.wantCost("a descending page", 2, 7, func(tx *Tx) { wantFirst(tx, keyset(int32(1500), true, 3), 1499, 1498, 1497) })
		r.wantCost("the top of many equal values", 3, 16, func(tx *Tx) {
			wantFirst(tx, Query{Labels: []string{"p"}, Order: &Order{Key: "half", Descending: true}, Expect: 3}, 0, 1, 2)
		})
		r.wantCost("a skip scan", 10, 200, func(tx *Tx) { r.wantFound(tx, having("p", "rank", int64(300)), 1200, 1201, 1202, 1203) })
		r.wantCost("two bounds in two constraints", 2, 4, func(tx *Tx) {
			r.wantFound(tx, Query{Labels: []string{"p"}, AnyOf: [][]Constraint{{keyset(5.0, false, 0).AnyOf[0][0], keyset(8.0, true, 0).AnyOf[0][0]}}}, 6, 7)
		})

		r.wantCost("the last edges of a hub", 1, 4, func(tx *Tx) {
			var out [1]Neighborhood
			hop := Hop{Query: Query{Labels: []string{"e"}, Order: &Order{Key: "n", Descending: true}, Expect: 3, Loaded: true}}
			_, err := tx.Adjacent(r.ctx, []structure.VertexRef{intRef(0)}, &hop, out[:])
			if edges := edgesOfRuns(out[0].Runs); err != nil || !out[0].Ordered || len(edges) != 3 || edges[0].ID.N != 1999 {
				t.Errorf("got %v, %v", edges, err)
			}
		})
		r.wantCost("a frontier", 1, 200, func(tx *Tx) {
			frontier := make([]structure.VertexRef, 500)
			for i := range frontier {
				frontier[i] = intRef(i + 1)
			}
			hop := Hop{Direction: Both, Query: keyset(int64(300), false, 0)}
			hop.Labels = []string{"e"}
			if edges := slices.Concat(r.hop(tx, hop, frontier...)...); len(edges) != 200 {
				t.Errorf("found %d edges", len(edges))
			}
		})

		filtered := Hop{Direction: In, Query: having("e", "n", int64(7))}
		r.hop(r.Begin(TxOptions{}), Hop{Direction: In, Query: Query{Labels: []string{"e"}}}, intRef(7))
		if cost := r.cost(TxOptions{}, func(tx *Tx) {
			if edges := slices.Concat(r.hop(tx, filtered, intRef(7))...); len(edges) != 1 {
				t.Errorf("found %d edges", len(edges))
			}
		}); cost.StorageCalls != 0 {
			t.Errorf("filtering a few edges that were cached cost %+v", cost)
		}
		r.hop(r.Begin(TxOptions{}), Hop{Direction: Out, Query: Query{Labels: []string{"e"}}}, intRef(0))
		filtered.Direction = Out
		if edges := slices.Concat(r.hop(r.Begin(TxOptions{}), filtered, intRef(0))...); len(edges) != 1 {
			t.Errorf("a hub whose edges were cached gave %d of them, so the index was not used", len(edges))
		}
	})
}

func TestDeepPageReadsAsManyRowsAsTheFirst(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		const limit = 20
		vertices := sizeFromEnv(t, "TEST_PAGE_VERTICES", 4000)
		r := newRig(t, store, withoutCaches())
		r.createIndices(vertexIndex("p", "n"), vertexIndex("p", "few"))
		for first := 0; first < vertices; first += 5000 {
			r.update(func(tx *Tx) {
				tx.AssumeNew(true)
				for id := first; id < min(first+5000, vertices); id++ {
					r.addVertex(tx, id, "p", "n", int64(id), "few", int64(id%3))
				}
			})
		}
		// Each of the three values fills many pages.
		request := PageRequest{Label: "p", Key: "few", Limit: limit}
		var firstCost Stats
		seen := make([]bool, vertices)
		for number := 1; number <= vertices/limit; number++ {
			tx := r.begin()
			page, err := tx.Page(r.ctx, &request)
			if r.ok(err); number == 1 {
				firstCost = tx.Stats()
			}
			// The last page has no element beyond it to read.
			if last := number == vertices/limit; last != (page.Cursor == "") || tx.Stats().RowsRead > firstCost.RowsRead || !last && tx.Stats() != firstCost {
				t.Fatalf("page %d cost %+v and has the cursor %q; page 1 cost %+v", number, tx.Stats(), page.Cursor, firstCost)
			}
			for _, item := range page.Items {
				seen[item.(*structure.Vertex).ID.N] = true
			}
			request.After = page.Cursor
		}
		if want := (Stats{StorageCalls: 2, RowsRead: 2 * (limit + 1)}); firstCost != want || slices.Contains(seen, false) {
			t.Errorf("a page costs %+v, want %+v; the first vertex that none had is %d", firstCost, want, slices.Index(seen, false))
		}
		for _, after := range []int{-1, vertices - limit - 1} {
			cost := r.cost(TxOptions{}, func(tx *Tx) { r.first(tx, keyset(int64(after), false, limit)) })
			if want := (Stats{StorageCalls: 2, RowsRead: 2 * limit}); cost != want {
				t.Errorf("the keyset page after %d costs %+v, want %+v", after, cost, want)
			}
		}
	})
}

// Pages come from two servers in turn, while other elements move past the cursor.
func TestPagesNeverSkipOrRepeatAnUnchangedElement(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		const stable, moving = 60, 20
		a, b := twoServers(t, store)
		a.update(func(tx *Tx) {
			for id := range stable + moving {
				a.addVertex(tx, id, "p", "n", int64(id%4))
			}
		})
		for _, reverse := range []bool{false, true} {
			request := PageRequest{Label: "p", Key: "n", Limit: 7, Reverse: reverse}
			var seen [stable + moving]int
			for number := 0; number == 0 || request.After != ""; number++ {
				r := []*rig{a, b}[number%2]
				page, err := r.begin().Page(r.ctx, &request)
				r.ok(err)
				for _, item := range page.Items {
					seen[item.(*structure.Vertex).ID.N]++
				}
				request.After = page.Cursor
				tx := r.Begin(TxOptions{NoCache: true})
				for id := stable + number%2; id < stable+moving; id += 2 {
					r.setValue(tx, id, "n", int64((id+number)%4))
				}
				if r.ok(tx.Commit(r.ctx)); number == 2 {
					a.createIndices(sharded(vertexIndex("p", "n"), 3))
				}
			}
			if slices.ContainsFunc(seen[:stable], func(n int) bool { return n != 1 }) {
				t.Errorf("reverse %t: the vertices came %v times", reverse, seen[:stable])
			}
		}
	})
}

func TestStaleCacheDoesNotLoseAVertex(t *testing.T) {
	for _, stale := range []string{"rows", "vertices"} {
		a, b := twoServers(t, memoryStore(t))
		a.addNumbered(3)
		b.createIndices(vertexIndex("p", "n"))
		all := keyset(int64(-1), false, 0)
		if b.vertex(b.begin(), 1); stale == "rows" {
			b.wantFound(b.begin(), all, 0, 1, 2)
			b.elements.Clear()
		}
		a.update(func(tx *Tx) { a.setValue(tx, 1, "n", int64(9)) })
		b.wantFound(b.begin(), all, 0, 2, 1)
	}
}

func TestCursorIgnoresWhatItsReaderWrites(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.addNumbered(100)
	r.createIndices(vertexIndex("p", "n"))
	tx, q := r.begin(), keyset(int64(-1), false, 1)
	r.setValue(tx, 0, "n", 0.5)
	cursor, err := tx.ScanVertices(r.ctx, &q)
	r.ok(err)
	defer cursor.Close()
	for next := 0; ; {
		refs, err := cursor.Next(r.ctx)
		if r.ok(err); len(refs) == 0 && next == 100 {
			return
		}
		if len(refs) == 0 || refs[0].N != int64(next) {
			t.Fatalf("got %v, want vertex %d first", refs, next)
		}
		next += len(refs)
		r.setValue(tx, min(next, 99), "n", int64(1000-next))
		r.addVertex(tx, 1000+next, "p", "n", int64(next))
		r.listVertices(tx, having("p", "n", int64(next)))
	}
}

func TestVertexThatMovesAheadComesOnce(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.addNumbered(50)
	r.createIndices(vertexIndex("p", "n"))
	cursor, err := r.begin().ScanVertices(r.ctx, new(keyset(int64(-1), false, 1)))
	r.ok(err)
	defer cursor.Close()
	for count := 0; ; {
		refs, err := cursor.Next(r.ctx)
		if r.ok(err); len(refs) == 0 {
			if count != 50 {
				t.Errorf("%d vertices came", count)
			}
			return
		}
		count += len(refs)
		r.update(func(tx *Tx) { r.setValue(tx, 0, "n", int64(100+count)) })
	}
}

func TestVertexThatChangesBetweenItsRowAndItsLoadIsFound(t *testing.T) {
	r := newRig(t, memoryStore(t), withoutCaches())
	r.addNumbered(4)
	r.createIndices(vertexIndex("p", "n"))
	ordered, unordered := keyset(int64(-1), false, 0), keyset(int64(-1), false, 0)
	unordered.Order = nil
	for _, c := range []struct {
		query Query
		value float64
		want  []int64
	}{{ordered, 2.5, []int64{1, 2, 0, 3}}, {ordered, 9, []int64{1, 2, 3, 0}}, {unordered, 1.5, []int64{0, 1, 2, 3}}} {
		r.faulty.Inject(storagetest.Only(storagetest.OpGet, storagetest.At(0, storagetest.Before(func() {
			r.update(func(tx *Tx) { r.setValue(tx, 0, "n", c.value) })
		}))))
		r.wantFound(r.begin(), c.query, c.want...)
	}
}

func TestRefusedScanNamesTheIndex(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{RefuseScans: true})
	r.createIndices(vertexIndex("p", "n"))
	r.update(func(tx *Tx) {
		r.addVertex(tx, 1, "p")
		r.addVertex(tx, 2, "q")
	})
	unlabelled, composite := having("", "n", 1.0), having("q", "city", "x")
	unlabelled.Labels, composite.Order = nil, &Order{Key: "age"}
	for _, c := range []struct {
		query Query
		want  string
	}{
		{having("p", "n", 1.0), ""},
		{Query{Labels: []string{"q"}}, ""},
		{Query{Expect: 5}, ""},
		{Query{}, "start from an id"},
		{having("p", "m", 1.0), ".with('label','p').with('keys',['m'])"},
		{unlabelled, ".with('label','q').with('keys',['n'])"},
		{composite, ".with('label','q').with('keys',['city','age'])"},
	} {
		tx := r.begin()
		if _, err := tx.ScanVertices(r.ctx, &c.query); (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%v gave %v, want %q", c.query, err, c.want)
		}
		c.query.MayScan = true
		r.listVertices(tx, c.query)
	}
	if _, err := r.begin().ScanEdges(r.ctx, &Query{Labels: []string{"e"}}); !IsRefusal(err) {
		t.Errorf("a scan of edges gave %v", err)
	}
}

func BenchmarkWarmIndex(b *testing.B) {
	const vertices = 3000
	r := newRig(b, memoryStore(b), Options{ElementCache: CacheOptions{Bytes: 64 << 20}})
	r.addNumbered(vertices)
	r.createIndices(vertexIndex("p", "n"), edgeIndex("e", "n"))
	for name, read := range map[string]func(tx *Tx, n int64){
		"lookup": func(tx *Tx, n int64) { r.listVertices(tx, having("p", "n", n)) },
		"page":   func(tx *Tx, n int64) { r.first(tx, keyset(n, false, 20)) },
		"hop":    func(tx *Tx, n int64) { r.hop(tx, Hop{Query: having("e", "n", n)}, intRef(int(n))) },
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for n := int64(0); b.Loop(); n = (n + 7) % vertices {
				tx := r.begin()
				tx.TrackReads(false)
				read(tx, n)
			}
		})
	}
}
