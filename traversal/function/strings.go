package function

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

var stringSteps = map[string]builder{
	"concat":    buildConcat,
	"reverse":   withoutArguments(reverse),
	"toUpper":   plainStringStep(toUpper),
	"toLower":   plainStringStep(toLower),
	"trim":      plainStringStep(func(s string) string { return strings.TrimFunc(s, isWhitespace) }),
	"lTrim":     plainStringStep(func(s string) string { return strings.TrimLeftFunc(s, isWhitespace) }),
	"rTrim":     plainStringStep(func(s string) string { return strings.TrimRightFunc(s, isWhitespace) }),
	"length":    plainStringStep(func(s string) int32 { return int32(utf16Length(s)) }),
	"replace":   stringStep("two strings", replacer),
	"split":     stringStep("a separator", splitter),
	"substring": stringStep("one or two integers", slicer),
}

type stringFunction func(s string) (any, error)

// stringStep builds a step that maps a string, or with Scope.local each string
// of a list, and passes nulls through. configure returns nil for wrong arguments.
func stringStep(want string, configure func(args []any) stringFunction) builder {
	return func(op string, all []any) (*Step, error) {
		args, local := cutScope(all)
		f := configure(args)
		if f == nil {
			return nil, wrongArguments(op, "an optional Scope and "+want, all)
		}
		apply := func(v any, nested bool) (any, error) {
			switch s, ok := v.(string); {
			case ok:
				return f(s)
			case v == nil:
				return nil, nil
			case nested:
				return nil, refuse("The %s(local) step can only take string or list of strings, encountered %s in list", op, classOf(v))
			case local:
				return nil, refuse("The %s(local) step can only take string or list of strings, encountered %s", op, classOf(v))
			}
			return nil, refuse("The %s() step can only take string as argument, encountered %s", op, classOf(v))
		}
		if local {
			return mapping(func(v any) (any, error) { return eachItem(v, apply) }), nil
		}
		return mapping(func(v any) (any, error) { return apply(v, false) }), nil
	}
}

func plainStringStep[R any](f func(string) R) builder {
	return stringStep("nothing else", func(args []any) stringFunction {
		if len(args) > 0 {
			return nil
		}
		return func(s string) (any, error) { return f(s), nil }
	})
}

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// toUpper applies Unicode's full mappings, as Java does: ß becomes SS.
func toUpper(s string) string {
	if isASCII(s) {
		return strings.ToUpper(s)
	}
	return cases.Upper(language.Und).String(s)
}

func toLower(s string) string {
	if isASCII(s) {
		return strings.ToLower(s)
	}
	return cases.Lower(language.Und).String(s)
}

// isWhitespace is Java's Character.isWhitespace, which leaves out the no-break spaces.
func isWhitespace(r rune) bool {
	if r < utf8.RuneSelf {
		return r == ' ' || (r >= '\t' && r <= '\r') || (r >= 0x1c && r <= 0x1f)
	}
	return r != 0xa0 && r != 0x2007 && r != 0x202f && unicode.Is(unicode.Z, r)
}

// trimControls is Java's String.trim.
func trimControls(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return r <= ' ' })
}

func utf16Length(s string) int {
	n := 0
	for _, r := range s {
		n += utf16.RuneLen(r)
	}
	return n
}

func stringsOrNulls(args []any) bool {
	return !slices.ContainsFunc(args, func(arg any) bool {
		_, ok := arg.(string)
		return !ok && arg != nil
	})
}

func checkStringSize(op string, size int) error {
	if size > maxStringBytes {
		return fmt.Errorf("%s() would make a string of %d bytes; the limit is %d", op, size, maxStringBytes)
	}
	return nil
}

func replacer(args []any) stringFunction {
	if len(args) != 2 || !stringsOrNulls(args) {
		return nil
	}
	old, _ := args[0].(string)
	replacement, ok := args[1].(string)
	return func(s string) (any, error) {
		if old == "" || !ok {
			return s, nil
		}
		if growth := len(replacement) - len(old); growth > 0 {
			if err := checkStringSize("replace", len(s)+growth*strings.Count(s, old)); err != nil {
				return nil, err
			}
		}
		return strings.ReplaceAll(s, old, replacement), nil
	}
}

func splitter(args []any) stringFunction {
	if len(args) != 1 || !stringsOrNulls(args) {
		return nil
	}
	return func(s string) (any, error) {
		pieces := []any{}
		for piece := range splitPieces(s, args[0]) {
			if len(pieces) == maxItems {
				return nil, fmt.Errorf("split() would make more than %d strings", maxItems)
			}
			pieces = append(pieces, piece)
		}
		return pieces, nil
	}
}

// splitPieces splits at whitespace if the separator is null and between UTF-16
// code units if it is empty. Otherwise it drops empty pieces but for the last.
func splitPieces(s string, separator any) iter.Seq[string] {
	if separator == nil {
		return strings.FieldsFuncSeq(s, isWhitespace)
	}
	return func(yield func(string) bool) {
		if separator == "" && s != "" {
			for _, unit := range utf16.Encode([]rune(s)) {
				if !yield(structure.FromUTF16([]uint16{unit})) {
					return
				}
			}
			return
		}
		for more := s != "" || separator == ""; more; {
			var piece string
			piece, s, more = strings.Cut(s, separator.(string))
			if more = more && separator != ""; (piece != "" || !more) && !yield(piece) {
				return
			}
		}
	}
}

func slicer(args []any) stringFunction {
	if len(args) == 0 || len(args) > 2 {
		return nil
	}
	bounds := [2]int64{0, math.MaxInt64}
	for i, arg := range args {
		var ok bool
		if bounds[i], ok = structure.Integer(arg); !ok {
			return nil
		}
	}
	span := func(length int) (start, end int) {
		start = position(bounds[0], length)
		return start, max(start, position(bounds[1], length))
	}
	return func(s string) (any, error) {
		if isASCII(s) {
			start, end := span(len(s))
			return s[start:end], nil
		}
		units := utf16.Encode([]rune(s))
		start, end := span(len(units))
		return structure.FromUTF16(units[start:end]), nil
	}
}

// position resolves an index that counts from the end if it is negative.
func position(index int64, length int) int {
	if index < 0 {
		index += int64(length)
	}
	return int(max(0, min(index, int64(length))))
}

func reverse(v any) (any, error) {
	if s, ok := v.(string); ok {
		runes := []rune(s)
		slices.Reverse(runes)
		return string(runes), nil
	}
	items, ok, err := itemsOf(v)
	if !ok || err != nil {
		return v, err
	}
	reversed := append([]any{}, items...)
	slices.Reverse(reversed)
	return reversed, nil
}

func buildConcat(op string, args []any) (*Step, error) {
	if stringsOrNulls(args) {
		return mapping(func(v any) (any, error) { return concat(v, args) }), nil
	}
	step := &Step{Apply: concat}
	for _, arg := range args {
		if child, ok := arg.(*bytecode.Bytecode); ok {
			step.Children = append(step.Children, child)
		} else if arg != nil {
			return nil, wrongArguments(op, "either strings or traversals", args)
		}
	}
	return step, nil
}

// concat skips nulls, and gives null only if there is nothing else.
func concat(v any, suffixes []any) (any, error) {
	first, found := v.(string)
	if !found && v != nil {
		return nil, refuse("String concat() can only take string as argument, encountered %s", classOf(v))
	}
	parts, size := append(make([]string, 0, 4), first), len(first)
	for _, suffix := range suffixes {
		switch suffix := suffix.(type) {
		case nil:
		case string:
			parts, size, found = append(parts, suffix), size+len(suffix), true
		case NoResult:
			return nil, noResult(v)
		default:
			return nil, structure.CastError(suffix, "java.lang.String")
		}
	}
	if err := checkStringSize("concat", size); err != nil || !found {
		return nil, err
	}
	return strings.Join(parts, ""), nil
}
