package graphml

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"strings"

	"github.com/hgraphd/hgraphd/bulk/cell"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/structure"
)

// Writer is a [record.Writer] of GraphML. Of several values of one key it
// writes the first, and a value of a type that GraphML lacks becomes a string.
type Writer struct {
	Out *bufio.Writer

	// ids holds the id of each of keys. A property has a key for each of its types.
	keys  []declaration
	ids   map[declaration]string
	taken map[string]bool
}

// LostValues is the loss of a vertex's multi-properties.
const LostValues = "several values of one key"

type declaration struct {
	kind      record.Kind
	name, typ string
}

// typeAndText returns a value as GraphML holds it, and whether that is the value itself.
func typeAndText(v any) (typ, text string, exact bool) {
	switch v.(type) {
	case string:
		typ = "string"
	case bool:
		typ = "boolean"
	case int32:
		typ = "int"
	case int64:
		typ = "long"
	case float32:
		typ = "float"
	case float64:
		typ = "double"
	case int8, int16:
		return "int", structure.Format(v), false
	default:
		return "string", structure.Format(v), false
	}
	_, text, _ = cell.Format(v) // These types cannot fail.
	return typ, text, true
}

// written returns the values of a record that the file holds.
func written(r *record.Record) []structure.KeyValue {
	if r.Kind == record.Edge {
		return r.Values
	}
	var pairs []structure.KeyValue
	for values := range r.ByKey() {
		pairs = append(pairs, structure.KeyValue{Key: values[0].Key, Value: values[0].Value})
	}
	return pairs
}

// Survey implements [record.Writer].
func (w *Writer) Survey(r *record.Record, losses *record.Losses) error {
	losses.AddFlat(r)
	if !record.KeepsType(r.ID) {
		losses.AddIdentity(record.LostIDType)
	}
	if r.Label != strings.TrimSpace(r.Label) {
		losses.AddData("spaces round a label", r)
	}
	pairs := written(r)
	if len(pairs) < len(r.Properties) {
		losses.AddData(LostValues, r)
	}
	legal := isLegal(r.ID.S) && isLegal(r.Label)
	for _, pair := range pairs {
		typ, text, exact := typeAndText(pair.Value)
		if !exact {
			losses.AddData("the type of "+structure.TypeName(pair.Value)+" values", r)
		}
		legal = legal && isLegal(pair.Key) && isLegal(text)
		w.declare(declaration{r.Kind, pair.Key, typ})
	}
	if !legal {
		losses.AddData("control characters, which XML forbids", r)
	}
	return nil
}

func isLegal(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool {
		return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff
	})
}

func (w *Writer) declare(d declaration) {
	if w.ids[d] != "" {
		return
	}
	if w.ids == nil {
		w.ids, w.taken = map[declaration]string{}, map[string]bool{vertexLabelKey: true, edgeLabelKey: true}
	}
	id := d.name
	for n := 2; w.taken[id]; n++ {
		id = fmt.Sprintf("%s_%d", d.name, n)
	}
	w.keys, w.ids[d], w.taken[id] = append(w.keys, d), id, true
}

// put writes markup and escaped text by turns, and returns the first error of the output.
func (w *Writer) put(parts ...string) (err error) {
	for i, part := range parts {
		if i%2 == 0 {
			_, err = w.Out.WriteString(part)
		} else {
			err = xml.EscapeText(w.Out, []byte(part))
		}
	}
	return err
}

func tagOf(kind record.Kind) (tag, labelKey string) {
	if kind == record.Vertex {
		return "node", vertexLabelKey
	}
	return "edge", edgeLabelKey
}

// Begin implements [record.Writer].
func (w *Writer) Begin() error {
	// A bufio.Writer keeps its first error, so only the last write is checked.
	_ = w.put(xml.Header + `<graphml xmlns="http://graphml.graphdrawing.org/xmlns">` + "\n")
	putKey := func(id string, d declaration) {
		tag, _ := tagOf(d.kind)
		_ = w.put(`  <key id="`, id, `" for="`, tag, `" attr.name="`, d.name, `" attr.type="`, d.typ, "\"/>\n")
	}
	putKey(vertexLabelKey, declaration{record.Vertex, vertexLabelKey, "string"})
	putKey(edgeLabelKey, declaration{record.Edge, edgeLabelKey, "string"})
	for _, d := range w.keys {
		putKey(w.ids[d], d)
	}
	return w.put(`  <graph id="G" edgedefault="directed">` + "\n")
}

// Write implements [record.Writer].
func (w *Writer) Write(r *record.Record) error {
	tag, labelKey := tagOf(r.Kind)
	_ = w.put("    <", tag, ` id="`, r.ID.String())
	if r.Kind == record.Edge {
		_ = w.put(`" source="`, r.Out.String(), `" target="`, r.In.String())
	}
	_ = w.put(`"><data key="`, labelKey, `">`, r.Label, "</data>")
	for _, pair := range written(r) {
		typ, text, _ := typeAndText(pair.Value)
		id := w.ids[declaration{r.Kind, pair.Key, typ}]
		if id == "" {
			return record.Changed(r, pair.Key)
		}
		_ = w.put(`<data key="`, id, `">`, text, "</data>")
	}
	return w.put("</", tag, ">\n")
}

// End implements [record.Writer].
func (w *Writer) End() error { return w.put("  </graph>\n</graphml>\n") }
