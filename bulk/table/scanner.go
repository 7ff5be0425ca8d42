package table

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

const (
	chunkSize = 256 << 10
	// maxRow bounds what an unclosed quote can make the scanner hold.
	maxRow = 64 << 20
	// whitespace, as a delimiter, is any run of spaces and tabs.
	whitespace = ' '
)

// field is one cell of a row, without its quotes or the spaces round it.
type field struct {
	text   string
	quoted bool
}

// row is one row of a table. Its strings share the scanner's chunk.
type row struct {
	fields []field
	line   int
	raw    string
	// fault says why the field after the last one in fields cannot be split off.
	fault string
	// high is true if the row has a byte outside ASCII.
	high bool
}

// blank reports whether the row holds nothing but delimiters.
func (r *row) blank() bool {
	for _, f := range r.fields {
		if f.text != "" {
			return false
		}
	}
	return r.fault == ""
}

// scanner splits text into rows as RFC 4180 does, with any line ends. Unlike
// encoding/csv it tells "" from an empty field, keeps each row's text, resumes
// after a bad quote, and allocates once a chunk rather than once a row.
type scanner struct {
	dialect
	in    io.Reader // nil once text is all that is left
	text  string
	line  int
	row   row
	chunk []byte
}

// dialect is how a table is punctuated.
type dialect struct {
	delimiter byte
	noQuotes  bool
	// crlf says that lines end in CR LF, and so do the lines inside a quoted field.
	crlf bool
}

func newScanner(d dialect, in io.Reader) *scanner { return &scanner{dialect: d, in: in, line: 1} }

func scanText(d dialect, text string) *scanner { return &scanner{dialect: d, text: text, line: 1} }

// next returns the next row, which is valid until the next call, or nil at the end.
func (s *scanner) next() (*row, error) {
	for {
		if s.text == "" && s.in == nil {
			return nil, nil
		}
		if s.split() {
			return &s.row, nil
		}
		if err := s.fill(); err != nil {
			return nil, err
		}
	}
}

func (s *scanner) fill() error {
	if len(s.text) >= maxRow {
		return fmt.Errorf("line %d: the row is longer than %d MiB: is a closing quote missing?", s.line, maxRow>>20)
	}
	if size := max(chunkSize, len(s.text)); len(s.chunk) < size {
		s.chunk = make([]byte, size)
	}
	n := 0
	for n < len(s.chunk) && s.in != nil {
		// Not io.ReadFull, whose error for a short read is also gzip's for a cut file.
		read, err := s.in.Read(s.chunk[n:])
		if n += read; errors.Is(err, io.EOF) {
			s.in = nil
		} else if err != nil {
			return err
		}
	}
	s.text += string(s.chunk[:n])
	return nil
}

// split takes one row off the text. It returns false if it needs more text to find the row's end.
func (s *scanner) split() bool {
	text, r := s.text, &s.row
	r.fields, r.fault, r.high = r.fields[:0], "", false
	i, breaks := 0, 0
	for {
		i = s.skipSpaces(text, i)
		var f field
		if i < len(text) && text[i] == '"' && !s.noQuotes {
			if f, i = s.quoted(text, i); i == len(text) && s.in != nil {
				return false
			}
			if r.fault != "" {
				// The quote may have swallowed good rows: give up on one line only.
				i, breaks = lineEnd(text), 0
				break
			}
			breaks += countBreaks(f.text)
		} else {
			f, i = s.bare(text, i)
		}
		r.fields = append(r.fields, f)
		if s.delimiter == whitespace {
			i = s.skipSpaces(text, i)
		}
		if i == len(text) || text[i] == '\n' || text[i] == '\r' {
			break
		}
		if s.delimiter != whitespace {
			i++
		}
	}
	if i >= len(text)-1 && s.in != nil {
		return false
	}
	r.raw, r.line = text[:i], s.line
	if strings.HasPrefix(text[i:], "\r\n") {
		i++
	}
	s.text = text[min(i+1, len(text)):]
	s.line += 1 + breaks
	return true
}

func (s *scanner) skipSpaces(text string, i int) int {
	for i < len(text) && (text[i] == ' ' || text[i] == '\t' && s.delimiter != '\t') {
		i++
	}
	return i
}

// bare reads the unquoted field at text[start], up to its delimiter.
func (s *scanner) bare(text string, start int) (field, int) {
	delimiter, seen, i := s.delimiter, byte(0), start
	for ; i < len(text); i++ {
		c := text[i]
		if c == delimiter || c <= '\r' && (c == '\n' || c == '\r' || c == '\t' && delimiter == whitespace) {
			break
		}
		seen |= c
	}
	s.row.high = s.row.high || seen >= 0x80
	end := i
	for end > start && (text[end-1] == ' ' || text[end-1] == '\t') {
		end--
	}
	return field{text: text[start:end]}, i
}

// quoted reads the field whose opening quote is text[start], up to its delimiter.
func (s *scanner) quoted(text string, start int) (field, int) {
	s.row.high = true
	i := start + 1
	for {
		quote := strings.IndexByte(text[i:], '"')
		if quote < 0 {
			s.row.fault = "a quote is never closed (if quotes are plain text in this file, use --no-quotes)"
			return field{}, len(text)
		}
		if i += quote + 1; i == len(text) || text[i] != '"' {
			break
		}
		i++
	}
	inner := strings.ReplaceAll(text[start+1:i-1], `""`, `"`)
	if s.crlf {
		inner = strings.ReplaceAll(inner, "\r\n", "\n")
	}
	end := s.skipSpaces(text, i)
	separated := s.delimiter == whitespace && end > i
	if end < len(text) && !separated && text[end] != s.delimiter && text[end] != '\n' && text[end] != '\r' {
		s.row.fault = `text follows a closing quote: write a quote inside quotes as "" (if quotes are plain text in this file, use --no-quotes)`
	}
	return field{text: inner, quoted: true}, end
}

func lineEnd(text string) int {
	if i := strings.IndexAny(text, "\r\n"); i >= 0 {
		return i
	}
	return len(text)
}

func countBreaks(text string) int {
	return strings.Count(text, "\n") + strings.Count(text, "\r") - strings.Count(text, "\r\n")
}
