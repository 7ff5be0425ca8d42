package structure

import (
	"iter"
	"math/bits"
	"slices"
)

// Entry is a Map.Entry.
type Entry struct{ Key, Value any }

// Map is a map in insertion order whose keys are compared with Same. The zero
// value is empty and ready for use, and a nil *Map reads as empty.
type Map struct {
	entries []Entry
	index   hashIndex // nil while the map is small
}

// NewMap returns an empty map with room for capacity entries.
func NewMap(capacity int) *Map {
	m := &Map{entries: make([]Entry, 0, capacity)}
	if capacity > 2*scanLimit {
		m.index = make(hashIndex, 2<<bits.Len(uint(capacity-1)))
	}
	return m
}

// MapOf returns a map of alternating keys and values.
func MapOf(keysAndValues ...any) *Map {
	m := NewMap(len(keysAndValues) / 2)
	for i := 0; i+1 < len(keysAndValues); i += 2 {
		m.Put(keysAndValues[i], keysAndValues[i+1])
	}
	return m
}

// Len returns the number of entries.
func (m *Map) Len() int { return len(m.Entries()) }

// Entries returns the entries in order. The caller must not change them.
func (m *Map) Entries() []Entry {
	if m == nil {
		return nil
	}
	return m.entries
}

// At returns the entry at position i.
func (m *Map) At(i int) Entry { return m.entries[i] }

// SetAt replaces the value at position i.
func (m *Map) SetAt(i int, value any) { m.entries[i].Value = value }

// Index returns the position of key, or -1.
func (m *Map) Index(key any) int {
	if m == nil {
		return -1
	}
	i, _ := m.find(key)
	return i
}

// find returns the position of key and, if the map has an index, its hash.
func (m *Map) find(key any) (int, uint32) {
	if m.index != nil {
		hash := uint32(Hash(key))
		return m.index.find(hash, func(i int) bool { return Same(key, m.entries[i].Key) }), hash
	}
	for i := range m.entries {
		if Same(key, m.entries[i].Key) {
			return i, 0
		}
	}
	return -1, 0
}

// Get returns the value of key, and whether the map holds it.
func (m *Map) Get(key any) (any, bool) {
	if i := m.Index(key); i >= 0 {
		return m.entries[i].Value, true
	}
	return nil, false
}

// Slot returns the position of key, which it first adds with a nil value if it
// is absent. It hashes the key once, where Index and Put would do so twice.
func (m *Map) Slot(key any) (position int, added bool) {
	i, hash := m.find(key)
	if i >= 0 {
		return i, false
	}
	i = len(m.entries)
	m.entries = append(m.entries, Entry{Key: key})
	if m.index != nil {
		m.index.add(hash, i)
	} else if i >= scanLimit {
		for j, e := range m.entries {
			m.index.add(uint32(Hash(e.Key)), j)
		}
	}
	return i, true
}

// Put sets the value of key. A key that is present keeps its position.
func (m *Map) Put(key, value any) {
	i, _ := m.Slot(key)
	m.entries[i].Value = value
}

// Delete removes key, in time proportional to the size of the map.
func (m *Map) Delete(key any) {
	if i := m.Index(key); i >= 0 {
		m.entries = slices.Delete(m.entries, i, i+1)
		m.index = m.index.without(i)
	}
}

// All iterates over the keys and values in order.
func (m *Map) All() iter.Seq2[any, any] {
	return func(yield func(any, any) bool) {
		for _, e := range m.Entries() {
			if !yield(e.Key, e.Value) {
				return
			}
		}
	}
}

// Clone returns a shallow copy.
func (m *Map) Clone() *Map {
	if m == nil {
		return &Map{}
	}
	return &Map{slices.Clone(m.entries), slices.Clone(m.index)}
}
