package pebble

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"iter"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
)

// encodedRows is the rows that one commit sets.
type encodedRows struct {
	// bytes has, for each row, its stored key and its value, each after its length.
	bytes  []byte
	places []rowPlace
}

// A rowPlace finds a row in a pile, and has enough of its key to settle most comparisons.
type rowPlace struct {
	head           uint64
	commit, offset uint32
}

func (k *keyspace) encodeRows(mutations []storage.Mutation) encodedRows {
	size := 0
	for i := range mutations {
		size += len(k.prefix) + len(mutations[i].Key) + len(mutations[i].Value) + 3
	}
	rows := encodedRows{make([]byte, 0, size), make([]rowPlace, len(mutations))}
	for i := range mutations {
		m := &mutations[i]
		rows.places[i] = rowPlace{head: storage.KeyHead(m.Table, m.Key), offset: uint32(len(rows.bytes))}
		rows.bytes = k.appendKey(binary.AppendUvarint(rows.bytes, uint64(len(k.prefix)+1+len(m.Key))), byte(m.Table), m.Key)
		rows.bytes = append(binary.AppendUvarint(rows.bytes, uint64(len(m.Value))), m.Value...)
	}
	return rows
}

// A pile is deferred commits that will be written together.
type pile struct {
	commits []encodedRows
	tallies map[string]int64
	size    int
}

func (p *pile) add(rows encodedRows, tallies []storage.Tally) {
	p.commits, p.size = append(p.commits, rows), p.size+len(rows.bytes)
	for _, t := range tallies {
		p.tallies[t.Name] += t.Delta
	}
}

func (p *pile) row(at rowPlace) (key, value []byte) {
	field := func(b []byte) (field, rest []byte) {
		size, n := binary.Uvarint(b)
		return b[n : n+int(size)], b[n+int(size):]
	}
	key, rest := field(p.commits[at.commit].bytes[at.offset:])
	value, _ = field(rest)
	return key, value
}

// sorted yields each stored key once, in order, with the value that it was given last.
func (p *pile) sorted() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		var last []byte
		for bin := range p.bins() {
			slices.SortFunc(bin, p.compare)
			for _, at := range bin {
				key, value := p.row(at)
				if !bytes.Equal(key, last) && !yield(key, value) {
					return
				}
				last = key
			}
		}
	}
}

// compare orders rows by key, and those with one key from the latest.
func (p *pile) compare(a, b rowPlace) int {
	if a.head != b.head {
		return cmp.Compare(a.head, b.head)
	}
	first, _ := p.row(a)
	second, _ := p.row(b)
	return cmp.Or(bytes.Compare(first, second), cmp.Compare(b.commit, a.commit))
}

// bins deals the rows out by their table and bucket, which leaves each bin few
// enough to be sorted within the processor's cache. It yields them in order.
func (p *pile) bins() iter.Seq[[]rowPlace] {
	const binsPerTable = storage.Buckets + 1 // the last is for keys that start with no bucket
	binOf := func(at rowPlace) int {
		return int(at.head>>56)*binsPerTable + int(min(uint16(at.head>>40), storage.Buckets))
	}
	next := make([]int, int(storage.TableCount)*binsPerTable)
	for _, rows := range p.commits {
		for _, at := range rows.places {
			next[binOf(at)]++
		}
	}
	total := 0
	for bin, count := range next {
		next[bin], total = total, total+count
	}
	dealt := make([]rowPlace, total)
	for i := range p.commits {
		for _, at := range p.commits[i].places {
			bin := binOf(at)
			at.commit = uint32(i)
			dealt[next[bin]] = at
			next[bin]++
		}
		p.commits[i].places = nil
	}
	return func(yield func([]rowPlace) bool) {
		for bin, start := 0, 0; bin < len(next) && yield(dealt[start:next[bin]]); bin++ {
			start = next[bin]
		}
	}
}
