package console

import (
	"encoding/csv"
	"fmt"
	"io"
	"strings"

	"github.com/mattn/go-runewidth"

	sheet "github.com/hgraphd/hgraphd/bulk/cell"
	"github.com/hgraphd/hgraphd/structure"
)

// grid has a row for each result. A row may be shorter than the columns.
type grid struct {
	columns structure.Set
	rows    [][]any
}

// tabulate takes a map's keys, an element's parts and a list's positions as columns.
func tabulate(results []any) *grid {
	g := new(grid)
	entries := areEntries(results)
	for _, result := range results {
		var row []any
		put := func(column, v any) {
			i, _ := g.columns.Slot(column)
			for len(row) <= i {
				row = append(row, nil)
			}
			row[i] = v
		}
		if entries {
			entry := result.(*structure.Map).At(0)
			put("key", entry.Key)
			put("value", entry.Value)
		} else {
			spread(result, put)
		}
		g.rows = append(g.rows, row)
	}
	return g
}

// areEntries recognises an unfolded map, whose entries the wire carries as maps of one.
func areEntries(results []any) bool {
	var keys structure.Set
	for _, result := range results {
		m, ok := result.(*structure.Map)
		if !ok || m.Len() != 1 {
			return false
		}
		keys.Add(m.At(0).Key)
	}
	return keys.Len() > 1
}

func spread(result any, put func(column, v any)) {
	switch v := result.(type) {
	case *structure.Map:
		for key, value := range v.All() {
			put(key, value)
		}
	case *structure.Vertex:
		put(structure.TID, v.ID.Value())
		put(structure.TLabel, v.Label)
		values := map[string][]any{}
		for _, p := range v.Properties {
			values[p.Key] = append(values[p.Key], p.Value)
			put(p.Key, values[p.Key])
		}
	case *structure.Edge:
		put(structure.TID, v.ID.Value())
		put(structure.TLabel, v.Label)
		put(structure.DirectionOut, v.Out.ID().Value())
		put(structure.DirectionIn, v.In.ID().Value())
		for _, p := range v.Properties {
			put(p.Key, p.Value)
		}
	default:
		items, ok := structure.Items(result)
		if !ok {
			put("value", result)
		}
		for i, item := range items {
			put(int32(i), item)
		}
	}
}

// cell is the text of one value. A list of one, as valueMap() gives, is its item.
type cell struct {
	text   string
	number bool
}

func cellOf(v any) cell {
	if list, ok := v.([]any); ok && len(list) == 1 {
		v = list[0]
	}
	if v == nil {
		return cell{}
	}
	return cell{structure.Format(v), structure.IsNumber(v)}
}

// cells returns the heading and the rows, all of one length.
func (g *grid) cells() [][]cell {
	all := make([][]cell, 0, len(g.rows)+1)
	for _, row := range append([][]any{g.columns.Items()}, g.rows...) {
		cells := make([]cell, g.columns.Len())
		for i, v := range row {
			cells[i] = cellOf(v)
		}
		all = append(all, cells)
	}
	return all
}

func (g *grid) draw(out io.Writer) error {
	rows := g.cells()
	widths := make([]int, g.columns.Len())
	for _, row := range rows {
		for i := range row {
			row[i].text = escape(row[i].text, "")
			widths[i] = max(widths[i], runewidth.StringWidth(row[i].text))
		}
	}
	var text strings.Builder
	texts := make([]string, len(widths))
	for n := 0; n < len(rows) && len(widths) > 0; n++ {
		for i, c := range rows[n] {
			if texts[i] = runewidth.FillRight(c.text, widths[i]); c.number {
				texts[i] = runewidth.FillLeft(c.text, widths[i])
			}
		}
		text.WriteString(strings.TrimRight(strings.Join(texts, " | "), " ") + "\n")
		if n == 0 {
			for i, width := range widths {
				texts[i] = strings.Repeat("-", width)
			}
			text.WriteString(strings.Join(texts, "-+-") + "\n")
		}
	}
	noun := "rows"
	if len(g.rows) == 1 {
		noun = "row"
	}
	_, err := fmt.Fprintf(out, "%s(%d %s)\n", &text, len(g.rows), noun)
	return err
}

func (g *grid) writeCSV(out io.Writer, shown func(string) string) error {
	if g.columns.Len() == 0 {
		return nil
	}
	w := csv.NewWriter(out)
	record := make([]string, g.columns.Len())
	for _, row := range g.cells() {
		for i, c := range row {
			if record[i] = shown(c.text); !c.number && sheet.IsFormula(c.text) {
				record[i] = "'" + record[i]
			}
		}
		if err := w.Write(record); err != nil {
			return err
		}
	}
	w.Flush()
	return w.Error()
}
