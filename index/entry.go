package index

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// The key of an index row is its home, its fields and its tail:
//
//	vertex home   spread byte, index id
//	edge home     bucket, vertex id, edgeMarker, index id, direction
//	fields        one for each key of the index
//	vertex tail   bucket, vertex id
//	edge tail     the other end's id, edge id
//
// Where a row is unique the tail starts its value instead, so that two elements
// with the same fields need the same row.
const (
	// edgeMarker sets index rows apart from a vertex's adjacency rows.
	edgeMarker = 0x80
	// A field is a value's ordered encoding. Past maxField bytes it is cut, and
	// a digest of the whole follows.
	maxField   = 1024
	digestSize = 16
	// maxCombinations bounds the rows that multi-properties under several keys
	// give one vertex in one index.
	maxCombinations = 100_000
)

// missing is the field of a key that the element lacks: null, which no property
// holds and which sorts first. It is never changed.
var missing, _ = structure.AppendOrdered(nil, nil)

// Entry is one row that an element has in an index.
type Entry struct {
	Index *Index
	// Key is the row's key.
	Key []byte
	// Fields is the part of Key that holds the values.
	Fields []byte
	// Tail identifies the element, given the row's home.
	Tail []byte
	// Unique is true if no other element may have an entry with this Key.
	Unique bool
	// Incoming is true for the entry that an edge has at its in-vertex.
	Incoming bool
}

// Value returns the row's value, which ends with payload.
func (e *Entry) Value(payload []byte) []byte {
	if e.Unique {
		return slices.Concat(e.Tail, payload)
	}
	return payload
}

// HeldBy reports whether a row value under a unique entry's key belongs to the
// entry's element.
func (e *Entry) HeldBy(value []byte) bool {
	if e.Index.Element == Vertex {
		return bytes.Equal(value, e.Tail)
	}
	_, held, _, err := splitTail(Edge, value)
	_, own, _, _ := splitTail(Edge, e.Tail)
	return err == nil && held == own
}

// Describe writes the entry's values, which it finds among the properties of its
// element, as in "code=AUS". It shortens long ones.
func (e *Entry) Describe(properties []structure.KeyValue) string {
	var parts []string
	fields := e.Fields
	for _, key := range e.Index.Keys {
		field := fields[:fieldSize(fields)]
		fields = fields[len(field):]
		for _, p := range properties {
			if own, _ := appendField(nil, p.Value); p.Key == key && bytes.Equal(own, field) {
				parts = append(parts, fmt.Sprintf("%s=%.100s", key, structure.Format(p.Value)))
				break
			}
		}
	}
	return strings.Join(parts, ", ")
}

// VertexEntries returns the entries of a loaded vertex with the index's label:
// one for each combination of its values, and none if it lacks all the keys. A
// vertex that lacks some of the keys is exempt from uniqueness. A vertex with
// several combinations has one more entry, in which every field is missing, so
// that a query can find all such vertices.
func (ix *Index) VertexEntries(v *structure.Vertex) ([]Entry, error) {
	combinations, err := ix.vertexFields(v)
	if len(combinations) == 0 {
		return nil, err
	}
	tail := appendVertex(nil, v.ID.Key)
	entries := make([]Entry, len(combinations))
	for i, fields := range combinations {
		entries[i] = ix.entry(ix.appendShard(nil, ix.shardOf(fields)), fields, tail)
	}
	return entries, nil
}

// vertexFields returns the fields of a vertex's entries, in ascending order.
func (ix *Index) vertexFields(v *structure.Vertex) ([][]byte, error) {
	combinations, found := [][]byte{nil}, false
	for _, key := range ix.Keys {
		var longer [][]byte
		for _, p := range v.Properties {
			if p.Key != key {
				continue
			}
			if len(combinations) > 1 && len(longer)+len(combinations) > maxCombinations {
				return nil, fmt.Errorf("vertex %s has more than %d combinations of values for the %s",
					structure.Format(v.ID.Value()), maxCombinations, ix)
			}
			for _, head := range combinations {
				fields, err := appendField(slices.Clip(head), p.Value)
				if err != nil {
					return nil, fmt.Errorf("%s: %w", ix, err)
				}
				longer = append(longer, fields)
			}
		}
		if longer == nil {
			for i := range combinations {
				combinations[i] = append(combinations[i], missing...)
			}
			continue
		}
		slices.SortFunc(longer, bytes.Compare)
		combinations, found = slices.CompactFunc(longer, bytes.Equal), true
	}
	if !found {
		return nil, nil
	}
	if len(combinations) > 1 {
		combinations = slices.Insert(combinations, 0, bytes.Repeat(missing, len(ix.Keys)))
	}
	return combinations, nil
}

// EdgeEntries returns the entries of a loaded edge with the index's label: the
// one at its out-vertex and the one at its in-vertex, or none if it lacks all
// the keys.
func (ix *Index) EdgeEntries(e *structure.Edge) ([]Entry, error) {
	fields, err := ix.edgeFields(e)
	if fields == nil {
		return nil, err
	}
	entry := func(self, other structure.Key, incoming bool) Entry {
		var home, tail [32]byte
		entry := ix.entry(ix.appendEdgeHome(home[:0], self, incoming), fields, structure.AppendKey(structure.AppendKey(tail[:0], other), e.ID.Key))
		entry.Incoming = incoming
		return entry
	}
	return []Entry{entry(e.Out.Key(), e.In.Key(), false), entry(e.In.Key(), e.Out.Key(), true)}, nil
}

func (ix *Index) edgeFields(e *structure.Edge) (fields []byte, err error) {
	found := false
	fields = make([]byte, 0, 16*len(ix.Keys))
	for _, key := range ix.Keys {
		var value any
		for _, p := range e.Properties {
			if p.Key == key {
				value, found = p.Value, true
			}
		}
		if fields, err = appendField(fields, value); err != nil {
			return nil, fmt.Errorf("%s: %w", ix, err)
		}
	}
	if !found {
		return nil, nil
	}
	return fields, nil
}

// entry copies its parts into one allocation.
func (ix *Index) entry(home, fields, tail []byte) Entry {
	start, end := len(home), len(home)+len(fields)
	all := append(append(append(make([]byte, 0, end+len(tail)), home...), fields...), tail...)
	e := Entry{Index: ix, Key: all, Fields: all[start:end:end], Tail: all[end:], Unique: ix.isUnique(fields)}
	if e.Unique {
		e.Key = all[:end:end]
	}
	return e
}

// isUnique reports whether the row with these fields has no tail in its key.
func (ix *Index) isUnique(fields []byte) bool {
	if !ix.Unique {
		return false
	}
	for range ix.Keys {
		n := fieldSize(fields)
		if n == 0 || bytes.Equal(fields[:n], missing) {
			return false
		}
		fields = fields[n:]
	}
	return true
}

func appendField(dst []byte, value any) ([]byte, error) {
	start := len(dst)
	dst, err := structure.AppendOrdered(dst, value)
	if err != nil || len(dst)-start <= maxField {
		return dst, err
	}
	return cutField(dst, start), nil
}

// cutField shortens, in place, the long encoding that starts at dst[start].
func cutField(dst []byte, start int) []byte {
	digest := sha256.Sum256(dst[start:])
	return append(dst[:start+maxField], digest[:digestSize]...)
}

// fieldSize returns the length of the field that starts src, or 0 if none does.
func fieldSize(src []byte) int {
	if n, err := structure.SkipOrdered(src[:min(len(src), maxField)]); err == nil {
		return n
	}
	if len(src) < maxField+digestSize {
		return 0
	}
	return maxField + digestSize
}

// shardOf depends on the fields alone, so that a lookup reads one shard and
// equal values meet in one row.
func (ix *Index) shardOf(fields []byte) int {
	if ix.Shards <= 1 {
		return 0
	}
	const golden = 0x9e3779b1 // a CRC is linear: mix it, or strided values would share a shard
	return int(uint64(crc32.ChecksumIEEE(fields)*golden) * uint64(ix.Shards) >> 32)
}

// appendShard appends the home of a shard. The shards of an index lie evenly
// round the table, from a start that differs for each index.
func (ix *Index) appendShard(dst []byte, shard int) []byte {
	const stride = 159 // odd, and near 256 divided by the golden ratio
	spread := byte(ix.ID*stride) + byte(shard*256/max(ix.Shards, 1))
	return binary.AppendUvarint(append(dst, spread), ix.ID)
}

func (ix *Index) shardRanges() []storage.Range {
	ranges := make([]storage.Range, ix.Shards)
	for shard := range ranges {
		ranges[shard] = storage.Prefix(ix.appendShard(nil, shard))
	}
	return normalize(ranges)
}

func (ix *Index) appendEdgeHome(dst []byte, vertex structure.Key, incoming bool) []byte {
	return appendFlag(binary.AppendUvarint(append(appendVertex(dst, vertex), edgeMarker), ix.ID), incoming)
}

func appendFlag(dst []byte, flag bool) []byte {
	if flag {
		return append(dst, 1)
	}
	return append(dst, 0)
}

func appendVertex(dst []byte, vertex structure.Key) []byte {
	return structure.AppendKey(binary.BigEndian.AppendUint16(dst, vertex.Bucket()), vertex)
}

// Owner returns the id of the index that a row belongs to and the length of the
// row's home. The id is zero for any other row, such as one of the label index.
func Owner(table storage.Table, key []byte) (id uint64, home int) {
	start, direction := 1, 0
	if table == storage.EdgeIndices && len(key) > 2 {
		_, n, err := structure.DecodeKey(key[2:])
		if err != nil || len(key) <= 2+n || key[2+n] != edgeMarker {
			return 0, 0
		}
		start, direction = 2+n+1, 1
	} else if table != storage.VertexIndices || len(key) < 2 {
		return 0, 0
	}
	id, n := binary.Uvarint(key[start:])
	if home = start + n + direction; n <= 0 || home > len(key) {
		return 0, 0
	}
	return id, home
}

// Hit is an index row, taken apart.
type Hit struct {
	Index *Index
	// Element is the vertex or edge that the row stands for.
	Element structure.Key
	// Other is the far end of an edge, Incoming its direction, and Payload the
	// rest of the row's value.
	Other    structure.Key
	Payload  []byte
	Incoming bool
	// Pending is true if the row is an uncommitted one of the transaction.
	Pending bool
	Position

	probe *probe
}

// Parse takes a row of the index apart.
func (ix *Index) Parse(row *storage.Row) (Hit, error) {
	_, home := Owner(ix.Element.Table(), row.Key)
	return ix.parse(row, home)
}

func (ix *Index) parse(row *storage.Row, home int) (Hit, error) {
	hit := Hit{Index: ix, Payload: row.Value, Incoming: ix.Element == Edge && row.Key[home-1] == 1}
	end := home
	for range ix.Keys {
		n := fieldSize(row.Key[end:])
		if n == 0 {
			return hit, ix.damaged(row)
		}
		end += n
	}
	hit.fields, hit.tail = row.Key[home:end], row.Key[end:]
	unique := len(hit.tail) == 0
	if unique {
		hit.tail = row.Value
	}
	other, element, n, err := splitTail(ix.Element, hit.tail)
	if err != nil {
		return hit, ix.damaged(row)
	}
	hit.Other, hit.Element, hit.tail = other, element, hit.tail[:n]
	if unique {
		hit.Payload = row.Value[n:]
	}
	return hit, nil
}

func (ix *Index) damaged(row *storage.Row) error {
	return fmt.Errorf("the %s has the damaged row %x: run hgraphd check --repair", ix, row.Key)
}

// splitTail decodes the tail that starts src, and returns its length.
func splitTail(kind Element, src []byte) (other, element structure.Key, size int, err error) {
	if size = min(2, len(src)); kind == Edge {
		if other, size, err = structure.DecodeKey(src); err != nil {
			return other, element, 0, err
		}
	}
	element, n, err := structure.DecodeKey(src[size:])
	return other, element, size + n, err
}
