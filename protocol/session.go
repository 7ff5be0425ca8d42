package protocol

import (
	"context"
	"time"

	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/traversal"
)

const (
	maxSessionName = 256
	// handoverWait lets a client reconnect to a session's name before the server
	// has noticed that its old connection is gone.
	handoverWait = time.Second
)

// session runs a connection's calls for one session, in the order they arrived.
type session struct {
	name string
	// busy and waiting are guarded by connection.mu.
	busy    bool
	waiting queue
	// state belongs to the call that is running. It is not nil if and only if the
	// connection owns the name.
	state *traversal.Session
}

// enterSession reports whether the call may run now. If not, it waits its turn.
// The caller holds c.mu.
func (c *connection) enterSession(call *call) bool {
	name := call.Arg(argSession).(string) // checkOperation has seen to that
	s := c.sessions[name]
	if s == nil {
		s = &session{name: name}
		c.sessions[name] = s
	}
	if call.session = s; s.busy {
		s.waiting = append(s.waiting, call)
		return false
	}
	s.busy = true
	return true
}

// leaveSession returns the session's next call, if it has one. The caller holds c.mu.
func (c *connection) leaveSession(s *session) *call {
	next := s.waiting.pop()
	if s.busy = next != nil; !s.busy && s.state == nil {
		delete(c.sessions, s.name)
	}
	return next
}

func (c *connection) executeInSession(ctx context.Context, call *call) error {
	s := call.session
	if call.Op == opClose {
		c.closeSession(s)
		return nil
	}
	if s.state == nil {
		if err := c.openSession(ctx, call); err != nil {
			return err
		}
	}
	call.query.Session = s.state
	return c.server.execute(ctx, call)
}

func (c *connection) openSession(ctx context.Context, call *call) (err error) {
	s := call.session
	if owner := c.claim(s.name); owner != nil {
		select {
		case <-owner.done:
		case <-ctx.Done():
		case <-time.After(handoverWait):
		}
		if c.claim(s.name) != nil {
			return refusef(message.ServerError, "Session %s is not bound to the connecting client", s.name)
		}
	}
	var user string
	if call.user != nil {
		user = call.user.Name
	}
	if s.state, err = c.server.engine.Session(s.name, user); err != nil {
		c.disclaim(s.name)
	}
	return err
}

// closeSession rolls the session back, if the connection has opened it.
func (c *connection) closeSession(s *session) {
	if s.state != nil {
		s.state.Close()
		s.state = nil
		c.disclaim(s.name)
	}
}

// claim takes a session's name, or else returns the connection that has it.
func (c *connection) claim(name string) *connection {
	c.server.mu.Lock()
	defer c.server.mu.Unlock()
	owner := c.server.owners[name]
	if owner == nil {
		c.server.owners[name] = c
	}
	return owner
}

func (c *connection) disclaim(name string) {
	c.server.mu.Lock()
	defer c.server.mu.Unlock()
	delete(c.server.owners, name)
}
