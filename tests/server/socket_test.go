// Package server tests the binary from outside, through its port and its command line.
package server

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/graphson"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	plainJSON = graphson.MediaTypeV3 + graphson.Untyped
	requestID = "41d2e28a-20a4-4ab0-b379-d810dede3786"
	// endless runs until it is stopped.
	endless = "g.inject(1).repeat(identity()).until(is(2))"
	// floodSize results of a kilobyte are more than the sockets' buffers hold.
	floodSize = 1 << 15
)

var flood = "g.inject('" + strings.Repeat("x", 1000) + "').repeat(union(identity(), identity())).times(15)"

type object = map[string]any

// socket is a WebSocket with no driver on it.
type socket struct {
	t *testing.T
	*websocket.Conn
}

func dial(t *testing.T, s *harness.Server) socket {
	t.Helper()
	conn, status := tryDial(t, s, new(websocket.Dialer), nil)
	if status != http.StatusSwitchingProtocols {
		t.Fatalf("the handshake got status %d", status)
	}
	return conn
}

func tryDial(t *testing.T, s *harness.Server, dialer *websocket.Dialer, header http.Header) (socket, int) {
	t.Helper()
	conn, resp, err := dialer.DialContext(t.Context(), s.URL, header)
	if resp == nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	if conn != nil {
		t.Cleanup(func() { conn.Close() })
	}
	return socket{t, conn}, resp.StatusCode
}

func request(op, processor string, args object) string {
	text, err := json.Marshal(args)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf(`{"requestId":%q,"op":%q,"processor":%q,"args":%s}`, requestID, op, processor, text)
}

func framed(mediaType, body string) string { return string(rune(len(mediaType))) + mediaType + body }

// script returns the message for a script, with names and values of more arguments.
func script(text string, more ...any) string {
	return framed(plainJSON, request("eval", "", arguments(object{"gremlin": text}, more)))
}

// steps returns the message for bytecode, whose steps are given in GraphSON.
func steps(list string, more ...any) string {
	code := json.RawMessage(`{"@type":"g:Bytecode","@value":{"step":[` + list + `]}}`)
	return framed(plainJSON, request("bytecode", "traversal", arguments(object{"gremlin": code, "aliases": object{"g": "g"}}, more)))
}

func arguments(args object, namesAndValues []any) object {
	for i := 0; i < len(namesAndValues); i += 2 {
		args[namesAndValues[i].(string)] = namesAndValues[i+1]
	}
	return args
}

func (s socket) send(frame string) {
	s.t.Helper()
	if err := s.WriteMessage(websocket.BinaryMessage, []byte(frame)); err != nil {
		s.t.Fatal(err)
	}
}

func (s socket) read() (frameType int, frame []byte) {
	s.t.Helper()
	_ = s.SetReadDeadline(time.Now().Add(harness.Patience)) // a closed socket fails the read
	frameType, frame, err := s.ReadMessage()
	if err != nil {
		s.t.Fatal(err)
	}
	return frameType, frame
}

type response struct {
	RequestID string
	Status    struct {
		Code       int
		Message    string
		Attributes object
	}
	Result struct{ Data []any }
}

// receive reads a response in plain JSON or GraphBinary.
func (s socket) receive() (r response) {
	s.t.Helper()
	_, frame := s.read()
	if frame[0] == '{' {
		if err := json.Unmarshal(frame, &r); err != nil {
			s.t.Fatalf("%.300s: %v", frame, err)
		}
		return r
	}
	status, results, err := graphbinary.DecodeResponse(frame)
	if err != nil {
		s.t.Fatal(err)
	}
	if status.RequestID != nil {
		r.RequestID = status.RequestID.String()
	}
	r.Status.Code, r.Status.Message, r.Result.Data = int(status.Code), status.Message, results
	return r
}

// expect sends a frame, and requires a status whose message contains text.
func (s socket) expect(frame string, code int, text string) response {
	s.t.Helper()
	s.send(frame)
	r := s.receive()
	if r.Status.Code != code || !strings.Contains(r.Status.Message, text) {
		s.t.Errorf("%.200q\n got %d %.300q\nwant %d with %q", frame, r.Status.Code, r.Status.Message, code, text)
	}
	return r
}

// batches reads the rest of a successful answer, and returns the size of each batch.
func (s socket) batches() (sizes []int) {
	s.t.Helper()
	for {
		r := s.receive()
		sizes = append(sizes, len(r.Result.Data))
		if r.Status.Code == 200 {
			return sizes
		}
		if r.Status.Code != 206 {
			s.t.Fatalf("got %+v", r.Status)
		}
	}
}

func sum(sizes []int) (total int) {
	for _, size := range sizes {
		total += size
	}
	return total
}

func awaitInFlight(t *testing.T, s *harness.Server, n float64) {
	t.Helper()
	harness.Eventually(t, fmt.Sprintf("%v requests are in flight", n), func() bool { return s.Metric(t, "hgraphd_requests_in_flight") == n })
}
