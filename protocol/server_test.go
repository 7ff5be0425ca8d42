package protocol_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gorilla/websocket"
	"go.uber.org/goleak"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/protocol"
	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/storage/pebble"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/service"
)

// These tests run the server in the process, for what cannot be seen from outside
// and for the race detector. The rest are in tests/server.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// countingListener counts the writes to the connections that it accepts.
type countingListener struct {
	net.Listener
	writes atomic.Int64
}

type countingConn struct {
	net.Conn
	writes *atomic.Int64
}

func (l *countingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return countingConn{conn, &l.writes}, err
}

func (c countingConn) Write(p []byte) (int, error) {
	c.writes.Add(1)
	return c.Conn.Write(p)
}

type fixture struct {
	*protocol.Server
	listener *countingListener
	url      string
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func start(t testing.TB, services ...*service.Service) fixture {
	log := slog.New(slog.DiscardHandler)
	store := must(pebble.OpenMemory())(t)
	g := must(graph.Open(t.Context(), store, "g", graph.Options{Logger: log}))(t)
	engine := traversal.New([]*graph.Graph{g}, traversal.Options{Services: service.NewRegistry(services...), Logger: log})
	listener := &countingListener{Listener: must(net.Listen("tcp", "127.0.0.1:0"))(t)}
	server := protocol.New(engine, protocol.Options{Logger: log})
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	t.Cleanup(func() {
		_ = server.Shutdown(t.Context()) // that context has ended, so requests are cancelled
		engine.Close()
		if err := errors.Join(<-served, g.Close(), store.Close()); err != nil {
			t.Error(err)
		}
	})
	return fixture{server, listener, "ws://" + listener.Addr().String() + "/gremlin"}
}

func (f fixture) dial(t testing.TB, opts client.Options) *client.Client {
	c := must(client.Dial(t.Context(), f.url, opts))(t)
	t.Cleanup(func() { c.Close() })
	return c
}

func TestShortAnswerIsOneWrite(t *testing.T) {
	f := start(t)
	c := f.dial(t, client.Options{})
	before := f.listener.writes.Load()
	if err := c.Eval(t.Context(), "g.inject(1..64).unfold()", nil, nil); err != nil {
		t.Fatal(err)
	}
	if writes := f.listener.writes.Load() - before; writes != 1 {
		t.Errorf("%d writes", writes)
	}
}

func TestBadResultFailsOneRequest(t *testing.T) {
	emitting := func(name string, v any) *service.Service {
		return &service.Service{Name: name, Start: func(_ context.Context, _ *service.Call, emit func(any) error) error { return emit(v) }}
	}
	c := start(t, emitting("unknown", struct{}{}), emitting("panic", &structure.Edge{})).dial(t, client.Options{})
	for name, code := range map[string]int{"unknown": 599, "panic": 500} {
		err := c.Eval(t.Context(), "g.call(name)", map[string]any{"name": name}, nil)
		if status, ok := errors.AsType[*client.Error](err); !ok || status.Code != code {
			t.Errorf("%s: got %v, want status %d", name, err, code)
		}
		if err := c.Eval(t.Context(), "1", nil, nil); err != nil {
			t.Errorf("after %s: %v", name, err)
		}
	}
}

// TestShutdownUnderLoad stops the server among requests, sessions, cancellations
// and new connections. Each request must end, and no goroutine be left.
func TestShutdownUnderLoad(t *testing.T) {
	f := start(t)
	var clients, warm sync.WaitGroup
	for i := range 8 {
		var opts client.Options
		if i%2 == 0 {
			opts.Session = fmt.Sprint("session", i)
		}
		c := f.dial(t, opts)
		for range 4 {
			warm.Add(1)
			clients.Go(func() { work(t, f, c, sync.OnceFunc(warm.Done)) })
		}
	}
	warm.Wait()
	if err := f.Shutdown(t.Context()); err != nil {
		t.Error(err)
	}
	clients.Wait()
}

func work(t *testing.T, f fixture, c *client.Client, warm func()) {
	defer warm()
	enough := errors.New("enough")
	for round := 0; ; round++ {
		if round == 5 {
			warm()
		}
		if other, err := client.Dial(t.Context(), f.url, client.Options{}); err == nil {
			other.Close()
		}
		err := c.Eval(t.Context(), "g.addV()", nil, nil)
		if err == nil {
			err = c.Eval(t.Context(), "g.inject(1..5000).unfold()", nil, func(any) error { return enough })
		}
		if !errors.Is(err, enough) {
			if text := fmt.Sprint(err); round < 5 || !strings.Contains(text, "shutting down") && !strings.Contains(text, "lost") {
				t.Errorf("round %d: %v", round, err)
			}
			return
		}
	}
}

// BenchmarkRoundTrip measures the server's whole path for small requests, through
// a client that neither encodes nor decodes.
func BenchmarkRoundTrip(b *testing.B) {
	f := start(b)
	const load = "g.addV('airport').property(id, 3).property('code', 'AUS').property('runways', 2).as('a')." +
		"repeat(addV('airport').property('code', 'DFW').addE('route').from('a').inV()).times(100).iterate()"
	if err := f.dial(b, client.Options{}).Eval(b.Context(), load, nil, nil); err != nil {
		b.Fatal(err)
	}
	conn, resp, err := websocket.DefaultDialer.DialContext(b.Context(), f.url, nil)
	if err != nil {
		b.Fatal(err)
	}
	defer resp.Body.Close()
	defer conn.Close()
	from := func() *bytecode.Bytecode { return new(bytecode.Bytecode).Add("V", int64(3)) }
	for name, gremlin := range map[string]any{
		"vertex": from(),
		"hop":    from().Add("out").Add("values", "code"),
		"script": "g.V(3).values('code')",
	} {
		req := message.Request{Op: "bytecode", Processor: "traversal", Args: *structure.MapOf("gremlin", gremlin, "aliases", structure.MapOf("g", "g"))}
		if _, isScript := gremlin.(string); isScript {
			req.Op, req.Processor = "eval", ""
		}
		frame := must(graphbinary.AppendRequest(nil, &req))(b)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			var last []byte
			for b.Loop() {
				if err = conn.WriteMessage(websocket.BinaryMessage, frame); err == nil {
					_, last, err = conn.ReadMessage()
				}
				if err != nil {
					b.Fatal(err)
				}
			}
			if status, _, err := graphbinary.DecodeResponse(last); err != nil || status.Code != message.Success {
				b.Fatal(status, err)
			}
		})
	}
}
