package graph

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// The first byte of each key of the system table.
const (
	systemFormat  = 'f'
	systemIDs     = 'i'
	systemName    = 'n'
	systemPurge   = 'p'
	systemRecount = 'r'
)

const (
	// labelIndexID follows the first byte of each key of the label index. The
	// other indices of its table have higher ids.
	labelIndexID = 0

	// labelShards is the number of ranges that each label is spread over.
	labelShards = 16

	// adjacencyEnd, in the place of a direction, sorts after a vertex's
	// adjacency rows. Its rows in edge indices start there.
	adjacencyEnd = 0x80
)

// kind tells vertices from edges, and indexes whatever is kept for each.
type kind uint8

const (
	vertexKind kind = iota
	edgeKind
	kindCount
)

func (k kind) table() storage.Table { return [...]storage.Table{storage.Vertices, storage.Edges}[k] }

func (k kind) String() string { return [...]string{"vertex", "edge"}[k] }

// title is the kind as it starts a sentence.
func (k kind) title() string { return [...]string{"Vertex", "Edge"}[k] }

// tallyName names the count of the elements with a label.
func tallyName(k kind, alias uint32) string {
	return k.String()[:1] + strconv.FormatUint(uint64(alias), 10)
}

// dropsTallyName names the number of elements ever dropped from a count. The two
// together stay the same only while no element is added or dropped.
func dropsTallyName(count string) string { return "d" + count }

func parseTallyName(tally string) (k kind, alias uint64, ok bool) {
	for k := range kindCount {
		if len(tally) > 1 && tally[0] == k.String()[0] {
			alias, err := strconv.ParseUint(tally[1:], 10, 32)
			return k, alias, err == nil
		}
	}
	return 0, 0, false
}

// appendRowKey appends the key of an element's row: its bucket and its id.
func appendRowKey(dst []byte, key structure.Key) []byte {
	return structure.AppendKey(binary.BigEndian.AppendUint16(dst, key.Bucket()), key)
}

func rowKey(key structure.Key) []byte { return appendRowKey(make([]byte, 0, 16+len(key.S)), key) }

// parseRowKey reads what appendRowKey wrote, and returns the bytes that follow.
func parseRowKey(src []byte) (structure.Key, []byte, error) {
	if len(src) < 2 {
		return structure.Key{}, nil, ErrDamaged
	}
	return parseKey(src[2:])
}

func parseKey(src []byte) (structure.Key, []byte, error) {
	key, n, err := structure.DecodeKey(src)
	if err != nil {
		return key, nil, ErrDamaged
	}
	return key, src[n:], nil
}

// compareRowKeys orders ids as their rows are ordered.
func compareRowKeys(a, b structure.Key) int {
	if c := cmp.Compare(a.Bucket(), b.Bucket()); c != 0 {
		return c
	}
	return a.Compare(b)
}

// appendLabelPrefix appends what starts the keys of one shard of a label.
func appendLabelPrefix(dst []byte, shard int, alias uint32) []byte {
	return binary.AppendUvarint(append(dst, byte(shard*256/labelShards), labelIndexID), uint64(alias))
}

// A shard is a run of buckets, so a label lists in the order of the vertices table.
func labelShard(key structure.Key) int { return int(key.Bucket()) * labelShards / storage.Buckets }

// appendLabelKey appends the key of a vertex's row in the label index.
func appendLabelKey(dst []byte, alias uint32, vertex structure.Key) []byte {
	return appendRowKey(appendLabelPrefix(dst, labelShard(vertex), alias), vertex)
}

func parseLabelKey(src []byte) (alias uint64, vertex structure.Key, err error) {
	if len(src) < 2 {
		return 0, vertex, ErrDamaged
	}
	alias, n := binary.Uvarint(src[2:])
	if n <= 0 {
		return 0, vertex, ErrDamaged
	}
	vertex, _, err = parseRowKey(src[2+n:])
	return alias, vertex, err
}

// labelRanges returns the label index's rows for a label, or those past one vertex.
func labelRanges(alias uint32, after *structure.Key) []storage.Range {
	first := 0
	if after != nil {
		first = labelShard(*after)
	}
	ranges := make([]storage.Range, 0, labelShards)
	for shard := first; shard < labelShards; shard++ {
		ranges = append(ranges, storage.Prefix(appendLabelPrefix(nil, shard, alias)))
	}
	if after != nil {
		ranges[0].Start = storage.After(appendLabelKey(nil, alias, *after))
	}
	return ranges
}

// adjacencyKey is the key of the row that lists an edge at one of its ends.
type adjacencyKey struct {
	vertex      structure.Key
	direction   Direction // Out or In
	label       uint32
	other, edge structure.Key
}

// adjacencyKeyOf returns the key of an edge's row at the end that it leaves or enters.
func adjacencyKeyOf(e *structure.Edge, label uint32, direction Direction) adjacencyKey {
	self, other := direction.ends(e)
	return adjacencyKey{self.Key(), direction, label, other.Key(), e.ID.Key}
}

func (k *adjacencyKey) append(dst []byte) []byte {
	dst = appendAdjacencyPrefix(dst, k.vertex, k.direction, k.label)
	return structure.AppendKey(structure.AppendKey(dst, k.other), k.edge)
}

// appendAdjacencyPrefix appends what starts the keys of a vertex's edges in
// one direction, with one label or, if that is zero, with any.
func appendAdjacencyPrefix(dst []byte, vertex structure.Key, direction Direction, label uint32) []byte {
	dst = append(appendRowKey(dst, vertex), byte(direction))
	if label == 0 {
		return dst
	}
	return binary.AppendUvarint(dst, uint64(label))
}

func parseAdjacencyKey(src []byte) (k adjacencyKey, err error) {
	if k.vertex, src, err = parseRowKey(src); err != nil {
		return k, err
	}
	if len(src) == 0 || src[0] > byte(In) {
		return k, ErrDamaged
	}
	label, n := binary.Uvarint(src[1:])
	if n <= 0 {
		return k, ErrDamaged
	}
	k.direction, k.label = Direction(src[0]), uint32(label)
	if k.other, src, err = parseKey(src[1+n:]); err != nil {
		return k, err
	}
	k.edge, _, err = parseKey(src)
	return k, err
}

// adjacencyRange returns all the adjacency rows of a vertex.
func adjacencyRange(vertex structure.Key) storage.Range {
	return storage.Range{Start: append(rowKey(vertex), byte(Out)), End: append(rowKey(vertex), adjacencyEnd)}
}

// adjacencyRanges returns the adjacency rows of vertices, which do not repeat.
func adjacencyRanges(vertices []structure.Key) []storage.Range {
	ranges := make([]storage.Range, len(vertices))
	for i, vertex := range vertices {
		ranges[i] = adjacencyRange(vertex)
	}
	slices.SortFunc(ranges, func(a, b storage.Range) int { return bytes.Compare(a.Start, b.Start) })
	return ranges
}
