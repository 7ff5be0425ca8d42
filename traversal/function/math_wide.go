package function

import "math"

// wide is a number held as the unevaluated sum of two Doubles, which gives about
// 106 bits. hi is the sum rounded to a Double.
type wide struct{ hi, lo float64 }

var (
	wideLn2     = wide{math.Ln2, 2.3190468138462996e-17}
	wideLn10    = wide{math.Ln10, -2.1707562233822494e-16}
	halfPiParts = [...]float64{math.Pi / 2, 6.123233995736766e-17, -1.4973849048591698e-33}

	// inverseFactorials has enough terms for a Taylor series on [-π/4, π/4].
	inverseFactorials = func() (terms [22]wide) {
		terms[0] = wide{1, 0}
		for n := 1; n < len(terms); n++ {
			terms[n] = terms[n-1].div(wide{float64(n), 0})
		}
		return terms
	}()
)

// exactSum returns a + b with its rounding error.
func exactSum(a, b float64) wide {
	sum := a + b
	partOfB := sum - a
	return wide{sum, (a - (sum - partOfB)) + (b - partOfB)}
}

// exactProduct returns a × b with its rounding error.
func exactProduct(a, b float64) wide {
	product := float64(a * b) // the conversion forbids fusing it with a later sum
	return wide{product, math.FMA(a, b, -product)}
}

func (a wide) neg() wide { return wide{-a.hi, -a.lo} }

func (a wide) add(b wide) wide {
	sum := exactSum(a.hi, b.hi)
	return exactSum(sum.hi, sum.lo+a.lo+b.lo)
}

func (a wide) sub(b wide) wide { return a.add(b.neg()) }

func (a wide) mul(b wide) wide {
	product := exactProduct(a.hi, b.hi)
	return exactSum(product.hi, product.lo+a.hi*b.lo+a.lo*b.hi)
}

func (a wide) div(b wide) wide {
	quotient := a.hi / b.hi
	return exactSum(quotient, a.sub(b.mul(wide{quotient, 0})).hi/b.hi)
}

// series returns the sum over i of a^i / (first + i×stride)!.
func (a wide) series(first, stride int) (sum wide) {
	last := len(inverseFactorials) - 1
	for n := last - (last-first)%stride; n >= first; n -= stride {
		sum = sum.mul(a).add(inverseFactorials[n])
	}
	return sum
}

// exp returns e^a, rounded.
func (a wide) exp() float64 {
	twos := math.Round(a.hi / math.Ln2)
	return math.Ldexp(a.sub(wideLn2.mul(wide{twos, 0})).series(0, 1).hi, int(twos))
}

// wideLog returns the natural logarithm of a positive, finite x.
func wideLog(x float64) wide {
	m, twos := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, twos = 2*m, twos-1
	}
	// One Newton step adds m×e^-rough - 1, arranged so that nothing cancels near m = 1.
	rough := wide{math.Log(m), 0}
	expMinusOne := rough.neg().series(1, 1).mul(rough.neg())
	correction := expMinusOne.mul(wide{m, 0}).add(wide{m - 1, 0})
	return rough.add(correction).add(wideLn2.mul(wide{float64(twos), 0}))
}

func wideSinCos(x float64) (sin, cos wide) {
	quadrant := math.Round(x / halfPiParts[0])
	r := wide{x, 0}
	for _, part := range halfPiParts {
		r = r.sub(exactProduct(quadrant, part))
	}
	minusSquare := r.mul(r).neg()
	sin, cos = minusSquare.series(1, 2).mul(r), minusSquare.series(0, 2)
	for range int64(quadrant) & 3 {
		sin, cos = cos, sin.neg()
	}
	return sin, cos
}
