// Package graphml reads and writes GraphML, as a stream.
//
// It follows TinkerPop's convention that the keys labelV and labelE hold the
// labels, and also reads what Gephi, NetworkX, igraph and yEd write.
package graphml

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/hgraphd/hgraphd/bulk/cell"
	"github.com/hgraphd/hgraphd/bulk/charset"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	vertexLabelKey = "labelV"
	edgeLabelKey   = "labelE"
)

// File reads one GraphML file.
type File struct {
	Options cell.Options
	// LabelKey, if set, names a key that holds labels, besides labelV and labelE.
	LabelKey string
}

// Kinds returns the kinds of record that the file may hold.
func (File) Kinds() record.Kind { return record.Vertex | record.Edge }

// key is the declaration of a property.
type key struct {
	name     string
	kinds    record.Kind
	label    bool
	typ      cell.Type
	fallback *string
}

// element is a node or an edge whose end tag has not come yet.
type element struct {
	record.Record
	wanted bool
	given  []*key
	bad    *record.Error
	start  int
}

// reader is one pass over a file.
type reader struct {
	File
	in      *recorder
	decoder *xml.Decoder
	wanted  record.Kind
	sink    record.Sink
	parser  *cell.Parser
	labels  record.Labels
	keys    map[keyID]*key
	// defaults are the keys that have a default value.
	defaults []*key
	// open is a stack, since a node may hold a graph.
	open []*element
}

// keyID allows for files that use one id for a node's key and for an edge's.
type keyID struct {
	id   string
	kind record.Kind
}

// Read gives the sink the records of the wanted kinds. The text is UTF-8, whatever it declares.
func (f File) Read(text io.Reader, wanted record.Kind, sink record.Sink) error {
	r := &reader{File: f, in: &recorder{Reader: bufio.NewReaderSize(text, 64<<10)}, wanted: wanted, sink: sink,
		parser: cell.NewParser(f.Options), keys: map[keyID]*key{}}
	r.decoder = xml.NewDecoder(r.in)
	r.decoder.CharsetReader = func(_ string, in io.Reader) (io.Reader, error) { return in, nil }
	rooted := false
	for {
		if len(r.open) == 0 {
			r.in.forget()
		}
		token, err := r.decoder.Token()
		switch token := token.(type) {
		case xml.StartElement:
			if !rooted && token.Name.Local != "graphml" {
				return r.fault("", fmt.Sprintf("this is XML, but not GraphML: its root is <%s>", token.Name.Local))
			}
			rooted, err = true, r.startElement(token)
		case xml.EndElement:
			if token.Name.Local == "node" || token.Name.Local == "edge" {
				err = r.finish()
			}
		}
		var syntax *xml.SyntaxError
		switch {
		case errors.Is(err, io.EOF) && rooted:
			return nil
		case errors.Is(err, io.EOF):
			return errors.New("the file has no <graphml> element")
		case errors.As(err, &syntax) && syntax.Msg == "invalid UTF-8":
			_, reason := charset.Explain(string(r.in.kept))
			return r.fault("", reason)
		case errors.As(err, &syntax):
			return r.fault("", "the XML is not well formed: "+syntax.Msg)
		case err != nil:
			return err
		}
	}
}

func (r *reader) fault(field, reason string) *record.Error {
	line, column := r.decoder.InputPos()
	return &record.Error{Line: line, Column: column, Field: field, Reason: reason}
}

// reject marks the innermost open element as bad, unless it already is.
func (r *reader) reject(field, reason string) {
	if e := r.open[len(r.open)-1]; e.bad == nil {
		e.bad = r.fault(field, reason)
	}
}

func attribute(tag xml.StartElement, name string) string {
	for _, a := range tag.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (r *reader) startElement(tag xml.StartElement) error {
	switch tag.Name.Local {
	case "graphml":
	case "graph":
		if attribute(tag, "edgedefault") == "undirected" {
			r.sink.Note("the graph is undirected: each edge is loaded once, from its source to its target")
		}
	case "key":
		return r.declare(tag)
	case "node":
		r.begin(record.Vertex, tag)
	case "edge":
		r.begin(record.Edge, tag)
	case "data":
		return r.data(tag)
	case "hyperedge":
		if r.wanted&record.Edge != 0 {
			if err := r.sink.Bad(r.fault("", "a hyperedge cannot be loaded: an edge has two ends")); err != nil {
				return err
			}
		}
		return r.decoder.Skip()
	case "desc", "port":
		return r.decoder.Skip()
	default:
		r.sink.Note(fmt.Sprintf("<%s> is not part of GraphML, and is left out", tag.Name.Local))
		return r.decoder.Skip()
	}
	return nil
}

func (r *reader) declare(tag xml.StartElement) error {
	var body struct {
		Default *string `xml:"default"`
	}
	if err := r.decoder.DecodeElement(&body, &tag); err != nil {
		return err
	}
	id := attribute(tag, "id")
	k := &key{name: attribute(tag, "attr.name"), fallback: body.Default}
	if k.name == "" {
		k.name = id
	}
	for _, name := range []string{vertexLabelKey, edgeLabelKey, r.LabelKey} {
		k.label = k.label || name != "" && (name == id || name == k.name && r.keys[keyID{name, record.Vertex}] == nil)
	}
	if name := strings.TrimSpace(attribute(tag, "attr.type")); name != "" {
		var err error
		if k.typ, err = cell.LookupType(name); err != nil {
			return r.fault(k.name, err.Error())
		}
	}
	switch attribute(tag, "for") {
	case "node":
		k.kinds = record.Vertex
	case "edge":
		k.kinds = record.Edge
	case "all", "":
		k.kinds = record.Vertex | record.Edge
	}
	// TinkerPop ignores "for", so a key serves the other kind too unless that has its own.
	for _, kind := range []record.Kind{record.Vertex, record.Edge} {
		if k.kinds&kind != 0 || r.keys[keyID{id, kind}] == nil {
			r.keys[keyID{id, kind}] = k
		}
	}
	if k.fallback != nil && *k.fallback != "" {
		r.defaults = append(r.defaults, k)
	}
	return nil
}

func (r *reader) begin(kind record.Kind, tag xml.StartElement) {
	e := &element{wanted: r.wanted&kind != 0, start: r.in.lastTag()}
	e.Kind = kind
	e.Line, e.Column = r.decoder.InputPos()
	e.Column = max(1, e.Column-(len(r.in.kept)-e.start))
	r.open = append(r.open, e)
	id := func(name string) structure.ID {
		text := attribute(tag, name)
		id, err := record.ParseID(text)
		if text == "" {
			r.reject(name, fmt.Sprintf("the <%s> has no %s", tag.Name.Local, name))
		} else if err != nil {
			r.reject(name, err.Error())
		}
		return id
	}
	if kind == record.Edge && attribute(tag, "id") == "" {
		e.Flags |= record.NoID
	} else {
		e.ID = id("id")
	}
	if kind == record.Edge {
		e.Out, e.In = id("source"), id("target")
	}
}

func (r *reader) data(tag xml.StartElement) error {
	if len(r.open) == 0 || !r.open[len(r.open)-1].wanted {
		return r.decoder.Skip()
	}
	id := attribute(tag, "key")
	k := r.keys[keyID{id, r.open[len(r.open)-1].Kind}]
	if k == nil && (id == vertexLabelKey || id == edgeLabelKey) {
		k = &key{name: id, label: true}
	} else if k == nil {
		r.reject(id, "no <key> declares the key "+record.Quote(id))
		return r.decoder.Skip()
	}
	text, markup, err := r.content()
	if markup {
		r.sink.Note(fmt.Sprintf("the key %s holds markup rather than a value, and is left out", record.Quote(k.name)))
	} else if err == nil {
		r.set(k, text)
	}
	return err
}

// content reads up to the end tag of the element that has just started.
func (r *reader) content() (text string, markup bool, err error) {
	var b strings.Builder
	for {
		token, err := r.decoder.Token()
		switch token := token.(type) {
		case xml.CharData:
			b.Write(token)
		case xml.StartElement:
			markup, err = true, r.decoder.Skip()
		case xml.EndElement:
			return b.String(), markup, nil
		}
		if err != nil {
			return "", false, err
		}
	}
}

func (e *element) has(k *key) bool {
	for _, given := range e.given {
		if given.name == k.name && given.label == k.label {
			return true
		}
	}
	return false
}

// set gives the innermost open element a value.
func (r *reader) set(k *key, text string) {
	e := r.open[len(r.open)-1]
	if e.has(k) {
		r.reject(k.name, "the key is given twice")
		return
	}
	e.given = append(e.given, k)
	if k.label {
		e.Label = r.labels.Intern(strings.TrimSpace(text))
		return
	}
	if k.typ != cell.String && strings.TrimSpace(text) == "" {
		return
	}
	switch v, err := r.parser.Parse(k.typ, text); {
	case err != nil:
		r.reject(k.name, err.Error())
	case e.Kind == record.Vertex:
		e.Properties = append(e.Properties, graph.NewProperty{Key: k.name, Value: v})
	default:
		e.Values = append(e.Values, structure.KeyValue{Key: k.name, Value: v})
	}
}

// finish hands on the element that has just ended.
func (r *reader) finish() error {
	e := r.open[len(r.open)-1]
	for _, k := range r.defaults {
		if e.wanted && k.kinds&e.Kind != 0 && !e.has(k) {
			r.set(k, *k.fallback)
		}
	}
	r.open = r.open[:len(r.open)-1]
	if !e.wanted {
		return nil
	}
	e.Raw = string(r.in.kept[e.start:])
	if e.bad != nil {
		e.bad.Raw = e.Raw
		return r.sink.Bad(e.bad)
	}
	return r.sink.Record(&e.Record)
}

// recorder keeps the bytes that the decoder takes, so that a bad element can be shown.
type recorder struct {
	*bufio.Reader
	kept []byte
}

func (r *recorder) ReadByte() (byte, error) {
	c, err := r.Reader.ReadByte()
	if err == nil {
		r.kept = append(r.kept, c)
	}
	return c, err
}

// lastTag returns where in kept the last tag starts.
func (r *recorder) lastTag() int {
	i := len(r.kept) - 1
	for i > 0 && r.kept[i] != '<' {
		i--
	}
	return i
}

// forget drops all but the last byte, which the decoder may have read ahead.
func (r *recorder) forget() {
	if n := len(r.kept); n > 1 {
		r.kept = append(r.kept[:0], r.kept[n-1])
	}
}
