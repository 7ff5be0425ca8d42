package exec

import (
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// deliver passes a batch to the caller, with the current properties on every
// element in it, at any depth, or with none if references were asked for.
func (r *run) deliver(batch []traverser, emit func([]bytecode.Traverser) error) error {
	references := r.References || r.plan.References
	for chunk := range slices.Chunk(batch, defaultMaxBatch) {
		if !references {
			if err := r.load(chunk); err != nil {
				return err
			}
		}
		results := r.loader.results.zeros(len(chunk))
		f := finisher{run: r, references: references}
		for i := range chunk {
			results[i] = bytecode.Traverser{Value: chunk[i].value(), Bulk: chunk[i].bulk}
			if _, loaded := chunk[i].obj.(*loadedVertex); references || !loaded {
				f.survey(i, results[i].Value)
			}
		}
		if err := f.finish(results); err != nil {
			return err
		}
		if err := emit(results); err != nil {
			return err
		}
	}
	return nil
}

// finisher replaces the elements inside results. It goes over them twice: to
// learn which vertices to read, and to put those in.
type finisher struct {
	run        *run
	references bool
	// pending holds the indices of the results that need a change.
	pending  []int
	vertices map[structure.Key]*structure.Vertex
	keys     []structure.Key
}

func (f *finisher) survey(index int, v any) {
	changes := false
	rewrite(v, func(element any) (any, bool) {
		changes = changes || f.needsChange(element)
		if vertex, ok := element.(*structure.Vertex); ok && !f.references && f.needsChange(vertex) {
			if f.vertices == nil {
				f.vertices = map[structure.Key]*structure.Vertex{}
			}
			if _, known := f.vertices[vertex.ID.Key]; !known {
				f.vertices[vertex.ID.Key], f.keys = nil, append(f.keys, vertex.ID.Key)
			}
		}
		return element, false
	})
	if changes {
		f.pending = append(f.pending, index)
	}
}

func (f *finisher) needsChange(element any) bool {
	vertex, isVertex := element.(*structure.Vertex)
	return f.references || f.run.stale() || isVertex && vertex.Properties == nil
}

func (f *finisher) finish(results []bytecode.Traverser) error {
	for keys := range slices.Chunk(f.keys, defaultMaxBatch) {
		vertices, err := f.run.readVertices(keys)
		if err != nil {
			return err
		}
		for i, v := range vertices {
			f.vertices[keys[i]] = v
		}
	}
	for _, i := range f.pending {
		results[i].Value, _ = rewrite(results[i].Value, f.replace)
	}
	return nil
}

func (f *finisher) replace(element any) (any, bool) {
	switch e := element.(type) {
	case *structure.Vertex:
		if f.references {
			return &structure.Vertex{ID: e.ID, Label: e.Label}, true
		} else if current := f.vertices[e.ID.Key]; current != nil {
			return current, true
		}
	case *structure.Edge:
		if f.references {
			return &structure.Edge{ID: e.ID, Label: e.Label, Out: e.Out, In: e.In}, true
		}
		return f.run.currentEdge(e), true
	case *structure.VertexProperty:
		if f.references {
			return &structure.VertexProperty{ID: e.ID, Key: e.Key, Value: e.Value, Vertex: e.Vertex}, true
		}
	}
	return element, false
}

// rewrite returns a value with each element in it replaced, and whether any
// was. It copies only the collections that change.
func rewrite(v any, replace func(element any) (any, bool)) (any, bool) {
	switch v := v.(type) {
	case *structure.Vertex, *structure.Edge, *structure.VertexProperty:
		return replace(v)
	case []any:
		if items, changed := rewriteAll(v, replace); changed {
			return items, true
		}
	case *structure.Set:
		if items, changed := rewriteAll(v.Items(), replace); changed {
			return structure.NewSet(items...), true
		}
	case *structure.Path:
		if objects, changed := rewriteAll(v.Objects, replace); changed {
			return &structure.Path{Objects: objects, Labels: v.Labels}, true
		}
	case *structure.BulkSet:
		if items, changed := rewriteAll(v.Distinct(), replace); changed {
			set := structure.NewBulkSet()
			for i, member := range items {
				_, bulk := v.At(i)
				set.Add(member, bulk)
			}
			return set, true
		}
	case structure.Entry:
		return rewriteEntry(v, replace)
	case *structure.Map:
		return rewriteMap(v, replace)
	case *structure.Tree:
		tree := structure.NewTree()
		if copyTree(tree, v, replace) {
			return tree, true
		}
	case *structure.Graph:
		return rewriteGraph(v, replace)
	}
	return v, false
}

func rewriteAll(items []any, replace func(any) (any, bool)) (_ []any, changed bool) {
	for i, old := range items {
		if v, differs := rewrite(old, replace); differs {
			if !changed {
				items, changed = slices.Clone(items), true
			}
			items[i] = v
		}
	}
	return items, changed
}

func rewriteEntry(entry structure.Entry, replace func(any) (any, bool)) (structure.Entry, bool) {
	key, keyChanged := rewrite(entry.Key, replace)
	value, valueChanged := rewrite(entry.Value, replace)
	return structure.Entry{Key: key, Value: value}, keyChanged || valueChanged
}

func rewriteMap(m *structure.Map, replace func(any) (any, bool)) (*structure.Map, bool) {
	var copied *structure.Map
	for i, old := range m.Entries() {
		entry, changed := rewriteEntry(old, replace)
		if changed && copied == nil {
			copied = structure.NewMap(m.Len())
			for _, earlier := range m.Entries()[:i] {
				copied.Put(earlier.Key, earlier.Value)
			}
		}
		if copied != nil {
			copied.Put(entry.Key, entry.Value)
		}
	}
	if copied == nil {
		return m, false
	}
	return copied, true
}

func copyTree(to, from *structure.Tree, replace func(any) (any, bool)) (changed bool) {
	for i := range from.Len() {
		old, children := from.At(i)
		key, differs := rewrite(old, replace)
		changed = copyTree(to.Child(key), children, replace) || differs || changed
	}
	return changed
}

func rewriteGraph(g *structure.Graph, replace func(any) (any, bool)) (*structure.Graph, bool) {
	copied := &structure.Graph{}
	for _, old := range g.Vertices {
		v, _ := replace(old)
		copied.Vertices = append(copied.Vertices, v.(*structure.Vertex))
	}
	for _, old := range g.Edges {
		e, _ := replace(old)
		copied.Edges = append(copied.Edges, e.(*structure.Edge))
	}
	return copied, true
}
