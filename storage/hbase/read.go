package hbase

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

func (k *keyspace) Get(ctx context.Context, table storage.Table, keys [][]byte) ([]storage.Row, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	err := k.trailing.await(ctx, func(t *trail) bool {
		return slices.ContainsFunc(keys, func(key []byte) bool { return t.writes(table, key) })
	})
	if err != nil {
		return nil, err
	}
	ops := make([]client.Op, 0, len(keys))
	size := 0
	for _, key := range keys {
		if storable(key) {
			ops = append(ops, client.Op{Table: k.tables[table], Row: key, Columns: wholeData})
			size += len(key)
		}
	}
	if err := k.client.Do(ctx, ops); err != nil {
		return nil, err
	}
	rows := make([]storage.Row, len(keys))
	copies := make([]byte, 0, size)
	for i, key := range keys {
		if !storable(key) {
			continue
		}
		start := len(copies)
		copies = append(copies, key...)
		if rows[i], err = k.decodeRow(table, copies[start:], ops[0].Cells); err != nil {
			return nil, err
		}
		ops = ops[1:]
	}
	return rows, nil
}

func storable(key []byte) bool { return len(key) > 0 && len(key) <= storage.MaxKeySize }

// decodeRow returns the row that the cells of the data family make. Without a
// value there is none.
func (k *keyspace) decodeRow(table storage.Table, key []byte, cells []client.Cell) (storage.Row, error) {
	var row storage.Row
	for i := range cells {
		cell := &cells[i]
		if bytes.Equal(cell.Qualifier, columnValue) {
			if table.HasCounters() {
				k.clock.observe(cell.Timestamp) // for a new counter of the row
			}
			row.Key, row.Value = key[:len(key):len(key)], cell.Value[:len(cell.Value):len(cell.Value)]
			return row, nil
		}
		name, isCounter := bytes.CutPrefix(cell.Qualifier, []byte(counterMark))
		if !isCounter || len(cell.Value) != 8 {
			return storage.Row{}, fmt.Errorf("row %x of table %s has a column %q that hgraphd did not write", key, table, cell.Qualifier)
		}
		row.Counters = append(row.Counters, storage.Counter{Name: string(name), Value: int64(binary.BigEndian.Uint64(cell.Value))})
	}
	return storage.Row{}, nil
}

type scanner struct {
	*client.Scanner
	k      *keyspace
	ranges []storage.Range
	table  storage.Table
	left   int // of the limit; negative if there is none
	rows   []storage.Row
	begun  bool
}

func (k *keyspace) Scan(scan storage.Scan) storage.Scanner {
	request := client.Scan{
		Ranges: scan.Ranges, Reverse: scan.Reverse, Limit: scan.Limit, FirstBatch: scan.FirstBatch,
		KeysOnly: scan.KeysOnly, Columns: wholeData,
	}
	if scan.Table.HasCounters() {
		if scan.KeysOnly {
			request.Columns = onlyValue
		} else if scan.Limit > 0 {
			// HBase would count the rows that have only counters.
			request.Limit, request.FirstBatch = 0, scan.Limit
			if scan.FirstBatch > 0 {
				request.FirstBatch = min(scan.FirstBatch, scan.Limit)
			}
		}
	}
	s := &scanner{Scanner: k.tables[scan.Table].Scan(request), k: k, ranges: scan.Ranges, table: scan.Table, left: -1}
	if scan.Limit > 0 {
		s.left = scan.Limit
	}
	return s
}

func (s *scanner) Next(ctx context.Context) ([]storage.Row, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if !s.begun {
		if err := s.k.trailing.await(ctx, func(t *trail) bool { return t.writesIn(s.table, s.ranges) }); err != nil {
			return nil, err
		}
		s.begun = true
	}
	for s.rows = s.rows[:0]; len(s.rows) == 0 && s.left != 0; {
		batch, err := s.Scanner.Next(ctx)
		if err != nil || len(batch) == 0 {
			return nil, err
		}
		s.rows = slices.Grow(s.rows, len(batch))
		for i := 0; i < len(batch) && s.left != 0; i++ {
			row, err := s.k.decodeRow(s.table, batch[i].Key, batch[i].Cells)
			if err != nil {
				return nil, err
			}
			if row.Exists() {
				s.rows = append(s.rows, row)
				s.left--
			}
		}
	}
	return s.rows, nil
}
