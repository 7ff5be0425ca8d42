package structure

// Tree is the result of tree(): a map from keys to subtrees, in insertion
// order. The zero value is empty and ready for use.
type Tree struct{ children Map }

// NewTree returns an empty tree.
func NewTree() *Tree { return &Tree{} }

// Child returns the subtree of key, which it first adds if it is absent.
func (t *Tree) Child(key any) *Tree {
	i, added := t.children.Slot(key)
	if added {
		t.children.SetAt(i, &Tree{})
	}
	_, child := t.At(i)
	return child
}

// Len returns the number of children.
func (t *Tree) Len() int { return t.children.Len() }

// At returns the key and the subtree at position i.
func (t *Tree) At(i int) (any, *Tree) {
	e := t.children.At(i)
	return e.Key, e.Value.(*Tree)
}

// Map returns the tree as the map that it is in Gremlin, with a *Tree for each
// value. The caller must not change it.
func (t *Tree) Map() *Map { return &t.children }
