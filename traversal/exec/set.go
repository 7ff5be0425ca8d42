package exec

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/hgraphd/hgraphd/structure"
)

// traverserSet holds distinct traversers in the order of their first arrival.
type traverserSet struct {
	account
	entries []traverser
	// slots is an open-addressed table. A slot has a hash in its high half and
	// an entry's position plus one in its low half.
	slots []uint64
	shift uint8
	// spare holds the slots while the table grows.
	spare []uint64
	// merging may be turned off where traversers are so rarely equal that
	// looking is not worth it.
	merging bool
}

var setPool = sync.Pool{New: func() any { return new(traverserSet) }}

func (s *site) traverserSet() *traverserSet {
	set := setPool.Get().(*traverserSet)
	set.account = s.account()
	set.merging = true
	s.own(set)
	return set
}

func (s *traverserSet) release() {
	if cap(s.entries) <= maxPooled {
		s.reset()
		clear(s.entries[:filled(s.entries)])
		s.account = account{}
		setPool.Put(s)
	}
}

// reset empties the set. The entries stay intact until the next addition.
func (s *traverserSet) reset() {
	s.slots, s.entries = s.slots[:0], s.entries[:0]
	s.refund()
}

// add merges a traverser into an equal one, or appends it. It returns its
// position and whether it is new. A sack that cannot merge keeps it apart.
func (s *traverserSet) add(t *traverser) (position int, added bool, err error) {
	if !s.merging || t.sack != nil && *t.sack != nil && s.run.mergeSacks == nil {
		s.append(t)
		return len(s.entries) - 1, true, s.charge(traverserSize + s.run.sizeOf(t.item))
	}
	if position, added = s.insert(t); added {
		return position, true, s.charge(traverserSize + s.run.sizeOf(t.item))
	}
	existing := &s.entries[position]
	if !s.run.plan.OneBulk {
		existing.bulk = addBulks(existing.bulk, t.bulk)
	}
	if s.run.mergeSacks != nil && existing.sackValue() != nil {
		merged, err := s.run.mergeSacks(existing.sackValue(), t.sackValue())
		existing.sack = &merged
		return position, false, err
	}
	return position, false, nil
}

// append doubles the capacity when it must, which copies less than the built-in does.
func (s *traverserSet) append(t *traverser) {
	if len(s.entries) == cap(s.entries) {
		s.entries = slices.Grow(s.entries, len(s.entries)+1)
	}
	s.entries = append(s.entries, *t)
}

// take empties the set and returns its entries, for the caller to keep.
func (s *traverserSet) take() []traverser {
	entries := s.entries
	if s.reset(); cap(entries) > maxPooled {
		s.entries = nil
		return entries
	}
	return slices.Clone(entries)
}

func (s *traverserSet) addAll(batch []traverser) error {
	sums := s.merging && !s.run.plan.OneBulk
	for i := range batch {
		t := &batch[i]
		if known := s.findVertex(t); known != nil && sums && t.sack == nil {
			known.bulk = addBulks(known.bulk, t.bulk)
		} else if _, _, err := s.add(t); err != nil {
			return err
		}
	}
	return nil
}

const (
	golden   = 0x9e3779b97f4a7c15
	highHalf = uint64(1<<32-1) << 32
)

// findVertex is a short cut to the entry for the commonest traverser: a reference
// to a vertex with an integer id, and no path. It may miss what insert finds.
func (s *traverserSet) findVertex(t *traverser) *traverser {
	if _, ok := t.obj.(*structure.Shape); !ok || t.n == 0 || t.path != nil || len(s.slots) == 0 {
		return nil
	}
	hash := (uint64(t.n) + uint64(t.scope)<<40) * golden & highHalf
	for i := hash >> (s.shift & 63); s.slots[i] != 0; i = (i + 1) & uint64(len(s.slots)-1) {
		if slot := s.slots[i]; slot&highHalf == hash {
			e := &s.entries[uint32(slot)-1]
			if _, ok := e.obj.(*structure.Shape); ok && e.n == t.n && e.scope == t.scope && e.path == nil {
				return e
			}
		}
	}
	return nil
}

// insert finds the entry with the traverser's scope, object and path, or
// appends one.
func (s *traverserSet) insert(t *traverser) (position int, added bool) {
	if 3*len(s.entries) >= len(s.slots) {
		s.grow()
	}
	hash := t.hash() + uint64(t.scope)<<40
	for node := t.path; node != nil; node = node.previous {
		hash = hash*golden + node.hash()
	}
	hash = hash * golden & highHalf
	for i := int(hash >> s.shift); ; i = (i + 1) & (len(s.slots) - 1) {
		slot := s.slots[i]
		if slot == 0 {
			s.append(t)
			s.slots[i] = hash | uint64(len(s.entries))
			return len(s.entries) - 1, true
		}
		if slot&highHalf == hash {
			position = int(uint32(slot)) - 1
			if e := &s.entries[position]; e.scope == t.scope && e.same(t.item) && (e.path == t.path || e.path.equal(t.path)) {
				return position, false
			}
		}
	}
}

// grow enlarges the table, in place if a pooled one has the room.
func (s *traverserSet) grow() {
	size := max(64, 4*len(s.slots))
	old := s.spare[:0]
	for _, slot := range s.slots {
		if slot != 0 {
			old = append(old, slot)
		}
	}
	s.spare = old
	s.slots = resize(s.slots, size)
	s.shift = uint8(64 - bits.TrailingZeros(uint(size)))
	for _, slot := range old {
		i := int(slot >> s.shift)
		for s.slots[i] != 0 {
			i = (i + 1) & (size - 1)
		}
		s.slots[i] = slot
	}
}
