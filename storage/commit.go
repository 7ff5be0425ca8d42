package storage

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
