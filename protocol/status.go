package protocol

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal"
	"github.com/hgraphd/hgraphd/traversal/exec"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// refusal is an error of this package, which knows its status code.
type refusal struct {
	code    message.Code
	message string
}

func (r *refusal) Error() string { return r.message }

func refusef(code message.Code, format string, args ...any) error {
	return &refusal{code, fmt.Sprintf(format, args...)}
}

var (
	errShuttingDown = refusef(message.Temporary, "the server is shutting down")
	errCancelled    = refusef(message.ServerError, "the client cancelled the request")
	errDisconnected = refusef(message.ServerError, "the client has disconnected")
)

// malformed has the code that the reference server sends, which is not MalformedRequest.
func malformed(cause error) error {
	return refusef(message.InvalidArguments, "The message could not be parsed: %v", cause)
}

func (s *Server) tooLarge() error {
	return refusef(message.InvalidArguments, "the request is larger than the limit of %d bytes (--max-request-size)", s.opts.MaxMessage)
}

// explain replaces a bare cancellation by its cause.
func explain(ctx context.Context, err error) error {
	if !errors.Is(err, context.Canceled) || errors.Is(err, storage.ErrUnknownOutcome) || ctx.Err() == nil {
		return err
	}
	if cause := context.Cause(ctx); is[*refusal](cause) {
		return cause
	}
	return errDisconnected // net/http gives no cause
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// codeOf is the one place where errors get their status codes.
func codeOf(err error, script bool) message.Code {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.code
	}
	limit, _ := errors.AsType[*traversal.LimitError](err)
	planning, _ := errors.AsType[*plan.Error](err)
	switch {
	// Such a write may have taken effect, so its code must not invite a retry.
	case errors.Is(err, storage.ErrUnknownOutcome):
		return message.ServerError
	case errors.Is(err, context.DeadlineExceeded):
		return message.Timeout
	case graph.IsConflict(err), errors.Is(err, storage.ErrUnavailable):
		return message.Temporary
	case is[*exec.FailError](err):
		return message.FailStep
	case is[*traversal.UnknownSourceError](err):
		return message.InvalidArguments
	case is[*traversal.ForbiddenError](err):
		return message.Forbidden
	case limit != nil && limit.Temporary:
		return message.TooManyRequests
	case isServerFault(err), errors.Is(err, traversal.ErrSessionClosed), errors.Is(err, traversal.ErrSessionExpired):
		return message.ServerError
	case script:
		return message.EvaluationError
	case planning != nil && planning.Malformed:
		return message.SerializationError
	}
	return message.ServerError
}

// isServerFault reports whether an operator should hear of an error.
func isServerFault(err error) bool {
	return errors.Is(err, traversal.ErrInternal) || errors.Is(err, graph.ErrDamaged) ||
		errors.Is(err, storage.ErrUnknownOutcome) || errors.Is(err, storage.ErrUnavailable)
}

func httpStatusOf(code message.Code) int {
	switch code {
	case message.Unauthorized, message.Forbidden, message.TooManyRequests:
		return int(code)
	case message.MalformedRequest, message.InvalidArguments:
		return http.StatusBadRequest
	}
	return http.StatusInternalServerError
}

// The attributes of a failure.
const (
	attributeExceptions = "exceptions"
	attributeStackTrace = "stackTrace"
	attributeFailStep   = "failStepMessage"
)

// exceptionOf names the Java exception that stands for a code. Applications read
// the exceptions attribute without asking whether it is there.
func exceptionOf(code message.Code) string {
	const traversals = "org.apache.tinkerpop.gremlin.process.traversal."
	switch code {
	case message.FailStep:
		return traversals + "step.sideEffect.FailStep$FailException"
	case message.Timeout:
		return traversals + "util.TraversalInterruptedException"
	case message.Temporary:
		return "org.apache.tinkerpop.gremlin.structure.util.TemporaryException"
	}
	return "java.lang.IllegalStateException"
}

// failure logs a call's error, and returns the status to send for it.
func (s *Server) failure(c *call, err error) message.Status {
	status := message.Status{Code: codeOf(err, c.Op == opEval), Message: strings.ToValidUTF8(err.Error(), "\ufffd")}
	level := slog.LevelDebug // the message may quote a user's values
	if isServerFault(err) {
		level = slog.LevelError
	}
	s.log.Log(s.base, level, "request failed", "request", c.ID.String(), "user", c.query.User, "code", int(status.Code), "error", err)
	if status.Code < message.ServerError {
		return status
	}
	exception := exceptionOf(status.Code)
	status.Attributes = structure.MapOf(attributeStackTrace, exception+": "+status.Message, attributeExceptions, []any{exception})
	if fail, ok := errors.AsType[*exec.FailError](err); ok {
		const rule = "=========================="
		status.Attributes.Put(attributeFailStep, fmt.Sprintf("fail() Step Triggered\n%s\nMessage  > %s\nTraverser> %s\nTraversal> %s\n%[1]s",
			rule, fail.Message, fail.Traverser, fail.Traversal))
	}
	return status
}
