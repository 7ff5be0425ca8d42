// Package graphson reads and writes values as GraphSON 2 and 3, TinkerPop's
// JSON formats, with and without type annotations.
//
// It knows the values of package structure. [Encoder.Extend] and
// [Decoder.Extend] add others, as the wire protocol does for bytecode.
package graphson

import (
	"encoding/base64"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"slices"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/structure"
)

const (
	// maxEncodeDepth keeps a value that a traversal has nested without end from
	// exhausting the stack.
	maxEncodeDepth = 10_000
	// maxExpansion is the most bytes that a BulkSet may take in a form that
	// repeats each item.
	maxExpansion = 256 << 20
)

// Encoder writes values. The zero value writes GraphSON 3 with types.
type Encoder struct {
	// V2 selects GraphSON 2, whose collections are plain JSON arrays and objects.
	V2 bool
	// Untyped writes plain JSON, which is the same in both versions.
	Untyped bool
	// Extend, if set, is asked about each value that is not a string, boolean,
	// element, list, set, map, Integer, Long, Float or Double. It returns the
	// value itself, or another to write in its place, such as a [Typed].
	Extend func(v any) any
}

// Typed is a value to write under a type name, such as "g:Bytecode".
type Typed struct {
	Type  string
	Value any
}

// Object is written as a plain JSON object in every version.
type Object []structure.KeyValue

// Array is written as a plain JSON array in every version.
type Array []any

// Number is written as it is.
type Number string

// Append appends v as JSON on one line.
func (e Encoder) Append(dst []byte, v any) ([]byte, error) {
	w := writer{Encoder: e, buf: dst}
	w.value(v)
	return w.buf, w.err
}

// AppendString appends s as a JSON string, with the escapes that Java would use.
func AppendString(dst []byte, s string) []byte {
	dst = append(dst, '"')
	written := 0
	for i := 0; i < len(s); {
		c, size := rune(s[i]), 1
		if c >= utf8.RuneSelf {
			c, size = utf8.DecodeRuneInString(s[i:])
		}
		if c < ' ' || c == '"' || c == '\\' || c > math.MaxUint16 || c == utf8.RuneError {
			dst = appendEscape(append(dst, s[written:i]...), c)
			written = i + size
		}
		i += size
	}
	return append(append(dst, s[written:]...), '"')
}

func appendEscape(dst []byte, c rune) []byte {
	if c > math.MaxUint16 {
		high, low := utf16.EncodeRune(c)
		return fmt.Appendf(dst, `\u%04X\u%04X`, high, low)
	}
	if short := slices.Index(escaped[:], c); short >= 0 {
		return append(dst, '\\', escapes[short])
	}
	return fmt.Appendf(dst, `\u%04X`, c)
}

// Each character of escaped is written as a backslash and its match in escapes.
var (
	escaped = [...]rune{'"', '\\', '\b', '\f', '\n', '\r', '\t', '/'}
	escapes = [...]byte{'"', '\\', 'b', 'f', 'n', 'r', 't', '/'}
)

// writer appends to buf. After an error, what buf holds is of no use.
type writer struct {
	Encoder
	buf   []byte
	depth int
	err   error
}

func (w *writer) raw(s string)    { w.buf = append(w.buf, s...) }
func (w *writer) string(s string) { w.buf = AppendString(w.buf, s) }

// next separates an item or a field from the one before it.
func (w *writer) next() {
	if last := w.buf[len(w.buf)-1]; last != '[' && last != '{' {
		w.buf = append(w.buf, ',')
	}
}

func (w *writer) field(name string) {
	w.next()
	w.string(name)
	w.raw(":")
}

// open starts the value of a type, and close ends it.
func (w *writer) open(typeName string) {
	if !w.Untyped {
		w.raw(`{"@type":"`)
		w.raw(typeName)
		w.raw(`","@value":`)
	}
}

func (w *writer) close() {
	if !w.Untyped {
		w.raw("}")
	}
}

func (w *writer) plainCollections() bool { return w.V2 || w.Untyped }

func (w *writer) value(v any) {
	if w.depth == maxEncodeDepth {
		w.err = fmt.Errorf("a value is nested more than %d deep", maxEncodeDepth)
	}
	if w.err != nil {
		return
	}
	w.depth++
	if !w.common(v) {
		if w.Extend != nil {
			v = w.Extend(v)
		}
		if !w.common(v) && !w.extended(v) {
			w.err = fmt.Errorf("GraphSON has no form for a %s", structure.TypeName(v))
		}
	}
	w.depth--
}

func (w *writer) common(v any) bool {
	switch v := v.(type) {
	case nil:
		w.raw("null")
	case string:
		w.string(v)
	case bool:
		w.buf = strconv.AppendBool(w.buf, v)
	case int32:
		w.integer("g:Int32", int64(v))
	case int64:
		w.integer("g:Int64", v)
	case float32:
		w.float("g:Float", float64(v), 32)
	case float64:
		w.float("g:Double", v, 64)
	case []any:
		w.collection("g:List", v)
	case *structure.Set:
		w.collection("g:Set", v.Items())
	case *structure.Map:
		w.entries(v.Entries())
	case structure.Entry:
		w.entries([]structure.Entry{v})
	case *structure.Vertex:
		w.vertex(v)
	case *structure.Edge:
		w.edge(v)
	case *structure.VertexProperty:
		w.vertexProperty(v)
	case *structure.Property:
		w.property(v.Key, v.Value)
	case Typed:
		w.open(v.Type)
		w.value(v.Value)
		w.close()
	case Object:
		w.object(v)
	case Array:
		w.array(v)
	case Number:
		w.raw(string(v))
	default:
		return false
	}
	return true
}

func (w *writer) extended(v any) bool {
	switch v := v.(type) {
	case int8:
		w.integer("gx:Byte", int64(v))
	case int16:
		w.integer("gx:Int16", int64(v))
	case *big.Int:
		w.value(Typed{"gx:BigInteger", Number(v.String())})
	case *apd.Decimal:
		w.value(Typed{"gx:BigDecimal", Number(structure.Format(v))})
	case []byte:
		w.text("gx:ByteBuffer", base64.StdEncoding.EncodeToString(v))
	case structure.Char:
		w.text("gx:Char", string(rune(v)))
	case structure.UUID:
		w.text("g:UUID", structure.Format(v))
	case structure.Class:
		w.text("g:Class", string(v))
	case structure.Token:
		w.text("g:"+v.Enum, v.Name)
	case netip.Addr:
		w.text("gx:InetAddress", addressText(v))
	case structure.Date:
		w.integer("g:Date", int64(v))
	case structure.Timestamp:
		w.integer("g:Timestamp", int64(v))
	case structure.Duration, structure.Instant, structure.LocalDate, structure.LocalDateTime,
		structure.LocalTime, structure.MonthDay, structure.OffsetDateTime, structure.OffsetTime,
		structure.Period, structure.Year, structure.YearMonth, structure.ZonedDateTime, structure.ZoneOffset:
		w.text("gx:"+structure.TypeName(v), structure.Format(v))
	case *structure.BulkSet:
		w.bulkSet(v)
	case *structure.Path:
		w.value(pathForm(v))
	case *structure.Tree:
		w.value(treeForm(v))
	case *structure.Graph:
		w.graph(v)
	case *structure.Metrics, *structure.TraversalMetrics:
		w.value(metricsForm(v))
	default:
		return false
	}
	return true
}

func (w *writer) text(typeName, s string) {
	w.open(typeName)
	w.string(s)
	w.close()
}

func (w *writer) integer(typeName string, n int64) {
	w.open(typeName)
	w.buf = strconv.AppendInt(w.buf, n, 10)
	w.close()
}

func (w *writer) float(typeName string, f float64, bits int) {
	w.open(typeName)
	switch size := math.Abs(f); {
	case size >= 1e-3 && size < 1e7: // where Java writes no exponent
		w.buf = strconv.AppendFloat(w.buf, f, 'f', -1, bits)
		if f == math.Trunc(f) {
			w.raw(".0")
		}
	case math.IsNaN(f) || math.IsInf(f, 0):
		w.string(structure.Format(f))
	case bits == 32:
		w.raw(structure.Format(float32(f)))
	default:
		w.raw(structure.Format(f))
	}
	w.close()
}

// addressText spells an IPv6 address as Java does, with all eight groups.
func addressText(addr netip.Addr) string {
	if addr.Is4() {
		return addr.String()
	}
	var text []byte
	for group := range slices.Chunk(addr.AsSlice(), 2) {
		text = fmt.Appendf(text, ":%x", int(group[0])<<8|int(group[1]))
	}
	return string(text[min(1, len(text)):])
}

func (w *writer) array(items []any) {
	w.raw("[")
	for _, item := range items {
		w.next()
		w.value(item)
	}
	w.raw("]")
}

func (w *writer) object(fields []structure.KeyValue) {
	w.raw("{")
	for _, field := range fields {
		w.field(field.Key)
		w.value(field.Value)
	}
	w.raw("}")
}

func (w *writer) collection(typeName string, items []any) {
	if w.plainCollections() {
		w.array(items)
		return
	}
	w.open(typeName)
	w.array(items)
	w.close()
}

func (w *writer) entries(entries []structure.Entry) {
	if w.plainCollections() {
		w.raw("{")
		for _, entry := range entries {
			w.field(keyText(entry.Key))
			w.value(entry.Value)
		}
		w.raw("}")
		return
	}
	w.open("g:Map")
	w.raw("[")
	for _, entry := range entries {
		w.next()
		w.value(entry.Key)
		w.next()
		w.value(entry.Value)
	}
	w.raw("]}")
}

// keyText is what stands for a map's key in a JSON object.
func keyText(key any) string {
	switch key := key.(type) {
	case string:
		return key
	case *structure.Vertex:
		return structure.Format(key.ID.Value())
	case *structure.Edge:
		return structure.Format(key.ID.Value())
	case *structure.VertexProperty:
		return structure.Format(key.ID.Value())
	}
	return structure.Format(key)
}

func (w *writer) bulkSet(set *structure.BulkSet) {
	if !w.plainCollections() {
		pairs := make(Array, 0, 2*set.Len())
		for i := range set.Len() {
			item, bulk := set.At(i)
			pairs = append(pairs, item, bulk)
		}
		w.value(Typed{"g:BulkSet", pairs})
		return
	}
	w.raw("[")
	for i := range set.Len() {
		item, bulk := set.At(i)
		for ; bulk > 0 && w.err == nil; bulk-- {
			w.next()
			w.value(item)
			if len(w.buf) > maxExpansion {
				w.err = fmt.Errorf("a BulkSet of %d items is too large as a JSON array: use GraphSON 3 with types", set.Size())
			}
		}
	}
	w.raw("]")
}
