package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/hgraphd/hgraphd/bulk/cell"
	"github.com/hgraphd/hgraphd/bulk/charset"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
)

// fieldKind is the column that lets one file hold both vertices and edges.
const fieldKind = "~kind"

// role is what a column gives to its record.
type role uint8

const (
	roleProperty role = iota
	roleID
	roleLabel
	roleFrom
	roleTo
	roleKind
	// roleUnnamed is a column without a heading, which must stay empty.
	roleUnnamed
	roleIgnored

	roleCount
)

func systemRole(name string) role {
	return map[string]role{
		record.FieldID: roleID, record.FieldLabel: roleLabel, record.FieldFrom: roleFrom, record.FieldTo: roleTo, fieldKind: roleKind,
	}[strings.ToLower(name)]
}

// column is one column of a table.
type column struct {
	heading     string
	role        role
	key         string
	typ         cell.Type
	typed       bool
	array       bool
	cardinality graph.Cardinality
	// declared is true if the heading gives the cardinality.
	declared bool
}

// splitHeading cuts a heading at its last colon that no backslash escapes. The
// name loses its escapes, and the spaces round it that have none.
func splitHeading(heading string) (name, spec string, typed bool) {
	var plain []rune
	// end is the length of plain without the spaces that trail it.
	end := 0
	for runes := []rune(heading); len(runes) > 0; runes = runes[1:] {
		r, escaped := runes[0], runes[0] == '\\' && len(runes) > 1 && isEscapable(runes[1])
		if escaped {
			r, runes = runes[1], runes[1:]
		} else if r == ':' {
			name, spec, typed = string(plain[:end]), strings.TrimSpace(string(runes[1:])), true
		}
		if escaped || !unicode.IsSpace(r) {
			plain, end = append(plain, r), len(plain)+1
		} else if end > 0 {
			plain = append(plain, r)
		}
	}
	if !typed {
		name = string(plain[:end])
	}
	return name, spec, typed
}

// isEscapable reports whether a backslash before r in a heading is an escape.
func isEscapable(r rune) bool {
	return r == ':' || r == '\\' || unicode.IsSpace(r) || cell.IsFormula(string(r))
}

var specForm = regexp.MustCompile(`^(\w*)\s*(\[\s*\])?\s*(?:\(\s*(\w*)\s*\))?\s*(\[\s*\])?$`)

// setType reads what follows the colon of a heading, such as "Int(set)[]".
func (c *column) setType(spec string) error {
	m := specForm.FindStringSubmatch(spec)
	if m == nil {
		m = []string{"", spec, "", "", ""}
	}
	var err error
	if c.typ, err = cell.LookupType(m[1]); err != nil {
		return fmt.Errorf(`%w (write a colon in a name as \:)`, err)
	}
	c.typed, c.array = true, m[2]+m[4] != ""
	if m[3] != "" {
		cardinalities := map[string]graph.Cardinality{"single": graph.Single, "set": graph.Set, "list": graph.List}
		if c.cardinality, c.declared = cardinalities[strings.ToLower(m[3])]; !c.declared {
			return fmt.Errorf("unknown cardinality %s: use single, set or list", record.Quote(m[3]))
		}
		if c.array && c.cardinality == graph.Single {
			return errors.New("an array cannot have the cardinality single")
		}
	}
	return nil
}

// roleOf returns the role of the column with a name, which is the heading without its type.
func (o *Options) roleOf(name string) role {
	name = strings.TrimSpace(strings.TrimPrefix(name, "\ufeff"))
	if r := systemRole(width.Narrow.String(name)); r != roleProperty {
		return r
	}
	for r, named := range [...]string{roleID: o.IDColumn, roleLabel: o.LabelColumn, roleFrom: o.FromColumn, roleTo: o.ToColumn} {
		if named != "" && strings.EqualFold(strings.TrimSpace(named), name) {
			return role(r)
		}
	}
	return roleProperty
}

// isHeader reports whether a row names an id or an end.
func (o *Options) isHeader(fields []field) bool {
	return slices.ContainsFunc(fields, func(f field) bool {
		name, _, _ := splitHeading(f.text)
		r := max(o.roleOf(name), o.roleOf(f.text))
		return r == roleID || r == roleFrom || r == roleTo
	})
}

func (o *Options) parseColumn(heading string) (column, error) {
	c := column{heading: strings.Clone(heading), role: o.roleOf(heading)}
	if !utf8.ValidString(heading) {
		_, reason := charset.Explain(heading)
		return c, errors.New(reason)
	}
	name, spec, typed := c.heading, "", false
	if c.role == roleProperty {
		name, spec, typed = splitHeading(heading)
		c.key, c.role = name, o.roleOf(name)
	}
	for named, given := range o.Types {
		if strings.EqualFold(named, heading) {
			c.key, spec, typed = c.heading, given, true
		} else if strings.EqualFold(named, name) {
			spec, typed = given, true
		}
	}
	switch {
	case strings.TrimSpace(heading) == "":
		c.role = roleUnnamed
	case strings.EqualFold(spec, "ignore"):
		c.role = roleIgnored
	case c.role == roleProperty && name == "":
		return c, errors.New("the column has a type but no name (to use it as an id or an end, name it with --id-column, --from-column or --to-column)")
	case c.role == roleProperty && name[0] == '~':
		return c, errors.New("unknown system column: they are ~id, ~label, ~from, ~to and ~kind")
	case typed:
		return c, c.setType(spec)
	}
	return c, nil
}

// setHeader gives the table its columns and its kinds.
func (t *Table) setHeader(fields []field, line int) error {
	for i, f := range fields {
		c, err := t.opts.parseColumn(f.text)
		if err == nil {
			err = t.checkUnique(c)
		}
		if err != nil {
			return &record.Error{Line: line, Column: i + 1, Field: strings.ToValidUTF8(f.text, "?"), Reason: err.Error()}
		}
		if i == 0 && c.role == roleUnnamed {
			c.role = roleIgnored
			t.notes = append(t.notes, "the first column has no name, as a data frame's row numbers have none, and is left out")
		}
		t.columns = append(t.columns, c)
		t.place[c.role] = i + 1
		if c.role != roleUnnamed {
			t.width = i + 1
		}
	}
	from, to := t.place[roleFrom] > 0, t.place[roleTo] > 0
	switch {
	case from && !to:
		return &record.Error{Line: line, Reason: "the header names where edges start, but has no ~to column, nor one that --to-column names"}
	case to && !from:
		return &record.Error{Line: line, Reason: "the header names where edges end, but has no ~from column, nor one that --from-column names"}
	case !from && t.place[roleID] == 0:
		return &record.Error{Line: line, Reason: "the columns name neither ~id nor ~from and ~to"}
	case !from:
		t.kinds = record.Vertex
	case t.place[roleKind] > 0:
		t.kinds = record.Vertex | record.Edge
	default:
		t.kinds = record.Edge
	}
	t.settleCase()
	return t.settleProperties(line)
}

func (t *Table) checkUnique(c column) error {
	for i, earlier := range t.columns {
		system := c.role >= roleID && c.role <= roleKind
		// One key may have a column for each of its types.
		twin := c.role == roleProperty && c.key == earlier.key && c.typ == earlier.typ && c.array == earlier.array && c.cardinality == earlier.cardinality
		if c.role == earlier.role && (system || twin) {
			return fmt.Errorf("the column repeats column %d", i+1)
		}
	}
	return nil
}

// settleCase gives the keys of a header that was typed all in capitals their usual case.
func (t *Table) settleCase() {
	shouted, keys := t.gremlin(), false
	for _, c := range t.columns {
		shouted = shouted && c.heading == strings.ToUpper(c.heading)
		keys = keys || c.role == roleProperty && c.key != strings.ToLower(c.key)
	}
	if t.opts.KeyCase == "" && shouted && keys {
		t.notes = append(t.notes, "the whole header is in capitals, so its property keys are put in lower case; --key-case keep keeps them")
	} else if t.opts.KeyCase != "lower" {
		return
	}
	for i := range t.columns {
		t.columns[i].key = strings.ToLower(t.columns[i].key)
	}
}

// gremlin reports whether the table is Gremlin CSV rather than a plain one.
func (t *Table) gremlin() bool {
	return slices.ContainsFunc(t.columns, func(c column) bool { return c.role != roleProperty && strings.HasPrefix(c.heading, "~") })
}

// settleProperties gives each property column its cardinality.
func (t *Table) settleProperties(line int) error {
	var untyped []string
	for i := range t.columns {
		c := &t.columns[i]
		switch {
		case c.role != roleProperty:
			continue
		case t.kinds == record.Edge && (c.array || c.cardinality != graph.Single):
			return &record.Error{Line: line, Column: i + 1, Field: c.heading, Reason: "an edge's property has one value: it cannot be an array, a set or a list"}
		case !c.declared && (c.array || t.gremlin()):
			c.cardinality = graph.Set
		}
		if !c.typed {
			c.typ, c.typed = t.opts.Declared[c.key]
		}
		if !c.typed {
			untyped = append(untyped, c.key)
		}
		t.properties = append(t.properties, i)
	}
	// A record keeps the values of one key together.
	first := func(i int) int {
		return slices.IndexFunc(t.columns, func(c column) bool { return c.role == roleProperty && c.key == t.columns[i].key })
	}
	slices.SortStableFunc(t.properties, func(a, b int) int { return first(a) - first(b) })
	if len(untyped) > 0 {
		t.notes = append(t.notes, fmt.Sprintf("columns without a type load as strings: %q; --type NAME=Int gives one a type", untyped))
	}
	return nil
}
