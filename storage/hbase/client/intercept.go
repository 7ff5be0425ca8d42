package client

import (
	"context"

	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

// Interceptor stands between a caller and a server, for tests to inject faults
// into real calls. It sees each attempt, before calls are gathered.
//
// It may call send late, twice or never. If it returns an error of its own, the
// attempt counts as refused if nothing was sent, and as unanswered otherwise.
type Interceptor func(ctx context.Context, call *Call, send func() error) error

// Call is one attempt, as an [Interceptor] sees it.
type Call struct {
	// Method is HBase's name for the call: Multi, Scan, CreateTable and so on.
	Method string
	// Server is the host and port that the call goes to.
	Server string
	// Table is set for a Scan.
	Table *Table
	// Ops is set for a Multi, and must not be changed.
	Ops []*Op

	server  *server
	request func() wire.Request
	sent    bool
}

// Detach returns a function that sends a copy of the call, at any later time,
// and discards the answer: a call that was held up in the network. The attempt
// counts as sent from here on.
func (call *Call) Detach() func(context.Context) error {
	call.sent = true
	request := call.request()
	return func(ctx context.Context) error {
		_, err := call.server.call(ctx, request)
		return err
	}
}

// intercept passes an attempt through the configured interceptor.
func (s *server) intercept(ctx context.Context, call *Call, send func() error) error {
	call.server, call.Server = s, s.address
	err := s.client.config.Intercept(ctx, call, func() error {
		call.sent = true
		return send()
	})
	if err != nil && !call.sent {
		return notSent(err)
	}
	return err
}

// attempt is [server.call], in sight of the interceptor.
func (s *server) attempt(ctx context.Context, table *Table, request wire.Request) (wire.Response, error) {
	if s.client.config.Intercept == nil {
		return s.call(ctx, request)
	}
	var response wire.Response
	call := &Call{Method: request.Method, Table: table, request: func() wire.Request { return request }}
	err := s.intercept(ctx, call, func() (err error) {
		response, err = s.call(ctx, request)
		return err
	})
	return response, err
}
