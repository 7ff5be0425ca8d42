package traversal

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hgraphd/hgraphd/traversal/service"
)

var (
	// ErrInternal is wrapped by the error of a request that panicked.
	ErrInternal = errors.New("internal error")
	// ErrCancelled fails a request that hgraph.query.cancel ended.
	ErrCancelled = errors.New("the request was cancelled with hgraph.query.cancel")
	// ErrSessionClosed fails a request whose session has been closed.
	ErrSessionClosed = errors.New("the session is closed")
	// ErrSessionExpired fails the first request after a session lost writes to its idle timeout.
	ErrSessionExpired = errors.New("the session was idle for too long, and its open transaction was rolled back")
)

// UnknownSourceError refuses a request for a graph that the engine does not have.
type UnknownSourceError struct {
	Source string
}

func (e *UnknownSourceError) Error() string {
	return fmt.Sprintf("the traversal source [%.100s] is not configured on the server: --graph names the sources", e.Source)
}

// ForbiddenError refuses what the caller has no right to do.
type ForbiddenError struct {
	User string
	// Action is what was refused, such as "call hgraph.index.drop".
	Action string
	// Graph and Needs are the right that is missing. They are zero if no right would do.
	Graph string
	Needs service.Access
}

func (e *ForbiddenError) Error() string {
	if e.Graph == "" {
		return fmt.Sprintf("user %q may not %s", e.User, e.Action)
	}
	return fmt.Sprintf("user %q may not %s: that needs %s access to graph %q", e.User, e.Action, e.Needs, e.Graph)
}

// LimitError refuses a request that is past one of the engine's limits.
type LimitError struct {
	Message string
	// Temporary is true if the same request may succeed later.
	Temporary bool
}

func (e *LimitError) Error() string { return e.Message }

// TimeoutError fails a request that ran out of time. It is a [context.DeadlineExceeded].
type TimeoutError struct {
	Limit time.Duration
}

func (e *TimeoutError) Error() string {
	return fmt.Sprintf("evaluation exceeded the evaluationTimeout of %d ms", e.Limit.Milliseconds())
}

func (e *TimeoutError) Unwrap() error { return context.DeadlineExceeded }
