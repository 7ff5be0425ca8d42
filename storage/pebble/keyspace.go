package pebble

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/rowlock"
)

// keyspace implements [storage.Keyspace].
type keyspace struct {
	store  *Store
	name   string
	prefix []byte
	opened time.Time
	locks  rowlock.Table

	// counted says, for each table, that some row may have counters. Most
	// graphs have none, and then no read or delete looks for them.
	counted [storage.TableCount]atomic.Bool

	backlog backlog

	// Only the writer changes these, and they run ahead of what is durable.
	epoch   atomic.Uint64
	tallies map[string]int64
	dropped bool
}

func newKeyspace(s *Store, name string, id uint64) *keyspace {
	return &keyspace{store: s, name: name, prefix: binary.AppendUvarint(nil, id), opened: time.Now()}
}

// load reads the state that the keyspace keeps in memory.
func (k *keyspace) load(v *view) error {
	epoch, err := k.readEpoch(v)
	if err != nil {
		return err
	}
	k.epoch.Store(epoch)
	if k.tallies, err = k.readTallies(v); err != nil {
		return err
	}
	errFound := errors.New("found")
	for _, table := range []storage.Table{storage.Vertices, storage.Edges} {
		section := counterSection(table)
		err := v.each(k.appendKey(nil, section, nil), k.appendEnd(nil, section, nil), func(_, _ []byte) error { return errFound })
		if errors.Is(err, errFound) {
			k.counted[table].Store(true)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// read returns the view for one call that reads the tables. The caller releases it.
func (k *keyspace) read(ctx context.Context, tables tableSet) (*view, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := k.settle(tables); err != nil {
		return nil, err
	}
	return k.store.views.acquire()
}

func (k *keyspace) Get(ctx context.Context, table storage.Table, keys [][]byte) ([]storage.Row, error) {
	v, err := k.read(ctx, tableBit(table))
	if err != nil {
		return nil, err
	}
	defer v.release()
	size := 0
	for _, key := range keys {
		size += len(k.prefix) + 1 + len(key)
	}
	stored := make([]byte, 0, size)
	probes := make([]probe, len(keys))
	for i, key := range keys {
		start := len(stored)
		stored = k.appendKey(stored, byte(table), key)
		probes[i] = probe{stored[start:], i}
	}
	rows := make([]storage.Row, len(keys))
	var copies arena
	err = v.lookUp(probes, func(i int, value []byte, exists bool) error {
		if exists {
			rows[i] = storage.Row{Key: copies.copy(keys[i]), Value: copies.copy(value)}
		}
		return nil
	})
	if err == nil {
		err = k.attachCounters(v, table, rows)
	}
	if err != nil {
		return nil, fmt.Errorf("read table %s: %w", table, err)
	}
	return rows, nil
}

// attachCounters reads the counters of the rows that exist.
func (k *keyspace) attachCounters(v *view, table storage.Table, rows []storage.Row) error {
	if !k.counted[table].Load() {
		return nil
	}
	var stored []byte
	probes := make([]probe, 0, len(rows))
	for i := range rows {
		if rows[i].Exists() {
			start := len(stored)
			stored = k.appendKey(stored, counterSection(table), rows[i].Key)
			probes = append(probes, probe{stored[start:], i})
		}
	}
	return v.lookUp(probes, func(i int, value []byte, _ bool) (err error) {
		rows[i].Counters, err = decodeCounters(value)
		return err
	})
}

// write runs stage in the writer, unless the graph has been dropped by then.
func (k *keyspace) write(ctx context.Context, w *write) error {
	stage := w.stage
	w.stage = func(g *group) error {
		if k.dropped {
			return k.errDropped()
		}
		return stage(g)
	}
	return k.store.writer.write(ctx, w)
}

func (k *keyspace) errDropped() error { return fmt.Errorf("graph %q has been dropped", k.name) }

func (k *keyspace) Increment(ctx context.Context, in storage.Increment) (int64, error) {
	if err := in.Validate(); err != nil {
		return 0, err
	}
	stored := k.appendKey(nil, counterSection(in.Table), in.Key)
	var sum int64
	err := k.write(ctx, &write{stage: func(g *group) error {
		counters, err := g.readCounters(stored)
		if err != nil {
			return err
		}
		i, found := slices.BinarySearchFunc(counters, in.Counter, func(c storage.Counter, name string) int {
			return strings.Compare(c.Name, name)
		})
		if !found {
			counters = slices.Insert(counters, i, storage.Counter{Name: in.Counter})
		}
		counters[i].Value += in.Delta
		sum = counters[i].Value
		k.counted[in.Table].Store(true)
		g.writeCounters(stored, counters)
		return nil
	}})
	if err != nil {
		return 0, err
	}
	return sum, nil
}

func (k *keyspace) Tallies(ctx context.Context) (map[string]int64, error) {
	v, err := k.read(ctx, allTables)
	if err != nil {
		return nil, err
	}
	defer v.release()
	return k.readTallies(v)
}

func (k *keyspace) readTallies(v *view) (map[string]int64, error) {
	tallies := map[string]int64{}
	err := v.each(k.appendKey(nil, sectionTallies, nil), k.appendEnd(nil, sectionTallies, nil), func(key, value []byte) error {
		if len(value) != 8 {
			return errDamaged
		}
		tallies[string(k.userKey(key))] = int64(binary.BigEndian.Uint64(value))
		return nil
	})
	return tallies, err
}

func (k *keyspace) Epoch(ctx context.Context) (uint64, error) {
	v, err := k.read(ctx, 0)
	if err != nil {
		return 0, err
	}
	defer v.release()
	return k.readEpoch(v)
}

func (k *keyspace) readEpoch(v *view) (uint64, error) {
	advances, err := v.number(k.appendKey(nil, sectionEpoch, nil))
	return advances + 1, err
}

func (k *keyspace) AdvanceEpoch(ctx context.Context) (uint64, error) {
	var epoch uint64
	err := k.write(ctx, &write{stage: func(g *group) error {
		g.set(k.appendKey(nil, sectionEpoch, nil), binary.BigEndian.AppendUint64(nil, k.epoch.Load()))
		epoch = k.epoch.Add(1)
		return nil
	}})
	if err == nil {
		err = k.settleAll()
	}
	if err != nil {
		return 0, err
	}
	return epoch, nil
}

func (k *keyspace) Servers(context.Context) ([]storage.Server, error) {
	host, _ := os.Hostname() // a host without a name is listed without one
	return []storage.Server{{Host: host, PID: os.Getpid(), Started: k.opened, Self: true}}, nil
}
