package structure

import (
	"math"
	"slices"
)

// Set is a set in insertion order whose items are compared with Same. The zero
// value is empty and ready for use.
type Set struct {
	items []any
	index hashIndex // empty until the set outgrows scanLimit
}

// NewSet returns a set of the distinct items.
func NewSet(items ...any) *Set {
	s := &Set{items: make([]any, 0, len(items))}
	for _, v := range items {
		s.Add(v)
	}
	return s
}

// Len returns the number of items.
func (s *Set) Len() int { return len(s.items) }

// Items returns the items in order. The caller must not change them.
func (s *Set) Items() []any { return slices.Clip(s.items) }

// Contains reports whether the set holds v.
func (s *Set) Contains(v any) bool { return s.Index(v) >= 0 }

// Index returns the position of v, or -1.
func (s *Set) Index(v any) int {
	i, _ := s.find(v)
	return i
}

// Add adds v and reports whether it was new.
func (s *Set) Add(v any) bool {
	_, added := s.Slot(v)
	return added
}

// find returns the position of v and, if the set has an index, its hash.
func (s *Set) find(v any) (int, uint32) {
	if len(s.index) == 0 {
		return slices.IndexFunc(s.items, func(item any) bool { return Same(v, item) }), 0
	}
	hash := uint32(Hash(v))
	return s.index.find(hash, func(i int) bool { return Same(v, s.items[i]) }), hash
}

// Slot returns the position of v, which it first adds if it is absent.
func (s *Set) Slot(v any) (position int, added bool) {
	i, hash := s.find(v)
	if i >= 0 {
		return i, false
	}
	i = len(s.items)
	s.items = append(s.items, v)
	if len(s.index) > 0 {
		s.index.add(hash, i)
	} else if i >= scanLimit {
		for j, item := range s.items {
			s.index.add(uint32(Hash(item)), j)
		}
	}
	return i, true
}

// MapTo returns a map whose keys are the items at the positions in order, which
// names each once. It hashes none of them again.
func (s *Set) MapTo(order []int, value func(position int) any) *Map {
	m := &Map{entries: make([]Entry, len(order))}
	for i, position := range order {
		m.entries[i] = Entry{s.items[position], value(position)}
	}
	m.index = s.index.reordered(order)
	return m
}

// Reset empties the set, and keeps its memory.
func (s *Set) Reset() {
	clear(s.items)
	s.items, s.index = s.items[:0], s.index[:0]
}

// Clone returns a shallow copy.
func (s *Set) Clone() *Set { return &Set{slices.Clone(s.items), slices.Clone(s.index)} }

// BulkSet is a multiset in insertion order: each distinct item has a count, its
// bulk. The zero value is empty and ready for use.
type BulkSet struct {
	set   Set
	bulks []int64
	size  int64
}

// NewBulkSet returns an empty BulkSet.
func NewBulkSet() *BulkSet { return &BulkSet{} }

// Add adds bulk copies of v. Counts stop at the largest Long.
func (b *BulkSet) Add(v any, bulk int64) {
	if bulk <= 0 {
		return
	}
	i, added := b.set.Slot(v)
	if added {
		b.bulks = append(b.bulks, 0)
	}
	b.bulks[i] += min(bulk, math.MaxInt64-b.bulks[i])
	b.size += min(bulk, math.MaxInt64-b.size)
}

// Len returns the number of distinct items.
func (b *BulkSet) Len() int { return len(b.bulks) }

// Size returns the sum of the bulks.
func (b *BulkSet) Size() int64 { return b.size }

// At returns the distinct item at position i and its bulk.
func (b *BulkSet) At(i int) (any, int64) { return b.set.items[i], b.bulks[i] }

// Contains reports whether the set holds v.
func (b *BulkSet) Contains(v any) bool { return b.set.Contains(v) }

// Distinct returns each item once. The caller must not change the slice.
func (b *BulkSet) Distinct() []any { return b.set.Items() }

// Expand returns each item as many times as its bulk. The caller checks Size
// first if the bulks may be large.
func (b *BulkSet) Expand() []any {
	items := make([]any, 0, len(b.bulks))
	for i, v := range b.set.items {
		for range b.bulks[i] {
			items = append(items, v)
		}
	}
	return items
}

// Clone returns a shallow copy.
func (b *BulkSet) Clone() *BulkSet { return &BulkSet{*b.set.Clone(), slices.Clone(b.bulks), b.size} }

// Items returns the items of a List, a Set, a Path or an expanded BulkSet. The
// caller must not change them.
func Items(v any) ([]any, bool) {
	switch v := v.(type) {
	case []any:
		return v, true
	case *Set:
		return v.Items(), true
	case *BulkSet:
		return v.Expand(), true
	case *Path:
		return v.Objects, true
	}
	return nil, false
}
