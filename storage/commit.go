package storage

import (
	"bytes"
	"fmt"
)

// Commit is a set of changes that take effect together, under conditions.
//
// Commits behave as if they ran one at a time, provided that any two that
// write the same row also have a condition on a common row, [Absent] or
// [Equals] in at least one of them. So an element's own row guards its index
// and adjacency rows, which need no conditions of their own.
type Commit struct {
	// Conditions name each row at most once.
	Conditions []Condition
	// Vacated ranges must hold no row but those that Mutations name. The check
	// is made while the conditions hold, so it is sound against any writer
	// that has a condition on a row which this commit holds exclusively.
	Vacated []TableRange
	// Mutations name each row at most once.
	Mutations []Mutation
	// Tallies name each tally at most once.
	Tallies []Tally
	// Epoch, unless zero, must be the keyspace's epoch.
	Epoch uint64
	// Deferrable lets a store that was opened for a bulk load acknowledge the
	// commit before it is durable. Every read sees it all the same. It is durable
	// once one of its tables has been read or the store has closed, and until
	// then a crash may undo it, whole, while later commits to other tables stand.
	Deferrable bool
}

// Validate returns an error if a key or a value is of a size that some back end
// cannot hold. Every back end calls it, so that a graph can move between them.
func (c *Commit) Validate() error {
	for i := range c.Conditions {
		if err := ValidateRow(c.Conditions[i].Table, c.Conditions[i].Key, nil); err != nil {
			return err
		}
	}
	for i := range c.Mutations {
		m := &c.Mutations[i]
		if err := ValidateRow(m.Table, m.Key, m.Value); err != nil {
			return err
		}
	}
	return nil
}

// ValidateRow returns an error if no table could hold the row.
func ValidateRow(table Table, key, value []byte) error {
	switch {
	case table >= TableCount:
		return fmt.Errorf("there is no table number %d", uint8(table))
	case len(key) == 0:
		return fmt.Errorf("a row of table %s has an empty key", table)
	case len(key) > MaxKeySize:
		return fmt.Errorf("%w: a key in table %s has %d bytes, and the limit is %d", ErrTooLarge, table, len(key), MaxKeySize)
	case len(value) > MaxValueSize:
		return fmt.Errorf("%w: a row of table %s has %d bytes, and the limit is %d", ErrTooLarge, table, len(value), MaxValueSize)
	}
	return nil
}

// Check is what a [Condition] demands of its row.
type Check uint8

// The checks. Absent and Equals are exclusive. HasPrefix is shared: commits
// that only demand it of a row never conflict with each other over that row.
const (
	// Absent demands that the row does not exist.
	Absent Check = iota
	// Equals demands that the row exists with exactly the given value.
	Equals
	// HasPrefix demands that the row exists and its value starts with the
	// given bytes. The commit must not also write the row.
	HasPrefix
)

// Condition is a demand on one row, which holds at the moment of the commit.
// Counters play no part in it.
type Condition struct {
	Table Table
	Check Check
	Key   []byte
	Value []byte
}

// Holds reports whether the condition is true of a row with the given value.
func (c *Condition) Holds(value []byte, exists bool) bool {
	switch c.Check {
	case Absent:
		return !exists
	case Equals:
		return exists && bytes.Equal(value, c.Value)
	default:
		return exists && bytes.HasPrefix(value, c.Value)
	}
}

// TableRange is a range of one table.
type TableRange struct {
	Table Table
	Range Range
}

// Mutation sets the value of one row and keeps its counters, or deletes the row
// with its counters.
type Mutation struct {
	Table  Table
	Delete bool
	// Stage orders the mutations for a reader that sees the commit in part: it
	// sees none of a stage before all of the lower stages. On some back ends
	// each stage in use costs a round trip.
	Stage uint8
	Key   []byte
	Value []byte
}

// Tally is a change to a named sum, such as the number of vertices with a
// label. Tallies never make commits conflict.
type Tally struct {
	Name  string
	Delta int64
}
