package exec

import "math/rand/v2"

// random is the generator that java.util.Random specifies, so that a traversal
// with SeedStrategy draws what it draws on the reference.
type random struct{ state uint64 }

const (
	randomMultiplier = 0x5deece66d
	randomMask       = 1<<48 - 1
)

// random returns a generator for one step.
func (r *run) random() *random {
	seed := rand.Uint64()
	if r.plan.Seed != nil {
		seed = uint64(*r.plan.Seed)
	}
	return &random{(seed ^ randomMultiplier) & randomMask}
}

func (r *random) bits(n uint) int64 {
	r.state = (r.state*randomMultiplier + 0xb) & randomMask
	return int64(r.state >> (48 - n))
}

// float returns a number in [0, 1).
func (r *random) float() float64 { return float64(r.bits(26)<<27+r.bits(27)) / (1 << 53) }

// below returns a number in [0, n).
func (r *random) below(n int) int {
	bound := int64(n)
	if n&(n-1) == 0 {
		return int(bound * r.bits(31) >> 31)
	}
	for {
		if drawn := r.bits(31); drawn-drawn%bound+bound <= 1<<31 {
			return int(drawn % bound)
		}
	}
}

func shuffle[T any](r *random, items []T) {
	for n := len(items); n > 1; n-- {
		i := r.below(n)
		items[n-1], items[i] = items[i], items[n-1]
	}
}
