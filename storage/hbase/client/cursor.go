package client

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

// cursor reads ranges in order, one call at a time, through whichever regions
// hold them. Its position moves only past whole rows that it has returned, so
// after any failure a new scanner resumes with no row lost and none repeated.
type cursor struct {
	table *Table
	scan  *Scan
	// ranges is what is left to read, less the keys up to last.
	ranges []storage.Range
	last   []byte

	// The fields below describe the scanner on the server, if region is set.
	region   *region
	id       uint64
	sequence uint64
	later    []storage.Range // the part of ranges that it does not cover
	partial  Row             // the start of a row that it has yet to finish
}

func (c *cursor) done() bool { return len(c.ranges) == 0 }

// read fills result with at least one row, unless the cursor reaches its end.
func (c *cursor) read(ctx context.Context, fetch wire.Fetch, result *wire.ScanResult) error {
	for {
		err := c.table.client.persist(ctx, func() error { return c.step(ctx, fetch, result) })
		if err != nil || len(result.Rows) > 0 || c.done() {
			return err
		}
	}
}

// step makes one call, and leaves in result the whole rows that it gained.
func (c *cursor) step(ctx context.Context, fetch wire.Fetch, result *wire.ScanResult) error {
	result.Reset()
	r, request, err := c.request(ctx, fetch)
	if r == nil {
		return err
	}
	request.Orphaned = func(response wire.Response) {
		var late wire.ScanResult
		if late.Decode(response) == nil && late.Open {
			r.server.closeScanner(late.ScannerID)
		}
	}
	response, err := r.server.attempt(ctx, c.table, request)
	if err == nil {
		err = result.Decode(response)
	}
	if err != nil {
		c.recover(ctx, r, err)
		result.Reset()
		return err
	}
	metrics := c.table.client.metrics
	metrics.batchRows.WithLabelValues(request.Method).Observe(float64(len(result.Rows)))

	c.assemble(result)
	if n := len(result.Rows); n > 0 {
		c.last = result.Rows[n-1].Key
	}
	switch {
	case !result.Open:
		c.forget()
	case c.region == nil:
		c.region, c.id, c.sequence = r, result.ScannerID, 1
		metrics.scanners.Inc()
	default:
		c.sequence++
	}
	if !result.MoreInRegion {
		c.ranges, c.last = c.later, nil
	}
	return nil
}

// request returns the next call and its region, which is nil if nothing is left.
func (c *cursor) request(ctx context.Context, fetch wire.Fetch) (*region, wire.Request, error) {
	if c.region != nil {
		return c.region, wire.ContinueScanner(c.id, c.sequence, fetch), nil
	}
	reverse := c.scan.Reverse
	if c.last != nil && reverse {
		c.ranges, _ = cut(c.ranges, c.last)
	} else if c.last != nil {
		_, c.ranges = cut(c.ranges, storage.After(c.last))
	}
	if c.last = nil; c.done() {
		return nil, wire.Request{}, nil
	}
	r, err := c.table.locate(ctx, leadingKey(c.ranges, reverse), reverse, time.Now())
	if err != nil {
		return nil, wire.Request{}, err
	}
	inside, later := r.divide(c.ranges, reverse)
	if n := len(inside); reverse && n > 1 && len(inside[n-1].End) == 0 {
		// In reverse, MultiRowRangeFilter sorts an open end as the least key.
		inside, later = inside[n-1:], c.ranges[:len(c.ranges)-1]
	}
	c.later = later

	var seek, keysOnly Filter
	if len(inside) > 1 {
		seek = wire.MultiRowRangeFilter(len(inside), func(i int) (start, end []byte) { return inside[i].Start, inside[i].End })
	}
	if c.scan.KeysOnly {
		keysOnly = KeyOnly()
	}
	return r, wire.OpenScanner(&wire.Scan{
		Region:   r.name,
		Low:      inside[0].Start,
		High:     inside[len(inside)-1].End,
		Reverse:  reverse,
		Columns:  c.scan.Columns,
		Filter:   All(seek, c.scan.Filter, keysOnly),
		Seeking:  len(inside) > 1 || fetch.Last,
		MaxBytes: maxBatchBytes,
	}, fetch), nil
}

// assemble joins the pieces of a row that spans answers, and holds back a last
// row that may go on.
func (c *cursor) assemble(result *wire.ScanResult) {
	if c.partial.Key != nil {
		switch {
		case len(result.Rows) > 0 && bytes.Equal(result.Rows[0].Key, c.partial.Key):
			result.Rows[0].Cells = append(c.partial.Cells, result.Rows[0].Cells...)
		case len(result.Rows) > 0 || !result.MoreInRegion:
			result.Rows = slices.Insert(result.Rows, 0, c.partial)
		default:
			return
		}
		c.partial = Row{}
	}
	if last := len(result.Rows) - 1; result.Partial && result.MoreInRegion {
		c.partial = Row{Key: result.Rows[last].Key, Cells: slices.Clone(result.Rows[last].Cells)}
		result.Rows = slices.Delete(result.Rows, last, last+1)
	}
}

// recover gives up the scanner after a failed call, whose rows may be lost.
func (c *cursor) recover(ctx context.Context, r *region, err error) {
	r.doubt(err)
	if _, sent := judge(err); sent && ctx.Err() != nil {
		// The call is still running, and its Orphaned will close the scanner.
		c.forget()
	} else {
		c.close()
	}
}

// close releases the scanner, if one is open. The cursor can still read on.
func (c *cursor) close() {
	if c.region != nil {
		c.region.server.closeScanner(c.id)
	}
	c.forget()
}

func (c *cursor) forget() {
	if c.region != nil {
		c.table.client.metrics.scanners.Dec()
	}
	c.region, c.partial = nil, Row{}
}

// closeScanner does not wait. If it fails, the scanner's lease runs out.
func (s *server) closeScanner(id uint64) {
	s.client.spawn(func() { _, _ = s.call(s.client.lifetime, wire.CloseScanner(id)) })
}
