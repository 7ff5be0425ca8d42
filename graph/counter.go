package graph

import (
	"context"
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/counters"
	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/schema"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// Increment adds delta to a counter of a vertex or an edge, and returns the new
// value. A missing property starts at zero, and one that holds an integer
// becomes a counter with that value.
//
// It takes effect at once, whatever becomes of the transaction, unless the
// transaction itself made the element or wrote the property: no one else can see
// such a counter yet, so it takes effect with the commit.
func (tx *Tx) Increment(ctx context.Context, element index.Element, id structure.Key, key string, delta int64) (int64, error) {
	k := kindOfElement(element)
	if err := checkName("Property key", key); err != nil {
		return 0, err
	}
	if c := tx.changed(k, id); c != nil && c.new != nil && c.ownsProperty(key) {
		return tx.incrementOwn(ctx, c.new, key, delta)
	}
	for fresh := tx.justRead(k, id); ; fresh = nil {
		stored, err := tx.toIncrement(ctx, k, id, fresh)
		if err != nil {
			return 0, err
		}
		if stored.isCounter(key) {
			return tx.addToCounter(ctx, stored, key, delta)
		}
		if value, err := tx.declareCounter(ctx, stored, key, delta); !IsConflict(err) {
			return value, err
		}
	}
}

// toIncrement returns the stored version of an element. Among servers it is never
// a cached one: another may have dropped it, and no commit will check that.
func (tx *Tx) toIncrement(ctx context.Context, k kind, id structure.Key, stored *record) (*record, error) {
	hidden, err := tx.hidden(ctx)
	if err == nil && stored == nil {
		stored, err = tx.fetchOne(ctx, k, id, !tx.g.shared)
	}
	if err != nil {
		return nil, err
	}
	c := tx.changed(k, id)
	if stored == nil || hidden.hides(stored) || c != nil && (c.new == nil || c.new.created != stored.created) {
		return nil, tx.removed(k, id)
	}
	return stored, nil
}

func (tx *Tx) addToCounter(ctx context.Context, stored *record, key string, delta int64) (int64, error) {
	k, id := stored.kind(), stored.ref.Key()
	slot, _ := stored.counter(key)
	if _, err := counters.Sum(stored.counterValue(key), delta); err != nil && !tx.increments.Replays(slot.id) {
		return 0, overflows(stored, key, err)
	}
	var total int64
	cell := counters.Cell{Table: k.table(), Row: rowKey(id), Number: slot.id}
	err := tx.g.changeElement(k, id, func() (err error) {
		total, err = tx.increments.Add(ctx, tx.g.keyspace, cell, delta)
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("incrementing %q of %s %s: %w", key, k, id, err)
	}
	// A cell that has started afresh may have been deleted with its element just now.
	if total == delta {
		if now, err := tx.fetchOne(ctx, k, id, false); err == nil && (now == nil || !slices.Contains(now.counters, slot)) {
			return 0, tx.removed(k, id)
		}
	}
	tx.seeCounter(k, id, slot, slot.start+total)
	return slot.start + total, nil
}

// settleIncrements forgets the increments after a commit that succeeded, since nothing will run them again.
func (tx *Tx) settleIncrements(commitErr *error) {
	if *commitErr == nil {
		tx.increments = counters.Ledger{}
	}
}

func kindOfElement(element index.Element) kind { return [...]kind{vertexKind, edgeKind}[element] }

func overflows(r *record, key string, err error) error {
	return invalid("cannot increment %q of %s %s: %v", key, r.kind(), r.ref.Key(), err)
}

// ownsProperty reports whether a key of an element that the transaction has
// changed, and not dropped, is no longer as it is stored.
func (c *change) ownsProperty(key string) bool {
	if c.born() {
		return true
	}
	was, _ := c.old.counter(key)
	now, isCounter := c.new.counter(key)
	return was != now || !isCounter && !structure.Same(c.old.valuesOf(key), c.new.valuesOf(key))
}

// incrementOwn raises the starting value of a counter that is yet to be committed.
func (tx *Tx) incrementOwn(ctx context.Context, current *record, key string, delta int64) (int64, error) {
	slot, err := tx.slotFor(ctx, current, key)
	if err != nil {
		return 0, err
	}
	if slot.start, err = counters.Sum(slot.start, delta); err != nil {
		return 0, overflows(current, key, err)
	}
	_, err = tx.write(current, current.withCounter(slot, slot.start), 0)
	return slot.start, err
}

// slotFor returns an element's slot for a counter, which is new if it has none.
func (tx *Tx) slotFor(ctx context.Context, r *record, key string) (counterSlot, error) {
	slot, declared := r.counter(key)
	if declared {
		return slot, nil
	}
	name := nameOf(r.kind(), r.ref.Label())
	if err := tx.admit(ctx, func(s *schema.Schema) error { return s.CheckCounter(name, key) }); err != nil {
		return slot, err
	}
	if ix := tx.g.rules().indices.Covering(name.Element, name.Label, key); ix != nil {
		return slot, invalid("Property %q is in the %s, so it can not be a counter", key, ix)
	}
	if values := r.valuesOf(key); len(values) > 0 {
		start, whole := schema.Counter.Convert(values[0])
		hasMeta := r.vertex != nil && slices.ContainsFunc(r.vertex.Properties, func(p *structure.VertexProperty) bool {
			return p.Key == key && len(p.Properties) > 0
		})
		if !whole || len(values) > 1 || hasMeta {
			return slot, invalid("Property %q of %s %s is not a counter, and can become one only if it has one whole number and no properties",
				key, r.kind(), r.ref.Key())
		}
		slot.start = start.(int64)
	}
	id, err := tx.g.ids.properties.generate(ctx)
	slot.key, slot.id = key, id.N
	return slot, err
}

// declareCounter makes a property's first increment, which commits the counter's
// slot in a transaction of its own.
func (tx *Tx) declareCounter(ctx context.Context, stored *record, key string, delta int64) (int64, error) {
	slot, err := tx.slotFor(ctx, stored, key)
	if err != nil {
		return 0, err
	}
	if slot.start, err = counters.Sum(slot.start, delta); err != nil {
		return 0, overflows(stored, key, err)
	}
	k, id, declared := stored.kind(), stored.ref.Key(), stored.withCounter(slot, slot.start)
	side := tx.g.Begin(TxOptions{})
	side.set(k, id, stored, declared)
	if err := tx.increments.Declare(slot.id, delta, func() error { return side.Commit(ctx) }); err != nil {
		return 0, fmt.Errorf("incrementing %q of %s %s: %w", key, k, id, err)
	}
	if declared, err = tx.g.asStored(ctx, declared); err != nil {
		return 0, err
	}
	tx.followDeclaration(stored, declared, slot)
	tx.seeCounter(k, id, slot, slot.start)
	return slot.start, nil
}

// followDeclaration keeps the transaction from conflicting with the slot that it
// has just had added to an element: whatever it based on the version before now
// rests on the one after.
func (tx *Tx) followDeclaration(before, after *record, slot counterSlot) {
	k, id := before.kind(), before.ref.Key()
	if !tx.reads.differs(k, id, before.digest) && tx.reads.first != nil {
		tx.reads.first[readIdentity(k, id)] = after.digest
	}
	c := tx.changed(k, id)
	if c == nil || !slices.Equal(c.old.row, before.row) {
		return
	}
	follow := func(state *changeState) {
		if state.new != nil && !(&change{old: before, changeState: *state}).ownsProperty(slot.key) {
			state.new = state.new.withCounter(slot, slot.start)
		}
	}
	for i := range tx.undo {
		if tx.undo[i].change == c {
			follow(&tx.undo[i].state)
		}
	}
	follow(&c.changeState)
	c.old = after
}

// asStored returns a version that has been committed, with its row and digest.
func (g *Graph) asStored(ctx context.Context, version *record) (*record, error) {
	e, row := encoder{names: g.names}, storage.Row{Key: rowKey(version.ref.Key())}
	if version.edge != nil {
		row.Value = e.appendEdge(nil, version)
	} else {
		row.Value = e.appendVertex(nil, version)
	}
	decoded, err := g.decodeRecord(ctx, version.kind(), &row)
	if err != nil {
		return nil, err
	}
	stored := *version
	stored.row, stored.digest = decoded.row, decoded.digest
	return &stored, nil
}

// seeCounter makes the transaction's later reads show a counter's new value.
func (tx *Tx) seeCounter(k kind, id structure.Key, slot counterSlot, value int64) {
	tx.version++
	tx.held[k].delete(id)
	tx.lastRead = nil
	if c := tx.changed(k, id); c != nil && slices.Contains(c.new.counters, slot) {
		c.new = c.new.withCounter(slot, value)
	} else if k == edgeKind {
		if tx.counted == nil || len(tx.counted) >= maxHeld {
			tx.counted = map[structure.Key][]structure.KeyValue{}
		}
		tx.counted[id] = withKeyValue(tx.counted[id], structure.KeyValue{Key: slot.key, Value: value})
	}
}

// withIncrements returns an edge, which may have been read earlier in this
// request, with the values that the request's increments of it have returned.
func (tx *Tx) withIncrements(e *structure.Edge) *structure.Edge {
	for _, counter := range tx.counted[e.ID.Key] {
		next := *e
		next.Properties = withKeyValue(e.Properties, counter)
		e = &next
	}
	return e
}

func withKeyValue(properties []structure.KeyValue, p structure.KeyValue) []structure.KeyValue {
	return replaceOrAppend(properties, p, func(other structure.KeyValue) bool { return other.Key == p.Key })
}

// valuesOf returns the values of one key.
func (r *record) valuesOf(key string) (values []any) {
	for _, p := range r.keyValues() {
		if p.Key == key {
			values = append(values, p.Value)
		}
	}
	return values
}

func (r *record) counterValue(key string) int64 { return r.valuesOf(key)[0].(int64) }

// withCounter returns the next version of an element, in which slot's key is a counter with a value.
func (r *record) withCounter(slot counterSlot, value int64) (next *record) {
	if r.edge != nil {
		next = r.withEdgeProperties(withKeyValue(r.edge.Properties, structure.KeyValue{Key: slot.key, Value: value}))
	} else {
		counter := &structure.VertexProperty{ID: structure.LongID(slot.id), Key: slot.key, Value: value, Vertex: r.ref.Vertex()}
		next = r.withVertexProperties(replaceOrAppend(r.vertex.Properties, counter,
			func(p *structure.VertexProperty) bool { return p.Key == slot.key }))
	}
	next.counters = replaceOrAppend(next.counters, slot, func(s counterSlot) bool { return s.key == slot.key })
	return next
}

// replaceOrAppend returns a copy of items with item in the place of the one that matches, or else at the end.
func replaceOrAppend[T any](items []T, item T, matches func(T) bool) []T {
	at := slices.IndexFunc(items, matches)
	if at < 0 {
		return append(slices.Clip(items), item)
	}
	items = slices.Clone(items)
	items[at] = item
	return items
}
