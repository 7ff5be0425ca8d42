// Package hbase is the HBase back end: a graph's tables in one namespace, and
// atomic commit across rows with no coordinator but HBase.
//
// Each process that has a graph open holds a seat, which is one row of the
// system table (seat.go, session.go). A commit takes four steps (commit.go):
//
//  1. It locks the rows of its conditions within the process and, if another
//     process writes too, marks them with intents (intent.go).
//  2. It reads those rows and checks the conditions.
//  3. It appends its mutations to the seat's log by check-and-mutate, along
//     with any others that are waiting. This is the commit point (log.go).
//  4. It applies them with its timestamp (record.go, clock.go). A process that
//     has the graph to itself answers its caller first (trailing.go).
//
// Safety rests on three invariants, and never on a timeout or a server's clock:
//
//   - A log write succeeds only under the seat's current guard. Whoever changes
//     the guard and then replays the log has seen the last of what the seat's
//     holder decided before (recovery.go).
//   - Of two commits with conflicting conditions, the later checks its rows
//     after the earlier is wholly applied, and has the greater timestamp.
//   - Every put and delete carries a timestamp chosen before it is first sent,
//     so one that arrives late or twice changes nothing.
//
// Reads are plain gets and scans. docs/transactions.md has the full account.
package hbase

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// Store is a connection to an HBase cluster. It implements [storage.Store].
type Store struct {
	config  Config
	client  *client.Client
	metrics *metrics

	mu     sync.Mutex
	graphs map[string]*graphSlot // nil once closed
}

// graphSlot lets one graph open or drop without holding up the others.
type graphSlot struct {
	sync.Mutex
	keyspace *keyspace
}

// Open connects to a cluster.
func Open(ctx context.Context, config Config) (*Store, error) {
	if config.Client.Logger == nil {
		config.Client.Logger = slog.Default()
	}
	config.setDefaults()
	c, err := client.Connect(ctx, config.Client)
	if err != nil {
		return nil, err
	}
	s := &Store{config: config, client: c, metrics: newMetrics(), graphs: map[string]*graphSlot{}}
	if registerer := config.Client.Registerer; registerer != nil {
		if err := registerer.Register(s.metrics); err != nil {
			return nil, errors.Join(fmt.Errorf("register the HBase store's metrics: %w", err), c.Close())
		}
	}
	return s, nil
}

// withGraph runs do while nothing else opens, drops or closes the graph.
func (s *Store) withGraph(name string, do func(*graphSlot) error) error {
	if err := checkGraphName(name); err != nil {
		return err
	}
	s.mu.Lock()
	if s.graphs != nil && s.graphs[name] == nil {
		s.graphs[name] = &graphSlot{}
	}
	slot := s.graphs[name]
	s.mu.Unlock()
	if slot == nil {
		return storage.ErrClosed
	}
	slot.Lock()
	defer slot.Unlock()
	s.mu.Lock()
	closed := s.graphs == nil
	s.mu.Unlock()
	if closed {
		return storage.ErrClosed
	}
	return do(slot)
}

// Open implements [storage.Store].
func (s *Store) Open(ctx context.Context, name string) (opened storage.Keyspace, err error) {
	err = s.withGraph(name, func(slot *graphSlot) (err error) {
		if slot.keyspace == nil {
			if err := s.createTables(ctx, name); err != nil {
				return err
			}
			if slot.keyspace, err = openKeyspace(ctx, s, name); err != nil {
				return err
			}
		}
		opened = slot.keyspace
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("open graph %q: %w", name, err)
	}
	return opened, nil
}

// Drop implements [storage.Store].
func (s *Store) Drop(ctx context.Context, name string) error {
	err := s.withGraph(name, func(slot *graphSlot) error {
		slot.close()
		return s.dropTables(ctx, name)
	})
	if err != nil {
		return fmt.Errorf("drop graph %q: %w", name, err)
	}
	return nil
}

func (slot *graphSlot) close() {
	if slot.keyspace != nil {
		slot.keyspace.close()
		slot.keyspace = nil
	}
}

// Ready implements [storage.Store].
func (s *Store) Ready(ctx context.Context) error { return s.client.Ready(ctx) }

// Traits implements [storage.Store].
func (s *Store) Traits() storage.Traits { return storage.Traits{Shared: true} }

// Close implements [storage.Store]. It gives up this process's seats. If HBase
// is away, that is left to the other servers, or to the next one to start.
func (s *Store) Close() error {
	s.mu.Lock()
	graphs := s.graphs
	s.graphs = nil
	s.mu.Unlock()
	if graphs == nil {
		return nil
	}
	var closing sync.WaitGroup
	for _, slot := range graphs {
		closing.Go(func() {
			slot.Lock()
			defer slot.Unlock()
			slot.close()
		})
	}
	closing.Wait()
	if registerer := s.config.Client.Registerer; registerer != nil {
		registerer.Unregister(s.metrics)
	}
	return s.client.Close()
}

// withoutEffect is the error of a commit or an increment that failed before the
// write that decides it, whatever became of the writes that lead up to that.
func withoutEffect(ctx context.Context, err error) error {
	switch {
	case !errors.Is(err, storage.ErrUnknownOutcome):
		return err
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return fmt.Errorf("%w: nothing was changed, since a preparatory call failed: %s", storage.ErrUnavailable, err.Error())
}

// unknownOutcome is the error of a write whose outcome will not be learned. It
// hides a cause that is [storage.ErrUnavailable], which would promise no effect.
func unknownOutcome(cause error) error {
	if errors.Is(cause, storage.ErrUnknownOutcome) {
		return cause
	}
	return fmt.Errorf("%w: %s", storage.ErrUnknownOutcome, cause.Error())
}
