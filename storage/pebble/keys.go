package pebble

import (
	"encoding/binary"
	"errors"

	"github.com/hgraphd/hgraphd/storage"
)

// A key starts with the uvarint id of its keyspace, and then a section byte.
// Id 0 is the catalog. Ids are never used again. Numbers are big-endian.
//
//	0  'n'             the last id given out, 8 bytes
//	0  'g' name        the id of the graph, 8 bytes
//	id table key       the row's value
//	id 0x10+table key  the row's counters: each a uvarint length, a name and 8 bytes
//	id 0x20            the epoch less one, 8 bytes
//	id 0x21 name       the tally, 8 bytes
const (
	lastIDKey = "\x00n"

	sectionCounters = 0x10
	sectionEpoch    = 0x20
	sectionTallies  = 0x21
)

var errDamaged = errors.New("the embedded store holds a damaged record")

func catalogKey(name string) []byte { return append([]byte("\x00g"), name...) }

// appendKey appends the stored form of a key in a section of the keyspace.
func (k *keyspace) appendKey(dst []byte, section byte, key []byte) []byte {
	return append(append(append(dst, k.prefix...), section), key...)
}

// appendEnd is appendKey for the end of a range, which may be open.
func (k *keyspace) appendEnd(dst []byte, section byte, end []byte) []byte {
	if len(end) == 0 {
		section++
	}
	return k.appendKey(dst, section, end)
}

// userKey undoes appendKey.
func (k *keyspace) userKey(stored []byte) []byte { return stored[len(k.prefix)+1:] }

func counterSection(table storage.Table) byte { return sectionCounters + byte(table) }

func encodeCounters(counters []storage.Counter) []byte {
	var b []byte
	for _, c := range counters {
		b = append(binary.AppendUvarint(b, uint64(len(c.Name))), c.Name...)
		b = binary.BigEndian.AppendUint64(b, uint64(c.Value))
	}
	return b
}

func decodeCounters(b []byte) ([]storage.Counter, error) {
	var counters []storage.Counter
	for len(b) > 0 {
		size, n := binary.Uvarint(b)
		if n <= 0 || len(b)-n < 8 || size > uint64(len(b)-n-8) {
			return nil, errDamaged
		}
		name, rest := b[n:n+int(size)], b[n+int(size):]
		counters = append(counters, storage.Counter{Name: string(name), Value: int64(binary.BigEndian.Uint64(rest))})
		b = rest[8:]
	}
	return counters, nil
}
