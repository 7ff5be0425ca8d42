package graph

const (
	firstArenaChunk, largestArenaChunk = 256, 64 << 10

	// arenaRoom is enough for most keys and values.
	arenaRoom = 96
)

// arena gives many short byte strings a few allocations between them. Append to
// what next returns, and hand the result to keep before calling next again.
type arena struct {
	free  []byte
	chunk int
}

func (a *arena) next() []byte {
	if cap(a.free) < arenaRoom {
		a.chunk = min(max(4*a.chunk, firstArenaChunk), largestArenaChunk)
		a.free = make([]byte, 0, a.chunk)
	}
	return a.free
}

func (a *arena) keep(b []byte) []byte {
	if len(b) <= cap(a.free) {
		a.free = a.free[len(b):len(b)]
	} else {
		// The string outgrew the chunk and was moved. The next gets a new one.
		a.free = nil
	}
	return b[:len(b):len(b)]
}
