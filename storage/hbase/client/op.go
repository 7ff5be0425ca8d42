package client

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

// Op is a read of one row or, if it has any of Put, Delete and Add, an atomic
// write of one row.
type Op struct {
	Table *Table
	Row   []byte

	// Columns and Filter narrow a read.
	Columns []Column
	Filter  Filter

	Put    []Cell
	Delete []Deletion
	Add    []Addition
	// If makes the write a check-and-mutate.
	If *Condition
	// Repeatable allows the write to be sent again after an attempt whose
	// outcome is unknown. Some writes are sent again without it: see [Client.Do].
	Repeatable bool

	// The remaining fields are results.

	// Cells is the row that was read, or the new values of the columns of Add.
	// Their bytes may share a large buffer.
	Cells []Cell
	// Applied says that the write was made. If it is false and Err is nil, the
	// condition did not hold.
	Applied bool
	// Doubts counts the attempts whose outcome is unknown. After one, a condition
	// may have failed because that attempt succeeded, and the Cells of an Add may
	// not be its own.
	//
	// HBase answers a repeated Add with a read as of the attempt before. As of the
	// first, that finds an older cell or none if a flush has kept only a later one.
	// As of another repeat, it can also find a newer cell.
	Doubts int
	Err    error
}

func (op *Op) writes() bool { return len(op.Put)+len(op.Delete)+len(op.Add) > 0 }

// idempotent reports whether making the write twice, at any distance in time,
// leaves what making it once does.
func (op *Op) idempotent() bool {
	return op.If == nil && len(op.Add) == 0 &&
		!slices.ContainsFunc(op.Put, func(c Cell) bool { return c.Timestamp == 0 }) &&
		!slices.ContainsFunc(op.Delete, func(d Deletion) bool { return d.Timestamp == 0 })
}

func (op *Op) weight() int {
	if op.If != nil || len(op.Add) > 0 {
		return syncWeight
	}
	return plainWeight
}

// validate refuses what would make a server fail a whole call, and with it the
// ops of other callers.
func (op *Op) validate() error {
	if len(op.Row) == 0 || len(op.Row) > wire.MaxRowSize {
		return fmt.Errorf("a row key of %d bytes is outside HBase's range of 1 to %d", len(op.Row), wire.MaxRowSize)
	}
	if op.If != nil && !op.writes() {
		return errors.New("a condition needs a write")
	}
	for i := range op.Put {
		if err := validateCell(op.Put[i].Family, op.Put[i].Timestamp); err != nil {
			return err
		}
	}
	for _, d := range op.Delete {
		if d.OneVersion && d.Timestamp == 0 {
			return errors.New("the deletion of one version needs its timestamp")
		}
		if err := validateCell(d.Family, d.Timestamp); err != nil {
			return err
		}
	}
	for _, a := range op.Add {
		if err := validateCell(a.Family, 0); err != nil {
			return err
		}
	}
	return nil
}

func validateCell(family []byte, timestamp int64) error {
	if len(family) == 0 || len(family) > math.MaxInt8 {
		return fmt.Errorf("%q is not the name of a column family", family)
	}
	if timestamp < 0 {
		return fmt.Errorf("the timestamp %d is negative", timestamp)
	}
	return nil
}
