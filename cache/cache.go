// Package cache keeps what was read from storage in memory, within a size in
// bytes, and never serves a value that a write of this process has replaced.
//
// Ristretto decides what is admitted and what is evicted. Its sets are
// asynchronous and may be dropped, so it does not decide what a lookup finds:
// that is a hash table of our own, which readers walk without a lock and in
// which an insertion or a removal takes effect at once.
//
// Three rules keep entries fresh. A writer brackets its write with
// [Cache.BeginWrite] and [Cache.EndWrite], which removes the keys. A reader
// takes a [Ticket] before it reads the store, and its value is kept only if no
// write to the key has overlapped the ticket. Against writers in other
// processes, an entry expires a fixed time after its ticket. Start with [Cache].
package cache

import (
	"fmt"
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/dgraph-io/ristretto/v2"
)

// Key names an entry. Keys that differ by small steps of N are kept side by side.
type Key struct {
	N    int64
	Text string
	// Part tells apart the entries of one element.
	Part uint32
}

const (
	// policyOverhead is about what Ristretto's maps and our table spend on an entry.
	policyOverhead = 112

	// largestShare is the inverse of the share of a cache that one entry may take.
	largestShare = 16

	// sampleEvery is the number of hits for each that Ristretto is told of.
	// Telling it costs several times as much as the hit itself.
	sampleEvery = 32
)

// Cache is a set of immutable values. It is safe for concurrent use. A nil
// Cache is one that is turned off: it finds nothing and keeps nothing.
type Cache[V any] struct {
	table atomic.Pointer[table[V]]
	seed  maphash.Seed
	size  int64
	ttl   time.Duration
	start time.Time

	policy *ristretto.Cache[uint64, *entry[V]]
	// closing is held for reading across each call to the policy, which
	// must not be closed under one.
	closing sync.RWMutex

	// writes counts the beginnings and ends of writes.
	writes  atomic.Uint64
	stripes []stripe
	// cleared is the count of writes at the latest Clear.
	cleared atomic.Uint64

	// mu guards flights, closed and every change to the table and the stripes. It
	// is never held across a call that may make the policy call evict, which takes it.
	mu      sync.Mutex
	closed  bool
	flights map[Key]claim[V]

	entries, bytes, hits, misses, evictions atomic.Int64
}

// New returns a cache that holds up to size bytes, or nil if size is not
// positive. Entries last for ttl, or until evicted if that is zero.
func New[V any](size int64, ttl time.Duration) (*Cache[V], error) {
	if size <= 0 {
		return nil, nil
	}
	c := &Cache[V]{
		seed: maphash.MakeSeed(), size: size, ttl: ttl, start: time.Now(),
		stripes: make([]stripe, stripeCount), flights: map[Key]claim[V]{},
	}
	c.table.Store(newTable[V](firstSlots))
	policy, err := ristretto.NewCache(&ristretto.Config[uint64, *entry[V]]{
		NumCounters:        min(max(size/128, 1<<12), 1<<21),
		MaxCost:            size,
		BufferItems:        64,
		IgnoreInternalCost: true,
		OnExit:             c.evict,
	})
	if err != nil {
		return nil, fmt.Errorf("creating a cache of %d bytes: %w", size, err)
	}
	c.policy = policy
	return c, nil
}

// Close stops the cache's goroutines.
func (c *Cache[V]) Close() {
	if c == nil {
		return
	}
	c.closing.Lock()
	defer c.closing.Unlock()
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	c.Clear()
	c.policy.Close()
}

// Largest returns the size of the largest value that the cache keeps.
func (c *Cache[V]) Largest() int64 {
	if c == nil {
		return 0
	}
	return c.size / largestShare
}

// Stats describes the use of a cache.
type Stats struct {
	Hits, Misses int64
	// Evictions counts the entries that were removed or refused for want of room.
	Evictions      int64
	Entries, Bytes int64
	// Size is the limit on Bytes.
	Size int64
}

// Stats returns the cache's counts so far.
func (c *Cache[V]) Stats() Stats {
	if c == nil {
		return Stats{}
	}
	return Stats{
		Hits: c.hits.Load(), Misses: c.misses.Load(), Evictions: c.evictions.Load(),
		Entries: c.entries.Load(), Bytes: c.bytes.Load(), Size: c.size,
	}
}

// Peek returns the value of a key, or nil, and does not count as a lookup.
func (c *Cache[V]) Peek(key Key) *V {
	if c == nil {
		return nil
	}
	if e := c.table.Load().find(c.hash(key), key); e != nil && e.expires >= c.now() {
		return &e.value
	}
	return nil
}

// Reader makes a batch of lookups, which share one reading of the clock and one
// update of the shared counts. It belongs to one goroutine, for a moment.
type Reader[V any] struct {
	cache *Cache[V]
	now   time.Duration
	// counting says that the policy is told of demand, and phase which hits.
	counting     bool
	phase        int64
	hits, misses int64
}

// Reader starts a batch of lookups.
func (c *Cache[V]) Reader() Reader[V] {
	if c == nil {
		return Reader[V]{}
	}
	// The counts only decide what to evict, which is far off while half the room is free.
	return Reader[V]{cache: c, now: c.now(), counting: c.bytes.Load() > c.size/2, phase: c.hits.Load()}
}

// Get returns the value of a key, or nil. It takes no lock and allocates nothing.
func (r *Reader[V]) Get(key Key) *V {
	c := r.cache
	if c == nil {
		return nil
	}
	hash := c.hash(key)
	e := c.table.Load().find(hash, key)
	if e == nil || e.expires < r.now {
		if r.misses++; r.counting {
			c.count(hash)
		}
		return nil
	}
	r.hits++
	// The position is scattered so that a query which repeats does not sample the same keys each time.
	if r.counting && scatter(uint64(r.phase+r.hits))%sampleEvery == 0 {
		c.count(hash)
	}
	return &e.value
}

// Reject counts the latest hit as a miss, because its value was of no use.
func (r *Reader[V]) Reject() {
	r.hits--
	r.misses++
}

// count tells the policy that a key is in demand.
func (c *Cache[V]) count(hash uint64) {
	if c.closing.TryRLock() {
		c.policy.Get(scatter(hash))
		c.closing.RUnlock()
	}
}

// Close ends the batch, and returns its number of hits.
func (r *Reader[V]) Close() int64 {
	if r.hits > 0 {
		r.cache.hits.Add(r.hits)
	}
	if r.misses > 0 {
		r.cache.misses.Add(r.misses)
	}
	return r.hits
}

// Item is a value to keep.
type Item[V any] struct {
	Key   Key
	Value V
	// Cost is the number of bytes that Value refers to.
	Cost int64
}

// Put keeps values that were read from the store after the ticket was taken,
// but none whose key has been written since.
func (c *Cache[V]) Put(ticket Ticket, items ...Item[V]) { c.put(ticket, items, true) }

// Offer is Put for values that only pass by, as in a scan: they take free room
// but evict nothing. It reports whether there was room for them all.
func (c *Cache[V]) Offer(ticket Ticket, items ...Item[V]) bool { return c.put(ticket, items, false) }

func (c *Cache[V]) put(ticket Ticket, items []Item[V], mayEvict bool) (fitted bool) {
	if c == nil {
		return false
	}
	fitted = true
	added := make([]*entry[V], 0, len(items))
	c.mu.Lock()
	for i := range items {
		item := &items[i]
		cost := item.Cost + int64(len(item.Key.Text)) + int64(unsafe.Sizeof(entry[V]{})) + policyOverhead
		if item.Cost > c.Largest() || !mayEvict && c.bytes.Load()+cost > c.size {
			fitted = false
			continue
		}
		if hash := c.hash(item.Key); c.unchanged(hash, ticket) {
			e := &entry[V]{key: item.Key, hash: hash, value: item.Value, cost: cost, expires: ticket.time + c.ttl}
			c.link(e)
			added = append(added, e)
		}
	}
	c.mu.Unlock()
	c.submit(added)
	return fitted
}

// submit hands entries that are in the table to the policy.
func (c *Cache[V]) submit(entries []*entry[V]) {
	c.closing.RLock()
	defer c.closing.RUnlock()
	for _, e := range entries {
		if c.policy.Set(scatter(e.hash), e, e.cost) {
			continue
		}
		c.policy.Wait()
		if !c.policy.Set(scatter(e.hash), e, e.cost) {
			c.evict(e)
		}
	}
	// Entries that the policy has yet to weigh must not pile up beyond the size.
	if c.bytes.Load() > c.size+c.size/largestShare {
		c.policy.Wait()
	}
}

// evict is told of each entry that the policy lets go of, for whatever reason.
func (c *Cache[V]) evict(e *entry[V]) {
	if e == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	current := c.table.Load().find(e.hash, e.key)
	if c.closed || current == nil || current != e && !current.adopted {
		return
	}
	// The policy refuses a set that overtakes an earlier one for its key, but it
	// keeps the key, at the new cost. The entry then stands or falls with the earlier one.
	if _, kept := c.policy.GetTTL(scatter(e.hash)); kept {
		current.adopted = true
		return
	}
	c.unlink(current)
	c.evictions.Add(1)
}

// now reads the clock by which entries expire. Without a TTL it stands still.
func (c *Cache[V]) now() time.Duration {
	if c.ttl == 0 {
		return 0
	}
	return time.Since(c.start)
}
