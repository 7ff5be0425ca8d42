package structure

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
		grown := make(hashIndex, max(4*scanLimit, 2*len(*x)))
		for _, slot := range *x {
			if slot != 0 {
				grown.place(slot)
			}
		}
		*x = grown
	}
	x.place(uint64(hash)<<32 | uint64(position+1))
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
