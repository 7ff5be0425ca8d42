package hbase

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Guards, statuses, intents and records are a format byte and then fields, each
// a uvarint or a uvarint length and bytes.
const format = 1

var errDamaged = errors.New("it is damaged")

func appendNumbers[N int | int64 | uint64](dst []byte, numbers ...N) []byte {
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, uint64(n))
	}
	return dst
}

func appendList[N int | int64](dst []byte, list []N) []byte {
	return appendNumbers(appendNumbers(dst, len(list)), list...)
}

func appendBytes(dst, b []byte) []byte { return append(appendNumbers(dst, len(b)), b...) }

// A decoder reads fields. After an error it reads zeros.
type decoder struct {
	rest []byte
	err  error
}

func newDecoder(b []byte) *decoder {
	d := &decoder{rest: b}
	if version := d.number(); d.err == nil && version != format {
		d.fail(fmt.Errorf("it has format %d, from a newer hgraphd", version))
	}
	return d
}

func (d *decoder) fail(err error) {
	if d.rest = nil; d.err == nil {
		d.err = err
	}
}

func (d *decoder) number() int64 {
	n, size := binary.Uvarint(d.rest)
	if size <= 0 {
		d.fail(errDamaged)
		return 0
	}
	d.rest = d.rest[size:]
	return int64(n)
}

// peek returns the next number without reading it.
func (d *decoder) peek() uint64 {
	n, _ := binary.Uvarint(d.rest)
	return n
}

// count reads the number of things that follow, each of a byte or more.
func (d *decoder) count() int {
	n := d.number()
	if n < 0 || n > int64(len(d.rest)) {
		d.fail(errDamaged)
		return 0
	}
	return int(n)
}

func (d *decoder) list() []int64 {
	list := make([]int64, d.count())
	for i := range list {
		list[i] = d.number()
	}
	return list
}

func (d *decoder) bytes() []byte {
	n := d.count()
	b := d.rest[:n:n]
	d.rest = d.rest[n:]
	return b
}
