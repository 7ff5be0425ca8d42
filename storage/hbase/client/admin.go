package client

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

const (
	firstPoll   = 20 * time.Millisecond
	longestPoll = 200 * time.Millisecond
	// masterPatience is how long a master may be unreachable. Its callers are
	// starting up, and would rather learn the cause than wait.
	masterPatience = 8 * time.Second
)

// CreateNamespace makes a namespace unless it exists. If it does, no permission is needed.
func (c *Client) CreateNamespace(ctx context.Context, name string) error {
	exists, err := c.hasNamespace(ctx, name)
	if err == nil && !exists {
		err = c.runProcedure(ctx, wire.CreateNamespace(name, c.newNonce()))
	}
	if err != nil && !raised(err, "NamespaceExistException") {
		return fmt.Errorf("create namespace %s: %w", name, err)
	}
	return nil
}

func (c *Client) hasNamespace(ctx context.Context, name string) (bool, error) {
	response, err := c.askMaster(ctx, wire.ListNamespaces())
	if err != nil {
		return false, err
	}
	names, err := wire.Strings(response)
	return slices.Contains(names, name), err
}

// DropNamespace deletes a namespace that has no tables. A missing one is no error.
func (c *Client) DropNamespace(ctx context.Context, name string) error {
	err := c.runProcedure(ctx, wire.DeleteNamespace(name, c.newNonce()))
	if err != nil && !raised(err, "NamespaceNotFoundException") {
		return fmt.Errorf("drop namespace %s: %w", name, err)
	}
	return nil
}

// ListTables returns the names of a namespace's tables, without the namespace.
// A missing namespace has none.
func (c *Client) ListTables(ctx context.Context, namespace string) ([]string, error) {
	response, err := c.askMaster(ctx, wire.ListTables(namespace))
	if raised(err, "NamespaceNotFoundException") {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("list the tables of namespace %s: %w", namespace, err)
	}
	return wire.Tables(response)
}

// Create makes the table unless it exists, and returns when it is enabled. Any
// number of processes may call it at once.
func (t *Table) Create(ctx context.Context, spec TableSpec) error {
	c := t.client
	err := c.poll(ctx, func() (bool, error) {
		l, err := t.freshLayout(ctx)
		if errors.Is(err, ErrNoTable) {
			err = c.runProcedure(ctx, wire.CreateTable(t.name, spec, c.newNonce()))
			if raised(err, "TableExistsException") {
				return false, nil
			}
			return false, err
		} else if err != nil {
			return false, err
		} else if l.state == wire.Disabled {
			return false, t.disabled()
		}
		return l.state == wire.Enabled, nil
	})
	if err != nil {
		return fmt.Errorf("create table %s: %w", t, err)
	}
	return nil
}

// Drop deletes the table. A missing one is no error.
func (t *Table) Drop(ctx context.Context) error {
	c := t.client
	err := c.poll(ctx, func() (bool, error) {
		l, err := t.freshLayout(ctx)
		switch {
		case errors.Is(err, ErrNoTable):
			return true, nil
		case err != nil:
		case l.state == wire.Enabled:
			err = c.runProcedure(ctx, wire.DisableTable(t.name, c.newNonce()))
		case l.state == wire.Disabled:
			err = c.runProcedure(ctx, wire.DeleteTable(t.name, c.newNonce()))
		}
		// These say that another process has changed the table's state meanwhile.
		if raised(err, "TableNotEnabledException") || raised(err, "TableNotDisabledException") ||
			raised(err, "TableNotFoundException") {
			return false, nil
		}
		return false, err
	})
	if err != nil {
		return fmt.Errorf("drop table %s: %w", t, err)
	}
	return nil
}

func (t *Table) freshLayout(ctx context.Context) (l *layout, err error) {
	err = t.client.persist(ctx, func() error {
		l, err = t.refresh(ctx, time.Now())
		return err
	})
	return l, err
}

// askMaster makes a call that is safe to repeat on the active master.
func (c *Client) askMaster(ctx context.Context, request wire.Request) (response wire.Response, err error) {
	began := time.Now()
	err = c.persist(ctx, func() error {
		master := c.master.Load()
		if master == nil {
			process, err := c.findMaster(ctx)
			if err != nil {
				return err
			}
			master = c.server(process.Address, wire.MasterService)
			c.master.Store(master)
		}
		if response, err = master.attempt(ctx, nil, request); err == nil {
			return nil
		}
		if remedy, sent := judge(err); remedy == relocate {
			c.master.CompareAndSwap(master, nil)
			if _, answered := errors.AsType[*ServerError](err); !answered && !sent && time.Since(began) > masterPatience {
				return &awayError{err}
			}
		}
		return err
	})
	return response, err
}

// runProcedure has the master start a procedure, and waits for its end.
func (c *Client) runProcedure(ctx context.Context, request wire.Request) error {
	started, err := c.askMaster(ctx, request)
	if err != nil {
		return err
	}
	inquiry, err := wire.GetProcedureResult(started)
	if err != nil {
		return err
	}
	return c.poll(ctx, func() (bool, error) {
		response, err := c.askMaster(ctx, inquiry)
		if err != nil {
			return false, err
		}
		running, err := wire.ProcedureResult(response)
		return !running, c.explain(err)
	})
}

// poll calls check until it is done or fails. The master can take minutes over
// a table, so the limit is several times the patience of a call.
func (c *Client) poll(ctx context.Context, check func() (done bool, err error)) error {
	limit := 4 * max(c.config.Patience, defaultPatience)
	began := time.Now()
	for pause := firstPoll; ; pause = min(pause*3/2, longestPoll) {
		if done, err := check(); done || err != nil {
			return err
		}
		if time.Since(began) > limit {
			return unavailable(fmt.Errorf("the HBase master has not finished after %v: see its log", limit))
		}
		if err := c.sleep(ctx, pause); err != nil {
			return err
		}
	}
}
