package graph

import (
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/structure"
)

// rememberedHits is how many elements a search remembers having returned, so as
// not to return one again that a concurrent write has moved ahead of it.
const rememberedHits = 1 << 17

// pendingIndices is the index rows of a transaction's changes to one kind of
// element. It is made when a read first needs it, and then kept up to date.
type pendingIndices struct {
	catalog *index.Catalog
	rows    map[uint64]*index.Pending // by the id of each ready index
	// labels are those of the changed elements.
	labels []string
	// behind lists the changes made since rows was last used.
	behind []*change
}

// note is told of every write. It may be called on nil.
func (p *pendingIndices) note(c *change) {
	if p != nil && (len(p.behind) == 0 || p.behind[len(p.behind)-1] != c) {
		p.behind = append(p.behind, c)
	}
}

// pendingIndices returns nil if the transaction has changed no element of the kind.
func (tx *Tx) pendingIndices(k kind, catalog *index.Catalog) *pendingIndices {
	changes := &tx.changes[k]
	if len(changes.list) == 0 {
		return nil
	}
	p := changes.indices
	if p == nil || p.catalog != catalog {
		p = &pendingIndices{catalog: catalog, rows: map[uint64]*index.Pending{}, behind: slices.Clone(changes.list)}
		for _, ix := range catalog.All() {
			p.rows[ix.ID] = index.NewPending()
		}
		changes.indices = p
	}
	for _, c := range p.behind {
		if c.new != nil && !slices.Contains(p.labels, c.new.ref.Label()) {
			p.labels = append(p.labels, c.new.ref.Label())
		}
		for _, ix := range catalog.All() {
			if ix.Element != k.element() || ix.State != index.Ready {
				continue
			}
			// An element that cannot be indexed fails the commit.
			entries, _ := c.new.entries(ix)
			if rows := p.rows[ix.ID]; len(entries) > 0 || c.old != nil && c.old.ref.Label() == ix.Label || rows.Had(c.key, rows.Len()) {
				rows.Set(c.key, entries)
			}
		}
	}
	p.behind = truncated(p.behind, 0)
	return p
}

// planIndices returns the indices' plan for a query, or nil if they have none.
func (tx *Tx) planIndices(ctx context.Context, k kind, q *Query, catalog *index.Catalog) (*index.Plan, error) {
	if !catalog.Helps(k.element(), q.AnyOf, q.Order) {
		return nil, nil
	}
	labels, err := tx.labelsOf(ctx, k, q, catalog)
	if err != nil {
		return nil, err
	}
	return catalog.Choose(k.element(), labels, q.AnyOf, q.Order), nil
}

// labelsOf returns the labels of a query or, if it has none, all that the
// transaction can see.
func (tx *Tx) labelsOf(ctx context.Context, k kind, q *Query, catalog *index.Catalog) ([]string, error) {
	if len(q.Labels) > 0 {
		return q.Labels, nil
	}
	labels, err := tx.labelsInUse(ctx, k)
	if pending := tx.pendingIndices(k, catalog); pending != nil {
		labels = append(labels, pending.labels...)
	}
	if len(labels) == 0 {
		// With no elements at all, let the plan show what it would use.
		for _, ix := range catalog.All() {
			if ix.Element == k.element() {
				labels = append(labels, ix.Label)
			}
		}
	}
	return labels, err
}

// indexRead is the reading of one plan by a transaction: the stored rows, with
// those of the transaction's writes so far in their place.
type indexRead struct {
	tx      *Tx
	plan    *index.Plan
	indices []*index.Index
	reader  index.Reader

	// version and changed are the transaction's version, and the number of changed
	// elements in each of pending's indices, when the read began.
	version uint64
	pending *pendingIndices
	changed map[uint64]int
}

func (r *indexRead) begin(tx *Tx, k kind, plan *index.Plan, catalog *index.Catalog) {
	r.tx, r.plan, r.indices, r.version = tx, plan, plan.Indices(), tx.version
	r.reader.Keyspace = tx.g.keyspace
	// A retry mends the cache that misled its first try.
	if !tx.noCache || tx.attempt > 0 {
		r.reader.Cache, r.reader.Refresh = tx.g.indexer.cache, tx.noCache
	}
	if r.pending = tx.pendingIndices(k, catalog); r.pending != nil {
		r.changed = make(map[uint64]int, len(r.indices))
		for _, ix := range r.indices {
			r.changed[ix.ID] = r.pending.rows[ix.ID].Len()
		}
	}
}

// include adds the transaction's rows to a new search.
func (r *indexRead) include(search *index.Search) error {
	if r.pending == nil {
		return nil
	}
	return search.Include(func(ix *index.Index) *index.Pending { return r.pending.rows[ix.ID] })
}

// hits returns about n more hits of a search, and none only at its end.
func (r *indexRead) hits(ctx context.Context, search *index.Search, n int) ([]index.Hit, error) {
	for {
		hits, err := search.Next(ctx, &r.reader, n)
		if err = r.account(ctx, err); err != nil || len(hits) == 0 {
			return nil, err
		}
		if r.pending != nil {
			hits = slices.DeleteFunc(hits, func(hit index.Hit) bool {
				return !hit.Pending && r.pending.rows[hit.Index.ID].Had(hit.Element, r.changed[hit.Index.ID])
			})
		}
		if len(hits) == 0 {
			continue
		}
		if !r.plan.Ordered {
			slices.SortStableFunc(hits, index.CompareElements)
		}
		return hits, nil
	}
}

// account follows each use of the reader, and is given its error.
func (r *indexRead) account(ctx context.Context, err error) error {
	calls := r.reader.Calls.Swap(0)
	r.tx.stats.StorageCalls += calls
	r.tx.stats.RowsRead += r.reader.Rows.Swap(0)
	r.tx.stats.CacheHits += r.reader.CacheHits.Swap(0)
	if err != nil || calls == 0 {
		return err
	}
	return r.tx.g.indexer.confirm(ctx, r.indices)
}

// firstHits returns the size of the first batch of a search.
func firstHits(expect int) int {
	if expect > 0 {
		return min(expect, largestBatch)
	}
	return largestBatch / 8
}

// compareValues orders two values as an ordered plan does.
func compareValues(plan *index.Plan, a, b any) int {
	if plan.Reverse {
		return structure.Order(b, a)
	}
	return structure.Order(a, b)
}

// anyCut reports whether some values were too long for their rows to order them.
func anyCut(hits []index.Hit) bool {
	return slices.ContainsFunc(hits, func(hit index.Hit) bool { return hit.Cut() })
}
