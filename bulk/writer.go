package bulk

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/structure"
)

// writer applies records to a transaction.
type writer struct {
	tx     *graph.Tx
	dryRun bool
	counts Counts
}

// write applies records to a transaction. A rejected one leaves no trace there.
func write(ctx context.Context, tx *graph.Tx, records []record.Record, mode Mode) (Outcome, error) {
	if tx.Graph().Dropping() {
		for i := range records {
			records[i].Flags &^= record.New
		}
	}
	if err := prefetch(ctx, tx, records); err != nil {
		return Outcome{}, err
	}
	tx.Importing(true)
	defer tx.Importing(false)
	defer tx.AssumeNew(false)
	w := writer{tx: tx, dryRun: mode.DryRun}
	var rejected []Rejection
	for i := range records {
		r, counts, before := &records[i], w.counts, tx.Savepoint()
		var err error
		if r.Kind == record.Vertex {
			err = w.vertex(ctx, r)
		} else {
			err = w.edge(ctx, r)
		}
		if err == nil {
			continue
		}
		// A limit may be the transaction's, which is not this record's fault.
		rejection := asRejection(err)
		if _, limited := errors.AsType[*graph.LimitError](err); limited || rejection == nil {
			return Outcome{}, err
		}
		tx.RollbackTo(before)
		w.counts, rejection.Index = counts, i
		rejection.Field = cmp.Or(rejection.Field, fieldNamed(r, rejection.Reason))
		if rejected = append(rejected, *rejection); !mode.KeepGoing {
			break
		}
	}
	return Outcome{w.counts, rejected}, nil
}

// fieldNamed returns the part of a record that the graph's refusal speaks of, or "".
func fieldNamed(r *record.Record, reason string) string {
	names := func(what, name string) bool { return strings.Contains(reason, what+" "+strconv.Quote(name)) }
	for _, p := range r.Properties {
		if names("property", p.Key) {
			return p.Key
		}
	}
	for _, pair := range r.Values {
		if names("property", pair.Key) {
			return pair.Key
		}
	}
	if strings.HasPrefix(reason, "the id ") {
		return record.FieldID
	} else if names("label", r.Label) {
		return record.FieldLabel
	}
	return ""
}

func prefetch(ctx context.Context, tx *graph.Tx, records []record.Record) error {
	if err := tx.Prefetch(ctx, nil, uncheckedEdges(records)); err != nil {
		return err
	}
	// An edge that is there already needs no ends.
	var vertices []structure.Key
	listed := make(map[structure.Key]bool, len(records))
	for i := range records {
		r := &records[i]
		keys := []structure.Key{r.Out.Key, r.In.Key}
		switch isNew := r.Flags&record.New != 0; {
		case r.Kind == record.Vertex && isNew:
			continue
		case r.Kind == record.Vertex:
			keys = []structure.Key{r.ID.Key}
		case !isNew:
			if old, err := tx.PrefetchedEdge(ctx, r.ID.Key); err != nil {
				return err
			} else if old != nil {
				continue
			}
		}
		for _, key := range keys {
			if !listed[key] {
				listed[key], vertices = true, append(vertices, key)
			}
		}
	}
	return tx.Prefetch(ctx, vertices, nil)
}

func (w *writer) vertex(ctx context.Context, r *record.Record) error {
	isNew := r.Flags&record.New != 0
	if w.tx.AssumeNew(isNew); !isNew {
		if old, err := w.tx.PrefetchedVertex(ctx, r.ID.Key); err != nil {
			return err
		} else if old != nil {
			w.counts.OldVertices++
			return w.mergeVertex(ctx, old, r)
		}
	}
	w.counts.Vertices++
	if _, err := w.tx.AddVertex(ctx, r.ID.Value(), r.DefaultLabel(), r.Properties); err != nil {
		return err
	}
	return w.makeCounters(ctx, index.Vertex, r.ID.Key, r.Counters)
}

// makeCounters turns Longs of an element that has just been added into counters that start from them.
func (w *writer) makeCounters(ctx context.Context, element index.Element, id structure.Key, keys []string) (err error) {
	for i := 0; i < len(keys) && err == nil; i++ {
		_, err = w.tx.Increment(ctx, element, id, keys[i], 0)
	}
	return err
}

// mergeVertex gives a vertex a record's properties, and writes nothing if it has them.
func (w *writer) mergeVertex(ctx context.Context, old *structure.Vertex, r *record.Record) error {
	if r.Label != "" && r.Label != old.Label {
		return reject(record.FieldLabel, "vertex %s already has the label %s, and a label cannot change", record.Quote(r.ID.String()), record.Quote(old.Label))
	}
	for given := range r.ByKey() {
		present := slices.DeleteFunc(slices.Clone(old.Properties), func(p *structure.VertexProperty) bool { return p.Key != given[0].Key })
		if slices.EqualFunc(present, given, sameProperty) {
			continue
		}
		// To append a list's values again would double them each time a load is run.
		if given[0].Cardinality == graph.List {
			for _, p := range present {
				if err := w.tx.DropVertexProperty(ctx, old.ID.Key, p.ID.Key); err != nil {
					return err
				}
			}
		}
		for _, p := range given {
			if _, err := w.tx.SetVertexProperty(ctx, old.ID.Key, p); err != nil {
				return err
			}
		}
	}
	return nil
}

func sameProperty(present *structure.VertexProperty, given graph.NewProperty) bool {
	id, supplied := structure.KeyOf(given.ID)
	return structure.Same(present.Value, given.Value) && (!supplied || id == present.ID.Key) &&
		!slices.ContainsFunc(given.Meta, func(meta structure.KeyValue) bool { return !hasValue(present.Properties, meta) })
}

func hasValue(pairs []structure.KeyValue, wanted structure.KeyValue) bool {
	return slices.ContainsFunc(pairs, func(pair structure.KeyValue) bool {
		return pair.Key == wanted.Key && structure.Same(pair.Value, wanted.Value)
	})
}

func (w *writer) edge(ctx context.Context, r *record.Record) error {
	id, isNew := r.ID, r.Flags&record.New != 0
	for !isNew {
		old, err := w.tx.PrefetchedEdge(ctx, id.Key)
		switch {
		case err != nil:
			return err
		case old == nil:
			isNew = true
		case old.Out.Key() == r.Out.Key && old.In.Key() == r.In.Key && (r.Label == old.Label || r.Label == ""):
			w.counts.OldEdges++
			return w.mergeEdge(ctx, old, r)
		case r.Flags&record.NoID == 0:
			return reject(record.FieldID, "the id belongs to another edge, %s (if edge ids are not unique, use --ignore-edge-ids)", record.Quote(structure.Format(old)))
		default:
			id = derivedID(uint64(id.N), 1) // Two edges hashed alike.
		}
	}
	w.tx.AssumeNew(r.Flags&record.New != 0)
	_, err := w.tx.AddEdge(ctx, id.Value(), r.DefaultLabel(), r.Out.Key, r.In.Key, r.Values)
	if err != nil && graph.IsRefusal(err) {
		// Looking at the ends only now keeps their cost off every good edge.
		if supplied, failure := w.supplyEnds(ctx, r); failure != nil {
			return failure
		} else if supplied && w.dryRun {
			err = nil
		} else if supplied {
			_, err = w.tx.AddEdge(ctx, id.Value(), r.DefaultLabel(), r.Out.Key, r.In.Key, r.Values)
		}
	}
	if w.counts.Edges++; err != nil || w.dryRun {
		return err
	}
	return w.makeCounters(ctx, index.Edge, id.Key, r.Counters)
}

// supplyEnds creates the missing ends of an edge, if the record allows it, and
// reports whether any was missing. A dry run takes them as created.
func (w *writer) supplyEnds(ctx context.Context, r *record.Record) (supplied bool, err error) {
	w.tx.AssumeNew(false)
	for _, end := range [...]struct {
		field   string
		id      structure.ID
		pending record.Flags
	}{{record.FieldFrom, r.Out, record.OutPending}, {record.FieldTo, r.In, record.InPending}} {
		v, err := w.tx.PrefetchedVertex(ctx, end.id.Key)
		switch {
		case err != nil:
			return false, err
		case v != nil:
			continue
		case w.dryRun && r.Flags&(end.pending|record.CreateEnds) != 0:
		case r.Flags&record.CreateEnds == 0:
			return false, reject(end.field, "there is no vertex %s: load its file too, or use --create-vertices", record.Quote(end.id.String()))
		default:
			if err := w.vertex(ctx, &record.Record{Kind: record.Vertex, ID: end.id}); err != nil {
				return false, err
			}
		}
		supplied = true
	}
	return supplied, nil
}

func (w *writer) mergeEdge(ctx context.Context, old *structure.Edge, r *record.Record) error {
	for _, pair := range r.Values {
		if !hasValue(old.Properties, pair) {
			if err := w.tx.SetEdgeProperty(ctx, old.ID.Key, pair.Key, pair.Value); err != nil {
				return err
			}
		}
	}
	return nil
}
