package pebble

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"github.com/hgraphd/hgraphd/storage"
)

// views hands out the latest durable state of the database.
type views struct {
	mu      sync.RWMutex
	current *view // nil once closed
	open    sync.WaitGroup
}

// A view is a shared snapshot. It is held only for the length of one call, so
// that an idle reader pins no files.
type view struct {
	*pebble.Snapshot
	holders atomic.Int32
	open    *sync.WaitGroup
}

// publish makes all that has been written visible.
func (vs *views) publish(db *pebble.DB) {
	v := &view{Snapshot: db.NewSnapshot(), open: &vs.open}
	v.holders.Store(1)
	vs.open.Add(1)
	vs.replace(v)
}

func (vs *views) replace(v *view) {
	vs.mu.Lock()
	old := vs.current
	vs.current = v
	vs.mu.Unlock()
	if old != nil {
		old.release()
	}
}

func (vs *views) acquire() (*view, error) {
	vs.mu.RLock()
	defer vs.mu.RUnlock()
	if vs.current == nil {
		return nil, storage.ErrClosed
	}
	vs.current.holders.Add(1)
	return vs.current, nil
}

// close refuses new readers and waits for the present ones.
func (vs *views) close() {
	vs.replace(nil)
	vs.open.Wait()
}

func (v *view) release() {
	if v.holders.Add(-1) == 0 {
		_ = v.Close() // closing a snapshot always succeeds
		v.open.Done()
	}
}

// get returns a copy of a key's value, or nil if it has none.
func (v *view) get(key []byte) ([]byte, error) {
	value, closer, err := v.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	value = append([]byte{}, value...)
	return value, closer.Close()
}

// number returns the number stored under a key, or zero if there is none.
func (v *view) number(key []byte) (uint64, error) {
	value, err := v.get(key)
	if err != nil || value == nil {
		return 0, err
	}
	if len(value) != 8 {
		return 0, errDamaged
	}
	return binary.BigEndian.Uint64(value), nil
}

// each visits the keys from start to end, until visit returns an error. The
// bytes are valid only during the visit.
func (v *view) each(start, end []byte, visit func(key, value []byte) error) error {
	it, err := v.NewIter(&pebble.IterOptions{LowerBound: start, UpperBound: end})
	if err != nil {
		return err
	}
	for ok := it.First(); ok && err == nil; ok = it.Next() {
		err = visit(it.Key(), it.Value())
	}
	if closeErr := it.Close(); closeErr != nil {
		return closeErr
	}
	return err
}

// A probe is a stored key to look up, and its place in the caller's list.
type probe struct {
	key   []byte
	index int
}

// lookUp reorders the probes and visits each, until visit returns an error. The
// value is valid only during the visit.
func (v *view) lookUp(probes []probe, visit func(index int, value []byte, exists bool) error) error {
	// An iterator costs more to make than a get, and less to move forward.
	if len(probes) < 4 {
		for _, p := range probes {
			value, closer, err := v.Get(p.key)
			if err == nil {
				err = visit(p.index, value, true)
				_ = closer.Close() // it only returns the error that Get did
			} else if errors.Is(err, pebble.ErrNotFound) {
				err = visit(p.index, nil, false)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	slices.SortFunc(probes, func(a, b probe) int { return bytes.Compare(a.key, b.key) })
	it, err := v.NewIter(&pebble.IterOptions{UseL6Filters: true})
	if err != nil {
		return err
	}
	for i := 0; i < len(probes) && err == nil; i++ {
		if it.SeekPrefixGE(probes[i].key) {
			err = visit(probes[i].index, it.Value(), true)
		} else if err = it.Error(); err == nil {
			err = visit(probes[i].index, nil, false)
		}
	}
	if closeErr := it.Close(); closeErr != nil {
		return closeErr
	}
	return err
}

// An arena copies many small byte strings into few allocations.
type arena struct {
	free []byte
	next int // the size of the next allocation
}

// copy returns a copy of b that is never nil.
func (a *arena) copy(b []byte) []byte {
	if a.free == nil || len(b) > len(a.free) {
		a.next = min(max(2*a.next, 128), 64<<10)
		a.free = make([]byte, max(a.next, len(b)))
	}
	n := copy(a.free, b)
	b, a.free = a.free[:n:n], a.free[n:]
	return b
}
