package cache

import (
	"sync/atomic"
	"time"
)

const stripeCount = 1 << 14

// stripe records the writes to all keys whose hashes share their low bits.
// Sharing never removes an entry. It only keeps a value out of the cache that
// was being read while another key of its stripe was written.
type stripe struct {
	// last is the cache's count of writes when one last began or ended here.
	last    atomic.Uint64
	writers atomic.Int64
}

// Ticket marks the moment before a read of the store.
type Ticket struct {
	writes uint64
	time   time.Duration
}

// Ticket returns the present moment.
func (c *Cache[V]) Ticket() Ticket {
	if c == nil {
		return Ticket{}
	}
	return Ticket{writes: c.writes.Load(), time: c.now()}
}

// Unchanged reports whether it is certain that no write to the key has been
// under way since the ticket. The key needs no entry, so it can stand for a
// topic that many entries depend on.
func (c *Cache[V]) Unchanged(key Key, ticket Ticket) bool {
	return c != nil && c.unchanged(c.hash(key), ticket)
}

func (c *Cache[V]) unchanged(hash uint64, ticket Ticket) bool {
	s := &c.stripes[hash%stripeCount]
	return s.writers.Load() == 0 && s.last.Load() <= ticket.writes && c.cleared.Load() <= ticket.writes
}

// BeginWrite removes keys, which may repeat, and keeps them out of the cache
// until EndWrite. Removing them before the store changes means that once one
// reader has seen the new value, no other can find the old.
func (c *Cache[V]) BeginWrite(keys []Key) {
	if c == nil || len(keys) == 0 {
		return
	}
	var removed []uint64
	c.mu.Lock()
	now, t := c.writes.Add(1), c.table.Load()
	for _, key := range keys {
		hash := c.hash(key)
		s := &c.stripes[hash%stripeCount]
		s.writers.Add(1)
		s.last.Store(now)
		if e := t.find(hash, key); e != nil {
			c.unlink(e)
			removed = append(removed, hash)
		}
	}
	c.mu.Unlock()

	c.closing.RLock()
	defer c.closing.RUnlock()
	for _, hash := range removed {
		c.policy.Del(scatter(hash))
	}
}

// EndWrite must follow BeginWrite with the same keys, however the write ended.
func (c *Cache[V]) EndWrite(keys []Key) {
	if c == nil || len(keys) == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.writes.Add(1)
	for _, key := range keys {
		s := &c.stripes[c.hash(key)%stripeCount]
		s.last.Store(now)
		s.writers.Add(-1)
	}
}

// Forget removes keys whose values another process has changed.
func (c *Cache[V]) Forget(keys ...Key) {
	c.BeginWrite(keys)
	c.EndWrite(keys)
}

// Clear removes every entry, and voids every ticket. The policy lets go of the
// removed entries as new ones take their room.
func (c *Cache[V]) Clear() {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cleared.Store(c.writes.Add(1))
	c.table.Store(newTable[V](firstSlots))
	c.entries.Store(0)
	c.bytes.Store(0)
}
