// Package table reads and writes graphs as delimited text: Gremlin CSV as
// Amazon Neptune defines it, plain CSV and TSV, and edge lists.
//
// [Examine] works out a file's layout from its first bytes, and the [Table]
// that it returns reads the rows. [Writer] goes the other way.
package table

import (
	"errors"
	"fmt"
	"strings"

	"github.com/hgraphd/hgraphd/bulk/cell"
	"github.com/hgraphd/hgraphd/bulk/record"
)

// Options say what a file does not say of itself. The zero value reads Gremlin CSV.
type Options struct {
	cell.Options
	// Delimiter is one character, "tab" or "space". If empty, it is found from the header.
	Delimiter string
	// NoQuotes makes a quote an ordinary character.
	NoQuotes bool
	// Nulls are texts that stand for no value, in any letter case, unless they are a string in quotes.
	Nulls []string
	// Columns is the header of a file that has none.
	Columns []string
	// These name the columns of a plain table, in any letter case.
	IDColumn, LabelColumn, FromColumn, ToColumn string
	// Types maps the names of columns to types, as written after a heading's colon.
	Types map[string]string
	// Declared has the types, by key, for the columns to which nothing else gives one.
	Declared map[string]cell.Type
	// KeyCase is "keep" or "lower".
	KeyCase string
}

// Check reports an option that has no meaning.
func (o *Options) Check() error {
	if o.KeyCase != "" && o.KeyCase != "keep" && o.KeyCase != "lower" {
		return fmt.Errorf("--key-case must be keep or lower, not %q", o.KeyCase)
	}
	if (o.FromColumn == "") != (o.ToColumn == "") {
		return errors.New("--from-column and --to-column go together")
	}
	for name, spec := range o.Types {
		if err := new(column).setType(spec); err != nil && !strings.EqualFold(spec, "ignore") {
			return fmt.Errorf("--type %s: %w", name, err)
		}
	}
	if _, err := o.delimiters(); err != nil {
		return err
	}
	return o.Options.Check()
}

// delimiters returns the delimiters to try.
func (o *Options) delimiters() (string, error) {
	switch d := strings.ToLower(o.Delimiter); {
	case d == "":
		return ",;\t|", nil
	case d == "tab" || d == `\t`:
		return "\t", nil
	case d == "space":
		return string(whitespace), nil
	case len(d) == 1 && !strings.ContainsAny(d, "\"\r\n"):
		return o.Delimiter, nil
	}
	return "", fmt.Errorf("--delimiter must be one ASCII character, tab or space, not %q", o.Delimiter)
}

// Table is the layout of one file.
type Table struct {
	opts    *Options
	dialect dialect
	columns []column
	// width is the number of columns up to the last that has a name.
	width int
	// place is the number of the column with each role, from 1, or 0.
	place [roleCount]int
	// properties is the indices of the property columns, with those of one key adjacent.
	properties []int
	kinds      record.Kind
	// start is the first line that may hold data, and header is the header's text.
	start  int
	header string
	// list marks an edge list, which has comments and implies its vertices.
	list   bool
	parser cell.Parser
	notes  []string
}

// ErrNoHeader is wrapped by the error for a file in which no row is a header.
var ErrNoHeader = errors.New("no header found")

// maxPreamble is the number of rows among which a header is looked for.
const maxPreamble = 50

// Examine finds the layout of a table from its first lines.
func Examine(head string, opts *Options) (*Table, error) {
	t := newTable(head, opts)
	if len(opts.Columns) > 0 {
		return t.withColumns(head, opts.Columns)
	}
	delimiters, _ := opts.delimiters()
	var header row
	for i := range len(delimiters) {
		d := t.dialect
		d.delimiter = delimiters[i]
		// The right delimiter cuts the header into the most fields.
		if r := findHeader(scanText(d, head), opts); r != nil && len(r.fields) > len(header.fields) {
			header, t.dialect = *r, d
		}
	}
	if header.fields == nil {
		first := strings.TrimSpace(head)
		return nil, fmt.Errorf("%w: no row has ~id, or ~from and ~to, or a column that --id-column, --from-column or --to-column names. "+
			"Name the columns with those flags, or give the header with --columns, or use --format edges. The file starts with %s",
			ErrNoHeader, record.Quote(first[:lineEnd(first)]))
	}
	t.start, t.header = header.line+1+countBreaks(header.raw), strings.Clone(header.raw)
	if header.line > 1 {
		t.notes = append(t.notes, fmt.Sprintf("the header is on line %d; the lines above it are left out", header.line))
	}
	if err := t.setHeader(header.fields, header.line); err != nil {
		return nil, err
	}
	t.learn(head)
	return t, nil
}

func newTable(head string, opts *Options) *Table {
	return &Table{
		opts: opts, start: 1, parser: *cell.NewParser(opts.Options),
		dialect: dialect{noQuotes: opts.NoQuotes, crlf: strings.HasPrefix(head[lineEnd(head):], "\r\n")},
	}
}

func findHeader(s *scanner, opts *Options) *row {
	for range maxPreamble {
		r, _ := s.next() // Text in memory cannot fail.
		if r == nil || r.fault == "" && opts.isHeader(r.fields) {
			return r
		}
	}
	return nil
}

// withColumns lays out a file that has no header.
func (t *Table) withColumns(head string, headings []string) (*Table, error) {
	t.dialect.delimiter = t.commonDelimiter(head)
	fields := make([]field, len(headings))
	for i, heading := range headings {
		fields[i].text = heading
	}
	if err := t.setHeader(fields, 0); err != nil {
		return nil, fmt.Errorf("--columns: %w", err)
	}
	t.list = t.list && t.kinds == record.Edge
	t.learn(head)
	return t, nil
}

// learn shows the parser the first rows, so that a number or a date in the
// first of them can be settled by one further down.
func (t *Table) learn(head string) {
	t.parser.Continental = t.dialect.delimiter == ';'
	s := scanText(t.dialect, head)
	for r, _ := s.next(); r != nil; r, _ = s.next() {
		if r.line < t.start || len(r.fields) < t.width {
			continue
		}
		for _, i := range t.properties {
			if c := &t.columns[i]; c.array {
				for _, item := range splitArray(r.fields[i].text) {
					t.parser.Learn(c.typ, item)
				}
			} else {
				t.parser.Learn(c.typ, r.fields[i].text)
			}
		}
	}
}

// Kinds returns the kinds of record that the table holds.
func (t *Table) Kinds() record.Kind { return t.kinds }

// Locate returns the number and the heading of the column that gives a field
// of a record, which is a property's key or a name such as [record.FieldFrom].
func (t *Table) Locate(name string) (int, string) {
	r := systemRole(name)
	for i, c := range t.columns {
		if c.role == r && (r != roleProperty || c.key == name) {
			return i + 1, c.heading
		}
	}
	return 0, name
}

// Names returns the names that options may use for the table's columns.
func (t *Table) Names() []string {
	var names []string
	for _, c := range t.columns {
		name, _, _ := splitHeading(c.heading)
		names = append(names, c.heading, name)
	}
	return names
}
