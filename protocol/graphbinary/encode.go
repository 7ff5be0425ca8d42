package graphbinary

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"slices"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// maxEncodeDepth keeps a value that a traversal has nested without end from
// exhausting the stack.
const maxEncodeDepth = 10_000

// Encoder writes values. The zero value writes each as it is.
type Encoder struct {
	// References leaves the properties off elements.
	References bool
	// Adapt, if set, may replace a value with one that the reader knows. It is
	// not asked about the types that every driver reads.
	Adapt func(v any) any
}

// Append appends v with its type code.
func (e Encoder) Append(dst []byte, v any) ([]byte, error) {
	w := writer{Encoder: e, buf: dst}
	w.value(v)
	return w.buf, w.err
}

// AppendTraverser appends a traverser with its type code.
func (e Encoder) AppendTraverser(dst []byte, t bytecode.Traverser) ([]byte, error) {
	w := writer{Encoder: e, buf: dst}
	w.traverser(t)
	return w.buf, w.err
}

// writer appends to buf. After an error, what buf holds is of no use.
type writer struct {
	Encoder
	buf   []byte
	depth int
	err   error
}

func (w *writer) head(code byte) { w.buf = append(w.buf, code, flagPresent) }
func (w *writer) null()          { w.buf = append(w.buf, typeNull, flagNull) }
func (w *writer) int32(n int32)  { w.buf = binary.BigEndian.AppendUint32(w.buf, uint32(n)) }
func (w *writer) int64(n int64)  { w.buf = binary.BigEndian.AppendUint64(w.buf, uint64(n)) }
func (w *writer) count(n int)    { w.int32(int32(n)) }

func (w *writer) string(s string) {
	w.count(len(s))
	w.buf = append(w.buf, s...)
}

func (w *writer) bytes(b []byte) {
	w.count(len(b))
	w.buf = append(w.buf, b...)
}

// enter goes one level down, if that is allowed. The caller then decrements depth.
func (w *writer) enter() bool {
	if w.depth == maxEncodeDepth {
		w.err = fmt.Errorf("a value is nested more than %d deep", maxEncodeDepth)
		return false
	}
	w.depth++
	return true
}

func (w *writer) value(v any) {
	if w.common(v) {
		return
	}
	if w.Adapt != nil {
		if v = w.Adapt(v); w.common(v) {
			return
		}
	}
	if !w.extended(v) && !w.temporal(v) && !w.process(v) {
		w.err = fmt.Errorf("GraphBinary has no form for a %s", structure.TypeName(v))
	}
}

// common writes the types that every driver reads.
func (w *writer) common(v any) bool {
	switch v := v.(type) {
	case nil:
		w.null()
	case string:
		w.head(typeString)
		w.string(v)
	case int32:
		w.head(typeInt)
		w.int32(v)
	case int64:
		w.head(typeLong)
		w.int64(v)
	case float64:
		w.head(typeDouble)
		w.int64(int64(math.Float64bits(v)))
	case float32:
		w.head(typeFloat)
		w.int32(int32(math.Float32bits(v)))
	case bool:
		w.buf = append(w.buf, typeBoolean, flagPresent, 0)
		if v {
			w.buf[len(w.buf)-1] = 1
		}
	case structure.UUID:
		w.head(typeUUID)
		w.buf = append(w.buf, v[:]...)
	case structure.Date:
		w.head(typeDate)
		w.int64(int64(v))
	case structure.Timestamp:
		w.head(typeTimestamp)
		w.int64(int64(v))
	case structure.Token:
		w.token(v)
	case []any:
		w.head(typeList)
		w.items(v)
	case *structure.Set:
		w.head(typeSet)
		w.items(v.Items())
	case *structure.Map:
		w.head(typeMap)
		w.entries(v)
	case structure.Entry:
		// The format has no entry: it travels as a map of one.
		w.head(typeMap)
		w.pairs([]structure.Entry{v})
	case *structure.BulkSet:
		w.bulkSet(v)
	case *structure.Path:
		w.path(v)
	case *structure.Vertex:
		w.vertex(v)
	case *structure.Edge:
		w.edge(v)
	case *structure.VertexProperty:
		w.vertexProperty(v)
	case *structure.Property:
		w.property(v.Key, v.Value)
	default:
		return false
	}
	return true
}

func (w *writer) extended(v any) bool {
	switch v := v.(type) {
	case int8:
		w.buf = append(w.buf, typeByte, flagPresent, byte(v))
	case int16:
		w.buf = append(w.buf, typeShort, flagPresent, byte(v>>8), byte(v))
	case *big.Int:
		w.head(typeBigInteger)
		w.bigInteger(v)
	case *apd.Decimal:
		unscaled := v.Coeff.MathBigInt()
		if v.Negative {
			unscaled.Neg(unscaled)
		}
		w.head(typeBigDecimal)
		w.int32(-v.Exponent)
		w.bigInteger(unscaled)
	case []byte:
		w.head(typeByteBuffer)
		w.bytes(v)
	case structure.Char:
		w.head(typeChar)
		w.buf = utf8.AppendRune(w.buf, rune(v))
	case structure.Class:
		w.head(typeClass)
		w.string(string(v))
	case netip.Addr:
		w.head(typeInetAddress)
		w.bytes(v.AsSlice())
	case *structure.Tree:
		w.head(typeTree)
		w.tree(v)
	case *structure.Graph:
		w.graph(v)
	case *structure.Metrics:
		w.metrics(v)
	case *structure.TraversalMetrics:
		w.head(typeTraversalMetrics)
		w.int64(int64(v.Duration))
		w.metricsList(v.Metrics)
	default:
		return false
	}
	return true
}

// bigInteger writes the shortest two's complement form.
func (w *writer) bigInteger(n *big.Int) {
	negative := n.Sign() < 0
	if negative {
		n = new(big.Int).Not(n)
	}
	b := n.FillBytes(make([]byte, n.BitLen()/8+1))
	if negative {
		for i := range b {
			b[i] = ^b[i]
		}
	}
	w.bytes(b)
}

func (w *writer) token(t structure.Token) {
	code := slices.Index(enums[:], t.Enum)
	if code <= 0 {
		w.err = fmt.Errorf("GraphBinary has no form for %s.%s", t.Enum, t.Name)
		return
	}
	w.head(byte(code))
	w.head(typeString)
	w.string(t.Name)
}

func (w *writer) items(items []any) {
	if !w.enter() {
		return
	}
	w.count(len(items))
	for _, item := range items {
		w.value(item)
	}
	w.depth--
}

func (w *writer) entries(m *structure.Map) { w.pairs(m.Entries()) }

func (w *writer) pairs(entries []structure.Entry) {
	if !w.enter() {
		return
	}
	w.count(len(entries))
	for _, entry := range entries {
		w.value(entry.Key)
		w.value(entry.Value)
	}
	w.depth--
}

func (w *writer) bulkSet(s *structure.BulkSet) {
	if !w.enter() {
		return
	}
	w.head(typeBulkSet)
	w.count(s.Len())
	for i := range s.Len() {
		item, bulk := s.At(i)
		w.value(item)
		w.int64(bulk)
	}
	w.depth--
}

func (w *writer) tree(t *structure.Tree) {
	if !w.enter() {
		return
	}
	w.count(t.Len())
	for i := range t.Len() {
		key, child := t.At(i)
		w.value(key)
		w.tree(child)
	}
	w.depth--
}

func (w *writer) path(p *structure.Path) {
	w.head(typePath)
	w.head(typeList)
	w.count(len(p.Objects))
	for i := range p.Objects {
		var labels []string
		if i < len(p.Labels) {
			labels = p.Labels[i]
		}
		w.head(typeSet)
		w.count(len(labels))
		for _, label := range labels {
			w.head(typeString)
			w.string(label)
		}
	}
	w.head(typeList)
	w.items(p.Objects)
}

func (w *writer) metrics(m *structure.Metrics) {
	w.head(typeMetrics)
	w.string(m.ID)
	w.string(m.Name)
	w.int64(int64(m.Duration))
	w.entries(m.Counts)
	w.entries(m.Annotations)
	w.metricsList(m.Nested)
}

func (w *writer) metricsList(list []*structure.Metrics) {
	w.count(len(list))
	for _, m := range list {
		w.metrics(m)
	}
}
