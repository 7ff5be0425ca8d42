package bulk

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hgraphd/hgraphd/bulk/backup"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/schema"
)

// Saved is a backup that has been read in full and found sound.
type Saved struct {
	input    *input
	manifest *manifest
	schema   *schema.File
}

// OpenBackup checks a file, or standard input for "-", against its checksum.
func OpenBackup(ctx context.Context, path string, stdin io.Reader) (*Saved, error) {
	s := &Saved{input: stdinInput(stdin)}
	if path != "-" {
		info, err := os.Stat(path)
		if err == nil {
			s.input, err = fileInput(path, info)
		}
		if err != nil {
			return nil, err
		}
	}
	err := s.input.spool()
	if err == nil {
		err = s.frames(ctx, backup.Catalog, func(body []byte) error { return json.Unmarshal(body, &s.manifest) })
	}
	if err == nil && s.manifest == nil {
		err = errors.New("the backup has no catalog")
	} else if err == nil {
		s.schema, err = s.manifest.file()
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("%s: %w; nothing was written", s.input.name, cutShort(err))
	}
	return s, nil
}

// Counts returns the numbers of elements in the backup.
func (s *Saved) Counts() Counts {
	return Counts{Vertices: s.manifest.Vertices, Edges: s.manifest.Edges}
}

// Close releases the file.
func (s *Saved) Close() { closeInputs([]*input{s.input}) }

// frames reads the whole file, and visits the frames of one kind.
func (s *Saved) frames(ctx context.Context, wanted backup.Kind, visit func(body []byte) error) error {
	raw, err := s.input.open(false)
	if err != nil {
		return err
	}
	defer raw.Close()
	file, err := inflated(raw)
	if err != nil {
		return err
	}
	return backup.Read(file, func(kind backup.Kind, body []byte) error {
		if err := ctx.Err(); err != nil || kind != wanted {
			return err
		}
		return visit(body)
	})
}

// RestoreOptions configure a restore.
type RestoreOptions struct {
	// Replace first drops the elements, the schema and the indices that the graph has.
	Replace bool
	// OnNote takes what could not be restored, and OnProgress is called often. Either may be nil.
	OnNote     func(text string)
	OnProgress func(Progress)
}

// Restore writes the backup into an empty graph, and returns the numbers of
// elements. It goes through transactions and index builds, so the result is sound
// whatever the backup met. Nothing else should write to the graph meanwhile.
func (s *Saved) Restore(ctx context.Context, to Endpoint, opts RestoreOptions) (Counts, error) {
	stats, err := to.Stats(ctx)
	if err != nil {
		return Counts{}, err
	}
	if !opts.Replace && stats.Vertices.Total > 0 {
		return Counts{}, fmt.Errorf("the graph %s is not empty, so nothing was written: restore into another with --graph, or drop its content with --replace", stats.Graph)
	}
	replaced, err := schemaOf(ctx, to)
	if err != nil {
		return Counts{}, err
	}
	if !opts.Replace && len(replaced.Labels)+len(replaced.Indices) > 0 {
		return Counts{}, fmt.Errorf("the graph %s has labels or indices, so nothing was written: replace them with the backup's by --replace", stats.Graph)
	}
	report := newReporter(&LoadOptions{OnProgress: opts.OnProgress})
	report.progress.Total = s.manifest.Vertices + s.manifest.Edges
	note := func(format string, args ...any) {
		if opts.OnNote != nil {
			opts.OnNote(fmt.Sprintf(format, args...))
		}
	}
	if err := to.Restore(ctx, Prepare, &s.manifest.Catalog); err != nil {
		return Counts{}, err
	}
	if isOn(replaced) && !isOn(s.schema) {
		note("the schema is now off, as it was when the backup was taken")
	}
	var dangling atomic.Int64
	for _, kind := range []backup.Kind{backup.Vertices, backup.Edges} {
		if err == nil {
			err = s.restoreElements(ctx, to, kind, report, &dangling)
		}
	}
	if n := dangling.Load(); n > 0 {
		note("edges that are left out because an end was dropped while the backup was taken: %d", n)
	}
	if err == nil {
		err = to.Restore(ctx, Complete, &s.manifest.Catalog)
	}
	if err == nil {
		err = awaitIndices(ctx, to, note)
	}
	if err != nil {
		err = fmt.Errorf("%w\nthe graph is restored only in part: run the restore again with --replace", err)
	}
	return report.summary.Counts, err
}

func (s *Saved) restoreElements(ctx context.Context, to Endpoint, kind backup.Kind, report *reporter, dangling *atomic.Int64) error {
	p := startPipeline(ctx, to.Lanes(), func(ctx context.Context, b *batch) error {
		outcome, err := to.Apply(ctx, b.records, Mode{KeepGoing: true})
		report.advance(len(b.records))
		report.applied(outcome.Counts)
		for _, rejection := range outcome.Rejected {
			// An end may also have come back with a label that the schema does not connect.
			lostEnd := rejection.Field == record.FieldFrom || rejection.Field == record.FieldTo || kind == backup.Edges && isOn(s.schema)
			if r := &b.records[rejection.Index]; !lostEnd {
				return fmt.Errorf("cannot restore %s %s: %s", r.Kind, record.Quote(r.ID.String()), rejection.Reason)
			}
			dangling.Add(1)
		}
		return err
	})
	// A backup has each id once.
	var flags record.Flags
	if to.Exclusive() {
		flags = record.New
	}
	err := s.frames(ctx, kind, func(body []byte) error {
		records, err := record.Decode(body)
		for i := 0; i < len(records) && err == nil; i++ {
			records[i].Flags = flags
			err = p.add(&records[i])
		}
		return err
	})
	if earlier := p.finish(); earlier != nil {
		return earlier
	}
	return err
}

// awaitIndices polls, since a build may take longer than a server gives one request.
func awaitIndices(ctx context.Context, to Endpoint, note func(string, ...any)) error {
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		stats, err := to.Stats(ctx)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(stats.Indices, func(ix IndexStats) bool { return ix.State == index.Building.String() }) {
			for _, ix := range stats.Indices {
				if ix.Failure != "" {
					note("the %s index on %q %q could not be built; mend the data and create it again: %s", ix.Element, ix.Label, ix.Keys, ix.Failure)
				}
			}
			return nil
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}
