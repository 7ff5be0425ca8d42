package hbase

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
	"github.com/hgraphd/hgraphd/storage/rowlock"
)

// maxWait is how long a commit waits for others. It is ample for a dead server
// to be recovered, and for the regions of a dead region server to return.
const maxWait = time.Minute

func (k *keyspace) Commit(ctx context.Context, commit *storage.Commit) error {
	if err := commit.Validate(); err != nil {
		return err
	}
	body := encodeBody(commit.Mutations)
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		s, err := k.seated(ctx, true)
		if err != nil {
			return withoutEffect(ctx, err)
		}
		a := &attempt{k: k, session: s, commit: commit}
		e, err := a.prepare(ctx, body)
		if err != nil {
			a.release()
			err = withoutEffect(ctx, err)
		} else {
			err = s.submit(ctx, e)
		}
		if !errors.Is(err, errStartOver) {
			return err
		}
	}
}

// An attempt is one try at a commit, and what it holds.
type attempt struct {
	k       *keyspace
	session *session
	commit  *storage.Commit

	unlock func()
	ticket int64
	chunks chunked
}

// release gives up what the attempt holds. The ticket goes before the locks, so
// that a status never has a later exclusive intent finished before this one.
func (a *attempt) release() {
	if a.ticket != 0 {
		a.session.returnTicket(a.ticket)
	}
	if a.chunks.count > 0 {
		a.session.discard(a.chunks)
	}
	if a.unlock != nil {
		a.unlock()
	}
}

// prepare does all that comes before the commit point.
func (a *attempt) prepare(ctx context.Context, body []byte) (_ *entry, err error) {
	if err := a.lock(ctx); err != nil {
		return nil, err
	}
	e := &entry{view: a.session.view.Load(), epoch: a.commit.Epoch, tallies: slices.Clone(a.commit.Tallies), release: a.release}
	if e.epoch != 0 && e.epoch < e.view.epoch {
		return nil, storage.ErrStaleEpoch
	}
	if e.view.sole {
		_, err = a.check(ctx, wholeData)
	} else {
		e.stamp, err = a.checkAmongRivals(ctx)
	}
	if err == nil {
		err = a.checkVacated(ctx)
	}
	if err == nil && len(body) > maxInlineBytes {
		a.chunks, err = a.session.storeChunks(ctx, body)
	}
	e.body, e.chunks = body, a.chunks
	return e, err
}

func (a *attempt) lock(ctx context.Context) (err error) {
	stop, done := func() {}, func() {}
	a.unlock, err = a.k.locks.Lock(ctx, a.commit.Conditions, func() <-chan struct{} {
		var patience context.Context
		patience, stop = context.WithTimeout(a.k.lifetime, maxWait)
		done = a.k.trailing.hurryUntil()
		return patience.Done()
	})
	stop()
	done()
	if errors.Is(err, rowlock.ErrGaveUp) {
		return fmt.Errorf("%w: %w, which is waiting for HBase", storage.ErrUnavailable, err)
	}
	return err
}

// check reads the rows of the conditions and tests them. It returns the reads,
// of which the first are the conditions', in order.
//
// HBase stamps counters by itself, so it also reads the rows to be deleted, and
// moves the clock past their counters for the delete markers to cover those.
func (a *attempt) check(ctx context.Context, columns []client.Column) ([]client.Op, error) {
	k, conditions := a.k, a.commit.Conditions
	ops := make([]client.Op, len(conditions))
	for i := range conditions {
		ops[i] = client.Op{Table: k.tables[conditions[i].Table], Row: conditions[i].Key, Columns: columns}
	}
	var guarded map[rowID]bool
	for i := range a.commit.Mutations {
		if m := &a.commit.Mutations[i]; m.Delete && m.Table.HasCounters() {
			if guarded == nil {
				guarded = make(map[rowID]bool, len(conditions))
				for _, c := range conditions {
					guarded[rowID{c.Table, string(c.Key)}] = true
				}
			}
			if !guarded[rowID{m.Table, string(m.Key)}] {
				ops = append(ops, client.Op{Table: k.tables[m.Table], Row: m.Key, Columns: wholeData})
			}
		}
	}
	// The locks do not cover a commit that wrote these rows under no condition of theirs.
	err := k.trailing.await(ctx, func(t *trail) bool {
		return slices.ContainsFunc(conditions, func(c storage.Condition) bool { return t.writes(c.Table, c.Key) })
	})
	if err == nil {
		err = k.client.Do(ctx, ops)
	}
	if err != nil {
		return nil, err
	}
	for i := range conditions {
		var value []byte
		cell := findCell(ops[i].Cells, familyData, columnValue)
		if cell != nil {
			value = cell.Value
		}
		if c := &conditions[i]; !c.Holds(value, cell != nil) && !k.config.noChecks {
			return nil, conflict(c.Table, c.Key)
		}
	}
	if guarded != nil {
		k.clock.observe(newestData(ops))
	}
	return ops, nil
}

type rowID struct {
	table storage.Table
	key   string
}

func conflict(table storage.Table, key []byte) error {
	return &storage.ConflictError{Table: table, Key: bytes.Clone(key)}
}

// newestData returns the greatest timestamp of the data that the ops read.
func newestData(ops []client.Op) (newest int64) {
	for i := range ops {
		for _, cell := range ops[i].Cells {
			if bytes.Equal(cell.Family, familyData) {
				newest = max(newest, cell.Timestamp)
			}
		}
	}
	return newest
}

// checkVacated makes one scan of each table that has vacated ranges.
func (a *attempt) checkVacated(ctx context.Context) error {
	if len(a.commit.Vacated) == 0 || a.k.config.noChecks {
		return nil
	}
	var ranges [storage.TableCount][]storage.Range
	for _, v := range a.commit.Vacated {
		ranges[v.Table] = append(ranges[v.Table], v.Range)
	}
	named := map[rowID]bool{}
	for i := range a.commit.Mutations {
		if m := &a.commit.Mutations[i]; ranges[m.Table] != nil {
			named[rowID{m.Table, string(m.Key)}] = true
		}
	}
	for table := range storage.TableCount {
		if ranges[table] == nil {
			continue
		}
		scan := storage.Scan{Table: table, Ranges: union(ranges[table]), KeysOnly: true}
		err := storage.Each(ctx, a.k, scan, func(row *storage.Row) error {
			if !named[rowID{table, string(row.Key)}] {
				return conflict(table, row.Key)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// union sorts and merges ranges in place, as a scan needs them.
func union(ranges []storage.Range) []storage.Range {
	slices.SortFunc(ranges, func(a, b storage.Range) int { return bytes.Compare(a.Start, b.Start) })
	merged := ranges[:1]
	for _, r := range ranges[1:] {
		if last := &merged[len(merged)-1]; !last.Contains(r.Start) {
			merged = append(merged, r)
		} else if len(r.End) == 0 || !last.Contains(r.End) {
			last.End = r.End
		}
	}
	return merged
}
