package graph

import (
	"context"
	"strings"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// maxIDSize bounds an id in bytes. The key of an adjacency row holds three.
	maxIDSize = 2 << 10

	// maxNameSize bounds a label or a property key, in bytes.
	maxNameSize = 64 << 10
)

// AddVertex adds a vertex. If id is nil, one is generated.
func (tx *Tx) AddVertex(ctx context.Context, id any, label string, properties []NewProperty) (*structure.Vertex, error) {
	ref, err := tx.newRef(ctx, vertexKind, id, label)
	if err != nil {
		return nil, err
	}
	edit := vertexEdit{tx: tx, ref: ref, properties: make([]*structure.VertexProperty, 0, len(properties))}
	for i := range properties {
		if _, err := edit.apply(ctx, &properties[i]); err != nil {
			return nil, err
		}
	}
	next := newVertexRecord(ref, tx.g.creationTime(), edit.properties)
	c, err := tx.write(nil, next, edit.bytes)
	if err != nil {
		return nil, err
	}
	c.generated = id == nil
	c.assumed = tx.assumeNew && !c.generated
	return c.new.vertex, nil
}

// AddEdge adds an edge from out to in. If id is nil, one is generated.
func (tx *Tx) AddEdge(ctx context.Context, id any, label string, out, in structure.Key, properties []structure.KeyValue) (*structure.Edge, error) {
	var ends [2]*record
	for i, key := range [...]structure.Key{out, in} {
		end, err := tx.existing(ctx, vertexKind, key)
		if err != nil {
			return nil, err
		}
		if ends[i] = end; end == nil {
			return nil, tx.unlessVanished(vertexKind, key, invalid("Vertex with id %s does not exist, so an edge cannot be added to it", key))
		}
	}
	ref, err := tx.newRef(ctx, edgeKind, id, label)
	if err != nil {
		return nil, err
	}
	if properties, err = tx.admitEdge(ctx, label, ends, properties); err != nil {
		return nil, err
	}
	kept, size, err := withKeyValues(nil, properties)
	if err != nil {
		return nil, err
	}
	c, err := tx.write(nil, newEdgeRecord(ref, tx.g.creationTime(), ends[0].ref, ends[1].ref, kept), size)
	if err != nil {
		return nil, err
	}
	c.ends, c.generated = ends, id == nil
	c.assumed = tx.assumeNew && !c.generated
	return c.new.edge, nil
}

// write makes next the transaction's version of an element, if it may be. Every
// write but a drop passes through here. current is nil for a new element, and
// size is about how many bytes of values the write adds.
func (tx *Tx) write(current, next *record, size int) (*change, error) {
	k, key := next.kind(), next.ref.Key()
	if tx.changeCount() >= tx.g.opts.MaxTransaction && tx.changed(k, key) == nil {
		return nil, tx.tooManyElements()
	}
	if tx.written+size > maxTransactionBytes {
		return nil, overLimit("a transaction may write at most %d MiB of values: commit in smaller parts", maxTransactionBytes>>20)
	}
	tx.written += size
	return tx.set(k, key, current, next), nil
}

func (tx *Tx) tooManyElements() error {
	return overLimit("a transaction may add, change or drop at most %d elements: commit in smaller parts", tx.g.opts.MaxTransaction)
}

// newRef checks the id and label of an element that is about to be added.
func (tx *Tx) newRef(ctx context.Context, k kind, supplied any, label string) (ref structure.VertexRef, err error) {
	if err := checkName("Label", label); err != nil {
		return ref, err
	}
	if tx.purge.scope == everything || k == edgeKind && tx.purge.scope == allEdges {
		return ref, overLimit("this transaction has dropped too much at once to add a %s afterwards: commit the drop first", k)
	}
	id, err := tx.g.ids.elements[k].newID(ctx, supplied)
	for supplied == nil && err == nil && tx.changed(k, id.Key) != nil {
		id, err = tx.g.ids.elements[k].generate(ctx)
	}
	if err == nil {
		id, err = tx.admitID(ctx, k, label, id, supplied == nil)
	}
	if err == nil && supplied != nil {
		err = tx.checkUnused(ctx, k, id.Key)
	}
	if err != nil {
		return ref, err
	}
	if known := tx.g.names.known(label); known != nil {
		return known.ref(id), nil
	}
	return structure.NewVertexRef(id, label), nil
}

// checkUnused refuses the id of an element that exists. If that element has been
// dropped but its rows are still there, it first has them removed.
func (tx *Tx) checkUnused(ctx context.Context, k kind, key structure.Key) error {
	taken := func() error { return invalid("%s with id already exists: %s", k.title(), key) }
	if c := tx.changed(k, key); c != nil {
		if c.new != nil {
			return taken()
		}
		return tx.undefer(ctx, k, key)
	}
	if tx.assumeNew {
		return nil
	}
	for {
		hidden, err := tx.hidden(ctx)
		if err != nil {
			return err
		}
		r, err := tx.stored(ctx, k, key, false)
		switch {
		case err != nil || r == nil:
			return err
		case tx.purge.hides(r):
			if err := tx.undefer(ctx, vertexKind, r.edge.Out.Key(), r.edge.In.Key()); err != nil {
				return err
			}
			if tx.changed(k, key) == nil {
				return taken()
			}
			return nil
		case !hidden.hides(r) && tx.reads.seen.absent(k, key):
			return lostRace(k, key)
		case !hidden.hides(r):
			return taken()
		case r.tombstone && !tx.g.purger.current().hidesVertex(key) && !hidden.hidesVertex(key):
			// Either its purge has just ended, or there is none to wait for.
			if r, err = tx.fetchOne(ctx, k, key, false); err == nil && r != nil && r.tombstone && !tx.g.purger.current().hidesVertex(key) {
				return rowError(k.table(), &storage.Row{Key: rowKey(key)}, ErrDamaged)
			}
		}
		if err := tx.g.purger.await(ctx, func(p *purge) bool { return r != nil && p.hides(r) }); err != nil {
			return err
		}
		tx.held[k].delete(key)
	}
}

// checkName checks a label or a property key. what starts the error's message.
func checkName(what, name string) error {
	switch {
	case name == "":
		return invalid("%s can not be empty", what)
	case strings.HasPrefix(name, "~"):
		return invalid("%s can not be a hidden key: %s", what, name)
	case len(name) > maxNameSize:
		return overLimit("%s can not have more than %d bytes", what, maxNameSize)
	}
	return nil
}

// checkProperty checks a property, whose value may be nil, and returns about how
// many bytes it takes.
func checkProperty(key string, value any) (size int, err error) {
	if err := checkName("Property key", key); err != nil {
		return 0, err
	}
	switch value := value.(type) {
	case nil, bool, int8, int16, int32, int64, float32, float64:
		size = 8
	case string:
		size = len(value)
	case []byte:
		size = len(value)
	default:
		encoded, err := structure.AppendValue(nil, value)
		if err != nil {
			return 0, invalid("Property %q can not have this value: %v", key, err)
		}
		size = len(encoded)
	}
	if size > storage.MaxValueSize {
		return 0, overLimit("the value of property %q has %d bytes, and an element may have at most %d MiB", key, size, storage.MaxValueSize>>20)
	}
	return size, nil
}

// toChange returns an element that is about to be changed, or an error if there is none.
func (tx *Tx) toChange(ctx context.Context, k kind, key structure.Key) (*record, error) {
	r, err := tx.existing(ctx, k, key)
	if err == nil && r == nil {
		err = tx.removed(k, key)
	}
	return r, err
}

func (tx *Tx) removed(k kind, key structure.Key) error {
	return tx.unlessVanished(k, key, invalid("%s with id %s was removed.", k.title(), key))
}
