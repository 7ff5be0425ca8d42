package record

import (
	"reflect"
	"testing"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

func sampleBatch(t testing.TB) ([]Record, []byte) {
	text, _ := structure.NewID("007")
	narrow, _ := structure.NewID(int32(7))
	records := []Record{
		{Kind: Vertex, ID: text, Label: "person", Counters: []string{"visits"}, Properties: []graph.NewProperty{
			{Cardinality: graph.List, ID: int64(3), Key: "name", Value: "Zoë", Meta: []structure.KeyValue{{Key: "since", Value: int32(2001)}}},
			{Cardinality: graph.Set, Key: "visits", Value: int64(9)},
		}},
		{Kind: Vertex, Flags: New, ID: narrow},
		{Kind: Edge, Flags: NoID | CreateEnds, ID: structure.LongID(-1), Label: "name", Out: text, In: narrow, Values: []structure.KeyValue{{Key: "since", Value: 0.5}}},
	}
	batch, err := Encode(records)
	if err != nil {
		t.Fatal(err)
	}
	return records, batch
}

func TestBatchReadsBack(t *testing.T) {
	records, batch := sampleBatch(t)
	if got, err := Decode(batch); err != nil || !reflect.DeepEqual(got, records) {
		t.Fatalf("got %+v, %v\nwant %+v", got, err, records)
	}
	for n := range len(batch) {
		if got, err := Decode(batch[:n]); err == nil && !reflect.DeepEqual(append([]Record{}, got...), records[:len(got)]) {
			t.Errorf("the first %d bytes read as %+v", n, got)
		}
	}
}

func TestAnIDMustBeWhatItsFormSays(t *testing.T) {
	batch, err := Encode([]Record{{Kind: Vertex, ID: structure.ID{Key: structure.Key{N: 300}, Form: structure.FormByte}}})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := Decode(batch); err == nil {
		t.Errorf("the Byte id 300 reads as %+v", got)
	}
}

func FuzzDecode(f *testing.F) {
	_, batch := sampleBatch(f)
	f.Add(batch)
	f.Fuzz(func(t *testing.T, batch []byte) {
		records, err := Decode(batch)
		if err != nil {
			return
		}
		if _, err := Encode(records); err != nil {
			t.Errorf("what was decoded cannot be encoded: %v", err)
		}
	})
}

func TestParseID(t *testing.T) {
	for text, want := range map[string]any{
		"7": int64(7), "0": int64(0), "-7": int64(-7), "9223372036854775807": int64(1<<63 - 1),
		"007": "007", "+7": "+7", "-0": "-0", "7.0": "7.0", "7a": "7a", "9223372036854775808": "9223372036854775808",
	} {
		if id, err := ParseID(text); err != nil || id.Value() != want {
			t.Errorf("ParseID(%q) = %#v, %v; want %#v", text, id.Value(), err, want)
		}
	}
}
