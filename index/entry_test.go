package index

import (
	"bytes"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

func ready(id uint64, element Element, label string, keys ...string) *Index {
	return &Index{Definition: Definition{Element: element, Label: label, Keys: keys, Shards: 1}, ID: id, State: Ready}
}

func unique(ix *Index) *Index {
	ix.Unique = true
	return ix
}

func vertex(id int64, keysAndValues ...any) *structure.Vertex {
	v := &structure.Vertex{ID: structure.LongID(id), Label: "person"}
	for i := 0; i < len(keysAndValues); i += 2 {
		v.Properties = append(v.Properties, &structure.VertexProperty{Key: keysAndValues[i].(string), Value: keysAndValues[i+1]})
	}
	return v
}

func entriesOf(t *testing.T, ix *Index, v *structure.Vertex) []Entry {
	t.Helper()
	entries, err := ix.VertexEntries(v)
	if err != nil {
		t.Fatal(err)
	}
	return entries
}

func TestVertexEntries(t *testing.T) {
	ix := unique(ready(300, Vertex, "person", "a", "b"))
	for name, c := range map[string]struct {
		vertex        *structure.Vertex
		entries, sole int
	}{
		"no key":           {vertex(1, "c", "x"), 0, 0},
		"first key only":   {vertex(1, "a", "x"), 1, 0},
		"second key only":  {vertex(1, "b", "x"), 1, 0},
		"both keys":        {vertex(1, "a", "x", "b", "y"), 1, 1},
		"equal values":     {vertex(1, "a", int32(1), "a", 1.0, "b", "y"), 1, 1},
		"multi-properties": {vertex(1, "a", "x", "a", "y", "b", true, "b", false), 5, 4},
		"long value":       {vertex(1, "a", strings.Repeat("x", 1<<20), "b", "y"), 1, 1},
	} {
		entries, sole := entriesOf(t, ix, c.vertex), 0
		for _, e := range entries {
			hit, err := ix.Parse(&storage.Row{Key: e.Key, Value: e.Value(nil)})
			if err != nil || hit.Element != c.vertex.ID.Key || !bytes.Equal(hit.fields, e.Fields) {
				t.Errorf("%s: row %x parses as %+v, %v", name, e.Key, hit, err)
			}
			if id, _ := Owner(storage.VertexIndices, e.Key); id != ix.ID || len(e.Key) > 2*maxField {
				t.Errorf("%s: row %x belongs to index %d", name, e.Key, id)
			}
			if e.Unique {
				sole++
			}
		}
		if len(entries) != c.entries || sole != c.sole {
			t.Errorf("%s: %d entries, %d unique; want %d and %d", name, len(entries), sole, c.entries, c.sole)
		}
	}
}

func TestUniqueEntriesMeetOnlyForEqualValues(t *testing.T) {
	ix := unique(ready(1, Vertex, "person", "a"))
	ix.Shards = 16
	long := strings.Repeat("x", 5000)
	for _, c := range []struct {
		a, b any
		meet bool
	}{{int32(7), 7.0, true}, {int64(7), "7", false}, {long + "a", long + "a", true}, {long + "a", long + "b", false}} {
		a, b := entriesOf(t, ix, vertex(1, "a", c.a))[0], entriesOf(t, ix, vertex(2, "a", c.b))[0]
		if bytes.Equal(a.Key, b.Key) != c.meet || a.HeldBy(b.Value(nil)) || !a.HeldBy(a.Value(nil)) {
			t.Errorf("%.20v and %.20v: keys %.40x and %.40x", c.a, c.b, a.Key, b.Key)
		}
	}
}

func TestShardsSpreadRisingValues(t *testing.T) {
	ix := ready(1, Vertex, "person", "time")
	ix.Shards = 8
	counts := map[byte]int{}
	for i := range int64(8000) {
		counts[entriesOf(t, ix, vertex(i, "time", 1_700_000_000_000+i*1000))[0].Key[0]/32]++
	}
	for eighth := range byte(8) {
		if counts[eighth] < 800 {
			t.Errorf("eighth %d of the table holds %d of 8000 rows", eighth, counts[eighth])
		}
	}
}

// The bytes of a row are part of the stored format.
func TestStoredKeys(t *testing.T) {
	field, _ := structure.AppendOrdered(nil, "x")
	one, two, nine := structure.AppendKey(nil, structure.Key{N: 1}), structure.AppendKey(nil, structure.Key{N: 2}), structure.AppendKey(nil, structure.Key{N: 9})
	want := bytes.Join([][]byte{{159, 1}, field, {0, 2}, two}, nil)
	if got := entriesOf(t, ready(1, Vertex, "person", "a"), vertex(2, "a", "x"))[0].Key; !bytes.Equal(got, want) {
		t.Errorf("vertex row %x, want %x", got, want)
	}
	edge := &structure.Edge{
		ID: structure.LongID(9), Out: vertex(1).Ref(), In: vertex(2).Ref(),
		Properties: []structure.KeyValue{{Key: "a", Value: "x"}},
	}
	entries, _ := ready(3, Edge, "knows", "a").EdgeEntries(edge)
	for i, want := range [][]byte{
		bytes.Join([][]byte{{0, 1}, one, {0x80, 3, 0}, field, two, nine}, nil),
		bytes.Join([][]byte{{0, 2}, two, {0x80, 3, 1}, field, one, nine}, nil),
	} {
		if !bytes.Equal(entries[i].Key, want) {
			t.Errorf("edge row %x, want %x", entries[i].Key, want)
		}
	}
}

func TestValidate(t *testing.T) {
	for want, def := range map[string]Definition{
		"needs a label":   {Keys: []string{"a"}},
		"1 to 8 keys":     {Label: "l"},
		"given twice":     {Label: "l", Keys: []string{"a", "a"}},
		"no property key": {Label: "l", Keys: []string{"~id"}},
		"1 to 256 shards": {Label: "l", Keys: []string{"a"}, Shards: 257},
		"takes no shards": {Element: Edge, Label: "l", Keys: []string{"a"}, Shards: 2},
		"bytes together":  {Label: strings.Repeat("l", 9000), Keys: []string{"a"}},
	} {
		if err := def.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestCallQuotesNames(t *testing.T) {
	got := Definition{Label: `it's`, Keys: []string{`a\`, "b"}}.Call()
	if want := `.with('label','it\'s').with('keys',['a\\','b'])`; !strings.HasSuffix(got, want) {
		t.Errorf("got %s, want it to end in %s", got, want)
	}
}
