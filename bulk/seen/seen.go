// Package seen is a set of 64-bit hashes that grows in temporary files rather
// than in memory. A load uses it to know which ids it has already met.
//
// New members go into a hash table. A full table is written out as a sorted
// run, and runs of a size are merged. A Bloom filter of fixed size keeps most
// look-ups away from the runs. Members must be spread evenly, as hashes are.
package seen

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"math/bits"
	"os"
	"slices"
	"sort"
)

const (
	firstSlots = 1 << 10
	// defaultSlots makes a table of 16 MiB. The filter is four times as large.
	defaultSlots = 1 << 21
	// pageLength is the number of members that one look-up reads from a run.
	pageLength = 512
)

// Set is a set of hashes. The zero value is empty and ready. It belongs to one goroutine.
type Set struct {
	// maxSlots, a power of two, overrides defaultSlots.
	maxSlots int
	// slots is an open-addressed table, in which zero marks a free slot.
	slots  []uint64
	used   int
	zero   bool
	filter []uint64
	runs   []*run
	page   [8 * pageLength]byte
}

// Add puts h in the set, and reports whether it was missing.
func (s *Set) Add(h uint64) (bool, error) {
	if found, err := s.Contains(h); found || err != nil {
		return false, err
	}
	if h == 0 {
		s.zero = true
		return true, nil
	}
	if 2*s.used >= len(s.slots) {
		if err := s.makeRoom(); err != nil {
			return false, fmt.Errorf("keeping the ids that were loaded in a temporary file: %w", err)
		}
	}
	*s.slot(h) = h
	s.used++
	return true, nil
}

// Contains reports whether h is in the set.
func (s *Set) Contains(h uint64) (bool, error) {
	switch {
	case h == 0 || s.slots == nil:
		return h == 0 && s.zero, nil
	case *s.slot(h) == h:
		return true, nil
	case s.filter == nil:
		return false, nil
	}
	if word, mask := s.filterBits(h); *word&mask != mask {
		return false, nil
	}
	for _, r := range s.runs {
		if found, err := r.contains(h, s.page[:]); found || err != nil {
			return found, err
		}
	}
	return false, nil
}

// Close deletes the set's files.
func (s *Set) Close() {
	for _, r := range s.runs {
		r.remove()
	}
	*s = Set{}
}

// slot returns the slot that holds h, or the free one where it belongs. Homes
// ascend with h, so the table is always nearly sorted.
func (s *Set) slot(h uint64) *uint64 {
	i, _ := bits.Mul64(h, uint64(len(s.slots)))
	for s.slots[i] != 0 && s.slots[i] != h {
		i = (i + 1) & uint64(len(s.slots)-1)
	}
	return &s.slots[i]
}

// filterBits keeps a member's bits in one word, so that a look-up costs one cache miss.
func (s *Set) filterBits(h uint64) (word *uint64, mask uint64) {
	i, _ := bits.Mul64(h, uint64(len(s.filter)))
	return &s.filter[i], 1<<(h&63) | 1<<(h>>6&63) | 1<<(h>>12&63) | 1<<(h>>18&63)
}

func (s *Set) makeRoom() error {
	if s.maxSlots == 0 {
		s.maxSlots = defaultSlots
	}
	old := s.slots
	members := slices.DeleteFunc(old, func(h uint64) bool { return h == 0 })
	if len(old) < s.maxSlots {
		s.slots = make([]uint64, max(2*len(old), firstSlots))
		for _, h := range members {
			*s.slot(h) = h
		}
		return nil
	}
	if s.filter == nil {
		s.filter = make([]uint64, 4*s.maxSlots)
	}
	slices.Sort(members)
	for _, h := range members {
		word, mask := s.filterBits(h)
		*word |= mask
	}
	err := s.spill(members)
	clear(s.slots)
	s.used = 0
	return err
}

// spill writes a new run, and merges it with those that are no longer.
func (s *Set) spill(members []uint64) error {
	merged, length, kept := slices.Values(members), len(members), len(s.runs)
	var readErr error
	for ; kept > 0 && s.runs[kept-1].length <= length; kept-- {
		length += s.runs[kept-1].length
		merged = s.runs[kept-1].merge(merged, &readErr)
	}
	r, err := writeRun(merged)
	if r == nil {
		return err
	}
	for _, old := range s.runs[kept:] {
		old.remove()
	}
	s.runs = append(s.runs[:kept], r)
	return errors.Join(err, readErr)
}

// run is a file of members in ascending order.
type run struct {
	file   *os.File
	length int
	// firsts is the first member of each page.
	firsts []uint64
}

func writeRun(members iter.Seq[uint64]) (*run, error) {
	file, err := os.CreateTemp("", "hgraphd-ids-")
	if err != nil {
		return nil, err
	}
	// Where an open file can be unlinked, even a killed load leaves nothing behind.
	_ = os.Remove(file.Name())
	r, out := &run{file: file}, bufio.NewWriterSize(file, 64<<10)
	for h := range members {
		if r.length%pageLength == 0 {
			r.firsts = append(r.firsts, h)
		}
		r.length++
		_, _ = out.Write(binary.LittleEndian.AppendUint64(out.AvailableBuffer(), h)) // Flush reports it.
	}
	return r, out.Flush()
}

// merge returns the run's members among others, in order. It stores a failure in err.
func (r *run) merge(others iter.Seq[uint64], err *error) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		in := bufio.NewReaderSize(io.NewSectionReader(r.file, 0, 8*int64(r.length)), 64<<10)
		yieldUpTo := func(limit uint64) bool {
			for {
				next, failure := in.Peek(8)
				if failure != nil {
					if !errors.Is(failure, io.EOF) {
						*err = failure
					}
					return true
				}
				h := binary.LittleEndian.Uint64(next)
				if h > limit {
					return true
				}
				if _, _ = in.Discard(8); !yield(h) {
					return false
				}
			}
		}
		for h := range others {
			if !yieldUpTo(h) || !yield(h) {
				return
			}
		}
		yieldUpTo(1<<64 - 1)
	}
}

func (r *run) contains(h uint64, page []byte) (bool, error) {
	i, found := slices.BinarySearch(r.firsts, h)
	if found || i == 0 {
		return found, nil
	}
	start := (i - 1) * pageLength
	n := min(pageLength, r.length-start)
	if _, err := r.file.ReadAt(page[:8*n], 8*int64(start)); err != nil {
		return false, err
	}
	at := func(i int) uint64 { return binary.LittleEndian.Uint64(page[8*i:]) }
	i = sort.Search(n, func(i int) bool { return at(i) >= h })
	return i < n && at(i) == h, nil
}

func (r *run) remove() {
	_ = r.file.Close()
	_ = os.Remove(r.file.Name())
}
