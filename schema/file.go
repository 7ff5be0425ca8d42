package schema

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/hgraphd/hgraphd/index"
)

// File is the labels and indices of a graph, as they are kept in YAML.
type File struct {
	// Enabled says whether the schema is on. If it is nil, that is left as it is.
	Enabled     *bool
	Labels      []*Label
	Connections []Connection
	Indices     []index.Definition
}

// document is the layout of the YAML.
type document struct {
	Enabled     *bool             `yaml:"enabled,omitempty"`
	Labels      []labelEntry      `yaml:"labels,omitempty"`
	Connections []connectionEntry `yaml:"connections,omitempty"`
	Indices     []indexEntry      `yaml:"indices,omitempty"`
}

type labelEntry struct {
	Element    string            `yaml:"element"`
	Label      string            `yaml:"label"`
	IDType     string            `yaml:"idType"`
	Properties map[string]string `yaml:"properties,omitempty"`
}

type connectionEntry struct {
	From string `yaml:"from"`
	Edge string `yaml:"edge"`
	To   string `yaml:"to"`
}

type indexEntry struct {
	Element string   `yaml:"element"`
	Label   string   `yaml:"label"`
	Keys    []string `yaml:"keys,flow"`
	Unique  bool     `yaml:"unique,omitempty"`
	Shards  int      `yaml:"shards,omitempty"`
}

// NewFile returns the file for a schema and the indices that have not failed.
func NewFile(s *Schema, indices []*index.Index) *File {
	f := &File{Labels: s.Labels(), Connections: s.Connections()}
	if s.Enforced() {
		f.Enabled = new(true)
	}
	for _, ix := range indices {
		if ix.State != index.Failed {
			f.Indices = append(f.Indices, ix.Definition)
		}
	}
	slices.SortFunc(f.Indices, func(a, b index.Definition) int {
		return cmp.Or(cmp.Compare(a.Element, b.Element), strings.Compare(a.Label, b.Label), slices.Compare(a.Keys, b.Keys))
	})
	return f
}

// YAML returns the file's text, which is the same for the same declarations.
func (f *File) YAML() ([]byte, error) {
	doc := document{Enabled: f.Enabled}
	for _, l := range f.Labels {
		entry := labelEntry{l.Element.String(), l.Label, string(l.ID), map[string]string{}}
		for key, t := range l.Properties {
			entry.Properties[key] = string(t)
		}
		doc.Labels = append(doc.Labels, entry)
	}
	for _, c := range f.Connections {
		doc.Connections = append(doc.Connections, connectionEntry(c))
	}
	for _, def := range f.Indices {
		entry := indexEntry{Element: def.Element.String(), Label: def.Label, Keys: def.Keys, Unique: def.Unique}
		if def.Shards > 1 {
			entry.Shards = def.Shards
		}
		doc.Indices = append(doc.Indices, entry)
	}
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(doc), encoder.Close())
	return text.Bytes(), err
}

// goTypeName matches where the YAML decoder names one of the types above.
var goTypeName = regexp.MustCompile(`(?:type )?(?:\[\])?schema\.(document|label|connection|index)(?:Entry)?`)

// ParseFile reads YAML. It refuses a key that it does not know.
func ParseFile(text []byte) (*File, error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	var doc document
	if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
		return nil, refuse("the schema file is empty")
	} else if err != nil {
		return nil, refuse("%s", goTypeName.ReplaceAllString(err.Error(), "the $1"))
	}
	if err := decoder.Decode(new(yaml.Node)); !errors.Is(err, io.EOF) {
		return nil, refuse("the schema file must hold one YAML document")
	}
	f := &File{Enabled: doc.Enabled}
	for i, entry := range doc.Labels {
		l, err := entry.parse()
		if err != nil {
			return nil, refuse("label %d (%q): %v", i+1, entry.Label, err)
		}
		f.Labels = append(f.Labels, l)
	}
	for _, entry := range doc.Connections {
		f.Connections = append(f.Connections, Connection(entry))
	}
	for i, entry := range doc.Indices {
		element, err := parseElement(entry.Element)
		def := index.Definition{Element: element, Label: entry.Label, Keys: entry.Keys, Unique: entry.Unique, Shards: cmp.Or(entry.Shards, 1)}
		if err := cmp.Or(err, def.Validate()); err != nil {
			return nil, refuse("index %d (%q): %v", i+1, entry.Label, err)
		}
		f.Indices = append(f.Indices, def)
	}
	return f, nil
}

func parseElement(name string) (index.Element, error) {
	element, ok := index.ParseElement(cmp.Or(name, "vertex"))
	if !ok {
		return element, refuse("the element must be vertex or edge, not %q", name)
	}
	return element, nil
}

func (e labelEntry) parse() (*Label, error) {
	element, err := parseElement(e.Element)
	if err != nil {
		return nil, err
	}
	l := &Label{Name: Name{element, e.Label}, Properties: map[string]Type{}}
	if l.ID, err = ParseType(cmp.Or(e.IDType, string(Any))); err != nil {
		return nil, err
	}
	for key, name := range e.Properties {
		if l.Properties[key], err = ParseType(name); err != nil {
			return nil, refuse("property %q: %v", key, err)
		}
	}
	return l, l.validate()
}

// AddTo adds the file's labels and connections to a schema.
func (f *File) AddTo(s *Schema) error {
	for _, l := range f.Labels {
		if err := s.Declare(*l); err != nil {
			return err
		}
	}
	for _, c := range f.Connections {
		if err := s.Connect(c); err != nil {
			return refuse("connection %s: %v", c, err)
		}
	}
	for _, def := range f.Indices {
		if err := s.CheckIndex(def); err != nil {
			return err
		}
	}
	return nil
}
