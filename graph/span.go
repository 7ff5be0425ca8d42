package graph

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/cache"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// hopBytes bounds the edges that one hop reads into memory.
	hopBytes = 64 << 20

	// One span is read whole if the cache can hold it, within these bounds.
	leastSpanBytes, mostSpanBytes = 1 << 20, 16 << 20

	// leastHead is the number of a span's edges that are read however few are
	// expected. Many vertices have no more, and so are cached whole.
	leastHead = 32

	// maxSkipped is the number of unwanted rows that cost about as much as a new scan.
	maxSkipped = 512

	// fewSpans is a number of spans for which a new scan is always the cheaper.
	fewSpans = 4
)

// span is the adjacency rows of one vertex in one part of a hop.
type span struct {
	vertex structure.Key
	part   *part
}

func (s span) rows() storage.Range {
	prefix := appendAdjacencyPrefix(make([]byte, 0, 24), s.vertex, s.part.direction, s.part.label)
	return storage.Prefix(append(prefix, s.part.other...))
}

// adjacency is what has been read of a span, and a value of the relationship cache.
type adjacency struct {
	runs []*Run
	// next is the key of the first row that runs lacks, or nil if it lacks none.
	next []byte
	// counted says that some edge has a counter.
	counted bool
	// unread says that the hop's memory ran out before it came to the span.
	unread bool
	edges  int
	// ticket dates a seek. No writer removes one: it lasts while its label's span is unchanged.
	ticket cache.Ticket
}

// loadSpans reads n spans, which may repeat, and caches them.
func (tx *Tx) loadSpans(ctx context.Context, n int, spanAt func(int) span, expect int) ([]*adjacency, error) {
	keys, places := distinctKeys(n, func(i int) cache.Key { s := spanAt(i); return s.part.cacheKey(s.vertex) })
	ranges := make([]storage.Range, len(keys))
	for i, place := range places {
		if ranges[place].Start == nil {
			ranges[place] = spanAt(i).rows()
		}
	}
	read := func(positions []int) ([]cache.Result[adjacency], error) {
		reader := tx.newSpanReader(ranges, positions, expect)
		return reader.results, reader.read(ctx)
	}

	relationships, sharing := tx.relationshipCache(), tx.relationshipCache()
	seeks := spanAt(0).part.other != ""
	if seeks {
		// The cache cannot tell whether another's read of a seek is still good.
		sharing = nil
	}
	ticket := relationships.Ticket()
	results, err := sharing.Load(ctx, keys, read)
	if err != nil {
		return nil, err
	}
	if seeks && relationships != nil {
		items := make([]cache.Item[adjacency], 0, len(results))
		for i, result := range results {
			if result.Value.ticket = ticket; result.Whole {
				items = append(items, cache.Item[adjacency]{Key: keys[i], Value: result.Value, Cost: result.Cost})
			}
		}
		relationships.Put(ticket, items...)
	}

	loaded := make([]*adjacency, n)
	for i, place := range places {
		loaded[i] = &results[place].Value
	}
	return loaded, nil
}

// spanReader reads many spans in one scan. It reads only the head of a span
// that is too long, and starts another scan if that saves reading its tail.
type spanReader struct {
	tx *Tx
	// ranges ascend, and ranges[i] is read into results[order[i]].
	ranges  []storage.Range
	order   []int
	results []cache.Result[adjacency]

	maxEdges int // zero: any number
	maxBytes int64

	builder runBuilder
	at      int // the range being read
	skipped int // the rows passed over since its head ended
	total   int64
}

func (tx *Tx) newSpanReader(ranges []storage.Range, positions []int, expect int) *spanReader {
	r := &spanReader{
		tx: tx, builder: runBuilder{names: tx.g.names},
		ranges: make([]storage.Range, len(positions)), order: make([]int, len(positions)),
		results:  make([]cache.Result[adjacency], len(positions)),
		maxBytes: min(max(tx.relationshipCache().Largest(), leastSpanBytes), mostSpanBytes),
	}
	if expect > 0 {
		r.maxEdges = max(expect, leastHead)
	}
	for i := range r.order {
		r.order[i] = i
	}
	slices.SortFunc(r.order, func(a, b int) int { return bytes.Compare(ranges[positions[a]].Start, ranges[positions[b]].Start) })
	for i, at := range r.order {
		r.ranges[i] = ranges[positions[at]]
	}
	return r
}

func (r *spanReader) read(ctx context.Context) error {
	for r.at < len(r.ranges) && r.total < hopBytes {
		scan := storage.Scan{Table: storage.EdgeIndices, Ranges: r.ranges[r.at:]}
		if r.maxEdges > 0 && r.maxEdges < hopBytes {
			scan.FirstBatch = (r.maxEdges + 1) * len(scan.Ranges)
		}
		stopped := false
		err := r.tx.eachBatch(ctx, scan, func(rows []storage.Row) (more bool, err error) {
			more, err = r.add(ctx, rows)
			stopped = !more
			return more, err
		})
		if err != nil {
			return err
		}
		for !stopped && r.at < len(r.ranges) {
			r.endSpan()
		}
	}

	if r.at < len(r.ranges) {
		r.tx.frontier = max(r.at/2, 1)
	} else if r.total < hopBytes/4 && r.tx.frontier > 0 {
		r.tx.frontier = min(2*r.tx.frontier, maxFrontier)
	}
	for ; r.at < len(r.ranges); r.at++ {
		r.results[r.order[r.at]].Value = adjacency{next: r.ranges[r.at].Start, unread: true}
	}
	return nil
}

// add takes a batch of rows, and reports whether the scan should go on. If not,
// it stops between two spans.
func (r *spanReader) add(ctx context.Context, rows []storage.Row) (more bool, err error) {
	for i := range rows {
		row := &rows[i]
		for bytes.Compare(row.Key, r.ranges[r.at].End) >= 0 {
			if r.endSpan(); r.total >= hopBytes {
				return false, nil
			}
		}
		if r.skipped > 0 {
			r.skipped++
		} else if r.builder.bytes >= r.maxBytes || r.maxEdges > 0 && r.builder.edges >= r.maxEdges {
			r.results[r.order[r.at]].Value.next, r.skipped = bytes.Clone(row.Key), 1
		} else if err := r.builder.addRow(ctx, row); err != nil {
			return false, err
		}
	}
	if r.skipped > maxSkipped || r.skipped > 0 && len(r.ranges)-r.at <= fewSpans {
		r.endSpan()
		return false, nil
	}
	return true, nil
}

func (r *spanReader) endSpan() {
	result := &r.results[r.order[r.at]]
	value := &result.Value
	// The head of a supernode is not worth its room, unless it is all that was wanted.
	result.Whole = value.next == nil || r.builder.bytes < r.maxBytes
	value.edges = r.builder.edges
	value.runs = r.builder.take()
	// Only a span that is always read whole can be reordered, or its order would depend on the query.
	if len(value.runs) > 1 && value.next == nil && value.edges <= leastHead {
		slices.SortStableFunc(value.runs, func(a, b *Run) int { return cmp.Compare(labelRank(a.label), labelRank(b.label)) })
	}
	result.Cost = int64(cap(value.next))
	for _, run := range value.runs {
		result.Cost += 8 + run.size()
		value.counted = value.counted || run.rare != nil && run.rare.counted != nil
	}
	r.total += result.Cost
	r.at, r.skipped = r.at+1, 0
}

// spanTail gives the edges of a vertex that did not fit in its neighborhood.
type spanTail struct {
	tx *Tx
	// pieces are what is left: of each, first the runs and then the rows.
	pieces  []tailPiece
	scanner storage.Scanner
	builder runBuilder
}

type tailPiece struct {
	runs []*Run
	rows *storage.Range
}

// newSpanTail returns what follows the runs of the first of a vertex's spans.
func (tx *Tx) newSpanTail(vertex structure.Key, parts []part, spans []*adjacency) *spanTail {
	t := &spanTail{tx: tx, builder: runBuilder{names: tx.g.names}, pieces: make([]tailPiece, len(spans))}
	for i, each := range spans {
		if i > 0 {
			t.pieces[i].runs = each.runs
		}
		if each.next != nil {
			t.pieces[i].rows = &storage.Range{Start: each.next, End: span{vertex, &parts[i]}.rows().End}
		}
	}
	return t
}

func (t *spanTail) next(ctx context.Context) ([]*Run, error) {
	for ; len(t.pieces) > 0; t.pieces = t.pieces[1:] {
		piece := &t.pieces[0]
		if runs := piece.runs; len(runs) > 0 {
			piece.runs = nil
			return runs, nil
		}
		if piece.rows == nil {
			continue
		}
		if t.scanner == nil {
			t.scanner = t.tx.scan(storage.Scan{Table: storage.EdgeIndices, Ranges: []storage.Range{*piece.rows}, FirstBatch: 4 * leastHead})
		}
		rows, err := t.scanner.Next(ctx)
		if err != nil {
			return nil, err
		}
		for i := range rows {
			if err := t.builder.addRow(ctx, &rows[i]); err != nil {
				return nil, err
			}
		}
		if len(rows) > 0 {
			return t.builder.take(), nil
		}
		t.scanner.Close()
		t.scanner = nil
	}
	return nil, nil
}

func (t *spanTail) close() {
	if t.scanner != nil {
		t.scanner.Close()
	}
	t.scanner, t.pieces = nil, nil
}
