package cache

import "context"

// Result is what a read of the store found for one key.
type Result[V any] struct {
	Value V
	// Cost is the number of bytes that Value refers to.
	Cost int64
	// Whole is false if Value is missing or incomplete. Such a result is neither
	// kept nor given to other readers.
	Whole bool
}

// flight is one read of the store, which other readers may wait for.
type flight[V any] struct {
	ticket  Ticket
	done    chan struct{}
	results []Result[V] // nil if the read failed
}

// claim is the place of one key in a flight.
type claim[V any] struct {
	flight *flight[V]
	at     int
}

// Load returns the values of keys that were missed, and keeps them. The keys do
// not repeat. For those that another caller is reading already it waits, unless
// the key has been written since that read began. For the others it calls read
// with their positions in keys, in ascending order, and takes a result for each.
// If a read that it waited for fails, it calls read again.
func (c *Cache[V]) Load(ctx context.Context, keys []Key, read func(positions []int) ([]Result[V], error)) ([]Result[V], error) {
	mine := make([]int, 0, len(keys))
	if c == nil {
		for i := range keys {
			mine = append(mine, i)
		}
		return read(mine)
	}

	results := make([]Result[V], len(keys))
	own := &flight[V]{done: make(chan struct{})}
	var joined []int
	var claims []claim[V]
	c.mu.Lock()
	own.ticket = c.Ticket()
	for i, key := range keys {
		hash := c.hash(key)
		if e := c.table.Load().find(hash, key); e != nil && e.expires >= own.ticket.time {
			results[i] = Result[V]{Value: e.value, Whole: true}
		} else if other, ok := c.flights[key]; ok && c.unchanged(hash, other.flight.ticket) {
			joined, claims = append(joined, i), append(claims, other)
		} else {
			c.flights[key] = claim[V]{own, len(mine)}
			mine = append(mine, i)
		}
	}
	c.mu.Unlock()

	// Reading before waiting means that no two callers wait for each other.
	if len(mine) > 0 {
		if err := c.fly(own, keys, mine, read); err != nil {
			return nil, err
		}
		for at, i := range mine {
			results[i] = own.results[at]
		}
	}

	var left []int
	for j, other := range claims {
		select {
		case <-other.flight.done:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		if found := other.flight.results; found != nil && found[other.at].Whole {
			results[joined[j]] = found[other.at]
		} else {
			left = append(left, joined[j])
		}
	}
	if len(left) > 0 {
		again := &flight[V]{ticket: c.Ticket(), done: make(chan struct{})}
		if err := c.fly(again, keys, left, read); err != nil {
			return nil, err
		}
		for at, i := range left {
			results[i] = again.results[at]
		}
	}
	return results, nil
}

// fly makes a flight's read and keeps its results. It releases those who wait
// even if read panics.
func (c *Cache[V]) fly(f *flight[V], keys []Key, positions []int, read func([]int) ([]Result[V], error)) error {
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		for _, i := range positions {
			if c.flights[keys[i]].flight == f {
				delete(c.flights, keys[i])
			}
		}
		close(f.done)
	}()
	results, err := read(positions)
	if err != nil {
		return err
	}
	f.results = results
	items := make([]Item[V], 0, len(results))
	for at, result := range results {
		if result.Whole {
			items = append(items, Item[V]{Key: keys[positions[at]], Value: result.Value, Cost: result.Cost})
		}
	}
	c.Put(f.ticket, items...)
	return nil
}
