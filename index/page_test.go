package index

import (
	"errors"
	"testing"

	"github.com/hgraphd/hgraphd/structure"
)

func cursorAfter(t testing.TB, listing Listing, v *structure.Vertex) string {
	t.Helper()
	pager, err := NewCatalog().Page(&listing, "")
	if err != nil {
		t.Fatal(err)
	}
	hit, _ := pager.VertexHit(v)
	return pager.Cursor(&hit.Position)
}

func ages() Listing {
	return Listing{Graph: "g", Label: "person", Key: "age", Within: Interval{Kind: Between}}
}

func TestDamagedCursors(t *testing.T) {
	listing := ages()
	cursor := cursorAfter(t, listing, vertex(1, "age", int32(30)))
	damaged := []string{"x", "not a cursor", cursor + "A", cursor + "="}
	for i := 1; i < len(cursor); i++ {
		damaged = append(damaged, cursor[:i], cursor[:i]+string(cursor[i]^1)+cursor[i+1:])
	}
	for _, bad := range damaged {
		if _, err := NewCatalog().Page(&listing, bad); !errors.Is(err, ErrDamagedCursor) {
			t.Errorf("%q: got %v", bad, err)
		}
	}
}

func TestForeignCursors(t *testing.T) {
	cursor := cursorAfter(t, ages(), vertex(1, "age", int32(30)))
	for name, change := range map[string]func(*Listing){
		"graph":   func(l *Listing) { l.Graph = "h" },
		"label":   func(l *Listing) { l.Label = "dog" },
		"key":     func(l *Listing) { l.Key = "name" },
		"reverse": func(l *Listing) { l.Reverse = true },
		"element": func(l *Listing) { l.Element = Edge },
		"vertex":  func(l *Listing) { l.Vertex.N = 4 },
	} {
		listing := ages()
		change(&listing)
		if _, err := NewCatalog().Page(&listing, cursor); !errors.Is(err, ErrForeignCursor) {
			t.Errorf("another %s: got %v", name, err)
		}
	}
}

func TestCursorKeepsItsOrderWhenAnIndexComes(t *testing.T) {
	listing := ages()
	cursor := cursorAfter(t, listing, vertex(1, "age", int32(30)))
	composite := ready(1, Vertex, "person", "age", "name")
	if pager, err := NewCatalog(composite).Page(&listing, cursor); err != nil || pager.Indexed {
		t.Errorf("went on with an index that orders equal values otherwise: %v", err)
	}
	if pager, err := NewCatalog(composite, ready(2, Vertex, "person", "age")).Page(&listing, cursor); err != nil || !pager.Indexed {
		t.Errorf("did not go on with the new index: %v", err)
	}
}
