package bulk

import (
	"encoding/csv"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// richGraphSON has what only GraphSON holds: typed ids, multi- and meta-properties, and a set.
const richGraphSON = `
{"id":{"@type":"g:Int32","@value":1},"label":"person","properties":{
 "place":[{"id":{"@type":"g:Int64","@value":6},"value":"Oslo","properties":{"since":{"@type":"g:Int32","@value":1997}}},{"id":"p","value":"Oslo"}],
 "tags":[{"id":7,"value":{"@type":"g:Set","@value":["a"]}}]},
 "outE":{"self":[{"id":"e","inV":1}],"knows":[{"id":4,"inV":"2","properties":{"at":{"@type":"g:Date","@value":5}}},{"id":5,"inV":"2"}]}}
{"id":"2","label":"robot","outE":{"knows":[{"id":{"@type":"g:UUID","@value":"41d2e28a-20a4-4ab0-b379-d810dede3786"},"inV":1}]}}
{"id":{"@type":"gx:Byte","@value":3},"label":"alone"}
`

// reloaded exports a graph and loads the result into a new one.
func reloaded(t testing.TB, g Local, name string, opts ExportOptions) Local {
	t.Helper()
	path := t.TempDir() + "/" + name
	must(Export(t.Context(), g, path, opts))(t)
	back := newGraph(t)
	must(Load(t.Context(), back, []string{path}, LoadOptions{}))(t)
	return back
}

func TestGraphSONHoldsEverything(t *testing.T) {
	g := loaded(t, LoadOptions{}, "g.json", richGraphSON)
	const want = `v "2" robot
v 1:Integer person place="Oslo"#6:Long{since=1997:Integer} place="Oslo"#"p" tags=[a]:LinkedHashSet#7:Integer
v 3:Byte alone
e "e" 1-self->1
e 41d2e28a-20a4-4ab0-b379-d810dede3786:UUID 2-knows->1
e 4:Integer 1-knows->2 at=Thu Jan 01 00:00:00 UTC 1970:Date
e 5:Integer 1-knows->2`
	for _, g := range []Local{g, reloaded(t, g, "g.json", ExportOptions{}), reloaded(t, g, "g.json.gz", ExportOptions{})} {
		if got := describe(t, g, true); got != want {
			t.Errorf("the graph is\n%s\nwant\n%s", got, want)
		}
	}
}

func TestLossesAreRefusedOrNamed(t *testing.T) {
	g := loaded(t, LoadOptions{}, "g.json", richGraphSON)
	for name, words := range map[string][]string{
		"g.csv":     {`meta-properties (1, the first on vertex "1")`},
		"g.graphml": {"meta-properties", "several values of one key", "the type of Date values"},
		"g.edges":   {"the properties of elements", "the labels of vertices", "the vertices that have no edges (1)"},
		"g.json":    {"in version 2"},
	} {
		path := files(t, name, "earlier")[0]
		opts := ExportOptions{GraphSON2: true}
		_, err := Export(t.Context(), g, path, opts)
		wantError(t, err, append(words, "--lossy")...)
		if left := must(os.ReadDir(filepath.Dir(path)))(t); len(left) != 1 || string(must(os.ReadFile(path))(t)) != "earlier" {
			t.Errorf("a refused export left %v", left)
		}
		notes := ""
		opts.Lossy, opts.OnNote = true, func(text string) { notes += text }
		back := reloaded(t, g, name, opts)
		wantError(t, errors.New(notes), words...)
		if stats := must(back.Stats(t.Context()))(t); stats.Edges.Labels["knows"] != 3 {
			t.Errorf("%s has the edges %v", name, stats.Edges)
		}
	}
}

func TestCSVKeepsTextFromBecomingAFormula(t *testing.T) {
	g := loaded(t, LoadOptions{}, "v.csv", "~id,~label,=key,many:String[],n:Int\n=1,@x,+1,-a;=b,-5\n'2,x,'quoted,,\n", "e.csv", "~id,~from,~to\n-e,=1,'2\n")
	path := filepath.Join(t.TempDir(), "g.csv")
	must(Export(t.Context(), g, path, ExportOptions{}))(t)
	for _, row := range must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(path))(t)))).ReadAll())(t) {
		for _, text := range row {
			if strings.IndexAny(text, "=+-@") == 0 && text != "-5" {
				t.Errorf("the cell %q would be a formula", text)
			}
		}
	}
	wantGraph(t, reloaded(t, g, "g.csv", ExportOptions{}), describe(t, g, false))

	var verbatim strings.Builder
	must(Export(t.Context(), g, "-", ExportOptions{Format: CSV, Verbatim: true, Stdout: &verbatim}))(t)
	if text := verbatim.String(); strings.Contains(text, "Text") || !strings.Contains(text, "\n=1,@x,") {
		t.Errorf("the verbatim file is\n%s", text)
	}
}

func TestAFolderGetsNeptunesTwoFiles(t *testing.T) {
	dir := t.TempDir()
	must(Export(t.Context(), loaded(t, LoadOptions{}, "v.csv", twoVertices, "e.csv", oneEdge), dir, ExportOptions{}))(t)
	for name, want := range map[string]string{
		"vertices.csv": "~id,~label,name:String\n1,vertex,a\n2,vertex,b\n", "edges.csv": "~id,~label,~from,~to\n3,edge,1,2\n",
	} {
		if got := string(must(os.ReadFile(filepath.Join(dir, name)))(t)); got != want {
			t.Errorf("%s is %q; want %q", name, got, want)
		}
	}
}

func TestEdgeListsLoadBack(t *testing.T) {
	g := loaded(t, LoadOptions{}, "e.txt", "# src\tlabel\tdst\n\"#a\"\t7\t1\nsource\tx y\ttarget\n")
	wantCounts(t, g, 4, 2)
	wantGraph(t, reloaded(t, g, "g.edges", ExportOptions{}), describe(t, g, false))
}

func TestLargeGraphsExportInPages(t *testing.T) {
	vertices, edges := chain(batchRecords + 500)
	for i := range batchRecords {
		edges = append(edges, "0,1,"+strings.Repeat("1", 1+i%2))
	}
	g := loaded(t, LoadOptions{}, "v.csv", lines(vertices), "e.csv", lines(edges))
	want := describe(t, g, false)
	for _, name := range []string{"g.json", "g.tsv"} {
		if describe(t, reloaded(t, g, name, ExportOptions{}), false) != want {
			t.Errorf("%s loads back as another graph", name)
		}
	}
}

// randomGraph draws a graph out of awkward text. A flat one has only what GraphML holds.
func randomGraph(t *rapid.T, flat bool) []record.Record {
	text := rapid.StringOfN(rapid.SampledFrom([]rune("ab,;\"'\\=-:<& \t\r\né")), 0, 4, -1)
	name := rapid.Map(text, func(s string) string { return s + "k" })
	values := []*rapid.Generator[any]{text.AsAny(), rapid.Int32().AsAny(), rapid.Int64().AsAny(), rapid.Float64().AsAny(), rapid.Bool().AsAny()}
	most := 1
	if !flat {
		most, values = 3, append(values, text.AsAny(), rapid.Int8().AsAny(), rapid.SliceOfN(text.AsAny(), 0, 2).AsAny())
	}
	value, keys := rapid.OneOf(values...), []string{name.Draw(t, "key"), "labelV", "n"}
	label := rapid.Map(name, func(s string) string { return strings.TrimLeft(s, " \t\r\n") })
	var records []record.Record
	ids := rapid.SliceOfNDistinct(rapid.OneOf(name, rapid.StringMatching(`-?[0-9]`)), 1, 4, rapid.ID).Draw(t, "ids")
	for _, id := range ids {
		r := record.Record{Kind: record.Vertex, Label: label.Draw(t, "label")}
		r.ID, _ = record.ParseID(id)
		for _, key := range keys {
			for _, v := range rapid.SliceOfN(value, 0, most).Draw(t, "values") {
				r.Properties = append(r.Properties, graph.NewProperty{Cardinality: graph.List, Key: key, Value: v})
			}
		}
		records = append(records, r)
	}
	end := rapid.SampledFrom(records)
	for i := range rapid.IntRange(0, len(ids)).Draw(t, "edges") {
		records = append(records, record.Record{
			Kind: record.Edge, ID: records[i].ID, Label: label.Draw(t, "label"), Out: end.Draw(t, "out").ID, In: end.Draw(t, "in").ID,
			Values: []structure.KeyValue{{Key: rapid.SampledFrom(keys).Draw(t, "key"), Value: value.Draw(t, "value")}},
		})
	}
	return records
}

func TestExportsLoadBackEqual(t *testing.T) {
	for _, name := range []string{"g.csv", "g.tsv", "folder/", "g.json", "g.graphml"} {
		t.Run(name, func(t *testing.T) {
			draw := rapid.Custom(func(t *rapid.T) []record.Record { return randomGraph(t, name == "g.graphml") })
			for seed := range 25 {
				t.Run("", func(t *testing.T) {
					g := newGraph(t)
					if outcome := must(g.Apply(t.Context(), draw.Example(seed), Mode{}))(t); len(outcome.Rejected) > 0 {
						t.Fatal(outcome.Rejected)
					}
					wantGraph(t, reloaded(t, g, name, ExportOptions{}), describe(t, g, false))
				})
			}
		})
	}
}
