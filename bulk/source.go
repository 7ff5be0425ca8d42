package bulk

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/hgraphd/hgraphd/bulk/backup"
	"github.com/hgraphd/hgraphd/bulk/charset"
	"github.com/hgraphd/hgraphd/bulk/graphml"
	"github.com/hgraphd/hgraphd/bulk/graphson"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/bulk/table"
)

// sampleSize is how much of a file's text is examined to find its format and layout.
const sampleSize = 256 << 10

// ReadOptions say what files do not say of themselves.
type ReadOptions struct {
	// Format, if empty, is found from each file's content.
	Format  Format
	Charset charset.Options
	Table   table.Options
}

// reader reads one file, a kind of record at a time, vertices first.
type reader interface {
	Kinds() record.Kind
	Read(text io.Reader, wanted record.Kind, sink record.Sink) error
}

// source is an input whose format is known.
type source struct {
	*input
	opts *ReadOptions
	// reader is nil for an empty file.
	reader reader
}

// examine finds out how to read an input.
func examine(in *input, opts *ReadOptions, note func(string)) (*source, error) {
	s := &source{input: in, opts: opts}
	head, err := s.sample(note)
	if err == nil && strings.TrimSpace(head) != "" {
		s.reader, err = s.chooseReader(head, note)
	}
	if err == nil && s.kinds() == record.Vertex|record.Edge {
		err = in.spool()
	}
	return s, s.locate(err)
}

func (s *source) kinds() record.Kind {
	if s.reader == nil {
		return 0
	}
	return s.reader.Kinds()
}

// sample returns the first whole lines of the text.
func (s *source) sample(note func(string)) (string, error) {
	raw, err := s.open(true)
	if err != nil {
		return "", err
	}
	defer raw.Close()
	text, err := s.decode(raw, note)
	if err != nil {
		return "", err
	}
	head, err := io.ReadAll(io.LimitReader(text, sampleSize))
	if end := strings.LastIndexAny(string(head), "\r\n"); len(head) == sampleSize && end > sampleSize/2 {
		head = head[:end]
	}
	return string(head), err
}

// decode turns a file's bytes into its text.
func (s *source) decode(raw io.Reader, note func(string)) (io.Reader, error) {
	in, err := inflated(raw)
	if err != nil {
		return nil, err
	}
	for _, known := range [][2]string{
		{backup.Magic, "this is a backup: use hgraphd restore"},
		{"gio\x01", errGryo.Error()},
		{"gio\x00", errGryo.Error()},
		{"PK\x03\x04", "this is a ZIP archive or an Excel workbook: unpack it, or save the sheet as CSV"},
		{"\xd0\xcf\x11\xe0", "this is an Excel workbook: save the sheet as CSV"},
		{"PAR1", "this is a Parquet file: convert it to CSV"},
		{"\x28\xb5\x2f\xfd", "this is compressed with zstd, and only gzip is read: use zstdcat FILE | hgraphd load -"},
		{"\xfd7zXZ", "this is compressed with xz, and only gzip is read: use xzcat FILE | hgraphd load -"},
		{"BZh91AY", "this is compressed with bzip2, and only gzip is read: use bzcat FILE | hgraphd load -"},
	} {
		if startsWith(in, known[0]) {
			return nil, errors.New(known[1])
		}
	}
	return charset.Decode(in, s.opts.Charset, note)
}

var (
	xmlStart  = regexp.MustCompile("^\\s*(```.*\\s*)?<(\\?xml|!--|!DOCTYPE|(\\w+:)?graphml)")
	jsonStart = regexp.MustCompile("^\\s*((//|```).*\\s*)*(\\[\\s*)?\\{\\s*\"")
)

// chooseReader goes by the option, then by the content, and only then by the file's name.
func (s *source) chooseReader(head string, note func(string)) (reader, error) {
	format, named := s.opts.Format, formatOfName(s.name)
	switch {
	case format != "":
	case extension(s.name) == ".kryo":
		return nil, errGryo
	case xmlStart.MatchString(head):
		format = GraphML
	case jsonStart.MatchString(head):
		format = GraphSON
	case named == GraphML || named == GraphSON, named == EdgeList && len(s.opts.Table.Columns) > 0:
		format = named
	}
	switch format {
	case GraphML:
		return graphml.File{Options: s.opts.Table.Options, LabelKey: s.opts.Table.LabelColumn}, nil
	case GraphSON:
		return &graphson.File{}, nil
	case EdgeList:
		return table.ExamineList(head, &s.opts.Table)
	}
	t, err := table.Examine(head, &s.opts.Table)
	// A file that was called a table is never guessed to be a list: its first row would become an edge.
	if errors.Is(err, table.ErrNoHeader) && format == "" && named != CSV && named != TSV && s.opts.Table.FromColumn == "" {
		if t, err = table.ExamineList(head, &s.opts.Table); err == nil && (named != EdgeList || extension(s.name) == ".txt") {
			note("has no header, so it is read as an edge list")
		}
	}
	return t, err
}

// read gives the sink the records of one kind, and tells advance of the bytes that it takes.
func (s *source) read(kind record.Kind, sink record.Sink, advance func(int)) error {
	raw, err := s.open(false)
	if err != nil {
		return err
	}
	defer raw.Close()
	text, err := s.decode(meter{raw, advance}, func(string) {})
	if err != nil {
		return err
	}
	return s.reader.Read(text, kind, sink)
}

// locate adds the file's name to an error of its reader.
func (s *source) locate(err error) error {
	var bad *record.Error
	switch {
	case err == nil:
		return nil
	case errors.As(err, &bad):
		bad.File = s.name
		return bad
	}
	return fmt.Errorf("%s: %w", s.name, cutShort(err))
}

// rejected returns the error for a record that the graph refused.
func (s *source) rejected(r *record.Record, rejection Rejection) *record.Error {
	bad := &record.Error{File: s.name, Line: r.Line, Column: r.Column, Field: rejection.Field, Reason: rejection.Reason, Raw: r.Raw}
	if t, ok := s.reader.(*table.Table); ok && bad.Field != "" {
		bad.Column, bad.Field = t.Locate(bad.Field)
	}
	return bad
}

// meter reports the bytes that are read through it.
type meter struct {
	io.Reader
	advance func(int)
}

func (m meter) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	m.advance(n)
	return n, err
}
