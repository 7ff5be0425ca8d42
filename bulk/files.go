package bulk

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hgraphd/hgraphd/bulk/graphml"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
)

// Files serves the io() step from one folder. No name, link or ".." leads out of it.
type Files struct {
	root *os.Root
	// path is the folder's absolute path.
	path string
}

// OpenFiles returns the files of a folder, which must exist.
func OpenFiles(dir string) (*Files, error) {
	path, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(path)
	if err != nil {
		return nil, fmt.Errorf("opening the folder for io(): %w", err)
	}
	return &Files{root, path}, nil
}

// Close releases the folder.
func (f *Files) Close() error { return f.root.Close() }

// resolve returns a file's name within the folder, and its format.
func (f *Files) resolve(name, formatName string) (string, Format, error) {
	format, err := ParseFormat(formatName)
	if format == "" {
		format = formatOfName(name)
	}
	switch {
	case err != nil:
		return "", "", err
	case format == "" && extension(name) == ".kryo":
		return "", "", errGryo
	case format != GraphSON && format != GraphML:
		return "", "", fmt.Errorf("io() cannot tell the format of %q: end its name with .json or .xml, "+
			"or add with(IO.reader, IO.graphson) or with(IO.writer, IO.graphml); for CSV, use hgraphd load and hgraphd export", name)
	}
	local := name
	if filepath.IsAbs(name) {
		local, _ = filepath.Rel(f.path, name) // A failure gives "", which is not local.
	}
	if !filepath.IsLocal(local) {
		return "", "", fmt.Errorf("%q is outside the server's folder for io() (--io-dir)", name)
	}
	return local, format, nil
}

// Read loads a GraphSON or GraphML file into a transaction.
func (f *Files) Read(ctx context.Context, tx *graph.Tx, name, formatName string) error {
	local, format, err := f.resolve(name, formatName)
	if err != nil {
		return err
	}
	// Opening a pipe could block for ever, so it is looked at first.
	info, err := f.root.Stat(local)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s does not exist", name)
	} else if err == nil && !info.Mode().IsRegular() {
		err = errors.New("it is not a regular file")
	}
	var file *os.File
	if err == nil {
		file, err = f.root.Open(local)
	}
	if err != nil {
		return fmt.Errorf("cannot read %s: %w", name, withoutPath(err))
	}
	defer file.Close()
	s, err := examine(&input{name: name, size: info.Size(), file: file}, &ReadOptions{Format: format}, func(string) {})
	if err != nil || s.reader == nil {
		return err
	}
	sink := &txSink{ctx: ctx, tx: tx, source: s, createEnds: format == GraphML}
	defer sink.ids.met.Close()
	for _, kind := range []record.Kind{record.Vertex, record.Edge} {
		if err = s.read(kind, sink, func(int) {}); err == nil {
			err = sink.flush()
		}
		if err != nil {
			return s.locate(err)
		}
	}
	return nil
}

// txSink is the [record.Sink] that writes to a transaction.
type txSink struct {
	ctx    context.Context
	tx     *graph.Tx
	source *source
	// createEnds follows TinkerPop's GraphML reader, which creates the nodes that only edges name.
	createEnds bool
	ids        identities
	records    []record.Record
}

func (s *txSink) Record(r *record.Record) error {
	if s.createEnds {
		r.Flags |= record.CreateEnds
	}
	if r.Flags&record.NoID != 0 {
		if err := s.ids.derive(r); err != nil {
			return err
		}
	}
	if s.records = append(s.records, *r); len(s.records) < batchRecords {
		return nil
	}
	return s.flush()
}

func (s *txSink) flush() error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	outcome, err := write(s.ctx, s.tx, s.records, Mode{})
	if _, limited := errors.AsType[*graph.LimitError](err); limited {
		return fmt.Errorf("%w (io() reads a file in one transaction; hgraphd load takes any size)", err)
	}
	for _, rejection := range outcome.Rejected {
		err = s.source.rejected(&s.records[rejection.Index], rejection)
	}
	s.records = s.records[:0]
	return err
}

func (*txSink) Bad(bad *record.Error) error { return bad }

func (*txSink) Note(string) {}

// Write writes the graph, as a transaction sees it, to a GraphSON or GraphML file.
func (f *Files) Write(ctx context.Context, tx *graph.Tx, name, formatName string) error {
	local, format, err := f.resolve(name, formatName)
	if err != nil {
		return err
	}
	if info, err := f.root.Stat(local); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("cannot write %s: it is not a regular file", name)
	}
	// Of what GraphML cannot hold, TinkerPop's writer refuses only multi-properties.
	e := &exporter{opts: ExportOptions{Format: format}, graph: txWalker{tx}, refuses: func(loss *record.Loss) bool { return loss.What == graphml.LostValues }}
	err = e.run(ctx, f.root, []exportFile{{local, record.Vertex | record.Edge}})
	if lost, ok := errors.AsType[*LossError](err); ok {
		return fmt.Errorf("the GraphML format has no multi-properties, and would lose %s: write GraphSON instead", lost.Losses[0])
	}
	return err
}
