package storagetest

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/hgraphd/hgraphd/storage"
)

// A Fault runs in place of a call. It may wait, and may call proceed, which
// makes the real call, any number of times. The caller gets its error or, if
// that is nil, the last real result. Faults run concurrently.
type Fault func(ctx context.Context, call *Call, proceed func() error) error

// Faulty is a store that passes the calls on its keyspaces through a [Fault].
type Faulty struct {
	storage.Store
	fault atomic.Pointer[Fault]
}

// NewFaulty wraps a store. It has no fault until Inject is called.
func NewFaulty(store storage.Store) *Faulty { return &Faulty{Store: store} }

// Inject sets the fault for all later calls. Nil removes it.
func (f *Faulty) Inject(fault Fault) { f.fault.Store(&fault) }

// Open implements [storage.Store].
func (f *Faulty) Open(ctx context.Context, name string) (storage.Keyspace, error) {
	keyspace, err := f.Store.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	return &wrapped{Keyspace: keyspace, around: func(ctx context.Context, call *Call, proceed func() error) error {
		if fault := f.fault.Load(); fault != nil && *fault != nil {
			return (*fault)(ctx, call, proceed)
		}
		return proceed()
	}}, nil
}

// Fail is a [Fault]: the call never reaches the store.
func Fail(_ context.Context, call *Call, _ func() error) error {
	return fmt.Errorf("%w: injected failure of %s", storage.ErrUnavailable, call.Op)
}

// LoseReply is a [Fault]: the call is made, but its caller does not learn the outcome.
func LoseReply(ctx context.Context, call *Call, proceed func() error) error {
	_ = proceed() // the reply that is lost
	if call.Op.Writes() {
		return fmt.Errorf("%w: injected loss of the reply to %s", storage.ErrUnknownOutcome, call.Op)
	}
	return Fail(ctx, call, nil)
}

// Before returns a fault that runs action, such as a wait or a rival write,
// and then makes the call.
func Before(action func()) Fault {
	return func(_ context.Context, _ *Call, proceed func() error) error {
		action()
		return proceed()
	}
}

// After returns a fault that makes the call, and runs action before it returns.
func After(action func()) Fault {
	return func(_ context.Context, _ *Call, proceed func() error) error {
		defer action()
		return proceed()
	}
}

// Only applies a fault to the calls of one kind. So Only(OpCommit, At(2, Fail))
// fails the third commit.
func Only(op Op, fault Fault) Fault {
	return when(func(call *Call) bool { return call.Op == op }, fault)
}

// At applies a fault to the nth call, counting from zero.
func At(n int, fault Fault) Fault {
	var calls atomic.Int64
	return when(func(*Call) bool { return calls.Add(1)-1 == int64(n) }, fault)
}

// From applies a fault to the nth call and all later ones. From(n, Fail) is a crash.
func From(n int, fault Fault) Fault {
	var calls atomic.Int64
	return when(func(*Call) bool { return calls.Add(1) > int64(n) }, fault)
}

func when(match func(*Call) bool, fault Fault) Fault {
	return func(ctx context.Context, call *Call, proceed func() error) error {
		if match(call) {
			return fault(ctx, call, proceed)
		}
		return proceed()
	}
}
