package graphson

import (
	"bufio"
	"errors"
	"io"
	"regexp"
)

// wrapper matches the start of a file whose elements are inside one object:
// TinkerPop's wrapped adjacency list, or a whole TinkerGraph.
var wrapper = regexp.MustCompile(`^\s*\{\s*("@type"\s*:\s*"tinker:graph"\s*,\s*"@value"\s*:\s*\{\s*)?"(vertices|edges)"\s*:\s*\[`)

// between matches what may stand between two elements, apart from brackets and commas.
var between = regexp.MustCompile("^(\"(vertices|edges)\"\\s*:|(//|#|```)[^\r\n]*)")

// splitter finds the JSON objects in a file that are its elements, whether one
// to a line, indented, in an array or in a wrapper, without parsing them.
type splitter struct {
	in           *bufio.Reader
	line, column int
	// depth is the number of brackets that are open round the elements.
	depth int
	last  byte
	text  []byte
}

// piece is the text of an element, or of a line that is none.
type piece struct {
	text         []byte
	line, column int
}

func newSplitter(text io.Reader) *splitter {
	s := &splitter{in: bufio.NewReaderSize(text, 64<<10), line: 1, column: 1}
	head, _ := s.in.Peek(1024) // An error comes again with the next read.
	for range wrapper.Find(head) {
		if c, _ := s.read(); c == '{' || c == '[' {
			s.depth++
		}
	}
	return s
}

func (s *splitter) read() (byte, error) {
	c, err := s.in.ReadByte()
	switch {
	case err != nil:
		return 0, err
	case c == '\r' || c == '\n' && s.last != '\r':
		s.line, s.column = s.line+1, 1
	case c != '\n':
		s.column++
	}
	s.last = c
	return c, nil
}

// next returns the next piece, which is valid until the next call, or io.EOF.
func (s *splitter) next() (piece, error) {
	for {
		ahead, err := s.in.Peek(1)
		if errors.Is(err, io.EOF) && s.depth > 0 {
			return piece{}, errors.New("the file is cut short: its list of elements is never closed")
		} else if err != nil {
			return piece{}, err
		}
		skip := 1
		switch c := ahead[0]; {
		case c == '[':
			s.depth++
		case (c == ']' || c == '}') && s.depth > 0:
			s.depth--
		case c == ' ' || c == '\t' || c == '\r' || c == '\n' || c == ',':
		case c == '{':
			return s.element()
		default:
			ahead, _ = s.in.Peek(4096)
			if skip = len(between.Find(ahead)); skip == 0 {
				return s.element()
			}
		}
		for range skip {
			_, _ = s.read() // The bytes have been peeked.
		}
	}
}

// element reads an object, or else the rest of the line. A broken object ends
// where a line starts with a brace, so that it takes no good ones with it.
func (s *splitter) element() (piece, error) {
	p := piece{line: s.line, column: s.column}
	s.text = s.text[:0]
	depth, quoted, escaped := 0, false, false
	for {
		c, err := s.read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return p, err
		}
		if c == '\n' || c == '\r' {
			if ahead, _ := s.in.Peek(1); quoted || s.text[0] != '{' || string(ahead) == "{" {
				break
			}
		}
		s.text = append(s.text, c)
		switch {
		case escaped:
			escaped = false
		case quoted:
			quoted, escaped = c != '"', c == '\\'
		case c == '"':
			quoted = true
		case c == '{':
			depth++
		case c == '}':
			depth--
		}
		if depth == 0 && s.text[0] == '{' {
			break
		}
	}
	p.text = s.text
	return p, nil
}
