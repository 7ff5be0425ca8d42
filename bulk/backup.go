package bulk

import (
	"context"
	"encoding/json"
	"errors"
	"io"

	"github.com/hgraphd/hgraphd/bulk/backup"
	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
)

// BackupOptions configure a backup.
type BackupOptions struct {
	// Stdout is the file called "-".
	Stdout io.Writer
	// OnProgress, if set, is called often.
	OnProgress func(Progress)
}

// Backup writes a graph and its [Catalog] to a file or "-", and returns the numbers of elements.
//
// It blocks no writer, and so is no snapshot: each element is as it was at some
// moment of the backup. The order makes up for that. Edges are read before
// vertices, so an edge lacks an end only if that has been dropped since; and the
// catalog is read last, so it has every label and id that the elements use.
func Backup(ctx context.Context, from Endpoint, path string, opts BackupOptions) (Counts, error) {
	stats, err := from.Stats(ctx)
	if err != nil {
		return Counts{}, err
	}
	before, err := schemaOf(ctx, from)
	if err != nil {
		return Counts{}, err
	}
	o, err := createOutput(anywhere{}, path, opts.Stdout)
	if err != nil {
		return Counts{}, err
	}
	defer o.discard()
	file, err := backup.NewWriter(o)
	if err != nil {
		return Counts{}, err
	}
	var counts Counts
	save := func(part graph.Part, kind backup.Kind, count *int64) error {
		for records, err := range pages(ctx, from, part) {
			var batch []byte
			if err == nil {
				batch, err = record.Encode(records)
			}
			if err == nil {
				err = file.Frame(kind, batch)
			}
			if err != nil {
				return err
			}
			if *count += int64(len(records)); opts.OnProgress != nil {
				done := counts.Vertices + counts.Edges
				opts.OnProgress(Progress{Done: done, Total: stats.Vertices.Total + stats.Edges.Total, Elements: done})
			}
		}
		return nil
	}
	if err := save(graph.EdgePart, backup.Edges, &counts.Edges); err != nil {
		return Counts{}, err
	}
	if err := save(graph.VertexPart, backup.Vertices, &counts.Vertices); err != nil {
		return Counts{}, err
	}
	catalog, err := from.Catalog(ctx)
	if err != nil {
		return Counts{}, err
	}
	if after, err := catalog.file(); err == nil && isOn(after) && !isOn(before) {
		return Counts{}, errors.New("the schema was turned on during the backup, which may hold older data that breaks it: take the backup again")
	}
	text, err := json.Marshal(manifest{*catalog, counts.Vertices, counts.Edges})
	if err == nil {
		err = file.Frame(backup.Catalog, text)
	}
	if err == nil {
		err = file.Finish()
	}
	if err == nil {
		err = o.finish()
	}
	return counts, err
}

// manifest is the last frame of a backup.
type manifest struct {
	Catalog
	Vertices int64 `json:"vertices"`
	Edges    int64 `json:"edges"`
}
