package function

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// Test is a compiled predicate.
type Test func(v any) (bool, error)

// Limits bounds what a predicate may cost.
type Limits struct {
	// RegexTimeout bounds one match of a regular expression. Zero means DefaultRegexTimeout.
	RegexTimeout time.Duration
}

type binaryTest = func(v, operand any) (bool, error)

var binaryTests = map[string]binaryTest{
	"eq":           func(v, operand any) (bool, error) { return structure.Equal(v, operand), nil },
	"lt":           comparison(-1, -1),
	"lte":          comparison(-1, 0),
	"gt":           comparison(1, 1),
	"gte":          comparison(0, 1),
	"within":       within,
	"typeOf":       typeOf,
	"startingWith": textTest(strings.HasPrefix),
	"endingWith":   textTest(strings.HasSuffix),
	"containing":   textTest(strings.Contains),
}

// negations are the predicates that hold exactly when another does not.
var negations = map[string]string{
	"neq":             "eq",
	"without":         "within",
	"notStartingWith": "startingWith",
	"notEndingWith":   "endingWith",
	"notContaining":   "containing",
	"notRegex":        "regex",
}

// intervals are the predicates with two bounds: a connective, and a test for each bound.
var intervals = map[string][3]string{
	"between": {"and", "gte", "lt"},
	"inside":  {"and", "gt", "lt"},
	"outside": {"or", "lt", "gt"},
}

// spelledOut returns an interval as the connective of its bounds, and any other predicate as it is.
func spelledOut(p *bytecode.P) *bytecode.P {
	names, ok := intervals[p.Name]
	if !ok || len(p.Args) != 2 {
		return p
	}
	low, high := &bytecode.P{Name: names[1], Args: p.Args[:1]}, &bytecode.P{Name: names[2], Args: p.Args[1:]}
	return &bytecode.P{Name: names[0], Args: []any{low, high}}
}

// Conjuncts returns the parts of a predicate that must all hold, once each not()
// has been moved inside the connective that it negates, as TinkerPop moves it.
func Conjuncts(p *bytecode.P) []*bytecode.P { return appendConjuncts(nil, p, false) }

func appendConjuncts(parts []*bytecode.P, p *bytecode.P, negated bool) []*bytecode.P {
	whole := spelledOut(p)
	flips := whole.Name == "not" && len(whole.Args) == 1
	splits := flips || whole.Name == "and" && !negated || whole.Name == "or" && negated
	isValue := func(arg any) bool { _, ok := arg.(*bytecode.P); return !ok }
	if splits && len(whole.Args) > 0 && !slices.ContainsFunc(whole.Args, isValue) {
		for _, arg := range whole.Args {
			parts = appendConjuncts(parts, arg.(*bytecode.P), negated != flips)
		}
		return parts
	}
	if negated {
		p = &bytecode.P{Name: "not", Args: []any{p}}
	}
	return append(parts, p)
}

// Predicate compiles a P or a TextP.
func Predicate(p *bytecode.P, limits Limits) (Test, error) {
	if positive, ok := negations[p.Name]; ok {
		return negate(Predicate(&bytecode.P{Name: positive, Args: p.Args}, limits))
	}
	if _, ok := intervals[p.Name]; ok && len(p.Args) != 2 {
		return nil, wrongArguments(p.Name, "two bounds", p.Args)
	}
	p = spelledOut(p)
	switch p.Name {
	case "and", "or":
		return connect(p.Name, p.Args, limits)
	case "not":
		if len(p.Args) != 1 {
			return nil, wrongArguments(p.Name, "one predicate", p.Args)
		}
		return negate(connect(p.Name, p.Args, limits))
	case "within":
		return memberTest(p.Args), nil
	}
	test, err := Binary(p.Name, limits)
	if err != nil {
		return nil, err
	}
	if len(p.Args) != 1 {
		return nil, wrongArguments(p.Name, "one value", p.Args)
	}
	operand := p.Args[0]
	if p.Name == "regex" {
		return regexTest(operand, limits)
	}
	if decimal, ok := operand.(*apd.Decimal); ok {
		return decimalTest(test, decimal), nil
	}
	return func(v any) (bool, error) { return test(v, operand) }, nil
}

// decimalTest spares the common numbers their promotion to BigDecimal, which is
// the type of a literal such as 0.5 in a script. If the operand is how some Double
// prints, every other Double and every small integer compares with it as with that Double.
func decimalTest(test binaryTest, operand *apd.Decimal) Test {
	nearest, _ := structure.ToFloat64(operand)
	usable, double := structure.Equal(nearest, operand), any(nearest)
	return func(v any) (bool, error) {
		if usable && comparesAsDouble(v) {
			return test(v, double)
		}
		return test(v, operand)
	}
}

func comparesAsDouble(v any) bool {
	if f, ok := v.(float64); ok {
		return f != 0 // as a BigDecimal, -0.0 loses its sign
	}
	n, isInteger := structure.Integer(v)
	return isInteger && n > -1<<53 && n < 1<<53
}

// Binary returns the predicate of that name with its operand left open, for
// where(), which finds the operand at run time.
func Binary(name string, limits Limits) (func(v, operand any) (bool, error), error) {
	if test, ok := binaryTests[name]; ok {
		return test, nil
	}
	if positive, ok := negations[name]; ok {
		test, err := Binary(positive, limits)
		return func(v, operand any) (bool, error) {
			holds, err := test(v, operand)
			return !holds && err == nil, err
		}, err
	}
	if name != "regex" {
		return nil, fmt.Errorf("%s() is not a predicate of one value", name)
	}
	return func(v, pattern any) (bool, error) {
		test, err := regexTest(pattern, limits)
		if err != nil {
			return false, err
		}
		return test(v)
	}, nil
}

func negate(test Test, err error) (Test, error) {
	if err != nil {
		return nil, err
	}
	return func(v any) (bool, error) {
		holds, err := test(v)
		return !holds && err == nil, err
	}, nil
}

// connect joins predicates with "or" or, under any other name, with "and".
func connect(name string, args []any, limits Limits) (Test, error) {
	tests := make([]Test, len(args))
	for i, arg := range args {
		p, ok := arg.(*bytecode.P)
		if !ok {
			return nil, wrongArguments(name, "predicates", args)
		}
		var err error
		if tests[i], err = Predicate(p, limits); err != nil {
			return nil, err
		}
	}
	decisive := name == "or"
	return func(v any) (bool, error) {
		for _, test := range tests {
			if holds, err := test(v); err != nil || holds == decisive {
				return holds, err
			}
		}
		return !decisive, nil
	}, nil
}

// comparison holds if the values are comparable with a result in [least, most].
func comparison(least, most int) binaryTest {
	return func(v, operand any) (bool, error) {
		c, ok := structure.Compare(v, operand)
		return ok && c >= least && c <= most, nil
	}
}

func textTest(f func(s, operand string) bool) binaryTest {
	return func(v, operand any) (bool, error) {
		s, isText := v.(string)
		t, operandIsText := operand.(string)
		switch {
		case !isText && v != nil:
			return false, structure.CastError(v, "java.lang.String")
		case !operandIsText && operand != nil:
			return false, structure.CastError(operand, "java.lang.String")
		}
		return isText && operandIsText && f(s, t), nil
	}
}
