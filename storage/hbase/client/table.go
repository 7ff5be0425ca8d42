package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"slices"
	"sort"
	"strings"
	"sync/atomic"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

// metaRegion is the name of the one region of hbase:meta.
const metaRegion = "hbase:meta,,1"

// Table is a handle on one table, and the cache of where its regions are.
type Table struct {
	client *Client
	name   wire.TableName
	layout atomic.Pointer[layout]

	loading turn // guards the fields below
	loaded  time.Time
	loadErr error
}

// layout is what hbase:meta said of a table at one time. While regions split
// or move, it may have gaps and regions without a server.
type layout struct {
	state   wire.TableState
	regions []*region // in order of key
}

type region struct {
	wire.RegionInfo
	name    string
	process wire.ServerName
	server  *server // nil if unassigned
	// stale is set by whoever finds that the region is no longer there.
	stale atomic.Bool
}

// doubt marks the region stale if a failure suggests that it has moved. A
// deadline counts, since a dead host does not refuse calls.
func (r *region) doubt(failure error) {
	if remedy, _ := judge(failure); remedy == relocate && !errors.Is(failure, context.Canceled) {
		r.stale.Store(true)
	}
}

// Table returns the handle on a table, which need not exist. It does no I/O.
func (c *Client) Table(namespace, name string) *Table {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := wire.TableName{Namespace: namespace, Name: name}
	t := c.tables[key]
	if t == nil {
		t = &Table{client: c, name: key, loading: newTurn()}
		c.tables[key] = t
	}
	return t
}

// String returns the table's name with its namespace.
func (t *Table) String() string { return t.name.Namespace + ":" + t.name.Name }

// find returns the region that holds key or, if before is set, the keys just
// below key, where an empty key is past the last. It may return nil.
func (l *layout) find(key []byte, before bool) *region {
	if l == nil {
		return nil
	}
	// A start or an end is "above" if the wanted keys lie below it.
	above := func(bound []byte) bool {
		if before {
			return len(key) > 0 && bytes.Compare(bound, key) >= 0
		}
		return bytes.Compare(bound, key) > 0
	}
	i := sort.Search(len(l.regions), func(i int) bool { return above(l.regions[i].Start) })
	if i == 0 {
		return nil
	}
	if r := l.regions[i-1]; len(r.End) == 0 || above(r.End) {
		return r
	}
	return nil
}

// locate is [layout.find] for a region with a server. If the cache has none,
// it makes one attempt to get a layout that was read after the given time.
func (t *Table) locate(ctx context.Context, key []byte, before bool, since time.Time) (*region, error) {
	if r := t.layout.Load().find(key, before); r != nil && r.server != nil && !r.stale.Load() {
		return r, nil
	}
	l, err := t.refresh(ctx, since)
	if err != nil {
		return nil, notSent(err)
	}
	if l.state == wire.Disabled || l.state == wire.Disabling {
		return nil, t.disabled()
	}
	if r := l.find(key, before); r != nil && r.server != nil {
		return r, nil
	}
	return nil, notSent(fmt.Errorf("a region of table %s has no server", t))
}

// await is [Table.locate], retried.
func (t *Table) await(ctx context.Context, key []byte, before bool) (r *region, err error) {
	err = t.client.persist(ctx, func() error {
		r, err = t.locate(ctx, key, before, time.Now())
		return err
	})
	return r, err
}

func (t *Table) disabled() error {
	return &finalError{unavailable(fmt.Errorf("table %s is disabled: enable it in HBase's shell, or drop it", t))}
}

// refresh returns a layout that was read after the given time. Callers that
// meet one failure together share one read.
func (t *Table) refresh(ctx context.Context, since time.Time) (*layout, error) {
	if err := t.loading.take(ctx); err != nil {
		return nil, err
	}
	defer t.loading.release()
	if t.loaded.Before(since) {
		began := time.Now()
		l, err := t.load(ctx)
		if err != nil && ctx.Err() != nil {
			return nil, err
		}
		if err == nil || errors.Is(err, ErrNoTable) {
			t.layout.Store(l)
		}
		t.loaded, t.loadErr = began, err
	}
	return t.layout.Load(), t.loadErr
}

func (t *Table) load(ctx context.Context) (*layout, error) {
	c := t.client
	if t == c.meta {
		process, err := c.findMeta(ctx)
		if err != nil {
			return nil, err
		}
		only := &region{name: metaRegion, process: process, server: c.server(process.Address, wire.ClientService)}
		return &layout{regions: []*region{only}}, nil
	}

	// A table's own row is written last when it is made.
	l := &layout{state: wire.Enabling}
	name := strings.TrimPrefix(t.String(), "default:")
	err := c.readMeta(ctx, name, func(row *Row) error { return l.add(c, row) })
	if err != nil {
		return nil, fmt.Errorf("look up table %s: %w", t, err)
	}
	if len(l.regions) == 0 {
		return nil, &finalError{fmt.Errorf("%w: %s", ErrNoTable, t)}
	}
	// A read that overlaps a split can see the parent beside its daughters.
	slices.SortFunc(l.regions, func(a, b *region) int {
		return cmp.Or(bytes.Compare(a.Start, b.Start), cmp.Compare(b.ID, a.ID))
	})
	l.regions = slices.CompactFunc(l.regions, func(a, b *region) bool { return bytes.Equal(a.Start, b.Start) })
	return l, nil
}

// add takes in one row of hbase:meta.
func (l *layout) add(c *Client, row *Row) (err error) {
	r, described := new(region), false
	for _, cell := range row.Cells {
		switch string(cell.Family) + ":" + string(cell.Qualifier) {
		case "table:state":
			l.state, err = wire.ParseTableState(cell.Value)
		case "info:regioninfo":
			r.RegionInfo, err = wire.ParseRegionInfo(cell.Value)
			described = true
		case "info:server":
			// An IPv6 host comes without brackets.
			if i := bytes.LastIndexByte(cell.Value, ':'); i > 0 {
				r.process.Address = net.JoinHostPort(strings.Trim(string(cell.Value[:i]), "[]"), string(cell.Value[i+1:]))
			}
		case "info:serverstartcode":
			if len(cell.Value) == 8 {
				r.process.StartCode = binary.BigEndian.Uint64(cell.Value)
			}
		}
		if err != nil {
			return fmt.Errorf("row %q of hbase:meta: %w", row.Key, err)
		}
	}
	if !described || r.Retired {
		return nil
	}
	r.name = string(row.Key)
	if r.process.Address != "" {
		r.server = c.server(r.process.Address, wire.ClientService)
	}
	l.regions = append(l.regions, r)
	return nil
}

// readMeta makes one attempt to visit a table's rows of hbase:meta: its own,
// whose key is its name, and those of its regions, which go on with a comma.
func (c *Client) readMeta(ctx context.Context, table string, visit func(*Row) error) error {
	scan := &Scan{Columns: []Column{{Family: []byte("info")}, {Family: []byte("table")}}}
	cursor := cursor{table: c.meta, scan: scan, ranges: []storage.Range{{Start: []byte(table), End: []byte(table + "-")}}}
	defer cursor.close()
	var result wire.ScanResult
	for !cursor.done() {
		if err := cursor.step(ctx, wire.Fetch{Rows: maxBatchRows}, &result); err != nil {
			return err
		}
		for i := range result.Rows {
			if err := visit(&result.Rows[i]); err != nil {
				return err
			}
		}
	}
	return nil
}
