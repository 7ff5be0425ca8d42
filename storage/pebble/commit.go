package pebble

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/rowlock"
)

func (k *keyspace) Commit(ctx context.Context, commit *storage.Commit) error {
	if err := commit.Validate(); err != nil {
		return err
	}
	if k.mayDefer(commit) {
		return k.deferCommit(ctx, commit)
	}
	if err := k.settle(tablesOf(commit)); err != nil {
		return err
	}
	// Committers sort side by side, and the one writer inserts sorted keys much faster.
	order := storage.SortMutations(commit.Mutations)
	batch, deletes, err := k.encode(commit.Mutations, order)
	if err != nil {
		return err
	}
	stall := k.store.disk.stall.Load()
	unlock, err := k.locks.Lock(ctx, commit.Conditions, func() <-chan struct{} { return stall.begun })
	if errors.Is(err, rowlock.ErrGaveUp) {
		return stall.unavailable()
	} else if err != nil {
		return err
	}
	if err := k.check(ctx, commit, order); err != nil {
		unlock()
		return err
	}
	epoch, tallies := commit.Epoch, slices.Clone(commit.Tallies)
	return k.write(ctx, &write{size: batch.Len(), finish: unlock, stage: func(g *group) error {
		if epoch != 0 && epoch != k.epoch.Load() {
			return storage.ErrStaleEpoch
		}
		var counters [][]byte
		if deletes {
			var err error
			if counters, err = k.deletedCounters(batch); err != nil {
				return err
			}
		}
		g.add(batch)
		for _, key := range counters {
			g.writeCounters(key, nil)
		}
		for _, t := range tallies {
			k.addToTally(g, t)
		}
		return nil
	}})
}

// check tests a commit's conditions and vacated ranges.
func (k *keyspace) check(ctx context.Context, commit *storage.Commit, order []storage.Place) error {
	v, err := k.read(ctx, 0)
	if err != nil {
		return err
	}
	defer v.release()
	size := 0
	for i := range commit.Conditions {
		size += len(k.prefix) + 1 + len(commit.Conditions[i].Key)
	}
	stored := make([]byte, 0, size)
	probes := make([]probe, len(commit.Conditions))
	for i := range commit.Conditions {
		start := len(stored)
		stored = k.appendKey(stored, byte(commit.Conditions[i].Table), commit.Conditions[i].Key)
		probes[i] = probe{stored[start:], i}
	}
	err = v.lookUp(probes, func(i int, value []byte, exists bool) error {
		if c := &commit.Conditions[i]; !c.Holds(value, exists) {
			return &storage.ConflictError{Table: c.Table, Key: bytes.Clone(c.Key)}
		}
		return nil
	})
	for i := 0; i < len(commit.Vacated) && err == nil; i++ {
		table, r := commit.Vacated[i].Table, commit.Vacated[i].Range
		err = v.each(k.appendKey(nil, byte(table), r.Start), k.appendEnd(nil, byte(table), r.End), func(key, _ []byte) error {
			key = k.userKey(key)
			_, named := slices.BinarySearchFunc(order, key, func(p storage.Place, key []byte) int {
				m := &commit.Mutations[p.Index]
				return cmp.Or(cmp.Compare(m.Table, table), bytes.Compare(m.Key, key))
			})
			if !named {
				return &storage.ConflictError{Table: table, Key: bytes.Clone(key)}
			}
			return nil
		})
	}
	return err
}

// encode returns the mutations as a batch, and whether it deletes a row that
// could have counters.
func (k *keyspace) encode(mutations []storage.Mutation, order []storage.Place) (batch *pebble.Batch, deletes bool, err error) {
	const rowOverhead, roomForTallies = 8, 256
	size := roomForTallies
	for i := range mutations {
		size += rowOverhead + len(k.prefix) + len(mutations[i].Key) + len(mutations[i].Value)
	}
	batch = k.store.db.NewBatchWithSize(size)
	var key []byte
	for _, p := range order {
		m := &mutations[p.Index]
		key = k.appendKey(key[:0], byte(m.Table), m.Key)
		if m.Delete {
			deletes = deletes || m.Table.HasCounters()
			err = batch.Delete(key, nil)
		} else {
			err = batch.Set(key, m.Value, nil)
		}
		if err != nil {
			return nil, false, err
		}
	}
	return batch, deletes, nil
}

// deletedCounters returns the keys of the counters of the rows that a batch
// deletes. It runs in the writer, where no increment can come between.
func (k *keyspace) deletedCounters(batch *pebble.Batch) (keys [][]byte, err error) {
	if !k.counted[storage.Vertices].Load() && !k.counted[storage.Edges].Load() {
		return nil, nil
	}
	for reader := batch.Reader(); ; {
		kind, key, _, ok, err := reader.Next()
		if !ok {
			return keys, err
		}
		if table := storage.Table(key[len(k.prefix)]); kind == pebble.InternalKeyKindDelete && k.counted[table].Load() {
			keys = append(keys, k.appendKey(nil, counterSection(table), k.userKey(key)))
		}
	}
}

// addToTally runs in the writer.
func (k *keyspace) addToTally(g *group, t storage.Tally) {
	key := k.appendKey(nil, sectionTallies, []byte(t.Name))
	if sum := k.tallies[t.Name] + t.Delta; sum != 0 {
		k.tallies[t.Name] = sum
		g.set(key, binary.BigEndian.AppendUint64(nil, uint64(sum)))
	} else {
		delete(k.tallies, t.Name)
		g.delete(key)
	}
}
