package structure

import "slices"

// VertexLayout is what many loaded vertices have in common. It finds a property
// without a look at the others, which lie far apart in memory. It never changes.
type VertexLayout struct {
	// Shape is that of such a vertex with an integer id.
	Shape *Shape
	// Keys has the key of each property, in order.
	Keys []string
}

// KeyFinder finds the properties with one key in vertex after vertex. It belongs
// to one goroutine.
type KeyFinder struct {
	Key string

	// from and to bound the key's properties in layout.
	layout   *VertexLayout
	from, to int
}

// In returns the properties of v that have the key. The caller must not change them.
func (f *KeyFinder) In(v *Vertex) []*VertexProperty {
	if v.Layout != f.layout || v.Layout == nil {
		f.locate(v)
	}
	return v.Properties[f.from:f.to]
}

func (f *KeyFinder) locate(v *Vertex) {
	if f.layout = v.Layout; f.layout != nil {
		f.from, f.to = runOf(f.layout.Keys, func(key string) bool { return key == f.Key })
	} else {
		f.from, f.to = runOf(v.Properties, func(p *VertexProperty) bool { return p.Key == f.Key })
	}
}

// runOf returns the bounds of the first run of items that match.
func runOf[T any](items []T, matches func(T) bool) (from, to int) {
	from = max(slices.IndexFunc(items, matches), 0)
	for to = from; to < len(items) && matches(items[to]); {
		to++
	}
	return from, to
}
