package graph

import (
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

// change is what a transaction has done to one element.
type change struct {
	key structure.Key
	// old is the stored version that the commit must find. It is nil if there is none.
	old *record
	changeState
	// stale says that old is not the version that the transaction first read.
	stale bool
	// savedAt is the number of savepoints when the state was last put in the undo log.
	savedAt int
}

// changeState is the part of a change that later writes replace.
type changeState struct {
	// new is the element as the transaction sees it, or nil if it is dropped.
	new *record
	// ends are the vertices that a new edge was added between.
	ends [2]*record
	// generated says that the user did not choose the element's id.
	generated bool
	// assumed says that the commit does not check that the element is new.
	assumed bool
	// deferred says that a dropped vertex's edges are left to a purge.
	deferred bool
}

// born reports whether the transaction made the element as it now is.
func (c *change) born() bool { return c.new != nil && (c.old == nil || c.old.created != c.new.created) }

// died reports whether the transaction dropped the stored element, even if it then added its id again.
func (c *change) died() bool { return c.old != nil && (c.new == nil || c.old.created != c.new.created) }

// changeSet is the changes to the elements of one kind, in the order they were first made.
type changeSet struct {
	byKey keyMap[*change]
	list  []*change
	// indices is nil until a read through an index needs it.
	indices *pendingIndices
}

// overlay is a transaction's writes.
type overlay struct {
	changes [kindCount]changeSet
	// incident lists, for each vertex, the changes to edges that end or once
	// ended there. It is nil until a hop needs it, which spares a load the cost.
	incident map[structure.Key][]*change

	// purge is what the transaction has dropped without reading it all.
	purge  purge
	strays []stray
	guards []guard

	// written is about the number of bytes of values, and cascaded the number of
	// edges that were dropped with their vertices.
	written, cascaded int

	// unchecked says that something was written while the schema was off.
	unchecked bool

	// counted has the edges' counters that were incremented since the last savepoint, which starts a request.
	counted map[structure.Key][]structure.KeyValue

	savepoints int
	undo       []undoEntry
}

type undoEntry struct {
	change *change
	state  changeState
}

// Dirty reports whether the transaction has written anything.
func (tx *Tx) Dirty() bool { return tx.changeCount() > 0 || tx.purge.any() }

func (o *overlay) changeCount() int {
	return len(o.changes[vertexKind].list) + len(o.changes[edgeKind].list)
}

// changed returns the transaction's change to an element, or nil.
func (o *overlay) changed(k kind, key structure.Key) *change {
	c, _ := o.changes[k].byKey.get(key)
	return c
}

// set makes next, which is nil to drop it, the transaction's version of an
// element. Every write ends here. stored matters only for an element's first change.
func (tx *Tx) set(k kind, key structure.Key, stored, next *record) *change {
	tx.version++
	changes := &tx.changes[k]
	c := tx.changed(k, key)
	if c == nil {
		c = &change{key: key, old: stored, savedAt: tx.savepoints}
		c.new, c.stale = next, stored != nil && tx.reads.differs(k, key, stored.digest)
		changes.byKey.put(key, c)
		changes.list = append(changes.list, c)
		changes.indices.note(c)
		if k == edgeKind && tx.incident != nil {
			tx.noteEnds(c, true)
		}
		return c
	}
	if c.savedAt < tx.savepoints {
		c.savedAt = tx.savepoints
		tx.undo = append(tx.undo, undoEntry{c, c.changeState})
	}
	changes.indices.note(c)
	revived := c.new == nil
	c.new = next
	if k == edgeKind && tx.incident != nil && revived {
		tx.noteEnds(c, false)
	}
	return c
}

// setDeferred says whether the edges of a dropped vertex are left to a purge.
func (o *overlay) setDeferred(c *change, deferred bool) {
	c.deferred = deferred
	if !deferred {
		delete(o.purge.vertices, c.key)
		return
	}
	if o.purge.vertices == nil {
		o.purge.vertices = map[structure.Key]bool{}
	}
	o.purge.vertices[c.key] = true
}

// noteEnds lists a change under the ends of its edge. If it is not its first
// listing, some of them may have it already.
func (o *overlay) noteEnds(c *change, first bool) {
	for _, version := range [...]*record{c.old, c.new} {
		if version == nil {
			continue
		}
		for _, end := range [...]structure.Key{version.edge.Out.Key(), version.edge.In.Key()} {
			listed := o.incident[end]
			if len(listed) > 0 && listed[len(listed)-1] == c || !first && slices.Contains(listed, c) {
				continue
			}
			o.incident[end] = append(listed, c)
		}
	}
}

// changesAt returns the changes to edges that end, or once ended, at a vertex.
func (o *overlay) changesAt(vertex structure.Key) []*change {
	edges := o.changes[edgeKind].list
	if len(edges) == 0 {
		return nil
	}
	if o.incident == nil {
		o.incident = map[structure.Key][]*change{}
		for _, c := range edges {
			o.noteEnds(c, true)
		}
	}
	return o.incident[vertex]
}

// Savepoint is a state of a transaction that it can go back to.
type Savepoint struct {
	changes              [kindCount]int
	undo, strays, guards int
	written, cascaded    int
	scope                scope
	version              uint64
}

// Savepoint returns the transaction's present state. It is good until the
// transaction ends or goes back to an earlier one.
func (tx *Tx) Savepoint() Savepoint {
	tx.savepoints++
	tx.counted = nil
	return Savepoint{
		changes: [kindCount]int{len(tx.changes[vertexKind].list), len(tx.changes[edgeKind].list)},
		undo:    len(tx.undo), strays: len(tx.strays), guards: len(tx.guards),
		written: tx.written, cascaded: tx.cascaded, scope: tx.purge.scope, version: tx.version,
	}
}

// RollbackTo discards the writes made since a savepoint.
func (tx *Tx) RollbackTo(s Savepoint) {
	tx.guards = truncated(tx.guards, s.guards)
	if tx.version == s.version {
		return
	}
	tx.version++
	tx.savepoints++
	for i := len(tx.undo) - 1; i >= s.undo; i-- {
		tx.undo[i].change.changeState = tx.undo[i].state
	}
	tx.undo = truncated(tx.undo, s.undo)
	for k := range tx.changes {
		changes := &tx.changes[k]
		for i := s.changes[k]; i < len(changes.list); i++ {
			changes.byKey.delete(changes.list[i].key)
			changes.list[i].new = nil
		}
		changes.list, changes.indices = truncated(changes.list, s.changes[k]), nil
	}
	// What was seen of the discarded writes was not another transaction's doing.
	tx.incident, tx.reads.seen = nil, encounters{}
	tx.strays = truncated(tx.strays, s.strays)
	tx.written, tx.cascaded = s.written, s.cascaded
	tx.purge.scope = s.scope
	if tx.purge.vertices != nil {
		clear(tx.purge.vertices)
		for _, c := range tx.changes[vertexKind].list {
			tx.setDeferred(c, c.deferred)
		}
	}
}

func truncated[T any](items []T, n int) []T {
	return slices.Delete(items, min(n, len(items)), len(items))
}

// Current returns an edge as the transaction has since changed it, or nil if it
// has dropped it. It does no I/O.
func (tx *Tx) Current(e *structure.Edge) *structure.Edge {
	if c := tx.changed(edgeKind, e.ID.Key); c != nil {
		return c.new.asEdge()
	}
	if tx.purge.hidesEdge(e.Out.Key(), e.In.Key()) {
		return nil
	}
	return tx.withIncrements(e)
}
