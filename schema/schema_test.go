package schema

import (
	"fmt"
	"maps"
	"math"
	"math/big"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
)

func decimal(unscaled int64, scale int32) any {
	return structure.NewDecimal(big.NewInt(unscaled), scale)
}

func TestNumbersConvertOnlyIfTheyFit(t *testing.T) {
	for _, c := range []struct {
		to          Type
		given, want any // want is nil for a refusal
	}{
		{Byte, int32(127), int8(127)}, {Byte, int32(128), nil}, {Short, big.NewInt(-5), int16(-5)},
		{Int, 30.0, int32(30)}, {Int, decimal(300, 1), int32(30)}, {Int, 0.5, nil}, {Int, int64(1 << 32), nil},
		{Int, math.NaN(), nil}, {Int, "1", nil}, {Int, true, nil},
		{Long, float64(1 << 63), nil}, {Long, new(big.Int).Lsh(big.NewInt(1), 64), nil}, {Long, decimal(1, -2_000_000_000), nil},
		{BigInt, 1e15, big.NewInt(1e15)}, {BigInt, 1.5, nil}, {BigInt, math.Inf(1), nil},
		{Float, 0.5, float32(0.5)}, {Float, 0.1, nil}, {Float, decimal(1, 1), float32(0.1)}, {Float, int32(1<<24 + 1), nil},
		{Float, 1e300, nil}, {Float, math.Inf(1), float32(math.Inf(1))},
		{Double, decimal(185, 2), 1.85}, {Double, decimal(1234567890123456789, 18), nil}, {Double, decimal(1, -400), nil},
		{Double, int64(1 << 53), float64(1 << 53)}, {Double, int64(1<<53 + 1), nil}, {Double, float32(math.NaN()), math.NaN()},
		{Decimal, 0.1, decimal(1, 1)}, {Decimal, math.NaN(), nil},
		{Number, float32(1), float32(1)}, {String, int32(1), nil}, {"BOOLEAN", int32(1), nil},
	} {
		if got, ok := c.to.Convert(c.given); ok != (c.want != nil) || ok && !structure.Same(got, c.want) {
			t.Errorf("%s from %T %v = %T %v, %v; want %v", c.to, c.given, c.given, got, got, ok, c.want)
		}
	}
}

func TestEveryTypeIsDocumentedAndParses(t *testing.T) {
	page := manual(t)
	for _, name := range slices.Concat(slices.Collect(maps.Keys(classes)), slices.Collect(maps.Keys(aliases))) {
		if _, err := ParseType(strings.ToLower(string(name))); err != nil || !strings.Contains(page, "`"+string(name)+"`") {
			t.Errorf("%s does not parse or is not in docs/schema.md: %v", name, err)
		}
	}
}

func manual(t *testing.T) string {
	page, err := os.ReadFile("../docs/schema.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestIdsTakeTheirLabelsType(t *testing.T) {
	u := structure.UUID{1}
	for _, c := range []struct {
		idType                   Type
		given, written, imported any // nil for a refusal
	}{
		{Long, int32(7), int64(7), int64(7)}, {Long, "7", nil, int64(7)}, {Long, "007", nil, nil}, {Byte, int32(300), nil, nil},
		{String, int64(7), nil, "7"}, {String, u, nil, u.String()}, {UUID, u.String(), nil, u}, {UUID, int64(7), nil, nil},
		{UUID, "0000000A-0000-0000-0000-000000000000", nil, nil}, {Any, "x", "x", "x"},
	} {
		var s Schema
		name := Name{index.Vertex, "v"}
		s.putLabel(&Label{Name: name, ID: c.idType})
		id, _ := structure.NewID(c.given)
		for imported, want := range map[bool]any{false: c.written, true: c.imported} {
			if got, err := s.ID(name, id, imported); (err == nil) != (want != nil) || err == nil && got.Value() != want {
				t.Errorf("%#v as %s, imported %v: %#v, %v", c.given, c.idType, imported, got.Value(), err)
			}
		}
	}
}

func TestFilesKeepAwkwardNames(t *testing.T) {
	var s Schema
	for _, text := range []string{"true", "null", "1.0", "a: b", "- x", " pad ", "two\nlines", "é\x00", "*alias", "<<", "#"} {
		l := Label{Name{index.Vertex, text}, String, map[string]Type{text: Int}}
		if err := s.Declare(l); err != nil {
			t.Fatal(err)
		}
	}
	file := NewFile(&s, []*index.Index{{Definition: index.Definition{Label: "null", Keys: []string{"a, b", "]"}, Shards: 1}}})
	text, err := file.YAML()
	if err != nil {
		t.Fatal(err)
	}
	if parsed, err := ParseFile(text); err != nil || !reflect.DeepEqual(parsed, file) {
		t.Errorf("%v from:\n%s", err, text)
	}
}

func TestTheManualsFileApplies(t *testing.T) {
	file, err := ParseFile([]byte(regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(manual(t))[1]))
	if err != nil {
		t.Fatal(err)
	}
	var s Schema
	if err := file.AddTo(&s); err != nil || len(s.Labels()) != 3 || len(s.Connections()) != 1 || len(file.Indices) != 1 {
		t.Errorf("got %v: %v", s.Additions(&Schema{}), err)
	}
}

func TestBadFilesAreExplained(t *testing.T) {
	for text, words := range map[string]string{
		"":                                    "empty",
		"lables: []":                          "line 1: field lables not found in the document",
		"labels:\n- {label: a, type: LONG}":   "line 2: field type not found in the label",
		"labels: [{label: a, element: node}]": `label 1 ("a"): the element must be vertex or edge`,
		"labels: [{label: a, properties: {x: }}]": `property "x": there is no type ""`,
		"labels: [{idType: LONG}]":                "cannot be empty",
		"indices: [{label: a}]":                   `index 1 ("a")`,
		"labels: [\n":                             "line 1",
		"{}\n---\n{}":                             "one YAML document",
	} {
		if _, err := ParseFile([]byte(text)); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%q: got %v, want %q", text, err, words)
		}
	}
}

func openKeyspace(t *testing.T) storage.Keyspace {
	store, err := backend.Open(t.Context(), "memory:", backend.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return storagetest.Open(t, store, "g")
}

func TestConcurrentUpdatesLoseNothing(t *testing.T) {
	keyspace, name := openKeyspace(t), Name{index.Vertex, "v"}
	var group sync.WaitGroup
	for i := range 16 {
		group.Go(func() {
			_, err := Update(t.Context(), keyspace, func(s *Schema) error {
				return s.Declare(Label{name, Any, map[string]Type{fmt.Sprint("k", i): Int}})
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if s, err := Load(t.Context(), keyspace); err != nil || len(s.Label(name).Properties) != 16 {
		t.Errorf("got %v, %v", s.Labels(), err)
	}
}

func TestDroppingALabelDropsItsConnections(t *testing.T) {
	keyspace := openKeyspace(t)
	file, _ := ParseFile([]byte("labels: [{label: a}, {label: b}, {label: a, element: edge}]\nconnections: [{from: a, edge: a, to: b}, {from: b, edge: a, to: b}]"))
	for _, edit := range []func(*Schema) error{file.AddTo, func(s *Schema) error { return s.DropLabel(Name{index.Vertex, "a"}) }} {
		if _, err := Update(t.Context(), keyspace, edit); err != nil {
			t.Fatal(err)
		}
	}
	if s, err := Load(t.Context(), keyspace); err != nil || len(s.Labels()) != 2 || !slices.Equal(s.Connections(), []Connection{{"b", "a", "b"}}) {
		t.Errorf("got %v, %v", s.Additions(&Schema{}), err)
	}
}
