package differential

import "slices"

type kind uint8

const (
	anything kind = iota
	vertex
	edge
	vertexProperty
	property
	number
	text
	list
	path
	dictionary
	entry
)

// numbers says which numbers a type may hold. Two families can hold 1 and 1L,
// which differ but tie in a sort.
type numbers uint8

const (
	noNumbers numbers = iota
	integers
	longs
	doubles
	stored // of several types, no two of them equal
	clashing
)

// typ is what is known of the values in a stream.
type typ struct {
	kind    kind
	numbers numbers
	// open is true if a list in the value has an open order, so that even
	// equality cannot be asked of it.
	open bool
	// opaque is true if order() may tie two that differ, or goes by generated ids.
	opaque bool
	// ordered is true of a map whose entries have a determined order.
	ordered bool
	// item is the type of a list's items or a map's values, and key of its keys.
	item, key *typ
	fields    []string // keys that a map may have
}

var (
	vertices = typ{kind: vertex}
	edges    = typ{kind: edge}
	texts    = typ{kind: text}
	ints     = typ{kind: number, numbers: integers}
	counts   = typ{kind: number, numbers: longs}
	floats   = typ{kind: number, numbers: doubles}
	mixed    = typ{numbers: stored}
)

func (t typ) sortable() bool { return !t.open && !t.opaque && t.numbers != clashing }

// scalar reports whether order(local) sorts it. The reference's fails on elements and lists.
func (t typ) scalar() bool { return t.sortable() && (t.kind == number || t.kind == text) }

func (t typ) element() bool { return t.kind == vertex || t.kind == edge }

// or is the type of a stream that has values of both.
func (t typ) or(u typ) typ {
	either := typ{numbers: max(t.numbers, u.numbers), open: t.open || u.open, opaque: t.opaque || u.opaque}
	if t.numbers != u.numbers && min(t.numbers, u.numbers) != noNumbers {
		either.numbers = clashing
	}
	if t.kind == u.kind && t.item == nil {
		either.kind = t.kind
	}
	return either
}

func listOf(item typ, open bool) typ {
	return typ{kind: list, item: &item, numbers: item.numbers, open: open || item.open, opaque: item.opaque, ordered: !open}
}

func mapOf(key, value typ, fields ...string) typ {
	return typ{kind: dictionary, key: &key, item: &value, open: key.open || value.open, opaque: true, fields: fields}
}

type label struct {
	name string
	typ  typ
	// partial is true if only some traversers may have it.
	partial bool
}

// stream is what is known of the traversers that reach a step. Their multiset is
// always determined, apart from what has been forgotten.
type stream struct {
	typ
	// single: there is at most one for each start. sorted: their order is determined.
	single, sorted bool
	// labels may be read. history joins the types along the path.
	labels  []label
	history typ
	// forgotten is true once a step has kept one of several equal values, whose
	// paths, sacks and earlier labels may differ. Those are not read again.
	forgotten bool
	// branched is true if equal paths may have different labels or sacks.
	branched bool
	// looping forbids steps with state, since the order of a loop's rounds is open.
	looping bool
	// root is true outside any child, where every traverser is sure to be pulled.
	root bool
	// reduced is true once a step of this child has reduced its input to one value.
	reduced bool
	depth   int
}

func (s *stream) determined() bool { return s.single || s.sorted }

// become maps each traverser to at most one other.
func (s *stream) become(t typ) {
	s.typ, s.history = t, s.history.or(t)
}

// fan maps each traverser to any number of others, in an open order.
func (s *stream) fan(t typ) {
	s.become(t)
	s.single, s.sorted = false, false
}

func (s *stream) reduce(t typ) {
	s.forget()
	s.become(t)
	s.single, s.reduced = true, true
}

func (s *stream) forget() { s.forgotten, s.labels = true, nil }

// local is the input of a child that runs once for each traverser.
func (s *stream) local() stream {
	child := s.global()
	child.single, child.looping = true, false
	return child
}

// global is the input of a child that takes the whole stream.
func (s *stream) global() stream {
	child := *s
	child.labels, child.root, child.reduced = slices.Clip(s.labels), false, false
	child.depth++
	return child
}

// gather makes s the output of a step that passes on its children's traversers.
func (s *stream) gather(children ...stream) {
	t, labels := children[0].typ, slices.Clone(children[0].labels)
	for _, child := range children[1:] {
		t = t.or(child.typ)
		for _, l := range child.labels {
			if !slices.ContainsFunc(labels, func(known label) bool { return known.name == l.name }) {
				labels = append(labels, l)
			}
		}
	}
	for _, child := range children {
		for i, l := range labels {
			labels[i].partial = l.partial || !slices.ContainsFunc(child.labels, func(own label) bool { return own.name == l.name && !own.partial })
		}
		// A label of s that a child lacks was forgotten there.
		if child.forgotten && !s.forgotten || len(child.labels) < len(s.labels) ||
			len(s.labels) > 0 && child.labels[0].name != s.labels[0].name {
			labels = nil
		}
	}
	for _, child := range children {
		s.history, s.forgotten = s.history.or(child.history), s.forgotten || child.forgotten
		s.reduced = s.reduced || child.reduced
	}
	s.labels, s.branched = labels, true
	s.fan(t)
}
