package structure

import (
	"math"
	"math/big"
	"net/netip"
	"time"

	"pgregory.net/rapid"
)

func oneOf[T any](t *rapid.T, choices ...T) T { return rapid.SampledFrom(choices).Draw(t, "choice") }

func between(t *rapid.T, low, high int64) int64 { return rapid.Int64Range(low, high).Draw(t, "n") }

// drawAnchor returns a number near which promotion rounds, or any number.
func drawAnchor(t *rapid.T) float64 {
	if rapid.Bool().Draw(t, "arbitrary") {
		return oneOf(t, rapid.Float64().Draw(t, "double"), float64(rapid.Float32().Draw(t, "float")), float64(rapid.Int64().Draw(t, "long")))
	}
	return oneOf(t, 1.0, -1) * oneOf(t, 0, 1, 0.1, 0.3, 1<<24, 1<<25+2, 1<<31-1, 1<<53, 1<<60, 1<<63, 1e23, 1e-320,
		math.MaxFloat32, math.MaxFloat64, math.SmallestNonzeroFloat32, math.SmallestNonzeroFloat64)
}

// drawNumberNear returns a number of any type at or beside the anchor.
func drawNumberNear(t *rapid.T, anchor float64) any {
	step := between(t, -2, 2)
	whole, _ := ToInt64(anchor)
	exact, _ := big.NewFloat(anchor).Int(nil)
	nudged := exactDecimal(anchor)
	nudged = NewDecimal(new(big.Int).Add(new(big.Int).Mul(Unscaled(nudged), big.NewInt(10)), big.NewInt(step)), 1-nudged.Exponent)
	single := float32(max(-math.MaxFloat32, min(anchor, math.MaxFloat32)))
	toward := math.Inf(int(step))
	return oneOf[any](t, anchor, single, math.Nextafter(anchor, toward), math.Nextafter32(single, float32(toward)),
		whole+step, int32(whole+step), int16(whole), int8(whole), exact.Add(exact, big.NewInt(step)),
		printedDecimal(anchor), printedDecimal(single), nudged, NewDecimal(big.NewInt(step), oneOf[int32](t, 400, -400, 2_000_000_000, -2_000_000_000)),
		oneOf[any](t, math.NaN(), float32(math.NaN()), toward, float32(toward), math.Copysign(0, -1)))
}

func drawText(t *rapid.T) string {
	letters := rapid.SampledFrom([]rune{0, 1, 2, 'a', 'b', '7', 'é', 0xd7ff, 0xe000, 0xffff, 0x10000, 0x1f600, 0x10ffff})
	return rapid.StringOfN(letters, 0, oneOf(t, 2, 4, 100), -1).Draw(t, "text")
}

func drawID(t *rapid.T) ID {
	n := oneOf(t, between(t, -2, 2), rapid.Int64().Draw(t, "id"))
	id, _ := NewID(oneOf[any](t, n, int32(n), int16(n), int8(n), Format(n), "x"+drawText(t), UUID{byte(n)}, new(big.Int).Lsh(big.NewInt(n), 8)))
	return id
}

func drawScalars(t *rapid.T) []any {
	n := oneOf(t, between(t, -1, 1), between(t, -1e11, 1e11))
	d := DateTimeOf(time.Unix(n, oneOf[int64](t, 0, 1, 999_999_999)).In(time.FixedZone("", int(between(t, -2, 2))*1800)))
	date, text := d.Local.Date, drawText(t)
	return []any{nil, n > 0, text, []byte(text), UUID{0: byte(n), 8: byte(n >> 8)}, Char(n & 0xff), Class(text), oneOf(t, Tokens()...),
		netip.AddrFrom4([4]byte{byte(n)}), netip.AddrFrom16([16]byte{byte(n)}), Date(n), Timestamp(n), d.Instant(), Duration(d.Instant()),
		date, d.Local.Time, d.Local, d.Offset, d, ZonedDateTime(d), OffsetTime{d.Local.Time, d.Offset},
		MonthDay{date.Month, date.Day}, Year(date.Year), YearMonth{date.Year, date.Month}, Period{int32(n), 0, int32(n % 3)}}
}

// valueSource draws values that are often of one type and close together, since
// only such pairs test an order.
type valueSource struct {
	t              *rapid.T
	anchor         float64
	scalar, nested int
}

func newValueSource(t *rapid.T) *valueSource {
	return &valueSource{t, drawAnchor(t), int(between(t, 0, 1000)), int(between(t, 0, 1000))}
}

func (s *valueSource) value(depth int) any {
	t := s.t
	switch kind := between(t, 0, 5); {
	case kind <= 1:
		return drawNumberNear(t, s.anchor)
	case kind == 2:
		return oneOf(t, drawScalars(t)...)
	case kind == 3 || depth == 0:
		scalars := drawScalars(t)
		return scalars[s.scalar%len(scalars)]
	}
	items := make([]any, between(t, 0, 3))
	m, bulks, tree, path := &Map{}, NewBulkSet(), NewTree(), &Path{}
	var last any
	for i := range items {
		items[i] = s.value(depth - 1)
		m.Put(items[i], last)
		bulks.Add(items[i], between(t, 1, 2))
		tree.Child(last).Child(items[i])
		path.Objects, path.Labels = append(path.Objects, items[i]), append(path.Labels, oneOf(t, nil, []string{"a", "b"}))
		last = items[i]
	}
	id := drawID(t)
	composites := []any{items, NewSet(items...), m, bulks, tree, path, Entry{last, int32(len(items))}, &Property{Key: "k", Value: last},
		&Vertex{ID: id, Label: "v"}, &VertexProperty{ID: id, Key: "k", Value: last},
		&Edge{ID: id, Label: "e", Out: NewVertexRef(drawID(t), "a"), In: NewVertexRef(drawID(t), "b")}}
	return oneOf(t, composites[s.nested%len(composites)], oneOf(t, composites...))
}
