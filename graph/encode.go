package graph

import (
	"encoding/binary"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

// The last byte of a vertex row's header.
const (
	stateLive      = 0
	stateTombstone = 1
)

// encoder writes the values of rows, in the layout that docs/storage.md gives.
// No value is a prefix of another. A name that has no alias yet is written as
// zero and noted in undefined: the caller defines those and encodes again.
type encoder struct {
	names     *names
	undefined []string
	noted     map[string]bool
	// last saves a lookup when a name repeats, as the labels in a load do.
	last *name
	err  error
}

func (e *encoder) alias(text string) uint32 {
	if e.last != nil && e.last.text == text {
		return e.last.alias
	}
	if known := e.names.known(text); known != nil {
		e.last = known
		return known.alias
	}
	if !e.noted[text] {
		if e.noted == nil {
			e.noted = map[string]bool{}
		}
		e.noted[text] = true
		e.undefined = append(e.undefined, text)
	}
	return 0
}

func (e *encoder) appendName(dst []byte, text string) []byte {
	return binary.AppendUvarint(dst, uint64(e.alias(text)))
}

// appendTag appends an element's label and the form of its id.
func (e *encoder) appendTag(dst []byte, shape *structure.Shape) []byte {
	return binary.AppendUvarint(dst, uint64(e.alias(shape.Label))<<formBits|uint64(shape.Form))
}

func (e *encoder) appendValue(dst []byte, v any) []byte {
	extended, err := structure.AppendValue(dst, v)
	if err != nil {
		e.err = err
		return dst
	}
	return extended
}

// appendHeader appends what starts a vertex's row, and stays the same until it is dropped.
func (e *encoder) appendHeader(dst []byte, r *record, state byte) []byte {
	return append(binary.BigEndian.AppendUint64(e.appendTag(dst, r.ref.Shape), uint64(r.created)), state)
}

func (e *encoder) appendVertex(dst []byte, r *record) []byte {
	dst = e.appendHeader(dst, r, stateLive)
	dst = binary.AppendUvarint(dst, uint64(len(r.vertex.Properties)-len(r.counters)))
	for _, p := range r.vertex.Properties {
		if r.isCounter(p.Key) {
			continue
		}
		dst = binary.AppendUvarint(dst, uint64(e.alias(p.Key))<<formBits|uint64(p.ID.Form))
		dst = e.appendValue(structure.AppendKey(dst, p.ID.Key), p.Value)
		dst = e.appendKeyValues(dst, p.Properties)
	}
	return e.appendCounters(dst, r)
}

func (e *encoder) appendTombstone(dst []byte, r *record) []byte {
	const noProperties, noCounters = 0, 0
	return append(e.appendHeader(dst, r, stateTombstone), noProperties, noCounters)
}

func (e *encoder) appendEdge(dst []byte, r *record) []byte {
	dst = binary.BigEndian.AppendUint64(e.appendTag(dst, r.ref.Shape), uint64(r.created))
	dst = structure.AppendKey(e.appendTag(dst, r.edge.Out.Shape), r.edge.Out.Key())
	dst = structure.AppendKey(e.appendTag(dst, r.edge.In.Shape), r.edge.In.Key())
	return e.appendEdgeProperties(dst, r)
}

// appendAdjacency appends the value of an edge's two adjacency rows, which is the same for both.
func (e *encoder) appendAdjacency(dst []byte, r *record) []byte {
	dst = e.appendTag(e.appendTag(dst, r.edge.Out.Shape), r.edge.In.Shape)
	return e.appendEdgeProperties(append(dst, byte(r.edge.ID.Form)), r)
}

func (e *encoder) appendEdgeProperties(dst []byte, r *record) []byte {
	properties := r.edge.Properties
	if len(r.counters) > 0 {
		properties = slices.DeleteFunc(slices.Clone(properties), func(p structure.KeyValue) bool { return r.isCounter(p.Key) })
	}
	return e.appendCounters(e.appendKeyValues(dst, properties), r)
}

func (e *encoder) appendKeyValues(dst []byte, properties []structure.KeyValue) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(properties)))
	for _, p := range properties {
		dst = e.appendValue(e.appendName(dst, p.Key), p.Value)
	}
	return dst
}

func (e *encoder) appendCounters(dst []byte, r *record) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(r.counters)))
	for _, slot := range r.counters {
		dst = binary.AppendUvarint(e.appendName(dst, slot.key), uint64(slot.id))
		dst = binary.AppendUvarint(dst, uint64(slot.start))
	}
	return dst
}
