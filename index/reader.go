package index

import (
	"bytes"
	"context"
	"slices"
	"sync/atomic"

	"github.com/hgraphd/hgraphd/storage"
)

// Reader reads index rows for searches, and counts what that costs.
type Reader struct {
	Keyspace storage.Keyspace
	// Cache may be nil. With Refresh it is filled, but not believed.
	Cache   *Cache
	Refresh bool

	Calls, Rows, CacheHits atomic.Int64
}

// read returns the first limit rows of a normal list of ranges, in the
// direction given. If keep is set, they may enter the cache. Rows that were
// read forwards may be the cache's own, and must not be changed.
func (r *Reader) read(ctx context.Context, table storage.Table, ranges []storage.Range, reverse bool, limit int, keep bool) ([]storage.Row, error) {
	known := recall{gaps: ranges}
	if r.Cache != nil && !r.Refresh {
		if known = r.Cache.recall(table, ranges, reverse, limit); len(known.gaps) == 0 {
			r.CacheHits.Add(1)
			return known.rows, nil
		}
	}
	ticket := r.Cache.ticket()
	rows, err := r.fetch(ctx, table, known.gaps, reverse, limit-known.beforeGap)
	if err != nil {
		return nil, err
	}
	r.Calls.Add(1)
	r.Rows.Add(int64(len(rows)))
	if r.Cache != nil && keep {
		r.Cache.fill(ticket, table, covered(known.gaps, rows, reverse, limit-known.beforeGap), rows, reverse)
	}
	if len(known.rows) == 0 {
		return rows, nil
	}
	// If the limit cut the gaps short, it also cuts off the cached rows past them.
	rows = slices.Concat(known.rows, rows)
	slices.SortFunc(rows, func(a, b storage.Row) int { return bytes.Compare(a.Key, b.Key) })
	if reverse {
		slices.Reverse(rows)
	}
	return rows[:min(len(rows), limit)], nil
}

// covered returns the part of ranges that a read with the given result saw whole.
func covered(ranges []storage.Range, rows []storage.Row, reverse bool, limit int) []storage.Range {
	switch {
	case len(rows) < limit:
		return ranges
	case reverse:
		return from(ranges, rows[limit-1].Key)
	}
	return below(ranges, storage.After(rows[limit-1].Key))
}

func (r *Reader) fetch(ctx context.Context, table storage.Table, ranges []storage.Range, reverse bool, limit int) ([]storage.Row, error) {
	if len(ranges) <= max(limit, firstRead) && !slices.ContainsFunc(ranges, holdsSeveralKeys) {
		return r.get(ctx, table, ranges, reverse, limit)
	}
	var rows []storage.Row
	scan := storage.Scan{Table: table, Ranges: ranges, Reverse: reverse, Limit: limit}
	err := storage.Each(ctx, r.Keyspace, scan, func(row *storage.Row) error {
		rows = append(rows, *row)
		return nil
	})
	return rows, err
}

func holdsSeveralKeys(r storage.Range) bool {
	return len(r.End) != len(r.Start)+1 || r.End[len(r.Start)] != 0 || !bytes.HasPrefix(r.End, r.Start)
}

// get reads ranges of one key each, which a store's bloom filters can serve.
func (r *Reader) get(ctx context.Context, table storage.Table, ranges []storage.Range, reverse bool, limit int) ([]storage.Row, error) {
	keys := make([][]byte, len(ranges))
	for i := range ranges {
		keys[i] = ranges[i].Start
	}
	rows, err := r.Keyspace.Get(ctx, table, keys)
	rows = slices.DeleteFunc(rows, func(row storage.Row) bool { return !row.Exists() })
	if reverse {
		slices.Reverse(rows)
	}
	return rows[:min(len(rows), limit)], err
}
