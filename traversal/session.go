package traversal

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/hgraphd/hgraphd/traversal/script"
)

// Session keeps variables and open transactions from one request to the next.
// Its requests run one at a time.
//
// A session that is idle for too long falls asleep: it loses its state and no
// longer counts toward the cap. Its next request wakes it, empty, and fails if
// writes were lost, so that a commit never reports them as saved.
type Session struct {
	engine   *Engine
	id, user string

	// turn is held by whoever uses the two fields after it.
	turn      chan struct{}
	variables script.Variables
	txs       transactions

	// The engine's mutex guards the rest.
	idle       *time.Timer // nil while asleep
	lastUsed   time.Time
	lostWrites bool
	closed     bool
	current    *run
}

// Session finds or opens a session. It belongs to the user who opened it.
func (e *Engine) Session(id, user string) (*Session, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	s := e.sessions[id]
	if s == nil {
		s = &Session{engine: e, id: id, user: user, turn: make(chan struct{}, 1)}
	}
	if s.user != user {
		return nil, &ForbiddenError{User: user, Action: "use a session that another user opened"}
	}
	if err := s.wakeLocked(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Session) wakeLocked() error {
	e := s.engine
	s.lastUsed = time.Now()
	switch other := e.sessions[s.id]; {
	case s.closed || e.closed || other != nil && other != s:
		return ErrSessionClosed
	case s.idle != nil:
		return nil
	case e.awake >= e.opts.MaxSessions:
		return &LimitError{Temporary: true,
			Message: fmt.Sprintf("the server has reached its limit of %d sessions: close one, or try again later", e.opts.MaxSessions)}
	}
	e.sessions[s.id] = s
	e.awake++
	e.metrics.sessions.Inc()
	s.idle = time.AfterFunc(e.opts.SessionIdle, s.checkIdle)
	return nil
}

func (s *Session) sleepLocked() {
	e := s.engine
	if s.idle != nil {
		s.idle.Stop()
		s.idle = nil
		e.awake--
		e.metrics.sessions.Dec()
	}
	if e.sessions[s.id] == s && (s.closed || !s.lostWrites) {
		delete(e.sessions, s.id)
	}
}

// checkIdle runs when the session may have been idle for too long.
func (s *Session) checkIdle() {
	e := s.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	if s.idle == nil {
		return
	}
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	default:
		s.idle.Reset(e.opts.SessionIdle)
		return
	}
	if left := e.opts.SessionIdle - time.Since(s.lastUsed); left > 0 {
		s.idle.Reset(left)
		return
	}
	s.lostWrites = s.lostWrites || s.txs.dirty() > 0
	s.variables, s.txs = script.Variables{}, nil
	e.metrics.expired.Inc()
	s.sleepLocked()
}

// Close cancels the session's running request and rolls back its transactions.
func (s *Session) Close() {
	s.engine.mu.Lock()
	defer s.engine.mu.Unlock()
	s.closeLocked()
}

func (s *Session) closeLocked() {
	s.closed = true
	if s.current != nil {
		s.current.cancel(ErrSessionClosed)
	}
	s.sleepLocked()
}

// enter makes r the running request. The caller holds the turn.
func (s *Session) enter(r *run) error {
	s.engine.mu.Lock()
	defer s.engine.mu.Unlock()
	if err := s.wakeLocked(); err != nil {
		return err
	}
	if s.lostWrites {
		s.lostWrites = false
		return ErrSessionExpired
	}
	s.current = r
	return nil
}

func (s *Session) leave() {
	s.engine.mu.Lock()
	defer s.engine.mu.Unlock()
	s.current, s.lastUsed = nil, time.Now()
}

func (s *Session) serve(ctx context.Context, r *run) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := s.enter(r); err != nil {
		return err
	}
	defer s.leave()
	if err := s.variables.Bind(r.Bindings, s.engine.limits); err != nil {
		return &LimitError{Message: "the session cannot keep these bindings: " + err.Error()}
	}
	r.txs, r.variables, r.managed = &s.txs, &s.variables, r.ManageTransaction
	for _, open := range s.txs {
		open.inherited, open.mark = true, open.tx.Savepoint()
	}
	failed := true // also if it panics
	defer func() { s.settle(r, failed) }()
	err := r.execute(ctx)
	failed = err != nil
	return err
}

// settle drops the transactions that end with a request, and undoes what a
// failed request did to the others.
func (s *Session) settle(r *run, failed bool) {
	s.txs = slices.DeleteFunc(s.txs, func(open *openTx) bool { return r.ends(open) || failed && !open.inherited })
	if failed {
		for _, open := range s.txs {
			open.tx.RollbackTo(open.mark)
		}
	}
}
