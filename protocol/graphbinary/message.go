package graphbinary

import (
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
)

// DecodeRequest reads a request that has no media type before it. On an error,
// req still has its ID if that much could be read.
func DecodeRequest(src []byte, limits message.Limits, req *message.Request) error {
	r := newReader(src, limits)
	r.version()
	req.ID = structure.UUID(r.fixed(16))
	req.HasID = r.err == nil
	req.Op, req.Processor = r.string(), r.string()
	req.Args = *r.entries()
	return r.finish()
}

// AppendRequest appends a request as a WebSocket message: after its media type.
func AppendRequest(dst []byte, req *message.Request) ([]byte, error) {
	w := writer{buf: append(append(dst, byte(len(MediaType))), MediaType...)}
	w.buf = append(append(w.buf, version), req.ID[:]...)
	w.string(req.Op)
	w.string(req.Processor)
	w.entries(&req.Args)
	return w.buf, w.err
}

// AppendResponse appends a response. If its code has results, they are the
// count values that are encoded in results.
func AppendResponse(dst []byte, status *message.Status, results []byte, count int) ([]byte, error) {
	w := writer{buf: append(dst, version)}
	if status.RequestID == nil {
		w.buf = append(w.buf, flagNull)
	} else {
		w.buf = append(append(w.buf, flagPresent), status.RequestID[:]...)
	}
	w.int32(int32(status.Code))
	w.buf = append(w.buf, flagPresent)
	w.string(status.Message)
	w.entries(status.Attributes)
	w.entries(nil) // the results' metadata
	if status.Code.HasResults() {
		w.head(typeList)
		w.count(count)
		w.buf = append(w.buf, results...)
	} else {
		w.null()
	}
	return w.buf, w.err
}

// DecodeResponse reads a response. On an error, the status still has its
// RequestID if that much could be read.
func DecodeResponse(src []byte) (status message.Status, results []any, err error) {
	r := newReader(src, message.Limits{Depth: 2 * maxEncodeDepth})
	r.version()
	if r.byte()&flagNull == 0 {
		if id := structure.UUID(r.fixed(16)); r.err == nil {
			status.RequestID = &id
		}
	}
	status.Code = message.Code(r.int32())
	if r.byte()&flagNull == 0 {
		status.Message = r.string()
	}
	status.Attributes = r.entries()
	r.entries()
	results, _ = r.value().([]any)
	return status, results, r.finish()
}

func (r *reader) version() {
	if v := r.byte(); v&0x80 == 0 {
		r.fail("a message starts with the version 0x%02x, not 0x%02x", version, v)
	}
}
