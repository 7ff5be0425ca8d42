package structure

import "math/bits"

// scanLimit is the size up to which a collection is searched without hashing.
const scanLimit = 8

// hashIndex finds positions in a slice that its owner keeps. It is an
// open-addressed table without pointers: a slot holds 32 bits of the hash above
// the position plus one, and zero is empty. Only writes change it, so a
// collection that is no longer written may be read concurrently.
type hashIndex []uint64

// find returns the position with the given hash that matches, or -1.
func (x hashIndex) find(hash uint32, matches func(position int) bool) int {
	mask := uint32(len(x) - 1)
	for i := hash & mask; x[i] != 0; i = (i + 1) & mask {
		if position := int(uint32(x[i])) - 1; uint32(x[i]>>32) == hash && matches(position) {
			return position
		}
	}
	return -1
}

// add records the next position. It keeps the table at most half full.
func (x *hashIndex) add(hash uint32, position int) {
	if 2*(position+1) > len(*x) {
		x.grow()
	}
	x.place(uint64(hash)<<32 | uint64(position+1))
}

// grow enlarges the table, in the memory that it once had if it has been emptied.
func (x *hashIndex) grow() {
	old, size := *x, max(4*scanLimit, 2*len(*x))
	if len(old) == 0 && cap(old) > 0 {
		*x = old[:1<<(bits.Len(uint(cap(old)))-1)]
		clear(*x)
		return
	}
	*x = make(hashIndex, size)
	for _, slot := range old {
		if slot != 0 {
			x.place(slot)
		}
	}
}

// reordered returns the index after the item at order[i] has moved to position i.
func (x hashIndex) reordered(order []int) hashIndex {
	if len(x) == 0 {
		return nil
	}
	places := make([]uint32, len(order))
	for i, position := range order {
		places[position] = uint32(i)
	}
	moved := make(hashIndex, 2<<bits.Len(uint(len(order)-1)))
	for _, slot := range x {
		if slot != 0 {
			moved.place(slot>>32<<32 | uint64(places[uint32(slot)-1]+1))
		}
	}
	return moved
}

func (x hashIndex) place(slot uint64) {
	mask := uint32(len(x) - 1)
	i := uint32(slot>>32) & mask
	for x[i] != 0 {
		i = (i + 1) & mask
	}
	x[i] = slot
}

// without returns the index after a position has been cut out of the slice.
func (x hashIndex) without(position int) hashIndex {
	if x == nil {
		return nil
	}
	rest := make(hashIndex, len(x))
	for _, slot := range x {
		switch p := int(uint32(slot)) - 1; {
		case p > position:
			rest.place(slot - 1)
		case p >= 0 && p < position:
			rest.place(slot)
		}
	}
	return rest
}
