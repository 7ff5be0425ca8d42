package function

import "math"

// Go's elementary functions are often a unit or more in the last place away from
// Java's, which users see: its log10(1000) is 2.9999999999999996. Java's are
// nearly always the correctly rounded result, so the ones here work in twice the
// precision and round once.
var mathFunctions = map[string]func(float64) float64{
	"abs": math.Abs, "ceil": math.Ceil, "floor": math.Floor, "signum": signum, "sqrt": math.Sqrt, "cbrt": math.Cbrt,
	"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,

	"exp": func(x float64) float64 {
		if !(math.Abs(x) < maxExponent) {
			return math.Exp(x)
		}
		return wide{x, 0}.exp()
	},
	"log":   logarithm(func(ln wide) float64 { return ln.hi }),
	"log10": logarithm(func(ln wide) float64 { return ln.div(wideLn10).hi }),
	"log2":  logarithm(func(ln wide) float64 { return ln.hi / math.Ln2 }), // as exp4j defines it

	"sin": circular(math.Sin, func(sin, _ wide) wide { return sin }),
	"cos": circular(math.Cos, func(_, cos wide) wide { return cos }),
	"tan": circular(math.Tan, wide.div),

	"asin": inverse(math.Asin, func(x, sin, cos wide) wide { return x.sub(sin).div(cos) }),
	"acos": inverse(math.Acos, func(x, sin, cos wide) wide { return cos.sub(x).div(sin) }),
	"atan": inverse(math.Atan, func(x, sin, cos wide) wide { return x.mul(cos).sub(sin).mul(cos) }),
}

const (
	// Within maxExponent, e^x is a normal number.
	maxExponent = 708
	// Within maxAngle, three Doubles hold enough of π to reduce an angle.
	maxAngle = 1 << 30
)

func signum(x float64) float64 {
	switch {
	case x > 0:
		return 1
	case x < 0:
		return -1
	}
	return 0
}

func logarithm(scale func(ln wide) float64) func(float64) float64 {
	return func(x float64) float64 {
		if !(x > 0) || math.IsInf(x, 1) {
			return math.Log(x)
		}
		return scale(wideLog(x))
	}
}

func circular(rough func(float64) float64, pick func(sin, cos wide) wide) func(float64) float64 {
	return func(x float64) float64 {
		if x == 0 || !(math.Abs(x) < maxAngle) {
			return rough(x)
		}
		return pick(wideSinCos(x)).hi
	}
}

// inverse improves a rough angle by one step of Newton's method.
func inverse(rough func(float64) float64, step func(x, sin, cos wide) wide) func(float64) float64 {
	return func(x float64) float64 {
		angle := rough(x)
		if x == 0 || math.Abs(x) == 1 || !(math.Abs(x) < maxAngle) || math.IsNaN(angle) {
			return angle
		}
		sin, cos := wideSinCos(angle)
		return angle + step(wide{x, 0}, sin, cos).hi
	}
}

func pow(x, y float64) float64 {
	switch {
	case y == 2:
		return x * x
	case math.IsNaN(y) || (math.Abs(x) == 1 && math.IsInf(y, 0)): // Go's gives 1 for some of these
		return math.NaN()
	}
	rough := math.Pow(x, y)
	if size := math.Abs(rough); !(size > 1e-300 && size < 1e300) || y == 0 {
		return rough
	}
	return math.Copysign(wideLog(math.Abs(x)).mul(wide{y, 0}).exp(), rough)
}
