package graph

import (
	"maps"
	"slices"

	"github.com/hgraphd/hgraphd/cache"
	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// A reader that sees a commit in part must meet no row that leads to a vertex
// which is not there. So a vertex's row is put before the rows that lead to it,
// and deleted after them. Only the row of a purge has the first stage.
const (
	firstStage uint8 = iota
	earlyStage
	lateStage
)

// writeSet builds a commit, and lists what the commit makes stale in the caches.
type writeSet struct {
	tx     *Tx
	rules  *rules
	commit storage.Commit
	// staged says that the order of the stages matters.
	staged bool
	// err is the first reason why the commit cannot be made.
	err error

	encoder encoder
	arena   arena
	// deleted has the keys of the rows to delete that are not elements' own.
	deleted [storage.TableCount]map[string]bool
	// added and dropped count elements by label.
	added, dropped map[labelOf]int64
	// ends are the stored vertices that new edges need, and that the transaction has not changed.
	ends keyMap[*record]

	staleElements, staleRelationships []cache.Key
	topics                            map[topic]struct{}
	// purges are the keys of the purge rows that the commit adds.
	purges [][]byte
	// guessedFree says that some unique values were taken to be free without a read.
	guessedFree bool
}

type labelOf struct {
	kind  kind
	alias uint32
}

func (tx *Tx) newWriteSet(rules *rules) *writeSet {
	vertices, edges := len(tx.changes[vertexKind].list), len(tx.changes[edgeKind].list)
	w := &writeSet{
		tx: tx, rules: rules, encoder: encoder{names: tx.g.names},
		added: map[labelOf]int64{}, dropped: map[labelOf]int64{},
		topics: map[topic]struct{}{},
	}
	w.commit.Epoch, w.commit.Deferrable = rules.epoch, tx.deferrable
	vertexRows, edgeRows := 2, 3
	if rules.indices.Any(index.Vertex) {
		vertexRows++
	}
	if rules.indices.Any(index.Edge) {
		edgeRows += 2
	}
	w.commit.Mutations = make([]storage.Mutation, 0, vertexRows*vertices+edgeRows*edges)
	if !tx.deferrable {
		w.commit.Conditions = make([]storage.Condition, 0, vertices+3*edges)
	}
	if tx.g.elements != nil {
		w.staleElements = make([]cache.Key, 0, vertices+edges+4)
	}
	if tx.g.relationships != nil {
		w.staleRelationships = make([]cache.Key, 0, 4*edges)
	}
	return w
}

// addChanges adds the rows and conditions of all that the transaction has written.
func (w *writeSet) addChanges() {
	for _, c := range w.tx.changes[vertexKind].list {
		if c.old != nil || c.new != nil {
			w.vertex(c)
		}
	}
	for _, c := range w.tx.changes[edgeKind].list {
		if c.old != nil || c.new != nil {
			w.edge(c)
		}
	}
	for key, end := range w.ends.all() {
		w.require(storage.Vertices, storage.HasPrefix, w.rowKey(key), end.header())
	}
	w.strays()
	w.guards()
	w.purgeRows()
}

// element adds what the change of any element needs, and returns its row's key.
func (w *writeSet) element(k kind, c *change) []byte {
	key := w.rowKey(c.key)
	if c.old != nil {
		w.require(k.table(), storage.Equals, key, c.old.row)
	} else if !c.assumed {
		w.require(k.table(), storage.Absent, key, nil)
	}
	if c.stale {
		w.fail(&storage.ConflictError{Table: k.table(), Key: key})
	}
	if c.died() {
		w.dropped[labelOf{k, w.encoder.alias(c.old.ref.Label())}]++
	}
	if c.born() {
		w.added[labelOf{k, w.encoder.alias(c.new.ref.Label())}]++
	}
	w.checkSchema(c.new)
	w.spoilElement(k, c.key)
	return key
}

// vertex adds the rows of one vertex's change from c.old to c.new.
func (w *writeSet) vertex(c *change) {
	key := w.element(vertexKind, c)
	w.staged = w.staged || c.born() || c.died()
	switch {
	case c.new != nil:
		w.putElement(key, c.new, w.encoder.appendVertex(w.arena.next(), c.new))
	case c.deferred:
		// A changed header fails every commit that would add an edge to the vertex.
		w.putElement(key, c.old, w.encoder.appendTombstone(w.arena.next(), c.old))
	default:
		w.delete(storage.Vertices, key)
	}
	if c.died() && !c.deferred {
		w.delete(storage.VertexIndices, w.labelKey(c.old))
		if !w.tx.purging {
			w.requireVacated(storage.EdgeIndices, adjacencyRange(c.key))
		}
	}
	if c.born() {
		w.putLabelRow(c.new)
	}
}

// edge adds the rows of one edge's change from c.old to c.new.
func (w *writeSet) edge(c *change) {
	key := w.element(edgeKind, c)
	if c.died() {
		for direction := Out; direction <= In; direction++ {
			w.delete(storage.EdgeIndices, w.adjacencyKey(w.adjacencyOf(c.old, direction)))
		}
	}
	if c.new == nil {
		w.delete(storage.Edges, key)
		return
	}
	w.putElement(key, c.new, w.encoder.appendEdge(w.arena.next(), c.new))
	value := w.arena.keep(w.encoder.appendAdjacency(w.arena.next(), c.new))
	for direction := Out; direction <= In; direction++ {
		w.put(storage.EdgeIndices, w.adjacencyKey(w.adjacencyOf(c.new, direction)), value)
	}
	if c.born() && !c.assumed {
		w.requireEnd(c.ends[0])
		w.requireEnd(c.ends[1])
	}
}

// requireEnd demands that the vertex which a new edge was added to is still there.
func (w *writeSet) requireEnd(end *record) {
	key := end.ref.Key()
	present, _ := w.ends.get(key)
	if c := w.tx.changed(vertexKind, key); c != nil {
		present = c.new
	} else if present == nil {
		w.ends.reserve(key, len(w.tx.changes[edgeKind].list))
		w.ends.put(key, end)
		return
	}
	if present == nil || present.created != end.created {
		w.fail(&storage.ConflictError{Table: storage.Vertices, Key: rowKey(key)})
	}
}

// strays deletes the stray adjacency rows, provided that they stay stray.
func (w *writeSet) strays() {
	required := map[structure.Key]bool{}
	for _, s := range w.tx.strays {
		w.delete(storage.EdgeIndices, w.adjacencyKey(s.row))
		c := w.tx.changed(edgeKind, s.row.edge)
		if !required[s.row.edge] && (c == nil || c.old == nil && c.new == nil) {
			required[s.row.edge] = true
			w.requireAsRead(edgeKind, s.row.edge, s.edge)
		}
	}
}

// requireAsRead demands that an element's row is still that of r, or absent if r is nil.
func (w *writeSet) requireAsRead(k kind, key structure.Key, r *record) {
	if r == nil {
		w.require(k.table(), storage.Absent, w.rowKey(key), nil)
	} else {
		w.require(k.table(), storage.Equals, w.rowKey(key), r.row)
	}
}

func (w *writeSet) rowKey(key structure.Key) []byte {
	return w.arena.keep(appendRowKey(w.arena.next(), key))
}

// labelKey returns the key of a vertex's row in the label index, which the caller is about to write.
func (w *writeSet) labelKey(vertex *record) []byte {
	return w.arena.keep(appendLabelKey(w.arena.next(), w.encoder.alias(vertex.ref.Label()), vertex.ref.Key()))
}

func (w *writeSet) putLabelRow(vertex *record) {
	key := w.labelKey(vertex)
	w.put(storage.VertexIndices, key, w.arena.keep(append(w.arena.next(), byte(vertex.vertex.ID.Form))))
}

func (w *writeSet) adjacencyOf(edge *record, direction Direction) adjacencyKey {
	return adjacencyKeyOf(edge.edge, w.encoder.alias(edge.edge.Label), direction)
}

// adjacencyKey returns the key of an adjacency row that the caller is about to write.
func (w *writeSet) adjacencyKey(k adjacencyKey) []byte {
	if w.tx.g.relationships != nil {
		w.staleRelationships = append(w.staleRelationships,
			relationshipKey(k.vertex, k.direction, 0), relationshipKey(k.vertex, k.direction, k.label))
	}
	return w.arena.keep(k.append(w.arena.next()))
}

// putElement puts an element's own row, whose value has just been appended in the arena.
func (w *writeSet) putElement(key []byte, r *record, value []byte) {
	if len(value) > storage.MaxValueSize {
		w.fail(overLimit("%s %s would take %d bytes, and an element may take at most %d MiB",
			r.kind(), r.ref.Key(), len(value), storage.MaxValueSize>>20))
	}
	w.put(r.kind().table(), key, w.arena.keep(value))
}

// put sets a row. It overrides any delete of the row.
func (w *writeSet) put(table storage.Table, key, value []byte) {
	stage := lateStage
	if table == storage.Vertices {
		stage = earlyStage
	}
	w.commit.Mutations = append(w.commit.Mutations, storage.Mutation{Table: table, Stage: stage, Key: key, Value: value})
}

// delete deletes a row. It may be called again for one that is not an element's own.
func (w *writeSet) delete(table storage.Table, key []byte) {
	stage := earlyStage
	switch table {
	case storage.Vertices, storage.System:
		stage, w.staged = lateStage, true
	case storage.Edges:
	default:
		if w.deleted[table][string(key)] {
			return
		}
		if w.deleted[table] == nil {
			w.deleted[table] = map[string]bool{}
		}
		w.deleted[table][string(key)] = true
	}
	w.commit.Mutations = append(w.commit.Mutations, storage.Mutation{Table: table, Stage: stage, Key: key, Delete: true})
}

// require adds a condition, on a row that has no other.
func (w *writeSet) require(table storage.Table, check storage.Check, key, value []byte) {
	w.commit.Conditions = append(w.commit.Conditions, storage.Condition{Table: table, Check: check, Key: key, Value: value})
}

func (w *writeSet) requireVacated(table storage.Table, rows storage.Range) {
	w.commit.Vacated = append(w.commit.Vacated, storage.TableRange{Table: table, Range: rows})
}

func (w *writeSet) spoilElement(k kind, key structure.Key) {
	if w.tx.g.elements != nil {
		w.staleElements = append(w.staleElements, elementKey(k, key))
	}
}

// touch spoils the cached lists that depend on a topic.
func (w *writeSet) touch(t topic) { w.topics[t] = struct{}{} }

// touchLabel spoils the cached lists and counts that include a label.
func (w *writeSet) touchLabel(k kind, alias uint32) {
	w.touch(labelTopic(k, 0))
	w.touch(labelTopic(k, alias))
}

func (w *writeSet) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

// seal completes the commit. Nothing may be added afterwards.
func (w *writeSet) seal() {
	if w.encoder.err != nil {
		w.fail(w.encoder.err)
	}
	for label, n := range w.dropped {
		w.added[label] -= n
		w.commit.Tallies = append(w.commit.Tallies, storage.Tally{Name: dropsTallyName(tallyName(label.kind, label.alias)), Delta: n})
	}
	for label, delta := range w.added {
		w.touchLabel(label.kind, label.alias)
		if delta != 0 {
			w.commit.Tallies = append(w.commit.Tallies, storage.Tally{Name: tallyName(label.kind, label.alias), Delta: delta})
		}
	}
	w.staleElements = slices.AppendSeq(w.staleElements, maps.Keys(w.topics))

	// Each stage may cost a round trip, and only a vertex that comes or goes needs any.
	if !w.staged {
		for i := range w.commit.Mutations {
			w.commit.Mutations[i].Stage = earlyStage
		}
	}

	overridden := false
	for i := range w.commit.Mutations {
		if m := &w.commit.Mutations[i]; !m.Delete && w.deleted[m.Table][string(m.Key)] {
			w.deleted[m.Table][string(m.Key)], overridden = false, true
		}
	}
	if overridden {
		w.commit.Mutations = slices.DeleteFunc(w.commit.Mutations, func(m storage.Mutation) bool {
			stands, listed := w.deleted[m.Table][string(m.Key)]
			return m.Delete && listed && !stands
		})
	}
}
