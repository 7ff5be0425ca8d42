package client

import (
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

// HBase splits, moves, flushes and compacts regions by itself. These calls let
// a test choose the moment.

// Region is one region of a table.
type Region struct {
	Name       []byte
	Start, End []byte
	// Server is the host and port that serve it, if any do.
	Server string
}

// Regions returns the table's regions in order, as hbase:meta has them now.
func (t *Table) Regions(ctx context.Context) ([]Region, error) {
	l, err := t.freshLayout(ctx)
	if err != nil {
		return nil, err
	}
	regions := make([]Region, len(l.regions))
	for i, r := range l.regions {
		regions[i] = Region{Name: []byte(r.name), Start: r.Start, End: r.End, Server: r.process.Address}
	}
	return regions, nil
}

// Split divides the region that holds a key, so that the key starts a region.
func (t *Table) Split(ctx context.Context, at []byte) error {
	r, err := t.freshRegion(ctx, at)
	if err != nil {
		return err
	}
	return t.client.runProcedure(ctx, wire.SplitRegion(&r.RegionInfo, at, t.client.newNonce()))
}

// Move sends the region that holds a row to another server, if there is one.
func (t *Table) Move(ctx context.Context, row []byte) error {
	r, err := t.freshRegion(ctx, row)
	if err == nil {
		_, err = t.client.askMaster(ctx, wire.MoveRegion(r.name))
	}
	return err
}

// Flush writes what the table's regions hold in memory to files.
func (t *Table) Flush(ctx context.Context) error {
	return t.eachRegion(ctx, func(admin *server, region string) error {
		_, err := admin.attempt(ctx, t, wire.FlushRegion(region))
		return err
	})
}

// MajorCompact flushes the table, and returns when all of its files have been rewritten.
func (t *Table) MajorCompact(ctx context.Context) error {
	if err := t.Flush(ctx); err != nil {
		return err
	}
	return t.eachRegion(ctx, func(admin *server, region string) error {
		files := func() ([]string, error) {
			response, err := admin.attempt(ctx, t, wire.GetStoreFiles(region))
			if err != nil {
				return nil, err
			}
			return wire.Strings(response)
		}
		old, err := files()
		if err != nil {
			return err
		}
		if _, err := admin.attempt(ctx, t, wire.CompactRegion(region)); err != nil {
			return err
		}
		return t.client.poll(ctx, func() (bool, error) {
			current, err := files()
			return !slices.ContainsFunc(current, func(name string) bool { return slices.Contains(old, name) }), err
		})
	})
}

// eachRegion visits the regions in order, and repeats a visit that fails.
func (t *Table) eachRegion(ctx context.Context, visit func(admin *server, region string) error) error {
	for key := []byte(nil); ; {
		var r *region
		err := t.client.persist(ctx, func() (err error) {
			if r, err = t.freshRegion(ctx, key); err != nil {
				return err
			}
			return visit(t.client.server(r.process.Address, wire.AdminService), r.name)
		})
		if err != nil || len(r.End) == 0 {
			return err
		}
		key = r.End
	}
}

func (t *Table) freshRegion(ctx context.Context, key []byte) (*region, error) {
	if _, err := t.freshLayout(ctx); err != nil {
		return nil, err
	}
	return t.await(ctx, key, false)
}
