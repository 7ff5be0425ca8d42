// Package graphson reads and writes the messages of the Gremlin Server protocol
// as GraphSON 2 and 3. It adds bytecode, predicates, strategies and traversers
// to the values that package structure/graphson knows.
package graphson

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
	values "github.com/hgraphd/hgraphd/structure/graphson"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// The media types of the two versions. With Untyped after it, either names
// plain JSON.
const (
	MediaTypeV2 = "application/vnd.gremlin-v2.0+json"
	MediaTypeV3 = "application/vnd.gremlin-v3.0+json"
	Untyped     = ";types=false"
)

// levelsPerTraversal is how many JSON arrays and objects deeper a child
// traversal lies than its parent.
const levelsPerTraversal = 4

// NewDecoder returns a decoder of everything that a request may hold.
func NewDecoder(limits message.Limits) values.Decoder {
	d := values.Decoder{MaxBulk: limits.Bulk, Extend: readProcess}
	if limits.Depth > 0 {
		d.MaxDepth = levelsPerTraversal * (limits.Depth + 2)
	}
	return d
}

// DecodeRequest reads a request in any version. On an error, req still has its
// ID if that much could be read.
func DecodeRequest(src []byte, limits message.Limits, req *message.Request) error {
	v, err := NewDecoder(limits).Decode(src)
	f := values.FieldsOf(v)
	idErr := ReadRequestID(f.Value("requestId"), req)
	req.Op, req.Processor, req.Args = f.Text("op"), f.Text("processor"), *f.Map("args")
	if f.Err() != nil {
		idErr = fmt.Errorf("the request: %w", f.Err())
	}
	return cmp.Or(err, idErr)
}

// ReadRequestID gives req an ID that is a UUID or the text of one.
func ReadRequestID(id any, req *message.Request) error {
	if text, ok := id.(string); ok {
		req.ID, req.HasID = structure.ParseUUID(text)
	} else {
		req.ID, req.HasID = id.(structure.UUID)
	}
	if !req.HasID {
		return errors.New("the request needs a UUID as its requestId")
	}
	return nil
}

// Encoder writes results and responses.
type Encoder struct {
	values values.Encoder
}

// NewEncoder returns an encoder of GraphSON 3 or 2, with or without types.
// If adapt is not nil, it may replace a value with one that the reader knows.
func NewEncoder(v2, untyped bool, adapt func(v any) any) Encoder {
	e := Encoder{values.Encoder{V2: v2, Untyped: untyped, Extend: processForm}}
	if adapt != nil {
		e.values.Extend = func(v any) any { return processForm(adapt(v)) }
	}
	return e
}

// Append appends a result and the comma that follows it.
func (e Encoder) Append(dst []byte, v any) ([]byte, error) {
	dst, err := e.values.Append(dst, v)
	return append(dst, ','), err
}

// AppendTraverser appends a result with its bulk, and the comma that follows it.
func (e Encoder) AppendTraverser(dst []byte, t bytecode.Traverser) ([]byte, error) {
	before, between, after := `{"@type":"g:Traverser","@value":{"bulk":{"@type":"g:Int64","@value":`, `},"value":`, "}},"
	if e.values.Untyped {
		before, between, after = `{"bulk":`, `,"value":`, "},"
	}
	dst = strconv.AppendInt(append(dst, before...), t.Bulk, 10)
	dst, err := e.values.Append(append(dst, between...), t.Value)
	return append(dst, after...), err
}

// AppendResponse appends a response. If its code has results, they are those
// that Append and AppendTraverser have put in results.
func (e Encoder) AppendResponse(dst []byte, status *message.Status, results []byte) ([]byte, error) {
	dst = append(dst, `{"requestId":`...)
	if status.RequestID == nil {
		dst = append(dst, "null"...)
	} else {
		dst = values.AppendString(dst, status.RequestID.String())
	}
	dst = values.AppendString(append(dst, `,"status":{"message":`...), status.Message)
	dst = strconv.AppendInt(append(dst, `,"code":`...), int64(status.Code), 10)
	dst = append(dst, `,"attributes":`...)

	emptyMap, openList, closeList := `{"@type":"g:Map","@value":[]}`, `{"@type":"g:List","@value":[`, "]}"
	if e.values.V2 || e.values.Untyped {
		emptyMap, openList, closeList = "{}", "[", "]"
	}
	var err error
	if status.Attributes == nil {
		dst = append(dst, emptyMap...)
	} else {
		dst, err = e.values.Append(dst, status.Attributes)
	}
	dst = append(dst, `},"result":{"data":`...)
	if status.Code.HasResults() {
		dst = append(append(dst, openList...), results[:max(0, len(results)-len(","))]...)
		dst = append(dst, closeList...)
	} else {
		dst = append(dst, "null"...)
	}
	dst = append(append(dst, `,"meta":`...), emptyMap...)
	return append(dst, "}}"...), err
}
