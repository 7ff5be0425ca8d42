package graph

import (
	"context"
	"math/bits"
	"slices"

	"github.com/hgraphd/hgraphd/cache"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// maxHeld bounds the versions that a transaction holds for writes to come.
	maxHeld = 1 << 17

	// holdReadsUpTo is the largest read whose result is held in case a write
	// follows, which spares an uncached g.V(id).property() a second read.
	holdReadsUpTo = 16
)

// Vertices sets out[i] to the vertex with keys[i], with its properties, or to
// nil if there is none. Keys may repeat. All that are not cached take one storage call.
func (tx *Tx) Vertices(ctx context.Context, keys []structure.Key, out []*structure.Vertex) error {
	records, err := tx.records(ctx, vertexKind, keys)
	for i, r := range records {
		out[i] = r.asVertex()
	}
	return err
}

// Edges is [Tx.Vertices] for edges.
func (tx *Tx) Edges(ctx context.Context, keys []structure.Key, out []*structure.Edge) error {
	records, err := tx.records(ctx, edgeKind, keys)
	for i, r := range records {
		out[i] = r.asEdge()
	}
	return err
}

// records returns elements as the transaction sees them, nil where there is
// none. The slice is valid until the next call.
func (tx *Tx) records(ctx context.Context, k kind, keys []structure.Key) ([]*record, error) {
	hidden, err := tx.hidden(ctx)
	if err != nil {
		return nil, err
	}
	records := tx.buffers().records.zeros(len(keys))
	how := fetching{cached: true, overlaid: true, keepAbsent: !tx.g.shared}
	tombstones, err := tx.fetch(ctx, k, keys, records, how)
	if err != nil {
		return nil, err
	}
	if tx.untracked && !tombstones && !hidden.any() {
		return records, nil
	}
	hold := len(keys) <= holdReadsUpTo && tx.elementCache() == nil
	for i, r := range records {
		switch {
		case r != nil && r.row == nil:
		case r == nil || hidden.hides(r):
			if records[i] = nil; !tx.untracked {
				tx.reads.seen.add(encounter{kind: k, key: keys[i]}, 1)
			}
		case !tx.untracked:
			tx.reads.noteRecord(r)
			if hold {
				tx.hold(k, keys[i], r)
			}
		}
	}
	return records, nil
}

// fetching says where [Tx.fetch] may look before it reads the store.
type fetching struct {
	// overlaid gives the transaction's own version of an element that it has changed.
	overlaid bool
	// cached uses the element cache, if the transaction does.
	cached bool
	// keepAbsent caches that an element does not exist. Among servers it is left
	// off, so that an element is found as soon as an edge or an index leads to it.
	keepAbsent bool
}

// fetch fills out, which is all nil, with the elements that exist. They include
// those that a purge hides, and it reports whether any is a tombstone.
func (tx *Tx) fetch(ctx context.Context, k kind, keys []structure.Key, out []*record, how fetching) (tombstones bool, err error) {
	var elements *cache.Cache[cached]
	if how.cached {
		elements = tx.elementCache()
	}
	overlaid := how.overlaid && len(tx.changes[k].list) > 0
	var missed []int
	reader := elements.Reader()
	for i, key := range keys {
		if overlaid {
			if c := tx.changed(k, key); c != nil {
				out[i] = c.new
				continue
			}
		}
		if found := reader.Get(elementKey(k, key)); found != nil {
			out[i] = found.record
			continue
		}
		if missed == nil {
			missed = make([]int, 0, len(keys)-i)
		}
		missed = append(missed, i)
	}
	tx.stats.CacheHits += reader.Close()
	if len(missed) == 0 {
		return false, nil
	}

	distinct, places := distinctKeys(len(missed), func(i int) cache.Key { return elementKey(k, keys[missed[i]]) })
	results, err := elements.Load(ctx, distinct, func(positions []int) ([]cache.Result[cached], error) {
		return tx.readElements(ctx, k, distinct, positions, how.keepAbsent, elements != nil)
	})
	if err != nil {
		return false, err
	}
	for i, place := range places {
		r := results[place].Value.record
		out[missed[i]] = r
		if r != nil && r.tombstone {
			tombstones = true
			if err := tx.g.purger.learnOf(ctx, r.ref.Key()); err != nil {
				return false, err
			}
		}
	}
	return tombstones, nil
}

// distinctKeys returns n keys without their repeats, and the place of each among those.
func distinctKeys(n int, key func(int) cache.Key) (distinct []cache.Key, places []int) {
	distinct, places = make([]cache.Key, 0, n), make([]int, n)
	if n == 1 {
		return append(distinct, key(0)), places
	}
	// An open-addressed table of places, plus one, that is at most half full.
	slots := make([]int32, 2<<bits.Len(uint(n)))
	mask := uint64(len(slots) - 1)
	for i := range n {
		k := key(i)
		at := (structure.Key{N: k.N}.Hash() + structure.Key{S: k.Text}.Hash() + uint64(k.Part)) & mask
		for slots[at] != 0 && distinct[slots[at]-1] != k {
			at = (at + 1) & mask
		}
		if slots[at] == 0 {
			distinct = append(distinct, k)
			slots[at] = int32(len(distinct))
		}
		places[i] = int(slots[at] - 1)
	}
	return distinct, places
}

func (tx *Tx) readElements(ctx context.Context, k kind, keys []cache.Key, positions []int, keepAbsent, weigh bool) ([]cache.Result[cached], error) {
	var arena arena
	rowKeys := make([][]byte, len(positions))
	for i, at := range positions {
		rowKeys[i] = arena.keep(appendRowKey(arena.next(), structure.Key{N: keys[at].N, S: keys[at].Text}))
	}
	rows, err := tx.get(ctx, k.table(), rowKeys)
	if err != nil {
		return nil, err
	}
	results := make([]cache.Result[cached], len(rows))
	for i := range rows {
		if !rows[i].Exists() {
			results[i].Whole = keepAbsent
			continue
		}
		r, err := tx.g.decodeRecord(ctx, k, &rows[i])
		if err != nil {
			return nil, err
		}
		results[i], tx.lastRead = cache.Result[cached]{Value: cached{record: r}, Whole: !r.tombstone}, r
		if weigh {
			results[i].Cost = r.size()
		}
	}
	return results, nil
}

// Prefetch reads, in one call for each table, the elements that a batch of
// writes is about to change, join or add, so that those writes read nothing.
func (tx *Tx) Prefetch(ctx context.Context, vertices, edges []structure.Key) error {
	if tx.held[vertexKind].len()+tx.held[edgeKind].len() > maxHeld {
		tx.held = [kindCount]keyMap[*record]{}
	}
	if err := tx.prefetch(ctx, vertexKind, vertices, true); err != nil {
		return err
	}
	// The edges of a large batch are nearly all new, and would only churn the cache.
	return tx.prefetch(ctx, edgeKind, edges, len(edges) <= holdReadsUpTo)
}

func (tx *Tx) prefetch(ctx context.Context, k kind, keys []structure.Key, cached bool) error {
	if len(keys) == 0 {
		return nil
	}
	held := &tx.held[k]
	wanted := slices.DeleteFunc(slices.Clone(keys), func(key structure.Key) bool {
		_, ok := held.get(key)
		return ok || tx.changed(k, key) != nil
	})
	records := make([]*record, len(wanted))
	if _, err := tx.fetch(ctx, k, wanted, records, fetching{cached: cached}); err != nil {
		return err
	}
	held.reserve(keys[0], len(keys))
	for i, key := range wanted {
		held.put(key, records[i])
	}
	if k == edgeKind {
		tx.changes[k].byKey.reserve(keys[0], len(keys))
	}
	return nil
}

func (tx *Tx) hold(k kind, key structure.Key, r *record) {
	if tx.held[k].len() > maxHeld {
		tx.held[k] = keyMap[*record]{}
	}
	tx.held[k].put(key, r)
}

// stored returns the stored version of an element for a write to build on, even
// if a purge hides it. The commit checks that version, but nothing checks a
// refusal: so if the version would make the write fail, it comes from the store.
func (tx *Tx) stored(ctx context.Context, k kind, key structure.Key, wantPresent bool) (*record, error) {
	r, held := tx.held[k].get(key)
	if held && (r != nil) == wantPresent {
		return r, nil
	}
	r, err := tx.fetchOne(ctx, k, key, true)
	if err == nil && r != nil && !wantPresent && tx.g.shared && tx.elementCache() != nil {
		r, err = tx.fetchOne(ctx, k, key, false)
	}
	if err == nil && r != nil && (held || tx.elementCache() == nil) {
		tx.hold(k, key, r)
	}
	return r, err
}

func (tx *Tx) fetchOne(ctx context.Context, k kind, key structure.Key, cached bool) (*record, error) {
	var out [1]*record
	_, err := tx.fetch(ctx, k, []structure.Key{key}, out[:], fetching{cached: cached})
	return out[0], err
}

// existing returns an element that a write needs, as the transaction sees it, or nil.
func (tx *Tx) existing(ctx context.Context, k kind, key structure.Key) (*record, error) {
	if c := tx.changed(k, key); c != nil {
		return c.new, nil
	}
	hidden, err := tx.hidden(ctx)
	if err != nil {
		return nil, err
	}
	r, err := tx.stored(ctx, k, key, true)
	if err != nil || r == nil || hidden.hides(r) {
		return nil, err
	}
	return r, nil
}
