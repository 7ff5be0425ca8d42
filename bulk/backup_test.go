package bulk

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/schema"
	"github.com/hgraphd/hgraphd/structure"
)

func backedUp(t testing.TB, from Endpoint) []byte {
	var file bytes.Buffer
	must(Backup(t.Context(), from, "-", BackupOptions{Stdout: &file}))(t)
	return file.Bytes()
}

// restore returns the notes of a restore.
func restore(t testing.TB, file []byte, to Endpoint, replace bool) (notes string, err error) {
	saved := must(OpenBackup(t.Context(), "-", bytes.NewReader(file)))(t)
	defer saved.Close()
	_, err = saved.Restore(t.Context(), to, RestoreOptions{Replace: replace, OnNote: func(text string) { notes += text + "\n" }})
	return notes, err
}

func applySchema(t testing.TB, g Local, text string) {
	if err := g.Graph.ApplySchema(t.Context(), must(schema.ParseFile([]byte(text)))(t), false, func(string) error { return nil }); err != nil {
		t.Fatal(err)
	}
}

func TestARestoreReplacesAllOfAGraph(t *testing.T) {
	from := loaded(t, LoadOptions{}, "g.json", richGraphSON)
	applySchema(t, from, "{labels: [{label: robot}], indices: [{element: edge, label: knows, keys: [at]}, {label: person, keys: [place], shards: 4}]}")
	to := newGraph(t)
	applySchema(t, to, "{enabled: true, labels: [{label: robot, idType: LONG}], indices: [{label: robot, keys: [n]}]}")
	file := backedUp(t, from)
	_, err := restore(t, file, to, false)
	wantError(t, err, "has labels or indices", "--replace")
	must(Load(t.Context(), to, files(t, "v.csv", "~id,~label\n1,robot\n"), LoadOptions{}))(t)
	_, err = restore(t, file, to, false)
	wantError(t, err, "is not empty", "--replace")

	notes := must(restore(t, file, Alone(to.Graph), true))(t)
	wantError(t, errors.New(notes), "the schema is now off")
	if got, want := describe(t, to, true), describe(t, from, true); got != want {
		t.Errorf("the restored graph is\n%s\nwant\n%s", got, want)
	}
	if got, want := must(to.Catalog(t.Context()))(t).Schema, must(from.Catalog(t.Context()))(t).Schema; got != want {
		t.Errorf("the restored schema is\n%s\nwant\n%s", got, want)
	}
	wantSound(t, to)
}

func TestNoCutOrDamagedBackupOpens(t *testing.T) {
	file := backedUp(t, loaded(t, LoadOptions{}, "g.json", richGraphSON))
	open := func(file []byte) error {
		saved, err := OpenBackup(t.Context(), "-", bytes.NewReader(file))
		if err == nil {
			saved.Close()
		}
		return err
	}
	for n := range len(file) {
		wantError(t, open(file[:n]), "cut short")
		damaged := bytes.Clone(file)
		damaged[n] ^= 0x10
		wantError(t, open(damaged), "nothing was written")
	}
	wantError(t, open(append(bytes.Clone(file), 0)), "damaged")
	wantError(t, open([]byte(cleanCSV)), "hgraphd load")
	if err := open([]byte(gzipped(string(file)))); err != nil {
		t.Error(err)
	}
}

// busy is a graph that is dumped an element at a time, and written to before each.
type busy struct {
	Local
	write func(part graph.Part, page int, tx *graph.Tx) error
	pages map[graph.Part]int
}

func (b busy) Dump(ctx context.Context, part graph.Part, after []byte) (records []record.Record, cursor []byte, err error) {
	if err := transact(ctx, b.Graph, false, func(tx *graph.Tx) error { return b.write(part, b.pages[part], tx) }); err != nil {
		return nil, nil, err
	}
	b.pages[part]++
	cursor, err = b.Graph.Dump(ctx, part, after, func(d graph.Dumped) bool {
		records = append(records, dumpedRecord(d))
		return false
	})
	return records, cursor, err
}

func TestABackupUnderWritesRestoresToASoundGraph(t *testing.T) {
	ctx, key := t.Context(), func(n int64) structure.Key { return structure.Key{N: n} }
	g := loaded(t, LoadOptions{}, "v.csv", "~id,name\n2,a\n3,b\n4,c\n5,d\n", "e.csv", "~id,~from,~to\n10,2,3\n11,3,4\n12,4,5\n")
	must(g.Graph.CreateIndex(ctx, index.Definition{Label: "vertex", Keys: []string{"name"}, Unique: true}, true))(t)
	file := backedUp(t, busy{g, func(part graph.Part, page int, tx *graph.Tx) error {
		var errs [3]error
		switch fmt.Sprint(part, page) {
		case "edges 1": // A vertex that sorts first, with an edge that sorts last.
			_, errs[0] = tx.AddVertex(ctx, int64(1), "vertex", nil)
			_, errs[1] = tx.AddEdge(ctx, int64(13), "edge", key(1), key(2), nil)
		case "vertices 2": // A unique value moves from a saved vertex to one to come, and a saved edge loses an end.
			_, errs[0] = tx.SetVertexProperty(ctx, key(2), graph.NewProperty{Key: "name", Value: "z"})
			_, errs[1] = tx.SetVertexProperty(ctx, key(4), graph.NewProperty{Key: "name", Value: "a"})
			errs[2] = tx.DropVertices(ctx, []structure.Key{key(5)})
		}
		return errors.Join(errs[:]...)
	}, map[graph.Part]int{}})

	for _, to := range []Local{newGraph(t), {Graph: newGraph(t).Graph}} {
		notes := must(restore(t, file, to, false))(t)
		wantError(t, errors.New(notes), "an end was dropped while the backup was taken: 1", "could not be built")
		wantGraph(t, to, strings.Join([]string{
			"v 1 vertex", `v 2 vertex name="a"`, `v 3 vertex name="b"`, `v 4 vertex name="a"`, "e 10 2-edge->3", "e 11 3-edge->4", "e 13 1-edge->2",
		}, "\n"))
	}
}

func TestTheSchemaHoldsAfterALoad(t *testing.T) {
	paths := files(t, "v.csv", "~id,~label,age,visits\n1,person,29,3\n2,person,,\n3,robot,,\n",
		"e.csv", "~id,~from,~to,~label,weight:Int\n4,1,2,knows,1\n5,1,2,likes,1\n", "f.csv", "~id,~from,~to,~label,weight:Int\n6,2,1,knows,2\n",
		"w.csv", "~id,age:Long,~label\n7,40000,person\n")
	for _, g := range []Local{newGraph(t), {Graph: newGraph(t).Graph}} {
		applySchema(t, g, `
enabled: true
labels:
  - {label: person, idType: STRING, properties: {age: SHORT, visits: COUNTER}}
  - {element: edge, label: knows, idType: INT, properties: {weight: DOUBLE}}
connections: [{from: person, edge: knows, to: person}]`)
		var reasons []error
		opts := LoadOptions{OnBad: func(bad *record.Error) error {
			reasons = append(reasons, bad)
			return nil
		}}
		for range 2 {
			must(Load(t.Context(), g, paths, opts))(t)
		}
		if wantError(t, errors.Join(reasons...), `line 4, column 2 (~label): the schema has no vertex label "robot"`,
			`line 3, column 4 (~label): the schema has no edge label "likes"`, `line 2, column 2 (age:Long): property "age"`); len(reasons) != 6 {
			t.Errorf("the bad rows are %v; want three in each load", reasons)
		}
		wantGraph(t, g, `
v "1" person age=29:Short visits=3:Long
v "2" person
e 4:Integer 1-knows->2 weight=1.0:Double
e 6:Integer 2-knows->1 weight=2.0:Double`)
	}
}
