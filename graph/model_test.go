package graph

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// model is a graph kept in the simplest way there is.
type model struct {
	vertices map[structure.Key]modelVertex
	edges    map[structure.Key]modelEdge
}

type modelVertex struct {
	id    structure.ID
	label string
	// values has the values of each key. The map and its lists never change in place.
	values map[string][]any
}

type modelEdge struct {
	id      structure.ID
	label   string
	out, in structure.Key
	values  map[string]any
}

func (m model) clone() model { return model{maps.Clone(m.vertices), maps.Clone(m.edges)} }

func (m model) dropVertex(key structure.Key) {
	delete(m.vertices, key)
	maps.DeleteFunc(m.edges, func(_ structure.Key, e modelEdge) bool { return e.out == key || e.in == key })
}

func (m model) showVertex(key structure.Key) string {
	v, ok := m.vertices[key]
	if !ok {
		return "none"
	}
	return fmt.Sprintf("%v %s %#v", v.id, v.label, v.values)
}

func (m model) showEdge(key structure.Key) string {
	e, ok := m.edges[key]
	if !ok {
		return "none"
	}
	out, in := m.vertices[e.out], m.vertices[e.in]
	return fmt.Sprintf("%v %s %v %s %v %s %#v", e.id, e.label, out.id, out.label, in.id, in.label, e.values)
}

func showVertex(v *structure.Vertex) string {
	if v == nil {
		return "none"
	}
	values := map[string][]any{}
	for _, p := range v.Properties {
		values[p.Key] = append(values[p.Key], p.Value)
	}
	return fmt.Sprintf("%v %s %#v", v.ID, v.Label, values)
}

func showEdge(e *structure.Edge) string {
	if e == nil {
		return "none"
	}
	values := map[string]any{}
	for _, p := range e.Properties {
		values[p.Key] = p.Value
	}
	return fmt.Sprintf("%v %s %v %s %v %s %#v", e.ID, e.Label, e.Out.ID(), e.Out.Label(), e.In.ID(), e.In.Label(), values)
}

// walk makes random writes to a graph and to a model, and compares random reads.
type walk struct {
	*rig
	random            *rand.Rand
	tx                *Tx
	committed, inside model
	savepoint         *Savepoint
	saved             model
	history           []string
}

func pick[T any](w *walk, choices ...T) T { return choices[w.random.IntN(len(choices))] }

// someID returns one of n ids, in one of the types that it can have.
func (w *walk) someID(n int) (any, structure.ID) {
	i := w.random.IntN(n)
	value := pick[any](w, int64(i), int64(i), int32(i), strconv.Itoa(i))
	if i%5 == 4 {
		value = fmt.Sprintf("text %d", i)
	}
	id, err := structure.NewID(value)
	w.ok(err)
	return value, id
}

func (w *walk) someKey(n int) structure.Key { _, id := w.someID(n); return id.Key }

const modelVertices, modelEdges = 8, 40

func (w *walk) someValue() any { return pick[any](w, nil, int64(1), int64(2), "x", 1.5) }

func (w *walk) someLabels() []string {
	return pick(w, nil, nil, []string{"a"}, []string{"b"}, []string{"c", "a"}, []string{"b", "unused", "b"})
}

// accepted reports whether a write took effect, and checks that it did if and only if it should.
func (w *walk) accepted(err error, valid bool, format string, args ...any) bool {
	w.history = append(w.history, fmt.Sprintf(format, args...)+fmt.Sprint(": ", err))
	if _, limited := errors.AsType[*LimitError](err); limited && w.opts.MaxTransaction < DefaultMaxTransaction {
		return false
	}
	if _, refused := errors.AsType[*InvalidError](err); err != nil && !refused || refused == valid {
		w.failf("the write was valid: %t; its error: %v", valid, err)
	}
	return valid
}

func (w *walk) failf(format string, args ...any) {
	w.t.Helper()
	w.t.Fatalf("%s\nafter\n%s", fmt.Sprintf(format, args...), strings.Join(w.history[max(len(w.history)-60, 0):], "\n"))
}

func (w *walk) writeVertex() {
	value, id := w.someID(modelVertices)
	v, exists := w.inside.vertices[id.Key]
	p := NewProperty{Cardinality: pick(w, Single, List, Set), Key: pick(w, "k", "l"), Value: w.someValue()}
	if w.random.IntN(2) == 0 {
		v = modelVertex{id: id, label: pick(w, "a", "b", "c"), values: map[string][]any{}}
		_, err := w.tx.AddVertex(w.ctx, value, v.label, []NewProperty{p})
		if !w.accepted(err, !exists, "add vertex %v %v", v, p) {
			return
		}
	} else if _, err := w.tx.SetVertexProperty(w.ctx, id.Key, p); !w.accepted(err, exists, "set %v %v", id, p) {
		return
	}
	v.values = maps.Clone(v.values)
	if p.Cardinality == Single {
		delete(v.values, p.Key)
	}
	if p.Value != nil && (p.Cardinality != Set || !slices.Contains(v.values[p.Key], p.Value)) {
		v.values[p.Key] = append(slices.Clip(v.values[p.Key]), p.Value)
	}
	w.inside.vertices[id.Key] = v
}

func (w *walk) writeEdge() {
	value, id := w.someID(modelEdges)
	e, exists := w.inside.edges[id.Key]
	p := structure.KeyValue{Key: pick(w, "k", "m"), Value: w.someValue()}
	if w.random.IntN(3) > 0 {
		e = modelEdge{id, pick(w, "a", "b", "c"), w.someKey(modelVertices), w.someKey(modelVertices), map[string]any{}}
		_, hasOut := w.inside.vertices[e.out]
		_, hasIn := w.inside.vertices[e.in]
		_, err := w.tx.AddEdge(w.ctx, value, e.label, e.out, e.in, []structure.KeyValue{p})
		if !w.accepted(err, !exists && hasOut && hasIn, "add edge %v %v", e, p) {
			return
		}
	} else if err := w.tx.SetEdgeProperty(w.ctx, id.Key, p.Key, p.Value); !w.accepted(err, exists || p.Value == nil, "set edge %v %v", id, p) || !exists {
		return
	}
	e.values = maps.Clone(e.values)
	if e.values[p.Key] = p.Value; p.Value == nil {
		delete(e.values, p.Key)
	}
	w.inside.edges[id.Key] = e
}

func (w *walk) drop() {
	switch n := w.random.IntN(40); {
	case n == 0:
		if w.accepted(w.tx.DropAllVertices(w.ctx), true, "drop all vertices") {
			clear(w.inside.vertices)
			clear(w.inside.edges)
		}
	case n == 1:
		if w.accepted(w.tx.DropAllEdges(w.ctx), true, "drop all edges") {
			clear(w.inside.edges)
		}
	case n < 15:
		keys := []structure.Key{w.someKey(modelVertices), w.someKey(3 * modelVertices)}
		if w.accepted(w.tx.DropVertices(w.ctx, keys), true, "drop vertices %v", keys) {
			w.inside.dropVertex(keys[0])
			w.inside.dropVertex(keys[1])
		}
	default:
		key := w.someKey(modelEdges)
		if w.accepted(w.tx.DropEdges(w.ctx, []structure.Key{key, key}), true, "drop edge %v", key) {
			delete(w.inside.edges, key)
		}
	}
}

func (w *walk) control() {
	switch n := w.random.IntN(10); {
	case n < 2:
		w.history = append(w.history, "savepoint")
		w.savepoint, w.saved = new(w.tx.Savepoint()), w.inside.clone()
	case n < 4 && w.savepoint != nil:
		w.history = append(w.history, "roll back to the savepoint")
		w.tx.RollbackTo(*w.savepoint)
		w.inside = w.saved.clone()
	case n == 4:
		w.history = append(w.history, "roll back")
		w.tx.Rollback()
		w.inside, w.savepoint = w.committed.clone(), nil
	default:
		if err := w.tx.Commit(w.ctx); err != nil {
			w.failf("commit: %v", err)
		}
		w.history = append(w.history, "commit")
		w.tx, w.committed, w.savepoint = w.begin(), w.inside.clone(), nil
		// A transaction that is retried this often leaves every vertex's edges to a purge.
		w.tx.attempt = pick(w, 0, 0, contendedAttempt)
	}
}

func (w *walk) same(what string, got, want []string) {
	w.t.Helper()
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		w.failf("%s =\n%s\nwant\n%s", what, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func hasLabel(labels []string, label string) bool {
	return len(labels) == 0 || slices.Contains(labels, label)
}

func (w *walk) readVertices(tx *Tx, m model) {
	q := Query{Labels: w.someLabels(), Loaded: pick(w, true, false), Expect: pick(w, 0, 1)}
	var keys []structure.Key
	var got, want []string
	for _, ref := range w.listVertices(tx, q) {
		keys, got = append(keys, ref.Key()), append(got, fmt.Sprint(ref.ID(), ref.Label()))
	}
	for _, v := range m.vertices {
		if hasLabel(q.Labels, v.label) {
			want = append(want, fmt.Sprint(v.id, v.label))
		}
	}
	w.same(fmt.Sprintf("vertices of %+v", q), got, want)
	if n, err := tx.CountVertices(w.ctx, q.Labels); err != nil || int(n) != len(want) {
		w.failf("count of vertices %v = %d, %v; want %d", q.Labels, n, err, len(want))
	}
	keys = append(keys, w.someKey(modelVertices), w.someKey(modelVertices))
	vertices := make([]*structure.Vertex, len(keys))
	w.ok(tx.Vertices(w.ctx, keys, vertices))
	for i, key := range keys {
		w.same("vertex "+key.String(), []string{showVertex(vertices[i])}, []string{m.showVertex(key)})
	}
}

func (w *walk) readEdges(tx *Tx, m model) {
	q := Query{Labels: w.someLabels()}
	var got, want []string
	for _, e := range w.listEdges(tx, q) {
		got = append(got, showEdge(e))
	}
	for key, e := range m.edges {
		if hasLabel(q.Labels, e.label) {
			want = append(want, m.showEdge(key))
		}
	}
	w.same(fmt.Sprintf("edges of %+v", q), got, want)
	if n, err := tx.CountEdges(w.ctx, q.Labels); err != nil || int(n) != len(want) {
		w.failf("count of edges %v = %d, %v; want %d", q.Labels, n, err, len(want))
	}
	key := w.someKey(modelEdges)
	var edges [1]*structure.Edge
	w.ok(tx.Edges(w.ctx, []structure.Key{key}, edges[:]))
	w.same("edge "+key.String(), []string{showEdge(edges[0])}, []string{m.showEdge(key)})
}

func (w *walk) readHop(tx *Tx, m model) {
	h := Hop{Direction: pick(w, Out, In, Both), Query: Query{Labels: w.someLabels(), Loaded: true, Expect: pick(w, 0, 1)}}
	for range pick(w, 0, 0, 1, 3) {
		h.Others = append(h.Others, w.someKey(modelVertices))
	}
	var frontier []structure.VertexRef
	for range 4 {
		_, id := w.someID(modelVertices)
		frontier = append(frontier, structure.NewVertexRef(id, ""))
	}
	for i, edges := range w.hop(tx, h, frontier...) {
		self := frontier[i].Key()
		wanted := func(out, in structure.Key) bool {
			return len(h.Others) == 0 || out == self && slices.Contains(h.Others, in) || in == self && slices.Contains(h.Others, out)
		}
		var got, want []string
		for _, e := range edges {
			if wanted(e.Out.Key(), e.In.Key()) {
				got = append(got, showEdge(e))
			}
		}
		for key, e := range m.edges {
			for direction, end := range []structure.Key{Out: e.out, In: e.in} {
				if end != self || !h.Direction.includes(Direction(direction)) || !wanted(e.out, e.in) {
					continue
				}
				labels := h.Labels
				if len(labels) == 0 {
					labels = []string{e.label}
				}
				for _, label := range labels {
					if label == e.label {
						want = append(want, m.showEdge(key))
					}
				}
			}
		}
		w.same(fmt.Sprintf("hop %+v from %v", h, self), got, want)
	}
}

func (w *walk) step() {
	tx, m := w.tx, w.inside
	if w.random.IntN(3) == 0 {
		tx, m = w.begin(), w.committed
	}
	switch n := w.random.IntN(100); {
	case n < 15:
		w.writeVertex()
	case n < 55:
		w.writeEdge()
	case n < 60:
		w.drop()
	case n < 72:
		w.control()
	case n < 79:
		w.readVertices(tx, m)
	case n < 85:
		w.readEdges(tx, m)
	default:
		w.readHop(tx, m)
	}
}

// TestGraphAgreesWithModel takes longer walks if TEST_GRAPH_STEPS is set.
func TestGraphAgreesWithModel(t *testing.T) {
	tiny := CacheOptions{Bytes: 16 << 10}
	settings := []struct {
		name string
		opts Options
	}{
		{"caches", Options{}},
		{"no caches", withoutCaches()},
		{"tiny caches", Options{ElementCache: tiny, RelationshipCache: tiny}},
		{"tiny transactions", Options{MaxTransaction: 8}},
	}
	eachStore(t, func(t *testing.T, store storage.Store) {
		steps, _ := strconv.Atoi(os.Getenv("TEST_GRAPH_STEPS"))
		if store.Traits().Shared {
			steps = cmp.Or(steps, 500)
		}
		for seed, setting := range settings {
			t.Run(setting.name, func(t *testing.T) {
				w := &walk{rig: newRig(t, store, setting.opts), random: rand.New(rand.NewPCG(uint64(seed), 1))}
				w.committed = model{map[structure.Key]modelVertex{}, map[structure.Key]modelEdge{}}
				w.tx, w.inside = w.begin(), w.committed.clone()
				for range cmp.Or(steps, 8000) {
					w.step()
				}
				w.wantSound()
			})
		}
	})
}
