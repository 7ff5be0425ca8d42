package graph

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// indices checks that each row of a property index belongs to an element, and
// then that each element has its rows in the ready indices.
func (c *checker) indices(ctx context.Context) error {
	for k := range kindCount {
		err := c.inspect(ctx, k.element().Table(), []storage.Range{{}}, func(ctx context.Context, rows []storage.Row) ([]finding, error) {
			return c.staleIndexRows(ctx, k, rows)
		})
		if err != nil {
			return err
		}
		if !c.g.rules().indices.Any(k.element()) {
			continue
		}
		err = c.inspect(ctx, k.table(), []storage.Range{{}}, func(ctx context.Context, rows []storage.Row) ([]finding, error) {
			return c.missingIndexRows(ctx, k, rows)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *checker) staleIndexRows(ctx context.Context, k kind, rows []storage.Row) (findings []finding, err error) {
	table := k.element().Table()
	var catalog *index.Catalog
	var listed []*storage.Row
	var hits []index.Hit
	var keys []structure.Key
	for i := range rows {
		row := &rows[i]
		id, _ := index.Owner(table, row.Key)
		if id == 0 {
			continue
		}
		// Read after the rows, the catalog has every index that they can belong to.
		if catalog == nil {
			if catalog, err = index.Load(ctx, c.g.keyspace); err != nil {
				return nil, err
			}
		}
		ix := catalog.Maintained(id)
		if ix == nil || ix.Element != k.element() {
			if !slices.ContainsFunc(catalog.Debris(), func(dropped *index.Index) bool { return dropped.ID == id }) {
				f := unreadable(table, row)
				f.kind, f.detail = StaleIndexRow, fmt.Sprintf("row %x of table %s belongs to no index", row.Key, table)
				findings = append(findings, f)
			}
		} else if hit, err := ix.Parse(row); err != nil {
			findings = append(findings, unreadable(table, row))
		} else {
			listed, hits, keys = append(listed, row), append(hits, hit), append(keys, hit.Element)
		}
	}
	elements, err := c.elements(ctx, k, keys)
	for i, element := range elements {
		entries, _ := element.record.entries(hits[i].Index)
		if element.unreadable || slices.ContainsFunc(entries, func(e index.Entry) bool { return bytes.Equal(e.Key, listed[i].Key) }) {
			continue
		}
		detail := fmt.Sprintf("the %s lists %s %s, which does not exist with those values", hits[i].Index, k, keys[i])
		findings = append(findings, orphan(StaleIndexRow, detail, table, listed[i], element.evidence))
	}
	return findings, err
}

func (c *checker) missingIndexRows(ctx context.Context, k kind, rows []storage.Row) (findings []finding, err error) {
	// Unreadable elements have been reported already.
	records, _, err := c.decoded(ctx, k, rows)
	if err != nil {
		return nil, err
	}
	w := c.g.beginBackground().newWriteSet(c.g.rules())
	hidden, err := w.tx.hidden(ctx)
	if err != nil {
		return nil, err
	}
	for _, ix := range w.rules.indices.All() {
		if ix.Element != k.element() || ix.State != index.Ready {
			continue
		}
		wanted, _ := w.rowsInIndex(ix, records, hidden)
		more, err := c.compareIndexRows(ctx, ix, wanted, hidden)
		if err != nil {
			return nil, err
		}
		for _, f := range more {
			// The rows of an index that has just been dropped are not missing.
			f.evidence = append(f.evidence, ix.StillStored())
			findings = append(findings, f)
		}
	}
	return findings, nil
}

// compareIndexRows is [checker.compare], but takes no unique row from its holder.
func (c *checker) compareIndexRows(ctx context.Context, ix *index.Index, rows []indexRow, hidden hidden) (findings []finding, err error) {
	table := ix.Element.Table()
	stored, err := c.g.beginBackground().storedIndexRows(ctx, rows, ix.Unique)
	if err != nil {
		return nil, err
	}
	var wanted []derivedRow
	holders := map[string]structure.Key{}
	for i := range rows {
		row := &rows[i]
		describe := func() string {
			return fmt.Sprintf("the row of the %s for %s %s with %s", ix, ix.Element, row.owner.ref.Key(), row.describe())
		}
		if holder, held := row.contend(&stored[i], hidden, holders); held {
			findings = append(findings, finding{
				kind: MissingIndexRow, detail: fmt.Sprintf("%s is taken by %s %s", describe(), ix.Element, holder),
				evidence: []storage.Condition{unchangedRow(row.owner), asRead(table, row.Key, &stored[i])},
			})
			continue
		}
		wanted = append(wanted, derivedRow{
			of: row.owner, key: row.Key, value: row.value, missing: MissingIndexRow, stale: StaleIndexRow, describe: describe,
		})
	}
	more, err := c.compare(ctx, table, wanted)
	return append(findings, more...), err
}
