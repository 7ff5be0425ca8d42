package graphbinary_test

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// The forms of all types are compared with the reference server's in package protocol.

var limits = message.Limits{Depth: 100, Bulk: 1000}

func unhex(t *testing.T, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestDecode(t *testing.T) {
	for text, want := range map[string]any{
		"01 00 ffffffff":                             int32(-1),
		"01 01":                                      nil,
		"03 00 00000002 61ff":                        "a\ufffd",
		"81 00 0000000000000000 ffffffff":            structure.Duration{Seconds: -1, Nanos: 999_999_999},
		"84 00 000007e0 02 1d":                       structure.LocalDate{Year: 2016, Month: 2, Day: 29},
		"21 00 0000000000000003 27 00 01":            bytecode.Traverser{Value: true, Bulk: 3},
		"14 00 00000001 78 fe 01":                    &bytecode.Binding{Name: "x"},
		"29 00 00000003 612e42 00000000":             &bytecode.Strategy{Name: "B", Config: structure.NewMap(0)},
		"1d 00 00000001 67 00000001 78 00000001":     &bytecode.Lambda{Language: "g", Script: "x", Arity: 1},
		"1e 00 00000002 6571 00000002 fe01 27 00 00": &bytecode.P{Name: "eq", Args: []any{[]any{nil, false}}},
	} {
		if got, err := graphbinary.Decode(unhex(t, text), limits); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %#v, %v; want %#v", text, got, err, want)
		}
	}
}

func TestDecodeNamesTheFault(t *testing.T) {
	for text, want := range map[string]string{
		"01 00 0000":                                   "at byte 2: the message ends too soon",
		"77 00":                                        "unknown type code 0x77",
		"00 00000003 676f6f 00":                        `custom type "goo"`,
		"03 00 7fffffff 61":                            "a length of 2147483647, with 1 bytes left",
		"09 00 ffffffff":                               "a length of -1",
		"fe 01 00":                                     "1 bytes follow the end",
		"20 00 03 00 00000001 78":                      `T has no constant "x"`,
		"84 00 000007e1 02 1d":                         "a day of the month is 29",
		"22 00 7fffffff 00000001 01":                   "a BigDecimal's scale",
		"82 00 00000001 00":                            "4 or 16 bytes",
		"11 00 fe01 00000000 fe01":                     "id",
		"2a 00 00000001 fe01 4000000000000000":         "more than 1000 items",
		strings.Repeat("09 00 00000001", 200) + "fe01": "nested more than 100 deep",
	} {
		if _, err := graphbinary.Decode(unhex(t, text), limits); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %v, want an error with %q", text, err, want)
		}
	}
}

func TestLengthsDecideNoAllocation(t *testing.T) {
	// Ninety nested lists each claim a million items, and the bytes are there.
	src := append(bytes.Repeat(unhex(t, "09 00 000f4240"), 90), bytes.Repeat([]byte{0x77, 0}, 1<<20)...)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := graphbinary.Decode(src, limits)
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; err == nil || allocated > 1<<20 {
		t.Errorf("allocated %d bytes, with the error %v", allocated, err)
	}
}

func vertex() *structure.Vertex {
	return &structure.Vertex{ID: structure.LongID(1000), Label: "airport", Properties: []*structure.VertexProperty{
		{ID: structure.LongID(2000), Key: "code", Value: "AUS"},
		{ID: structure.LongID(2001), Key: "runways", Value: int32(2), Properties: []structure.KeyValue{{Key: "since", Value: 1.5}}},
	}}
}

func TestReferences(t *testing.T) {
	got, err := graphbinary.Encoder{References: true}.Append(nil, vertex())
	if want := unhex(t, "11 00 02 00 00000000000003e8 00000007 616972706f7274 fe 01"); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %x, %v; want %x", got, err, want)
	}
}

func TestEncodingAllocatesNothing(t *testing.T) {
	result := bytecode.Traverser{Value: []any{vertex(), structure.MapOf(structure.TID, int64(1000))}, Bulk: 1}
	buf := make([]byte, 0, 1024)
	if n := testing.AllocsPerRun(10, func() { _, _ = graphbinary.Encoder{}.AppendTraverser(buf, result) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkDecodeRequest(b *testing.B) {
	code := new(bytecode.Bytecode).Add("V", int64(3)).Add("out", "route").Add("values", "code")
	frame, err := graphbinary.AppendRequest(nil, &message.Request{
		Op: "bytecode", Processor: "traversal", Args: *structure.MapOf("gremlin", code, "aliases", structure.MapOf("g", "g")),
	})
	if err != nil {
		b.Fatal(err)
	}
	b.ReportAllocs()
	for b.Loop() {
		var req message.Request
		if err := graphbinary.DecodeRequest(frame[1+len(graphbinary.MediaType):], limits, &req); err != nil {
			b.Fatal(err)
		}
	}
}
