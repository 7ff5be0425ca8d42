package bulk

import (
	"context"
	"errors"
	"fmt"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/schema"
)

// Catalog is what a graph has besides its elements. Backups store its JSON.
type Catalog struct {
	// Schema is the labels, the indices and whether the schema is on, as hgraphd schema export writes them.
	Schema string `json:"schema"`
	// IDs is how far the graph's generated ids have come.
	IDs []int64 `json:"ids"`
}

func (c *Catalog) file() (*schema.File, error) { return schema.ParseFile([]byte(c.Schema)) }

func isOn(file *schema.File) bool { return file.Enabled != nil && *file.Enabled }

// Stage is the part of a restore that comes before or after its elements.
type Stage string

// The stages.
const (
	// Prepare empties the graph, and gives it a catalog's schema and id state.
	Prepare Stage = "prepare"
	// Complete starts to build a catalog's indices.
	Complete Stage = "complete"
)

// Catalog implements [Endpoint].
func (l Local) Catalog(ctx context.Context) (*Catalog, error) {
	file, err := l.Graph.ExportSchema(ctx, false)
	if err != nil {
		return nil, err
	}
	text, err := file.YAML()
	if err != nil {
		return nil, err
	}
	ids, err := l.Graph.IDMarks(ctx)
	return &Catalog{string(text), ids}, err
}

// Restore implements [Endpoint].
func (l Local) Restore(ctx context.Context, stage Stage, catalog *Catalog) error {
	file, err := catalog.file()
	switch {
	case err != nil:
		return err
	case stage == Prepare:
		if err := l.empty(ctx); err != nil {
			return err
		}
		return errors.Join(l.replaceSchema(ctx, file), l.Graph.RaiseIDMarks(ctx, catalog.IDs))
	case stage != Complete:
		return fmt.Errorf("the stage of a restore is %s or %s, not %q", Prepare, Complete, stage)
	}
	for _, def := range file.Indices {
		if _, err := l.Graph.CreateIndex(ctx, def, false); err != nil {
			return err
		}
	}
	return nil
}

// empty drops the graph's indices and its elements.
func (l Local) empty(ctx context.Context) error {
	indices, err := l.Graph.Indices(ctx)
	for i := 0; i < len(indices) && err == nil; i++ {
		_, err = l.Graph.DropIndex(ctx, indices[i].Definition)
	}
	if err != nil {
		return err
	}
	return transact(ctx, l.Graph, false, func(tx *graph.Tx) error { return tx.DropAllVertices(ctx) })
}

func (l Local) replaceSchema(ctx context.Context, file *schema.File) error {
	_, err := l.Graph.ChangeSchema(ctx, func(s *schema.Schema) error {
		s.State = schema.Off
		for _, label := range s.Labels() {
			if err := s.DropLabel(label.Name); err != nil {
				return err
			}
		}
		return file.AddTo(s)
	})
	if err == nil && isOn(file) {
		err = l.Graph.EnableSchema(ctx)
	}
	return err
}

// schemaOf returns the schema and the indices of an endpoint's graph.
func schemaOf(ctx context.Context, of Endpoint) (*schema.File, error) {
	catalog, err := of.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	return catalog.file()
}
