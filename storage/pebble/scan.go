package pebble

import (
	"bytes"
	"context"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/hgraphd/hgraphd/storage"
)

const (
	maxBatchRows  = 2048
	maxBatchBytes = 1 << 20
)

// scanner holds nothing of Pebble's between batches: each resumes from a key.
type scanner struct {
	keyspace *keyspace
	scan     storage.Scan // its Ranges are those not yet finished
	last     []byte       // the last key returned from the range in hand, if any
	returned int
	batch    int
	rows     []storage.Row
	copies   arena

	lower, upper []byte
}

func (k *keyspace) Scan(scan storage.Scan) storage.Scanner {
	s := &scanner{keyspace: k, scan: scan, batch: maxBatchRows}
	if scan.FirstBatch > 0 {
		s.batch = min(scan.FirstBatch, maxBatchRows)
	}
	return s
}

func (s *scanner) Next(ctx context.Context) ([]storage.Row, error) {
	want := s.batch
	if s.scan.Limit > 0 {
		want = min(want, s.scan.Limit-s.returned)
	}
	if len(s.scan.Ranges) == 0 || want == 0 {
		return nil, nil
	}
	v, err := s.keyspace.read(ctx, tableBit(s.scan.Table))
	if err != nil {
		return nil, err
	}
	defer v.release()
	ranges, last := s.scan.Ranges, s.last
	err = s.fill(v, want)
	if err == nil && !s.scan.KeysOnly {
		err = s.keyspace.attachCounters(v, s.scan.Table, s.rows)
	}
	if err != nil {
		s.scan.Ranges, s.last = ranges, last
		return nil, fmt.Errorf("scan table %s: %w", s.scan.Table, err)
	}
	s.returned += len(s.rows)
	s.batch = min(4*s.batch, maxBatchRows)
	return s.rows, nil
}

func (s *scanner) fill(v *view, want int) error {
	it, err := v.NewIter(nil)
	if err != nil {
		return err
	}
	first, next := (*pebble.Iterator).First, (*pebble.Iterator).Next
	if s.scan.Reverse {
		first, next = (*pebble.Iterator).Last, (*pebble.Iterator).Prev
	}
	s.rows = s.rows[:0]
	size := 0
	for ; len(s.scan.Ranges) > 0 && it.Error() == nil; s.finishRange() {
		if !s.bound() {
			continue
		}
		it.SetBounds(s.lower, s.upper)
		for ok := first(it); ok; ok = next(it) {
			row := storage.Row{Key: s.copies.copy(s.keyspace.userKey(it.Key()))}
			if !s.scan.KeysOnly {
				row.Value = s.copies.copy(it.Value())
			}
			s.rows = append(s.rows, row)
			if size += len(row.Key) + len(row.Value); len(s.rows) == want || size >= maxBatchBytes {
				s.last = s.copies.copy(row.Key)
				return it.Close()
			}
		}
	}
	return it.Close()
}

// bound sets lower and upper to what is left of the range in hand, and reports
// whether that is anything.
func (s *scanner) bound() bool {
	r := s.scan.Ranges[0]
	if s.scan.Reverse {
		if r = s.scan.Ranges[len(s.scan.Ranges)-1]; s.last != nil {
			r.End = s.last
		}
	} else if s.last != nil {
		r.Start = storage.After(s.last)
	}
	s.lower = s.keyspace.appendKey(s.lower[:0], byte(s.scan.Table), r.Start)
	s.upper = s.keyspace.appendEnd(s.upper[:0], byte(s.scan.Table), r.End)
	return bytes.Compare(s.lower, s.upper) < 0
}

func (s *scanner) finishRange() {
	s.last = nil
	if s.scan.Reverse {
		s.scan.Ranges = s.scan.Ranges[:len(s.scan.Ranges)-1]
	} else {
		s.scan.Ranges = s.scan.Ranges[1:]
	}
}

func (s *scanner) Close() { s.scan.Ranges, s.rows = nil, nil }
