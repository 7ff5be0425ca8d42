package record

import (
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

// Writer writes a graph in some format. It is shown the whole graph twice,
// vertices first: to Survey, and then to Write.
type Writer interface {
	// Survey learns what columns or keys the record needs, and adds to losses
	// what the format cannot hold of it.
	Survey(r *Record, losses *Losses) error
	// Begin writes what comes before the first record.
	Begin() error
	Write(*Record) error
	// End writes what comes after the last record.
	End() error
}

// Losses is what a format cannot hold of a graph. The zero value is none.
type Losses struct {
	// Data is what would be missing, or different, in the graph that is loaded back.
	Data []*Loss
	// Identity is what would change only in the ids that elements report.
	Identity []string
}

// Loss is one kind of thing that a format cannot hold.
type Loss struct {
	What string
	// Count is the number of cases, and Example is the element of the first, if it has one.
	Count   int64
	Example string
}

func (l *Loss) String() string {
	if l.Example == "" {
		return fmt.Sprintf("%s (%d)", l.What, l.Count)
	}
	return fmt.Sprintf("%s (%d, the first on %s)", l.What, l.Count, l.Example)
}

// AddData counts a loss of data in a record.
func (l *Losses) AddData(what string, r *Record) {
	if i := slices.IndexFunc(l.Data, func(l *Loss) bool { return l.What == what }); i >= 0 {
		l.Data[i].Count++
	} else {
		l.Data = append(l.Data, &Loss{What: what, Count: 1, Example: r.Kind.String() + " " + Quote(r.ID.String())})
	}
}

// AddIdentity records a kind of change to ids.
func (l *Losses) AddIdentity(what string) {
	if !slices.Contains(l.Identity, what) {
		l.Identity = append(l.Identity, what)
	}
}

// AddFlat counts what no format but GraphSON holds: meta-properties and the ids of properties.
func (l *Losses) AddFlat(r *Record) {
	for i := range r.Properties {
		l.AddIdentity("the ids of vertex properties, which are generated anew")
		if len(r.Properties[i].Meta) > 0 {
			l.AddData("meta-properties", r)
		}
	}
}

// LostIDType is the loss of an id for which [KeepsType] is false.
const LostIDType = "the types of ids, which load as Longs or strings"

// KeepsType reports whether [ParseID] reads an id's text back in the id's own type.
func KeepsType(id structure.ID) bool {
	return id.Form == structure.FormLong && id.S == "" || id.Form == structure.FormString && id.S != ""
}

// Changed returns the error for a record that needs a column or a key which no survey met.
func Changed(r *Record, key string) error {
	return fmt.Errorf("%s %s changed during the export, and its %s no longer fits what has been written: export again",
		r.Kind, Quote(r.ID.String()), Quote(key))
}
