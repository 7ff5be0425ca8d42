package storage

import (
	"errors"
	"fmt"
)

var (
	// ErrUnavailable is wrapped by the error of a call that did not take effect
	// because the store cannot be reached, or cannot write, for now.
	ErrUnavailable = errors.New("storage is unavailable")

	// ErrUnknownOutcome is wrapped by the error of a write that may have taken
	// effect, wholly, when the store went away before that could be learned.
	ErrUnknownOutcome = errors.New("the outcome of the write is unknown")

	// ErrSumLost is the [ErrUnknownOutcome] of an increment that was applied, once,
	// and whose new value cannot be told from those of other increments.
	ErrSumLost error = sumLostError{}

	// ErrStaleEpoch fails a commit that names an epoch which has passed.
	ErrStaleEpoch = errors.New("the graph's indices or schema changed during the transaction")

	// ErrTooLarge is wrapped by the error of a write with a key longer than
	// [MaxKeySize] or a value longer than [MaxValueSize].
	ErrTooLarge = errors.New("too large to store")

	// ErrClosed fails a call on a store that has been closed.
	ErrClosed = fmt.Errorf("%w: the store is closed", ErrUnavailable)
)

type sumLostError struct{}

func (sumLostError) Error() string {
	return "the increment was applied, so do not send it again, but its new value was lost with a connection to storage"
}

func (sumLostError) Unwrap() error { return ErrUnknownOutcome }

// ConflictError fails a commit whose condition does not hold, or whose row
// another commit is changing. Reading again and retrying may succeed.
type ConflictError struct {
	// Table and Key name the row of the condition, or a row found in a vacated range.
	Table Table
	Key   []byte
}

func (e *ConflictError) Error() string {
	return fmt.Sprintf("another transaction changed row %x of table %s", e.Key, e.Table)
}

// PendingError is an [ErrUnknownOutcome] of a write that the store is still at
// work on. Until it is settled the rows may yet change, and should not be cached.
type PendingError struct {
	Cause error
	// Settled is closed once the write is wholly visible, or has failed.
	Settled <-chan struct{}
}

// Error gives the cause, which is not unwrapped: were it [ErrUnavailable], that
// would promise that the write had no effect.
func (e *PendingError) Error() string {
	return fmt.Sprintf("%v: it takes effect wholly or not at all once storage is back: %v", ErrUnknownOutcome, e.Cause)
}

func (e *PendingError) Unwrap() error { return ErrUnknownOutcome }
