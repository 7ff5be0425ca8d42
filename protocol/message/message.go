// Package message defines the requests and statuses of the Gremlin Server
// protocol, apart from any serialization of them.
package message

import "github.com/hgraphd/hgraphd/structure"

// Request is one message from a client.
type Request struct {
	ID structure.UUID
	// HasID is false if the message was too broken to yield its ID.
	HasID     bool
	Op        string
	Processor string
	Args      structure.Map
}

// Arg returns the named argument, or nil.
func (r *Request) Arg(name string) any {
	for _, entry := range r.Args.Entries() {
		if key, ok := entry.Key.(string); ok && key == name {
			return entry.Value
		}
	}
	return nil
}

// Status is all of a response but its results.
type Status struct {
	// RequestID is nil in the answer to a message that yielded none.
	RequestID *structure.UUID
	Code      Code
	Message   string
	// Attributes may be nil.
	Attributes *structure.Map
}

// Code is a response's status code.
type Code int32

// The status codes. Every one but PartialContent and Authenticate ends a request.
const (
	Success            Code = 200
	NoContent          Code = 204
	PartialContent     Code = 206
	Unauthorized       Code = 401
	Forbidden          Code = 403
	Authenticate       Code = 407
	TooManyRequests    Code = 429
	MalformedRequest   Code = 498
	InvalidArguments   Code = 499
	ServerError        Code = 500
	FailStep           Code = 595
	Temporary          Code = 596
	EvaluationError    Code = 597
	Timeout            Code = 598
	SerializationError Code = 599
)

// HasResults reports whether a response with this code holds a list of results.
func (c Code) HasResults() bool { return c == Success || c == PartialContent }

// Limits bounds what a decoder accepts. A zero field sets no bound.
type Limits struct {
	// Depth is how deeply values and traversals may nest.
	Depth int
	// Bulk is the most items that the BulkSets of one message may stand for. A
	// bulk is a length field too: steps expand it.
	Bulk int64
}
