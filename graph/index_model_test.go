package graph

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

func vertexIndex(label string, keys ...string) index.Definition {
	return index.Definition{Label: label, Keys: keys}
}

func edgeIndex(label string, keys ...string) index.Definition {
	return index.Definition{Element: index.Edge, Label: label, Keys: keys}
}

func uniquely(def index.Definition) index.Definition {
	def.Unique = true
	return def
}

func sharded(def index.Definition, shards int) index.Definition {
	def.Shards = shards
	return def
}

func (r *rig) createIndices(defs ...index.Definition) {
	r.t.Helper()
	for _, def := range defs {
		_, err := r.CreateIndex(r.ctx, def, true)
		r.ok(err)
	}
}

// sizeFromEnv returns the size of a test, which a long run raises.
func sizeFromEnv(t testing.TB, variable string, quick int) int {
	t.Helper()
	if os.Getenv(variable) == "" {
		return quick
	}
	n, err := strconv.Atoi(os.Getenv(variable))
	if err != nil {
		t.Fatalf("%s: %v", variable, err)
	}
	return n
}

// indexTrial makes random writes and queries, and holds each answer from the
// indices against that of a scan.
type indexTrial struct {
	*rig
	random *rand.Rand
	values []any
	// indexed counts the queries that an index served, and ordered those that it ordered.
	indexed, ordered int
}

const trialVertices, trialEdges, trialHubs = 150, 300, 5

func pickOne[T any](random *rand.Rand, items ...T) T { return items[random.IntN(len(items))] }

func newIndexTrial(r *rig, seed uint64) *indexTrial {
	long := strings.Repeat("x", 1100)
	return &indexTrial{rig: r, random: rand.New(rand.NewPCG(seed, 8)), values: []any{
		int32(1), int64(1), 1.0, int8(2), float32(2.5), apd.New(25, -1), int64(3), 0.1, apd.New(1, -1), int32(-4),
		int64(1<<53 + 1), float64(1 << 53), "", "a", "ab", "b", "x", long + "a", long + "b", long + "c", long + "d", true,
	}}
}

func (m *indexTrial) value() any { return pickOne(m.random, m.values...) }

// valueOf gives the key "u" values that seldom collide.
func (m *indexTrial) valueOf(key string) any {
	if key == "u" {
		return int32(m.random.IntN(3000))
	}
	return m.value()
}

func (m *indexTrial) key() string { return pickOne(m.random, "a", "a", "b", "c", "m", "u") }

func (m *indexTrial) write(tx *Tx) {
	id, edge, key := m.random.IntN(trialVertices), m.random.IntN(trialEdges), m.key()
	value := m.valueOf(key)
	if m.random.IntN(8) == 0 {
		value = nil
	}
	switch choice := m.random.IntN(40); {
	case m.vertex(tx, id) == nil:
		m.addVertex(tx, id, pickOne(m.random, "p", "p", "p", "q", "r"), "a", m.value(), "b", m.value())
	case choice == 0 && id >= trialHubs:
		m.dropVertex(tx, id)
	case choice < 12 && key == "m" && value != nil:
		_, err := tx.SetVertexProperty(m.ctx, intKey(id), NewProperty{Cardinality: List, Key: key, Value: value})
		m.ok(err)
	case choice < 16:
		m.setValue(tx, id, key, value)
	case m.edge(tx, edge) == nil:
		ends := []int{m.random.IntN(trialHubs), id}
		if m.random.IntN(3) == 0 {
			slices.Reverse(ends)
		}
		if m.vertex(tx, ends[0]) != nil && m.vertex(tx, ends[1]) != nil {
			m.addEdge(tx, edge, pickOne(m.random, "p", "p", "q", "r"), ends[0], ends[1], "a", m.value(), "b", m.value())
		}
	case choice < 19:
		m.ok(tx.DropEdges(m.ctx, []structure.Key{intKey(edge)}))
	default:
		m.ok(tx.SetEdgeProperty(m.ctx, intKey(edge), key, value))
	}
}

func (m *indexTrial) interval(key string) Interval {
	in := Interval{Kind: Between, LowOpen: m.random.IntN(2) == 0, HighOpen: m.random.IntN(2) == 0}
	switch m.random.IntN(8) {
	case 0:
		return Interval{Kind: StartsWith, Low: pickOne(m.random, "", "a", "x", strings.Repeat("x", 1100)+"b")}
	case 1:
		in.Low = m.valueOf(key)
	case 2:
		in.High = m.valueOf(key)
	case 3:
		in.Low, in.High = m.valueOf(key), m.valueOf(key)
	default:
		return Interval{Low: m.valueOf(key)}
	}
	return in
}

func (m *indexTrial) query() Query {
	q := Query{
		Labels: pickOne(m.random, nil, []string{"p"}, []string{"p"}, []string{"q", "p"}, []string{"p", "r"}, []string{"p", "p"}),
		Expect: pickOne(m.random, 0, 1, 3, 10), Loaded: true,
	}
	for range pickOne(m.random, 0, 1, 1, 1, 1, 2, 3) {
		conjunction := make([]Constraint, pickOne(m.random, 1, 1, 2, 3))
		for i := range conjunction {
			conjunction[i].Key = m.key()
			for range pickOne(m.random, 0, 1, 1, 1, 1, 2, 20) {
				conjunction[i].AnyOf = append(conjunction[i].AnyOf, m.interval(conjunction[i].Key))
			}
		}
		q.AnyOf = append(q.AnyOf, conjunction)
	}
	if m.random.IntN(2) == 0 {
		q.Order = &Order{Key: pickOne(m.random, "a", "a", "b", "u"), Descending: m.random.IntN(2) == 0}
	}
	return q
}

// trialItem is a vertex, or an edge in a neighborhood.
type trialItem struct {
	id         int64
	properties []structure.KeyValue
}

func itemsOfEdges(edges []*structure.Edge) (items []trialItem) {
	for _, e := range edges {
		items = append(items, trialItem{e.ID.N, e.Properties})
	}
	return items
}

func (m *indexTrial) itemsOfVertices(tx *Tx, refs []structure.VertexRef) (items []trialItem) {
	records, err := tx.recordsOf(m.ctx, vertexKind, refs)
	m.ok(err)
	for _, r := range records {
		items = append(items, trialItem{r.ref.N, r.keyValues()})
	}
	return items
}

// wanted filters as the engine would.
func wanted(q *Query, items []trialItem) []trialItem {
	return slices.DeleteFunc(slices.Clone(items), func(item trialItem) bool {
		if q.Order != nil && indexOfKey(item.properties, q.Order.Key) < 0 {
			return true
		}
		fails := func(c Constraint) bool {
			return !slices.ContainsFunc(item.properties, func(p structure.KeyValue) bool {
				return p.Key == c.Key && (c.AnyOf == nil || slices.ContainsFunc(c.AnyOf, func(in Interval) bool { return in.Holds(p.Value) }))
			})
		}
		return q.AnyOf != nil && !slices.ContainsFunc(q.AnyOf, func(and []Constraint) bool { return !slices.ContainsFunc(and, fails) })
	})
}

func idsOfItems(items []trialItem) (ids []int64) {
	for _, item := range items {
		ids = append(ids, item.id)
	}
	return ids
}

func byValue(order *Order) func(a, b trialItem) int {
	return func(a, b trialItem) int {
		if order.Descending {
			a, b = b, a
		}
		return structure.Order(firstValue(a.properties, order.Key), firstValue(b.properties, order.Key))
	}
}

func (m *indexTrial) compare(tx *Tx, q *Query, path string, found, scanned []trialItem) {
	m.t.Helper()
	found, scanned = wanted(q, found), wanted(q, scanned)
	ordered := strings.Contains(path, "ending order")
	if strings.Contains(path, " on ") {
		m.indexed++
	}
	if ordered {
		m.ordered++
		if slices.SortStableFunc(scanned, byValue(q.Order)); !slices.IsSortedFunc(found, byValue(q.Order)) {
			m.t.Fatalf("%s: %v is out of order for %.40v", path, idsOfItems(found), q)
		}
	}
	got, want := idsOfItems(found), idsOfItems(scanned)
	// A scan puts a transaction's new elements last, and a later key orders equal values.
	if !ordered || tx.Dirty() || strings.Contains(path, "(b, ") || len(q.AnyOf) > 1 {
		slices.Sort(got)
		slices.Sort(want)
	}
	if !slices.Equal(got, want) {
		m.t.Fatalf("%s, dirty %t, query %.40v, order %v:\n got %v\nwant %v", path, tx.Dirty(), q, q.Order, got, want)
	}
}

func (m *indexTrial) checkScan(tx *Tx) {
	q := m.query()
	m.compare(tx, &q, tx.DescribeScan(m.ctx, true, &q),
		m.itemsOfVertices(tx, m.listVertices(tx, q)), m.itemsOfVertices(tx, m.listVertices(tx, Query{Labels: q.Labels})))
}

func (m *indexTrial) checkHop(tx *Tx) {
	h := Hop{Direction: pickOne(m.random, Out, In, Both), Query: m.query()}
	frontier := make([]structure.VertexRef, pickOne(m.random, 1, 3, 30))
	for i := range frontier {
		frontier[i] = intRef(m.random.IntN(2 * trialHubs))
	}
	scanned := m.hop(tx, Hop{Direction: h.Direction, Query: Query{Labels: h.Labels, Loaded: true}}, frontier...)
	for i, found := range m.hop(tx, h, frontier...) {
		m.compare(tx, &h.Query, tx.DescribeHop(m.ctx, &h), itemsOfEdges(found), itemsOfEdges(scanned[i]))
	}
}

func (m *indexTrial) checkPages(tx *Tx) {
	request := PageRequest{
		Label: pickOne(m.random, "p", "p", "r"), Key: m.key(), Reverse: m.random.IntN(2) == 0, Limit: pickOne(m.random, 3, 7, 40),
	}
	request.From, request.To = pickOne(m.random, nil, nil, m.valueOf(request.Key)), pickOne(m.random, nil, nil, m.valueOf(request.Key))
	all := Query{Labels: []string{request.Label}, Loaded: true}
	scanned := m.itemsOfVertices(tx, m.listVertices(tx, all))
	if hub := m.vertex(tx, m.random.IntN(trialHubs)); hub != nil && m.random.IntN(2) == 0 {
		request.EdgesOf, request.Direction = hub, pickOne(m.random, Out, In, Both)
		scanned = itemsOfEdges(m.hop(tx, Hop{Direction: request.Direction, Query: all}, hub.Ref())[0])
	}
	var found []trialItem
	for _, element := range m.allPages(tx, request) {
		if edge, ok := element.(*structure.Edge); ok {
			found = append(found, itemsOfEdges([]*structure.Edge{edge})...)
		} else {
			found = append(found, m.itemsOfVertices(tx, []structure.VertexRef{element.(*structure.Vertex).Ref()})...)
		}
	}
	q := Query{AnyOf: [][]Constraint{{{Key: request.Key, AnyOf: []Interval{request.listing("").Within}}}}}
	got, want := slices.Sorted(slices.Values(idsOfItems(found))), slices.Sorted(slices.Values(idsOfItems(wanted(&q, scanned))))
	if !slices.Equal(got, want) {
		m.t.Fatalf("pages of %.40v:\n got %v\nwant %v", request, got, want)
	}
	// Pages order long values by their start alone.
	found = slices.DeleteFunc(found, func(item trialItem) bool { return len(fmt.Sprint(firstValue(item.properties, request.Key))) > 1000 })
	if request.Key != "m" && !slices.IsSortedFunc(found, byValue(&Order{Key: request.Key, Descending: request.Reverse})) {
		m.t.Fatalf("pages of %.40v are out of order: %v", request, idsOfItems(found))
	}
}

func (r *rig) allPages(tx *Tx, request PageRequest) (all []any) {
	r.t.Helper()
	for {
		page, err := tx.Page(r.ctx, &request)
		r.ok(err)
		if all = append(all, page.Items...); page.Cursor == "" {
			return all
		}
		if request.After = page.Cursor; len(page.Items) != request.Limit {
			r.t.Fatalf("a page before the last has %d items, not %d", len(page.Items), request.Limit)
		}
	}
}

func (m *indexTrial) commit(tx *Tx) {
	if err := tx.Commit(m.ctx); err != nil && !strings.Contains(err.Error(), "already has u=") {
		m.t.Fatal(err)
	}
}

func (m *indexTrial) run(rounds int) {
	shards := pickOne(m.random, 1, 3, 20)
	for i, def := range []index.Definition{
		uniquely(sharded(vertexIndex("p", "u"), shards)), uniquely(edgeIndex("p", "u")), sharded(vertexIndex("p", "a"), shards),
		sharded(vertexIndex("p", "b", "a", "c"), shards), vertexIndex("p", "m"), vertexIndex("q", "a"), vertexIndex("q", "m", "b"),
		edgeIndex("p", "a"), edgeIndex("q", "a"), edgeIndex("p", "b", "c"),
	} {
		// All but the unique ones are built over data.
		if m.createIndices(def); i > 0 {
			tx := m.begin()
			for range 120 {
				m.write(tx)
			}
			m.commit(tx)
		}
	}
	for range rounds {
		tx := m.Begin(TxOptions{NoCache: m.random.IntN(2) == 0})
		for range 4 {
			for range 3 {
				m.checkScan(tx)
				m.checkHop(tx)
			}
			m.checkPages(tx)
			savepoint := tx.Savepoint()
			for range pickOne(m.random, 0, 0, 2, 25) {
				m.write(tx)
			}
			if m.random.IntN(4) == 0 {
				m.checkScan(tx)
				tx.RollbackTo(savepoint)
			}
		}
		m.commit(tx)
	}
	m.wantSound()
	if m.indexed < 5*rounds || m.ordered < rounds/2 {
		m.t.Fatalf("indices served only %d queries, and ordered %d", m.indexed, m.ordered)
	}
}

func TestIndicesAnswerAsScansDo(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		seeds, rounds := 3, 30
		if store.Traits().Shared {
			seeds, rounds = 1, 10
		}
		for seed := range sizeFromEnv(t, "TEST_INDEX_SEEDS", seeds) {
			t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
				newIndexTrial(newRig(t, store, Options{}), uint64(seed)).run(rounds)
			})
		}
	})
}
