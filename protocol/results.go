package protocol

import (
	"context"
	"time"

	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// A client that names no batch size gets batches cut by these rules.
const (
	// autoBytes leaves room in the 64 KiB that older Java drivers accept.
	autoBytes = 32 << 10
	autoCount = 1000
	// A slow traversal's results go out in batches of the reference server's size.
	slowCount = 64
	slowAfter = 10 * time.Millisecond
)

// maxBatchBytes cuts a batch short of the size that was asked for, well before
// the message limits of drivers.
const maxBatchBytes = 1 << 20

// results encodes what a request yields, a batch at a time. A full batch is sent
// only when another result comes, so the last batch always carries the final status.
type results struct {
	encoder
	// send sends the batch as partial content. If it is nil there is only one batch.
	send func() error
	// bulked sends traversers; otherwise a result is repeated by its bulk.
	bulked    bool
	batchSize int
	maxBytes  int64
	// A bulk can stand for more results than there is time to send, so the
	// request's end is looked for here as well as in the engine.
	ctx     context.Context
	arrived time.Time
	timeout time.Duration

	batch    *buffer
	count    int
	sent     bool
	lastSent time.Duration // after arrived
	overdue  bool
}

// applyOptions takes what g.with() says about the results.
func (r *results) applyOptions(options *structure.Map) {
	for _, option := range options.Entries() {
		n, isNumber := structure.ToInt64(option.Value)
		switch name, _ := option.Key.(string); {
		case name == argBatchSize && n > 0:
			r.batchSize = int(n)
		case name == argTimeout && isNumber:
			r.timeout = milliseconds(n)
		case name == argMaterialize && option.Value == materializeTokens:
			r.graphBinary.References = true
		}
	}
}

func (r *results) emit(traversers []bytecode.Traverser) error {
	r.overdue = r.count+len(traversers) > slowCount && time.Since(r.arrived)-r.lastSent > slowAfter
	for _, t := range traversers {
		if err := r.add(t); err != nil {
			return err
		}
	}
	return nil
}

func (r *results) add(t bytecode.Traverser) (err error) {
	copies := t.Bulk
	if r.bulked {
		copies = 1
	}
	var encoded []byte
	for ; copies > 0; copies-- {
		if r.full() {
			if err := r.flush(); err != nil {
				return err
			}
			if copies > 1 && r.timeout > 0 && r.lastSent > r.timeout {
				return &traversal.TimeoutError{Limit: r.timeout}
			}
			encoded = nil
		}
		start := len(r.batch.bytes)
		switch {
		case encoded != nil:
			r.batch.bytes = append(r.batch.bytes, encoded...)
		case r.bulked:
			r.batch.bytes, err = r.appendTraverser(r.batch.bytes, t)
		default:
			r.batch.bytes, err = r.appendValue(r.batch.bytes, t.Value)
		}
		if err != nil {
			return refusef(message.SerializationError, "Error during serialization: %v", err)
		}
		if int64(len(r.batch.bytes)) > r.maxBytes {
			return refusef(message.ServerError, "the response would pass the limit of %d bytes (--max-response-size): "+
				"ask for less, or stream smaller results over WebSocket", r.maxBytes)
		}
		encoded = r.batch.bytes[start:]
		r.count++
	}
	return nil
}

func (r *results) full() bool {
	switch size := int64(len(r.batch.bytes)); {
	case r.send == nil:
		return false
	case r.batchSize > 0:
		return r.count >= r.batchSize || size >= min(maxBatchBytes, r.maxBytes/2+1)
	default:
		return r.count >= autoCount || size >= min(autoBytes, r.maxBytes/2+1) || r.overdue && r.count >= slowCount
	}
}

func (r *results) flush() error {
	if err := r.send(); err != nil {
		return err
	}
	r.batch.bytes, r.count = r.batch.bytes[:0], 0
	r.sent, r.lastSent, r.overdue = true, time.Since(r.arrived), false
	return r.ctx.Err()
}
