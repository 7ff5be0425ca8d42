package graph

import (
	"context"
	"errors"

	"github.com/hgraphd/hgraphd/cache"
	"github.com/hgraphd/hgraphd/storage"
)

// maxEpochs is the number of changes to the rules that a commit outlasts.
const maxEpochs = 16

// Commit makes all of the transaction's writes take effect, durably, or none.
// [IsConflict] tells the errors after which it is worth trying again. Whatever
// the outcome, the Tx is empty afterwards and may be used again.
func (tx *Tx) Commit(ctx context.Context) (err error) {
	defer tx.settleIncrements(&err)
	defer tx.Rollback()
	if !tx.Dirty() {
		return nil
	}
	if err := tx.g.ids.persist(ctx); err != nil {
		return err
	}
	if tx.purge.any() {
		return tx.g.purger.commit(ctx, tx)
	}
	_, err = tx.apply(ctx, nil)
	return err
}

// apply commits the transaction's writes and whatever more, if it is not nil,
// adds to them. It builds the commit again if it meets new names or new rules.
func (tx *Tx) apply(ctx context.Context, more func(*writeSet)) (*writeSet, error) {
	g := tx.g
	for epochs, careful := 1, false; ; {
		rules := g.rules()
		if tx.unchecked && rules.schema.Enforced() {
			return nil, storage.ErrStaleEpoch
		}
		if !tx.purging {
			if err := g.purger.await(ctx, (*purge).blocksWriters); err != nil {
				return nil, err
			}
		}
		w := tx.newWriteSet(rules)
		w.addChanges()
		if err := w.addIndexRows(ctx, careful); err != nil {
			return nil, err
		}
		if more != nil {
			more(w)
		}
		w.seal()
		if w.err == nil && len(w.encoder.undefined) > 0 {
			if err := g.names.define(ctx, w.encoder.undefined); err != nil {
				return nil, err
			}
			continue
		}

		err := g.commit(ctx, w)
		if w.guessedWrong(err) {
			careful = true
			continue
		}
		if !errors.Is(err, storage.ErrStaleEpoch) || epochs == maxEpochs {
			return w, err
		}
		epochs++
		if _, err := g.reloadRules(ctx); err != nil {
			return nil, err
		}
	}
}

// commit sends a sealed write set to the store. Every write of elements passes
// through here, and so keeps the caches true. A commit that fails removes the
// same entries, since a stale one may be why it failed.
func (g *Graph) commit(ctx context.Context, w *writeSet) error {
	g.elements.BeginWrite(w.staleElements)
	g.relationships.BeginWrite(w.staleRelationships)
	endIndexWrite := g.indexer.cache.Writing(w.commit.Mutations)
	err := w.err
	defer func() {
		g.whenSettled(err, func() {
			g.elements.EndWrite(w.staleElements)
			g.relationships.EndWrite(w.staleRelationships)
			endIndexWrite()
		})
	}()

	if err == nil && len(w.commit.Mutations)+len(w.commit.Conditions) > 0 {
		err = g.keyspace.Commit(ctx, &w.commit)
	}
	if err == nil {
		g.metrics.commits.Add(1)
		return nil
	}
	var conflict *storage.ConflictError
	if !errors.As(err, &conflict) {
		return err
	}
	g.metrics.conflicts.Add(1)
	w.tx.noteTakenID(err)
	if g.shared {
		g.forgetEnds(w)
	}
	if _, named := errors.AsType[*UniqueError](err); named {
		return err
	}
	return explainConflict(conflict)
}

// whenSettled calls done once the write that ended with err can change no more
// rows. That is at once, unless the store is still at work on it.
func (g *Graph) whenSettled(err error, done func()) {
	pending, ok := errors.AsType[*storage.PendingError](err)
	if !ok {
		done()
		return
	}
	go func() {
		select {
		case <-pending.Settled:
			done()
		case <-g.closed:
		}
	}()
}

// forgetEnds removes from the cache the vertices that a commit's new edges relied on.
func (g *Graph) forgetEnds(w *writeSet) {
	keys := make([]cache.Key, 0, w.ends.len())
	for key := range w.ends.all() {
		keys = append(keys, elementKey(vertexKind, key))
	}
	g.elements.Forget(keys...)
}
