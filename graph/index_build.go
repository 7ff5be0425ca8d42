package graph

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// buildWorkers is the number of parts that a server builds at once, and
	// buildBatch and buildBatchBytes bound the elements in one of their commits.
	buildWorkers    = 8
	buildBatch      = 512
	buildBatchBytes = 1 << 20

	// namedFaults is the number of duplicates after which a build stops looking.
	namedFaults = 10
)

var errEnoughFaults = errors.New("the build has found enough faults")

// build is one server's run at building an index.
//
// It first advances the epoch, after which every writer maintains the index. It
// then gives each stored element its rows, in commits that demand the element to
// be as it was read. So no write is missed, and no row is stale. All of that can
// be done twice, or by two servers at once.
type build struct {
	g  *Graph
	ix *index.Index
	// built has the parts that are known to be done, here or elsewhere.
	built atomic.Uint64

	mu sync.Mutex
	// faults are the reasons why the index cannot be built.
	faults []string
}

func (x *indexer) build(ctx context.Context, ix *index.Index) error {
	b := &build{g: x.g, ix: ix}
	err := b.run(ctx)
	// To try again would not get past these.
	if errors.Is(err, ErrDamaged) || errors.Is(err, storage.ErrTooLarge) {
		b.faults, err = append(b.faults, err.Error()), nil
	}
	if err == nil || errors.Is(err, errEnoughFaults) {
		ix, err = x.registry.Update(ctx, ix, b.conclude)
	}
	switch {
	case errors.Is(err, index.ErrDropped):
		// Whoever dropped it may have found this job in the way.
		return x.sweep(ctx, b.ix)
	case err != nil:
		return err
	case ix.State == index.Failed:
		x.g.log.Warn("an index cannot be built: hgraph.index.list says why", "index", ix.String())
		return x.sweep(ctx, ix)
	}
	x.g.log.Info("an index is ready", "index", ix.String())
	return x.publish(ctx)
}

func (b *build) conclude(ix *index.Index) {
	if len(b.faults) == 0 {
		ix.State, ix.Built = index.Ready, math.MaxUint64
		return
	}
	slices.Sort(b.faults)
	ix.State, ix.Failure = index.Failed, strings.Join(b.faults[:min(len(b.faults), namedFaults)], "; ")
	if len(b.faults) >= namedFaults {
		ix.Failure += "; there may be more"
	}
}

// run indexes the parts that are not yet built, and records its progress.
func (b *build) run(ctx context.Context) error {
	if err := b.beat(ctx); err != nil {
		return err
	}
	finished := make(chan struct{})
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(finished)
		return b.buildParts(ctx)
	})
	group.Go(func() error {
		for {
			select {
			case <-finished:
				return nil
			case <-time.After(beatInterval):
			}
			if err := b.beat(ctx); err != nil {
				return err
			}
		}
	})
	return group.Wait()
}

func (b *build) beat(ctx context.Context) error {
	stored, err := b.g.indexer.registry.Update(ctx, b.ix, func(ix *index.Index) {
		ix.Built |= b.built.Load()
		ix.Beat++
	})
	if err == nil {
		b.built.Or(stored.Built)
	}
	return err
}

func (b *build) buildParts(ctx context.Context) error {
	if err := b.g.indexer.publish(ctx); err != nil {
		return err
	}
	counts, err := b.g.beginBackground().storedCounts(ctx, kindOf(b.ix))
	if err != nil || counts[b.ix.Label] == 0 {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(buildWorkers)
	// In this order, parts that are built at once lie in different regions.
	for i := range index.Parts {
		part := i%buildWorkers*(index.Parts/buildWorkers) + i/buildWorkers
		group.Go(func() error { return b.buildPart(ctx, part) })
	}
	return group.Wait()
}

func (b *build) buildPart(ctx context.Context, part int) error {
	if b.built.Load()>>part&1 == 1 {
		return nil
	}
	const buckets = storage.Buckets / index.Parts
	rows := storage.Range{
		Start: binary.BigEndian.AppendUint16(nil, uint16(part*buckets)),
		End:   binary.BigEndian.AppendUint16(nil, uint16((part+1)*buckets)),
	}
	sound := true
	err := b.g.eachLabelled(ctx, b.ix, rows, func(records []*record) error {
		faults, err := b.g.fillIndex(ctx, b.ix, records, b.ix.Unique)
		if err != nil || len(faults) == 0 {
			return err
		}
		sound = false
		b.mu.Lock()
		defer b.mu.Unlock()
		if b.faults = append(b.faults, faults...); len(b.faults) >= namedFaults {
			return errEnoughFaults
		}
		return nil
	})
	if err == nil && sound {
		b.built.Or(1 << part)
	}
	return err
}

func (g *Graph) beginBackground() *Tx { return &Tx{g: g, noCache: true, untracked: true} }

// eachLabelled visits, in batches, the stored elements in a range of rows that
// have an index's label.
func (g *Graph) eachLabelled(ctx context.Context, ix *index.Index, rows storage.Range, visit func([]*record) error) error {
	k := kindOf(ix)
	var records []*record
	size := 0
	err := storage.Each(ctx, g.keyspace, storage.Scan{Table: k.table(), Ranges: []storage.Range{rows}}, func(row *storage.Row) error {
		if ref, _, err := g.decodeRef(ctx, k, row); err != nil || ref.Label() != ix.Label {
			return err
		}
		r, err := g.decodeRecord(ctx, k, row)
		records, size = append(records, r), size+len(row.Value)
		if err != nil || len(records) < buildBatch && size < buildBatchBytes {
			return err
		}
		full := records
		records, size = nil, 0
		return visit(full)
	})
	if err != nil || len(records) == 0 {
		return err
	}
	return visit(records)
}

// fillIndex gives elements their rows in an index, whatever is written to them
// meanwhile. With compare, it writes only the rows that are missing or differ.
// It says which elements cannot have theirs.
func (g *Graph) fillIndex(ctx context.Context, ix *index.Index, records []*record, compare bool) (faults []string, err error) {
	for wait := time.Millisecond; ; wait = min(2*wait, 100*time.Millisecond) {
		w := g.beginBackground().newWriteSet(g.rules())
		if w.rules.indices.Maintained(ix.ID) == nil {
			return nil, fmt.Errorf("%s: %w", ix, index.ErrDropped)
		}
		if faults, err = w.fill(ctx, ix, records, compare); err != nil {
			return nil, err
		}
		w.seal()
		if err = g.commit(ctx, w); !IsConflict(err) {
			return faults, err
		}
		if _, err := g.reloadRules(ctx); err != nil {
			return nil, err
		}
		if err := pause(ctx, rand.N(wait)); err != nil {
			return nil, err
		}
		if records, err = w.tx.reread(ctx, records); err != nil {
			return nil, err
		}
		compare = true
	}
}

// reread returns the stored versions of those elements that still exist.
func (tx *Tx) reread(ctx context.Context, records []*record) ([]*record, error) {
	if len(records) == 0 {
		return nil, nil
	}
	keys, current := make([]structure.Key, len(records)), make([]*record, len(records))
	for i, r := range records {
		keys[i] = r.ref.Key()
	}
	_, err := tx.fetch(ctx, records[0].kind(), keys, current, fetching{})
	return slices.DeleteFunc(current, func(r *record) bool { return r == nil }), err
}

// fill is one try of fillIndex. The commit demands all that a duplicate rests on
// as well, so that its success proves the duplicate.
func (w *writeSet) fill(ctx context.Context, ix *index.Index, records []*record, compare bool) (faults []string, err error) {
	hidden, err := w.tx.hidden(ctx)
	if err != nil {
		return nil, err
	}
	rows, faults := w.rowsInIndex(ix, records, hidden)
	stored, err := w.tx.storedIndexRows(ctx, rows, compare)
	if err != nil {
		return nil, err
	}
	var demanded *record
	holders := map[string]structure.Key{}
	for i := range rows {
		row := &rows[i]
		if stored[i].Exists() && bytes.Equal(stored[i].Value, row.value) {
			continue
		}
		if row.owner != demanded {
			demanded = row.owner
			w.require(demanded.kind().table(), storage.HasPrefix, w.rowKey(demanded.ref.Key()), demanded.row)
		}
		if _, named := holders[string(row.Key)]; row.Unique && !named {
			w.commit.Conditions = append(w.commit.Conditions, index.Unchanged(row.table(), row.Key, &stored[i]))
		}
		if holder, held := row.contend(&stored[i], hidden, holders); held {
			faults = append(faults, fmt.Sprintf("%s %s and %[1]s %[3]s both have %s", ix.Element, holder, row.owner.ref.Key(), row.describe()))
		} else {
			w.put(row.table(), row.Key, row.value)
		}
	}
	return faults, nil
}

// rowsInIndex returns the rows that stored elements should have in an index, and
// says which of the elements cannot have any.
func (w *writeSet) rowsInIndex(ix *index.Index, records []*record, hidden hidden) (rows []indexRow, faults []string) {
	for _, r := range records {
		if hidden.hides(r) {
			continue
		}
		entries, err := r.entries(ix)
		if err != nil {
			faults = append(faults, err.Error())
		}
		rows = append(rows, w.indexRowsOf(r, entries)...)
	}
	return rows, faults
}

// storedIndexRows returns what is stored in the place of each row or, unless
// read is set, takes them all to be absent.
func (tx *Tx) storedIndexRows(ctx context.Context, rows []indexRow, read bool) ([]storage.Row, error) {
	if !read || len(rows) == 0 {
		return make([]storage.Row, len(rows)), nil
	}
	keys := make([][]byte, len(rows))
	for i := range rows {
		keys[i] = rows[i].Key
	}
	return tx.get(ctx, rows[0].table(), keys)
}

// contend is [indexRow.rival] for one of a batch of rows, in which the first to
// find a unique row free takes it. holders lasts for the batch.
func (r *indexRow) contend(stored *storage.Row, hidden hidden, holders map[string]structure.Key) (holder structure.Key, held bool) {
	if !r.Unique {
		return holder, false
	}
	holder, named := holders[string(r.Key)]
	if !named {
		if holder, held = r.rival(stored, hidden); !held {
			holder = r.owner.ref.Key()
		}
		holders[string(r.Key)] = holder
	}
	return holder, holder != r.owner.ref.Key()
}
