package graph

import (
	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/structure"
)

// Query is what a planner knows about the elements that it wants. The answer
// may be a superset, so the caller applies its filters again, except for
// labels, which are exact. Each element comes once.
type Query struct {
	// Labels, if any, are the labels to choose from.
	Labels []string
	// AnyOf is an OR of ANDs. If it is empty there is no constraint.
	AnyOf [][]Constraint
	// Order is a wish, which is met only if the answer says that it is ordered.
	// Elements that lack the key may then be left out.
	Order *Order
	// Expect, if positive, says that the caller may stop after about this many.
	Expect int
	// Loaded says that the caller will read properties.
	Loaded bool
	// MayScan exempts the query from [Options.RefuseScans].
	MayScan bool
}

// The terms of a query are those of the indices that answer it.
type (
	// Constraint demands that some value of a key lies in one of some intervals.
	Constraint = index.Constraint
	// Interval is a set of values.
	Interval = index.Interval
	// IntervalKind is the way in which an [Interval] is bounded.
	IntervalKind = index.IntervalKind
	// Order is an order by the value of a property.
	Order = index.Order
)

// The kinds of interval.
const (
	Point      = index.Point
	Between    = index.Between
	StartsWith = index.StartsWith
)

// Direction chooses a vertex's edges by the way they point. Out and In are stored.
type Direction uint8

// The directions.
const (
	Out Direction = iota
	In
	Both
)

func (d Direction) String() string { return [...]string{"out", "in", "both"}[d] }

// includes reports whether d chooses the edges in a direction that is Out or In.
func (d Direction) includes(one Direction) bool { return d == one || d == Both }

// ends returns the end at which an edge has a direction that is Out or In, and its other end.
func (d Direction) ends(e *structure.Edge) (self, other structure.VertexRef) {
	if d == Out {
		return e.Out, e.In
	}
	return e.In, e.Out
}

// Hop describes the edges wanted at each vertex of a frontier. Its Query is on
// the edges, and Loaded says that their ids and properties will be read.
type Hop struct {
	Direction Direction
	Query
	// Others, if set, says that only edges to these vertices are wanted. The
	// answer may be a superset.
	Others []structure.Key
}

// Neighborhood is the answer to a [Hop] for one vertex.
type Neighborhood struct {
	// Runs has outgoing edges before incoming ones, and labels in the order
	// asked. A self-loop is in both directions. No run is empty.
	Runs []*Run
	// Rest is not nil if more may follow. It must be closed once it has been read from.
	Rest *RunCursor
	// Ordered says that Runs and Rest are in the hop's Order.
	Ordered bool
}
