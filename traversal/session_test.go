package traversal

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

func (r rig) session(id string) *Session {
	s, err := r.Session(id, "")
	if err != nil {
		r.t.Fatal(err)
	}
	return s
}

func txBytecode(op string) *bytecode.Bytecode {
	return &bytecode.Bytecode{Source: []bytecode.Instruction{{Op: "tx", Args: []any{op}}}}
}

func TestSessionTransactions(t *testing.T) {
	r := newRig(t, Options{})
	s := r.session("s")
	r.expect(Request{Script: "g.tx().isOpen()", Session: s}, "[false]")
	r.expect(Request{Script: "g.addV(x).label()", Bindings: map[string]any{"x": "a"}, Session: s}, "[a]")
	r.expect(Request{Script: "g.addV('b').fail('stop')", Session: s}, "!stop")
	r.expect(Request{Script: "[x, g.tx().isOpen(), g.V().label().toList()]", Session: s}, "[a, true, [a]]")
	r.lone("g.V().count()", "[0]")
	r.expect(Request{Bytecode: txBytecode("commit"), Session: s}, "[]")
	r.expect(Request{Bytecode: new(bytecode.Bytecode).Add("V").Add("drop"), Session: s}, "[]")
	r.expect(Request{Bytecode: txBytecode("rollback"), Session: s}, "[]")
	r.expect(Request{Bytecode: txBytecode("maybe"), Session: s}, "!commit or rollback")
	r.expect(Request{Script: "g.V().label().toList() + g.addV('c').label().next()", Session: s}, "[a, c]")
	s.Close()
	r.expect(Request{Script: "1", Session: s}, "!session is closed")
	r.lone("g.V().label()", "[a]")
}

func TestManagedSession(t *testing.T) {
	r := newRig(t, Options{})
	s := r.session("s")
	managed := func(text, want string) {
		t.Helper()
		r.expect(Request{Script: text, Session: s, ManageTransaction: true}, want)
	}
	managed("g.addV('a').label()", "[a]")
	managed("g.addV('b').fail('stop')", "!stop")
	managed("g.tx().begin(); g.addV('c').label()", "[c]")
	managed("g.V().count()", "[2]")
	r.lone("g.V().label()", "[a]")
	managed("g.tx().commit(); g.addV('d').label()", "[d]")
	r.lone("g.V().label().order()", "[a, c, d]")
}

func TestAnOpenTransactionIsToldOfAConflict(t *testing.T) {
	r := newRig(t, Options{})
	r.lone("g.addV().property(id, 1).property('n', 0).iterate()", "[]")
	s := r.session("s")
	r.expect(Request{Script: "n = g.V(1).values('n').next()", Session: s}, "[0]")
	r.lone("g.V(1).property('n', 5).iterate()", "[]")
	_, err := r.do(Request{Script: "g.V(1).property('n', n + 1).iterate(); g.tx().commit()", Session: s})
	if !graph.IsConflict(err) {
		t.Errorf("got %v", err)
	}
	r.expect(Request{Script: "g.V(1).values('n')", Session: s}, "[5]")
}

func TestSessionsBelongToTheirUsers(t *testing.T) {
	r := newRig(t, Options{})
	r.session("s")
	_, err := r.Session("s", "ben")
	if _, refused := errors.AsType[*ForbiddenError](err); !refused {
		t.Errorf("got %v", err)
	}
}

func TestCloseCancels(t *testing.T) {
	started := make(chan struct{})
	r := newRig(t, Options{}, hook("block", func(ctx context.Context) error {
		close(started)
		return block(ctx)
	}))
	s := r.session("s")
	var running sync.WaitGroup
	running.Go(func() { r.expect(Request{Script: "g.call('block')", Session: s}, "!session is closed") })
	<-started
	s.Close()
	running.Wait()
}

func TestIdleSessionsAndTheCap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{MaxSessions: 2, SessionIdle: time.Minute})
		reader, writer := r.session("reader"), r.session("writer")
		if _, err := r.Session("third", ""); err == nil {
			t.Error("the cap was passed")
		}
		r.expect(Request{Script: "x = 1", Session: reader}, "[1]")
		r.expect(Request{Script: "g.addV().iterate()", Session: writer}, "[]")
		time.Sleep(40 * time.Second)
		r.expect(Request{Script: "x", Session: reader}, "[1]")
		time.Sleep(40 * time.Second)
		r.session("third").Close()
		r.expect(Request{Script: "x", Session: reader}, "[1]")
		r.expect(Request{Bytecode: txBytecode("commit"), Session: r.session("writer")}, "!was rolled back")
		r.expect(Request{Script: "g.V().count()", Session: writer}, "[0]")
		time.Sleep(2 * time.Minute)
		r.expect(Request{Script: "x", Session: reader}, "!No such property")
	})
}
