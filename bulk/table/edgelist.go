package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/hgraphd/hgraphd/bulk/record"
)

// listComment starts the lists that [ListWriter] writes, and settles their columns.
const listComment = "# src\tlabel\tdst"

// ExamineList finds the layout of an edge list from its first lines: "src dst"
// or "src label dst", unless the options give other columns.
func ExamineList(head string, opts *Options) (*Table, error) {
	t := newTable(head, opts)
	t.list = true
	if len(opts.Columns) > 0 {
		return t.withColumns(head, opts.Columns)
	}
	if strings.HasPrefix(head, listComment) {
		return t.withColumns(head, []string{record.FieldFrom, record.FieldLabel, record.FieldTo})
	}
	t.dialect.delimiter = t.commonDelimiter(head)
	rows := t.sample(head, t.dialect)
	if len(rows) > 0 && isListHeader(rows) {
		t.start = rows[0].line + 1
		t.notes = append(t.notes, fmt.Sprintf("line %d, %s, is taken for a heading and left out", rows[0].line, record.Quote(rows[0].raw)))
		headings := listHeadings(rows[0])
		if rows = rows[1:]; headings != nil {
			return t.withColumns(head, headings)
		}
	}
	if len(rows) == 0 {
		return t.withColumns(head, []string{record.FieldFrom, record.FieldTo})
	}
	first := rows[0]
	switch {
	case strings.EqualFold(first.fields[0].text, "id"):
		return nil, errors.New("this is a table rather than an edge list: name its columns with --id-column, or --from-column and --to-column")
	case len(first.fields) == 2:
		return t.withColumns(head, []string{record.FieldFrom, record.FieldTo})
	case len(first.fields) == 3 && !numeric(rows, 1) && (numeric(rows, 0) || !numeric(rows, 2)):
		return t.withColumns(head, []string{record.FieldFrom, record.FieldLabel, record.FieldTo})
	}
	return nil, &record.Error{Line: first.line, Reason: record.Quote(first.raw) + ` is not plainly "src dst" or "src label dst": ` +
		"name the fields with --columns, such as --columns '~from,~to,weight:Double' or --columns '~from,~label,~to'"}
}

func isComment(raw string) bool {
	raw = strings.TrimLeft(raw, " \t")
	return raw != "" && (raw[0] == '#' || raw[0] == '%' || strings.HasPrefix(raw, "//"))
}

// sample returns the first rows of a file that has no header.
func (t *Table) sample(head string, d dialect) []row {
	const most = 200
	var rows []row
	s := scanText(d, head)
	for r, _ := s.next(); r != nil && len(rows) < most; r, _ = s.next() {
		if r.line < t.start || r.blank() || r.fault != "" || isFence(r) || t.list && isComment(r.raw) {
			continue
		}
		kept := *r
		kept.fields = slices.Clone(r.fields)
		for kept.fields[len(kept.fields)-1].text == "" {
			kept.fields = kept.fields[:len(kept.fields)-1]
		}
		rows = append(rows, kept)
	}
	return rows
}

// commonDelimiter returns the delimiter that most of a file's first rows have, or else white space.
func (t *Table) commonDelimiter(head string) byte {
	delimiters, _ := t.opts.delimiters()
	if len(delimiters) == 1 {
		return delimiters[0]
	}
	// A tab or a semicolon is seldom part of a value, and a comma often is.
	for _, delimiter := range []byte("\t;,|") {
		d := t.dialect
		d.delimiter = delimiter
		rows := t.sample(head, d)
		if total := len(rows); 2*len(slices.DeleteFunc(rows, func(r row) bool { return len(r.fields) < 2 })) > total {
			return delimiter
		}
	}
	return whitespace
}

// isListHeader reports whether the first row is a header or a title: it has
// the usual names, or it is all words above rows that start with numbers.
func isListHeader(rows []row) bool {
	if listHeadings(rows[0]) != nil {
		return true
	}
	words := !slices.ContainsFunc(rows[0].fields, func(f field) bool { return isNumber(f.text) })
	return words && len(rows) > 1 && numeric(rows[1:], 0) && !strings.EqualFold(rows[0].fields[0].text, "id")
}

// listHeadings returns the columns that a row names, or nil if it does not name both ends.
func listHeadings(r row) []string {
	var headings []string
	for _, f := range r.fields {
		switch strings.ToLower(f.text) {
		case "src", "source", "from", "start":
			headings = append(headings, record.FieldFrom)
		case "dst", "dest", "destination", "target", "to", "end":
			headings = append(headings, record.FieldTo)
		case "label":
			headings = append(headings, record.FieldLabel)
		default:
			headings = append(headings, f.text)
		}
	}
	if !slices.Contains(headings, record.FieldFrom) || !slices.Contains(headings, record.FieldTo) {
		return nil
	}
	return headings
}

// numeric reports whether most rows have a number as their field i.
func numeric(rows []row, i int) bool {
	numbers := 0
	for _, r := range rows {
		if i < len(r.fields) && isNumber(r.fields[i].text) {
			numbers++
		}
	}
	return 2*numbers > len(rows)
}

func isNumber(text string) bool {
	_, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return err == nil && strings.ContainsAny(text, "0123456789")
}
