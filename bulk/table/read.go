package table

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/hgraphd/hgraphd/bulk/cell"
	"github.com/hgraphd/hgraphd/bulk/charset"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// reader is one pass over a table.
type reader struct {
	*Table
	sink   record.Sink
	parser cell.Parser
	record record.Record
	labels record.Labels
	// values is where the properties of the next edges go, so that an edge costs no allocation.
	values      []structure.KeyValue
	decimalSeen bool
}

// Read gives the sink the records of the wanted kinds. The text is that of the whole file.
func (t *Table) Read(text io.Reader, wanted record.Kind, sink record.Sink) error {
	for _, note := range t.notes {
		sink.Note(note)
	}
	r := &reader{Table: t, sink: sink, parser: t.parser}
	s := newScanner(t.dialect, text)
	for {
		row, err := s.next()
		if row == nil {
			return err
		}
		if r.skips(row) {
			continue
		}
		// A row of unknown kind counts as a vertex, so that only one pass reports it.
		kind, bad := r.kindOf(row)
		if kind&wanted == 0 {
			continue
		}
		if bad == nil {
			bad = r.parse(row, kind)
		}
		if bad != nil {
			bad.Line, bad.Raw = row.line, row.raw
			err = sink.Bad(bad)
		} else {
			err = sink.Record(&r.record)
		}
		if err != nil {
			return err
		}
	}
}

// skips reports whether a row is not data. A header comes again where files were joined.
func (r *reader) skips(row *row) bool {
	return row.line < r.start || row.blank() || isFence(row) || r.list && isComment(row.raw) ||
		r.header != "" && strings.TrimPrefix(row.raw, "\ufeff") == r.header
}

// isFence reports whether a row is a Markdown code fence, or DOS's end-of-file mark.
func isFence(r *row) bool {
	return len(r.fields) == 1 && (strings.HasPrefix(r.raw, "```") || r.raw == "\x1a")
}

func (r *reader) kindOf(row *row) (record.Kind, *record.Error) {
	if r.kinds != record.Vertex|record.Edge {
		return r.kinds, nil
	}
	i := r.place[roleKind] - 1
	if i >= len(row.fields) {
		return record.Vertex, nil
	}
	switch strings.ToLower(row.fields[i].text) {
	case "vertex":
		return record.Vertex, nil
	case "edge":
		return record.Edge, nil
	}
	return record.Vertex, r.fault(i, record.Quote(row.fields[i].text)+" is neither vertex nor edge")
}

func (r *reader) fault(i int, reason string) *record.Error {
	e := &record.Error{Column: i + 1, Reason: reason}
	if i < len(r.columns) {
		e.Field = r.columns[i].heading
	}
	return e
}

// parse fills r.record from a row.
func (r *reader) parse(row *row, kind record.Kind) *record.Error {
	if bad := r.checkShape(row); bad != nil {
		return bad
	}
	rec := &r.record
	*rec = record.Record{Kind: kind, Line: row.line, Raw: row.raw}
	if label := r.system(row, roleLabel); label != "" {
		if kind == record.Vertex && strings.Contains(label, ";") && r.columns[r.place[roleLabel]-1].typ != cell.Text && r.gremlin() {
			return r.fault(r.place[roleLabel]-1, record.Quote(label)+" is several labels, and a vertex has one (to keep the semicolon, head the column ~label:Text)")
		}
		rec.Label = r.labels.Intern(label)
	}
	var bad *record.Error
	if kind == record.Edge && r.system(row, roleID) == "" {
		rec.Flags |= record.NoID
	} else if rec.ID, bad = r.id(row, roleID); bad != nil {
		return bad
	}
	if kind == record.Vertex {
		return r.parseVertex(row)
	}
	return r.parseEdge(row)
}

func (r *reader) checkShape(row *row) *record.Error {
	if row.fault != "" {
		return r.fault(len(row.fields), row.fault)
	}
	if row.high && !utf8.ValidString(row.raw) {
		i := slices.IndexFunc(row.fields, func(f field) bool { return !utf8.ValidString(f.text) })
		_, reason := charset.Explain(row.fields[i].text)
		return r.fault(i, reason)
	}
	if len(row.fields) < r.width {
		return r.fault(len(row.fields), fmt.Sprintf("the row ends after %d of %d fields", len(row.fields), r.width))
	}
	if len(row.fields) == r.width && r.place[roleUnnamed] == 0 {
		return nil
	}
	for i, f := range row.fields {
		if f.text != "" && (i >= r.width || r.columns[i].role == roleUnnamed) {
			return r.fault(i, record.Quote(f.text)+" is in a column that has no name (a value that holds the delimiter must be in quotes)")
		}
	}
	return nil
}

// system returns the text of the column with a role, or "" if there is none.
func (r *reader) system(row *row, of role) string {
	i := r.place[of] - 1
	switch {
	case i < 0:
		return ""
	case r.columns[i].typ == cell.Text:
		return cell.Unguard(row.fields[i].text)
	}
	return row.fields[i].text
}

// mangledID matches what a spreadsheet or a data frame makes of a whole number.
var mangledID = regexp.MustCompile(`^-?\d+[.,](0|\d+E\+\d+)$`)

func (r *reader) id(row *row, of role) (structure.ID, *record.Error) {
	i, text := r.place[of]-1, r.system(row, of)
	if i < 0 {
		return structure.ID{}, &record.Error{Reason: "a vertex needs an id, and the header has no ~id column"}
	}
	if text == "" {
		return structure.ID{}, r.fault(i, "the id is missing")
	}
	id, err := record.ParseID(text)
	if c := &r.columns[i]; c.typed && c.typ != cell.Text {
		var v any
		if v, err = r.parser.Parse(c.typ, text); err == nil {
			id, err = structure.NewID(v)
		}
	} else if id.S != "" && !r.decimalSeen && text[0] <= '9' && mangledID.MatchString(text) {
		r.decimalSeen = true
		r.sink.Note(fmt.Sprintf("line %d: the id %s is not a plain integer, so it loads as a string; --type '%s=Long' reads such ids as numbers",
			row.line, record.Quote(text), c.heading))
	}
	if err != nil {
		return id, r.fault(i, err.Error())
	}
	return id, nil
}

func (r *reader) parseVertex(row *row) *record.Error {
	rec := &r.record
	for _, end := range [...]role{roleFrom, roleTo} {
		if r.system(row, end) != "" {
			return r.fault(r.place[end]-1, "a vertex has no ends")
		}
	}
	rec.Properties = make([]graph.NewProperty, 0, len(r.properties))
	for _, i := range r.properties {
		c, f := &r.columns[i], row.fields[i]
		if r.absent(c, f) {
			continue
		}
		items := []string{f.text}
		if c.array {
			items = c.items(f.text)
		}
		for _, item := range items {
			v, err := r.parser.Parse(c.typ, item)
			if n := len(rec.Properties); err == nil && c.cardinality == graph.Single && n > 0 && rec.Properties[n-1].Key == c.key {
				err = errSecondValue
			}
			if err != nil {
				return r.badValue(i, item, err)
			}
			rec.Properties = append(rec.Properties, graph.NewProperty{Cardinality: c.cardinality, Key: c.key, Value: v})
		}
	}
	return r.refuseTotals()
}

var errSecondValue = errors.New("another column has given the property its one value")

// refuseTotals refuses an element whose id is Total, and which has values but no label and no text.
func (r *reader) refuseTotals() *record.Error {
	rec := &r.record
	if rec.Label != "" || rec.ID.S == "" || len(rec.Properties)+len(rec.Values) == 0 {
		return nil
	}
	names := []string{"total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt"}
	isWords := func(v any) bool {
		text, isText := v.(string)
		return isText && !isNumber(text)
	}
	if !slices.Contains(names, strings.ToLower(strings.TrimSuffix(rec.ID.S, ":"))) ||
		slices.ContainsFunc(rec.Properties, func(p graph.NewProperty) bool { return isWords(p.Value) }) ||
		slices.ContainsFunc(rec.Values, func(p structure.KeyValue) bool { return isWords(p.Value) }) {
		return nil
	}
	return r.fault(r.place[roleID]-1, "the row looks like a spreadsheet's totals rather than an element: delete it, or give it a label")
}

func (r *reader) parseEdge(row *row) (bad *record.Error) {
	rec := &r.record
	if r.list {
		rec.Flags |= record.CreateEnds
	}
	if rec.Out, bad = r.id(row, roleFrom); bad != nil {
		return bad
	}
	if rec.In, bad = r.id(row, roleTo); bad != nil {
		return bad
	}
	if cap(r.values) < len(r.properties) {
		r.values = make([]structure.KeyValue, 0, max(1024, len(r.properties)))
	}
	values := r.values
	for _, i := range r.properties {
		c, f := &r.columns[i], row.fields[i]
		if r.absent(c, f) {
			continue
		}
		v, err := r.parser.Parse(c.typ, f.text)
		if c.array {
			err = errors.New("an edge's property has one value, and this column is an array")
		} else if n := len(values); n > 0 && values[n-1].Key == c.key {
			err = errSecondValue
		}
		if err != nil {
			return r.badValue(i, f.text, err)
		}
		values = append(values, structure.KeyValue{Key: c.key, Value: v})
	}
	rec.Values, r.values = slices.Clip(values), values[len(values):]
	return r.refuseTotals()
}

// absent reports whether a field gives no value. In a column of strings, "" is the empty string.
func (r *reader) absent(c *column, f field) bool {
	if f.quoted && (c.typ == cell.String || c.typ == cell.Text) {
		return c.array && f.text == ""
	}
	return f.text == "" || slices.ContainsFunc(r.opts.Nulls, func(null string) bool { return strings.EqualFold(null, f.text) })
}

// badValue is fault for a value that its type refuses.
func (r *reader) badValue(i int, text string, err error) *record.Error {
	bad := r.fault(i, err.Error())
	if slices.Contains([]string{"null", "none", "nil", "na", "n/a", "#n/a", "nan", "-", "?", `\n`}, strings.ToLower(text)) {
		bad.Reason += fmt.Sprintf(" (if it stands for no value, use --null '%s')", text)
	}
	return bad
}

// items returns the values in a field of an array column. Spaces round them
// are dropped, and so are empty ones, but a Text array keeps both.
func (c *column) items(text string) []string {
	items := splitArray(text)
	if c.typ == cell.Text {
		return items
	}
	for i := range items {
		items[i] = strings.TrimSpace(items[i])
	}
	return slices.DeleteFunc(items, func(item string) bool { return item == "" })
}

// splitArray cuts text at each semicolon that no backslash escapes.
func splitArray(text string) []string {
	var items []string
	joining := false
	for part := range strings.SplitSeq(text, ";") {
		if last := len(items) - 1; joining {
			items[last] = strings.TrimSuffix(items[last], `\`) + ";" + part
		} else {
			items = append(items, part)
		}
		joining = strings.HasSuffix(part, `\`)
	}
	return items
}
