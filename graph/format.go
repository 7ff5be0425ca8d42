package graph

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/hgraphd/hgraphd/storage"
)

// FormatVersion is the version of the row layout that this package reads and writes.
const FormatVersion = 1

// checkFormat records the format version of a new graph, and refuses a newer one.
func checkFormat(ctx context.Context, keyspace storage.Keyspace) error {
	key := []byte{systemFormat}
	for {
		rows, err := keyspace.Get(ctx, storage.System, [][]byte{key})
		if err != nil {
			return err
		}
		if rows[0].Exists() {
			version, n := binary.Uvarint(rows[0].Value)
			if n <= 0 {
				return fmt.Errorf("format version: %w", ErrDamaged)
			}
			if version > FormatVersion {
				return fmt.Errorf("it is stored in format version %d, and this hgraphd reads up to version %d: upgrade hgraphd",
					version, FormatVersion)
			}
			return nil
		}
		err = swapSystemRow(ctx, keyspace, &rows[0], key, binary.AppendUvarint(nil, FormatVersion))
		if !IsConflict(err) {
			return err
		}
	}
}

// swapSystemRow sets a row of the system table if it is still as it was read.
func swapSystemRow(ctx context.Context, keyspace storage.Keyspace, read *storage.Row, key, value []byte) error {
	condition := storage.Condition{Table: storage.System, Check: storage.Absent, Key: key}
	if read.Exists() {
		condition.Check, condition.Value = storage.Equals, read.Value
	}
	return keyspace.Commit(ctx, &storage.Commit{
		Conditions: []storage.Condition{condition},
		Mutations:  []storage.Mutation{{Table: storage.System, Key: key, Value: value}},
	})
}
