package hbase

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hgraphd/hgraphd/storage"
)

// errStartOver fails an attempt at a commit whose footing has gone: the process
// was fenced, or is no longer the only writer. Nothing was logged.
var errStartOver = errors.New("the servers that write the graph have changed")

// A session is this process's side of a tenure. Its one goroutine writes the
// seat's log (log.go) until the process is fenced or the keyspace closes.
type session struct {
	k      *keyspace
	tenure tenure
	// writer is set once the other writers know of this one.
	writer atomic.Bool
	view   atomic.Pointer[view]
	wake   chan struct{}

	// These belong to the log's goroutine.
	sequence int64
	tallies  map[string]int64
	stale    bool // the view is known to be out of date

	mu         sync.Mutex
	ended      error // why no more is logged
	queue      []*entry
	pending    []int64 // slots, ascending
	lastTicket int64
	active     []int64 // tickets, ascending
	news       bool    // others may be waiting for the next status
	lastRecord int64
	garbage    []chunked // to delete once a status leaves them out
}

// A view is what the holder read after it learned of a guard. It stays true for
// the holder's commits while that guard stands, since whoever makes it false
// changes the guard before relying on that.
type view struct {
	guard guard
	epoch uint64
	// sole says that no other process writes, so that commits need no intents
	// and no shared clock.
	sole bool
	// alone says that no other process reads either, so that commits may be
	// acknowledged before they are applied.
	alone bool
}

// seated returns a live session, and takes a seat if there is none. For a
// writer, it also makes sure that the other writers know of it.
func (k *keyspace) seated(ctx context.Context, writer bool) (*session, error) {
	ready := func(s *session) bool { return s != nil && s.cause() == nil && (!writer || s.writer.Load()) }
	if s := k.session.Load(); ready(s) {
		return s, nil
	}
	select {
	case k.joining <- struct{}{}:
		defer func() { <-k.joining }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for {
		var err error
		switch s := k.session.Load(); {
		case ready(s):
			return s, nil
		case k.lifetime.Err() != nil:
			err = storage.ErrClosed
		case s == nil || s.cause() != nil:
			err = k.claim(ctx)
		default:
			err = s.promote(ctx)
		}
		if err != nil && !errors.Is(err, errStartOver) {
			return nil, err
		}
	}
}

// claim takes the first free seat, starts its session, and has the writers take
// notice. So a process that starts after a crash sees whole commits at once.
func (k *keyspace) claim(ctx context.Context) error {
	if _, err := k.requestStamp(0)(ctx); err != nil { // which sets the clock
		return err
	}
	host, _ := os.Hostname() // a host without a name is listed without one
	for claimed := (tenure{}); ; {
		r, err := k.readRoster(ctx, true)
		if err != nil {
			return err
		}
		if seat := r.seat(claimed.seat); seat.holds(claimed) {
			s := &session{k: k, tenure: claimed, wake: make(chan struct{}, 1), sequence: seat.status.sequence, tallies: seat.tallies}
			s.view.Store(&view{guard: seat.guard, epoch: r.epoch})
			if !k.spawn(s.run) {
				return storage.ErrClosed
			}
			k.session.Store(s)
			return k.settleWriters(ctx, claimed)
		}
		seat := r.seat(0)
		for seat.guard.state != free {
			seat = r.seat(seat.number + 1)
		}
		old := &seat.guard
		claimed = tenure{seat: seat.number, term: old.tenure.term + 1, nonce: rand.Int64()}
		next := guard{
			generation: old.generation, tenure: claimed, host: host, pid: int64(os.Getpid()), started: k.opened.UnixMilli(),
			ends: append([]int64{seat.status.sequence}, old.ends[:min(len(old.ends), rememberedEnds-1)]...),
		}
		first := status{sequence: seat.status.sequence + 1, clock: seat.status.clock}
		if err := k.swapGuard(ctx, old, next.next(reading), first.cell()); err != nil {
			return err
		}
	}
}

// promote declares the session a writer, and then has the other writers take
// notice. Of two that do so at once, at least one sees the other.
func (s *session) promote(ctx context.Context) error {
	for {
		seat, err := s.k.readSeat(ctx, s.tenure.seat)
		if err != nil {
			return err
		}
		if seat.guard.tenure != s.tenure || seat.guard.state != reading {
			break
		}
		if err := s.k.swapGuard(ctx, &seat.guard, seat.guard.next(writing)); err != nil {
			return err
		}
	}
	if err := s.k.settleWriters(ctx, s.tenure); err != nil {
		return err
	}
	if err := s.sync(ctx); err != nil {
		return err
	}
	s.writer.Store(true)
	return nil
}

// refresh reads a new view. It returns errStartOver if the process has been fenced.
func (s *session) refresh() error {
	for known := s.view.Load().guard; ; {
		r, err := s.k.readRoster(s.k.lifetime, false)
		if err != nil {
			return err
		}
		own := r.seat(s.tenure.seat)
		if !own.holds(s.tenure) || own.guard.state == fenced {
			return errStartOver
		}
		// The rest of the roster counts only if it was read after the guard.
		if own.guard.generation != known.generation {
			known = own.guard
			continue
		}
		rival := slices.ContainsFunc(r.seats, func(other *seat) bool { return other != own && other.guard.mayWrite() })
		company := slices.ContainsFunc(r.seats, func(other *seat) bool { return other != own && other.guard.state != free })
		s.view.Store(&view{guard: known, epoch: r.epoch, sole: known.state == writing && !rival, alone: !company})
		s.stale = false
		return nil
	}
}

func (s *session) cause() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ended
}

// takeTicket returns the name of one round of intents, which is also their
// timestamp, so that a later intent of this tenure replaces an earlier one.
func (s *session) takeTicket() int64 {
	estimate := s.k.clock.estimate()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastTicket = max(s.lastTicket+1, estimate)
	s.active = append(s.active, s.lastTicket)
	return s.lastTicket
}

// returnTicket voids all the intents of a ticket, as of the next status.
func (s *session) returnTicket(ticket int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i, found := slices.BinarySearch(s.active, ticket); found {
		s.active, s.news = slices.Delete(s.active, i, i+1), true
		s.signal()
	}
}

// discard has the chunks of a record deleted, once no status names it.
func (s *session) discard(c chunked) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.garbage, s.news = append(s.garbage, c), true
	s.signal()
}

func (s *session) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}
