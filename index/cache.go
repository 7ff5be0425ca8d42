package index

import (
	"bytes"
	"container/list"
	"encoding/binary"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/btree"

	"github.com/hgraphd/hgraphd/storage"
)

const (
	// spanRows is the most rows in a span, and so the most that one write evicts.
	spanRows = 128
	// spanOverhead and rowOverhead are the bytes that a span and a row take
	// besides their keys and values.
	spanOverhead = 256
	rowOverhead  = 72
	stripeCount  = 4096
)

// Cache keeps spans of index tables: ranges of keys with every row that they
// hold. Any read inside known spans needs no storage call, whichever reads
// brought them in, and a write evicts only the span that it falls in. That takes
// lookups by order, which a hashed cache cannot do.
//
// It is never stale for a commit that it is told of through [Cache.Writing]. It
// is safe for concurrent use, and a nil cache holds nothing.
type Cache struct {
	capacity int64
	ttl      time.Duration

	mu      sync.RWMutex
	spans   *btree.BTreeG[filed] // disjoint
	queue   list.List            // of *span, the next to be judged for eviction first
	bytes   int64
	stripes [stripeCount]stripe

	clock                   atomic.Uint64 // rises with the end of each write
	hits, misses, evictions atomic.Int64
}

// stripe records the writes to the homes that hash to it. A read that overlaps
// one in time may have missed it, and so stays out of the cache.
type stripe struct {
	writing int
	written uint64
}

// span is never changed, but for used and place.
type span struct {
	table storage.Table
	storage.Range
	rows   []storage.Row
	readAt time.Time
	bytes  int64
	used   atomic.Bool
	place  *list.Element
}

// filed is a span under its first key. A search of the tree has a nil span.
type filed struct {
	table storage.Table
	start []byte
	*span
}

// NewCache returns a cache of at most capacity bytes, or nil if that is zero.
// Spans expire after ttl, unless it is zero.
func NewCache(capacity int64, ttl time.Duration) *Cache {
	if capacity <= 0 {
		return nil
	}
	const degree = 32
	return &Cache{capacity: capacity, ttl: ttl, spans: btree.NewG(degree, func(a, b filed) bool {
		if a.table != b.table {
			return a.table < b.table
		}
		return bytes.Compare(a.start, b.start) < 0
	})}
}

// CacheStats is a cache's counts since it was made, and its present size.
type CacheStats struct {
	Hits, Misses, Evictions, Entries, Bytes, Size int64
}

// Stats returns the cache's counts.
func (c *Cache) Stats() CacheStats {
	if c == nil {
		return CacheStats{}
	}
	c.mu.RLock()
	defer c.mu.RUnlock()
	return CacheStats{c.hits.Load(), c.misses.Load(), c.evictions.Load(), int64(c.spans.Len()), c.bytes, c.capacity}
}

// Writing announces a commit, and returns the function to call once the commit
// has returned, whatever its outcome.
func (c *Cache) Writing(mutations []storage.Mutation) (done func()) {
	var touched []*storage.Mutation
	for i := 0; c != nil && i < len(mutations); i++ {
		if id, _ := Owner(mutations[i].Table, mutations[i].Key); id != 0 {
			touched = append(touched, &mutations[i])
		}
	}
	if len(touched) == 0 {
		return func() {}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, m := range touched {
		c.stripeOf(m.Key).writing++
		if s := c.spanAt(m.Table, m.Key, false); s != nil {
			c.remove(s)
		}
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		now := c.clock.Add(1)
		for _, m := range touched {
			stripe := c.stripeOf(m.Key)
			stripe.writing--
			stripe.written = now
		}
	}
}

// Clear empties the cache, and keeps out the reads that are under way.
func (c *Cache) Clear() {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.spans.Clear(false)
	c.queue.Init()
	c.bytes = 0
	now := c.clock.Add(1)
	for i := range c.stripes {
		c.stripes[i].written = now
	}
}

// stripeOf hashes the two bytes that all keys of a home start with.
func (c *Cache) stripeOf(key []byte) *stripe {
	start := binary.BigEndian.Uint16(key)
	return &c.stripes[(start^start>>12<<4)%stripeCount]
}

// spanAt returns the span that holds key or, if justBelow, the keys just under it.
func (c *Cache) spanAt(table storage.Table, key []byte, justBelow bool) *span {
	var found *span
	c.spans.DescendLessOrEqual(filed{table: table, start: key}, func(s filed) bool {
		if justBelow && s.table == table && bytes.Equal(s.Start, key) {
			return true
		}
		if order := bytes.Compare(key, s.End); s.table == table && (order < 0 || order == 0 && justBelow) {
			found = s.span
		}
		return false
	})
	return found
}

// recall is what the cache knows of a read.
type recall struct {
	rows      []storage.Row   // in the read's direction
	gaps      []storage.Range // normal; what must be read from storage
	beforeGap int             // how many of the rows precede every gap
}

func (c *Cache) recall(table storage.Table, ranges []storage.Range, reverse bool, limit int) recall {
	var oldest time.Time
	if c.ttl > 0 {
		oldest = time.Now().Add(-c.ttl)
	}
	var known recall
	c.mu.RLock()
	for i := 0; i < len(ranges) && len(known.rows) < limit; i++ {
		rest := ranges[i]
		if reverse {
			rest = ranges[len(ranges)-1-i]
		}
		c.recallRange(&known, table, rest, reverse, limit, oldest)
	}
	c.mu.RUnlock()
	if len(known.gaps) == 0 {
		c.hits.Add(1)
		return known
	}
	c.misses.Add(1)
	if reverse {
		slices.Reverse(known.gaps)
	}
	return known
}

// recallRange follows adjoining spans through a range. All after the first
// unknown key is a gap.
func (c *Cache) recallRange(known *recall, table storage.Table, rest storage.Range, reverse bool, limit int, oldest time.Time) {
	for len(known.rows) < limit && bytes.Compare(rest.Start, rest.End) < 0 {
		key := rest.Start
		if reverse {
			key = rest.End
		}
		s := c.spanAt(table, key, reverse)
		if s == nil || s.readAt.Before(oldest) {
			if len(known.gaps) == 0 {
				known.beforeGap = len(known.rows)
			}
			known.gaps = append(known.gaps, rest)
			return
		}
		if !s.used.Load() {
			s.used.Store(true)
		}
		rows, had := rowsIn(s.rows, rest), len(known.rows)
		take := min(len(rows), limit-had)
		switch {
		case reverse:
			known.rows, rest.End = append(known.rows, rows[len(rows)-take:]...), s.Start
			slices.Reverse(known.rows[had:])
		case had == 0:
			known.rows, rest.Start = rows[:take:take], s.End
		default:
			known.rows, rest.Start = append(known.rows, rows[:take]...), s.End
		}
	}
}

// ticket is the moment before a read from storage.
type ticket struct {
	clock uint64
	time  time.Time
}

func (c *Cache) ticket() ticket {
	if c == nil {
		return ticket{}
	}
	return ticket{c.clock.Load(), time.Now()}
}

// fill records that rows were all that ranges held.
func (c *Cache) fill(t ticket, table storage.Table, ranges []storage.Range, rows []storage.Row, reverse bool) {
	if reverse {
		rows = slices.Clone(rows)
		slices.Reverse(rows)
	}
	var spans []*span
	for _, r := range ranges {
		inside := rowsIn(rows, r)
		for ; len(inside) > spanRows; inside = inside[spanRows:] {
			next := inside[spanRows].Key
			spans = append(spans, newSpan(table, storage.Range{Start: r.Start, End: next}, inside[:spanRows], t.time))
			r.Start = next
		}
		spans = append(spans, newSpan(table, r, inside, t.time))
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range spans {
		if stripe := c.stripeOf(s.Start); stripe.writing == 0 && stripe.written <= t.clock {
			c.vacate(s)
			c.insert(s)
			c.evict()
		}
	}
}

// newSpan copies its arguments into one buffer, so as to hold no larger one alive.
func newSpan(table storage.Table, r storage.Range, rows []storage.Row, readAt time.Time) *span {
	size := len(r.Start) + len(r.End)
	for i := range rows {
		size += len(rows[i].Key) + len(rows[i].Value)
	}
	buffer := make([]byte, 0, size)
	keep := func(b []byte) []byte {
		buffer = append(buffer, b...)
		return buffer[len(buffer)-len(b) : len(buffer) : len(buffer)]
	}
	s := &span{
		table: table, Range: storage.Range{Start: keep(r.Start), End: keep(r.End)},
		rows: make([]storage.Row, len(rows)), readAt: readAt, bytes: int64(size + spanOverhead + rowOverhead*len(rows)),
	}
	for i := range rows {
		s.rows[i] = storage.Row{Key: keep(rows[i].Key), Value: keep(rows[i].Value)}
	}
	return s
}

// vacate cuts the range of a new span out of the older ones.
func (c *Cache) vacate(fresh *span) {
	var overlapping []*span
	c.spans.DescendLessOrEqual(filed{table: fresh.table, start: fresh.End}, func(s filed) bool {
		if s.table != fresh.table || bytes.Compare(s.End, fresh.Start) <= 0 {
			return false
		}
		if bytes.Compare(s.Start, fresh.End) < 0 {
			overlapping = append(overlapping, s.span)
		}
		return true
	})
	for _, s := range overlapping {
		c.remove(s)
		for _, rest := range [...]storage.Range{{Start: s.Start, End: fresh.Start}, {Start: fresh.End, End: s.End}} {
			if bytes.Compare(rest.Start, rest.End) < 0 {
				c.insert(newSpan(s.table, rest, rowsIn(s.rows, rest), s.readAt))
			}
		}
	}
}

func (c *Cache) insert(s *span) {
	c.spans.ReplaceOrInsert(filed{s.table, s.Start, s})
	s.place = c.queue.PushBack(s)
	c.bytes += s.bytes
}

func (c *Cache) remove(s *span) {
	c.spans.Delete(filed{table: s.table, start: s.Start})
	c.queue.Remove(s.place)
	c.bytes -= s.bytes
}

// evict gives a span that was used since it was last judged a second chance.
func (c *Cache) evict() {
	for c.bytes > c.capacity {
		if s := c.queue.Front().Value.(*span); s.used.Swap(false) {
			c.queue.MoveToBack(s.place)
		} else {
			c.remove(s)
			c.evictions.Add(1)
		}
	}
}
