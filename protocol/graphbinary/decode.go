package graphbinary

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// maxReserve is the most items that room is made for before they are read.
	maxReserve = 32
	// maxShared is the size up to which all strings of a message share one
	// allocation. A string that outlives the request then pins this much at most.
	maxShared = 512
)

// Decode reads one value with its type code, which must be all of src.
func Decode(src []byte, limits message.Limits) (any, error) {
	r := newReader(src, limits)
	v := r.value()
	if err := r.finish(); err != nil {
		return nil, err
	}
	return v, nil
}

// reader keeps its first error, and from then on yields zero values. Each loop
// over a count stops on an error.
type reader struct {
	src    []byte
	text   string // src as a string, if it is short
	pos    int
	limits message.Limits
	depth  int
	bulk   int64
	err    error
}

func newReader(src []byte, limits message.Limits) reader {
	r := reader{src: src, limits: limits}
	if len(src) <= maxShared {
		r.text = string(src)
	}
	return r
}

func (r *reader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("GraphBinary, at byte %d: %s", r.pos, fmt.Sprintf(format, args...))
		r.pos = len(r.src)
	}
}

func (r *reader) finish() error {
	if r.pos < len(r.src) {
		r.fail("%d bytes follow the end", len(r.src)-r.pos)
	}
	return r.err
}

// fixed returns the next n bytes, n being at most 16.
func (r *reader) fixed(n int) []byte {
	if n > len(r.src)-r.pos {
		r.fail("the message ends too soon")
		return make([]byte, 16)
	}
	r.pos += n
	return r.src[r.pos-n : r.pos]
}

func (r *reader) byte() byte   { return r.fixed(1)[0] }
func (r *reader) int32() int32 { return int32(binary.BigEndian.Uint32(r.fixed(4))) }
func (r *reader) int64() int64 { return int64(binary.BigEndian.Uint64(r.fixed(8))) }

// count reads the number of things to come, each of which takes a byte or more.
func (r *reader) count() int {
	n := int(r.int32())
	if left := len(r.src) - r.pos; n < 0 || n > left {
		r.fail("a length of %d, with %d bytes left in the message", n, left)
		return 0
	}
	return n
}

// bytes returns a part of src.
func (r *reader) bytes() []byte {
	n := r.count()
	r.pos += n
	return r.src[r.pos-n : r.pos]
}

func (r *reader) string() string {
	b := r.bytes()
	switch {
	case !utf8.Valid(b):
		return strings.ToValidUTF8(string(b), string(utf8.RuneError))
	case r.text != "":
		return r.text[r.pos-len(b) : r.pos]
	}
	return string(b)
}

// enter goes one level down, if that is allowed. The caller then decrements depth.
func (r *reader) enter() bool {
	if r.limits.Depth > 0 && r.depth > r.limits.Depth {
		r.fail("nested more than %d deep, which is the server's limit", r.limits.Depth)
		return false
	}
	r.depth++
	return true
}

func (r *reader) value() any {
	code := r.byte()
	if code == typeCustom {
		r.fail("the custom type %.100q is not supported", r.string())
	}
	if r.byte()&flagNull != 0 || r.err != nil || !r.enter() {
		return nil
	}
	v := r.body(code)
	r.depth--
	if r.err != nil {
		return nil
	}
	return v
}

// as reads a value that must be a T or null.
func as[T any](r *reader, what string) T {
	v := r.value()
	typed, ok := v.(T)
	if !ok && v != nil {
		r.fail("found a %s in place of %s", structure.TypeName(v), what)
	}
	return typed
}

func (r *reader) body(code byte) any {
	switch code {
	case typeString:
		return r.string()
	case typeInt:
		return r.int32()
	case typeLong:
		return r.int64()
	case typeDouble:
		return math.Float64frombits(uint64(r.int64()))
	case typeFloat:
		return math.Float32frombits(uint32(r.int32()))
	case typeBoolean:
		return r.byte() != 0
	case typeByte:
		return int8(r.byte())
	case typeShort:
		return int16(binary.BigEndian.Uint16(r.fixed(2)))
	case typeBigInteger:
		return r.bigInteger()
	case typeBigDecimal:
		return r.bigDecimal()
	case typeByteBuffer:
		return bytes.Clone(r.bytes())
	case typeChar:
		return r.char()
	case typeUUID:
		return structure.UUID(r.fixed(16))
	case typeClass:
		return structure.Class(r.string())
	case typeInetAddress:
		addr, ok := netip.AddrFromSlice(r.bytes())
		if !ok {
			r.fail("an InetAddress must have 4 or 16 bytes")
		}
		return addr.Unmap()
	case typeList:
		return r.items()
	case typeSet:
		return structure.NewSet(r.items()...)
	case typeMap:
		return r.entries()
	case typeBulkSet:
		return r.bulkSet()
	case typeTree:
		tree := structure.NewTree()
		r.tree(tree)
		return tree
	case typePath:
		return r.path()
	case typeVertex:
		return r.vertex()
	case typeEdge:
		return r.edge()
	case typeVertexProperty:
		return r.vertexProperty()
	case typeProperty:
		return r.property()
	case typeGraph:
		return r.graph()
	case typeMetrics:
		return r.metrics()
	case typeTraversalMetrics:
		return &structure.TraversalMetrics{Duration: time.Duration(r.int64()), Metrics: r.metricsList()}
	}
	if int(code) < len(enums) && enums[code] != "" {
		return r.token(enums[code])
	}
	if v := r.process(code); v != nil {
		return v
	}
	if v := r.temporal(code); v != nil {
		return v
	}
	r.fail("unknown type code 0x%02x", code)
	return nil
}

func (r *reader) bigInteger() *big.Int {
	b := r.bytes()
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return n
}

func (r *reader) bigDecimal() *apd.Decimal {
	scale := r.within(int64(r.int32()), apd.MinExponent, apd.MaxExponent, "a BigDecimal's scale")
	return apd.NewWithBigInt(new(apd.BigInt).SetMathBigInt(r.bigInteger()), int32(-scale))
}

func (r *reader) within(n, low, high int64, what string) int64 {
	if n < low || n > high {
		r.fail("%s is %d, outside %d to %d", what, n, low, high)
	}
	return n
}

func (r *reader) char() structure.Char {
	c, size := utf8.DecodeRune(r.src[r.pos:])
	if c == utf8.RuneError && size <= 1 {
		r.fail("a Char is not UTF-8")
		return 0
	}
	r.pos += size
	return structure.Char(c)
}

func (r *reader) token(enum string) structure.Token {
	name := as[string](r, "the name of a constant")
	token, ok := structure.LookupToken(enum, name)
	if !ok {
		r.fail("%s has no constant %.100q", enum, name)
	}
	return token
}

func (r *reader) items() []any {
	n := r.count()
	items := make([]any, 0, min(n, maxReserve))
	for ; n > 0 && r.err == nil; n-- {
		items = append(items, r.value())
	}
	return items
}

func (r *reader) entries() *structure.Map {
	n := r.count()
	m := structure.NewMap(min(n, maxReserve))
	for ; n > 0 && r.err == nil; n-- {
		m.Put(r.value(), r.value())
	}
	return m
}

func (r *reader) bulkSet() *structure.BulkSet {
	set := structure.NewBulkSet()
	for n := r.count(); n > 0 && r.err == nil; n-- {
		item, bulk := r.value(), r.within(r.int64(), 1, math.MaxInt64, "a bulk")
		if most := r.limits.Bulk; most > 0 && bulk > most-r.bulk {
			r.fail("the BulkSets stand for more than %d items", most)
		}
		r.bulk += bulk
		set.Add(item, bulk)
	}
	return set
}

func (r *reader) tree(into *structure.Tree) {
	if !r.enter() {
		return
	}
	for n := r.count(); n > 0 && r.err == nil; n-- {
		r.tree(into.Child(r.value()))
	}
	r.depth--
}

func (r *reader) path() *structure.Path {
	sets, objects := as[[]any](r, "a path's labels"), as[[]any](r, "a path's objects")
	if len(sets) != len(objects) {
		r.fail("a path has %d objects but labels for %d", len(objects), len(sets))
	}
	path := &structure.Path{Objects: objects, Labels: make([][]string, len(sets))}
	for i, set := range listOf[*structure.Set](r, sets, "a path's sets of labels") {
		if set.Len() > 0 {
			path.Labels[i] = listOf[string](r, set.Items(), "a path's labels")
		}
	}
	return path
}

func (r *reader) metrics() *structure.Metrics {
	return &structure.Metrics{
		ID:          r.string(),
		Name:        r.string(),
		Duration:    time.Duration(r.int64()),
		Counts:      r.entries(),
		Annotations: r.entries(),
		Nested:      r.metricsList(),
	}
}

func (r *reader) metricsList() []*structure.Metrics {
	return listOf[*structure.Metrics](r, r.items(), "metrics")
}

// listOf requires each item to be a T. It returns nil only for nil.
func listOf[T any](r *reader, items []any, what string) []T {
	if items == nil {
		return nil
	}
	typed := make([]T, len(items))
	for i, item := range items {
		var ok bool
		if typed[i], ok = item.(T); !ok {
			r.fail("found a %s among %s", structure.TypeName(item), what)
			return nil
		}
	}
	return typed
}
