package graph

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/schema"
)

const (
	// reportedViolations is how many different faults a failed check of the data lists.
	reportedViolations = 10

	// undoTimeout bounds turning the schema off again after a check that was cut short.
	undoTimeout = 30 * time.Second
)

// Schema returns the graph's schema as it is stored now, whether it is on or off.
func (g *Graph) Schema(ctx context.Context) (*schema.Schema, error) {
	return schema.Load(ctx, g.keyspace)
}

// InferSchema reads every element, and returns the labels, properties and
// connections that the data has.
func (g *Graph) InferSchema(ctx context.Context) (*schema.Schema, error) {
	inferred := &schema.Schema{}
	return inferred, g.eachElement(ctx, func(e schema.Element) bool {
		inferred.Observe(e)
		return true
	})
}

func (g *Graph) eachElement(ctx context.Context, visit func(schema.Element) (more bool)) error {
	for _, part := range []Part{VertexPart, EdgePart} {
		stoppedAt, err := g.Dump(ctx, part, nil, func(d Dumped) bool {
			return visit(schema.Element{Vertex: d.Vertex, Edge: d.Edge, Counters: d.Counters})
		})
		if err != nil || stoppedAt != nil {
			return err
		}
	}
	return nil
}

// ChangeSchema edits the declarations, outside any transaction. When it returns,
// every server's commits follow the result. edit may be called more than once.
func (g *Graph) ChangeSchema(ctx context.Context, edit func(*schema.Schema) error) (*schema.Schema, error) {
	indices, err := g.Indices(ctx)
	if err != nil {
		return nil, err
	}
	return g.updateSchema(ctx, func(s *schema.Schema) error {
		if err := edit(s); err != nil {
			return err
		}
		return checkIndices(s, indices)
	})
}

func checkIndices(s *schema.Schema, indices []*index.Index) error {
	for _, ix := range indices {
		if err := s.CheckIndex(ix.Definition); err != nil && ix.State != index.Failed {
			return err
		}
	}
	return nil
}

// refuseIndexOnCounter refuses an index on a property that the schema declares as a counter.
func (g *Graph) refuseIndexOnCounter(ctx context.Context, def index.Definition) error {
	current, err := g.reloadRules(ctx)
	if err != nil {
		return err
	}
	return asInvalid(current.schema.CheckIndex(def))
}

// updateSchema announces the schema even if edit changes nothing, so that a
// change whose server died before announcing it is completed by making it again.
func (g *Graph) updateSchema(ctx context.Context, edit func(*schema.Schema) error) (*schema.Schema, error) {
	s, err := schema.Update(ctx, g.keyspace, edit)
	if err != nil {
		return nil, asInvalid(err)
	}
	return s, g.announceSchema(ctx)
}

func (g *Graph) announceSchema(ctx context.Context) error {
	if _, err := g.keyspace.AdvanceEpoch(ctx); err != nil {
		return fmt.Errorf("announcing a change to the schema: repeat the call to complete it: %w", err)
	}
	_, err := g.reloadRules(ctx)
	return err
}

// DisableSchema turns the schema off. Its declarations stay.
func (g *Graph) DisableSchema(ctx context.Context) error {
	_, err := g.updateSchema(ctx, func(s *schema.Schema) error {
		s.State = schema.Off
		return nil
	})
	return err
}

// EnableSchema turns the schema on, unless some of the data breaks it.
//
// It reads the data twice. The first pass disturbs no one. Then it binds all
// writers, and the second pass finds whatever they wrote in between.
func (g *Graph) EnableSchema(ctx context.Context) error {
	s, err := g.Schema(ctx)
	if err != nil || s.State == schema.On {
		return err
	}
	if s.State == schema.Off {
		if err := g.checkData(ctx, s); err != nil {
			return err
		}
	}
	checking, err := schema.Update(ctx, g.keyspace, func(s *schema.Schema) error {
		s.State = max(s.State, schema.Checking)
		return nil
	})
	if err != nil || checking.State == schema.On {
		return err
	}
	failure := g.announceSchema(ctx)
	if failure == nil {
		failure = g.checkData(ctx, checking)
	}

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), undoTimeout)
	defer cancel()
	outcome, err := g.updateSchema(ctx, func(s *schema.Schema) error {
		// If the state has changed meanwhile, the check proves nothing about it.
		if s.Since == checking.Since {
			if s.State = schema.On; failure != nil {
				s.State = schema.Off
			}
		}
		return nil
	})
	if failure == nil && err == nil && outcome.State != schema.On {
		return invalid("the schema was turned off while its data was being checked")
	}
	return errors.Join(failure, err)
}

// checkData returns an error that lists the first few ways in which the data breaks a schema.
func (g *Graph) checkData(ctx context.Context, s *schema.Schema) error {
	var faults, lines []string
	err := g.eachElement(ctx, func(e schema.Element) bool {
		if err := s.Check(e); err != nil && !slices.Contains(faults, err.Error()) {
			var subject string
			if e.Edge != nil {
				subject = "edge " + e.Edge.ID.String()
			} else {
				subject = "vertex " + e.Vertex.ID.String()
			}
			faults, lines = append(faults, err.Error()), append(lines, subject+": "+err.Error())
		}
		return len(faults) < reportedViolations
	})
	if err != nil || len(faults) == 0 {
		return err
	}
	return invalid("the schema cannot be turned on, because existing data breaks it:\n  %s\n"+
		"\"hgraphd schema export --from-data\" writes a schema that fits the data", strings.Join(lines, "\n  "))
}

// ExportSchema returns the declarations, or with fromData what the data has, and the indices.
func (g *Graph) ExportSchema(ctx context.Context, fromData bool) (*schema.File, error) {
	read := g.Schema
	if fromData {
		read = g.InferSchema
	}
	s, err := read(ctx)
	if err != nil {
		return nil, err
	}
	indices, err := g.Indices(ctx)
	return schema.NewFile(s, indices), err
}

// schemaStep is one part of applying a file.
type schemaStep struct {
	changes []string
	run     func() error
}

// ApplySchema adds what a file declares and the graph lacks, and reports each
// change once it is made. It removes nothing, and changes nothing if the file
// contradicts the graph. With dryRun it only reports.
func (g *Graph) ApplySchema(ctx context.Context, file *schema.File, dryRun bool, report func(change string) error) error {
	steps, err := g.planSchema(ctx, file)
	if err != nil {
		return asInvalid(err)
	}
	for _, step := range steps {
		if !dryRun {
			if err := step.run(); err != nil {
				return err
			}
		}
		for _, change := range step.changes {
			if err := report(change); err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *Graph) planSchema(ctx context.Context, file *schema.File) ([]schemaStep, error) {
	old, err := g.Schema(ctx)
	if err != nil {
		return nil, err
	}
	indices, err := g.Indices(ctx)
	if err != nil {
		return nil, err
	}
	next := old.Clone()
	if err := errors.Join(file.AddTo(next), checkIndices(next, indices)); err != nil {
		return nil, err
	}
	steps := []schemaStep{{next.Additions(old), func() error {
		_, err := g.ChangeSchema(ctx, file.AddTo)
		return err
	}}}
	for _, def := range file.Indices {
		step := schemaStep{run: func() error {
			_, err := g.CreateIndex(ctx, def, true)
			return err
		}}
		at := slices.IndexFunc(indices, func(ix *index.Index) bool {
			return ix.State != index.Failed && ix.Element == def.Element && ix.Label == def.Label && slices.Equal(ix.Keys, def.Keys)
		})
		if at < 0 {
			step.changes, indices = []string{"create " + def.String()}, append(indices, &index.Index{Definition: def})
		} else if ix := indices[at]; ix.Unique != def.Unique || ix.Shards != max(def.Shards, 1) {
			return nil, invalid("the %s exists with other settings (unique: %t, shards: %d): drop it with hgraph.index.drop first",
				ix, ix.Unique, ix.Shards)
		}
		steps = append(steps, step)
	}
	switch {
	case file.Enabled == nil:
	case *file.Enabled && old.State != schema.On:
		steps = append(steps, schemaStep{[]string{"turn the schema on"}, func() error { return g.EnableSchema(ctx) }})
	case !*file.Enabled && old.Enforced():
		steps = append(steps, schemaStep{[]string{"turn the schema off"}, func() error { return g.DisableSchema(ctx) }})
	}
	return steps, nil
}
