package graph

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
)

// counts checks the tallies against the rows. No condition can hold a whole
// table still, so a tally is known to be wrong only if nothing with its label
// was added or dropped during the count.
func (c *checker) counts(ctx context.Context) error {
	fenceKey := []byte{systemRecount}
	fence, err := c.g.keyspace.Get(ctx, storage.System, [][]byte{fenceKey})
	if err != nil {
		return err
	}
	wrong, err := c.miscounts(ctx, false)
	if err == nil && len(wrong) > 0 {
		wrong, err = c.miscounts(ctx, true)
	}
	if err != nil {
		return err
	}

	var problems []Problem
	var corrections []storage.Tally
	for _, tally := range slices.Sorted(maps.Keys(wrong)) {
		m := wrong[tally]
		if m.moved {
			c.summary.UncheckedCounts++
			continue
		}
		k, alias, _ := parseTallyName(tally)
		label := fmt.Sprintf("#%d", alias)
		if name := c.g.names.knownAlias(alias); name != nil {
			label = name.text
		}
		problems = append(problems, Problem{Kind: WrongCount, Repaired: c.repair,
			Detail: fmt.Sprintf("the count of %s with label %q is %d, but there are %d", k.table(), label, m.stored, m.actual)})
		corrections = append(corrections, storage.Tally{Name: tally, Delta: m.actual - m.stored})
	}
	if c.repair && len(corrections) > 0 {
		// The fence keeps two repairs from both applying the same correction.
		err := c.g.keyspace.Commit(ctx, &storage.Commit{
			Conditions: []storage.Condition{asRead(storage.System, fenceKey, &fence[0])},
			Mutations: []storage.Mutation{{
				Table: storage.System, Key: fenceKey, Value: binary.BigEndian.AppendUint64(nil, uint64(c.g.creationTime())),
			}},
			Tallies: corrections,
		})
		c.g.elements.Clear()
		if err != nil {
			return err
		}
	}
	for _, p := range problems {
		c.found(p)
	}
	return nil
}

// miscount is a tally that did not match a count of the rows.
type miscount struct {
	stored, actual int64
	// moved says that elements were added or dropped during the count.
	moved bool
}

// miscounts counts the rows. A commit's tallies and its rows need not show at the
// same instant. If settled is set, it waits out the commits under way on each side
// of the count, at some cost to the writers, so that the tallies tell of them all.
func (c *checker) miscounts(ctx context.Context, settled bool) (map[string]miscount, error) {
	settle := func() (err error) {
		if settled {
			_, err = c.g.keyspace.AdvanceEpoch(ctx)
		}
		return err
	}
	before, err := c.g.keyspace.Tallies(ctx)
	if err == nil {
		err = settle()
	}
	if err != nil {
		return nil, err
	}
	actual := map[string]int64{}
	for k, total := range [kindCount]*int64{&c.summary.Vertices, &c.summary.Edges} {
		byAlias, err := c.countRows(ctx, kind(k))
		if err != nil {
			return nil, err
		}
		*total = 0
		for alias, n := range byAlias {
			actual[tallyName(kind(k), alias)] = n
			*total += n
		}
	}
	if err := settle(); err != nil {
		return nil, err
	}
	after, err := c.g.keyspace.Tallies(ctx)
	if err != nil {
		return nil, err
	}
	wrong := map[string]miscount{}
	for _, counts := range []map[string]int64{actual, after} {
		for tally := range counts {
			if _, _, ours := parseTallyName(tally); ours && actual[tally] != after[tally] {
				drops := dropsTallyName(tally)
				wrong[tally] = miscount{after[tally], actual[tally], before[tally] != after[tally] || before[drops] != after[drops]}
			}
		}
	}
	return wrong, nil
}

func (c *checker) countRows(ctx context.Context, k kind) (map[uint32]int64, error) {
	byAlias := map[uint32]int64{}
	err := storage.Each(ctx, c.g.keyspace, storage.Scan{Table: k.table(), Ranges: []storage.Range{{}}}, func(row *storage.Row) error {
		_, tombstone, err := c.g.decodeRef(ctx, k, row)
		if err != nil && !errors.Is(err, ErrDamaged) {
			return err
		}
		if !tombstone && (err == nil || errors.Is(err, errUnknownAlias)) {
			tag, _ := binary.Uvarint(row.Value)
			byAlias[uint32(tag>>formBits)]++
		}
		return nil
	})
	return byAlias, err
}
