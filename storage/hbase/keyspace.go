package hbase

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
	"github.com/hgraphd/hgraphd/storage/rowlock"
)

// closeTimeout is how long a closing keyspace tries to give up its seat.
const closeTimeout = 5 * time.Second

// keyspace implements [storage.Keyspace].
type keyspace struct {
	config  *Config
	client  *client.Client
	metrics *metrics
	log     *slog.Logger
	tables  [storage.TableCount]*client.Table
	opened  time.Time

	locks      rowlock.Table
	trailing   trailing
	clock      clock
	stamps     combiner[struct{}, int64, int64]
	increments combiner[counterID, storage.Increment, int64]

	// roster is the seats as they were last read.
	roster atomic.Pointer[roster]
	// session is this process's latest tenure of a seat. Whoever replaces or
	// promotes it holds the token of joining.
	session atomic.Pointer[session]
	joining chan struct{}

	// lifetime ends the workers, which are all the keyspace's goroutines.
	lifetime context.Context
	stop     context.CancelFunc
	spawning sync.RWMutex
	workers  sync.WaitGroup
}

func openKeyspace(ctx context.Context, s *Store, name string) (*keyspace, error) {
	k := &keyspace{
		config:  &s.config,
		client:  s.client,
		metrics: s.metrics,
		log:     s.config.Client.Logger.With("graph", name),
		opened:  s.config.now(),
		joining: make(chan struct{}, 1),
	}
	for table := range storage.TableCount {
		k.tables[table] = s.table(name, table)
	}
	k.lifetime, k.stop = context.WithCancel(context.Background())
	k.clock.now = s.config.now
	k.stamps.spawn, k.stamps.run, k.stamps.harmless = k.spawn, k.fetchStamps, true
	k.increments.spawn, k.increments.run = k.spawn, k.addToCounter
	k.roster.Store(&roster{})

	_, err := k.seated(ctx, false)
	if err == nil {
		err = k.recoverNeighbours(ctx)
	}
	if err != nil {
		k.close()
		return nil, withoutEffect(ctx, err)
	}
	k.spawn(k.watch)
	return k, nil
}

// spawn starts a worker, unless the keyspace has closed.
func (k *keyspace) spawn(work func()) bool {
	k.spawning.RLock()
	defer k.spawning.RUnlock()
	if k.lifetime.Err() != nil {
		return false
	}
	k.workers.Go(work)
	return true
}

// close stops the workers, and then recovers its own seat as any server would.
func (k *keyspace) close() {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	stopOnTimeout := context.AfterFunc(ctx, k.stop)
	defer stopOnTimeout()
	if s := k.session.Load(); s != nil {
		// These only spare the recovery a replay.
		_ = k.trailing.await(ctx, func(*trail) bool { return true })
		_ = s.sync(ctx)
	}
	k.spawning.Lock()
	k.stop()
	k.spawning.Unlock()
	k.workers.Wait()
	if s := k.session.Load(); s != nil {
		if err := k.recoverSeat(ctx, s.tenure); err != nil && !errors.Is(err, client.ErrNoTable) {
			k.log.Warn("could not give up this server's seat; the next server to run will free it", "error", err)
		}
	}
}

// do runs one op.
func (k *keyspace) do(ctx context.Context, op client.Op) (*client.Op, error) {
	ops := []client.Op{op}
	err := k.client.Do(ctx, ops)
	return &ops[0], err
}

// sleep returns an error if ctx ends or the keyspace closes first.
func (k *keyspace) sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-k.lifetime.Done():
		return storage.ErrClosed
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (k *keyspace) Tallies(ctx context.Context) (map[string]int64, error) {
	r, err := k.readRoster(ctx, true)
	if err != nil {
		return nil, err
	}
	sums := map[string]int64{}
	for _, seat := range r.seats {
		for name, n := range seat.tallies {
			if sums[name] += n; sums[name] == 0 {
				delete(sums, name)
			}
		}
	}
	return sums, nil
}

func (k *keyspace) Servers(ctx context.Context) ([]storage.Server, error) {
	r, err := k.readRoster(ctx, false)
	if err != nil {
		return nil, err
	}
	return r.servers(k.session.Load().tenure), nil
}

func (k *keyspace) Epoch(ctx context.Context) (uint64, error) {
	op, err := k.do(ctx, k.epochRead())
	if err != nil {
		return 0, err
	}
	return decodeEpoch(op.Cells)
}

// AdvanceEpoch raises the epoch, and then makes every writer read it again
// before it logs another commit.
func (k *keyspace) AdvanceEpoch(ctx context.Context) (uint64, error) {
	cell, err := k.raise(ctx, columnEpoch)
	if err == nil {
		err = k.settleWriters(ctx, tenure{})
	}
	if err != nil {
		return 0, err
	}
	return decodeEpoch([]client.Cell{cell})
}
