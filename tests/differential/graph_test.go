package differential

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

const (
	maxVertices = 7
	maxEdges    = 14
	firstEdgeID = 101
)

// key is a property key, and its values, as script text.
type key struct {
	name   string
	typ    typ
	values []string
}

var (
	vertexLabels = []string{"'a'", "'b'", "'c'"}
	edgeLabels   = []string{"'p'", "'q'"}
	tagValues    = []string{"'a'", "'ab'", "'b'"}

	// These keys have one value each. Edges have the first three.
	vertexKeys = []key{
		{"'n'", ints, []string{"-1", "0", "1", "1", "2", "2", "3"}},
		{"'w'", floats, []string{"0.5d", "1.0d", "1.5d", "2.0d", "-0.25d"}},
		{"'x'", mixed, []string{"1", "2L", "3.5f", "4.5d", "'b'", "'2'", "true", "false"}},
		{"'name'", texts, []string{"'a'", "'ab'", "'b'", "'B'", "'c d'", "''", "' é'"}},
		{"'k'", typ{kind: number, numbers: stored}, []string{"1", "2L", "3.5f", "4.5d", "0s", "-1b"}},
	}
	tagKey = key{"'tag'", texts, tagValues}
)

func keysOf(t typ) []key {
	if t.kind == edge {
		return vertexKeys[:3]
	}
	return vertexKeys
}

// key picks a key with one value, and favours the first.
func (g *generator) key(t typ) key {
	keys := keysOf(t)
	return keys[g.IntN(len(keys)+1)%len(keys)]
}

// fact is an element or one of its properties.
type fact struct {
	id      int
	label   string // of an element
	out, in int    // of an edge
	key     string // of a property
	value   string
	// The rest say how a graph with uncommitted writes comes to hold the same facts.
	late   bool   // it is added in the transaction
	doomed bool   // it is committed and then dropped, so the other graphs never have it
	before string // the value that it is committed with
}

// world is a graph. An element comes before its properties, and vertices before edges.
type world []fact

func newWorld(seed uint64) (w world) {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 1))}
	add := func(element fact, t typ) {
		w = append(w, element)
		for _, k := range keysOf(t) {
			if g.oneIn(5) {
				continue
			}
			p := fact{id: element.id, key: k.name, value: pick(g, k.values...)}
			if !element.late && !element.doomed {
				switch g.IntN(12) {
				case 0:
					p.late = true
				case 1:
					p.doomed = true
				case 2:
					p.late, p.before = true, pick(g, k.values...)
				}
			}
			p.late, p.doomed = p.late || element.late, p.doomed || element.doomed
			w = append(w, p)
		}
	}
	var all []fact
	for id := range maxVertices - g.IntN(3) {
		v := fact{id: id + 1, label: pick(g, "'a'", "'a'", "'b'", "'c'"), late: g.oneIn(6)}
		v.doomed = !v.late && id > 0 && g.oneIn(10)
		add(v, vertices)
		for range g.IntN(3) {
			w = append(w, fact{id: v.id, key: tagKey.name, late: v.late, doomed: v.doomed,
				value: pick(g, tagValues...) + pick(g, "", ", 'since', 1", ", 'since', 2")})
		}
		all = append(all, v)
	}
	for i := range maxEdges - g.IntN(7) {
		out, in := pick(g, all...), pick(g, all...)
		e := fact{id: firstEdgeID + i, label: pick(g, "'p'", "'p'", "'q'"), out: out.id, in: in.id}
		e.late, e.doomed = out.late || in.late, out.doomed || in.doomed
		if !e.late && !e.doomed {
			e.late = g.oneIn(6)
			e.doomed = !e.late && g.oneIn(10)
		}
		if !e.late || !e.doomed {
			add(e, edges)
		}
	}
	return w
}

// without returns the world less one fact and all that depends on it.
func (w world) without(i int) world {
	gone := w[i]
	rest := slices.Delete(slices.Clone(w), i, i+1)
	dropped := map[int]bool{gone.id: gone.key == ""}
	return slices.DeleteFunc(rest, func(f fact) bool {
		dropped[f.id] = dropped[f.id] || dropped[f.out] || dropped[f.in]
		return dropped[f.id]
	})
}

func (f fact) find() string {
	if f.id >= firstEdgeID {
		return fmt.Sprintf("E(%d)", f.id)
	}
	return fmt.Sprintf("V(%d)", f.id)
}

// steps adds the fact. Those of a property follow those of its element.
func (f fact) steps() string {
	switch {
	case f.key == tagKey.name:
		return ".property(list, " + f.key + ", " + f.value + ")"
	case f.key != "":
		return ".property(" + f.key + ", " + f.value + ")"
	case f.out != 0:
		return fmt.Sprintf("\n .addE(%s).from(V(%d)).to(V(%d)).property(id, %d)", f.label, f.out, f.in, f.id)
	}
	return fmt.Sprintf("\n .addV(%s).property(id, %d)", f.label, f.id)
}

func build(facts world) []string {
	var steps string
	for _, f := range facts {
		steps += f.steps()
	}
	if steps == "" {
		return nil
	}
	return []string{"g" + strings.TrimPrefix(steps, "\n ")}
}

// whole returns the traversal that builds the graph, if it has anything.
func (w world) whole() []string {
	return build(slices.DeleteFunc(slices.Clone(w), func(f fact) bool { return f.doomed }))
}

// staged returns traversals that build a different graph, and those that then make it this one.
func (w world) staged() (committed, pending []string) {
	var early world
	for _, f := range w {
		switch {
		case f.doomed && f.key == "":
			pending = append(pending, "g."+f.find()+".drop()")
		case f.doomed:
			pending = append(pending, "g."+f.find()+".properties("+f.key+").drop()")
		case f.late && f.key == "":
			pending = append(pending, build(world{f})...)
		case f.late:
			pending = append(pending, "g."+f.find()+f.steps())
		}
		if f.before != "" {
			f.value, f.late = f.before, false
		}
		if !f.late {
			early = append(early, f)
		}
	}
	return build(early), pending
}

// indices cover what the traversals filter and sort by, in each way that an index can.
var indices = []string{
	"[element: 'vertex', label: 'a', keys: ['n']]",
	"[element: 'vertex', label: 'a', keys: ['name'], shards: 3]",
	"[element: 'vertex', label: 'a', keys: ['k']]",
	"[element: 'vertex', label: 'a', keys: ['tag']]",
	"[element: 'vertex', label: 'a', keys: ['x', 'w']]",
	"[element: 'vertex', label: 'b', keys: ['x']]",
	"[element: 'vertex', label: 'b', keys: ['name', 'n']]",
	"[element: 'vertex', label: 'c', keys: ['w']]",
	"[element: 'edge', label: 'p', keys: ['n']]",
	"[element: 'edge', label: 'p', keys: ['x']]",
	"[element: 'edge', label: 'q', keys: ['w', 'n']]",
}
