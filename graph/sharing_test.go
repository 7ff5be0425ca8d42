package graph

import (
	"fmt"
	"testing"

	"github.com/hgraphd/hgraphd/structure"
)

func TestVerticesReadTheSameWhenTheSharedTablesAreFull(t *testing.T) {
	const count = 4 * textsPerKey
	r := newRig(t, memoryStore(t), Options{})
	key := func(i int) string { return fmt.Sprint("k", i%(2*layoutsPerLabel)) }
	r.update(func(tx *Tx) {
		for i := range count {
			r.addVertex(tx, i, "v", "text", fmt.Sprint(i/2), key(i), "")
		}
	})
	keys, vertices := make([]structure.Key, count), make([]*structure.Vertex, count)
	for i := range keys {
		keys[i].N = int64(i)
	}
	r.ok(r.begin().Vertices(r.ctx, keys, vertices))
	text, layouts := structure.KeyFinder{Key: "text"}, map[*structure.VertexLayout]bool{}
	for i, v := range vertices {
		own := (&structure.KeyFinder{Key: key(i)}).In(v)
		if layouts[v.Layout] = true; text.In(v)[0].Value != fmt.Sprint(i/2) || len(own) != 1 || own[0].Key != key(i) || v.Ref().ID() != v.ID {
			t.Fatalf("vertex %d has %v", i, v.Properties)
		}
	}
	if len(layouts) != layoutsPerLabel+1 || !layouts[nil] {
		t.Errorf("%d layouts, want %d and none", len(layouts), layoutsPerLabel)
	}
}
