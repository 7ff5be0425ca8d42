package protocol

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"

	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	// compressFrom is the size below which deflating costs more than it saves.
	compressFrom = 2 << 10
	// A message that is too large is skipped, and the connection carries on. One
	// that announces this many times the limit is not waited for.
	skipFactor = 4
	// idPrefix is enough of a message to hold its request ID.
	idPrefix = 512
)

// connection is one WebSocket.
type connection struct {
	server *Server
	ws     *websocket.Conn
	driver *driver
	remote string
	// finalAttributes go with every successful last response.
	finalAttributes *structure.Map
	login           login

	ctx    context.Context
	cancel context.CancelCauseFunc
	wg     sync.WaitGroup // every goroutine but the handler
	// readError is given why the reading ended.
	readError chan error
	done      chan struct{} // closed once its sessions are

	writing sync.Mutex
	// inFlight counts the admitted requests, and inFlightBytes their messages.
	inFlight, inFlightBytes atomic.Int64
	// lastTook is the time.Duration of the latest call that was answered.
	lastTook atomic.Int64

	mu sync.Mutex
	dispatcher
	inline inlineState
}

func (s *Server) serveWebSocket(w http.ResponseWriter, r *http.Request) {
	c := &connection{server: s, driver: driverOf(r.UserAgent()), remote: r.RemoteAddr, readError: make(chan error, 1), done: make(chan struct{})}
	if _, _, hasLogin := r.BasicAuth(); hasLogin {
		var ok bool
		if c.login.user, ok = s.basicLogin(w, r); !ok {
			return
		}
	}
	upgrader := websocket.Upgrader{
		HandshakeTimeout:  s.opts.ClientTimeout,
		CheckOrigin:       func(*http.Request) bool { return true }, // serveGremlin has
		EnableCompression: !offeredByNetty(r),
	}
	var err error
	if c.ws, err = upgrader.Upgrade(w, r, nil); err != nil {
		// The client has been told why. If it has been disconnected, net/http will not report that.
		var refused websocket.HandshakeError
		if !errors.As(err, &refused) {
			s.connections.Add(-1)
		}
		return
	}
	c.ws.SetReadLimit(skipFactor * s.opts.MaxMessage)
	c.ws.SetPingHandler(c.pong)
	c.finalAttributes = structure.MapOf("host", "/"+c.remote)
	c.ctx, c.cancel = context.WithCancelCause(s.base)
	c.dispatcher = newDispatcher()

	s.mu.Lock()
	s.sockets[c] = struct{}{}
	s.mu.Unlock()
	defer c.end()
	s.log.Debug("connected", "remote", c.remote, "user_agent", r.UserAgent())
	c.closeIfIdle()
	c.wg.Go(c.read)
	err = <-c.readError
	s.log.Debug("disconnected", "remote", c.remote, "cause", err)
}

// offeredByNetty recognizes the Java driver's offer of compression. It drops the
// connection if the answer is to compress each message by itself, which RFC 7692
// lets a server choose; to decline is the one answer that both sides can keep to.
func offeredByNetty(r *http.Request) bool {
	return strings.Contains(strings.Join(r.Header.Values("Sec-WebSocket-Extensions"), ","), "deflate-frame")
}

// end cancels what is in flight and rolls back the sessions.
func (c *connection) end() {
	s := c.server
	s.mu.Lock()
	delete(s.sockets, c)
	s.mu.Unlock()

	c.cancel(errDisconnected)
	c.ws.Close()
	for _, call := range c.login.held {
		c.release(call)
	}
	close(c.handoff)
	c.wg.Wait()
	for _, session := range c.sessions {
		c.closeSession(session)
	}
	s.connections.Add(-1)
	close(c.done)
}

// disconnect makes reads and writes fail, without waiting on the client as the
// closing of TLS would.
func (c *connection) disconnect() {
	conn := c.ws.NetConn()
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	conn.Close()
}

// sayGoodbye starts the closing handshake. To close the socket at once could
// discard responses that the client has yet to read.
func (c *connection) sayGoodbye() {
	deadline := time.Now().Add(farewell)
	goodbye := websocket.FormatCloseMessage(websocket.CloseGoingAway, errShuttingDown.Error())
	if errors.Join(c.ws.WriteControl(websocket.CloseMessage, goodbye, deadline), c.ws.NetConn().SetReadDeadline(deadline)) != nil {
		c.disconnect()
	}
}

// pong is as patient as any other write. The library's own gives up after a
// second, which would break the connection of a client that is only slow.
func (c *connection) pong(data string) error {
	_ = c.ws.WriteControl(websocket.PongMessage, []byte(data), time.Now().Add(c.server.opts.ClientTimeout)) // the next write fails too
	return nil
}

func (c *connection) read() {
	r := &reader{connection: c}
	if err := r.readAll(); err != nil {
		c.readError <- err
	}
	if r.endCall != nil {
		r.endCall(nil)
	}
}

// readAll returns nil only if the reader is relieved.
func (r *reader) readAll() (err error) {
	defer r.server.survive(&err)
	for !r.relieved {
		frameType, frame, err := r.ws.NextReader()
		if err != nil {
			return err
		}
		if err := r.readMessage(frame, frameType == websocket.TextMessage); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readMessage(frame io.Reader, textFrame bool) error {
	c := r.connection
	s := c.server
	b := s.buffers.get()
	if err := b.fill(frame, s.opts.MaxMessage); err != nil {
		return err
	}
	call := &call{arrived: time.Now(), size: len(b.bytes), textFrame: textFrame}
	err := c.decode(b.bytes, call)
	s.buffers.put(b)
	switch {
	case err != nil:
		c.answer(call, err)
	case call.Op == opCancel:
		c.cancelCall(call.ID)
	case call.Op == opAuthentication && s.opts.Users != nil:
		c.authenticate(call)
	default:
		r.accept(call)
	}
	return nil
}

// decode fills in the call's request and encoder. It does the latter even if it fails.
func (c *connection) decode(frame []byte, call *call) (err error) {
	s := c.server
	defer s.survive(&err)
	format, body := defaultJSON, frame
	if !call.textFrame {
		format, body, err = splitMessage(frame)
	}
	call.results.encoder = format.encoder(nil)
	if int64(len(frame)) > s.opts.MaxMessage {
		_ = format.decode(body[:min(len(body), idPrefix)], s.limits, &call.Request) // for its ID alone
		return s.tooLarge()
	}
	if err = cmp.Or(err, format.decode(body, s.limits, &call.Request)); err != nil {
		return malformed(err)
	}
	d := c.driver
	if userAgent, ok := call.Arg("userAgent").(string); ok && d == nil {
		d = driverOf(userAgent)
	}
	call.results.encoder = format.encoder(d.asking(&call.Request))
	return nil
}

func (r *reader) accept(call *call) {
	switch err := r.admit(call); {
	case err != nil:
		r.answer(call, err)
	case r.server.opts.Users != nil && r.login.user == nil:
		r.hold(call)
	case r.takes(call):
		r.runInline(call)
	default:
		r.submit(call)
	}
}

// admit counts a call as in flight, or refuses it. Only the reader calls it.
func (c *connection) admit(call *call) error {
	s := c.server
	if s.draining.Load() {
		return errShuttingDown
	}
	if err := checkOperation(&call.Request); err != nil {
		return err
	}
	if most := s.opts.MaxConnectionRequests; c.inFlight.Load() >= int64(most) {
		return refusef(message.TooManyRequests, "this connection has its limit of %d requests in flight (--max-connection-requests)", most)
	}
	if most := waitingFactor * s.opts.MaxMessage; c.inFlightBytes.Load()+int64(call.size) > most {
		return refusef(message.TooManyRequests, "the requests in flight on this connection would pass %d bytes, which is %d times --max-request-size", most, waitingFactor)
	}
	if err := s.admit(); err != nil {
		return err
	}
	c.inFlight.Add(1)
	c.inFlightBytes.Add(int64(call.size))
	return nil
}

// release undoes admit. It comes before the final response, so that a client
// that has its answer finds its place free.
func (c *connection) release(call *call) {
	c.inFlight.Add(-1)
	c.inFlightBytes.Add(-int64(call.size))
	c.server.requests.Add(-1)
}

// answer sends a call's final response: its last batch, or else err.
func (c *connection) answer(call *call, err error) {
	status := message.Status{Code: message.Success, Attributes: c.finalAttributes}
	switch {
	case err != nil:
		status = c.server.failure(call, err)
	case call.results.count == 0 && !call.results.sent:
		status.Code = message.NoContent
	}
	took := time.Since(call.arrived)
	c.lastTook.Store(int64(took))
	c.server.metrics.answered(overWebSocket, call.Op, status.Code, took)
	_ = c.send(call, &status) // there is no one to tell if that fails
}

// send writes one response as one message. If it cannot, it ends the connection.
func (c *connection) send(call *call, status *message.Status) error {
	s := c.server
	if call.HasID {
		status.RequestID = &call.ID
	}
	var batch []byte
	if status.Code.HasResults() {
		batch = call.results.batch.bytes
	}
	b := s.buffers.get()
	defer s.buffers.put(b)
	var err error
	if b.bytes, err = call.results.appendResponse(b.bytes, status, batch, call.results.count); err == nil {
		err = c.write(b.bytes, call.textFrame)
	}
	if err != nil {
		if cause, ok := errors.AsType[net.Error](err); ok && cause.Timeout() && c.ctx.Err() == nil {
			s.log.Warn("disconnecting a client that has stopped reading", "remote", c.remote, "waited", s.opts.ClientTimeout)
		}
		c.cancel(errDisconnected)
		c.disconnect()
		return errDisconnected
	}
	s.metrics.responseBytes.Add(float64(len(b.bytes)))
	return nil
}

func (c *connection) write(frame []byte, textFrame bool) error {
	frameType := websocket.BinaryMessage
	if textFrame {
		frameType = websocket.TextMessage
	}
	c.writing.Lock()
	defer c.writing.Unlock()
	c.ws.EnableWriteCompression(len(frame) >= compressFrom)
	if err := c.ws.SetWriteDeadline(time.Now().Add(c.server.opts.ClientTimeout)); err != nil {
		return err
	}
	return c.ws.WriteMessage(frameType, frame)
}
