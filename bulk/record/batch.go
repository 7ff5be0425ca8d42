package record

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// batchVersion is the first byte of a batch. Backups hold batches, so a later
// version must go on reading this one.
//
// Records follow, up to the end. Each is its kind, flags, id, label and
// counters' keys; then, for a vertex, its properties (cardinality, id or null, key,
// value, meta-properties), and for an edge, its ends and its values. A list
// starts with its length as a uvarint. An id is its form and its key, and keys
// and values are as package structure stores them. A name is its number among
// the batch's names; the first use of a number is followed by the text.
const batchVersion = 1

// Encode returns the records as a batch.
func Encode(records []Record) ([]byte, error) {
	e := encoder{data: append(make([]byte, 0, 32*len(records)+1), batchVersion), names: map[string]uint64{}}
	for i := range records {
		e.record(&records[i])
	}
	return e.data, e.err
}

type encoder struct {
	data  []byte
	names map[string]uint64
	err   error
}

func (e *encoder) record(r *Record) {
	e.data = append(e.data, byte(r.Kind), byte(r.Flags))
	e.id(r.ID)
	e.name(r.Label)
	e.count(len(r.Counters))
	for _, key := range r.Counters {
		e.name(key)
	}
	if r.Kind == Edge {
		e.id(r.Out)
		e.id(r.In)
		e.pairs(r.Values)
		return
	}
	e.count(len(r.Properties))
	for _, p := range r.Properties {
		e.data = append(e.data, byte(p.Cardinality))
		e.value(p.ID)
		e.name(p.Key)
		e.value(p.Value)
		e.pairs(p.Meta)
	}
}

func (e *encoder) count(n int) { e.data = binary.AppendUvarint(e.data, uint64(n)) }

func (e *encoder) id(id structure.ID) {
	e.data = structure.AppendKey(append(e.data, byte(id.Form)), id.Key)
}

func (e *encoder) name(name string) {
	number, known := e.names[name]
	if !known {
		number = uint64(len(e.names))
		e.names[name] = number
	}
	if e.data = binary.AppendUvarint(e.data, number); !known {
		e.count(len(name))
		e.data = append(e.data, name...)
	}
}

func (e *encoder) value(v any) {
	if e.err == nil {
		e.data, e.err = structure.AppendValue(e.data, v)
	}
}

func (e *encoder) pairs(pairs []structure.KeyValue) {
	e.count(len(pairs))
	for _, pair := range pairs {
		e.name(pair.Key)
		e.value(pair.Value)
	}
}

var errDamaged = errors.New("it is cut short or damaged")

// Decode returns the records of a batch, which may have come from anyone.
func Decode(batch []byte) ([]Record, error) {
	if len(batch) == 0 || batch[0] != batchVersion {
		return nil, errors.New("the batch of records is in an unknown format: use the same version of hgraphd at both ends")
	}
	d := decoder{data: batch[1:]}
	var records []Record
	for len(d.data) > 0 {
		if len(records) == MaxBatch {
			return nil, fmt.Errorf("a batch holds at most %d records", MaxBatch)
		}
		records = append(records, d.record())
	}
	if d.err != nil {
		return nil, fmt.Errorf("cannot read the batch of records: %w", d.err)
	}
	return records, nil
}

// MaxBatch is the most records that [Decode] accepts in a batch.
const MaxBatch = 1 << 16

// decoder returns zero values once it has failed.
type decoder struct {
	data  []byte
	names []string
	err   error
}

func (d *decoder) fail(err error) {
	if d.data = nil; d.err == nil {
		d.err = err
	}
}

func (d *decoder) record() Record {
	r := Record{Kind: Kind(d.byte(byte(Edge))), Flags: Flags(d.byte(0xff)), ID: d.id(), Label: d.name()}
	for n := d.count(); n > 0 && d.err == nil; n-- {
		r.Counters = append(r.Counters, d.name())
	}
	switch r.Kind {
	case Edge:
		r.Out, r.In, r.Values = d.id(), d.id(), d.pairs()
	case Vertex:
		for n := d.count(); n > 0 && d.err == nil; n-- {
			r.Properties = append(r.Properties, graph.NewProperty{
				Cardinality: graph.Cardinality(d.byte(byte(graph.Set))), ID: d.value(), Key: d.name(), Value: d.value(), Meta: d.pairs(),
			})
		}
	default:
		d.fail(errDamaged)
	}
	return r
}

func (d *decoder) byte(most byte) byte {
	if len(d.data) == 0 || d.data[0] > most {
		d.fail(errDamaged)
		return 0
	}
	b := d.data[0]
	d.data = d.data[1:]
	return b
}

func (d *decoder) uvarint() uint64 {
	n, size := binary.Uvarint(d.data)
	if size <= 0 {
		d.fail(errDamaged)
		return 0
	}
	d.data = d.data[size:]
	return n
}

// count reads the length of something of which each item takes at least a byte.
func (d *decoder) count() int {
	n := d.uvarint()
	if n > uint64(len(d.data)) {
		d.fail(errDamaged)
		return 0
	}
	return int(n)
}

func (d *decoder) id() structure.ID {
	form := structure.Form(d.byte(byte(structure.FormUUID)))
	key, size, err := structure.DecodeKey(d.data)
	if err != nil {
		d.fail(err)
		return structure.ID{}
	}
	d.data = d.data[size:]
	id := structure.ID{Key: key, Form: form}
	if form != structure.FormLong || key.S != "" {
		// The loader looks up the key and creates the value: they must be one id.
		if same, err := structure.NewID(id.Value()); err != nil || same != id {
			d.fail(errDamaged)
		}
	}
	return id
}

func (d *decoder) name() string {
	number := d.uvarint()
	if number == uint64(len(d.names)) {
		n := d.count()
		d.names = append(d.names, string(d.data[:n]))
		d.data = d.data[n:]
	}
	if number >= uint64(len(d.names)) {
		d.fail(errDamaged)
		return ""
	}
	return d.names[number]
}

func (d *decoder) value() any {
	v, size, err := structure.DecodeValue(d.data)
	if err != nil {
		d.fail(err)
		return nil
	}
	d.data = d.data[size:]
	return v
}

func (d *decoder) pairs() []structure.KeyValue {
	var pairs []structure.KeyValue
	for n := d.count(); n > 0 && d.err == nil; n-- {
		pairs = append(pairs, structure.KeyValue{Key: d.name(), Value: d.value()})
	}
	return pairs
}
