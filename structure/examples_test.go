package structure

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"
)

func decimal(unscaled int64, scale int32) any { return NewDecimal(big.NewInt(unscaled), scale) }

// The stored bytes are a promise, so the manual's examples are their test.
func TestEncodingsAreAsDocumented(t *testing.T) {
	page, err := os.ReadFile("../docs/encodings.md")
	if err != nil {
		t.Fatal(err)
	}
	documented := func(row string, args ...any) {
		if row = fmt.Sprintf(row, args...); !bytes.Contains(page, []byte(row)) {
			t.Errorf("docs/encodings.md lacks the row\n%s", row)
		}
	}
	noon := DateTimeOf(time.Date(2024, 3, 1, 12, 0, 0, 0, time.FixedZone("", 3600)))
	for _, v := range []any{
		nil, true, int32(1), int32(-1), int64(1000), int64(1<<53 + 1), 1.0, math.Copysign(0, -1), float32(0.5), math.NaN(), decimal(1, 1),
		"abc", "😀", noon, UUID{15: 1}, []byte{0, 0x80}, []any{int32(2), "a"}, NewSet("b", "a"), MapOf("a", true), &Vertex{ID: LongID(1), Label: "v"},
	} {
		stored, _ := AppendValue(nil, v)
		documented("| %s | `%s` | `% x` | `% x` |", TypeName(v), Format(v), stored, ordered(t, v))
	}
	for _, k := range []Key{{N: -300}, {N: -1}, {N: 0}, {N: 191}, {N: 192}, {N: 4096}, {N: 1 << 32}, {S: "AUS"}} {
		documented("| `%s` | `% x` | %d |", k, AppendKey(nil, k), k.Bucket())
	}
}

func TestFormatIsJavas(t *testing.T) {
	bulks, tree := NewBulkSet(), NewTree()
	bulks.Add("a", 2)
	tree.Child("a").Child("b")
	one := NewVertexRef(LongID(1), "v")
	for want, v := range map[string]any{
		"e[7][1-knows->x]":             &Edge{ID: LongID(7), Label: "knows", Out: one, In: NewVertexRef(ID{Key{S: "x"}, FormString}, "v")},
		"vp[k->12345678901234567...]":  &VertexProperty{Key: "k", Value: "123456789012345678901"},
		"p[k->éééééééééééééééééééé]":   &Property{Key: "k", Value: strings.Repeat("é", 20)},
		"path[v[1], null]":             &Path{Objects: []any{one.Vertex(), nil}},
		"{a=2}":                        bulks,
		"{a={b={}}}":                   tree,
		"PT-0.5S":                      Duration{-1, 5e8},
		"PT25H1M":                      Duration{Seconds: 90060},
		"PT-1H-1.001S":                 Duration{-3602, 999e6},
		"1970-01-01T00:00:00Z":         Instant{},
		"00:10":                        LocalTime(10 * time.Minute),
		"10:00:00.000100":              LocalTime(10*time.Hour + 100*time.Microsecond),
		"00:00-01:30":                  OffsetTime{Offset: -5400},
		"-0001-02-03":                  LocalDate{-1, 2, 3},
		"P1Y-3D":                       Period{1, 0, -3},
		"Thu Jan 01 00:00:01 UTC 1970": Date(1000),
		"1970-01-01 00:00:01.0":        Timestamp(1000),
		"/0:0:0:0:0:0:0:1":             netip.IPv6Loopback(),
	} {
		if got := Format(v); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestOneIdHasManySpellings(t *testing.T) {
	huge := new(big.Int).Lsh(big.NewInt(1), 70)
	for want, spellings := range map[Key][]any{
		{N: 7}:                     {int8(7), int16(7), int32(7), int64(7), big.NewInt(7), "7", 7.0, float32(7), decimal(700, 2), &Edge{ID: LongID(7)}},
		{N: 0}:                     {"0", math.Copysign(0, -1), decimal(0, 3)},
		{N: math.MinInt64}:         {"-9223372036854775808", float64(math.MinInt64)},
		{S: huge.String()}:         {huge, huge.String(), float64(1 << 70)},
		{S: UUID{1}.String()}:      {UUID{1}, UUID{1}.String()},
		{S: "007"}:                 {"007"},
		{S: "-0"}:                  {"-0"},
		{S: "+7"}:                  {"+7"},
		{S: "9223372036854775808"}: {"9223372036854775808"},
	} {
		for _, v := range spellings {
			if got, ok := KeyOf(v); !ok || got != want {
				t.Errorf("KeyOf(%s) = %#v, %v", show(v), got, ok)
			}
		}
	}
	for _, v := range []any{nil, "", 1.5, math.NaN(), math.Inf(1), decimal(15, 1), decimal(1, -2_000_000_000), true, []any{int32(1)}} {
		_, found := KeyOf(v)
		if _, err := NewID(v); found || err == nil {
			t.Errorf("%s passes for an id", show(v))
		}
	}
}

func TestBucketsSpreadAnyStride(t *testing.T) {
	for _, stride := range []int64{1, 2, 1000, Buckets, 1 << 32} {
		var counts [16]int
		for i := range int64(16_000) {
			counts[Key{N: i * stride}.Bucket()*16/Buckets]++
		}
		for _, n := range counts {
			if n < 750 || n > 1250 {
				t.Errorf("a stride of %d gives %v", stride, counts)
				break
			}
		}
	}
}

func TestNestingIsBounded(t *testing.T) {
	var v any = "leaf"
	for range MaxDepth {
		v = []any{v}
	}
	encoded, err := AppendValue(nil, v)
	if got, _, decodeErr := DecodeValue(encoded); err != nil || decodeErr != nil || !Same(got, v) {
		t.Fatalf("at the limit: %v, %v", err, decodeErr)
	}
	_, storeErr := AppendValue(nil, []any{v})
	_, orderErr := AppendOrdered(nil, []any{v})
	_, _, decodeErr := DecodeValue(append([]byte{tagList, 1}, encoded...))
	if storeErr == nil || orderErr == nil || decodeErr == nil {
		t.Errorf("past the limit: %v, %v, %v", storeErr, orderErr, decodeErr)
	}
}

func TestArithmeticRefusesHugeResults(t *testing.T) {
	vast := decimal(1, -2_000_000_000)
	for _, op := range []func(a, b any) (any, error){Add, Sub, Mul} {
		if v, err := op(vast, decimal(1, -200_000_000)); err == nil {
			t.Errorf("got a %s", TypeName(v))
		}
	}
}

func TestHotPathsDoNotAllocate(t *testing.T) {
	values := []any{"name", int32(1000), int64(1 << 40), 0.25, float32(3), &Vertex{ID: LongID(1000)}}
	large, buffer := &Map{}, make([]byte, 0, 64)
	for i := range int64(100) {
		large.Put(i, nil)
	}
	for _, a := range values[:5] {
		allocations := testing.AllocsPerRun(5, func() {
			for _, b := range values {
				_, _, _, _ = Same(a, b), Equal(a, b), Order(a, b), large.Index(b)
			}
			sorted, _ := AppendOrdered(buffer, a)
			_, _ = SkipOrdered(sorted)
			stored, _ := AppendValue(buffer, a)
			_, _ = SkipValue(stored)
		})
		if allocations > 0 {
			t.Errorf("%s makes %v allocations", show(a), allocations)
		}
	}
}

func BenchmarkValues(b *testing.B) {
	for _, pair := range [][2]any{{"Austin", "Auckland"}, {int32(1200), int64(1300)}, {30.19, 30.2}} {
		stored, _ := AppendValue(nil, pair[0])
		buffer := make([]byte, 0, 64)
		for name, run := range map[string]func(){
			"Order":         func() { Order(pair[0], pair[1]) },
			"Hash":          func() { Hash(pair[0]) },
			"AppendOrdered": func() { _, _ = AppendOrdered(buffer, pair[0]) },
			"DecodeValue":   func() { _, _, _ = DecodeValue(stored) },
		} {
			b.Run(name+"/"+TypeName(pair[0]), func(b *testing.B) {
				for b.Loop() {
					run()
				}
			})
		}
	}
}
