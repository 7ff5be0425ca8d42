package script

import (
	"math"

	"github.com/hgraphd/hgraphd/structure"
)

func float(v any) float64 {
	f, _ := structure.ToFloat64(v)
	return f
}

func mathFunction(f func(float64) float64) method[class] {
	return method[class]{"Number", func(_ *machine, _ class, args []any) (any, error) { return f(float(args[0])), nil }}
}

func mathChoice(choose func(a, b any) (any, error)) method[class] {
	return method[class]{"Number Number", func(_ *machine, _ class, args []any) (any, error) { return choose(args[0], args[1]) }}
}

// mathMethods are those of java.lang.Math.
var mathMethods = methods[class]{
	"sqrt": mathFunction(math.Sqrt), "exp": mathFunction(math.Exp), "log": mathFunction(math.Log),
	"sin": mathFunction(math.Sin), "cos": mathFunction(math.Cos), "tan": mathFunction(math.Tan),
	"asin": mathFunction(math.Asin), "acos": mathFunction(math.Acos), "atan": mathFunction(math.Atan), "log10": mathFunction(math.Log10),
	"toRadians": mathFunction(func(degrees float64) float64 { return degrees * (math.Pi / 180) }),
	"toDegrees": mathFunction(func(radians float64) float64 { return radians * (180 / math.Pi) }),
	"floor":     mathFunction(math.Floor), "ceil": mathFunction(math.Ceil),
	"min": mathChoice(structure.Min), "max": mathChoice(structure.Max),
	"pow": {"Number Number", func(_ *machine, _ class, args []any) (any, error) {
		return math.Pow(float(args[0]), float(args[1])), nil
	}},
	"round": {"Number", func(_ *machine, _ class, args []any) (any, error) {
		n, _ := structure.ToInt64(math.Floor(float(args[0]) + 0.5))
		return n, nil
	}},
	"abs": {"Number", func(_ *machine, _ class, args []any) (any, error) {
		if math.Signbit(float(args[0])) {
			return applyUnary("-", args[0])
		}
		return args[0], nil
	}},
}
