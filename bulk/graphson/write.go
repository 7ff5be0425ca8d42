package graphson

import (
	"bufio"
	"slices"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/structure"
	values "github.com/hgraphd/hgraphd/structure/graphson"
)

// Writer writes an adjacency list, one vertex to a line. It holds everything
// of a graph, and so needs no survey.
type Writer struct {
	Out     *bufio.Writer
	Encoder values.Encoder

	// open is true inside a vertex, where list and label say which of its edges are being written.
	open        bool
	list, label string
	text        []byte
	err         error
}

// Write takes each vertex followed by its edges in both directions, those of a
// direction together and among them those of a label. It marks an edge that
// comes in with [record.Incoming].
func (w *Writer) Write(r *record.Record) error {
	if r.Kind == record.Vertex {
		w.closeVertex()
		w.vertex(r)
	} else {
		w.edge(r)
	}
	return w.flush()
}

// End finishes the last vertex.
func (w *Writer) End() error {
	w.closeVertex()
	return w.flush()
}

func (w *Writer) flush() error {
	if w.err == nil {
		_, w.err = w.Out.Write(w.text)
	}
	w.text = w.text[:0]
	return w.err
}

// put writes punctuation, and then a value.
func (w *Writer) put(punctuation string, v any) {
	if w.err == nil {
		w.text, w.err = w.Encoder.Append(append(w.text, punctuation...), v)
	}
}

func (w *Writer) punctuate(punctuation string) { w.text = append(w.text, punctuation...) }

func (w *Writer) vertex(r *record.Record) {
	w.open = true
	w.put(`{"id":`, r.ID.Value())
	w.put(`,"label":`, r.Label)
	beforeKey := `,"properties":{`
	for properties := range r.ByKey() {
		w.put(beforeKey, properties[0].Key)
		beforeKey = ","
		before := `:[{"id":`
		for _, p := range properties {
			w.put(before, p.ID)
			w.put(`,"value":`, p.Value)
			w.closeWith(p.Meta)
			before = `,{"id":`
		}
		w.punctuate("]")
	}
	if len(r.Properties) > 0 {
		w.punctuate("}")
	}
}

// closeWith ends the object of an edge or of a vertex property with its properties.
func (w *Writer) closeWith(pairs []structure.KeyValue) {
	before := `,"properties":{`
	for _, pair := range pairs {
		w.put(before, pair.Key)
		w.put(":", pair.Value)
		before = ","
	}
	if len(pairs) > 0 {
		w.punctuate("}")
	}
	w.punctuate("}")
}

func (w *Writer) edge(r *record.Record) {
	list, end, other := `,"outE":{`, `,"inV":`, r.In
	if r.Flags&record.Incoming != 0 {
		list, end, other = `,"inE":{`, `,"outV":`, r.Out
	}
	before := `:[{"id":`
	switch {
	case list != w.list:
		w.closeList()
		w.put(list, r.Label)
	case r.Label != w.label:
		w.put("],", r.Label)
	default:
		before = `,{"id":`
	}
	w.list, w.label = list, r.Label
	w.put(before, r.ID.Value())
	w.put(end, other.Value())
	w.closeWith(r.Values)
}

func (w *Writer) closeList() {
	if w.list != "" {
		w.punctuate("]}")
	}
	w.list = ""
}

func (w *Writer) closeVertex() {
	if w.closeList(); w.open {
		w.punctuate("}\n")
	}
	w.open = false
}

// SurveyV2 counts the values of a record that GraphSON 2 cannot hold: it writes
// a set as a list, and the keys of a map as strings.
func SurveyV2(r *record.Record, losses *record.Losses) {
	pairs := slices.Clone(r.Values)
	for _, p := range r.Properties {
		pairs = append(append(pairs, structure.KeyValue{Value: p.Value}), p.Meta...)
	}
	for _, pair := range pairs {
		text, _ := values.Encoder{V2: true}.Append(nil, pair.Value) // Write reports a failure.
		if back, _ := (values.Decoder{}).Decode(text); r.Flags&record.Incoming == 0 && !structure.Same(back, pair.Value) {
			losses.AddData("in version 2, the type or the keys of a "+structure.TypeName(pair.Value), r)
		}
	}
}
