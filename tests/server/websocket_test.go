package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestArguments(t *testing.T) {
	s := harness.Start(t, "--graph", "g", "--graph", "other", "--timeout", "1h")
	conn := dial(t, s)
	conn.expect(script("x.addV('a').property(id, 1).property('k', v)", "aliases", object{"x": "other"}, "bindings", object{"v": 5}), 200, "")
	conn.expect(steps(`["V"]`), 204, "")

	const whole = "[map[id:1 label:a properties:"
	for frame, want := range map[string]string{
		script("other.V()"): whole,
		script("other.V()", "materializeProperties", "all"):                            whole,
		script("other.V()", "materializeProperties", "tokens"):                         "[map[id:1 label:a]]",
		script("other.with('materializeProperties', 'tokens').V()"):                    "[map[id:1 label:a]]",
		script("other.V().values('k')", "language", "gremlin-lang", "userAgent", "me"): "[5]",
		script("1", "evaluationTimeout", 0, "unknown", 1):                              "[1]",
		steps(`["V"],["id"]`, "aliases", object{"g": "other"}):                         "[map[bulk:1 value:1]]",
	} {
		if got := fmt.Sprint(conn.expect(frame, 200, "").Result.Data); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s, want %s", frame, got, want)
		}
	}
	conn.expect(script(strings.Replace(endless, "g.", "g.with('evaluationTimeout', 20).", 1)), 598, "")
}

func TestBatches(t *testing.T) {
	conn := dial(t, harness.Start(t))
	for frame, want := range map[string][]int{
		script("g.inject(1, 2, 3, 4, 5)", "batchSize", 2):          {2, 2, 1},
		script("g.inject(1, 2, 3, 4)", "batchSize", 2):             {2, 2},
		script("g.with('batchSize', 3).inject(1, 2, 3, 4)"):        {3, 1},
		script("g.inject(1, 1, 1).barrier()", "batchSize", 2):      {2, 1},
		steps(`["inject",1,1,1,2],["barrier"]`, "batchSize", 2):    {2},
		script("g.inject(1..64).unfold()"):                         {64},
		script("g.inject(1..2000).unfold()", "batchSize", 1<<31-1): {2000},
	} {
		conn.send(frame)
		if got := conn.batches(); !slices.Equal(got, want) {
			t.Errorf("%s: got batches of %v, want %v", frame, got, want)
		}
	}
	conn.send(script(flood))
	if sizes := conn.batches(); sum(sizes) != floodSize || slices.Max(sizes) > 64 {
		t.Errorf("got %d results, in batches of up to %d KB", sum(sizes), slices.Max(sizes))
	}
}

func TestTextFramesAreAnsweredInKind(t *testing.T) {
	conn := dial(t, harness.Start(t))
	if err := conn.WriteMessage(websocket.TextMessage, []byte(request("eval", "", object{"gremlin": "1"}))); err != nil {
		t.Fatal(err)
	}
	const want = `"data":{"@type":"g:List","@value":[{"@type":"g:Int32","@value":1}]}`
	if frameType, frame := conn.read(); frameType != websocket.TextMessage || !strings.Contains(string(frame), want) {
		t.Errorf("got a frame of type %d: %s", frameType, frame)
	}
}

func binaryScript(t *testing.T, mediaType, text string) string {
	frame, err := graphbinary.AppendRequest(nil, &message.Request{Op: "eval", Args: *structure.MapOf("gremlin", text)})
	if err != nil {
		t.Fatal(err)
	}
	return framed(mediaType, string(frame[1+len(graphbinary.MediaType):]))
}

func TestResultsAsStrings(t *testing.T) {
	frame := binaryScript(t, graphbinary.MediaType+"-stringd", "[1, null, [a: 1e10d]]")
	if got := dial(t, harness.Start(t)).expect(frame, 200, "").Result.Data; !slices.Equal(got, []any{"1", "null", "{a=1.0E10}"}) {
		t.Errorf("got %#v", got)
	}
}

func TestDriversGetWhatTheyCanRead(t *testing.T) {
	s := harness.Start(t)
	frame := binaryScript(t, graphbinary.MediaType, "[datetime('2020-01-02T03:04:05Z'), 1.5M, g.addV().property('k', 1).next()]")
	for userAgent, want := range map[string]string{
		"":                                "OffsetDateTime BigDecimal 1",
		"app Gremlin-Java.3.7.3 17":       "Date BigDecimal 1",
		"app Gremlin-Java.3.8.1 17":       "OffsetDateTime BigDecimal 1",
		"app Gremlin-Go.3.8.1 go":         "OffsetDateTime BigDecimal 1",
		"app Gremlin-Python.3.7.3 3":      "Date BigDecimal 1",
		"app Gremlin-Python.3.5.5 3":      "Date BigDecimal 0",
		"app Gremlin-Javascript.3.8.2 20": "OffsetDateTime Double 1",
	} {
		conn, _ := tryDial(t, s, new(websocket.Dialer), http.Header{"User-Agent": {userAgent}})
		data := conn.expect(frame, 200, "").Result.Data
		if got := fmt.Sprint(structure.TypeName(data[0]), " ", structure.TypeName(data[1]), " ", len(data[2].(*structure.Vertex).Properties)); got != want {
			t.Errorf("%q got %s, want %s", userAgent, got, want)
		}
	}
}

func TestPing(t *testing.T) {
	conn := dial(t, harness.Start(t))
	var pong string
	conn.SetPongHandler(func(data string) error {
		pong = data
		return nil
	})
	if err := conn.WriteControl(websocket.PingMessage, []byte("hello"), time.Time{}); err != nil {
		t.Fatal(err)
	}
	if conn.expect(script("1"), 200, ""); pong != "hello" {
		t.Errorf("the pong said %q", pong)
	}
}

// countingConn counts the bytes that are read from it.
type countingConn struct {
	net.Conn
	count *int
}

func (c countingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	*c.count += n
	return n, err
}

func TestDeflate(t *testing.T) {
	var received int
	conn, _ := tryDial(t, harness.Start(t), &websocket.Dialer{EnableCompression: true, NetDial: func(network, address string) (net.Conn, error) {
		conn, err := net.Dial(network, address)
		return countingConn{conn, &received}, err
	}}, nil)
	text := strings.Repeat("abc", 100_000)
	if got := conn.expect(script("x", "bindings", object{"x": text}), 200, "").Result.Data[0]; got != text || received > len(text)/10 {
		t.Errorf("got %.20q... in %d bytes", got, received)
	}
}

func TestManyRequestsOnOneConnection(t *testing.T) {
	s := harness.Start(t, "--timeout", "1h")
	c := s.Dial(t, client.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	slow := make(chan error, 1)
	go func() { slow <- c.Eval(ctx, endless, nil, nil) }()
	awaitInFlight(t, s, 1)

	var wg sync.WaitGroup
	for i := range int64(2000) {
		wg.Go(func() {
			var got any
			err := c.Eval(t.Context(), "g.inject(i)", map[string]any{"i": i}, func(v any) error {
				got = v
				return nil
			})
			if err != nil || got != i {
				t.Errorf("request %d got %v, %v", i, got, err)
			}
		})
	}
	wg.Wait()

	cancel()
	if err := <-slow; !errors.Is(err, context.Canceled) {
		t.Errorf("the slow request ended with %v", err)
	}
	awaitInFlight(t, s, 0)
	harness.Expect(t, c, "1", "[1]")
}

func TestClosingCancels(t *testing.T) {
	s := harness.Start(t, "--timeout", "1h")
	conn := dial(t, s)
	conn.send(script("g.addV().next(); " + endless))
	conn.send(script(flood))
	awaitInFlight(t, s, 2)
	conn.Close()
	awaitInFlight(t, s, 0)
	harness.Expect(t, s.Dial(t, client.Options{}), "g.V().count()", "[0]")
}
