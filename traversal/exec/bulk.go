package exec

import (
	"errors"
	"math"
	"math/bits"
)

// A few hops in a dense graph merge more traversers than a Long can count. Such
// a bulk stays at uncountable, and fails only the steps that need the number.
const uncountable = math.MaxInt64

var errUncountable = errors.New("long overflow: there are more traversers than a Long can count; dedup() would leave one of each")

func addBulks(a, b int64) int64 {
	if sum := a + b; sum >= a || b < 0 {
		return sum
	}
	return uncountable
}

func multiplyBulks(a, b int64) int64 {
	if high, low := bits.Mul64(uint64(a), uint64(b)); high == 0 && low < uncountable {
		return int64(low)
	}
	return uncountable
}

// countUp adds a bulk to a count that must be exact.
func countUp(count *int64, bulk int64) error {
	if *count = addBulks(*count, bulk); *count == uncountable {
		return errUncountable
	}
	return nil
}

// units splits traversers into ones with a bulk of one, in batches of up to most.
type units struct {
	feed
	out   *buffer
	most  int
	batch []traverser
}

func (s *site) units(most int) *units { return &units{feed: s.feed(), out: s.buffer(), most: most} }

func (o *units) next(d demand) (_ []traverser, err error) {
	if o.batch = o.batch[firstFrom(o.batch, d.from):]; len(o.batch) == 0 {
		if o.batch, err = o.take(d); err != nil {
			return nil, err
		}
	}
	out := o.out.items[:0]
	for len(o.batch) > 0 && len(out) < o.most {
		out = append(out, o.batch[0])
		out[len(out)-1].bulk = 1
		if o.batch[0].bulk--; o.batch[0].bulk <= 0 {
			o.batch = o.batch[1:]
		}
	}
	o.out.items = out
	return out, nil
}

func (o *units) rewind(fresh bool) {
	o.feed.rewind(fresh)
	o.batch = nil
}
