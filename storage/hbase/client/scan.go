package client

import (
	"context"
	"fmt"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

// A scanner holds at most one batch for each of maxWindow regions, besides the
// one that it last returned.
const (
	maxBatchRows  = 8192
	maxBatchBytes = 2 << 20
	maxWindow     = 16
	// growth is the factor by which batches and read-ahead grow once a caller
	// who might have stopped goes on.
	growth = 4
)

// Scan describes one read of many ranges. Its fields mean what those of
// [storage.Scan] do.
type Scan struct {
	Ranges     []storage.Range
	Reverse    bool
	Limit      int
	FirstBatch int
	// KeysOnly returns cells without their values.
	KeysOnly bool
	Columns  []Column
	Filter   Filter
}

// Scanner returns the rows of a [Scan] in order. It makes one call for each
// region that has less than a batch to give, and reads regions in parallel.
// It belongs to one goroutine, and may sit idle for any time.
type Scanner struct {
	table *Table
	scan  Scan

	unassigned []storage.Range
	parts      []*part // in the order of the scan
	window     int     // how many parts may read at once
	batchRows  int
	returned   int
	current    *wire.ScanResult

	// ahead is the context of the reads that run between calls of Next.
	ahead context.Context
	stop  context.CancelFunc
}

// part is the ranges of a scan that lay in one region when it was made.
type part struct {
	cursor
	// reading is set from the start of a read in the background until its
	// result is taken. Meanwhile the other fields belong to that read.
	reading chan struct{}
	result  *wire.ScanResult
	err     error
}

// Scan starts reading the table. It does no I/O itself.
func (t *Table) Scan(scan Scan) *Scanner {
	s := &Scanner{table: t, scan: scan, unassigned: normalize(scan.Ranges), window: maxWindow, batchRows: maxBatchRows}
	if scan.FirstBatch > 0 {
		s.batchRows = min(scan.FirstBatch, maxBatchRows)
	}
	if scan.FirstBatch > 0 || scan.Limit > 0 {
		s.window = 1
	}
	return s
}

// Next returns the next whole rows, and none only at the end. The slices are
// valid until the next call, and the bytes in them for ever. After an error,
// Next may be called again and goes on where it was.
func (s *Scanner) Next(ctx context.Context) ([]Row, error) {
	s.recycle()
	for s.scan.Limit <= 0 || s.returned < s.scan.Limit {
		if err := s.assign(ctx); err != nil {
			return nil, fmt.Errorf("scan table %s: %w", s.table, err)
		}
		if len(s.parts) == 0 {
			break
		}
		head := s.parts[0]
		for _, p := range s.parts[1:] {
			s.readAhead(ctx, p)
		}
		var err error
		if s.current, err = s.take(ctx, head); err != nil {
			return nil, fmt.Errorf("scan table %s: %w", s.table, err)
		}
		if head.done() {
			s.parts = s.parts[1:]
			s.window = min(s.window*growth, maxWindow)
		}
		if rows := s.current.Rows; len(rows) > 0 {
			return s.deliver(ctx, head, rows), nil
		}
		s.recycle()
	}
	return nil, nil
}

// deliver accounts for the rows that Next is about to return.
func (s *Scanner) deliver(ctx context.Context, head *part, rows []Row) []Row {
	if s.scan.Limit > 0 {
		rows = rows[:min(len(rows), s.scan.Limit-s.returned)]
	}
	s.returned += len(rows)
	// Only a caller who has shown that it wants many rows is read ahead of.
	if s.batchRows == maxBatchRows && !head.done() && s.returned != s.scan.Limit {
		s.readAhead(ctx, head)
	}
	if s.returned >= s.scan.FirstBatch {
		s.batchRows = min(s.batchRows*growth, maxBatchRows)
	}
	return rows
}

// assign divides ranges among new parts until the window is full.
func (s *Scanner) assign(ctx context.Context) error {
	reverse := s.scan.Reverse
	for len(s.parts) < s.window && len(s.unassigned) > 0 {
		key := leadingKey(s.unassigned, reverse)
		// Any layout will do, since a cursor follows the regions as they change.
		r := s.table.layout.Load().find(key, reverse)
		if r == nil && len(s.parts) > 0 {
			break
		} else if r == nil {
			var err error
			if r, err = s.table.await(ctx, key, reverse); err != nil {
				return err
			}
		}
		p := &part{cursor: cursor{table: s.table, scan: &s.scan}}
		p.ranges, s.unassigned = r.divide(s.unassigned, reverse)
		s.parts = append(s.parts, p)
	}
	return nil
}

// fetch returns how much to ask of a part now.
func (s *Scanner) fetch() wire.Fetch {
	fetch := wire.Fetch{Rows: s.batchRows}
	// Where the caller must or may stop, the server closes the scanner unasked.
	for _, stop := range [...]int{s.scan.Limit, s.scan.FirstBatch} {
		if left := stop - s.returned; left > 0 && left <= fetch.Rows {
			fetch = wire.Fetch{Rows: left, Last: true}
		}
	}
	return fetch
}

// readAhead starts a part's next read, unless one is waiting to be taken.
func (s *Scanner) readAhead(ctx context.Context, p *part) {
	if p.reading != nil {
		return
	}
	if s.ahead == nil {
		s.ahead, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	}
	ahead, fetch, reading := s.ahead, s.fetch(), make(chan struct{})
	p.reading, p.result = reading, s.newResult()
	go func() {
		defer close(reading)
		p.err = p.read(ahead, fetch, p.result)
	}()
}

// take returns a part's next batch, which is empty only at the part's end.
func (s *Scanner) take(ctx context.Context, p *part) (*wire.ScanResult, error) {
	if p.reading != nil {
		waited := false
		select {
		case <-p.reading:
		default:
			waited = true
		}
		select {
		case <-p.reading:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		// A failure that came about while the caller was away may be long over.
		if p.reading = nil; p.err == nil || waited {
			return p.result, p.err
		}
	}
	result := s.newResult()
	return result, p.read(ctx, s.fetch(), result)
}

func (s *Scanner) newResult() *wire.ScanResult {
	return s.table.client.batches.Get().(*wire.ScanResult)
}

func (s *Scanner) recycle() {
	if s.current != nil {
		s.current.Reset()
		s.table.client.batches.Put(s.current)
		s.current = nil
	}
}

// Close releases the scanner. It must be called, and may be called twice. The
// rows that Next last returned stay valid.
func (s *Scanner) Close() {
	if s.stop != nil {
		s.stop()
	}
	for _, p := range s.parts {
		if p.reading != nil {
			<-p.reading
		}
		p.close()
	}
	s.parts, s.unassigned, s.current = nil, nil, nil
}
