package bulk

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/bulk/table"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	twoVertices = "~id,name\n1,a\n2,b\n"
	oneEdge     = "~id,~from,~to\n3,1,2\n"
	pairGraph   = "v 1 vertex name=\"a\"\nv 2 vertex name=\"b\"\ne 3 1-edge->2"
)

func TestFoldersLoadVerticesFirst(t *testing.T) {
	paths := files(t, "a.csv", oneEdge, "z/part-0.gz", gzipped(twoVertices), "README.txt", "a b", "logo.png", "x", ".git/x.csv", "x", "_SUCCESS", "")
	g := newGraph(t)
	var notes []string
	must(Load(t.Context(), g, []string{filepath.Dir(paths[0]), paths[0]}, LoadOptions{OnNote: func(file, text string) {
		notes = append(notes, filepath.Base(file)+" "+text)
	}}))(t)
	wantGraph(t, g, pairGraph)
	wantError(t, errors.New(strings.Join(notes, "\n")), "README.txt is left out", "logo.png is left out", "a.csv is named twice")
}

func TestStandardInput(t *testing.T) {
	padding := strings.Repeat("\n", 2*sampleSize)
	for _, c := range []struct{ stdin, other, want string }{
		{oneEdge, twoVertices, pairGraph},
		{gzipped("~id,name\n1,a" + padding + "2,b"), oneEdge, pairGraph},
		{firstStar + padding + secondStar, "", smallGraph},
	} {
		g := newGraph(t)
		must(Load(t.Context(), g, append([]string{"-"}, files(t, "other.csv", c.other)...), LoadOptions{Stdin: strings.NewReader(c.stdin)}))(t)
		wantGraph(t, g, c.want)
	}
}

func TestAFaultInTheLastFileLoadsNothing(t *testing.T) {
	g := newGraph(t)
	_, err := Load(t.Context(), g, files(t, "a.csv", twoVertices, "b.csv", "~id,n:Nope\n"), LoadOptions{})
	wantError(t, err, "b.csv")
	_, err = Load(t.Context(), g, files(t, "a.csv", twoVertices), tableOptions(table.Options{LabelColumn: "kind"}))
	wantError(t, err, `"kind", which no file has`)
	wantCounts(t, g, 0, 0)
}

// chain returns the files of n vertices and n edges without ids, each of which comes twice.
func chain(n int) (vertices, edges []string) {
	vertices, edges = []string{"~id,n:Int"}, []string{"~from,~to,n:Int"}
	for i := range n {
		vertices = append(vertices, fmt.Sprintf("%d,%d", i, i))
		edges = append(edges, fmt.Sprintf("%d,%d,1", i%(n/2), i%(n/2)+1))
	}
	return vertices, edges
}

func lines(rows []string) string { return strings.Join(rows, "\n") }

// dying is an endpoint that commits some batches and then fails, with the last one's outcome unknown.
type dying struct {
	Local
	left *atomic.Int64
}

func (d dying) Lanes() int { return 2 }

func (d dying) Apply(ctx context.Context, records []record.Record, mode Mode) (Outcome, error) {
	left := d.left.Add(-1)
	if left < 0 {
		return Outcome{}, errors.New("gone")
	}
	outcome, err := d.Local.Apply(ctx, records, mode)
	if left == 0 {
		return Outcome{}, errors.New("gone")
	}
	return outcome, err
}

func TestAnInterruptedLoadCompletes(t *testing.T) {
	const n = 3 * batchRecords
	vertices, edges := chain(n)
	g := newGraph(t)
	must(Load(t.Context(), g, files(t, "v.csv", lines(vertices[:n/2+2])), LoadOptions{}))(t)
	left := new(atomic.Int64)
	left.Store(2)
	_, err := Load(t.Context(), dying{g, left}, files(t, "e.csv", lines(edges)), LoadOptions{AssumeNew: true})
	wantError(t, err, "gone")

	// Meanwhile the file has been sorted and zipped.
	slices.Sort(edges[1:])
	summary := must(Load(t.Context(), g, files(t, "e.gz", gzipped(lines(edges))), LoadOptions{}))(t)
	if summary.Edges == 0 || summary.OldEdges == 0 || summary.Edges+summary.OldEdges != n {
		t.Errorf("the second load did %+v; want some of %d edges new and the rest old", summary, n)
	}
	wantCounts(t, g, n/2+1, n)
	wantSound(t, g)
}

func TestLoadingAgainChangesNothing(t *testing.T) {
	paths := files(t, "g.json", richGraphSON, "v.csv", "~id,a:Int[],b:Int(list)[],c:Int(single)\n70,1;2,1;1,1\n", "e.txt", "70 71\n70 71\n")
	g := newGraph(t)
	first := must(Load(t.Context(), g, paths, LoadOptions{}))(t)
	before := describe(t, g, true)
	second := must(Load(t.Context(), g, paths, LoadOptions{}))(t)
	if after := describe(t, g, true); after != before || second.Vertices+second.Edges != 0 || second.OldEdges != first.Edges {
		t.Errorf("the second load did %+v, and made\n%s\ninto\n%s", second, before, after)
	}
}

func TestDerivedIDsNeverChange(t *testing.T) {
	var ids identities
	for _, want := range []int64{6756639657393249, 6242567575966687} {
		r := record.Record{Kind: record.Edge, Label: "knows", Out: structure.LongID(1), In: structure.LongID(2), Values: []structure.KeyValue{{Key: "w", Value: 0.5}}}
		if err := ids.derive(&r); err != nil || r.ID.N != want {
			t.Errorf("the id is %d, %v; want %d, which graphs have stored", r.ID.N, err, want)
		}
	}
}

func TestADerivedIDThatIsTakenMovesOn(t *testing.T) {
	var ids identities
	r := record.Record{Kind: record.Edge, Out: structure.LongID(1), In: structure.LongID(2)}
	if err := ids.derive(&r); err != nil {
		t.Fatal(err)
	}
	g := loaded(t, LoadOptions{}, "v.csv", twoVertices, "e.csv", fmt.Sprintf("~id,~from,~to\n%d,2,1\n", r.ID.N))
	for range 2 {
		must(Load(t.Context(), g, files(t, "e.txt", "1 2\n"), LoadOptions{AssumeNew: true}))(t)
		wantGraph(t, g, "v 1 vertex name=\"a\"\nv 2 vertex name=\"b\"\ne derived 1-edge->2\ne derived 2-edge->1")
	}
}

func TestAssumeNewStillMergesTheLoadsOwnRepeats(t *testing.T) {
	g := Local{Graph: newGraph(t).Graph}
	must(Load(t.Context(), g, files(t, "a.csv", twoVertices, "b.csv", twoVertices, "c.csv", oneEdge, "d.csv", oneEdge), LoadOptions{AssumeNew: true}))(t)
	wantGraph(t, g, pairGraph)
}

func TestAStoppedLoadHasEveryRowBeforeTheBadOne(t *testing.T) {
	const n, bad = 4 * batchRecords, 3*batchRecords + 100
	vertices, _ := chain(n)
	for row, words := range map[string]string{"x,y": "not a number", "7,1,label": "no name", `"",1`: "missing"} {
		rows := slices.Insert(slices.Clone(vertices[:20]), 11, row)
		g := newGraph(t)
		summary, err := Load(t.Context(), g, files(t, "v.csv", lines(rows)), LoadOptions{})
		if wantError(t, err, "line 12", words); summary.Vertices != 10 {
			t.Errorf("the summary is %+v; want 10 vertices", summary)
		}
		wantCounts(t, g, 10, 0)
	}

	// Here it is the graph that refuses, in two lanes.
	rows := []string{"~id,~label"}
	for i := range n {
		rows = append(rows, fmt.Sprintf("%d,a", i))
	}
	rows[bad+1], rows[bad+2], rows[bad+3] = "1,b", "2,b", "3,b"
	g := newGraph(t)
	summary, err := Load(t.Context(), g, files(t, "v.csv", lines(rows)), LoadOptions{})
	wantError(t, err, fmt.Sprintf("line %d,", bad+2))
	wantCounts(t, g, summary.Vertices, 0)
	keys := make([]structure.Key, bad)
	for i := range keys {
		keys[i].N = int64(i)
	}
	found := make([]*structure.Vertex, bad)
	if err := g.Graph.Begin(graph.TxOptions{}).Vertices(t.Context(), keys, found); err != nil || slices.Contains(found, nil) {
		t.Errorf("vertex %d, before the bad row, is missing: %v", slices.Index(found, nil), err)
	}
}

var flawedFiles = []string{
	"v.csv", "~id,~label,name\n1,vertex,a\n=2,vertex,\"open\n2,vertex,b\n1,other,c\n",
	"e.csv", "~id,~from,~to\n3,1,2\n4,1,9\n3,2,1\n",
}

func TestSkippedRowsAreSaved(t *testing.T) {
	g := newGraph(t)
	saved := &BadRows{Path: filepath.Join(t.TempDir(), "bad.csv")}
	summary := must(Load(t.Context(), g, files(t, flawedFiles...), LoadOptions{OnBad: saved.Add}))(t)
	if err := saved.Close(); err != nil || summary.Bad != 4 {
		t.Errorf("the summary is %+v, %v; want 4 bad rows", summary, err)
	}
	wantGraph(t, g, pairGraph)
	var got []string
	for _, row := range must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(saved.Path))(t)))).ReadAll())(t)[1:] {
		got = append(got, strings.Join([]string{filepath.Base(row[0]), row[1], row[2], row[5]}, " "))
	}
	slices.Sort(got)
	if want := []string{"e.csv 3 3 4,1,9", "e.csv 4 1 3,2,1", `v.csv 3 3 '=2,vertex,"open`, "v.csv 5 2 1,other,c"}; !slices.Equal(got, want) {
		t.Errorf("the saved rows are %q; want %q", got, want)
	}
}

func TestADryRunFindsTheSameRowsAndWritesNothing(t *testing.T) {
	g := loaded(t, LoadOptions{}, "v.csv", "~id\n8\n")
	var got []string
	opts := LoadOptions{DryRun: true, OnBad: func(bad *record.Error) error {
		got = append(got, fmt.Sprint(filepath.Base(bad.File), bad.Line))
		return nil
	}}
	must(Load(t.Context(), g, files(t, append(flawedFiles, "f.csv", "~from,~to\n8,1\n", "g.txt", "20 21\n")...), opts))(t)
	if slices.Sort(got); !slices.Equal(got, []string{"e.csv3", "e.csv4", "v.csv3", "v.csv5"}) {
		t.Errorf("the bad rows are %q", got)
	}
	wantGraph(t, g, "v 8 vertex")
}

func TestBatchesFitTheTransactionLimit(t *testing.T) {
	g := openGraph(t, newStore(t), graph.Options{MaxTransaction: 10})
	vertices, edges := chain(200)
	must(Load(t.Context(), g, files(t, "v.csv", lines(vertices), "e.csv", lines(edges)), LoadOptions{}))(t)
	wantCounts(t, g, 200, 200)
}

func TestLanesShareTheVerticesOfAnEdgeList(t *testing.T) {
	var list strings.Builder
	for i := range 3000 {
		fmt.Fprintln(&list, i%100, i%7)
	}
	g := newGraph(t)
	if summary := must(Load(t.Context(), g, files(t, "e.txt", list.String()), LoadOptions{}))(t); summary.Vertices != 100 {
		t.Errorf("the summary is %+v; want 100 vertices", summary)
	}
	wantCounts(t, g, 100, 3000)
	wantSound(t, g)
}

func TestIndicesHoldAfterALoad(t *testing.T) {
	g := newGraph(t)
	for _, def := range []index.Definition{
		{Element: index.Vertex, Label: "vertex", Keys: []string{"n"}, Unique: true},
		{Element: index.Edge, Label: "edge", Keys: []string{"n"}},
		{Element: index.Edge, Label: "edge", Keys: []string{"rank"}, Unique: true},
	} {
		must(g.Graph.CreateIndex(t.Context(), def, true))(t)
	}
	vertices, edges := chain(300)
	var got []string
	opts := LoadOptions{OnBad: func(bad *record.Error) error {
		got = append(got, fmt.Sprint(filepath.Base(bad.File), " ", strings.Contains(bad.Reason, "unique")))
		return nil
	}}
	paths := files(t, "a.csv", lines(vertices), "b.csv", "~id,n:Int\n900,900\n901,901\n902,901\n", "c.csv", lines(edges), "d.csv", "~from,~to,rank:Int\n1,2,1\n1,3,1\n1,4,2\n")
	must(Load(t.Context(), g, paths, opts))(t)
	if !slices.Equal(got, []string{"b.csv true", "d.csv true"}) {
		t.Errorf("the bad rows are %q; want one duplicate in b.csv and one in d.csv", got)
	}
	wantCounts(t, g, 302, 302)
	wantSound(t, g)
}

func TestALoadRightAfterALargeDrop(t *testing.T) {
	vertices, edges := chain(2000)
	paths := files(t, "v.csv", lines(vertices), "e.csv", lines(edges))
	g := openGraph(t, newStore(t), graph.Options{MaxTransaction: 1000})
	must(Load(t.Context(), g, paths, LoadOptions{}))(t)
	tx := g.Graph.Begin(graph.TxOptions{})
	if err := errors.Join(tx.DropAllVertices(t.Context()), tx.Commit(t.Context())); err != nil {
		t.Fatal(err)
	}
	must(Load(t.Context(), Alone(g.Graph), paths, LoadOptions{}))(t)
	wantCounts(t, g, 2000, 2000)
	wantSound(t, g)
}

func TestAnOldEdgeAmongNewOnesIsFound(t *testing.T) {
	for old, rejected := range map[string]int{"1,1,2,e": 0, "1,2,1,e": 1} {
		rows := []string{"~id,~from,~to,~label,n:Int"}
		for id := range 40 * sampledEdges {
			rows = append(rows, fmt.Sprintf("%d,1,2,e,7", id))
		}
		served := Local{Graph: loaded(t, LoadOptions{}, "v.csv", "~id\n1\n2", "e.csv", "~id,~from,~to,~label\n"+old).Graph}
		opts := LoadOptions{OnBad: func(*record.Error) error { return nil }}
		summary := must(Load(t.Context(), served, files(t, "e.csv", lines(rows)), opts))(t)
		if summary.Bad != int64(rejected) || summary.OldEdges != int64(1-rejected) || summary.Edges != 40*sampledEdges-1 {
			t.Errorf("over the edge %s: %+v", old, summary)
		}
		wantCounts(t, served, 2, 40*sampledEdges)
		wantSound(t, served)
	}
}
