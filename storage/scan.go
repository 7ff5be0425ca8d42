package storage

import (
	"bytes"
	"context"
)

// Range is the keys from Start, inclusive, to End, exclusive. An empty Start is
// the table's first key, and an empty End is past its last.
type Range struct {
	Start, End []byte
}

// Prefix returns the range of the keys that start with prefix.
func Prefix(prefix []byte) Range {
	for i := len(prefix) - 1; i >= 0; i-- {
		if prefix[i] != 0xff {
			end := bytes.Clone(prefix[:i+1])
			end[i]++
			return Range{Start: prefix, End: end}
		}
	}
	return Range{Start: prefix}
}

// After returns the least key that is greater than key.
func After(key []byte) []byte {
	return append(key[:len(key):len(key)], 0)
}

// Contains reports whether key is in the range.
func (r Range) Contains(key []byte) bool {
	return bytes.Compare(key, r.Start) >= 0 && (len(r.End) == 0 || bytes.Compare(key, r.End) < 0)
}

// Scan describes one read of many ranges.
type Scan struct {
	Table Table
	// Ranges ascend and do not overlap, even when Reverse is set. No ranges
	// means no rows.
	Ranges []Range
	// Reverse returns the rows in descending order of key.
	Reverse bool
	// Limit, if positive, is the most rows to return.
	Limit int
	// KeysOnly leaves values and counters out.
	KeysOnly bool
	// FirstBatch, if positive, says that the caller may stop after this many
	// rows: the scanner reads no more for its first batch, and lets batches and
	// read-ahead grow from there. Zero says that the caller wants every row.
	FirstBatch int
}

// Scanner returns the rows of a [Scan] in order of key, in batches of bounded
// size. A row that exists throughout the scan comes exactly once. A scanner
// belongs to one goroutine, and may sit idle for any time between calls.
type Scanner interface {
	// Next returns the next batch, which is empty only at the end. The slice,
	// but not the bytes in it, is valid until the next call.
	Next(ctx context.Context) ([]Row, error)

	// Close releases the scanner. It must be called, and may be called twice.
	Close()
}

// Each calls visit with every row of a scan, until visit returns an error.
func Each(ctx context.Context, keyspace Keyspace, scan Scan, visit func(*Row) error) error {
	scanner := keyspace.Scan(scan)
	defer scanner.Close()
	for {
		rows, err := scanner.Next(ctx)
		if err != nil || len(rows) == 0 {
			return err
		}
		for i := range rows {
			if err := visit(&rows[i]); err != nil {
				return err
			}
		}
	}
}
