package graph

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// maxSought is the most lookups that a transaction remembers.
const maxSought = 1 << 18

// UniqueError refuses a commit that would give two elements the same values in
// a unique index. If the transaction had looked for the element first, it has
// probably lost a race, and [IsConflict] holds: another try would find it.
type UniqueError struct {
	Index index.Definition
	// Values names the keys and their values, and Holder the element that has them.
	Values string
	Holder structure.Key

	race *storage.ConflictError
}

func (e *UniqueError) Error() string {
	return fmt.Sprintf("the %s already has %s, for %s %s; nothing was written", e.Index, e.Values, e.Index.Element, e.Holder)
}

// Unwrap returns a conflict for a race, and otherwise an [InvalidError].
func (e *UniqueError) Unwrap() error {
	if e.race != nil {
		return e.race
	}
	return &InvalidError{e.Error()}
}

// uniqueness is what a transaction keeps to tell a race for a unique value from
// a plain duplicate.
type uniqueness struct {
	// sought has the values that the transaction has looked elements up by.
	sought []structure.KeyValue
	// lost has the rows, with their holders, that earlier tries put down to a race.
	lost []string
}

// noteSought remembers the values that a query of a writer asks for.
func (tx *Tx) noteSought(q *Query) {
	if tx.untracked {
		return
	}
	for _, conjunction := range q.AnyOf {
		for _, c := range conjunction {
			for _, in := range c.AnyOf {
				if in.Kind == Point && len(tx.unique.sought) < maxSought {
					tx.unique.sought = append(tx.unique.sought, structure.KeyValue{Key: c.Key, Value: in.Low})
				}
			}
		}
	}
}

// lookedFor reports whether the transaction may have looked for an element like r.
func (tx *Tx) lookedFor(r *record) bool {
	if len(tx.unique.sought) == maxSought || r.edge != nil && len(tx.guards) > 0 {
		return true
	}
	return slices.ContainsFunc(r.keyValues(), func(p structure.KeyValue) bool {
		return slices.ContainsFunc(tx.unique.sought, func(s structure.KeyValue) bool {
			return s.Key == p.Key && structure.Equal(s.Value, p.Value)
		})
	})
}

func (k kind) element() index.Element { return [...]index.Element{index.Vertex, index.Edge}[k] }

func kindOf(ix *index.Index) kind { return [...]kind{vertexKind, edgeKind}[ix.Element] }

func (r *record) keyValues() []structure.KeyValue {
	if r.edge != nil {
		return r.edge.Properties
	}
	properties := make([]structure.KeyValue, len(r.vertex.Properties))
	for i, p := range r.vertex.Properties {
		properties[i] = structure.KeyValue{Key: p.Key, Value: p.Value}
	}
	return properties
}

// entries returns the rows that a record, which may be nil, has in an index.
func (r *record) entries(ix *index.Index) (entries []index.Entry, err error) {
	if r == nil || r.ref.Label() != ix.Label {
		return nil, nil
	}
	if i := slices.IndexFunc(ix.Keys, r.isCounter); i >= 0 {
		return nil, invalid("%q of %s %s is a counter, and the %s cannot hold a counter", ix.Keys[i], r.kind(), r.ref.Key(), ix)
	}
	if r.edge != nil {
		entries, err = ix.EdgeEntries(r.edge)
	} else {
		entries, err = ix.VertexEntries(r.vertex)
	}
	if err != nil {
		return nil, invalid("%v", err)
	}
	if slices.ContainsFunc(entries, func(e index.Entry) bool { return len(e.Key) > storage.MaxKeySize }) {
		return nil, overLimit("the ids and values of %s %.100s are together too long for the %s", r.kind(), r.ref.Key(), ix)
	}
	return entries, nil
}

// indexRow is a row that an element should have.
type indexRow struct {
	index.Entry
	owner *record
	value []byte
}

func (r *indexRow) table() storage.Table { return r.Index.Element.Table() }

// indexRowsOf gives entries their values. That of an edge is its adjacency row's,
// so that a hop through an index needs no second read.
func (w *writeSet) indexRowsOf(owner *record, entries []index.Entry) []indexRow {
	payload := []byte{}
	if owner.edge != nil && len(entries) > 0 {
		payload = w.arena.keep(w.encoder.appendAdjacency(w.arena.next(), owner))
	}
	rows := make([]indexRow, len(entries))
	for i := range entries {
		rows[i] = indexRow{entries[i], owner, entries[i].Value(payload)}
	}
	return rows
}

// claim is what a commit does to one row of a unique index. Unlike other index
// rows, it can pass between elements, and so has a condition of its own.
type claim struct {
	key []byte
	// released are the entries of old versions, and takers those of new ones.
	released []index.Entry
	takers   []indexRow
	stored   storage.Row
}

// claims lists the claims on one table, in a fixed order.
type claims struct {
	list  []*claim
	byKey map[string]*claim
}

func (c *claims) on(key []byte) *claim {
	if c.byKey[string(key)] == nil {
		if c.byKey == nil {
			c.byKey = map[string]*claim{}
		}
		c.list = append(c.list, &claim{key: key})
		c.byKey[string(key)] = c.list[len(c.list)-1]
	}
	return c.byKey[string(key)]
}

// addIndexRows adds what the transaction's changes mean for the indices. Unless
// careful, it takes new unique values to be free without reading their rows.
func (w *writeSet) addIndexRows(ctx context.Context, careful bool) error {
	catalog := w.rules.indices
	for k := range kindCount {
		if !catalog.Any(k.element()) {
			continue
		}
		var unique claims
		for _, c := range w.tx.changes[k].list {
			if c.old != nil {
				for _, ix := range catalog.On(k.element(), c.old.ref.Label()) {
					w.reindex(ix, c, &unique)
				}
			}
			if c.new != nil && (c.old == nil || c.old.ref.Label() != c.new.ref.Label()) {
				for _, ix := range catalog.On(k.element(), c.new.ref.Label()) {
					w.reindex(ix, c, &unique)
				}
			}
		}
		// With names still to define, the write set is about to be built again.
		if len(unique.list) > 0 && w.err == nil && len(w.encoder.undefined) == 0 {
			if err := w.settle(ctx, k.element().Table(), unique.list, careful); err != nil {
				return err
			}
		}
	}
	return nil
}

// putIndexRow and deleteIndexRow stage rows for a reader who sees a commit in
// part, and who holds each row of a vertex index against its vertex. New rows
// come before old ones go, so that the vertex is always found. But a unique row
// comes after its vertex: whoever loses a race for it must find the winner.
func (w *writeSet) putIndexRow(row *indexRow) {
	w.put(row.table(), row.Key, row.value)
	if row.Index.Element == index.Edge {
		return
	}
	if row.Unique {
		w.staged = true
	} else {
		w.commit.Mutations[len(w.commit.Mutations)-1].Stage = earlyStage
	}
}

func (w *writeSet) deleteIndexRow(table storage.Table, key []byte) {
	n := len(w.commit.Mutations)
	if w.delete(table, key); table == storage.VertexIndices && len(w.commit.Mutations) > n {
		w.commit.Mutations[n].Stage, w.staged = lateStage, true
	}
}

// reindex moves an element from its old rows in an index to its new ones. While
// the index is building it writes unchanged rows too, so that the build, which
// gives way to writers, has nothing left to do for a busy element.
func (w *writeSet) reindex(ix *index.Index, c *change, unique *claims) {
	before, oldErr := c.old.entries(ix)
	after, err := c.new.entries(ix)
	// A fault that is older than the index fails the build, and not the writer.
	if err != nil && (oldErr == nil || ix.State == index.Ready) {
		w.fail(err)
	}
	sameKey := func(a, b index.Entry) bool { return bytes.Equal(a.Key, b.Key) }
	if ix.State == index.Ready && ix.Element == index.Vertex && slices.EqualFunc(before, after, sameKey) {
		return
	}
	for _, entry := range before {
		if entry.Unique {
			claim := unique.on(entry.Key)
			claim.released = append(claim.released, entry)
		} else {
			w.deleteIndexRow(ix.Element.Table(), entry.Key)
		}
	}
	if len(after) == 0 {
		return
	}
	for _, row := range w.indexRowsOf(c.new, after) {
		if row.Unique {
			claim := unique.on(row.Key)
			claim.takers = append(claim.takers, row)
		} else {
			w.putIndexRow(&row)
		}
	}
}

// settle adds the conditions and rows of claims, in at most one read.
func (w *writeSet) settle(ctx context.Context, table storage.Table, claims []*claim, careful bool) error {
	var read []*claim
	var keys [][]byte
	for _, c := range claims {
		if careful || len(c.released) > 0 {
			read, keys = append(read, c), append(keys, c.key)
		} else {
			w.guessedFree = true
		}
	}
	hidden, err := w.tx.hidden(ctx)
	if err != nil {
		return err
	}
	if len(keys) > 0 {
		rows, err := w.tx.get(ctx, table, keys)
		if err != nil {
			return err
		}
		for i, c := range read {
			c.stored = rows[i]
		}
	}
	for _, c := range claims {
		w.settleOne(table, c, hidden)
	}
	return nil
}

func (w *writeSet) settleOne(table storage.Table, c *claim, hidden hidden) {
	w.commit.Conditions = append(w.commit.Conditions, index.Unchanged(table, c.key, &c.stored))
	released := c.stored.Exists() && slices.ContainsFunc(c.released, func(e index.Entry) bool { return e.HeldBy(c.stored.Value) })
	var winner *indexRow
	for i := range c.takers {
		row := &c.takers[i]
		holder, held := row.rival(&c.stored, hidden)
		if held = held && !released; winner != nil {
			holder, held = winner.owner.ref.Key(), true
		}
		if !held {
			winner = row
			continue
		}
		// Duplicates that are older than the index fail the build, and not the writer.
		kept := func(row *indexRow) bool {
			return slices.ContainsFunc(c.released, func(e index.Entry) bool { return bytes.Equal(e.Tail, row.Tail) })
		}
		if row.Index.State == index.Ready || !kept(row) || winner != nil && !kept(winner) {
			w.fail(w.tx.refuse(row, holder, winner == nil))
		}
	}
	if winner != nil {
		w.putIndexRow(winner)
	} else if released {
		w.deleteIndexRow(table, c.key)
	}
}

// rival returns the other element that holds a unique row as it is stored, if
// any does. One that a purge is about to remove has no right to it.
func (r *indexRow) rival(stored *storage.Row, hidden hidden) (holder structure.Key, held bool) {
	if !stored.Exists() || r.HeldBy(stored.Value) {
		return holder, false
	}
	hit, err := r.Index.Parse(stored)
	if err != nil {
		return holder, false
	}
	if r.owner.edge == nil {
		return hit.Element, !hidden.hidesVertex(hit.Element)
	}
	self, _ := directionOf(r.Incoming).ends(r.owner.edge)
	return hit.Element, !hidden.hidesEdge(self.Key(), hit.Other)
}

// describe names the values of a row and, for an edge, the place where they are unique.
func (r *indexRow) describe() string {
	values := r.Describe(r.owner.keyValues())
	if r.owner.edge == nil {
		return values
	}
	direction := directionOf(r.Incoming)
	self, _ := direction.ends(r.owner.edge)
	return fmt.Sprintf("%s among the %s edges of vertex %s", values, direction, self.Key())
}

// refuse returns the error for a row that another element holds. It can be a
// race only if that element is stored, and only once.
func (tx *Tx) refuse(row *indexRow, holder structure.Key, stored bool) error {
	err := &UniqueError{Index: row.Index.Definition, Values: row.describe(), Holder: holder}
	loss := string(structure.AppendKey(slices.Clip(row.Key), holder))
	if stored && tx.lookedFor(row.owner) && !slices.Contains(tx.unique.lost, loss) {
		tx.unique.lost = append(tx.unique.lost, loss)
		err.race = &storage.ConflictError{Table: row.table(), Key: row.Key}
	}
	return err
}

// guessedWrong reports whether a commit failed over a unique row, having taken
// some to be free.
func (w *writeSet) guessedWrong(err error) bool {
	conflict, ok := errors.AsType[*storage.ConflictError](err)
	if !ok || !w.guessedFree || w.err != nil {
		return false
	}
	id, _ := index.Owner(conflict.Table, conflict.Key)
	return id != 0
}

func directionOf(incoming bool) Direction {
	if incoming {
		return In
	}
	return Out
}
