package structure

import (
	"bytes"
	"hash/maphash"
	"math"
	"math/big"
	"math/bits"
	"slices"

	"github.com/cockroachdb/apd/v3"
)

// Same is Java's equals: 1 and 1L differ, NaN is NaN, 0.0 is not -0.0, and
// elements are the same if their keys are. It decides dedup(), group() and the
// keys of maps.
func Same(a, b any) bool {
	switch a := a.(type) {
	case string:
		b, ok := b.(string)
		return ok && a == b
	case int32:
		b, ok := b.(int32)
		return ok && a == b
	case int64:
		b, ok := b.(int64)
		return ok && a == b
	case float64:
		b, ok := b.(float64)
		return ok && floatBits(a) == floatBits(b)
	case float32:
		b, ok := b.(float32)
		return ok && floatBits(float64(a)) == floatBits(float64(b))
	case *Vertex:
		b, ok := b.(*Vertex)
		return ok && a.ID.Key == b.ID.Key
	case *Edge:
		b, ok := b.(*Edge)
		return ok && a.ID.Key == b.ID.Key
	case *VertexProperty:
		b, ok := b.(*VertexProperty)
		return ok && a.ID.Key == b.ID.Key
	case *Property:
		b, ok := b.(*Property)
		return ok && a.Key == b.Key && Same(a.Value, b.Value)
	case *big.Int:
		b, ok := b.(*big.Int)
		return ok && a.Cmp(b) == 0
	case *apd.Decimal:
		b, ok := b.(*apd.Decimal)
		return ok && a.Exponent == b.Exponent && a.Sign() == b.Sign() && a.Coeff.Cmp(&b.Coeff) == 0
	case []byte:
		b, ok := b.([]byte)
		return ok && bytes.Equal(a, b)
	case []any:
		b, ok := b.([]any)
		return ok && slices.EqualFunc(a, b, Same)
	case Entry:
		b, ok := b.(Entry)
		return ok && Same(a.Key, b.Key) && Same(a.Value, b.Value)
	case *Set:
		b, ok := b.(*Set)
		return ok && a.Len() == b.Len() && !slices.ContainsFunc(a.items, func(v any) bool { return !b.Contains(v) })
	case *BulkSet:
		b, ok := b.(*BulkSet)
		return ok && sameBulkSet(a, b)
	case *Map:
		return sameMap(a, b)
	case *Tree:
		return sameMap(a.Map(), b)
	case *Path:
		b, ok := b.(*Path)
		return ok && samePath(a, b)
	}
	return a == b
}

// floatBits is Java's doubleToLongBits, under which all NaNs are one.
func floatBits(f float64) uint64 {
	if math.IsNaN(f) {
		return 0x7ff8 << 48
	}
	return math.Float64bits(f)
}

func asMap(v any) (*Map, bool) {
	if t, ok := v.(*Tree); ok {
		return t.Map(), true
	}
	m, ok := v.(*Map)
	return m, ok
}

func sameMap(a *Map, other any) bool {
	b, ok := asMap(other)
	if !ok || a.Len() != b.Len() {
		return false
	}
	for _, e := range a.Entries() {
		if v, ok := b.Get(e.Key); !ok || !Same(e.Value, v) {
			return false
		}
	}
	return true
}

func sameBulkSet(a, b *BulkSet) bool {
	if a.Len() != b.Len() {
		return false
	}
	for i, v := range a.set.items {
		if j := b.set.Index(v); j < 0 || a.bulks[i] != b.bulks[j] {
			return false
		}
	}
	return true
}

func samePath(a, b *Path) bool {
	if !slices.EqualFunc(a.Objects, b.Objects, Same) {
		return false
	}
	for i := range a.Objects {
		x, y := a.labelsAt(i), b.labelsAt(i)
		if len(x) != len(y) || slices.ContainsFunc(x, func(label string) bool { return !slices.Contains(y, label) }) {
			return false
		}
	}
	return true
}

func (p *Path) labelsAt(i int) []string {
	if i < len(p.Labels) {
		return p.Labels[i]
	}
	return nil
}

// The seeds differ between processes, so that a client cannot prepare values that collide.
var (
	hashSeed    = maphash.MakeSeed()
	integerSeed = maphash.String(hashSeed, "integer")
)

func hashInteger(n uint64) uint64 {
	hi, lo := bits.Mul64(n^integerSeed, 0x9e3779b97f4a7c15)
	hi, lo = bits.Mul64(hi^lo, 0xd6e8feb86659fd93)
	return hi ^ lo
}

func hashPair(a, b uint64) uint64 { return hashInteger(hashInteger(a) + b) }

// Hash returns a hash of the key that is good for this process only.
func (k Key) Hash() uint64 {
	if k.S == "" {
		return hashInteger(uint64(k.N))
	}
	return maphash.String(hashSeed, k.S)
}

// Hash returns a hash that values share if they are Same. It is good for this
// process only.
func Hash(v any) uint64 {
	switch v := v.(type) {
	case nil:
		return integerSeed
	case string:
		return maphash.String(hashSeed, v)
	case int32:
		return hashInteger(uint64(v))
	case int64:
		return hashInteger(uint64(v))
	case float64:
		return hashInteger(floatBits(v))
	case float32:
		return hashInteger(floatBits(float64(v)))
	case *Vertex:
		return v.ID.Hash()
	case *Edge:
		return v.ID.Hash()
	case *VertexProperty:
		return v.ID.Hash()
	case *Property:
		return hashPair(maphash.String(hashSeed, v.Key), Hash(v.Value))
	case *big.Int:
		return maphash.Bytes(hashSeed, v.Bytes())
	case *apd.Decimal:
		return hashPair(maphash.Bytes(hashSeed, v.Coeff.Bytes()), uint64(v.Exponent))
	case []byte:
		return maphash.Bytes(hashSeed, v)
	case []any:
		return hashSequence(v)
	case *Path:
		return hashSequence(v.Objects)
	case Entry:
		return hashPair(Hash(v.Key), Hash(v.Value))
	case *Set:
		return hashUnordered(v.items)
	case *BulkSet:
		return hashPair(hashUnordered(v.set.items), uint64(v.size))
	case *Map:
		return hashMap(v)
	case *Tree:
		return hashMap(v.Map())
	}
	return maphash.Comparable(hashSeed, v)
}

func hashSequence(items []any) uint64 {
	h := uint64(len(items))
	for _, v := range items {
		h = hashPair(h, Hash(v))
	}
	return h
}

func hashUnordered(items []any) uint64 {
	var sum uint64
	for _, v := range items {
		sum += Hash(v)
	}
	return hashInteger(sum)
}

func hashMap(m *Map) uint64 {
	var sum uint64
	for _, e := range m.Entries() {
		sum += hashPair(Hash(e.Key), Hash(e.Value))
	}
	return hashInteger(sum)
}
