package bulk

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// Mode says how a batch is applied.
type Mode struct {
	// KeepGoing applies the records after one that is rejected.
	KeepGoing bool
	// DryRun commits nothing.
	DryRun bool
}

// Counts are the records that were applied.
type Counts struct {
	// Vertices and Edges are the new elements.
	Vertices int64 `json:"vertices"`
	Edges    int64 `json:"edges"`
	// OldVertices and OldEdges are the records whose element was already there.
	OldVertices int64 `json:"oldVertices"`
	OldEdges    int64 `json:"oldEdges"`
}

func (c *Counts) add(more Counts) {
	c.Vertices += more.Vertices
	c.Edges += more.Edges
	c.OldVertices += more.OldVertices
	c.OldEdges += more.OldEdges
}

// Outcome is what became of a batch.
type Outcome struct {
	Counts
	Rejected []Rejection `json:"rejected,omitempty"`
}

// merge adds the outcome of a part of the batch, whose record i is the batch's record place(i).
func (o *Outcome) merge(part Outcome, place func(i int) int) {
	o.add(part.Counts)
	for _, rejection := range part.Rejected {
		rejection.Index = place(rejection.Index)
		o.Rejected = append(o.Rejected, rejection)
	}
}

// Rejection is a record that the graph refused.
type Rejection struct {
	// Index is the record's place in its batch.
	Index int `json:"index"`
	// Field is the part of the record that is at fault, if that is known.
	Field  string `json:"field,omitempty"`
	Reason string `json:"reason"`
}

func (r *Rejection) Error() string { return r.Reason }

func reject(field, format string, args ...any) error {
	return &Rejection{Field: field, Reason: fmt.Sprintf(format, args...)}
}

// asRejection returns the rejection that err stands for, or nil if the fault is not in the data.
func asRejection(err error) *Rejection {
	if rejection, ok := errors.AsType[*Rejection](err); ok {
		return rejection
	}
	if graph.IsRefusal(err) || errors.Is(err, storage.ErrTooLarge) {
		return &Rejection{Reason: err.Error()}
	}
	return nil
}

// apply writes a batch to a graph, in one transaction if it can.
func apply(ctx context.Context, g *graph.Graph, records []record.Record, mode Mode) (outcome Outcome, err error) {
	// A commit checks that its edges are new, so the first try need not read them all.
	hopeful := !mode.DryRun && !g.Dropping() && len(records) > sampledEdges
	err = transact(ctx, g, mode.DryRun, func(tx *graph.Tx) (err error) {
		if hopeful {
			hopeful = false
			if err := presumeNew(ctx, tx, records); err != nil {
				return err
			}
			if outcome, err = write(ctx, tx, records, mode); err != nil || len(outcome.Rejected) == 0 {
				return err
			}
			tx.Rollback() // Nothing would check that a rejected edge is new.
		}
		outcome, err = write(ctx, tx, records, mode)
		return err
	})
	rejection := asRejection(err)
	switch {
	case err == nil:
		return outcome, nil
	case rejection == nil:
		return Outcome{}, err
	case len(records) == 1:
		return Outcome{Rejected: []Rejection{*rejection}}, nil
	}
	// The batch is too large, or its commit refused some record: halves will tell.
	half := len(records) / 2
	if outcome, err = apply(ctx, g, records[:half], mode); err != nil || len(outcome.Rejected) > 0 && !mode.KeepGoing {
		return outcome, err
	}
	second, err := apply(ctx, g, records[half:], mode)
	outcome.merge(second, func(i int) int { return half + i })
	return outcome, err
}

// sampledEdges is how many of a batch's edges must be new for the others to be presumed so.
const sampledEdges = 16

// presumeNew tells a transaction that the edges of a batch are absent, if a sample of them is.
func presumeNew(ctx context.Context, tx *graph.Tx, records []record.Record) error {
	keys := uncheckedEdges(records)
	if len(keys) <= sampledEdges {
		return nil
	}
	sample, found := make([]structure.Key, sampledEdges), make([]*structure.Edge, sampledEdges)
	for i := range sample {
		sample[i] = keys[i*(len(keys)-1)/(sampledEdges-1)]
	}
	err := tx.Edges(ctx, sample, found)
	if err == nil && !slices.ContainsFunc(found, func(e *structure.Edge) bool { return e != nil }) {
		tx.PresumeNoEdges(keys)
	}
	return err
}

// uncheckedEdges returns the ids of the edges that are not promised to be new.
func uncheckedEdges(records []record.Record) (keys []structure.Key) {
	for i := range records {
		if r := &records[i]; r.Kind == record.Edge && r.Flags&record.New == 0 {
			keys = append(keys, r.ID.Key)
		}
	}
	return keys
}

// transact runs work and commits it, again and again while it meets conflicts.
func transact(ctx context.Context, g *graph.Graph, dryRun bool, work func(*graph.Tx) error) error {
	const attempts = 30
	tx := g.Begin(graph.TxOptions{})
	for attempt := 1; ; attempt++ {
		tx.TrackReads(false)
		err := work(tx)
		if err == nil && !dryRun {
			err = tx.Commit(ctx)
		}
		if tx.Rollback(); !graph.IsConflict(err) || attempt == attempts {
			return err
		}
		if err := sleep(ctx, rand.N(time.Duration(attempt*attempt)*time.Millisecond)); err != nil {
			return err
		}
		tx = tx.Retry()
	}
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pause):
		return nil
	}
}

// impliedEnds returns the vertices that a batch's edges ask to have created,
// among the ends that may be missing. Edge i has the ends 2i and 2i+1.
func impliedEnds(records []record.Record, missing func(end int) bool) (ends []record.Record) {
	listed := map[structure.Key]bool{}
	for i := range records {
		r := &records[i]
		if r.Flags&record.CreateEnds == 0 {
			continue
		}
		for side, id := range [...]structure.ID{r.Out, r.In} {
			if missing(2*i+side) && !listed[id.Key] {
				listed[id.Key] = true
				ends = append(ends, record.Record{Kind: record.Vertex, ID: id})
			}
		}
	}
	return ends
}

// createEnds adds those of the vertices that are missing, and returns how many.
// It commits them by themselves: batches that run side by side want the same
// vertices, and only this much has to be retried. An end that is refused here is
// refused again, and reported, with its edge.
func createEnds(ctx context.Context, g *graph.Graph, ends []record.Record) (int64, error) {
	outcome, err := apply(ctx, g, ends, Mode{KeepGoing: true})
	return outcome.Vertices, err
}
