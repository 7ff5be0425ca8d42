package bulk

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// spellings finds the labels that are probably one label typed in two ways. The zero value is ready.
type spellings struct {
	last string
	met  map[string]bool
	// first maps the bare letters and digits of a label to the first label that had them.
	first map[string]string
}

// twin returns the earlier label that a new one resembles, or "".
func (s *spellings) twin(label string) string {
	const most = 4096
	if label == s.last || s.met[label] || len(s.met) == most {
		s.last = label
		return ""
	}
	if s.met == nil {
		s.met, s.first = map[string]bool{}, map[string]string{}
	}
	s.last, s.met[label] = label, true
	bare := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKD.String(label))
	twin := s.first[bare]
	if twin == "" && bare != "" {
		s.first[bare] = label
	}
	return twin
}
