package function

import (
	"regexp"
	"strings"

	"github.com/hgraphd/hgraphd/structure"
)

// Template is a parsed template of format().
type Template struct {
	texts     []string // around the placeholders: one more than there are variables
	variables []string
}

var placeholder = regexp.MustCompile(`^%\{([^}\n\r\x{85}\x{2028}\x{2029}]*)(\}?)`)

// ParseFormat finds the placeholders %{name}. One that follows a % is text, and keeps both signs.
func ParseFormat(template string) *Template {
	t := &Template{}
	start := 0
	for at := 0; at < len(template); at++ {
		if template[at] != '%' || strings.HasSuffix(template[:at], "%") {
			continue
		}
		match := placeholder.FindStringSubmatch(template[at:])
		if match == nil {
			continue
		}
		end := at + len(match[0])
		if match[2] != "" {
			t.texts, t.variables = append(t.texts, template[start:at]), append(t.variables, match[1])
			start = end
		}
		at = end - 1
	}
	t.texts = append(t.texts, template[start:])
	return t
}

// Variables returns the name in each placeholder, in order and with repeats.
func (t *Template) Variables() []string { return t.variables }

// Fill returns the text with a value for each of Variables.
func (t *Template) Fill(values []any) string {
	text := append(make([]byte, 0, 64), t.texts[0]...)
	for i, v := range values {
		text = append(structure.AppendFormat(text, v), t.texts[i+1]...)
	}
	return string(text)
}
