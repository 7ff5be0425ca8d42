package server

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestRequestSize(t *testing.T) {
	s := harness.Start(t, "--max-request-size", "64KiB")
	text := func(size int) string { return "'" + strings.Repeat("a", size) + "'.length()" }
	plain := dial(t, s)
	plain.expect(script("x", "bindings", object{"x": text(60_000)}), 200, "")
	if r := plain.expect(script(text(70_000)), 499, "--max-request-size"); r.RequestID != requestID {
		t.Errorf("the refusal names the request %q", r.RequestID)
	}
	plain.expect(script("1"), 200, "")

	deflating, _ := tryDial(t, s, &websocket.Dialer{EnableCompression: true}, nil)
	deflating.expect(script(text(20<<20)), 499, "--max-request-size")
	deflating.expect(script("1"), 200, "")

	// The header of a masked binary frame of a terabyte, and nothing more.
	if _, err := plain.NetConn().Write([]byte{0x82, 0xff, 0, 0, 1, 0, 0, 0, 0, 0, 1, 2, 3, 4}); err != nil {
		t.Fatal(err)
	}
	if _, _, err := plain.ReadMessage(); !websocket.IsCloseError(err, websocket.CloseMessageTooBig) {
		t.Errorf("got %v", err)
	}
	post(t, s, `{"gremlin":"`+text(70_000)+`"}`).expect(413, "--max-request-size")
}

func TestNestingDepth(t *testing.T) {
	nested := func(depth int) string {
		return strings.Repeat(`["inject",1],["map",{"@type":"g:Bytecode","@value":{"step":[`, depth) + `["identity"]` + strings.Repeat("]}}]", depth)
	}
	conn := dial(t, harness.Start(t, "--max-depth", "20"))
	conn.expect(steps(nested(15)), 200, "")
	conn.expect(steps(nested(1000)), 499, "nested")
	conn.expect(script(strings.Repeat("[", 100_000)), 597, "nest")
}

func TestRequestsInFlight(t *testing.T) {
	s := harness.Start(t, "--max-connection-requests", "2", "--max-requests", "3", "--timeout", "1h")
	first, second := dial(t, s), dial(t, s)
	for range 50 { // an answered request has left its place
		first.expect(script("1"), 200, "")
	}
	first.send(inSession("s", endless))
	first.send(inSession("s", endless))
	first.expect(script("1"), 429, "--max-connection-requests")
	second.expect(script("1"), 200, "")
	second.send(script(flood))
	second.receive()
	dial(t, s).expect(script("1"), 429, "--max-requests")
	post(t, s, `{"gremlin":"1"}`).expect(429, "--max-requests")
	first.Close()
	awaitInFlight(t, s, 1)
	dial(t, s).expect(script("1"), 200, "")
}

func TestConnections(t *testing.T) {
	s := harness.Start(t, "--max-connections", "2")
	first := dial(t, s)
	dial(t, s)
	if _, err := client.Dial(t.Context(), s.URL, client.Options{}); err == nil || !strings.Contains(err.Error(), "--max-connections") {
		t.Errorf("a third connection got %v", err)
	}
	get(t, s, "/healthz").expect(200, "ok")
	first.expect(script("1"), 200, "")
	first.Close()
	harness.Eventually(t, "there is room", func() bool {
		_, status := tryDial(t, s, new(websocket.Dialer), nil)
		return status == http.StatusSwitchingProtocols
	})
}

func TestMemoryAndTime(t *testing.T) {
	s := harness.Start(t, "--request-memory", "1MiB", "--max-response-size", "1MiB", "--regex-timeout", "20ms")
	conn := dial(t, s)
	conn.expect(script("g.inject(1).repeat(math('_ + 1')).emit().fold()"), 597, "memory")
	conn.expect(script("g.inject('"+strings.Repeat("a", 64)+"!').is(regex('^(?=a)(a+)+$'))"), 597, "regular expression")
	post(t, s, `{"gremlin":"`+flood+`"}`).expect(500, "--max-response-size")

	// One traverser, whose bulk would take years to send.
	conn.send(script("g.inject(1).repeat(union(identity(), identity()).barrier()).times(60)", "evaluationTimeout", 50))
	r := conn.receive()
	for r.Status.Code == 206 {
		r = conn.receive()
	}
	if r.Status.Code != 598 {
		t.Errorf("got %+v", r.Status)
	}
}

func TestClientThatStopsReading(t *testing.T) {
	t.Run("holds up only itself", func(t *testing.T) {
		s := harness.Start(t, "--timeout", "1h", "--client-timeout", "1h")
		stalled := dial(t, s)
		stalled.send(script(flood))
		first := len(stalled.receive().Result.Data)
		harness.Expect(t, s.Dial(t, client.Options{}), "g.addV().count()", "[1]")
		if sent := s.Metric(t, "hgraphd_response_bytes_total"); sent >= 1000*floodSize {
			t.Errorf("all %v bytes were sent to a client that is not reading", sent)
		}
		if got := first + sum(stalled.batches()); got != floodSize {
			t.Errorf("got %d results, want %d", got, floodSize)
		}
	})
	t.Run("is disconnected in the end", func(t *testing.T) {
		s := harness.Start(t, "--timeout", "1h", "--client-timeout", "2s")
		dial(t, s).send(script(flood))
		harness.Eventually(t, "it is logged", func() bool { return strings.Contains(s.Log(), "stopped reading") })
		awaitInFlight(t, s, 0)
	})
}
