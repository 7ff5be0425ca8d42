package wire

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"sync"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// The services of a region server and of the master.
const (
	ClientService = "ClientService"
	AdminService  = "AdminService"
	MasterService = "MasterService"
)

const (
	// preamble is the magic, version 0 and simple authentication.
	preamble = "HBas\x00\x50"
	// maxFrameSize is well above the 100 MiB at which servers cut an answer short.
	maxFrameSize = 1 << 29
	// callerWriteTime is how long a write may block its caller, who cannot be
	// cancelled meanwhile, before a goroutine takes it over.
	callerWriteTime = 20 * time.Millisecond
	// connectionCallID marks an exception that is about the connection.
	connectionCallID = math.MaxUint32
)

// Request is one call.
type Request struct {
	Method string
	Param  []byte
	Cells  []byte
	// Orphaned, if set, is given an answer that arrives after the caller has
	// stopped waiting. It must not block.
	Orphaned func(Response)
}

// Response is the answer to a call. Its bytes are never reused.
type Response struct {
	Param []byte
	Cells []byte
}

// NotSentError is the error of a call that the server certainly did not run.
type NotSentError struct{ Cause error }

func (e *NotSentError) Error() string { return e.Cause.Error() }
func (e *NotSentError) Unwrap() error { return e.Cause }

// Conn is a connection to one service of one server, shared by any number of
// concurrent calls. Once broken it stays so.
type Conn struct {
	socket  net.Conn
	timeout time.Duration
	writing chan struct{} // holds a token while a frame is being written
	owned   sync.WaitGroup

	mu     sync.Mutex
	lastID uint32
	calls  map[uint32]*call
	// unansweredSince is the time of the first call after the latest answer.
	unansweredSince time.Time
	err             error
}

type call struct {
	done     chan struct{}
	response Response
	err      error
	orphaned func(Response) // set once the caller has gone
}

// Dial connects as the given user. Each call is then given up after timeout.
func Dial(ctx context.Context, address, service, user string, timeout time.Duration) (*Conn, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, &NotSentError{err}
	}
	if _, err := socket.Write(greeting(service, user)); err != nil {
		socket.Close()
		return nil, &NotSentError{err}
	}
	c := &Conn{socket: socket, timeout: timeout, writing: make(chan struct{}, 1), calls: map[uint32]*call{}}
	c.owned.Go(func() { c.fail(c.read()) })
	return c, nil
}

// greeting returns the preamble and the ConnectionHeader.
func greeting(service, user string) []byte {
	m := message(preamble + "size")
	start := len(m)
	info := m.open(1) // user_info
	m.string(1, user) // effective_user
	m.close(info)
	m.string(2, service)                                       // service_name
	m.string(3, "org.apache.hadoop.hbase.codec.KeyValueCodec") // cell_block_codec_class

	// Servers keep some answers, such as "this multi is too large", from clients
	// that name no version.
	version := m.open(5) // version_info
	m.string(1, "2.5.0") // version
	for required := protowire.Number(2); required <= 6; required++ {
		m.string(required, "hgraphd") // url, revision, user, date, src_checksum
	}
	m.uint(7, 2) // version_major
	m.uint(8, 5) // version_minor
	m.close(version)
	binary.BigEndian.PutUint32(m[start-4:], uint32(len(m)-start))
	return m
}

// Call sends a request and waits for its answer. The error is an [*Exception]
// if the server raised one and a [*NotSentError] if it never ran the call.
// After any other, it may have run the call, or may yet.
func (c *Conn) Call(ctx context.Context, request Request) (Response, error) {
	if err := ctx.Err(); err != nil {
		return Response{}, &NotSentError{err}
	}
	select {
	case c.writing <- struct{}{}:
	case <-ctx.Done():
		return Response{}, &NotSentError{ctx.Err()}
	}
	pending := &call{done: make(chan struct{})}
	id, err := c.register(pending)
	if err != nil {
		<-c.writing
		return Response{}, &NotSentError{err}
	}
	c.write(c.frame(id, &request))

	timer := time.NewTimer(c.timeout)
	defer timer.Stop()
	select {
	case <-pending.done:
		return pending.response, pending.err
	case <-ctx.Done():
		if c.abandon(id, request.Orphaned) {
			return Response{}, ctx.Err()
		}
	case <-timer.C:
		// A server drops a call that is past its timeout, so no answer is expected.
		if c.abandon(id, nil) {
			return Response{}, c.timedOut()
		}
	}
	<-pending.done
	return pending.response, pending.err
}

func (c *Conn) timedOut() error { return fmt.Errorf("no answer within %v", c.timeout) }

// register gives a call its id, unless the connection is broken.
func (c *Conn) register(pending *call) (uint32, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.checkSilence(); c.err != nil {
		return 0, c.err
	}
	if c.unansweredSince.IsZero() {
		c.unansweredSince = time.Now()
	}
	c.lastID = (c.lastID + 1) & math.MaxInt32
	c.calls[c.lastID] = pending
	return c.lastID, nil
}

// checkSilence breaks the connection to a host that has vanished without
// closing it, even if no one caller waits long enough to time out. The caller
// holds c.mu.
func (c *Conn) checkSilence() {
	if !c.unansweredSince.IsZero() && time.Since(c.unansweredSince) >= c.timeout {
		c.failLocked(c.timedOut())
	}
}

// abandon reports whether the call was still unanswered.
func (c *Conn) abandon(id uint32, orphaned func(Response)) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	pending, ok := c.calls[id]
	if ok && orphaned != nil {
		pending.orphaned = orphaned
	} else {
		delete(c.calls, id)
	}
	return ok
}

// frame returns the size, the RequestHeader, the parameter and the cell block.
func (c *Conn) frame(id uint32, request *Request) []byte {
	m := make(message, 5, 64+len(request.Method)+len(request.Param)+len(request.Cells))
	m.uint(1, uint64(id))       // call_id
	m.string(3, request.Method) // method_name
	m.bool(4, true)             // request_param
	if len(request.Cells) > 0 {
		meta := m.open(5)                     // cell_block_meta
		m.uint(1, uint64(len(request.Cells))) // length
		m.close(meta)
	}
	m.uint(7, uint64(c.timeout.Milliseconds())) // timeout
	m.close(5)
	m = append(protowire.AppendBytes(m, request.Param), request.Cells...)
	binary.BigEndian.PutUint32(m, uint32(len(m)-4))
	return m
}

// write sends a whole frame, now or in the background, and then gives up the
// caller's turn to write.
func (c *Conn) write(frame []byte) {
	n, err := c.writeWithin(frame, callerWriteTime)
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		c.wrote(err)
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		<-c.writing
		return
	}
	c.owned.Go(func() {
		_, err := c.writeWithin(frame[n:], c.timeout)
		c.wrote(err)
	})
}

func (c *Conn) writeWithin(b []byte, limit time.Duration) (int, error) {
	if err := c.socket.SetWriteDeadline(time.Now().Add(limit)); err != nil {
		return 0, err
	}
	return c.socket.Write(b)
}

func (c *Conn) wrote(err error) {
	// After a reset the reader fails the connection: it may first learn why the
	// server hung up.
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.fail(err)
	} else if err != nil {
		_ = c.socket.SetReadDeadline(time.Now().Add(time.Second)) // fails only if already closed
	}
	<-c.writing
}

// read hands each answer to its call until the connection breaks.
func (c *Conn) read() error {
	reader := bufio.NewReaderSize(c.socket, 32<<10)
	var prefix [4]byte
	for first := true; ; first = false {
		if _, err := io.ReadFull(reader, prefix[:]); err != nil {
			if first {
				return fmt.Errorf("connection closed before any answer (the server is going down, or demands TLS): %w", err)
			}
			return fmt.Errorf("connection lost: %w", err)
		}
		size := binary.BigEndian.Uint32(prefix[:])
		if size > maxFrameSize {
			return fmt.Errorf("%w: it starts with %q, which is not HBase's protocol", ErrMalformed, prefix)
		}
		frame := make([]byte, size)
		if _, err := io.ReadFull(reader, frame); err != nil {
			return fmt.Errorf("connection lost: %w", err)
		}
		if err := c.deliver(frame); err != nil {
			return err
		}
	}
}

func (c *Conn) deliver(frame []byte) error {
	id, response, exception, err := parseFrame(frame)
	if err != nil {
		return err
	}
	if exception != nil && id == connectionCallID {
		// These answer the greeting, so no call has run.
		return &NotSentError{exception}
	}
	c.mu.Lock()
	c.unansweredSince = time.Time{}
	pending := c.calls[id]
	delete(c.calls, id)
	c.mu.Unlock()
	switch {
	case pending == nil:
		return nil
	case exception != nil:
		pending.err = exception
	case pending.orphaned != nil:
		pending.orphaned(response)
	default:
		pending.response = response
	}
	close(pending.done)
	return nil
}

func parseFrame(frame []byte) (id uint32, response Response, exception *Exception, err error) {
	header, n := protowire.ConsumeBytes(frame)
	if n < 0 {
		return 0, response, nil, ErrMalformed
	}
	var d decoder
	for number, f := range d.fields(header) {
		switch number {
		case 1: // call_id
			id = uint32(f.uint)
		case 2: // exception
			exception = d.exception(f.bytes)
		}
	}
	if frame = frame[n:]; exception == nil && len(frame) > 0 {
		if response.Param, n = protowire.ConsumeBytes(frame); n < 0 {
			return 0, response, nil, ErrMalformed
		}
		response.Cells = frame[n:]
	}
	return id, response, exception, d.err
}

// fail breaks the connection and ends every call on it.
func (c *Conn) fail(cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.failLocked(cause)
}

func (c *Conn) failLocked(cause error) {
	if c.err != nil {
		return
	}
	c.err = cause
	c.socket.Close()
	for _, pending := range c.calls {
		pending.err = cause
		close(pending.done)
	}
	clear(c.calls)
}

// Broken reports whether the connection has failed or been closed.
func (c *Conn) Broken() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.checkSilence()
	return c.err != nil
}

// Close ends every call and waits for the connection's goroutines.
func (c *Conn) Close() {
	c.fail(net.ErrClosed)
	c.owned.Wait()
}
