// Package record is the form in which vertices and edges travel between graph
// files and a graph: readers produce records, writers consume them, and a
// batch of them has one binary encoding for the wire and for backups.
//
// Start with [Record], then [Sink].
package record

import (
	"fmt"
	"iter"
	"strconv"
	"strings"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// Kind tells vertices from edges. Kinds combine as a set.
type Kind uint8

// The kinds of record.
const (
	Vertex Kind = 1 << iota
	Edge
)

func (k Kind) String() string { return [...]string{"", "vertex", "edge", "vertex or edge"}[k] }

// Flags say how a record is to be applied. Their values are part of the batch encoding.
type Flags uint8

const (
	// NoID marks an edge to which its file gives no id. The loader derives one.
	NoID Flags = 1 << iota
	// New promises that the graph has no element with the record's id.
	New
	// CreateEnds asks that an edge's missing ends be created.
	CreateEnds
	// OutPending marks, in a dry run, an edge whose out vertex the load would have created.
	OutPending
	// InPending is OutPending for the in vertex.
	InPending
	// Incoming marks, in a dump of adjacency, an edge as its in vertex lists it.
	Incoming
)

// The names of the fields that are not properties.
const (
	FieldID    = "~id"
	FieldLabel = "~label"
	FieldFrom  = "~from"
	FieldTo    = "~to"
)

// Record is one vertex or one edge.
type Record struct {
	Kind  Kind
	Flags Flags
	ID    structure.ID
	// Label is empty if the file gives none.
	Label string
	// Out and In are the ends of an edge.
	Out, In structure.ID
	// Properties are those of a vertex. The ones with the same key are adjacent.
	Properties []graph.NewProperty
	// Values are the properties of an edge.
	Values []structure.KeyValue
	// Counters are the keys of the properties that are counters. Only a dump of a graph has them.
	Counters []string

	// Line and, outside a table, Column are where the record starts in its file.
	// Raw is its text there, and may share a large buffer. None is encoded.
	Line, Column int
	Raw          string
}

// OfVertex returns the record of a loaded vertex.
func OfVertex(v *structure.Vertex) Record {
	r := Record{Kind: Vertex, ID: v.ID, Label: v.Label, Properties: make([]graph.NewProperty, len(v.Properties))}
	for i, p := range v.Properties {
		r.Properties[i] = graph.NewProperty{Cardinality: graph.List, ID: p.ID.Value(), Key: p.Key, Value: p.Value, Meta: p.Properties}
	}
	return r
}

// OfEdge returns the record of an edge.
func OfEdge(e *structure.Edge) Record {
	return Record{Kind: Edge, ID: e.ID, Label: e.Label, Out: e.Out.ID(), In: e.In.ID(), Values: e.Properties}
}

// ByKey yields each run of a vertex's properties that have one key.
func (r *Record) ByKey() iter.Seq[[]graph.NewProperty] {
	return func(yield func([]graph.NewProperty) bool) {
		for rest := r.Properties; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].Key == rest[0].Key {
				n++
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// Size estimates the bytes that the record takes in a batch.
func (r *Record) Size() int {
	size := 16 + len(r.ID.S) + len(r.Out.S) + len(r.In.S) + sizeOfPairs(r.Values)
	for i := range r.Properties {
		size += 8 + structure.SizeOf(r.Properties[i].Value) + sizeOfPairs(r.Properties[i].Meta)
	}
	return size
}

func sizeOfPairs(pairs []structure.KeyValue) int {
	size := 0
	for _, pair := range pairs {
		size += structure.SizeOf(pair.Value)
	}
	return size
}

// DefaultLabel returns the record's label, or TinkerPop's default for its kind.
func (r *Record) DefaultLabel() string {
	if r.Label == "" {
		return r.Kind.String()
	}
	return r.Label
}

// Sink takes what a reader finds in a file. The reader stops with the first
// error that a method returns.
type Sink interface {
	// Record takes a good record. The reader may reuse the struct, but not its slices.
	Record(*Record) error
	// Bad takes a row that cannot be read, past which reading can go on.
	Bad(*Error) error
	// Note takes something that the user should know about how the file was read.
	Note(text string)
}

// Error is a fault at a place in a file.
type Error struct {
	File string
	// Line and Column count from 1; zero is unknown. In a table a column is a
	// field, and elsewhere it is a byte.
	Line, Column int
	// Field names the column or the property, if one is at fault.
	Field  string
	Reason string
	// Raw is the text of the row.
	Raw string
}

func (e *Error) Error() string {
	var place []string
	if e.File != "" {
		place = append(place, e.File)
	}
	if e.Line > 0 {
		place = append(place, "line "+strconv.Itoa(e.Line))
	}
	switch {
	case e.Column > 0 && e.Field != "":
		place = append(place, fmt.Sprintf("column %d (%s)", e.Column, e.Field))
	case e.Column > 0:
		place = append(place, "column "+strconv.Itoa(e.Column))
	case e.Field != "":
		place = append(place, e.Field)
	}
	if len(place) == 0 {
		return e.Reason
	}
	return strings.Join(place, ", ") + ": " + e.Reason
}

// Quote returns a value from a file in a form that is safe and short enough for a message.
func Quote(text string) string {
	const most = 60
	if len(text) > most {
		return fmt.Sprintf("%.*q...", most, text)
	}
	return strconv.Quote(text)
}

// ParseID reads an id from a file that does not type its ids: a plain decimal
// integer is a Long, and anything else, such as 007, is a string.
func ParseID(text string) (structure.ID, error) {
	// Up to 18 digits cannot overflow. This path spares most ids an allocation.
	if len(text) > 0 && len(text) <= 18 && text[0] != '0' {
		n, i := int64(0), 0
		for ; i < len(text) && text[i]-'0' <= 9; i++ {
			n = n*10 + int64(text[i]-'0')
		}
		if i == len(text) {
			return structure.LongID(n), nil
		}
	}
	id, err := structure.NewID(strings.Clone(text))
	if id.S == "" {
		id.Form = structure.FormLong
	}
	return id, err
}

// Labels gives the records of one file one copy of each label. The zero value is ready.
type Labels struct {
	last  string
	known map[string]string
}

// Intern returns label as a string that shares no memory with the argument.
func (l *Labels) Intern(label string) string {
	const most = 4096
	if label == l.last {
		return l.last
	}
	var ok bool
	if l.last, ok = l.known[label]; !ok {
		if l.known == nil || len(l.known) == most {
			l.known = map[string]string{}
		}
		l.last = strings.Clone(label)
		l.known[l.last] = l.last
	}
	return l.last
}
