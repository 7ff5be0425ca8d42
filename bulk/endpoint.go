package bulk

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
)

// Endpoint is a graph to which records are written, or from which they are
// read. It is safe for concurrent use.
type Endpoint interface {
	// Apply writes records. It may change their flags, and keeps no reference to the slice. The outcome is
	// what has been committed, even if there is an error too.
	Apply(ctx context.Context, records []record.Record, mode Mode) (Outcome, error)
	// Dump returns the page of a part of the graph that follows a cursor, which
	// is nil for the first page. Its own cursor is nil after the last.
	Dump(ctx context.Context, part graph.Part, after []byte) (records []record.Record, cursor []byte, err error)
	// Stats describes the graph.
	Stats(ctx context.Context) (*Stats, error)
	// Catalog returns what the graph has besides its elements.
	Catalog(ctx context.Context) (*Catalog, error)
	// Restore does one stage of a restore.
	Restore(ctx context.Context, stage Stage, catalog *Catalog) error
	// Exclusive reports whether nothing else can write to the graph meanwhile.
	Exclusive() bool
	// Lanes is the number of batches that are best applied at once.
	Lanes() int
}

// Local is the [Endpoint] of a graph in this process.
type Local struct {
	Graph *graph.Graph
	// These are set if nothing else in this process uses the graph.
	edges    *graph.EdgeLoader
	creating *sync.Mutex
}

// Alone returns the endpoint of a graph that nothing else in this process uses
// for as long as the endpoint is. It loads edges much faster.
func Alone(g *graph.Graph) Local { return Local{g, g.NewEdgeLoader(), new(sync.Mutex)} }

func (l Local) alone() bool { return l.edges != nil }

// Apply implements [Endpoint].
func (l Local) Apply(ctx context.Context, records []record.Record, mode Mode) (Outcome, error) {
	if mode.DryRun {
		return apply(ctx, l.Graph, records, mode)
	}
	direct := l.alone() && !l.Graph.Dropping() && len(records) > 0 && (l.Exclusive() || records[0].Flags&record.New != 0)
	for i := 0; i < len(records) && direct; i++ {
		direct = records[i].Kind == record.Edge
	}
	if direct {
		return l.applyDirect(ctx, records, mode)
	}
	unlock := l.lockEnds(records)
	created, err := createEnds(ctx, l.Graph, impliedEnds(records, func(int) bool { return true }))
	unlock()
	var outcome Outcome
	if err == nil {
		outcome, err = apply(ctx, l.Graph, records, mode)
	}
	outcome.Vertices += created
	return outcome, err
}

// lockEnds lets one batch at a time create the ends of its edges, which spares
// the others a conflict, and in an exclusive store spares all of them the conditions.
func (l Local) lockEnds(records []record.Record) (unlock func()) {
	if !l.alone() || !slices.ContainsFunc(records, func(r record.Record) bool { return r.Flags&record.CreateEnds != 0 }) {
		return func() {}
	}
	l.creating.Lock()
	return l.creating.Unlock
}

// Dump implements [Endpoint].
func (l Local) Dump(ctx context.Context, part graph.Part, after []byte) (records []record.Record, cursor []byte, err error) {
	size := 0
	cursor, err = l.Graph.Dump(ctx, part, after, func(d graph.Dumped) (more bool) {
		records = append(records, dumpedRecord(d))
		size += records[len(records)-1].Size()
		return len(records) < batchRecords && size < batchBytes
	})
	return records, cursor, err
}

func dumpedRecord(d graph.Dumped) (r record.Record) {
	if d.Vertex != nil {
		r = record.OfVertex(d.Vertex)
	} else if r = record.OfEdge(d.Edge); d.Incoming {
		r.Flags = record.Incoming
	}
	r.Counters = d.Counters
	return r
}

// Exclusive implements [Endpoint].
func (l Local) Exclusive() bool { return l.alone() && !l.Graph.Shared() }

// Lanes implements [Endpoint]. A lane spends part of its time waiting: for a
// disk, or for much longer, for HBase.
func (l Local) Lanes() int {
	if l.Graph.Shared() {
		return 6
	}
	return min(runtime.GOMAXPROCS(0)+1, 8)
}
