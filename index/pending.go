package index

import (
	"bytes"

	"github.com/google/btree"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// Pending is the rows that the elements changed by one transaction would have
// in one index. They stand in for those elements' stored rows.
type Pending struct {
	rows     *btree.BTreeG[pendingRow]
	elements map[structure.Key]*pendingElement
}

// pendingRow sorts by key and then by tail, because until it commits a
// transaction may give two elements one unique key.
type pendingRow struct {
	key, tail, value []byte
}

type pendingElement struct {
	ordinal int
	rows    []pendingRow
}

// NewPending returns an empty set of rows.
func NewPending() *Pending {
	const degree = 16
	return &Pending{
		elements: map[structure.Key]*pendingElement{},
		rows: btree.NewG(degree, func(a, b pendingRow) bool {
			if order := bytes.Compare(a.key, b.key); order != 0 {
				return order < 0
			}
			return bytes.Compare(a.tail, b.tail) < 0
		}),
	}
}

// Set replaces the entries of an element. The rows have no payload.
func (p *Pending) Set(element structure.Key, entries []Entry) {
	e := p.elements[element]
	if e == nil {
		e = &pendingElement{ordinal: len(p.elements)}
		p.elements[element] = e
	}
	for _, row := range e.rows {
		p.rows.Delete(row)
	}
	e.rows = e.rows[:0]
	for i := range entries {
		row := pendingRow{entries[i].Key, entries[i].Tail, entries[i].Value(nil)}
		e.rows = append(e.rows, row)
		p.rows.ReplaceOrInsert(row)
	}
}

// Len returns the number of elements that were ever set.
func (p *Pending) Len() int { return len(p.elements) }

// Had reports whether an element had been set when Len returned n.
func (p *Pending) Had(element structure.Key, n int) bool {
	e := p.elements[element]
	return e != nil && e.ordinal < n
}

func (p *Pending) rowsIn(ranges []storage.Range) []storage.Row {
	var rows []storage.Row
	for _, r := range ranges {
		p.rows.AscendRange(pendingRow{key: r.Start}, pendingRow{key: r.End}, func(row pendingRow) bool {
			rows = append(rows, storage.Row{Key: row.key, Value: row.value})
			return true
		})
	}
	return rows
}
