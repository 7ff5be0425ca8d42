package exec

import (
	"errors"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
)

// An operator is a step at work: a stream of traversers in ascending order of
// scope. It never pulls input while it holds output that it could return, so a
// chain of operators is as lazy as the demands made on it.
type operator interface {
	// next returns the next batch, which is empty only at the end of the
	// stream and on every call after. The batch may be larger than the demand.
	// The caller may change it, and must be done with it by the next call.
	next(d demand) ([]traverser, error)

	// rewind readies the operator and those before it for new input. Unless
	// fresh is set, the input is the next iteration of a loop, across which
	// dedup() remembers what it has seen.
	rewind(fresh bool)
}

// demand is what a caller still wants of a stream.
type demand struct {
	// max is how many traversers it is likely to use.
	max int
	// from is the least scope that it has a use for. Skipping the others is a
	// courtesy: the caller ignores any that still come.
	from int32
}

// feed hands a step its input in batches of the right size: small at first and
// growing, or no larger than asked where running ahead could be observed.
type feed struct {
	run *run
	in  operator
	// exactInput, exact and serial are the plan's flags: Exact of the step
	// before, and Exact and Serial of this one.
	exactInput, exact, serial bool
	// onPull, if set, sees each batch as it arrives.
	onPull func([]traverser) error

	held     []traverser
	position int
	size     int
	// singly is set once a batch has failed.
	singly bool
}

const batchGrowth = 4

// take returns the next traversers to work on.
func (f *feed) take(d demand) ([]traverser, error) {
	if err := f.run.ctx.Err(); err != nil {
		return nil, err
	}
	f.size = min(max(d.max, f.size*batchGrowth, 1), f.run.maxBatch)
	n := f.size
	if f.serial || f.singly {
		n = 1
	} else if f.exact {
		n = min(n, max(d.max, 1))
	}
	for {
		for f.position < len(f.held) && f.held[f.position].scope < d.from {
			f.position++
		}
		if rest := f.held[f.position:]; len(rest) > 0 {
			n = min(n, len(rest))
			f.position += n
			return rest[:n:n], nil
		}
		pull := f.size
		if f.exactInput {
			pull = n
		}
		var err error
		f.position = 0
		if f.held, err = f.in.next(demand{pull, d.from}); err != nil || len(f.held) == 0 {
			return nil, err
		}
		if f.onPull != nil && len(f.held) > 1 {
			if err := f.onPull(f.held); err != nil {
				return nil, err
			}
		}
	}
}

// drain calls use with all the remaining input.
func (f *feed) drain(d demand, use func([]traverser) error) error {
	for {
		batch, err := f.take(demand{f.run.maxBatch, d.from})
		if err != nil || len(batch) == 0 {
			return err
		}
		if err := use(batch); err != nil {
			return err
		}
	}
}

// retry reports whether the batch just taken, which failed, will come again one
// traverser at a time. That way a traverser that nothing would have asked for
// cannot fail the request.
func (f *feed) retry(batch []traverser, err error) bool {
	var budget *BudgetError
	if len(batch) == 1 || f.run.ctx.Err() != nil || errors.Is(err, storage.ErrUnavailable) || errors.As(err, &budget) {
		return false
	}
	f.position -= len(batch)
	f.singly = true
	return true
}

func (f *feed) rewind(fresh bool) {
	f.held, f.position, f.size, f.singly = nil, 0, 0, false
	f.in.rewind(fresh)
}

// resize returns a slice of n zero values, in the memory of s if that is enough.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	clear(s[:n])
	return s[:n]
}

// keep returns the traversers that pass a test, in place.
func keep(batch []traverser, test func(t *traverser) bool) []traverser {
	kept := batch[:0]
	for i := range batch {
		if test(&batch[i]) {
			kept = append(kept, batch[i])
		}
	}
	return kept
}

// leadingScope returns the traversers at the start of a batch that share a scope.
func leadingScope(batch []traverser) []traverser {
	if batch[0].scope == batch[len(batch)-1].scope {
		return batch
	}
	n := 1
	for batch[n].scope == batch[0].scope {
		n++
	}
	return batch[:n]
}

// firstFrom returns the index of the first traverser whose scope is at least from.
func firstFrom(batch []traverser, from int32) int {
	i, _ := slices.BinarySearchFunc(batch, from, func(t traverser, from int32) int { return int(t.scope - from) })
	return i
}
