package client

import (
	"errors"
	"fmt"
	"strings"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

var (
	// ErrNoTable is wrapped by the error of a call on a table that does not exist.
	ErrNoTable = errors.New("no such table")

	// ErrDenied is wrapped by the error of a call that HBase does not permit.
	ErrDenied = errors.New("permission denied")

	// ErrAbandon ends a call at once if the error of an [Interceptor] wraps it.
	ErrAbandon = errors.New("call abandoned")

	errClosed = &finalError{unavailable(errors.New("the HBase client is closed"))}
)

// finalError is a failure, found on this side, that no retry can mend.
type finalError struct{ error }

func (e *finalError) Unwrap() error { return e.error }

// awayError says that the cluster as a whole is out of reach, rather than
// between two homes for a region.
type awayError struct{ error }

func (e *awayError) Unwrap() error { return e.error }

func unavailable(cause error) error {
	if errors.Is(cause, storage.ErrUnavailable) {
		return cause
	}
	return fmt.Errorf("%w: %w", storage.ErrUnavailable, cause)
}

func notSent(cause error) error { return &wire.NotSentError{Cause: cause} }

// remedy is what the failure of an attempt calls for.
type remedy uint8

const (
	giveUp   remedy = iota
	resend          // at once: the server answered as much as it could
	backOff         // the same server, later
	relocate        // find the region again
	reopen          // the server has forgotten the scanner
)

// String returns the remedy's label in metrics.
func (r remedy) String() string {
	return [...]string{"none", "resend", "busy", "relocate", "reopen"}[r]
}

// judge returns what a failed attempt calls for, and whether a write in it may
// have been applied all the same.
func judge(err error) (_ remedy, uncertain bool) {
	_, unsent := errors.AsType[*wire.NotSentError](err)
	if _, final := errors.AsType[*finalError](err); final {
		return giveUp, false
	}
	if errors.Is(err, ErrAbandon) {
		return giveUp, !unsent
	}
	exception, raised := errors.AsType[*ServerError](err)
	if !raised {
		return relocate, !unsent
	}
	r, uncertain := judgeException(exception)
	return r, uncertain && !unsent
}

// judgeException follows the class hierarchy of HBase's exceptions, and where
// RSRpcServices and HRegion raise each. Inside a multi call only the name of
// the class is sent, so the subclasses of DoNotRetryIOException are listed.
func judgeException(e *ServerError) (_ remedy, uncertain bool) {
	switch e.Class {
	case "NotServingRegionException", "RegionMovedException", "RegionOpeningException", "RegionOfflineException",
		"WrongRegionException", "ServerNotRunningYetException", "RegionServerStoppedException",
		"RegionServerAbortedException", "MasterNotRunningException", "MasterStoppedException":
		return relocate, false

	case "RegionTooBusyException", "CallQueueTooBigException", "CallDroppedException", "RpcThrottlingException",
		"PleaseHoldException", "NotAllMetaRegionsOnlineException", "ServiceNotRunningException":
		return backOff, false

	case "MultiActionResultTooLarge", "RetryImmediatelyException":
		return resend, false

	case "UnknownScannerException", "OutOfOrderScannerNextException", "ScannerResetException", "LeaseException":
		return reopen, false

	case "AccessDeniedException", "NoSuchColumnFamilyException", "FailedSanityCheckException", "ConstraintException",
		"RequestTooBigException", "RowTooBigException", "WrongRowIOException", "QuotaExceededException",
		"SpaceLimitingException", "ThrottlingException", "TableNotFoundException", "TableNotEnabledException",
		"UnknownProtocolException", "CorruptHFileException", "DoNotRetryRegionException", "DoNotRetryIOException":
		return giveUp, false

	case "CoprocessorException": // a hook can fail after the write
		return giveUp, true
	}
	if e.DoNotRetry {
		return giveUp, true
	}
	// Anything else, such as a failed sync of the log, can strike a write at any
	// point, and often comes from a server that is about to abort.
	return relocate, true
}

// explain adds to a final error what the user can do about it.
func (c *Client) explain(err error) error {
	exception, raised := errors.AsType[*ServerError](err)
	switch {
	case !raised || errors.Is(err, ErrDenied):
		return err
	case exception.Class == "TableNotFoundException":
		return fmt.Errorf("%w: %w", ErrNoTable, err)
	case exception.Class != "AccessDeniedException":
		return err
	case strings.Contains(exception.Message, "Authentication is required"):
		return fmt.Errorf("%w: the cluster is secured with Kerberos, which hgraphd does not support: %w", ErrDenied, err)
	default:
		return fmt.Errorf("%w: grant it to the HBase user %q, or connect as another: %w", ErrDenied, c.config.User, err)
	}
}

// raised reports whether err is a server's exception of the given class.
func raised(err error, class string) bool {
	exception, ok := errors.AsType[*ServerError](err)
	return ok && exception.Class == class
}
