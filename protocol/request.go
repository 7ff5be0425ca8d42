package protocol

import (
	"context"
	"math"
	"runtime/debug"
	"time"

	"github.com/hgraphd/hgraphd/protocol/auth"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// The operations. The last is this server's own: it cancels the request that has its ID.
const (
	opBytecode       = "bytecode"
	opEval           = "eval"
	opClose          = "close"
	opAuthentication = "authentication"
	opCancel         = "cancel"
)

const (
	processorStandard  = ""
	processorTraversal = "traversal"
	processorSession   = "session"

	argSession        = "session"
	argBatchSize      = "batchSize"
	argTimeout        = "evaluationTimeout"
	argMaterialize    = "materializeProperties"
	materializeTokens = "tokens"
)

// call is one request on its way through the server.
type call struct {
	message.Request
	arrived time.Time
	user    *auth.Identity // nil if the server has no users
	results results
	query   traversal.Request

	// The rest is for requests over WebSocket.
	size      int
	textFrame bool
	session   *session
	cancel    context.CancelCauseFunc // set while it runs
	cancelled bool
}

// checkOperation refuses an operation that its processor does not have.
func checkOperation(req *message.Request) error {
	var known bool
	switch req.Processor {
	case processorStandard:
		known = req.Op == opEval
	case processorTraversal:
		known = req.Op == opBytecode
	case processorSession:
		known = req.Op == opEval || req.Op == opBytecode || req.Op == opClose
		if name, _ := req.Arg(argSession).(string); known && (name == "" || len(name) > maxSessionName) {
			return refusef(message.InvalidArguments,
				"A message with an [%s] op code requires a [session] argument: a String of up to %d bytes.", req.Op, maxSessionName)
		}
	default:
		return refusef(message.InvalidArguments, "Invalid OpProcessor requested [%.100s]", req.Processor)
	}
	if !known {
		return refusef(message.MalformedRequest, "Message with op code [%.100s] is not recognized.", req.Op)
	}
	return nil
}

// execute runs a call whose operation is bytecode or eval, in the session that
// call.query may already name. It leaves the last batch in call.results.
func (s *Server) execute(ctx context.Context, c *call) (err error) {
	defer s.survive(&err)
	r := &c.results
	r.ctx, r.arrived, r.timeout, r.maxBytes = ctx, c.arrived, s.opts.Timeout, s.opts.MaxResponse
	r.bulked = c.Op == opBytecode && !r.strings
	if err := c.readArguments(); err != nil {
		return err
	}
	c.query.ID = c.ID.String()
	c.query.References = r.graphBinary.References
	c.query.OnOptions = r.applyOptions
	if c.user != nil {
		c.query.User, c.query.Rights = c.user.Name, c.user.Access
	}
	return s.engine.Run(ctx, &c.query, r.emit)
}

// survive is deferred, to turn a panic into the error of one request.
func (s *Server) survive(err *error) {
	if cause := recover(); cause != nil {
		s.metrics.panics.Inc()
		s.log.Error("a request panicked", "cause", cause, "stack", string(debug.Stack()))
		*err = refusef(message.ServerError, "internal error: %v", cause)
	}
}

// readArguments checks the arguments and fills in the query. Like the reference
// server, it ignores those that it does not know.
func (c *call) readArguments() error {
	for _, arg := range c.Args.Entries() {
		name, _ := arg.Key.(string)
		if arg.Value == nil {
			continue
		}
		if wanted := c.readArgument(name, arg.Value); wanted != "" {
			return refusef(message.InvalidArguments, "The [%s] argument of a message with an [%s] op code must be %s, but is the %s %.200s",
				name, c.Op, wanted, structure.TypeName(arg.Value), structure.Format(arg.Value))
		}
	}
	_, hasAlias := c.query.Aliases["g"]
	switch {
	case c.Arg("gremlin") == nil:
		return refusef(message.InvalidArguments, "A message with an [%s] op code requires a [gremlin] argument.", c.Op)
	case c.Op == opBytecode && (!hasAlias || len(c.query.Aliases) > 1):
		return refusef(message.InvalidArguments,
			"A message with [bytecode] op code requires the [aliases] argument to be a Map containing one alias assignment named 'g'.")
	}
	return nil
}

// readArgument returns what the argument should have been, or "" if it is good.
func (c *call) readArgument(name string, value any) (wanted string) {
	q := &c.query
	ok := true
	switch name {
	case "gremlin":
		if wanted = "a String"; c.Op == opBytecode {
			wanted = "Bytecode"
			q.Bytecode, ok = value.(*bytecode.Bytecode)
		} else {
			q.Script, ok = value.(string)
		}
	case "aliases":
		wanted = "a Map of names to the names of traversal sources"
		q.Aliases, ok = namedValues[string](value)
	case "bindings":
		wanted = "a Map whose keys are Strings"
		q.Bindings, ok = namedValues[any](value)
	case "language":
		wanted = "a String"
		q.Language, ok = value.(string)
	case "manageTransaction":
		wanted = "a Boolean"
		q.ManageTransaction, ok = value.(bool)
	case argBatchSize:
		wanted = "a positive number"
		size, _ := structure.ToInt64(value)
		c.results.batchSize, ok = int(size), size > 0
	case argTimeout, "scriptEvaluationTimeout":
		wanted = "a number of milliseconds"
		var n int64
		n, ok = structure.ToInt64(value)
		q.Timeout = milliseconds(n)
		c.results.timeout = q.Timeout
	case argMaterialize:
		wanted = `"all" or "tokens"`
		ok = value == "all" || value == materializeTokens
		c.results.graphBinary.References = c.results.graphBinary.References || value == materializeTokens
	}
	if ok {
		return ""
	}
	return wanted
}

// milliseconds reads a timeout, of which zero or less means none.
func milliseconds(n int64) time.Duration {
	const never = math.MaxInt64 / 2 / time.Millisecond
	if n <= 0 || n > int64(never) {
		n = int64(never)
	}
	return time.Duration(n) * time.Millisecond
}

func namedValues[T any](v any) (map[string]T, bool) {
	m, ok := v.(*structure.Map)
	if !ok || m.Len() == 0 {
		return nil, ok
	}
	named := make(map[string]T, m.Len())
	for _, entry := range m.Entries() {
		name, isName := entry.Key.(string)
		value, isT := entry.Value.(T)
		if !isName || !isT && entry.Value != nil {
			return nil, false
		}
		named[name] = value
	}
	return named, true
}
