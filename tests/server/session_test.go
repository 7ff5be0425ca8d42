package server

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func inSession(name, text string, more ...any) string {
	return framed(plainJSON, request("eval", "session", arguments(object{"gremlin": text, "session": name}, more)))
}

// refused requires err to be a status from the server whose message contains text.
func refused(t *testing.T, err error, code int, text string) {
	t.Helper()
	var status *client.Error
	if !errors.As(err, &status) || status.Code != code || !strings.Contains(status.Message, text) {
		t.Errorf("got %v, want status %d with %q", err, code, text)
	}
}

func TestSessionRunsRequestsInOrder(t *testing.T) {
	conn := dial(t, harness.Start(t))
	conn.send(inSession("s", "x = 0"))
	const n = 200
	for i := range n {
		conn.send(inSession("s", fmt.Sprintf("x = (x * 31 + %d) %% 1009", i)))
	}
	conn.receive()
	want := 0
	for i := range n {
		want = (want*31 + i) % 1009
		if r := conn.receive(); fmt.Sprint(r.Result.Data) != fmt.Sprint([]int{want}) {
			t.Fatalf("request %d got %+v, want %d", i, r, want)
		}
	}
}

func TestTransactions(t *testing.T) {
	s := harness.Start(t)
	outside := s.Dial(t, client.Options{})
	harness.Eval(t, outside, "g.addV().property(id, 1)")

	t.Run("conflict", func(t *testing.T) {
		first, second := s.Dial(t, client.Options{Session: "first"}), s.Dial(t, client.Options{Session: "second"})
		harness.Eval(t, first, "g.V(1).property('by', 'first')")
		harness.Eval(t, second, "g.V(1).property('by', 'second')")
		harness.Expect(t, outside, "g.V(1).values()", "[]")
		if err := first.Commit(t.Context()); err != nil {
			t.Fatal(err)
		}
		refused(t, second.Commit(t.Context()), 596, "")
		harness.Expect(t, outside, "g.V(1).values()", "[first]")
	})

	t.Run("a dropped connection rolls back", func(t *testing.T) {
		conn := dial(t, s)
		conn.expect(inSession("dropped", "x = g.addV('lost').next()"), 200, "")
		conn.NetConn().Close()
		// The session's name is free again once the server has seen the drop.
		again := s.Dial(t, client.Options{Session: "dropped"})
		harness.Eventually(t, "the session is gone", func() bool { return again.Commit(t.Context()) == nil })
		harness.Expect(t, again, "g.V().hasLabel('lost')", "[]")
		refused(t, again.Eval(t.Context(), "x", nil, nil), 597, "x")
	})

	t.Run("close rolls back", func(t *testing.T) {
		conn := dial(t, s)
		conn.expect(inSession("closed", "g.addV('lost')"), 200, "")
		conn.expect(framed(plainJSON, request("close", "session", object{"session": "closed"})), 204, "")
		conn.expect(inSession("closed", "g.V().hasLabel('lost')"), 204, "")
	})

	t.Run("manageTransaction commits", func(t *testing.T) {
		dial(t, s).expect(inSession("managed", "g.addV('kept')", "manageTransaction", true), 200, "")
		harness.Expect(t, outside, "g.V().hasLabel('kept').count()", "[1]")
	})

	t.Run("a session keeps to its connection", func(t *testing.T) {
		owner := dial(t, s)
		owner.expect(inSession("mine", "x = 1"), 200, "")
		dial(t, s).expect(inSession("mine", "x"), 500, "not bound to the connecting client")
		dial(t, s).expect(framed(plainJSON, request("close", "session", object{"session": "mine"})), 204, "")
		owner.expect(inSession("mine", "x"), 200, "")
	})
}

func TestSessionCap(t *testing.T) {
	conn := dial(t, harness.Start(t, "--max-sessions", "1"))
	conn.expect(inSession("one", "1"), 200, "")
	conn.expect(inSession("two", "1"), 429, "sessions")
	conn.expect(framed(plainJSON, request("close", "session", object{"session": "one"})), 204, "")
	conn.expect(inSession("two", "1"), 200, "")
}

// A commit after the timeout must not seem to succeed.
func TestIdleSessionEndsAloud(t *testing.T) {
	s := harness.Start(t, "--session-timeout", "1s")
	c := s.Dial(t, client.Options{Session: "idle"})
	harness.Eval(t, c, "g.addV()")
	harness.Eventually(t, "the session ends", func() bool { return s.Metric(t, "hgraphd_sessions ") == 0 })
	refused(t, c.Commit(t.Context()), 500, "rolled back")
	harness.Expect(t, c, "g.V().count()", "[0]")
}
