package graph

import (
	"errors"
	"fmt"

	"github.com/hgraphd/hgraphd/storage"
)

// ErrDamaged is wrapped by the error of a read that meets a row it cannot decode.
var ErrDamaged = errors.New("the stored row is damaged: run hgraphd check")

var errUnknownAlias = errors.New("no name has the alias")

// InvalidError refuses a write that the graph does not allow. The transaction
// is as it was before the write. Where TinkerGraph refuses the same write, the
// message is the same, since clients look for its words.
type InvalidError struct {
	Message string
}

func (e *InvalidError) Error() string { return e.Message }

func invalid(format string, args ...any) error {
	return &InvalidError{fmt.Sprintf(format, args...)}
}

// LimitError refuses a write that would make a transaction or an element too large.
type LimitError struct {
	Message string
}

func (e *LimitError) Error() string { return e.Message }

func overLimit(format string, args ...any) error {
	return &LimitError{fmt.Sprintf(format, args...)}
}

// conflictError names the element behind a [storage.ConflictError].
type conflictError struct {
	subject string
	cause   *storage.ConflictError
}

func (e *conflictError) Error() string {
	return "conflict: another transaction changed " + e.subject + "; nothing was written, so try again"
}

func (e *conflictError) Unwrap() error { return e.cause }

// explainConflict puts a conflict in terms of elements, if its row is one of theirs.
func explainConflict(conflict *storage.ConflictError) error {
	key, _, err := parseRowKey(conflict.Key)
	if err != nil || !conflict.Table.Bucketed() {
		return conflict
	}
	subject := map[storage.Table]string{
		storage.Vertices: "vertex ", storage.Edges: "edge ", storage.EdgeIndices: "the edges of vertex ",
	}[conflict.Table]
	return &conflictError{subject + key.String(), conflict}
}

// IsConflict reports whether a commit failed because of another transaction,
// so that running the same request again may succeed.
func IsConflict(err error) bool {
	var conflict *storage.ConflictError
	return errors.As(err, &conflict) || errors.Is(err, storage.ErrStaleEpoch)
}
