// Package index holds what a graph knows about its property indices: their
// definitions, the rows that an element has in them, the choice of an index for
// a query, and reading ranges of them in order.
//
// An index row is a function of its element alone (see [Index.VertexEntries]),
// and is written in the commit that writes the element. A read returns a
// superset of what was asked for, never less. Transactions, elements and the
// online build are the business of package graph.
//
// Start with [Definition], then [Catalog.Choose] and [Search].
package index

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/storage"
)

// The limits on a definition.
const (
	MaxKeys   = 8
	MaxShards = 256
	// maxNames bounds the label and keys together, which make a row key.
	maxNames = 8 << 10
)

// Element is the kind of element that an index holds. The numbers are stored.
type Element uint8

// The kinds of element.
const (
	Vertex Element = iota
	Edge
)

func (e Element) String() string { return [...]string{"vertex", "edge"}[e] }

// ParseElement reads "vertex" or "edge", in any letter case.
func ParseElement(name string) (Element, bool) {
	if strings.EqualFold(name, "edge") {
		return Edge, true
	}
	return Vertex, strings.EqualFold(name, "vertex")
}

// Table returns the table that holds the rows of indices on the element.
func (e Element) Table() storage.Table {
	if e == Edge {
		return storage.EdgeIndices
	}
	return storage.VertexIndices
}

// Definition says what an index holds. Element, Label and Keys identify it.
type Definition struct {
	Element Element
	Label   string
	Keys    []string
	// Unique forbids two elements to have the same values for all of Keys. For
	// edges it holds among those of one vertex and direction.
	Unique bool
	// Shards is the number of places over which a vertex index is spread.
	// Zero means one.
	Shards int
}

// String names the index, as in "vertex index airport(code)".
func (d Definition) String() string {
	name := fmt.Sprintf("%s index %s(%s)", d.Element, d.Label, strings.Join(d.Keys, ", "))
	if d.Unique {
		return "unique " + name
	}
	return name
}

// Call returns the Gremlin that creates an index on the label and keys.
func (d Definition) Call() string {
	escape := strings.NewReplacer(`\`, `\\`, `'`, `\'`, "\n", `\n`, "\r", `\r`)
	keys := make([]string, len(d.Keys))
	for i, key := range d.Keys {
		keys[i] = escape.Replace(key)
	}
	return fmt.Sprintf("g.call('hgraph.index.create').with('element','%s').with('label','%s').with('keys',['%s'])",
		d.Element, escape.Replace(d.Label), strings.Join(keys, "','"))
}

// Validate returns an error that says why no index can be so defined, or nil.
func (d Definition) Validate() error {
	switch {
	case d.Label == "":
		return errors.New("an index needs a label")
	case len(d.Keys) == 0 || len(d.Keys) > MaxKeys:
		return fmt.Errorf("an index takes 1 to %d keys, not %d", MaxKeys, len(d.Keys))
	case d.Shards < 0 || d.Shards > MaxShards:
		return fmt.Errorf("an index takes 1 to %d shards, not %d", MaxShards, d.Shards)
	case d.Shards > 1 && d.Element == Edge:
		return errors.New("an edge index takes no shards: it is kept with each vertex, and so is spread already")
	case len(d.rowKey()) > maxNames:
		return fmt.Errorf("the label and keys of an index may take %d bytes together", maxNames)
	}
	for i, key := range d.Keys {
		if key == "" || key[0] == '~' {
			return fmt.Errorf("%q is no property key, and cannot be indexed", key)
		}
		if slices.Contains(d.Keys[:i], key) {
			return fmt.Errorf("the key %q is given twice", key)
		}
	}
	return nil
}

// State is the stage of an index's life. The numbers are stored.
type State uint8

// The states. Writers maintain an index that is building or ready, and queries
// use one that is ready. A failed index is only a record of what went wrong.
const (
	Building State = iota
	Ready
	Failed
)

func (s State) String() string { return [...]string{"building", "ready", "failed"}[s] }

// Parts is the number of runs of buckets into which a build is divided.
const Parts = 64

// Index is a definition and its state, as stored. It is never changed once read.
type Index struct {
	Definition
	// ID starts the keys of the index's rows. It is positive and never reused.
	ID    uint64
	State State
	// Built has a bit set for each part whose elements are all indexed.
	Built uint64
	// Beat rises for as long as some server works on the build.
	Beat uint64
	// Failure says why the build failed.
	Failure string
}

// Progress returns the finished share of the build, from 0 to 1.
func (ix *Index) Progress() float64 { return float64(bits.OnesCount64(ix.Built)) / Parts }
