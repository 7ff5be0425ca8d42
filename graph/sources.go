package graph

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/hgraphd/hgraphd/cache"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// tableRows is the source that scans the vertices or the edges table.
type tableRows struct {
	tx      *Tx
	kind    kind
	scanner storage.Scanner
	// labels, if any, are the labels to keep.
	labels []*name
	loaded bool
	ticket cache.Ticket
	// caching is true while the element cache has had room for every element read.
	caching bool
}

func (tx *Tx) newTableRows(k kind, labels []*name, loaded bool, after *structure.Key, firstBatch int) *tableRows {
	var rows storage.Range
	if after != nil {
		rows.Start = storage.After(rowKey(*after))
	}
	return &tableRows{
		tx: tx, kind: k, labels: labels, loaded: loaded,
		ticket: tx.elementCache().Ticket(), caching: loaded && tx.elementCache() != nil,
		scanner: tx.scan(storage.Scan{Table: k.table(), Ranges: []storage.Range{rows}, FirstBatch: firstBatch}),
	}
}

func (t *tableRows) next(ctx context.Context) (b batch, err error) {
	for len(b.refs) == 0 {
		rows, err := t.scanner.Next(ctx)
		if err != nil || len(rows) == 0 {
			return batch{}, err
		}
		b.refs = make([]structure.VertexRef, 0, len(rows))
		for i := range rows {
			if err := t.add(ctx, &b, &rows[i]); err != nil {
				return batch{}, err
			}
		}
	}
	if t.caching {
		items := make([]cache.Item[cached], len(b.records))
		for i, r := range b.records {
			items[i] = cache.Item[cached]{Key: elementKey(t.kind, r.ref.Key()), Value: cached{record: r}, Cost: r.size()}
		}
		t.caching = t.tx.g.elements.Offer(t.ticket, items...)
	}
	return b, nil
}

func (t *tableRows) add(ctx context.Context, b *batch, row *storage.Row) (err error) {
	if len(t.labels) > 0 {
		tag, _ := binary.Uvarint(row.Value)
		if !slices.ContainsFunc(t.labels, func(label *name) bool { return uint64(label.alias) == tag>>formBits }) {
			return nil
		}
	}
	var r *record
	var ref structure.VertexRef
	var tombstone bool
	if !t.loaded {
		ref, tombstone, err = t.tx.g.decodeRef(ctx, t.kind, row)
	} else if r, err = t.tx.g.decodeRecord(ctx, t.kind, row); err == nil {
		ref, tombstone = r.ref, r.tombstone
	}
	switch {
	case err != nil:
		return err
	case tombstone:
		return t.tx.g.purger.learnOf(ctx, ref.Key())
	case t.loaded:
		b.records = append(b.records, r)
	}
	b.refs = append(b.refs, ref)
	return nil
}

func (t *tableRows) close() { t.scanner.Close() }

// labelRows is the source that reads the label index. It merges its labels into
// the order of the vertices table, so that the access path never changes an answer.
type labelRows struct {
	streams []*labelStream
}

type labelStream struct {
	label   *name
	scanner storage.Scanner
	refs    []structure.VertexRef
	ended   bool
}

func (tx *Tx) newLabelRows(labels []*name, after *structure.Key, firstBatch int) *labelRows {
	l := &labelRows{}
	for _, label := range labels {
		scan := storage.Scan{Table: storage.VertexIndices, Ranges: labelRanges(label.alias, after), FirstBatch: firstBatch}
		l.streams = append(l.streams, &labelStream{label: label, scanner: tx.scan(scan)})
	}
	return l
}

func (l *labelRows) next(ctx context.Context) (b batch, err error) {
	var live []*labelStream
	for _, stream := range l.streams {
		if err := stream.fill(ctx); err != nil {
			return b, err
		}
		if !stream.ended {
			live = append(live, stream)
		}
	}
	if len(live) == 1 {
		b.refs, live[0].refs = live[0].refs, nil
		return b, nil
	}
	for len(live) > 0 {
		least := slices.MinFunc(live, func(a, b *labelStream) int { return compareRowKeys(a.refs[0].Key(), b.refs[0].Key()) })
		b.refs, least.refs = append(b.refs, least.refs[0]), least.refs[1:]
		if len(least.refs) == 0 {
			break
		}
	}
	return b, nil
}

func (s *labelStream) fill(ctx context.Context) error {
	if len(s.refs) > 0 || s.ended {
		return nil
	}
	rows, err := s.scanner.Next(ctx)
	if err != nil {
		return err
	}
	s.refs, s.ended = make([]structure.VertexRef, len(rows)), len(rows) == 0
	for i := range rows {
		row := &rows[i]
		_, key, err := parseLabelKey(row.Key)
		if err != nil || len(row.Value) != 1 || int(row.Value[0]) >= formCount {
			return rowError(storage.VertexIndices, row, ErrDamaged)
		}
		s.refs[i] = s.label.ref(structure.ID{Key: key, Form: structure.Form(row.Value[0])})
	}
	return nil
}

func (l *labelRows) close() {
	for _, stream := range l.streams {
		stream.scanner.Close()
	}
}
