package cache

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func newCache(t testing.TB, size int64, ttl time.Duration) *Cache[int] {
	t.Helper()
	c, err := New[int](size, ttl)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func key(n int) Key { return Key{N: int64(n)} }

func item(n, value int) Item[int] { return Item[int]{Key: key(n), Value: value, Cost: 100} }

// get returns a key's value, or -1.
func get(c *Cache[int], k Key) int {
	reader := c.Reader()
	defer reader.Close()
	if v := reader.Get(k); v != nil {
		return *v
	}
	return -1
}

func want(t *testing.T, c *Cache[int], k Key, value int) {
	t.Helper()
	if got := get(c, k); got != value {
		t.Fatalf("value of %v = %d, want %d", k, got, value)
	}
}

// constant returns a read that finds the same value for every key.
func constant(value int) func([]int) ([]Result[int], error) {
	return func(positions []int) ([]Result[int], error) {
		return slices.Repeat([]Result[int]{{Value: value, Whole: true}}, len(positions)), nil
	}
}

func TestEveryPutIsFoundAtOnce(t *testing.T) {
	// There are more entries than Ristretto's buffer of sets holds.
	const n = 100_000
	c := newCache(t, 64<<20, 0)
	items := make([]Item[int], n)
	for i := range items {
		items[i] = Item[int]{Key: Key{N: int64(i / 4), Part: uint32(i % 2), Text: "x"[:i/2%2]}, Value: i}
	}
	c.Put(c.Ticket(), items...)
	for i := range items {
		want(t, c, items[i].Key, i)
	}
	want(t, c, key(n), -1)
	if s := c.Stats(); s.Hits != n || s.Misses != 1 || s.Entries != n || s.Evictions != 0 {
		t.Errorf("stats = %+v", s)
	}
}

func TestEntryThatIsPutTwiceStaysAndCanBeEvicted(t *testing.T) {
	const n, size = 2000, 1 << 20
	c := newCache(t, size, 0)
	for i := range n {
		c.Put(c.Ticket(), item(i, 1), item(i, 2))
	}
	c.policy.Wait()
	for i := range n {
		want(t, c, key(i), 2)
	}
	c.policy.UpdateMaxCost(size / 8)
	for i := n; i < 10*n; i++ {
		c.Put(c.Ticket(), item(i, 1), item(i, 2))
	}
	c.policy.Wait()
	if held, weighed := c.Stats().Bytes, size/8-c.policy.RemainingCost(); held > weighed {
		t.Errorf("the table holds %d bytes, and the policy knows of %d", held, weighed)
	}
}

func TestNilCacheKeepsNothing(t *testing.T) {
	c := newCache(t, 0, 0)
	c.Put(c.Ticket(), item(1, 1))
	c.Forget(key(1))
	results, err := c.Load(t.Context(), []Key{key(1), key(2)}, constant(7))
	if err != nil || len(results) != 2 || results[1].Value != 7 {
		t.Fatalf("Load = %v, %v", results, err)
	}
	want(t, c, key(1), -1)
}

func TestReadThatOverlapsAWriteIsNotKept(t *testing.T) {
	keys := []Key{key(1)}
	// In each order of events the read starts at t, and is put at p.
	for _, events := range []string{"tpbe", "tbpe", "tbep", "btpe", "btep", "bbetpe", "tcp"} {
		c := newCache(t, 1<<20, 0)
		var ticket Ticket
		for _, event := range events {
			switch event {
			case 't':
				ticket = c.Ticket()
			case 'p':
				c.Put(ticket, item(1, 1))
			case 'b':
				c.BeginWrite(keys)
			case 'e':
				c.EndWrite(keys)
			case 'c':
				c.Clear()
			}
		}
		if get(c, key(1)) != -1 || c.Unchanged(key(1), ticket) {
			t.Errorf("%s: the old value is cached", events)
		}
		c.Put(c.Ticket(), item(1, 2))
		want(t, c, key(1), 2)
	}
}

func TestWriteLeavesOtherKeys(t *testing.T) {
	c := newCache(t, 64<<20, 0)
	for i := range 4 * stripeCount {
		c.Put(c.Ticket(), item(i, i))
	}
	c.Forget(key(5))
	if n := c.Stats().Entries; n != 4*stripeCount-1 {
		t.Errorf("%d entries are left of %d", n, 4*stripeCount)
	}
}

func TestEntryExpiresFromItsTicket(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, 1<<20, time.Minute)
		ticket := c.Ticket()
		time.Sleep(40 * time.Second)
		c.Put(ticket, item(1, 1))
		time.Sleep(19 * time.Second)
		want(t, c, key(1), 1)
		time.Sleep(2 * time.Second)
		want(t, c, key(1), -1)
		if _, err := c.Load(t.Context(), []Key{key(1)}, constant(2)); err != nil {
			t.Fatal(err)
		}
		want(t, c, key(1), 2)
	})
}

// blockedLoad starts a load of key 1 whose read ends with what is sent on the channel.
func blockedLoad(ctx context.Context, c *Cache[int], value int) chan<- error {
	release := make(chan error)
	go func() {
		_, _ = c.Load(ctx, []Key{key(1)}, func(positions []int) ([]Result[int], error) {
			results, _ := constant(value)(positions)
			return results, <-release
		})
	}()
	synctest.Wait()
	return release
}

func TestConcurrentMisses(t *testing.T) {
	for name, c := range map[string]struct {
		written bool
		err     error
		want    int
	}{
		"share a read":                {want: 1},
		"do not share a failure":      {err: errors.New("failed"), want: 2},
		"do not share across a write": {written: true, want: 2},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				cache := newCache(t, 1<<20, 0)
				release := blockedLoad(t.Context(), cache, 1)
				if c.written {
					cache.Forget(key(1))
				}
				var second sync.WaitGroup
				second.Go(func() {
					results, err := cache.Load(t.Context(), []Key{key(2), key(1)}, constant(2))
					if err != nil || results[0].Value != 2 || results[1].Value != c.want {
						t.Errorf("Load = %v, %v; want 2 and %d", results, err, c.want)
					}
				})
				synctest.Wait()
				release <- c.err
				second.Wait()
				synctest.Wait()
				want(t, cache, key(1), c.want)
			})
		})
	}
}

func TestWaitingForAnotherReadEndsWithTheContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, 1<<20, 0)
		defer close(blockedLoad(t.Context(), c, 1))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := c.Load(ctx, []Key{key(1)}, constant(2)); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("error = %v", err)
		}
	})
}

func TestSizeIsKept(t *testing.T) {
	const size = 1 << 20
	c := newCache(t, size, 0)
	for i := range 50_000 {
		c.Put(c.Ticket(), item(i, i))
		if bytes := c.Stats().Bytes; bytes > size+size/largestShare {
			t.Fatalf("%d bytes after %d entries", bytes, i)
		}
	}
	c.policy.Wait()
	if s := c.Stats(); s.Bytes > size || s.Bytes < size*9/10 || s.Evictions+s.Entries != 50_000 {
		t.Errorf("stats = %+v", s)
	}
	c.Put(c.Ticket(), Item[int]{Key: key(-1), Cost: c.Largest() + 1})
	want(t, c, key(-1), -1)
}

func TestOfferEvictsNothing(t *testing.T) {
	c := newCache(t, 1<<20, 0)
	for i := range 1000 {
		c.Put(c.Ticket(), item(i, i))
	}
	fitted := true
	for i := 1000; i < 20_000; i++ {
		fitted = c.Offer(c.Ticket(), item(i, i))
	}
	c.policy.Wait()
	for i := range 2000 {
		want(t, c, key(i), i)
	}
	if fitted {
		t.Error("the last offer is said to have fitted")
	}
}

// TestNoReaderSeesAReplacedValue races readers with writers of a store that holds a number for each key.
func TestNoReaderSeesAReplacedValue(t *testing.T) {
	const keys = 8
	c := newCache(t, 4<<10, 0)
	var stored, acknowledged [keys]atomic.Int64
	var group sync.WaitGroup
	for k := range keys {
		group.Go(func() {
			for range 2000 {
				c.BeginWrite([]Key{key(k)})
				value := stored[k].Add(1)
				c.EndWrite([]Key{key(k)})
				acknowledged[k].Store(value)
				runtime.Gosched()
			}
		})
		group.Go(func() {
			for range 4000 {
				k := rand.IntN(keys)
				least := int(acknowledged[k].Load())
				value := get(c, key(k))
				if value < 0 {
					results, _ := c.Load(t.Context(), []Key{key(k)}, func(positions []int) ([]Result[int], error) {
						defer runtime.Gosched()
						return constant(int(stored[k].Load()))(positions)
					})
					value = results[0].Value
				}
				if value < least {
					t.Errorf("read %d after the write of %d", value, least)
					return
				}
			}
		})
	}
	group.Wait()
}

func BenchmarkGet(b *testing.B) {
	const n = 1 << 14
	c := newCache(b, 64<<20, 0)
	for i := range n {
		c.Put(c.Ticket(), item(i, i))
	}
	reader := c.Reader()
	for i := 0; b.Loop(); i++ {
		reader.Get(key(i * 7919 % n))
	}
}
