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

// pileRow is a row as it is sorted. Its bytes start with its key.
type pileRow struct {
	head            uint64
	commit, keySize uint32
	bytes           []byte
}

func (p *pile) row(at rowPlace) pileRow {
	b := p.commits[at.commit].bytes[at.offset:]
	size, n := binary.Uvarint(b)
	return pileRow{at.head, at.commit, uint32(size), b[n:]}
}

func (r *pileRow) key() []byte { return r.bytes[:r.keySize] }

func (r *pileRow) value() []byte {
	size, n := binary.Uvarint(r.bytes[r.keySize:])
	return r.bytes[int(r.keySize)+n:][:size]
}

// compare orders rows by key, and those with one key from the latest.
func (r pileRow) compare(other pileRow) int {
	if r.head != other.head {
		return cmp.Compare(r.head, other.head)
	}
	return cmp.Or(bytes.Compare(r.key(), other.key()), cmp.Compare(other.commit, r.commit))
}

// sorted yields each stored key once, in order, with the value that it was given last.
func (p *pile) sorted() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		var rows []pileRow
		for bin := range p.bins() {
			// In a loop this short, the reads of memory for several rows overlap.
			rows = rows[:0]
			for _, at := range bin {
				rows = append(rows, p.row(at))
			}
			slices.SortFunc(rows, pileRow.compare)
			for i := range rows {
				if (i == 0 || !bytes.Equal(rows[i].key(), rows[i-1].key())) && !yield(rows[i].key(), rows[i].value()) {
					return
				}
			}
		}
	}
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
