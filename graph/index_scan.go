package graph

import (
	"context"
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/structure"
)

// vertexCursor returns a cursor over whatever indices serve a query, and over
// the label index or the table for the rest.
func (tx *Tx) vertexCursor(ctx context.Context, q *Query) (cursor, error) {
	tx.noteSought(q)
	catalog := tx.g.rules().indices
	plan, err := tx.planIndices(ctx, vertexKind, q, catalog)
	if err != nil {
		return cursor{}, err
	}
	if plan == nil {
		return tx.scanningCursor(ctx, vertexKind, q)
	}
	hidden, err := tx.hidden(ctx)
	if err != nil {
		return cursor{}, err
	}
	source := &indexedVertices{size: firstHits(q.Expect), open: func() *index.Search { return plan.Vertices(q.Expect) }}
	if plan.Ordered {
		source.orderKey = q.Order.Key
	}
	if err := source.start(tx, plan, catalog); err != nil {
		return cursor{}, err
	}
	if len(plan.Unindexed) > 0 {
		rest, err := tx.scanningCursor(ctx, vertexKind, q.withLabels(plan.Unindexed))
		if err != nil {
			return cursor{}, err
		}
		source.unindexed = &rest
	}
	return cursor{tx: tx, kind: vertexKind, source: source, ordered: plan.Ordered, hidden: hidden, size: firstBatch, sourceHasOwn: true}, nil
}

func (q *Query) withLabels(labels []string) *Query {
	narrowed := *q
	narrowed.Labels = labels
	return &narrowed
}

// scanningCursor is [Tx.plainCursor] for a user's query, which may be refused.
func (tx *Tx) scanningCursor(ctx context.Context, k kind, q *Query) (cursor, error) {
	selective := len(q.AnyOf) > 0 || q.Order != nil
	// A scan that returns all it reads is no waste if a label or a limit bounds it.
	bounded := q.Expect > 0 && len(q.Labels) == 0 || k == vertexKind && len(q.Labels) > 0
	if tx.g.opts.RefuseScans && !q.MayScan && (selective || !bounded) {
		return cursor{}, overLimit("this graph refuses full scans: %s", tx.adviseOn(k, q))
	}
	return tx.plainCursor(ctx, k, q)
}

// adviseOn says what would spare a query its scan.
func (tx *Tx) adviseOn(k kind, q *Query) string {
	if k == edgeKind {
		return "edges are indexed at each vertex, so start from an id or a vertex"
	}
	def := tx.g.rules().indices.Suggest(q.Labels, q.AnyOf, q.Order)
	switch {
	case len(def.Keys) == 0:
		return "start from an id, a label or an indexed key"
	case def.Label == "":
		def.Label = "LABEL"
		return fmt.Sprintf("name a label that has an index on %q, or make one with %s", def.Keys[0], def.Call())
	}
	return fmt.Sprintf("the query needs the %s to be ready, or a label that has such an index; make it with %s", def, def.Call())
}

// describeVertexScan is [Tx.DescribeScan] for vertices.
func (tx *Tx) describeVertexScan(ctx context.Context, q *Query) string {
	plan, _ := tx.planIndices(ctx, vertexKind, q, tx.g.rules().indices)
	switch {
	case plan == nil:
		return tx.describeListing(ctx, vertexKind, q)
	case len(plan.Unindexed) > 0:
		return plan.String() + " + " + tx.describeListing(ctx, vertexKind, q.withLabels(plan.Unindexed))
	}
	return plan.String()
}

// indexedVertices is the source that reads vertex indices. It loads each vertex
// and holds it against its row, so that it comes once, and only where it belongs.
type indexedVertices struct {
	indexRead
	open   func() *index.Search
	search *index.Search
	// orderKey, unless empty, is the key by whose values a batch is sorted if its
	// rows do not give their order. last is the last vertex that was returned.
	orderKey string
	last     *record
	size     int
	// seen has the vertices that were returned. Most searches end with their
	// first batch, so that is entered only when another follows.
	seen       map[structure.Key]struct{}
	firstBatch []*record
	returned   bool
	// unindexed, unless nil, has the vertices of the labels without an index.
	unindexed *cursor
}

func (s *indexedVertices) start(tx *Tx, plan *index.Plan, catalog *index.Catalog) error {
	s.begin(tx, vertexKind, plan, catalog)
	s.search = s.open()
	return s.include(s.search)
}

func (s *indexedVertices) next(ctx context.Context) (batch, error) {
	_, records, err := s.nextLoaded(ctx)
	if err == nil && len(records) == 0 && s.unindexed != nil {
		return s.unindexed.next(ctx)
	}
	refs := make([]structure.VertexRef, len(records))
	for i, r := range records {
		refs[i] = r.ref
	}
	return batch{refs, records}, err
}

func firstValue(properties []structure.KeyValue, key string) any {
	if at := indexOfKey(properties, key); at >= 0 {
		return properties[at].Value
	}
	return nil
}

// nextLoaded returns the next vertices, and none only at the end. Unless there is
// an orderKey, each has its hit beside it.
func (s *indexedVertices) nextLoaded(ctx context.Context) ([]index.Hit, []*record, error) {
	for !s.search.Done() {
		hits, err := s.hits(ctx, s.search, s.size)
		if err != nil || len(hits) == 0 {
			return nil, nil, err
		}
		records, standings, err := s.load(ctx, hits)
		if err != nil {
			return nil, nil, err
		}
		if s.distrustCaches(hits, standings) {
			if !s.returned && s.version == s.tx.version {
				s.search = s.open()
				if err := s.include(s.search); err != nil {
					return nil, nil, err
				}
				continue
			}
			if records, standings, err = s.load(ctx, hits); err != nil {
				return nil, nil, err
			}
		}
		s.size = min(4*s.size, largestBatch)
		unsorted := s.orderKey != "" && (s.placeMoved(records, standings) || anyCut(hits))
		if hits, records = s.admit(hits, records, standings); len(hits) == 0 {
			continue
		}
		if unsorted {
			slices.SortStableFunc(records, s.compare)
		}
		s.returned, s.last = true, records[len(records)-1]
		return hits, records, nil
	}
	return nil, nil, nil
}

// load returns the vertex of each hit, or nil, and the hit's standing.
func (s *indexedVertices) load(ctx context.Context, hits []index.Hit) ([]*record, []index.Standing, error) {
	tx := s.tx
	keys := tx.buffers().keys.zeros(len(hits))
	for i := range hits {
		keys[i] = hits[i].Element
	}
	records, err := tx.records(ctx, vertexKind, keys)
	standings := make([]index.Standing, len(records))
	for i, r := range records {
		switch {
		case r == nil || r.ref.Label() != hits[i].Index.Label:
		case tx.version != s.version && tx.changed(vertexKind, hits[i].Element) != nil:
			// What the transaction writes while it reads does not move a vertex.
			standings[i] = index.First
		default:
			standings[i] = s.plan.JudgeVertex(&hits[i], r.vertex)
		}
	}
	return slices.Clone(records), standings, err
}

// distrustCaches reports whether some rows disagree with their vertices because
// one or the other may be cached from before another server's write. If so it
// sees to it that both are read again. Else the vertex would be in neither place.
func (s *indexedVertices) distrustCaches(hits []index.Hit, standings []index.Standing) bool {
	if !s.tx.g.shared || s.tx.noCache {
		return false
	}
	doubtful := false
	for i, standing := range standings {
		if standing == index.Unwanted || standing == index.Moved {
			doubtful = true
			s.tx.g.elements.Forget(elementKey(vertexKind, hits[i].Element))
		}
	}
	if doubtful && s.reader.Refresh {
		// The rows are fresh, so there is no need to start again.
		s.returned = true
	}
	s.reader.Refresh = s.reader.Refresh || doubtful
	return doubtful
}

func (s *indexedVertices) compare(a, b *record) int {
	return compareValues(s.plan, firstValue(a.keyValues(), s.orderKey), firstValue(b.keyValues(), s.orderKey))
}

// placeMoved gives up each vertex that has moved since its row was read, unless
// its new value still falls in this batch. It reports whether any is left.
func (s *indexedVertices) placeMoved(records []*record, standings []index.Standing) (left bool) {
	var end *record
	for i, standing := range standings {
		if standing == index.First {
			end = records[i]
		}
	}
	for i, r := range records {
		if standings[i] != index.Moved {
			continue
		}
		if (s.last == nil || s.compare(s.last, r) <= 0) && (s.search.Done() || end != nil && s.compare(r, end) <= 0) {
			left = true
		} else {
			standings[i] = index.Unwanted
		}
	}
	return left
}

// admit keeps the hits that stand for a vertex which has not been returned.
func (s *indexedVertices) admit(hits []index.Hit, records []*record, standings []index.Standing) ([]index.Hit, []*record) {
	// One batch in which every vertex has its one First hit repeats nothing.
	if s.seen == nil && (s.firstBatch != nil || s.version != s.tx.version || slices.Contains(standings, index.Moved)) {
		s.seen = make(map[structure.Key]struct{}, len(s.firstBatch)+len(hits))
		for _, r := range s.firstBatch {
			s.seen[r.ref.Key()] = struct{}{}
		}
	}
	n := 0
	for i, standing := range standings {
		// A page has no place for a vertex that has moved.
		if standing != index.First && (standing != index.Moved || s.plan.Ordered && s.orderKey == "") {
			continue
		}
		if key := hits[i].Element; s.seen != nil {
			if _, repeated := s.seen[key]; repeated {
				continue
			}
			if len(s.seen) < rememberedHits || standing == index.Moved || s.tx.changed(vertexKind, key) != nil {
				s.seen[key] = struct{}{}
			}
		}
		hits[n], records[n] = hits[i], records[i]
		n++
	}
	if s.seen == nil {
		s.firstBatch = records[:n]
	}
	return hits[:n], records[:n]
}

func (s *indexedVertices) close() {
	if s.unindexed != nil {
		s.unindexed.Close()
	}
}
