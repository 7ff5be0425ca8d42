package protocol

import (
	"errors"
	"io"
	"slices"
	"sync"
)

// maxPooled keeps one large message from holding its memory for ever.
const maxPooled = 1 << 20

type buffer struct{ bytes []byte }

type bufferPool struct{ pool sync.Pool }

// get returns an empty buffer.
func (p *bufferPool) get() *buffer {
	if b, ok := p.pool.Get().(*buffer); ok {
		return b
	}
	return &buffer{bytes: make([]byte, 0, 4096)}
}

func (p *bufferPool) put(b *buffer) {
	if cap(b.bytes) <= maxPooled {
		b.bytes = b.bytes[:0]
		p.pool.Put(b)
	}
}

// fill reads r to its end, or until the buffer holds more than limit bytes. It
// grows with the bytes that come, whatever length was announced.
func (b *buffer) fill(r io.Reader, limit int64) error {
	for int64(len(b.bytes)) <= limit {
		b.bytes = slices.Grow(b.bytes, 512)
		n, err := r.Read(b.bytes[len(b.bytes):cap(b.bytes)])
		b.bytes = b.bytes[:len(b.bytes)+n]
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}
