package graph

import (
	"context"
	"slices"
	"unsafe"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// Run is some edges of one vertex with one label and direction, as arrays. With
// integer ids of one form and one label at the other end, an edge takes 16
// bytes and its stored properties. A Run never changes, and its methods do no I/O.
type Run struct {
	// others has the N of each other end. Their shapes are all shape, or else in shapes.
	others []int64
	shape  *structure.Shape
	shapes []*structure.Shape

	// The edges' ids are all integers of one form, or else in rare.
	ids  []int64
	form structure.Form

	outgoing bool
	label    string
	self     structure.VertexRef

	// Edge i's stored properties start at properties[starts[i]]. Both are nil if no edge has any.
	properties []byte
	starts     []uint32
	names      *names

	rare *rareRun
}

// rareRun is the part of a [Run] that most do without.
type rareRun struct {
	// ids replaces Run.ids if the ids are texts or of several forms.
	ids []structure.ID
	// edges replaces the ids and properties in a run that is not as it is stored.
	edges []*structure.Edge
	// counted lists the edges that have counters, whose values only their own rows have.
	counted []int
}

// Len returns the number of edges.
func (r *Run) Len() int { return len(r.others) }

// Label returns the edges' label.
func (r *Run) Label() string { return r.label }

// Outgoing reports whether the edges leave [Run.Self].
func (r *Run) Outgoing() bool { return r.outgoing }

// Self returns the vertex whose edges these are.
func (r *Run) Self() structure.VertexRef { return r.self }

// Other returns the far end of edge i.
func (r *Run) Other(i int) structure.VertexRef {
	if r.shapes != nil {
		return structure.VertexRef{Shape: r.shapes[i], N: r.others[i]}
	}
	return structure.VertexRef{Shape: r.shape, N: r.others[i]}
}

// Others returns the far ends in bulk, if they all have one Shape: the N of
// each, which the caller must not change. Otherwise the shape is nil.
func (r *Run) Others() (*structure.Shape, []int64) { return r.shape, r.others }

// EdgeID returns the id of edge i.
func (r *Run) EdgeID(i int) structure.ID {
	switch {
	case r.ids != nil:
		return structure.ID{Key: structure.Key{N: r.ids[i]}, Form: r.form}
	case r.rare.edges != nil:
		return r.rare.edges[i].ID
	}
	return r.rare.ids[i]
}

// Value returns one property of edge i, and decodes no other.
func (r *Run) Value(i int, key string) (any, bool) {
	if r.starts == nil {
		if edges := r.wholeEdges(); edges != nil {
			if at := indexOfKey(edges[i].Properties, key); at >= 0 {
				return edges[i].Properties[at].Value, true
			}
		}
		return nil, false
	}
	d := decoder{names: r.names, src: r.properties[r.starts[i]:]}
	for range d.count() {
		if d.name(d.uvarint()).text == key {
			v := d.value()
			return v, v != nil
		}
		d.skipValue()
	}
	return nil, false
}

// Edge returns edge i with its properties.
func (r *Run) Edge(i int) *structure.Edge {
	if edges := r.wholeEdges(); edges != nil {
		return edges[i]
	}
	e := &structure.Edge{ID: r.EdgeID(i), Label: r.label, Out: r.self, In: r.Other(i)}
	if !r.outgoing {
		e.Out, e.In = e.In, e.Out
	}
	if r.starts != nil {
		d := decoder{names: r.names, src: r.properties[r.starts[i]:]}
		e.Properties = d.keyValues()
	}
	return e
}

func (r *Run) wholeEdges() []*structure.Edge {
	if r.rare == nil {
		return nil
	}
	return r.rare.edges
}

// storedProperties returns the bytes of edge i's properties, as its rows have them.
func (r *Run) storedProperties(i int) []byte {
	switch {
	case r.starts == nil:
		return []byte{0}
	case i+1 < len(r.starts):
		return r.properties[r.starts[i]:r.starts[i+1]]
	}
	return r.properties[r.starts[i]:]
}

func (r *Run) direction() Direction {
	if r.outgoing {
		return Out
	}
	return In
}

// size returns about how many bytes of heap a stored run holds.
func (r *Run) size() int64 {
	size := int(unsafe.Sizeof(*r)) + refSize(r.self) + 8*(len(r.others)+len(r.ids)+len(r.shapes)) + cap(r.properties) + 4*cap(r.starts)
	if r.shape != nil {
		size += refSize(structure.VertexRef{Shape: r.shape})
	}
	for _, shape := range r.shapes {
		size += refSize(structure.VertexRef{Shape: shape})
	}
	if r.rare != nil {
		size += int(unsafe.Sizeof(*r.rare)) + 8*len(r.rare.counted)
		for _, id := range r.rare.ids {
			size += int(unsafe.Sizeof(id)) + len(id.S)
		}
	}
	return int64(size)
}

// runOfEdges returns a run of edges, at least one, that share a label and the
// end at which they have the given direction.
func runOfEdges(direction Direction, edges []*structure.Edge) *Run {
	r := &Run{
		others: make([]int64, len(edges)), shapes: make([]*structure.Shape, len(edges)),
		outgoing: direction == Out, label: edges[0].Label, rare: &rareRun{edges: edges},
	}
	for i, e := range edges {
		self, other := direction.ends(e)
		r.self, r.shapes[i], r.others[i] = self, other.Shape, other.N
	}
	return r
}

// runBuilder makes runs of adjacency rows. It gathers each run in arrays that
// it reuses, and copies them to their exact size when the run ends.
type runBuilder struct {
	names *names
	runs  []*Run
	// edges and bytes measure what has been added since the last take.
	edges int
	bytes int64

	// The run being gathered.
	first      adjacencyKey
	label      string
	self       structure.VertexRef
	others     []structure.VertexRef
	ids        []structure.ID
	properties []byte
	starts     []uint32
	counted    []int
}

// addRow adds the edge of an adjacency row.
func (b *runBuilder) addRow(ctx context.Context, row *storage.Row) error {
	key, err := parseAdjacencyKey(row.Key)
	if err == nil {
		err = b.add(ctx, &key, row.Value)
	}
	if err != nil {
		return rowError(storage.EdgeIndices, row, err)
	}
	return nil
}

// add adds an edge, given the value of its adjacency row. A new run starts
// where the vertex, the direction or the label changes.
func (b *runBuilder) add(ctx context.Context, key *adjacencyKey, value []byte) error {
	if key.label != b.first.label || key.direction != b.first.direction || key.vertex != b.first.vertex {
		b.endRun()
	}
	d := decoder{ctx: ctx, names: b.names, src: value}
	selfLabel, selfForm := d.tag()
	otherLabel, otherForm := d.tag()
	if key.direction == In {
		selfLabel, selfForm, otherLabel, otherForm = otherLabel, otherForm, selfLabel, selfForm
	}
	label, form := d.name(uint64(key.label)), d.form(d.uvarint())
	properties, counters := d.skipKeyValues(), d.count()
	if d.err != nil {
		return d.err
	}

	if len(b.others) == 0 {
		b.first, b.label, b.self = *key, label.text, selfLabel.ref(structure.ID{Key: key.vertex, Form: selfForm})
	}
	if counters > 0 {
		b.counted = append(b.counted, len(b.others))
	}
	other := otherLabel.ref(structure.ID{Key: key.other, Form: otherForm})
	b.others = append(b.others, other)
	b.ids = append(b.ids, structure.ID{Key: key.edge, Form: form})
	b.starts = append(b.starts, uint32(len(b.properties)))
	b.properties = append(b.properties, properties...)
	b.edges++
	b.bytes += int64(20 + len(properties) + refSize(other) + 2*len(key.edge.S))
	return nil
}

// reserve makes room for n more edges.
func (b *runBuilder) reserve(n int) {
	b.others, b.ids, b.starts = slices.Grow(b.others, n), slices.Grow(b.ids, n), slices.Grow(b.starts, n)
}

// take returns the runs that have been added since it was last called.
func (b *runBuilder) take() []*Run {
	b.endRun()
	runs := slices.Clip(b.runs)
	b.runs, b.edges, b.bytes = nil, 0, 0
	return runs
}

func (b *runBuilder) endRun() {
	n := len(b.others)
	if n == 0 {
		return
	}
	// Most lists have one run. With both in one allocation, a hop reads one line of memory less.
	first := &struct {
		list [1]*Run
		run  Run
	}{run: Run{outgoing: b.first.direction == Out, label: b.label, self: b.self, names: b.names, form: b.ids[0].Form}}
	r := &first.run
	if b.runs == nil {
		b.runs = first.list[:0]
	}

	if slices.ContainsFunc(b.ids, func(id structure.ID) bool { return id.S != "" || id.Form != r.form }) {
		r.others, r.rare = make([]int64, n), &rareRun{ids: slices.Clone(b.ids)}
	} else {
		both := make([]int64, 2*n)
		r.others, r.ids = both[:n:n], both[n:]
		for i := range b.ids {
			r.ids[i] = b.ids[i].N
		}
	}

	r.shape = b.others[0].Shape
	for i, other := range b.others {
		r.others[i] = other.N
		if other.Shape != r.shape {
			r.shape = nil
		}
	}
	if r.shape == nil {
		r.shapes = make([]*structure.Shape, n)
		for i, other := range b.others {
			r.shapes[i] = other.Shape
		}
	}

	// An empty list of properties takes one byte.
	if len(b.properties) > n {
		r.properties, r.starts = slices.Clone(b.properties), slices.Clone(b.starts)
	}
	if b.counted != nil {
		if r.rare == nil {
			r.rare = &rareRun{}
		}
		r.rare.counted = b.counted
	}
	b.runs = append(b.runs, r)
	b.others, b.ids, b.properties, b.starts, b.counted = b.others[:0], b.ids[:0], b.properties[:0], b.starts[:0], nil
}
