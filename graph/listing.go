package graph

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"github.com/hgraphd/hgraphd/cache"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// A listing with fewer elements than sortedBelow is in order of id, as a
	// small graph is in TinkerGraph. A longer one is in the order of its rows.
	sortedBelow = 64

	// maxMergedLabels is the most labels that are read from the label index together.
	maxMergedLabels = 8
)

// elementList is the cached start, or the whole, of a listing.
type elementList struct {
	refs     []structure.VertexRef
	size     int64
	complete bool
	// scattered says that the list came from a table whose elements were not all
	// cached with it, so that to scan again is cheaper than to look each one up.
	scattered bool
}

// listing is the source of all elements of a kind, or those with some labels.
// It serves what the cache has, reads on from there, and caches what it has read.
type listing struct {
	tx     *Tx
	kind   kind
	query  *Query
	labels []*name
	name   string
	topics []topic

	ticket cache.Ticket
	seen   elementList
	// served says that seen.refs has been given out.
	served bool
	// grown says that seen has more than the cache, and tooLong that it was given up.
	grown, tooLong bool
	rows           source
}

func (tx *Tx) newListing(ctx context.Context, k kind, q *Query) (*listing, error) {
	labels, err := tx.findNames(ctx, q.Labels)
	if err != nil {
		return nil, err
	}
	l := &listing{tx: tx, kind: k, query: q, labels: labels}
	if len(labels) == 0 && len(q.Labels) > 0 {
		l.seen.complete = true
		return l, nil
	}
	name := append(make([]byte, 0, 16), 'l', byte(k))
	for _, label := range labels {
		name = binary.AppendUvarint(name, uint64(label.alias))
		l.topics = append(l.topics, labelTopic(k, label.alias))
	}
	if len(labels) == 0 {
		l.topics = []topic{labelTopic(k, 0)}
	}
	l.name = string(name)

	if found := tx.cachedList(l.name, l.topics...); found != nil {
		if list := found.value.(*elementList); !list.scattered || !l.wantsRecords() {
			l.seen, l.ticket = *list, found.ticket
			return l, nil
		}
	}
	l.ticket = tx.listTicket()
	return l, nil
}

func (l *listing) wantsRecords() bool { return l.kind == edgeKind || l.query.Loaded }

func (l *listing) next(ctx context.Context) (batch, error) {
	if !l.served {
		if l.served = true; len(l.seen.refs) > 0 {
			return batch{refs: l.seen.refs}, nil
		}
	}
	if l.seen.complete {
		return batch{}, nil
	}
	read := l.readMore
	if l.rows == nil {
		if len(l.seen.refs) == 0 {
			read = l.readFirst
		}
		if err := l.open(ctx); err != nil {
			return batch{}, err
		}
	}
	b, err := read(ctx)
	if err != nil {
		l.tooLong = true
		return batch{}, err
	}
	l.remember(b.refs)
	return b, nil
}

func (l *listing) open(ctx context.Context) error {
	var after *structure.Key
	if n := len(l.seen.refs); n > 0 {
		after = new(l.seen.refs[n-1].Key())
	}
	first := 0
	if l.query.Expect > 0 {
		first = max(l.query.Expect, sortedBelow)
	}
	indexed, err := l.tx.prefersLabelIndex(ctx, l.kind, l.query)
	if err != nil {
		return err
	}
	if indexed {
		l.rows = l.tx.newLabelRows(l.labels, after, first)
	} else {
		l.rows = l.tx.newTableRows(l.kind, l.labels, l.wantsRecords(), after, first)
	}
	return nil
}

func (l *listing) readMore(ctx context.Context) (batch, error) {
	b, err := l.rows.next(ctx)
	l.seen.complete = err == nil && len(b.refs) == 0
	return b, err
}

// readFirst reads until it knows whether the listing is short, and sorts it if so.
func (l *listing) readFirst(ctx context.Context) (all batch, err error) {
	for len(all.refs) < sortedBelow && !l.seen.complete {
		b, err := l.readMore(ctx)
		if err != nil || len(all.refs) == 0 && len(b.refs) >= sortedBelow {
			return b, err
		}
		all.refs, all.records = append(all.refs, b.refs...), append(all.records, b.records...)
	}
	if l.seen.complete {
		slices.SortFunc(all.refs, func(a, b structure.VertexRef) int { return a.Key().Compare(b.Key()) })
		slices.SortFunc(all.records, func(a, b *record) int { return a.ref.Key().Compare(b.ref.Key()) })
	}
	return all, nil
}

func (l *listing) remember(refs []structure.VertexRef) {
	if l.tooLong {
		return
	}
	for _, ref := range refs {
		l.seen.size += int64(int(unsafe.Sizeof(ref)) + refSize(ref))
	}
	if l.seen.size > l.tx.elementCache().Largest() {
		l.tooLong, l.seen.refs = true, nil
		return
	}
	l.seen.refs, l.grown = append(l.seen.refs, refs...), true
}

// close caches what has been read, so that a query which stops early is served too.
func (l *listing) close() {
	if l.rows == nil {
		return
	}
	l.rows.close()
	if table, ok := l.rows.(*tableRows); ok && !table.caching {
		l.seen.scattered = true
	}
	if l.grown && !l.tooLong {
		kept := l.seen
		kept.refs = slices.Clip(slices.Clone(kept.refs))
		l.tx.keepList(l.name, &list{&kept, l.ticket}, kept.size, l.topics...)
	}
	l.rows, l.seen = nil, elementList{complete: true}
}

// prefersLabelIndex reports whether a query is read from the label index. If the
// labels cover most vertices and all are to be loaded, a scan of the table is cheaper.
func (tx *Tx) prefersLabelIndex(ctx context.Context, k kind, q *Query) (bool, error) {
	if k == edgeKind || len(q.Labels) == 0 || len(q.Labels) > maxMergedLabels {
		return false, nil
	}
	if !q.Loaded || q.Expect > 0 {
		return true, nil
	}
	counts, err := tx.storedCounts(ctx, k)
	return 2*counts.sum(q.Labels) <= counts.sum(nil), err
}

func (tx *Tx) describeListing(ctx context.Context, k kind, q *Query) string {
	path := "full scan"
	if indexed, _ := tx.prefersLabelIndex(ctx, k, q); indexed {
		path = "label index"
	} else if len(q.Labels) == 0 {
		return path
	}
	return fmt.Sprintf("%s(%s)", path, strings.Join(q.Labels, ","))
}
