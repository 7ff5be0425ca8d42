package cache

import (
	"hash/maphash"
	"sync/atomic"
	"time"
)

const firstSlots = 1 << 10

// entry is a link in one of the table's chains. Of what readers see, only next changes.
type entry[V any] struct {
	key     Key
	expires time.Duration
	next    atomic.Pointer[entry[V]]
	value   V
	hash    uint64
	cost    int64
	// adopted says that the policy holds an earlier entry with the key in this one's place.
	adopted bool
}

// table is a chained hash table that is read without a lock. While it grows, a
// reader may miss an entry that is there, which costs a read and nothing more.
type table[V any] struct {
	slots []atomic.Pointer[entry[V]]
}

func newTable[V any](slots int) *table[V] {
	return &table[V]{slots: make([]atomic.Pointer[entry[V]], slots)}
}

func (t *table[V]) slot(hash uint64) *atomic.Pointer[entry[V]] {
	return &t.slots[hash&uint64(len(t.slots)-1)]
}

func (t *table[V]) find(hash uint64, key Key) *entry[V] {
	for e := t.slot(hash).Load(); e != nil; e = e.next.Load() {
		if e.key.N == key.N && e.key.Part == key.Part && e.key.Text == key.Text {
			return e
		}
	}
	return nil
}

func (t *table[V]) push(e *entry[V]) {
	slot := t.slot(e.hash)
	e.next.Store(slot.Load())
	slot.Store(e)
}

// link adds an entry in place of any other with its key. The caller holds mu.
func (c *Cache[V]) link(e *entry[V]) {
	t := c.table.Load()
	old := t.find(e.hash, e.key)
	t.push(e)
	c.bytes.Add(e.cost)
	c.entries.Add(1)
	if old != nil {
		c.unlink(old)
	}
	if 2*c.entries.Load() > int64(len(t.slots)) {
		c.grow(t)
	}
}

// unlink removes an entry that is in the table. The caller holds mu.
func (c *Cache[V]) unlink(e *entry[V]) {
	at := c.table.Load().slot(e.hash)
	for at.Load() != e {
		at = &at.Load().next
	}
	at.Store(e.next.Load())
	c.bytes.Add(-e.cost)
	c.entries.Add(-1)
}

func (c *Cache[V]) grow(old *table[V]) {
	grown := newTable[V](2 * len(old.slots))
	for i := range old.slots {
		for e := old.slots[i].Load(); e != nil; {
			next := e.next.Load()
			grown.push(e)
			e = next
		}
	}
	c.table.Store(grown)
}

// hash gives runs of 64 consecutive numbers consecutive slots, so that a
// frontier of nearby ids touches few lines of the processor's cache.
func (c *Cache[V]) hash(key Key) uint64 {
	hash := scatter(uint64(key.N>>6)+uint64(key.Part)*0x9e3779b97f4a7c15) + uint64(key.N&63)
	if key.Text != "" {
		hash ^= maphash.String(c.seed, key.Text)
	}
	return hash
}

// scatter is a permutation that spreads each bit over the whole word.
func scatter(x uint64) uint64 {
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	return x ^ x>>32
}
