package hbase

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

type counterID struct {
	table          storage.Table
	row, qualifier string
}

func (k *keyspace) Increment(ctx context.Context, table storage.Table, key []byte, counter string, delta int64) (int64, error) {
	if err := storage.ValidateRow(table, key, nil); err != nil {
		return 0, err
	}
	if !table.HasCounters() {
		return 0, fmt.Errorf("table %s has no counters", table)
	}
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	return k.increments.submit(counterID{table, string(key), counterMark + counter}, delta)(ctx)
}

// addToCounter makes one increment of all the deltas, which HBase would run one
// sync at a time, and returns the sum after each.
func (k *keyspace) addToCounter(id counterID, deltas []int64) ([]int64, error) {
	ctx, table, row, qualifier := k.lifetime, k.tables[id.table], []byte(id.row), []byte(id.qualifier)
	if err := k.ensureCounter(ctx, table, row, qualifier); err != nil {
		return nil, withoutEffect(ctx, err)
	}
	var total int64
	for _, delta := range deltas {
		total += delta
	}
	op, err := k.do(ctx, client.Op{Table: table, Row: row, Add: []client.Addition{{Family: familyData, Qualifier: qualifier, Delta: total}}})
	if err != nil {
		return nil, err
	}
	sum, err := decodeNumber(op.Cells)
	if err != nil {
		return nil, unknownOutcome(err)
	}
	sums := make([]int64, len(deltas))
	for i := len(deltas) - 1; i >= 0; i-- {
		sums[i] = sum
		sum -= deltas[i]
	}
	return sums, nil
}

// ensureCounter writes a zero if the counter is missing. HBase would stamp a new
// counter with its region server's clock, and the delete marker of an earlier
// row could hide that, but it stamps an existing one later than before.
func (k *keyspace) ensureCounter(ctx context.Context, table *client.Table, row, qualifier []byte) error {
	op, err := k.do(ctx, client.Op{Table: table, Row: row, Columns: []client.Column{{Family: familyData, Qualifier: qualifier}}})
	if err != nil || len(op.Cells) > 0 {
		return err
	}
	// A sole writer's timestamps are in its seat, and not yet in the shared clock.
	if _, err := k.readRoster(ctx, false); err != nil {
		return err
	}
	stamp, err := k.requestStamp(0)(ctx)
	if err != nil {
		return err
	}
	_, err = k.do(ctx, client.Op{
		Table: table, Row: row, Repeatable: true,
		If:  &client.Condition{Family: familyData, Qualifier: qualifier},
		Put: []client.Cell{{Family: familyData, Qualifier: qualifier, Value: make([]byte, 8), Timestamp: stamp}},
	})
	return err
}

// decodeNumber returns the value of the one cell of a counter.
func decodeNumber(cells []client.Cell) (int64, error) {
	if len(cells) != 1 || len(cells[0].Value) != 8 {
		return 0, fmt.Errorf("HBase returned %d cells that are not one 64-bit counter", len(cells))
	}
	return int64(binary.BigEndian.Uint64(cells[0].Value)), nil
}
