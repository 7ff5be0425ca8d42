package structure

import (
	"strings"
	"testing"
)

func TestKeyFinderFollowsEachVertex(t *testing.T) {
	vertex := func(keys string, shared bool) *Vertex {
		v := &Vertex{}
		for i, key := range strings.Fields(keys) {
			v.Properties = append(v.Properties, &VertexProperty{Key: key, Value: i})
		}
		if shared {
			v.Layout = &VertexLayout{Keys: strings.Fields(keys)}
		}
		return v
	}
	finder, twice := KeyFinder{Key: "k"}, vertex("a k k b", true)
	for i, c := range []struct {
		v           *Vertex
		first, many int
	}{
		{vertex("", false), 0, 0}, {twice, 1, 2}, {twice, 1, 2}, {vertex("k", true), 0, 1}, {vertex("a b", true), 0, 0},
		{vertex("a b k", false), 2, 1}, {vertex("k a", false), 0, 1}, {twice, 1, 2},
	} {
		if found := finder.In(c.v); len(found) != c.many || c.many > 0 && found[0].Value != c.first {
			t.Errorf("vertex %d: found %d, want %d from position %d", i, len(found), c.many, c.first)
		}
	}
}

func TestJavaBucket(t *testing.T) {
	// A HashMap doubles on its 13th and its 25th entry.
	for entries, want := range map[int]uint32{0: 15, 12: 15, 13: 31, 24: 31, 25: 63} {
		if got := JavaBucket(0xffff, entries); got != want {
			t.Errorf("with %d entries: bucket %d, want %d", entries, got, want)
		}
	}
	if got := JavaStringHash("a😀"); got != (97*31+0xd83d)*31+0xde00 {
		t.Errorf("hash %d", got)
	}
}
