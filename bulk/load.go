package bulk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/bulk/cell"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/bulk/table"
	"github.com/hgraphd/hgraphd/schema"
)

// LoadOptions configure a load. The zero value loads Gremlin CSV, GraphML,
// GraphSON and edge lists, and stops at the first bad row.
type LoadOptions struct {
	ReadOptions
	// VertexLabel and EdgeLabel are for the elements to which a file gives no label.
	VertexLabel, EdgeLabel string
	// CreateVertices creates the missing ends of edges, as an edge list always does.
	CreateVertices bool
	// IgnoreEdgeIDs loads edges as if they had no ids.
	IgnoreEdgeIDs bool
	// AssumeNew promises that the graph has none of the ids in the files.
	AssumeNew bool
	// DryRun writes nothing.
	DryRun bool
	// Stdin is the file called "-".
	Stdin io.Reader

	// OnBad, if set, takes each bad row, and the load goes on unless it returns
	// an error. OnNote takes what the user should know about how a file was read.
	// OnProgress is called often. No two of these calls overlap.
	OnBad      func(*record.Error) error
	OnNote     func(file, text string)
	OnProgress func(Progress)
}

// Progress is how far a load, an export, a backup or a restore has come.
type Progress struct {
	// Done and Total are in a unit of the work's own choosing. Total is negative if it is unknown.
	Done, Total int64
	Elements    int64
}

// Summary is what a load did, even if it failed.
type Summary struct {
	Counts
	// Bad counts the rows that were given to [LoadOptions.OnBad].
	Bad int64
	// Begun is false if the load failed before it could write anything.
	Begun bool
}

// Load reads files, folders and "-" into a graph: first the vertices of all of
// them, then the edges. If it stops at a bad row, the error is a [*record.Error],
// and every row before that one has been loaded.
func Load(ctx context.Context, to Endpoint, paths []string, opts LoadOptions) (Summary, error) {
	if err := errors.Join(opts.Charset.Check(), opts.Table.Check()); err != nil {
		return Summary{}, err
	}
	declared, err := schemaOf(ctx, to)
	if err != nil {
		return Summary{}, err
	}
	opts.Table.Declared = declaredTypes(declared)
	report := newReporter(&opts)
	inputs, err := findInputs(paths, opts.Stdin, report.note)
	if err != nil {
		return Summary{}, err
	}
	defer closeInputs(inputs)
	sources, err := examineAll(inputs, &opts.ReadOptions, report)
	if err != nil {
		return Summary{}, err
	}
	l := &loader{opts: &opts, report: report}
	defer l.ids.met.Close()
	if err := l.survey(ctx, to); err != nil {
		return Summary{}, err
	}
	report.summary.Begun = true
	for _, kind := range []record.Kind{record.Vertex, record.Edge} {
		if err = l.pass(ctx, to, sources, kind); err != nil {
			break
		}
	}
	return report.summary, err
}

// declaredTypes returns the type of each key that has the same one on all its labels, if the schema is on.
func declaredTypes(file *schema.File) map[string]cell.Type {
	types := map[string]cell.Type{}
	if !isOn(file) {
		return types
	}
	disputed := map[string]bool{}
	for _, label := range file.Labels {
		for key, declared := range label.Properties {
			name := cmp.Or(map[schema.Type]string{schema.Counter: "Long", "TIMESTAMP": "Date"}[declared], string(declared))
			typ, err := cell.LookupType(name)
			earlier, met := types[key]
			types[key], disputed[key] = typ, disputed[key] || err != nil || met && earlier != typ
		}
	}
	maps.DeleteFunc(types, func(key string, _ cell.Type) bool { return disputed[key] })
	return types
}

// examineAll lays out every file before any is loaded, so that a fault in the last costs nothing.
func examineAll(inputs []*input, opts *ReadOptions, report *reporter) ([]*source, error) {
	var sources []*source
	var columns []string
	for _, in := range inputs {
		s, err := examine(in, opts, func(text string) { report.note(in.name, text) })
		if err != nil {
			return nil, err
		}
		if s.reader == nil {
			report.note(in.name, "is empty")
			continue
		}
		if t, ok := s.reader.(*table.Table); ok {
			columns = append(columns, t.Names()...)
		}
		sources = append(sources, s)
		report.expect(s)
	}
	if len(sources) == 0 {
		return nil, errors.New("there is nothing to load: the input is empty")
	}
	named := []string{opts.Table.IDColumn, opts.Table.LabelColumn}
	for name := range opts.Table.Types {
		named = append(named, name)
	}
	for _, name := range named {
		if name != "" && columns != nil && !slices.ContainsFunc(columns, func(c string) bool { return strings.EqualFold(c, strings.TrimSpace(name)) }) {
			return nil, fmt.Errorf("a flag names the column %q, which no file has", name)
		}
	}
	return sources, nil
}

// loader is the [record.Sink] of a load. It readies each record and hands it to a pipeline.
type loader struct {
	opts   *LoadOptions
	report *reporter
	ids    identities
	labels [2]spellings
	// vacant is the kinds of element of which the graph has none with an id from
	// the files, and bare is true if it has no edges at all.
	vacant record.Kind
	bare   bool

	source   *source
	pipeline *pipeline
}

// survey finds out which existence checks can be left out.
func (l *loader) survey(ctx context.Context, to Endpoint) error {
	stats, err := to.Stats(ctx)
	if err != nil || l.opts.DryRun {
		return err
	}
	l.bare = stats.Edges.Total == 0
	if l.opts.AssumeNew || to.Exclusive() && l.bare {
		l.vacant |= record.Edge
	}
	if l.opts.AssumeNew || to.Exclusive() && stats.Vertices.Total == 0 {
		l.vacant |= record.Vertex
	}
	return nil
}

// pass loads the records of one kind, and returns when all are in the graph.
func (l *loader) pass(ctx context.Context, to Endpoint, sources []*source, kind record.Kind) error {
	mode := Mode{KeepGoing: l.opts.OnBad != nil, DryRun: l.opts.DryRun}
	l.pipeline = startPipeline(ctx, to.Lanes(), func(ctx context.Context, b *batch) error {
		outcome, err := to.Apply(ctx, b.records, mode)
		l.report.applied(outcome.Counts)
		for _, rejection := range outcome.Rejected {
			if err := l.report.bad(b.source.rejected(&b.records[rejection.Index], rejection)); err != nil {
				return err
			}
		}
		return err
	})
	var err error
	for _, l.source = range sources {
		if l.source.kinds()&kind == 0 {
			continue
		}
		if err = l.pipeline.from(l.source); err == nil {
			err = l.source.locate(l.source.read(kind, l, l.report.advance))
		}
		if err != nil {
			break
		}
	}
	// The pipeline's error is about an earlier row than the reader's, or is its cause.
	if earlier := l.pipeline.finish(); earlier != nil {
		return earlier
	}
	return err
}

// Record implements [record.Sink].
func (l *loader) Record(r *record.Record) error {
	if r.Kind == record.Vertex && r.Label == "" {
		r.Label = l.opts.VertexLabel
	} else if r.Kind == record.Edge {
		if r.Label == "" {
			r.Label = l.opts.EdgeLabel
		}
		if l.opts.CreateVertices {
			r.Flags |= record.CreateEnds
		}
		if l.opts.IgnoreEdgeIDs {
			r.Flags |= record.NoID
		}
	}
	if twin := l.labels[r.Kind-1].twin(r.Label); twin != "" {
		l.Note(fmt.Sprintf("line %d: the label %+q looks like %+q, but is loaded as a label of its own", r.Line, r.Label, twin))
	}
	if err := l.identify(r); err != nil {
		if rejection := asRejection(err); rejection != nil {
			return l.report.bad(l.source.rejected(r, *rejection))
		}
		return err
	}
	return l.pipeline.add(r)
}

// identify gives the record its id if it has none, and marks it if it is known to be new.
func (l *loader) identify(r *record.Record) (err error) {
	first, vacant := true, l.vacant&r.Kind != 0
	switch {
	case r.Flags&record.NoID != 0:
		// Nobody can promise that a hash has not been used.
		r.Label, vacant = r.DefaultLabel(), vacant && l.bare
		err = l.ids.derive(r)
	case vacant || l.opts.DryRun:
		first, err = l.ids.meet(r)
	}
	if first && vacant {
		r.Flags |= record.New
	}
	if err == nil && l.opts.DryRun {
		err = l.ids.rehearse(r, first)
	}
	return err
}

// Bad implements [record.Sink].
func (l *loader) Bad(bad *record.Error) error {
	bad.File = l.source.name
	return l.report.bad(bad)
}

// Note implements [record.Sink].
func (l *loader) Note(text string) { l.report.note(l.source.name, text) }
