// Package wire speaks HBase's RPC protocol: the framing of a connection, the
// protocol buffers of the calls that hgraphd makes, and cell blocks.
//
// It knows one server at a time and never retries; where regions live and what
// an exception calls for is the business of package client. Messages are coded
// by hand with only the fields in use, so that decoded cells point into the
// frame they came in. Field numbers are those of HBase's hbase-protocol-shaded
// module, and each is followed by its name there. Start with [Conn].
package wire

import (
	"errors"
	"iter"
	"maps"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// ErrMalformed is wrapped by the error for bytes that are not the expected message.
var ErrMalformed = errors.New("malformed answer")

// message is a protocol buffer under construction.
type message []byte

func (m *message) uint(number protowire.Number, v uint64) {
	*m = protowire.AppendVarint(protowire.AppendTag(*m, number, protowire.VarintType), v)
}

func (m *message) bool(number protowire.Number, v bool) {
	m.uint(number, protowire.EncodeBool(v))
}

func (m *message) bytes(number protowire.Number, v []byte) {
	*m = protowire.AppendBytes(protowire.AppendTag(*m, number, protowire.BytesType), v)
}

func (m *message) string(number protowire.Number, v string) {
	*m = protowire.AppendString(protowire.AppendTag(*m, number, protowire.BytesType), v)
}

// open starts a nested message, which runs until close is given the result.
func (m *message) open(number protowire.Number) int {
	*m = append(protowire.AppendTag(*m, number, protowire.BytesType), 0)
	return len(*m)
}

// close fills in the length of a nested message. One byte was left for it, so
// a long message moves up.
func (m *message) close(start int) {
	size := len(*m) - start
	if extra := protowire.SizeVarint(uint64(size)) - 1; extra > 0 {
		*m = append(*m, make([]byte, extra)...)
		copy((*m)[start+extra:], (*m)[start:])
	}
	protowire.AppendVarint((*m)[:start-1], uint64(size))
}

// pairs adds a BytesBytesPair for each setting.
func (m *message) pairs(number protowire.Number, settings map[string]string) {
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		pair := m.open(number)
		m.string(1, key)           // first
		m.string(2, settings[key]) // second
		m.close(pair)
	}
}

// region adds a RegionSpecifier that holds a region's name.
func (m *message) region(number protowire.Number, name string) {
	specifier := m.open(number)
	m.uint(1, 1)      // type: REGION_NAME
	m.string(2, name) // value
	m.close(specifier)
}

// field is the value of one decoded field: a varint, or delimited bytes.
type field struct {
	uint  uint64
	bytes []byte
}

// decoder reads nested messages and remembers whether any was malformed.
type decoder struct{ err error }

// fields yields the fields of a message in order.
func (d *decoder) fields(b []byte) iter.Seq2[protowire.Number, field] {
	return func(yield func(protowire.Number, field) bool) {
		for len(b) > 0 {
			number, f, n := nextField(b)
			if n < 0 {
				d.err = ErrMalformed
				return
			}
			if b = b[n:]; !yield(number, f) {
				return
			}
		}
	}
}

// nextField returns the first field and its size, which is negative if it is malformed.
func nextField(b []byte) (number protowire.Number, f field, size int) {
	number, kind, tag := protowire.ConsumeTag(b)
	if tag < 0 {
		return 0, f, tag
	}
	switch kind {
	case protowire.VarintType:
		f.uint, size = protowire.ConsumeVarint(b[tag:])
	case protowire.BytesType:
		f.bytes, size = protowire.ConsumeBytes(b[tag:])
		f.bytes = slices.Clip(f.bytes)
	default:
		size = protowire.ConsumeFieldValue(number, kind, b[tag:])
	}
	if size < 0 {
		return 0, f, size
	}
	return number, f, tag + size
}

// find returns the last field with the given number, or else a zero field.
func (d *decoder) find(b []byte, wanted protowire.Number) (found field) {
	for number, f := range d.fields(b) {
		if number == wanted {
			found = f
		}
	}
	return found
}
