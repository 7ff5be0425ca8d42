package graph

import (
	"sync"

	"github.com/hgraphd/hgraphd/structure"
)

// buffers are reused from call to call, and from one traversal to the next, so
// that a warm read allocates nothing.
type buffers struct {
	records   buffer[*record]
	keys      buffer[structure.Key]
	parts     buffer[part]
	adjacency buffer[*adjacency]
}

var buffersPool = sync.Pool{New: func() any { return new(buffers) }}

func (tx *Tx) buffers() *buffers {
	if tx.borrowed == nil {
		tx.borrowed = buffersPool.Get().(*buffers)
	}
	return tx.borrowed
}

func (b *buffers) release() {
	b.records.release()
	b.keys.release()
	b.parts.release()
	b.adjacency.release()
	buffersPool.Put(b)
}

// buffer is a slice that is filled again and again. Past its length it is zero.
type buffer[T any] []T

// maxPooled is the largest capacity that outlasts a traversal.
const maxPooled = 1 << 12

// zeros makes the buffer n zero items, and returns them.
func (b *buffer[T]) zeros(n int) []T {
	if n > cap(*b) {
		*b = make([]T, n, max(n, 2*cap(*b)))
	} else {
		clear(*b)
		*b = (*b)[:n]
	}
	return *b
}

// release empties the buffer, so that it keeps nothing else alive.
func (b *buffer[T]) release() {
	if cap(*b) > maxPooled {
		*b = nil
	}
	b.zeros(0)
}
