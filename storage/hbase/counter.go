package hbase

import (
	"cmp"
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

func (k *keyspace) Increment(ctx context.Context, in storage.Increment) (int64, error) {
	if err := cmp.Or(in.Validate(), ctx.Err()); err != nil {
		return 0, err
	}
	if err := k.trailing.await(ctx, func(t *trail) bool { return t.writes(in.Table, in.Key) }); err != nil {
		return 0, err
	}
	return k.increments.submit(counterID{in.Table, string(in.Key), counterMark + in.Counter}, in)(ctx)
}

// addToCounter makes one increment of them all, which HBase would run one sync
// at a time, and returns the sum after each.
func (k *keyspace) addToCounter(id counterID, increments []storage.Increment) ([]int64, error) {
	// HBase would stamp a new cell with its region server's clock, and the delete
	// marker of an earlier row could hide that. No marker is as late as the row's value.
	ctx, add := k.lifetime, client.Addition{Family: familyData, Qualifier: []byte(id.qualifier), Timestamp: k.clock.observe(0)}
	for _, in := range increments {
		add.Delta += in.Delta
	}
	op, err := k.do(ctx, client.Op{Table: k.tables[id.table], Row: []byte(id.row), Add: []client.Addition{add}})
	if err != nil {
		return nil, err
	}
	if op.Doubts > 0 && !k.isOwnSum(ctx, op) {
		return nil, storage.ErrSumLost
	}
	sum, err := decodeNumber(op.Cells)
	if err != nil {
		return nil, unknownOutcome(err)
	}
	sums := make([]int64, len(increments))
	for i := len(increments) - 1; i >= 0; i-- {
		sums[i] = sum
		sum -= increments[i].Delta
	}
	return sums, nil
}

// isOwnSum reports whether the answer to a repeated increment is certain to be the
// cell that it wrote. That of a first repeat is no newer, and the cell that is
// there now is no older.
func (k *keyspace) isOwnSum(ctx context.Context, repeated *client.Op) bool {
	if repeated.Doubts > 1 || len(repeated.Cells) != 1 {
		return false
	}
	answer := repeated.Cells[0]
	now, err := k.do(ctx, client.Op{
		Table: repeated.Table, Row: repeated.Row, Columns: []client.Column{{Family: answer.Family, Qualifier: answer.Qualifier}},
	})
	return err == nil && len(now.Cells) == 1 && now.Cells[0].Timestamp == answer.Timestamp
}

// decodeNumber returns the value of the one cell of a counter.
func decodeNumber(cells []client.Cell) (int64, error) {
	if len(cells) != 1 || len(cells[0].Value) != 8 {
		return 0, fmt.Errorf("HBase returned %d cells that are not one 64-bit counter", len(cells))
	}
	return int64(binary.BigEndian.Uint64(cells[0].Value)), nil
}
