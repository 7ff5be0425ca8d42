package bulk

import (
	"context"
	"fmt"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// Submitter runs traversals on a server. It is safe for concurrent use.
type Submitter interface {
	Submit(ctx context.Context, code *bytecode.Bytecode, each func(v any) error) error
}

// Remote is the [Endpoint] of a graph behind a server that has [Services].
type Remote struct {
	Client Submitter
}

// call returns the one result of a service.
func (r Remote) call(ctx context.Context, name string, params ...any) (result any, err error) {
	code := new(bytecode.Bytecode).Add("call", name, structure.MapOf(params...))
	err = r.Client.Submit(ctx, code, func(v any) error {
		result = v
		return nil
	})
	return result, err
}

// callInto reads the result of a service into a struct.
func (r Remote) callInto(ctx context.Context, into any, name string, params ...any) error {
	result, err := r.call(ctx, name, params...)
	if err != nil {
		return err
	}
	if err := fromValue(result, into); err != nil {
		return fmt.Errorf("cannot read the answer of %s: %w", name, err)
	}
	return nil
}

// Apply implements [Endpoint].
func (r Remote) Apply(ctx context.Context, records []record.Record, mode Mode) (outcome Outcome, err error) {
	batch, err := record.Encode(records)
	if err != nil {
		return outcome, err
	}
	name := loadService
	for i := range records {
		if needsAdmin(&records[i]) {
			name = trustedLoadService
		}
	}
	if err := r.callInto(ctx, &outcome, name, "batch", batch, "keepGoing", mode.KeepGoing, "dryRun", mode.DryRun); err != nil {
		return Outcome{}, err
	}
	for _, rejection := range outcome.Rejected {
		if rejection.Index < 0 || rejection.Index >= len(records) {
			return Outcome{}, fmt.Errorf("%s rejected record %d of a batch of %d", name, rejection.Index, len(records))
		}
	}
	return outcome, nil
}

// Dump implements [Endpoint].
func (r Remote) Dump(ctx context.Context, part graph.Part, after []byte) ([]record.Record, []byte, error) {
	params := []any{"part", part.String()}
	if after != nil {
		params = append(params, "after", after)
	}
	result, err := r.call(ctx, dumpService, params...)
	page, ok := result.(*structure.Map)
	if err != nil {
		return nil, nil, err
	} else if !ok {
		return nil, nil, fmt.Errorf("%s answered with a %s, not a page", dumpService, structure.TypeName(result))
	}
	bytesOf := func(key string) []byte {
		v, _ := page.Get(key)
		b, _ := v.([]byte)
		return b
	}
	records, err := record.Decode(bytesOf("batch"))
	return records, bytesOf("cursor"), err
}

// Stats implements [Endpoint].
func (r Remote) Stats(ctx context.Context) (*Stats, error) {
	stats := new(Stats)
	return stats, r.callInto(ctx, stats, statsService)
}

// Catalog implements [Endpoint].
func (r Remote) Catalog(ctx context.Context) (*Catalog, error) {
	catalog := new(Catalog)
	return catalog, r.callInto(ctx, catalog, catalogService)
}

// Restore implements [Endpoint].
func (r Remote) Restore(ctx context.Context, stage Stage, catalog *Catalog) error {
	value, err := toValue(catalog, nil)
	if err == nil {
		_, err = r.call(ctx, restoreService, "stage", string(stage), "catalog", value)
	}
	return err
}

// Exclusive implements [Endpoint].
func (Remote) Exclusive() bool { return false }

// Lanes implements [Endpoint].
func (Remote) Lanes() int { return 4 }
