package graph

import (
	"cmp"
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

// hopView turns runs as they are stored into runs as a transaction sees them:
// with its own changes, with the values of counters, and without what a purge hides.
type hopView struct {
	tx     *Tx
	hidden hidden
	loaded bool
	// sourceHasOwn says that the runs have the transaction's new edges, in their places.
	sourceHasOwn bool
}

// newHopView must be called before the runs are read.
func (tx *Tx) newHopView(ctx context.Context, h *Hop) (hopView, error) {
	hidden, err := tx.hidden(ctx)
	return hopView{tx: tx, hidden: hidden, loaded: h.Loaded}, err
}

// isPlain reports whether the view has nothing to do for runs without counters.
func (v hopView) isPlain() bool {
	return len(v.tx.changes[edgeKind].list) == 0 && !v.hidden.any() && v.tx.untracked
}

// finish replaces the stored Runs of neighborhoods. It leaves out the edges that
// the transaction has added, which withBorn supplies.
func (v hopView) finish(ctx context.Context, neighborhoods []Neighborhood) error {
	counted, err := v.readCounted(ctx, neighborhoods)
	if err != nil {
		return err
	}
	for i := range neighborhoods {
		stored := neighborhoods[i].Runs
		var patched []*Run
		for j, run := range stored {
			if !v.tx.untracked {
				v.tx.reads.noteRun(run, v.loaded)
			}
			seen := v.patch(run, counted)
			if seen != run && patched == nil {
				patched = append(make([]*Run, 0, len(stored)), stored[:j]...)
			}
			if seen != nil && patched != nil {
				patched = append(patched, seen)
			}
		}
		if patched != nil {
			neighborhoods[i].Runs = patched
		}
	}
	return nil
}

// readCounted reads the edges that have counters, if properties are wanted.
func (v hopView) readCounted(ctx context.Context, neighborhoods []Neighborhood) (map[structure.Key]*record, error) {
	if !v.loaded {
		return nil, nil
	}
	var keys []structure.Key
	for i := range neighborhoods {
		for _, run := range neighborhoods[i].Runs {
			if run.rare != nil {
				for _, at := range run.rare.counted {
					keys = append(keys, run.EdgeID(at).Key)
				}
			}
		}
	}
	if len(keys) == 0 {
		return nil, nil
	}
	records, err := v.tx.records(ctx, edgeKind, keys)
	counted := make(map[structure.Key]*record, len(records))
	for i, r := range records {
		counted[keys[i]] = r
	}
	return counted, err
}

// patch returns a run as it is seen, which is nil if no edge is left.
func (v hopView) patch(run *Run, counted map[structure.Key]*record) *Run {
	changed := len(v.tx.changesAt(run.self.Key())) > 0
	hasCounters := counted != nil && run.rare != nil && run.rare.counted != nil
	if !changed && !hasCounters && !v.hidden.any() {
		return run
	}
	var edges []*structure.Edge
	for i := range run.Len() {
		seen, differs := v.edge(run, i, counted)
		if differs && edges == nil {
			edges = make([]*structure.Edge, i, run.Len())
			for j := range i {
				edges[j] = run.Edge(j)
			}
		}
		if !differs && edges != nil {
			seen = run.Edge(i)
		}
		if seen != nil {
			edges = append(edges, seen)
		}
	}
	switch {
	case edges == nil:
		return run
	case len(edges) == 0:
		return nil
	}
	return runOfEdges(run.direction(), edges)
}

// edge reports whether edge i of a run is seen other than as it is stored and,
// if so, returns what is seen in its place, which may be nothing.
func (v hopView) edge(run *Run, i int, counted map[structure.Key]*record) (seen *structure.Edge, differs bool) {
	key := run.EdgeID(i).Key
	var version *record
	if c := v.tx.changed(edgeKind, key); c != nil {
		if !c.born() || v.sourceHasOwn {
			version = c.new
		}
	} else if v.hidden.hidesEdge(run.self.Key(), run.Other(i).Key()) {
		return nil, true
	} else if version, differs = counted[key]; !differs {
		return nil, false
	}
	if version == nil {
		return nil, true
	}
	// The id may have been given to another edge between the two reads.
	if self, _ := run.direction().ends(version.edge); self.Key() != run.self.Key() || version.edge.Label != run.label {
		return nil, true
	}
	return version.edge, true
}

// withBorn returns a vertex's runs with the edges of a hop that the transaction has added.
func (v hopView) withBorn(h *Hop, vertex structure.Key, runs []*Run) []*Run {
	changes := v.tx.changesAt(vertex)
	if len(changes) == 0 {
		return runs
	}
	all := slices.Clip(runs)
	for direction := Out; direction <= In; direction++ {
		if !h.Direction.includes(direction) {
			continue
		}
		labels, byLabel := bornEdges(changes, vertex, direction, h.Others)
		if len(h.Labels) > 0 {
			labels = h.Labels
		}
		for _, label := range labels {
			if edges := byLabel[label]; len(edges) > 0 {
				all = append(all, runOfEdges(direction, edges))
			}
		}
	}
	if len(all) == len(runs) {
		return runs
	}
	rank := func(r *Run) int {
		if len(h.Labels) == 0 {
			return int(labelRank(r.label))
		}
		return slices.Index(h.Labels, r.label)
	}
	slices.SortStableFunc(all, func(a, b *Run) int {
		return cmp.Or(cmp.Compare(a.direction(), b.direction()), cmp.Compare(rank(a), rank(b)))
	})
	return all
}

// bornEdges groups by label the added edges that have a direction at a vertex.
// It may leave out those that lead to none of others, if there are any.
func bornEdges(changes []*change, vertex structure.Key, direction Direction, others []structure.Key) (labels []string, byLabel map[string][]*structure.Edge) {
	byLabel = map[string][]*structure.Edge{}
	for _, c := range changes {
		if !c.born() {
			continue
		}
		e := c.new.edge
		self, other := direction.ends(e)
		if self.Key() != vertex || len(others) == 1 && other.Key() != others[0] {
			continue
		}
		if byLabel[e.Label] == nil {
			labels = append(labels, e.Label)
		}
		byLabel[e.Label] = append(byLabel[e.Label], e)
	}
	return labels, byLabel
}

// runSource gives stored runs, a few at a time, and none at the end.
type runSource interface {
	next(ctx context.Context) ([]*Run, error)
	close()
}

// RunCursor gives the edges of a vertex that follow the Runs of its
// [Neighborhood]. It does no I/O, and holds no scanner, until Next is called.
type RunCursor struct {
	view   hopView
	source runSource
}

// Next returns the next runs, or none at the end.
func (c *RunCursor) Next(ctx context.Context) ([]*Run, error) {
	for {
		runs, err := c.source.next(ctx)
		if err != nil || len(runs) == 0 {
			return nil, err
		}
		seen := []Neighborhood{{Runs: runs}}
		if err := c.view.finish(ctx, seen); err != nil || len(seen[0].Runs) > 0 {
			return seen[0].Runs, err
		}
	}
}

// Close releases the cursor. It may be called twice, or on nil.
func (c *RunCursor) Close() {
	if c != nil {
		c.source.close()
	}
}
