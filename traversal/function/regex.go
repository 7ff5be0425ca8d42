package function

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/dlclark/regexp2"

	"github.com/hgraphd/hgraphd/structure"
)

// DefaultRegexTimeout bounds one match of a regular expression unless Limits says otherwise.
const DefaultRegexTimeout = time.Second

// regexTest compiles regex(), which holds if the pattern matches anywhere in a string.
func regexTest(operand any, limits Limits) (Test, error) {
	pattern, ok := operand.(string)
	if !ok {
		return nil, wrongArguments("regex", "a string", []any{operand})
	}
	match, err := compileRegex(pattern, cmp.Or(limits.RegexTimeout, DefaultRegexTimeout))
	if err != nil {
		return nil, fmt.Errorf("invalid regular expression %q: %w", pattern, err)
	}
	return func(v any) (bool, error) {
		s, ok := v.(string)
		if !ok {
			return false, structure.CastError(v, "java.lang.String")
		}
		return match(s)
	}, nil
}

// compileRegex uses a backtracking engine, as Java's patterns need one. Where
// Go's own engine gives the same answer it uses that, which takes linear time:
// for a pattern that it accepts, on one line of ASCII.
func compileRegex(pattern string, timeout time.Duration) (func(string) (bool, error), error) {
	if regexp.QuoteMeta(pattern) == pattern {
		return func(s string) (bool, error) { return strings.Contains(s, pattern), nil }, nil
	}
	translated, err := translateRegex(pattern, false)
	if err != nil {
		return nil, err
	}
	backtracking, err := regexp2.Compile(translated, regexp2.None)
	if err != nil {
		return nil, err
	}
	backtracking.MatchTimeout = timeout
	var linear *regexp.Regexp
	if simpler, err := translateRegex(pattern, true); err == nil {
		linear, _ = regexp.Compile(simpler) // nil if the pattern is beyond it
	}
	return func(s string) (bool, error) {
		if linear != nil && s != "" && isASCII(s) && !strings.ContainsAny(s, "\r\n") {
			return linear.MatchString(s), nil
		}
		matches, err := backtracking.MatchString(s)
		if err != nil { // its only error, whose text would repeat the user's data
			return false, fmt.Errorf("the regular expression %q took more than %v on one value; simplify it", pattern, timeout)
		}
		return matches, nil
	}, nil
}
