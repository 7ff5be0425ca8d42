package graph

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"

	"github.com/cespare/xxhash/v2"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// decoder reads what an [encoder] wrote. After the first fault, which it keeps
// in err, it returns zero values. It reads the store if it meets a new alias.
type decoder struct {
	ctx   context.Context
	names *names
	src   []byte
	err   error
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
	d.src = nil
}

func (d *decoder) uvarint() uint64 {
	v, n := binary.Uvarint(d.src)
	if n <= 0 {
		d.fail(ErrDamaged)
		return 0
	}
	d.src = d.src[n:]
	return v
}

// count reads a number of items, each of which takes at least a byte.
func (d *decoder) count() int {
	n := d.uvarint()
	if n > uint64(len(d.src)) {
		d.fail(ErrDamaged)
		return 0
	}
	return int(n)
}

func (d *decoder) time() int64 {
	if len(d.src) < 8 {
		d.fail(ErrDamaged)
		return 0
	}
	t := binary.BigEndian.Uint64(d.src)
	d.src = d.src[8:]
	return int64(t)
}

func (d *decoder) name(alias uint64) *name {
	if known := d.names.knownAlias(alias); known != nil {
		return known
	}
	if d.err == nil {
		found, err := d.names.resolve(d.ctx, alias)
		if err == nil {
			return found
		}
		d.fail(err)
	}
	return &name{}
}

func (d *decoder) form(form uint64) structure.Form {
	if form >= uint64(formCount) {
		d.fail(ErrDamaged)
		return 0
	}
	return structure.Form(form)
}

// tag reads a name and the form of an id.
func (d *decoder) tag() (*name, structure.Form) {
	tag := d.uvarint()
	return d.name(tag >> formBits), d.form(tag & (1<<formBits - 1))
}

// ref reads the tag of the element with the given key.
func (d *decoder) ref(key structure.Key) structure.VertexRef {
	label, form := d.tag()
	return label.ref(structure.ID{Key: key, Form: form})
}

func (d *decoder) key() structure.Key {
	key, rest, err := parseKey(d.src)
	if d.src = rest; err != nil {
		d.fail(err)
	}
	return key
}

// end reads the tag and the key of one end of an edge.
func (d *decoder) end() structure.VertexRef {
	label, form := d.tag()
	return label.ref(structure.ID{Key: d.key(), Form: form})
}

func (d *decoder) value() any {
	v, n, err := structure.DecodeValue(d.src)
	if err != nil {
		d.fail(ErrDamaged)
		return nil
	}
	d.src = d.src[n:]
	return v
}

func (d *decoder) skipValue() {
	n, err := structure.SkipValue(d.src)
	if err != nil {
		d.fail(ErrDamaged)
		return
	}
	d.src = d.src[n:]
}

func (d *decoder) keyValues() []structure.KeyValue {
	n := d.count()
	if n == 0 {
		return nil
	}
	properties := make([]structure.KeyValue, n)
	for i := range properties {
		properties[i] = structure.KeyValue{Key: d.name(d.uvarint()).text, Value: d.value()}
	}
	return properties
}

// skipKeyValues returns the bytes of a list of properties, whose names are known from then on.
func (d *decoder) skipKeyValues() []byte {
	start := d.src
	for range d.count() {
		d.name(d.uvarint())
		d.skipValue()
	}
	return d.since(start)
}

// since returns what has been read since src was start.
func (d *decoder) since(start []byte) []byte { return start[:len(start)-len(d.src)] }

func (d *decoder) vertex(key structure.Key) *record {
	ref, created, state := d.ref(key), d.time(), d.uvarint()
	start := d.src
	values := make([]structure.VertexProperty, d.count())
	properties := make([]*structure.VertexProperty, len(values))
	var owner *structure.Vertex
	if len(values) > 0 {
		owner = ref.Vertex()
	}
	for i := range values {
		name, form := d.tag()
		values[i] = structure.VertexProperty{
			Key: name.text, ID: structure.ID{Key: d.key(), Form: form}, Value: d.sharedValue(name), Properties: d.keyValues(), Vertex: owner,
		}
		properties[i] = &values[i]
	}
	r := newVertexRecord(ref, created, properties)
	r.digest, r.tombstone = xxhash.Sum64(d.since(start)), state == stateTombstone
	return r
}

func (d *decoder) edge(key structure.Key) *record {
	ref, created, out, in := d.ref(key), d.time(), d.end(), d.end()
	start := d.src
	r := newEdgeRecord(ref, created, out, in, d.keyValues())
	r.digest = xxhash.Sum64(d.since(start))
	return r
}

// counters reads the declarations that end a row, and adds each counter to the
// element's properties with the value of its cell.
func (d *decoder) counters(r *record, cells []storage.Counter) {
	for range d.count() {
		slot := counterSlot{key: d.name(d.uvarint()).text, id: int64(d.uvarint()), start: int64(d.uvarint())}
		value := slot.start
		for _, cell := range cells {
			if cell.Name == slot.cell() {
				value += cell.Value
			}
		}
		r.counters = append(r.counters, slot)
		if r.edge != nil {
			r.edge.Properties = append(r.edge.Properties, structure.KeyValue{Key: slot.key, Value: value})
			continue
		}
		r.vertex.Properties = append(r.vertex.Properties, &structure.VertexProperty{
			ID: structure.LongID(slot.id), Key: slot.key, Value: value, Vertex: r.ref.Vertex(),
		})
	}
}

// decodeRecord returns the element in a row of the vertices or the edges table.
// It shares no bytes with the row.
func (g *Graph) decodeRecord(ctx context.Context, k kind, row *storage.Row) (*record, error) {
	key, _, err := parseRowKey(row.Key)
	if err != nil {
		return nil, rowError(k.table(), row, err)
	}
	value := bytes.Clone(row.Value)
	d := decoder{ctx: ctx, names: g.names, src: value}
	var r *record
	if k == vertexKind {
		r = d.vertex(key)
	} else {
		r = d.edge(key)
	}
	d.counters(r, row.Counters)
	if d.err != nil {
		return nil, fmt.Errorf("reading %s %s: %w", k, key, d.err)
	}
	if r.row = value; k == vertexKind {
		label := decoder{ctx: ctx, names: g.names, src: value}
		name, _ := label.tag()
		r.vertex.Layout = name.layoutOf(r.vertex)
	}
	return r, nil
}

// decodeRef returns the id and label in a row of the vertices or the edges
// table, and whether it is a tombstone.
func (g *Graph) decodeRef(ctx context.Context, k kind, row *storage.Row) (ref structure.VertexRef, tombstone bool, err error) {
	key, _, err := parseRowKey(row.Key)
	if err != nil {
		return ref, false, rowError(k.table(), row, err)
	}
	d := decoder{ctx: ctx, names: g.names, src: row.Value}
	ref = d.ref(key)
	if k == vertexKind {
		d.time()
		tombstone = d.uvarint() == stateTombstone
	}
	if d.err != nil {
		return ref, false, fmt.Errorf("reading %s %s: %w", k, key, d.err)
	}
	return ref, tombstone, nil
}

// header returns the part of a stored vertex's row that lasts until it is dropped.
func (r *record) header() []byte {
	_, tagSize := binary.Uvarint(r.row)
	return r.row[:tagSize+8+1]
}

func rowError(table storage.Table, row *storage.Row, err error) error {
	return fmt.Errorf("reading row %x of table %s: %w", row.Key, table, err)
}
