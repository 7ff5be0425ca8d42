package bulk

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/hgraphd/hgraphd/graph"
)

func openFiles(t *testing.T, dir string) *Files {
	f := must(OpenFiles(dir))(t)
	t.Cleanup(func() { _ = f.Close() })
	return f
}

func TestIOWorksInItsTransaction(t *testing.T) {
	dir := filepath.Dir(files(t, "in.xml", cleanGraphML, "rich.json", richGraphSON)[0])
	f, g := openFiles(t, dir), openGraph(t, newStore(t), graph.Options{RefuseScans: true})
	tx := g.Graph.Begin(graph.TxOptions{})
	for _, err := range []error{
		f.Read(t.Context(), tx, filepath.Join(dir, "in.xml"), ""), f.Write(t.Context(), tx, "out.json", ""), f.Write(t.Context(), tx, "out", "graphml"),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	wantCounts(t, g, 0, 0)
	for _, name := range []string{"out.json", "out"} {
		back := newGraph(t)
		must(Load(t.Context(), back, []string{filepath.Join(dir, name)}, LoadOptions{}))(t)
		wantGraph(t, back, smallGraph)
	}

	tx.Rollback()
	if err := f.Read(t.Context(), tx, "rich.json", "graphson"); err != nil {
		t.Fatal(err)
	}
	wantError(t, f.Write(t.Context(), tx, "rich.xml", ""), "multi-properties", "GraphSON")
}

func TestIOStaysInItsFolder(t *testing.T) {
	paths := files(t, "outside.json", cleanGraphSON, "io/bad.json", "{")
	outside, dir := paths[0], filepath.Dir(paths[1])
	for link, to := range map[string]string{"link.json": outside, "up": ".."} {
		if err := os.Symlink(to, filepath.Join(dir, link)); err != nil {
			t.Fatal(err)
		}
	}
	f, tx := openFiles(t, dir), newGraph(t).Graph.Begin(graph.TxOptions{})
	for name, words := range map[string]string{
		outside: "outside the server's folder", "../outside.json": "outside the server's folder", "link.json": "escapes", "up/outside.json": "escapes",
		"g.kryo": "GraphSON", "g.csv": "hgraphd load",
	} {
		wantError(t, f.Read(t.Context(), tx, name, ""), words)
		wantError(t, f.Write(t.Context(), tx, name, ""), words)
	}
	wantError(t, f.Read(t.Context(), tx, "bad.json", "gryo"), "JVM")
	wantError(t, f.Read(t.Context(), tx, "none.json", ""), "none.json does not exist")
	wantError(t, f.Read(t.Context(), tx, "bad.json", ""), "bad.json, line 1")
	if tx.Dirty() || string(must(os.ReadFile(outside))(t)) != cleanGraphSON {
		t.Error("the file outside the folder was read or written")
	}
}
