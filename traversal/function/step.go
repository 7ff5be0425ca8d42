// Package function holds Gremlin's pure functions of values: predicates, the
// string, list, date and conversion steps, sack operators, and the small
// languages of math() and format(). It knows nothing of traversers or storage.
//
// Results and error messages are those of TinkerPop's reference server. No
// function changes its arguments, and all that this package returns is safe for
// concurrent use. Start reading at Compile and Predicate.
package function

import (
	"fmt"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// A step whose result can be far larger than its input refuses to go past these
// sizes, because the request's memory budget would see the result too late.
const (
	maxItems       = 10_000_000
	maxStringBytes = 256 << 20
)

// Step is a step that maps one value to one value.
type Step struct {
	// Children are the arguments that are traversals. The engine runs each on the traverser.
	Children []*bytecode.Bytecode
	// Apply maps v. children[i] is the first result of Children[i], or NoResult{}.
	Apply func(v any, children []any) (any, error)
}

// NoResult stands for the result of a child traversal that had none.
type NoResult struct{}

// builder checks the arguments of the step named op and compiles it.
type builder func(op string, args []any) (*Step, error)

var families = []map[string]builder{stringSteps, listSteps, dateSteps, conversionSteps}

// Compile builds the step named op. If it is none of this package's, known is false.
func Compile(op string, args []any) (step *Step, known bool, err error) {
	for _, family := range families {
		if build, ok := family[op]; ok {
			step, err = build(op, args)
			return step, true, err
		}
	}
	return nil, false, nil
}

// refuse returns an error in the reference server's words, which clients match
// on. They are sentences, so they do not follow Go's style for errors.
func refuse(format string, args ...any) error { return fmt.Errorf(format, args...) }

// classOf is Java's getClass().toString().
func classOf(v any) string {
	if v == nil {
		return "null"
	}
	return "class " + structure.ClassName(v)
}

func wrongArguments(op, want string, args []any) error {
	given := make([]any, len(args))
	for i, arg := range args {
		switch arg.(type) {
		case *bytecode.Bytecode:
			given[i] = "Traversal"
		case *bytecode.P:
			given[i] = "P"
		default:
			given[i] = structure.TypeName(arg)
		}
	}
	return fmt.Errorf("%s() takes %s, but was given %s", op, want, structure.Format(given))
}

func mapping(f func(v any) (any, error)) *Step {
	return &Step{Apply: func(v any, _ []any) (any, error) { return f(v) }}
}

func withoutArguments(f func(v any) (any, error)) builder {
	return func(op string, args []any) (*Step, error) {
		if len(args) > 0 {
			return nil, wrongArguments(op, "no arguments", args)
		}
		return mapping(f), nil
	}
}

// withOperand makes a step of two values, the second of which is arg or, if arg
// is a traversal, its first result.
func withOperand(arg any, f func(v, operand any) (any, error)) *Step {
	child, ok := arg.(*bytecode.Bytecode)
	if !ok {
		return mapping(func(v any) (any, error) { return f(v, arg) })
	}
	return &Step{
		Children: []*bytecode.Bytecode{child},
		Apply: func(v any, children []any) (any, error) {
			if _, none := children[0].(NoResult); none {
				return nil, noResult(v)
			}
			return f(v, children[0])
		},
	}
}

func noResult(v any) error {
	return refuse("The provided traverser does not map to a value: %s", structure.Format(v))
}

// tokenOf returns the name of arg if it is a constant of the enum.
func tokenOf(arg any, enum string) (string, bool) {
	t, ok := arg.(structure.Token)
	return t.Name, ok && t.Enum == enum
}

// cutScope removes a leading Scope from args.
func cutScope(args []any) (rest []any, local bool) {
	if len(args) > 0 {
		if scope, ok := tokenOf(args[0], "Scope"); ok {
			return args[1:], scope == "local"
		}
	}
	return args, false
}

// itemsOf returns the items of what Java can iterate over.
func itemsOf(v any) (items []any, ok bool, err error) {
	if set, isBulk := v.(*structure.BulkSet); isBulk && set.Size() > maxItems {
		return nil, true, fmt.Errorf("a collection of %d items is too large to expand; the limit is %d", set.Size(), maxItems)
	}
	items, ok = structure.Items(v)
	return items, ok, nil
}

// eachItem applies f to the items of a collection, or else to the value itself.
func eachItem(v any, f func(item any, nested bool) (any, error)) (any, error) {
	items, ok, err := itemsOf(v)
	if err != nil {
		return nil, err
	}
	if !ok {
		return f(v, false)
	}
	results := make([]any, len(items))
	for i, item := range items {
		if results[i], err = f(item, true); err != nil {
			return nil, err
		}
	}
	return results, nil
}
