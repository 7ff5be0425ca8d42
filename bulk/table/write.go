package table

import (
	"bufio"
	"cmp"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/bulk/cell"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// Writer is a [record.Writer] of Gremlin CSV. Set its fields before the survey.
type Writer struct {
	Out       *bufio.Writer
	Delimiter byte
	// Kinds is what the file holds; other records are ignored. With both
	// kinds, it has a ~kind column.
	Kinds record.Kind
	// Verbatim leaves out what protects a spreadsheet, and the types of ids,
	// which loaders other than hgraphd's do not know.
	Verbatim bool

	ids, ends idColumn
	// guardLabels is true if ~label must be a Text column.
	guardLabels bool
	usages      map[usageKey]*usage
	columns     []column
	// system is the number of columns before the properties.
	system int
	row    []field
}

// idColumn is what a survey finds out about a column of ids.
type idColumn struct {
	// forms has a bit for each [structure.Form] that occurs.
	forms uint8
	// retyped is true if some id would load in another type from an untyped column.
	retyped, formulas bool
}

// usage is what a survey finds out about one key on one kind of element.
type usage struct {
	types []cell.Type
	// several and repeats say that some vertex has several values, or one value twice.
	several, repeats bool
	// formulas, padded and backslash say that some string could be run by a
	// spreadsheet, is empty or has spaces round it, or ends in a backslash.
	formulas, padded, backslash bool
	// columns is the index in the row for each of types.
	columns []int
}

type usageKey struct {
	kind record.Kind
	key  string
}

// groups calls visit with each key of a record and its values.
func groups(r *record.Record, visit func(key string, values []graph.NewProperty) error) error {
	for values := range r.ByKey() {
		if err := visit(values[0].Key, values); err != nil {
			return err
		}
	}
	var one [1]graph.NewProperty
	for _, pair := range r.Values {
		one[0].Value = pair.Value
		if err := visit(pair.Key, one[:]); err != nil {
			return err
		}
	}
	return nil
}

// Survey implements [record.Writer].
func (w *Writer) Survey(r *record.Record, losses *record.Losses) error {
	if r.Kind&w.Kinds == 0 {
		return nil
	}
	losses.AddFlat(r)
	if w.ids.add(r.ID); w.ids.retyped && !w.ids.typed(w.Verbatim) {
		losses.AddIdentity(record.LostIDType)
	}
	if r.Kind == record.Edge {
		w.ends.formulas = w.ends.formulas || cell.IsFormula(r.Out.S) || cell.IsFormula(r.In.S)
	}
	w.guardLabels = w.guardLabels || w.needsGuard(r.Label) || r.Kind == record.Vertex && strings.Contains(r.Label, ";")
	if w.usages == nil {
		w.usages = map[usageKey]*usage{}
	}
	return groups(r, func(key string, values []graph.NewProperty) error {
		u := w.usages[usageKey{r.Kind, key}]
		if u == nil {
			u = &usage{}
			w.usages[usageKey{r.Kind, key}] = u
		}
		return u.add(values)
	})
}

func (w *Writer) needsGuard(text string) bool { return !w.Verbatim && cell.IsFormula(text) }

func (c *idColumn) add(id structure.ID) {
	c.forms |= 1 << id.Form
	c.retyped = c.retyped || !record.KeepsType(id)
	c.formulas = c.formulas || cell.IsFormula(id.S)
}

// typed reports whether the heading gives the ids' type, which it can if they have only one.
func (c *idColumn) typed(verbatim bool) bool {
	return !verbatim && c.retyped && !c.formulas && c.forms&(c.forms-1) == 0
}

func (c *idColumn) column(heading string, verbatim bool) column {
	if c.formulas && !verbatim {
		return column{key: heading, typ: cell.Text, typed: true}
	}
	types := [...]cell.Type{
		structure.FormLong: cell.Long, structure.FormInt: cell.Int, structure.FormShort: cell.Short, structure.FormByte: cell.Byte,
		structure.FormBigInteger: cell.BigInteger, structure.FormString: cell.String, structure.FormUUID: cell.UUID,
	}
	for form, typ := range types {
		if c.forms == 1<<form && c.typed(verbatim) {
			return column{key: heading, typ: typ, typed: true}
		}
	}
	return column{key: heading}
}

func (u *usage) add(values []graph.NewProperty) error {
	var distinct structure.Set
	for _, p := range values {
		typ, text, err := cell.Format(p.Value)
		if err != nil {
			return err
		}
		if !slices.Contains(u.types, typ) {
			u.types = append(u.types, typ)
		}
		if typ == cell.String {
			u.formulas = u.formulas || cell.IsFormula(text)
			u.padded = u.padded || text == "" || text != strings.TrimSpace(text)
			u.backslash = u.backslash || strings.HasSuffix(text, `\`)
		}
		if len(values) > 1 {
			u.several, u.repeats = true, !distinct.Add(p.Value) || u.repeats
		}
	}
	return nil
}

// column returns the column for the values of one type.
func (u *usage) column(key string, typ cell.Type, verbatim bool) column {
	c := column{key: key, typ: typ, typed: true, array: u.several, declared: u.repeats}
	switch {
	case u.several && (len(u.types) > 1 || u.backslash):
		c.typ = cell.GraphSON // One column keeps their order.
	case typ == cell.String && (u.formulas && !verbatim || u.several && u.padded):
		c.typ = cell.Text
	}
	return c
}

// Begin implements [record.Writer].
func (w *Writer) Begin() error {
	label := column{key: record.FieldLabel}
	if w.guardLabels {
		label.typ, label.typed = cell.Text, true
	}
	w.columns = []column{w.ids.column(record.FieldID, w.Verbatim), label}
	if w.Kinds&record.Edge != 0 {
		w.columns = append(w.columns, w.ends.column(record.FieldFrom, w.Verbatim), w.ends.column(record.FieldTo, w.Verbatim))
	}
	if w.Kinds == record.Vertex|record.Edge {
		w.columns = append(w.columns, column{key: fieldKind})
	}
	w.system = len(w.columns)
	keys := make([]usageKey, 0, len(w.usages))
	for key := range w.usages {
		keys = append(keys, key)
	}
	slices.SortFunc(keys, func(a, b usageKey) int { return cmp.Or(cmp.Compare(a.kind, b.kind), strings.Compare(a.key, b.key)) })
	for _, key := range keys {
		u := w.usages[key]
		for _, typ := range u.types {
			c := u.column(key.key, typ, w.Verbatim)
			if !slices.Contains(w.columns, c) {
				w.columns = append(w.columns, c)
			}
			u.columns = append(u.columns, slices.Index(w.columns, c))
		}
	}
	w.row = make([]field, len(w.columns))
	for i, c := range w.columns {
		w.row[i].text = c.format()
	}
	return writeRow(w.Out, w.row, w.Delimiter)
}

// format returns the column's heading.
func (c *column) format() string {
	var b strings.Builder
	key := []rune(c.key)
	for i, r := range key {
		if (i == 0 || i == len(key)-1) && isEscapable(r) || strings.ContainsRune(":\\\r\n", r) {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	if c.typed {
		b.WriteString(":" + c.typ.String())
	}
	if c.declared {
		b.WriteString("(list)")
	}
	if c.array {
		b.WriteString("[]")
	}
	return b.String()
}

// Write implements [record.Writer].
func (w *Writer) Write(r *record.Record) error {
	if r.Kind&w.Kinds == 0 {
		return nil
	}
	clear(w.row)
	system := [...]string{r.ID.String(), r.Label, "", "", r.Kind.String()}
	if r.Kind == record.Edge {
		system[2], system[3] = r.Out.String(), r.In.String()
	}
	for i, text := range system[:w.system] {
		if c := &w.columns[i]; c.typ == cell.Text {
			text = cell.Guard(text)
		} else if w.needsGuard(text) && !isNumber(text) {
			return record.Changed(r, c.key)
		}
		w.row[i].text = text
	}
	err := groups(r, func(key string, values []graph.NewProperty) error {
		for _, p := range values {
			if fits, err := w.put(w.usages[usageKey{r.Kind, key}], p.Value); err != nil {
				return err
			} else if !fits {
				return record.Changed(r, key)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return writeRow(w.Out, w.row, w.Delimiter)
}

// put adds a value to its field of the row, and reports whether it has one.
func (w *Writer) put(u *usage, v any) (bool, error) {
	typ, text, err := cell.Format(v)
	if err != nil || u == nil || !slices.Contains(u.types, typ) {
		return false, err
	}
	i := u.columns[slices.Index(u.types, typ)]
	c, f := &w.columns[i], &w.row[i]
	switch {
	case c.typ == cell.GraphSON && typ != cell.GraphSON:
		if text, err = cell.FormatGraphSON(v); err != nil {
			return false, err
		}
	case c.typ == cell.Text && text == "" && c.array:
		text = "'"
	case c.typ == cell.Text:
		text = cell.Guard(text)
	case typ == cell.String && w.needsGuard(text):
		return false, nil
	}
	switch {
	case !c.array:
		fits := *f == field{}
		*f = field{text: text, quoted: text == ""}
		return fits, nil
	case f.text != "":
		f.text += ";"
	}
	f.text += strings.ReplaceAll(text, ";", `\;`)
	return true, nil
}

// End implements [record.Writer].
func (w *Writer) End() error { return nil }

// writeRow also quotes the other delimiters, which a spreadsheet may take for this file's.
func writeRow(out *bufio.Writer, fields []field, delimiter byte) error {
	line := out.AvailableBuffer()
	for i, f := range fields {
		if i > 0 {
			line = append(line, delimiter)
		}
		if f.quoted || strings.ContainsAny(f.text, "\",;\t\r\n") || strings.HasPrefix(f.text, " ") || strings.HasSuffix(f.text, " ") {
			line = append(append(append(line, '"'), strings.ReplaceAll(f.text, `"`, `""`)...), '"')
		} else {
			line = append(line, f.text...)
		}
	}
	_, err := out.Write(append(line, '\n'))
	return err
}

// ListWriter is a [record.Writer] of an edge list: src, label and dst, with tabs between.
type ListWriter struct {
	Out *bufio.Writer
}

// Survey implements [record.Writer]. It cannot tell which vertices have no edges.
func (ListWriter) Survey(r *record.Record, losses *record.Losses) error {
	if len(r.Properties)+len(r.Values) > 0 {
		losses.AddData("the properties of elements", r)
	}
	switch {
	case r.Kind == record.Edge:
		losses.AddIdentity("the ids of edges, which are derived anew")
	case r.Label != r.Kind.String():
		losses.AddData("the labels of vertices", r)
	case !record.KeepsType(r.ID):
		losses.AddIdentity(record.LostIDType)
	}
	return nil
}

// Begin implements [record.Writer].
func (w ListWriter) Begin() error {
	_, err := w.Out.WriteString(listComment + "\n")
	return err
}

// Write implements [record.Writer].
func (w ListWriter) Write(r *record.Record) error {
	if r.Kind != record.Edge {
		return nil
	}
	return writeRow(w.Out, []field{{r.Out.String(), isComment(r.Out.S)}, {text: r.Label}, {text: r.In.String()}}, '\t')
}

// End implements [record.Writer].
func (ListWriter) End() error { return nil }
