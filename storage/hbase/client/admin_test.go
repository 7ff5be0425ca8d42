package client

import (
	"errors"
	"net"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/hgraphd/hgraphd/storage"
)

func TestRacingClientsCreateAndDrop(t *testing.T) {
	t.Parallel()
	f := newFixture(t, nil)
	ctx, namespace := t.Context(), testNamespace+f.tag
	clients := []*Client{f.Client, connect(t, testConfig(t))}
	race := func(run func(*Client, *Table) error) {
		t.Helper()
		var group errgroup.Group
		for _, c := range clients {
			group.Go(func() error { return run(c, c.Table(namespace, "t")) })
		}
		must(t, group.Wait())
	}
	expectTables := func(want ...string) {
		t.Helper()
		if got, err := f.ListTables(ctx, namespace); err != nil || !slices.Equal(got, want) {
			t.Fatalf("tables %q, error %v", got, err)
		}
	}

	expectTables()
	race(func(c *Client, table *Table) error {
		return errors.Join(c.CreateNamespace(ctx, namespace), table.Create(ctx, testSpec),
			c.Do(ctx, []Op{{Table: table, Row: []byte("r"), Put: []Cell{cell("v", "1", 0)}}}))
	})
	expectTables("t")
	if regions, err := f.Table(namespace, "t").Regions(ctx); err != nil || len(regions) != 4 {
		t.Errorf("%d regions, error %v", len(regions), err)
	}

	race(func(_ *Client, table *Table) error { return table.Drop(ctx) })
	expectTables()
	if err := f.Do(ctx, []Op{{Table: f.Table(namespace, "t"), Row: []byte("r")}}); !errors.Is(err, ErrNoTable) {
		t.Errorf("a read of a dropped table failed with %v", err)
	}
	race(func(c *Client, _ *Table) error { return c.DropNamespace(ctx, namespace) })
	if exists, err := f.hasNamespace(ctx, namespace); exists || err != nil {
		t.Errorf("the namespace exists: %v, error %v", exists, err)
	}
}

func TestCreateNamesABadSetting(t *testing.T) {
	f := newFixture(t, nil)
	spec := TableSpec{Families: []Family{{Name: "f", Settings: map[string]string{"BLOCKSIZE": "1"}}}}
	err := f.Table(testNamespace, "t"+f.tag).Create(t.Context(), spec)
	if err == nil || !strings.Contains(err.Error(), "Block size") {
		t.Errorf("error %v", err)
	}
}

func TestConnectNamesTheCause(t *testing.T) {
	t.Parallel()
	listen := func(t *testing.T) net.Listener {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		t.Cleanup(func() { listener.Close() })
		return listener
	}
	for want, configure := range map[string]func(*testing.T) Config{
		"connection refused": func(t *testing.T) Config {
			listener := listen(t)
			listener.Close()
			return Config{Quorum: []string{listener.Addr().String()}}
		},
		"does not answer as ZooKeeper": func(t *testing.T) Config {
			return Config{Quorum: []string{listen(t).Addr().String()}}
		},
		"no HBase cluster under the znode /elsewhere: there is one under /": func(t *testing.T) Config {
			config := testConfig(t)
			config.Znode = "elsewhere"
			return config
		},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			_, err := Connect(t.Context(), configure(t))
			if !errors.Is(err, storage.ErrUnavailable) || !strings.Contains(err.Error(), want) {
				t.Errorf("error %v", err)
			}
		})
	}
}

func TestCallsFailAfterClose(t *testing.T) {
	f := newFixture(t, nil)
	must(t, f.Ready(t.Context()))
	must(t, f.Close())
	for _, err := range []error{f.Ready(t.Context()), f.run(f.put(f.key(0, ""), "v", "1")).Err} {
		if !errors.Is(err, storage.ErrUnavailable) {
			t.Errorf("error %v", err)
		}
	}
}
