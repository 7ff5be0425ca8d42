package bulk

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/hgraphd/hgraphd/bulk/graphml"
	"github.com/hgraphd/hgraphd/bulk/graphson"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/bulk/seen"
	"github.com/hgraphd/hgraphd/bulk/table"
	"github.com/hgraphd/hgraphd/structure"
)

// ExportOptions configure an export.
type ExportOptions struct {
	// Format, if empty, is found from the file's name.
	Format Format
	// GraphSON2 writes GraphSON 2 rather than 3.
	GraphSON2 bool
	// Verbatim is [table.Writer.Verbatim].
	Verbatim bool
	// Lossy writes the file even if the format cannot hold all of the graph's data.
	Lossy bool
	// Stdout is the file called "-".
	Stdout io.Writer

	// OnNote takes what the file does not hold, and OnProgress is called often. Either may be nil.
	OnNote     func(text string)
	OnProgress func(Progress)
}

// LossError refuses an export to a format that cannot hold the graph's data.
type LossError struct {
	Format Format
	Losses []*record.Loss
}

func (e *LossError) Error() string {
	var b strings.Builder
	fmt.Fprintf(&b, "the format %s cannot hold all of this graph, so nothing was written. It would lose:", e.Format)
	for _, loss := range e.Losses {
		b.WriteString("\n  - " + loss.String())
	}
	return b.String() + "\nExport to GraphSON (.json), which holds everything, or accept the loss with --lossy"
}

// Export writes a graph to a file or "-", or as CSV or TSV to a folder, with a
// file for the vertices and one for the edges. It returns the numbers written.
func Export(ctx context.Context, from Endpoint, path string, opts ExportOptions) (Counts, error) {
	info, err := os.Stat(path)
	toFolder := err == nil && info.IsDir() || path != "" && os.IsPathSeparator(path[len(path)-1])
	if opts.Format, err = exportFormat(path, opts.Format, toFolder); err != nil {
		return Counts{}, err
	}
	stats, err := from.Stats(ctx)
	if err != nil {
		return Counts{}, err
	}
	e := &exporter{opts: opts, graph: dumpWalker{from}, elements: stats.Vertices.Total + stats.Edges.Total}
	e.refuses = func(*record.Loss) bool { return !opts.Lossy }
	files := []exportFile{{path, record.Vertex | record.Edge}}
	if toFolder {
		if err := os.MkdirAll(path, 0o777); err != nil {
			return Counts{}, err
		}
		files = []exportFile{
			{filepath.Join(path, "vertices."+string(opts.Format)), record.Vertex},
			{filepath.Join(path, "edges."+string(opts.Format)), record.Edge},
		}
	}
	if err := e.run(ctx, anywhere{}, files); err != nil {
		return Counts{}, err
	}
	if len(stats.Indices) > 0 {
		e.note("indices are not part of a graph file: use hgraphd schema export, or hgraphd backup")
	}
	return e.counts, nil
}

func exportFormat(path string, format Format, toFolder bool) (Format, error) {
	switch {
	case toFolder && format == "":
		return CSV, nil
	case toFolder && format != CSV && format != TSV:
		return "", fmt.Errorf("%s is a folder, and the format %s is one file", path, format)
	case format != "":
		return format, nil
	case path == "-":
		return GraphSON, nil
	case extension(path) == ".kryo":
		return "", errGryo
	case formatOfName(path) == "":
		return "", fmt.Errorf("cannot tell a format from the name %s: end it with .json, .graphml, .csv, .tsv, .edges or a slash, or use --format", path)
	}
	return formatOfName(path), nil
}

type exportFile struct {
	name  string
	kinds record.Kind
}

// exporter is one export.
type exporter struct {
	opts  ExportOptions
	graph walker
	// refuses reports whether a loss of data is to fail the export.
	refuses func(*record.Loss) bool
	// elements is about how many the graph has.
	elements int64
	counts   Counts
	progress Progress
	losses   record.Losses
}

func (e *exporter) note(text string) {
	if e.opts.OnNote != nil {
		e.opts.OnNote(text)
	}
}

func (e *exporter) run(ctx context.Context, in folder, files []exportFile) error {
	var outputs []*output
	var writers []record.Writer
	for _, file := range files {
		o, err := createOutput(in, file.name, e.opts.Stdout)
		if err != nil {
			return err
		}
		defer o.discard()
		outputs, writers = append(outputs, o), append(writers, e.writer(o, file.kinds))
	}
	var err error
	if e.opts.Format == GraphSON {
		err = e.writeStars(ctx, outputs[0])
	} else if err = e.survey(ctx, writers); err == nil {
		err = e.write(ctx, writers)
	}
	for i := 0; i < len(outputs) && err == nil; i++ {
		err = outputs[i].finish()
	}
	if err != nil {
		return err
	}
	for _, loss := range e.losses.Data {
		e.note("the file does not hold " + loss.String())
	}
	for _, what := range e.losses.Identity {
		e.note("the file does not hold " + what)
	}
	return nil
}

// writer returns nil for GraphSON.
func (e *exporter) writer(o *output, kinds record.Kind) record.Writer {
	switch e.opts.Format {
	case CSV:
		return &table.Writer{Out: o.Writer, Delimiter: ',', Kinds: kinds, Verbatim: e.opts.Verbatim}
	case TSV:
		return &table.Writer{Out: o.Writer, Delimiter: '\t', Kinds: kinds, Verbatim: e.opts.Verbatim}
	case EdgeList:
		return table.ListWriter{Out: o.Writer}
	case GraphML:
		return &graphml.Writer{Out: o.Writer}
	}
	return nil
}

// passed counts a record as surveyed or as written.
func (e *exporter) passed(r *record.Record, written bool) {
	if len(r.Counters) > 0 {
		e.losses.AddIdentity("which properties are counters: they load as Longs unless a schema says otherwise")
	}
	switch {
	case !written:
	case r.Kind == record.Vertex:
		e.counts.Vertices++
	default:
		e.counts.Edges++
	}
	e.progress.Elements = e.counts.Vertices + e.counts.Edges
	if e.progress.Done++; e.progress.Done%batchRecords == 0 && e.opts.OnProgress != nil {
		e.opts.OnProgress(e.progress)
	}
}

func (e *exporter) writeStars(ctx context.Context, o *output) error {
	e.progress.Total = e.elements
	w := &graphson.Writer{Out: o.Writer}
	w.Encoder.V2 = e.opts.GraphSON2
	err := e.graph.stars(ctx, func(r *record.Record) error {
		if r.Flags&record.Incoming == 0 {
			e.passed(r, true)
		}
		if e.opts.GraphSON2 {
			graphson.SurveyV2(r, &e.losses)
		}
		return w.Write(r)
	})
	if err != nil {
		return err
	}
	return errors.Join(w.End(), e.checkLosses())
}

func (e *exporter) survey(ctx context.Context, writers []record.Writer) error {
	e.progress.Total = 2 * e.elements
	var ends seen.Set
	defer ends.Close()
	var lone int64
	err := e.graph.elements(ctx, func(r *record.Record) (err error) {
		e.passed(r, false)
		if e.opts.Format == EdgeList {
			err = countLone(r, &ends, &lone)
		}
		for i := 0; i < len(writers) && err == nil; i++ {
			err = writers[i].Survey(r, &e.losses)
		}
		return err
	})
	if err != nil {
		return err
	}
	if lone > 0 {
		e.losses.Data = append(e.losses.Data, &record.Loss{What: "the vertices that have no edges", Count: lone})
	}
	return e.checkLosses()
}

// countLone counts the vertices that are not the end of any edge.
func countLone(r *record.Record, ends *seen.Set, lone *int64) error {
	if r.Kind == record.Vertex {
		*lone++
		return nil
	}
	for _, end := range [...]structure.Key{r.Out.Key, r.In.Key} {
		if first, err := ends.Add(xxhash.Sum64(structure.AppendKey(nil, end))); err != nil {
			return err
		} else if first {
			*lone--
		}
	}
	return nil
}

func (e *exporter) checkLosses() error {
	refused := slices.DeleteFunc(slices.Clone(e.losses.Data), func(loss *record.Loss) bool { return !e.refuses(loss) })
	if len(refused) > 0 {
		return &LossError{e.opts.Format, refused}
	}
	return nil
}

func (e *exporter) write(ctx context.Context, writers []record.Writer) error {
	each := func(do func(record.Writer) error) (err error) {
		for i := 0; i < len(writers) && err == nil; i++ {
			err = do(writers[i])
		}
		return err
	}
	if err := each(record.Writer.Begin); err != nil {
		return err
	}
	err := e.graph.elements(ctx, func(r *record.Record) error {
		e.passed(r, true)
		return each(func(w record.Writer) error { return w.Write(r) })
	})
	if err != nil {
		return err
	}
	return each(record.Writer.End)
}
