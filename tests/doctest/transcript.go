package doctest

import (
	"fmt"
	"regexp"
	"strings"
)

const (
	prompt       = "gremlin> "
	resultPrefix = "==>"
	errorPrefix  = "error: "
)

// example is one script of a page, and the lines that it should print.
type example struct {
	line   int
	script string
	want   []string
}

// parse returns the examples in the fenced gremlin blocks of a page.
func parse(page string) ([]example, error) {
	var examples []example
	inBlock, first := false, 0
	for i, line := range strings.Split(page, "\n") {
		last := len(examples) - 1
		switch {
		case strings.HasPrefix(line, "```"):
			inBlock, first = line == "```gremlin", len(examples)
		case !inBlock || line == "":
		case strings.HasPrefix(line, prompt):
			examples = append(examples, example{line: i + 1, script: line[len(prompt):]})
		case last < first:
			return nil, fmt.Errorf("line %d: a gremlin block must start with %q", i+1, prompt)
		case strings.HasPrefix(line, resultPrefix) || strings.HasPrefix(line, errorPrefix):
			examples[last].want = append(examples[last].want, line)
		case line[0] != ' ':
			return nil, fmt.Errorf("line %d is no script, result or error, and is not indented to continue one", i+1)
		case len(examples[last].want) == 0:
			examples[last].script += "\n" + line
		default:
			examples[last].want[len(examples[last].want)-1] += " " + strings.TrimSpace(line)
		}
	}
	return examples, nil
}

// matches reports whether the printed lines are the wanted ones.
func (e *example) matches(printed []string) bool {
	if len(printed) != len(e.want) {
		return false
	}
	for i, want := range e.want {
		pattern := "(?s)^" + strings.ReplaceAll(regexp.QuoteMeta(want), `\.\.\.`, ".*") + "$"
		if !regexp.MustCompile(pattern).MatchString(printed[i]) {
			return false
		}
	}
	return true
}
