// Package client is a small Gremlin client, over WebSocket and GraphBinary, for
// the command line and for tests. Its results are values of package structure.
package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

const dialTimeout = 30 * time.Second

// Options configure a client. The zero value works.
type Options struct {
	// Graph is the traversal source that "g" stands for. Empty means "g".
	Graph string
	// User and Password answer the server's challenge, if it sends one.
	User, Password string
	// Session, if not empty, names the session that all requests run in.
	Session string
	TLS     *tls.Config
	// Args are further arguments of every request, such as evaluationTimeout.
	Args *structure.Map
}

// Error is a failure that the server reported.
type Error struct {
	Code    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("%s (status %d)", e.Message, e.Code) }

// Client is one connection. It is safe for concurrent requests, but a callback
// that blocks holds up the results of the others, so it must not wait for one.
type Client struct {
	opts    Options
	ws      *websocket.Conn
	writing sync.Mutex

	mu    sync.Mutex
	calls map[structure.UUID]*call

	ended chan struct{} // closed when reading has stopped and err is set
	err   error
}

// call is a request that awaits responses.
type call struct {
	responses chan response
	left      chan struct{} // closed when the caller has stopped listening
}

type response struct {
	status  message.Status
	results []any
	err     error
}

// Dial connects to a URL such as ws://127.0.0.1:8182/gremlin. The scheme and the
// path may be left out, and http and https stand for ws and wss.
func Dial(ctx context.Context, address string, opts Options) (*Client, error) {
	target, err := endpoint(address)
	if err != nil {
		return nil, err
	}
	dialer := websocket.Dialer{TLSClientConfig: opts.TLS, HandshakeTimeout: dialTimeout, ReadBufferSize: 64 << 10, WriteBufferSize: 64 << 10}
	ws, refusal, err := dialer.DialContext(ctx, target, nil)
	if refusal != nil {
		defer refusal.Body.Close()
	}
	if err != nil && refusal != nil {
		reason, _ := io.ReadAll(refusal.Body) // the dialer keeps only its start
		return nil, fmt.Errorf("connecting to %s: %s: %s", target, refusal.Status, strings.TrimSpace(string(reason)))
	}
	if err != nil {
		return nil, fmt.Errorf("connecting to %s: %w", target, err)
	}
	c := &Client{opts: opts, ws: ws, calls: map[structure.UUID]*call{}, ended: make(chan struct{})}
	go func() {
		c.err = c.read()
		ws.Close()
		close(c.ended)
	}()
	return c, nil
}

func endpoint(address string) (string, error) {
	if !strings.Contains(address, "://") {
		address = "ws://" + address
	}
	u, err := url.Parse(address)
	if err != nil {
		return "", err
	}
	if u.Scheme = strings.Replace(u.Scheme, "http", "ws", 1); u.Scheme != "ws" && u.Scheme != "wss" || u.User != nil {
		return "", fmt.Errorf("%s is not a server's URL, such as ws://127.0.0.1:8182/gremlin", u.Redacted())
	}
	u.Path = cmp.Or(u.Path, "/gremlin")
	return u.String(), nil
}

// Close ends the connection. The server cancels its requests and rolls back its session.
func (c *Client) Close() error {
	goodbye := websocket.FormatCloseMessage(websocket.CloseNormalClosure, "")
	_ = c.ws.WriteControl(websocket.CloseMessage, goodbye, time.Now().Add(time.Second)) // it may be gone already
	c.ws.Close()
	<-c.ended
	return nil
}

// Eval runs a script and gives each result to each, which may be nil. If ctx
// ends or each fails, the request is cancelled and the connection carries on.
func (c *Client) Eval(ctx context.Context, script string, bindings map[string]any, each func(v any) error) error {
	req := c.newRequest("eval", "", script)
	if c.opts.Graph != "" {
		req.Args.Put("aliases", structure.MapOf("g", c.opts.Graph))
	}
	if len(bindings) > 0 {
		m := structure.NewMap(len(bindings))
		for name, value := range bindings {
			m.Put(name, value)
		}
		req.Args.Put("bindings", m)
	}
	return c.run(ctx, req, each)
}

// Submit is like Eval for a traversal. It expands bulks.
func (c *Client) Submit(ctx context.Context, code *bytecode.Bytecode, each func(v any) error) error {
	req := c.newRequest("bytecode", "traversal", code)
	req.Args.Put("aliases", structure.MapOf("g", cmp.Or(c.opts.Graph, "g")))
	return c.run(ctx, req, each)
}

// Commit commits the session's transaction.
func (c *Client) Commit(ctx context.Context) error { return c.endTransaction(ctx, "commit") }

// Rollback rolls the session's transaction back.
func (c *Client) Rollback(ctx context.Context) error { return c.endTransaction(ctx, "rollback") }

func (c *Client) endTransaction(ctx context.Context, how string) error {
	return c.Submit(ctx, &bytecode.Bytecode{Source: []bytecode.Instruction{{Op: "tx", Args: []any{how}}}}, nil)
}

func (c *Client) newRequest(op, processor string, gremlin any) *message.Request {
	req := &message.Request{Op: op, Processor: processor}
	rand.Read(req.ID[:])
	for name, value := range c.opts.Args.All() {
		req.Args.Put(name, value)
	}
	req.Args.Put("gremlin", gremlin)
	if c.opts.Session != "" {
		req.Processor = "session"
		req.Args.Put("session", c.opts.Session)
	}
	return req
}

func (c *Client) run(ctx context.Context, req *message.Request, each func(v any) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	call := &call{responses: make(chan response, 4), left: make(chan struct{})}
	c.mu.Lock()
	c.calls[req.ID] = call
	c.mu.Unlock()
	if err := c.send(req); err != nil {
		c.leave(req.ID, call)
		return err
	}
	finished, err := c.receive(ctx, req, call, each)
	c.leave(req.ID, call)
	if !finished {
		_ = c.send(&message.Request{ID: req.ID, Op: "cancel"}) // a lost connection cancels it too
	}
	return err
}

func (c *Client) leave(id structure.UUID, call *call) {
	c.mu.Lock()
	delete(c.calls, id)
	c.mu.Unlock()
	close(call.left)
}

// receive takes a request's responses, and reports whether it saw the last.
func (c *Client) receive(ctx context.Context, req *message.Request, call *call, each func(v any) error) (finished bool, err error) {
	for {
		var r response
		select {
		case r = <-call.responses:
		case <-ctx.Done():
			return false, ctx.Err()
		case <-c.ended:
			if len(call.responses) == 0 {
				return true, c.err
			}
			continue
		}
		switch code := r.status.Code; {
		case r.err != nil:
			return false, fmt.Errorf("reading a response: %w", r.err)
		case code == message.Authenticate:
			err = c.login(req.ID)
		case code == message.PartialContent:
			err = deliver(ctx, r.results, each)
		case code == message.Success || code == message.NoContent:
			return true, deliver(ctx, r.results, each)
		default:
			return true, &Error{Code: int(code), Message: r.status.Message}
		}
		if err != nil {
			return false, err
		}
	}
}

// login answers a challenge even with no user, so that the server refuses all
// the requests that it holds.
func (c *Client) login(id structure.UUID) error {
	plain := base64.StdEncoding.EncodeToString([]byte("\x00" + c.opts.User + "\x00" + c.opts.Password))
	return c.send(&message.Request{ID: id, Op: "authentication", Args: *structure.MapOf("saslMechanism", "PLAIN", "sasl", plain)})
}

func deliver(ctx context.Context, results []any, each func(v any) error) error {
	if each == nil {
		return nil
	}
	for _, v := range results {
		t, ok := v.(bytecode.Traverser)
		if !ok {
			t = bytecode.Traverser{Value: v, Bulk: 1}
		}
		for range t.Bulk {
			if err := cmp.Or(each(t.Value), ctx.Err()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Client) send(req *message.Request) error {
	frame, err := graphbinary.AppendRequest(nil, req)
	if err != nil {
		return err
	}
	c.writing.Lock()
	defer c.writing.Unlock()
	if err := c.ws.WriteMessage(websocket.BinaryMessage, frame); err != nil {
		return fmt.Errorf("the connection to the server was lost: %w", err)
	}
	return nil
}

// read hands each response to its call until the connection ends.
func (c *Client) read() error {
	for {
		_, frame, err := c.ws.ReadMessage()
		if err != nil {
			return fmt.Errorf("the connection to the server was lost: %w", err)
		}
		var r response
		r.status, r.results, r.err = graphbinary.DecodeResponse(frame)
		if r.status.RequestID == nil {
			return errors.Join(r.err, &Error{Code: int(r.status.Code), Message: r.status.Message})
		}
		c.mu.Lock()
		call := c.calls[*r.status.RequestID]
		c.mu.Unlock()
		if call != nil {
			select {
			case call.responses <- r:
			case <-call.left:
			}
		}
	}
}
