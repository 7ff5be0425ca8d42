package storage

import "fmt"

// Increment is an addition to a counter of a row in [Vertices] or [Edges].
type Increment struct {
	Table   Table
	Key     []byte
	Counter string
	Delta   int64
}

// Validate returns an error if the row can have no counter.
func (in *Increment) Validate() error {
	if err := ValidateRow(in.Table, in.Key, nil); err != nil {
		return err
	}
	if !in.Table.HasCounters() {
		return fmt.Errorf("table %s has no counters", in.Table)
	}
	return nil
}
