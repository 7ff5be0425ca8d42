package protocol

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/hgraphd/hgraphd/protocol/graphson"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
)

// serveHTTP answers one request with all of its results, so that the HTTP status
// can say whether it succeeded.
func (s *Server) serveHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodPost {
		s.serveOtherMethod(w, r)
		return
	}
	user, ok := s.basicLogin(w, r)
	if !ok {
		return
	}
	c := &call{arrived: time.Now(), user: user}
	c.results.batch = s.buffers.get()
	defer s.buffers.put(c.results.batch)
	if status, err := s.runHTTP(r, c); err != nil {
		s.refuse(w, status, c, explain(r.Context(), err))
		return
	}

	b := s.buffers.get()
	defer s.buffers.put(b)
	var err error
	status := message.Status{RequestID: &c.ID, Code: message.Success}
	if b.bytes, err = c.results.appendResponse(b.bytes, &status, c.results.batch.bytes, c.results.count); err != nil {
		s.refuse(w, 0, c, err)
		return
	}
	s.metrics.answered(overHTTP, c.Op, status.Code, time.Since(c.arrived))
	s.respond(w, http.StatusOK, c.results.mediaType, b.bytes)
}

func (s *Server) serveOtherMethod(w http.ResponseWriter, r *http.Request) {
	const allowed = "GET, POST, OPTIONS"
	w.Header().Set("Allow", allowed)
	if r.Method != http.MethodOptions {
		s.refuse(w, http.StatusMethodNotAllowed, nil, refusef(message.MalformedRequest, "the method must be GET or POST"))
		return
	}
	w.Header().Set("Access-Control-Allow-Methods", allowed)
	w.Header().Set("Access-Control-Allow-Headers", "Accept, Authorization, Content-Type")
	w.WriteHeader(http.StatusNoContent)
}

// runHTTP reads and runs a call. With an error, it may name the HTTP status.
func (s *Server) runHTTP(r *http.Request, c *call) (status int, err error) {
	defer s.survive(&err)
	if err := s.admit(); err != nil {
		return 0, err
	}
	defer s.requests.Add(-1)
	if status, err := s.readHTTP(r, c); err != nil {
		return status, err
	}
	if c.Processor == processorSession {
		return 0, refusef(message.InvalidArguments, "sessions and transactions need a WebSocket connection")
	}
	if err := checkOperation(&c.Request); err != nil {
		return 0, err
	}
	accept := strings.Join(r.Header.Values("Accept"), ",")
	format := negotiate(accept)
	if format == nil {
		return 0, refusef(message.InvalidArguments, "no serializer for requested Accept header: %.200s", accept)
	}
	c.results.encoder = format.encoder(driverOf(r.UserAgent()).asking(&c.Request))
	return 0, s.execute(r.Context(), c)
}

func (s *Server) readHTTP(r *http.Request, c *call) (status int, err error) {
	if r.Method == http.MethodGet {
		return 0, readQuery(r.URL.RawQuery, &c.Request)
	}
	if r.ContentLength > s.opts.MaxMessage {
		return http.StatusRequestEntityTooLarge, s.tooLarge()
	}
	b := s.buffers.get()
	defer s.buffers.put(b)
	if err := b.fill(r.Body, s.opts.MaxMessage); err != nil {
		return 0, malformed(err)
	}
	if int64(len(b.bytes)) > s.opts.MaxMessage {
		return http.StatusRequestEntityTooLarge, s.tooLarge()
	}
	if err := s.readBody(b.bytes, formatOf(r.Header.Get("Content-Type")), &c.Request); err != nil {
		return 0, malformed(err)
	}
	return 0, nil
}

// readBody takes a whole request message, as drivers send it, or a JSON object
// of the arguments of a script.
func (s *Server) readBody(body []byte, declared *format, req *message.Request) error {
	driverFormat := declared != nil && declared != defaultJSON
	if driverFormat {
		rest, framed := bytes.CutPrefix(body, append([]byte{byte(len(declared.mediaType))}, declared.mediaType...))
		if framed || declared.binary {
			return declared.decode(rest, s.limits, req)
		}
	}
	decoder := graphson.NewDecoder(s.limits)
	decoder.Longs = !driverFormat
	v, err := decoder.Decode(body)
	if err != nil {
		return err
	}
	args, ok := v.(*structure.Map)
	if !ok {
		return errors.New(`the body must be a JSON object, such as {"gremlin": "g.V().count()"}`)
	}
	if args.Index("args") >= 0 && args.Index("op") >= 0 {
		return defaultJSON.decode(body, s.limits, req)
	}
	req.Args = *args
	return asScript(req)
}

// readQuery takes the arguments of a script from a URL.
func readQuery(rawQuery string, req *message.Request) error {
	// A semicolon separates statements here, not parameters.
	query, err := url.ParseQuery(strings.ReplaceAll(rawQuery, ";", "%3B"))
	if err != nil {
		return malformed(err)
	}
	bindings, aliases := structure.NewMap(0), structure.NewMap(0)
	for name, values := range query {
		if binding, ok := strings.CutPrefix(name, "bindings."); ok {
			bindings.Put(binding, values[0])
		} else if alias, ok := strings.CutPrefix(name, "aliases."); ok {
			aliases.Put(alias, values[0])
		} else if n, err := strconv.ParseInt(values[0], 10, 64); err == nil && (name == argTimeout || name == argBatchSize) {
			req.Args.Put(name, n)
		} else {
			req.Args.Put(name, values[0])
		}
	}
	req.Args.Put("bindings", bindings)
	req.Args.Put("aliases", aliases)
	if err := asScript(req); err != nil {
		return malformed(err)
	}
	return nil
}

// asScript completes a request that has only its arguments.
func asScript(req *message.Request) error {
	req.Op = opEval
	if req.Arg(argSession) != nil {
		req.Processor = processorSession
	}
	if id := req.Arg("requestId"); id != nil {
		return graphson.ReadRequestID(id, req)
	}
	rand.Read(req.ID[:])
	req.ID[6], req.ID[8] = req.ID[6]&0x0f|0x40, req.ID[8]&0x3f|0x80 // version 4
	req.HasID = true
	return nil
}

// formatOf reads a media type that may have parameters.
func formatOf(header string) *format {
	if f := findFormat(header); f != nil {
		return f
	}
	f, _ := weighMediaType(header)
	if f == plainText {
		return nil
	}
	return f
}

// negotiate returns the format that an Accept header prefers, or nil.
func negotiate(accept string) *format {
	if accept == "" || accept == "*/*" {
		return defaultJSON
	}
	var best *format
	var bestWeight float64
	for choice := range strings.SplitSeq(accept, ",") {
		if f, weight := weighMediaType(choice); f != nil && weight > bestWeight {
			best, bestWeight = f, weight
		}
	}
	return best
}

func weighMediaType(text string) (f *format, weight float64) {
	mediaType, params, err := mime.ParseMediaType(text)
	if err != nil {
		return nil, 0
	}
	if weight, err = strconv.ParseFloat(params["q"], 64); err != nil {
		weight = 1
	}
	const wildcard = 0.9999 // loses to a named type of the same weight
	switch {
	case mediaType == "*/*" || mediaType == "application/*":
		return defaultJSON, weight * wildcard
	case mediaType == plainText.mediaType:
		return plainText, weight
	case params["types"] == "false" && mediaType == defaultJSON.mediaType:
		return findFormat(graphson.MediaTypeV3 + graphson.Untyped), weight
	case params["types"] == "false":
		return findFormat(mediaType + graphson.Untyped), weight
	}
	return findFormat(mediaType), weight
}

// httpError is the body of a failed HTTP request. Code is the Gremlin status,
// which says more than HTTP's does.
type httpError struct {
	Message    string       `json:"message"`
	Code       message.Code `json:"code"`
	Class      any          `json:"Exception-Class,omitempty"`
	Exceptions []any        `json:"exceptions,omitempty"`
	StackTrace any          `json:"stackTrace,omitempty"`
	RequestID  string       `json:"requestId,omitempty"`
}

// refuse answers an HTTP request with an error. If httpStatus is zero, it
// follows from the error. The call is nil if the request has not been read.
func (s *Server) refuse(w http.ResponseWriter, httpStatus int, c *call, err error) {
	if c == nil {
		c = &call{arrived: time.Now()}
	}
	status := s.failure(c, err)
	body := httpError{Message: status.Message, Code: status.Code}
	if c.HasID {
		body.RequestID = c.ID.String()
	}
	if exceptions, ok := status.Attributes.Get(attributeExceptions); ok {
		body.Exceptions = exceptions.([]any)
		body.Class = body.Exceptions[0]
		body.StackTrace, _ = status.Attributes.Get(attributeStackTrace)
	}
	text, err := json.Marshal(body)
	if err != nil {
		text = fmt.Appendf(nil, `{"code":%d}`, status.Code)
	}
	s.metrics.answered(overHTTP, c.Op, status.Code, time.Since(c.arrived))
	s.respond(w, cmp.Or(httpStatus, httpStatusOf(status.Code)), defaultJSON.mediaType, text)
}

func (s *Server) respond(w http.ResponseWriter, status int, mediaType string, body []byte) {
	if mediaType == plainText.mediaType {
		mediaType += "; charset=utf-8"
	}
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	// If either fails the client has gone, and there is no one to tell.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.opts.ClientTimeout))
	w.WriteHeader(status)
	n, _ := w.Write(body)
	s.metrics.responseBytes.Add(float64(n))
}
