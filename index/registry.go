package index

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/hgraphd/hgraphd/storage"
)

// ErrDropped is wrapped by the error for work on an index that is gone.
var ErrDropped = errors.New("the index was dropped")

// Registry changes the stored catalog. Each change is one conditional commit,
// so any number of servers may use it at once. Callers advance the epoch.
type Registry struct {
	Keyspace storage.Keyspace
}

// Declare stores a new index in the state [Building], or returns the building
// or ready one that has the same definition.
func (r Registry) Declare(ctx context.Context, def Definition) (*Index, error) {
	if err := def.Validate(); err != nil {
		return nil, err
	}
	def.Shards = max(def.Shards, 1)
	var declared *Index
	err := r.change(ctx, def, func(stored *Index, commit *storage.Commit) error {
		if stored != nil && stored.State != Failed {
			if stored.Unique != def.Unique || stored.Shards != def.Shards {
				return fmt.Errorf("the %s exists with unique=%t and shards=%d: drop it first to change either",
					stored, stored.Unique, stored.Shards)
			}
			declared = stored
			return nil
		}
		key := []byte{rowLastID}
		row, err := r.guard(ctx, key, commit)
		if err != nil {
			return err
		}
		last, _ := binary.Uvarint(row.Value)
		declared = &Index{Definition: def, ID: last + 1}
		commit.Mutations = []storage.Mutation{put(key, binary.AppendUvarint(nil, declared.ID)), put(def.rowKey(), declared.rowValue())}
		return nil
	})
	return declared, err
}

// Current returns the stored state of an index.
func (r Registry) Current(ctx context.Context, ix *Index) (*Index, error) {
	return r.Update(ctx, ix, nil)
}

// Update applies edit, which may be called more than once, to an index that is
// still building, and returns the index as it is then stored.
func (r Registry) Update(ctx context.Context, ix *Index, edit func(*Index)) (*Index, error) {
	var updated *Index
	err := r.change(ctx, ix.Definition, func(stored *Index, commit *storage.Commit) error {
		if stored == nil || stored.ID != ix.ID {
			return fmt.Errorf("%s: %w", ix, ErrDropped)
		}
		if updated = stored; edit == nil || stored.State != Building {
			return nil
		}
		edit(stored)
		commit.Mutations = []storage.Mutation{put(ix.rowKey(), stored.rowValue())}
		if stored.State == Failed {
			commit.Mutations = append(commit.Mutations, put(ix.debrisKey(), stored.rowValue()))
		}
		return nil
	})
	return updated, err
}

// Remove takes an index out of the catalog and lists its rows as debris. Unless
// id is zero, the index must have that id. It returns nil if there was none.
func (r Registry) Remove(ctx context.Context, def Definition, id uint64) (*Index, error) {
	var removed *Index
	err := r.change(ctx, def, func(stored *Index, commit *storage.Commit) error {
		if stored == nil || id != 0 && stored.ID != id {
			return nil
		}
		removed = stored
		commit.Mutations = []storage.Mutation{{Table: storage.IndexMetadata, Key: def.rowKey(), Delete: true}}
		if stored.State != Failed {
			commit.Mutations = append(commit.Mutations, put(stored.debrisKey(), stored.rowValue()))
		}
		return nil
	})
	return removed, err
}

// Sweep deletes the rows of an index that is debris, and then the record of it.
// No writer may maintain the index any more, and no reader use it.
func (r Registry) Sweep(ctx context.Context, ix *Index) error {
	const batch = 4096
	scan := storage.Scan{Table: ix.Element.Table(), KeysOnly: true, Ranges: []storage.Range{{}}}
	if ix.Element == Vertex {
		scan.Ranges = ix.shardRanges()
	}
	commit := &storage.Commit{}
	err := storage.Each(ctx, r.Keyspace, scan, func(row *storage.Row) error {
		if id, _ := Owner(scan.Table, row.Key); id != ix.ID {
			return nil
		}
		commit.Mutations = append(commit.Mutations, storage.Mutation{Table: scan.Table, Key: row.Key, Delete: true})
		if len(commit.Mutations) < batch {
			return nil
		}
		full := commit
		commit = &storage.Commit{}
		return r.Keyspace.Commit(ctx, full)
	})
	if err != nil {
		return err
	}
	row, err := r.guard(ctx, ix.debrisKey(), commit)
	if err != nil || !row.Exists() {
		return err
	}
	commit.Mutations = append(commit.Mutations, storage.Mutation{Table: storage.IndexMetadata, Key: row.Key, Delete: true})
	return r.Keyspace.Commit(ctx, commit)
}

// change reads the index with def's identity, lets decide fill in a commit, and
// starts again if another server changed the same rows first.
func (r Registry) change(ctx context.Context, def Definition, decide func(stored *Index, commit *storage.Commit) error) error {
	for pause := time.Millisecond; ; pause = min(2*pause, 250*time.Millisecond) {
		commit := &storage.Commit{}
		row, err := r.guard(ctx, def.rowKey(), commit)
		if err != nil {
			return err
		}
		var stored *Index
		if row.Exists() {
			if stored, err = decodeIndex(row.Value); err != nil {
				return err
			}
		}
		if err := decide(stored, commit); err != nil || len(commit.Mutations) == 0 {
			return err
		}
		err = r.Keyspace.Commit(ctx, commit)
		if _, conflict := errors.AsType[*storage.ConflictError](err); !conflict {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause/2 + rand.N(pause)):
		}
	}
}

// guard reads a row, and makes the commit depend on its staying as it is.
func (r Registry) guard(ctx context.Context, key []byte, commit *storage.Commit) (storage.Row, error) {
	rows, err := r.Keyspace.Get(ctx, storage.IndexMetadata, [][]byte{key})
	if err != nil {
		return storage.Row{}, err
	}
	commit.Conditions = append(commit.Conditions, Unchanged(storage.IndexMetadata, key, &rows[0]))
	return rows[0], nil
}

// Unchanged returns the condition that a row, present or absent, is still as
// it was read.
func Unchanged(table storage.Table, key []byte, row *storage.Row) storage.Condition {
	if !row.Exists() {
		return storage.Condition{Table: table, Key: key, Check: storage.Absent}
	}
	return storage.Condition{Table: table, Key: key, Check: storage.Equals, Value: row.Value}
}

// StillStored returns the condition that a ready index has not been dropped.
func (ix *Index) StillStored() storage.Condition {
	return storage.Condition{Table: storage.IndexMetadata, Key: ix.rowKey(), Check: storage.HasPrefix, Value: ix.rowValue()}
}

func put(key, value []byte) storage.Mutation {
	return storage.Mutation{Table: storage.IndexMetadata, Key: key, Value: value}
}
