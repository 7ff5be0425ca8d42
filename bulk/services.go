package bulk

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/structure/graphson"
	"github.com/hgraphd/hgraphd/traversal/service"
)

const (
	statsService       = "hgraph.stats"
	loadService        = "hgraph.bulk.load"
	trustedLoadService = "hgraph.bulk.loadTrusted"
	dumpService        = "hgraph.bulk.dump"
	catalogService     = "hgraph.bulk.catalog"
	restoreService     = "hgraph.bulk.restore"
)

// Services returns the call() services through which [Remote] reaches a server.
// They work on the committed graph, outside the caller's transaction.
func Services() []*service.Service {
	loadParams := map[string]string{
		"batch":     "the records, as hgraphd load encodes them",
		"keepGoing": "whether to go on past a record that is rejected; false by default",
		"dryRun":    "whether only to check the records; false by default",
	}
	return []*service.Service{
		{
			Name: statsService, Access: service.Read,
			Description: "Gives the counts by label, the states of the indices, the use of the caches and the live servers.",
			Start: serve(func(ctx context.Context, l Local, _ service.Params) (any, error) {
				return toValue(l.Stats(ctx))
			}),
		},
		{
			Name: loadService, Access: service.Write, Mutates: true, Params: loadParams, Start: serveLoad(false),
			Description: "Applies and commits a batch of records, for hgraphd load.",
		},
		{
			Name: trustedLoadService, Access: service.Admin, Mutates: true, Params: loadParams, Start: serveLoad(true),
			Description: "Is " + loadService + " for records that are assumed to be new or that set counters.",
		},
		{
			Name: dumpService, Access: service.Read, Start: serve(serveDump),
			Description: "Reads a page of the graph as a batch of records, for hgraphd export and hgraphd backup.",
			Params:      map[string]string{"part": "vertices, edges or adjacency", "after": "the cursor of the page before"},
		},
		{
			Name: catalogService, Access: service.Read,
			Description: "Gives the schema, the indices and the id state, for hgraphd backup.",
			Start: serve(func(ctx context.Context, l Local, _ service.Params) (any, error) {
				return toValue(l.Catalog(ctx))
			}),
		},
		{
			Name: restoreService, Access: service.Admin, Mutates: true, Start: serve(serveRestore),
			Description: "Does one stage of hgraphd restore. The first drops all of the graph.",
			Params:      map[string]string{"stage": "prepare or complete", "catalog": "what " + catalogService + " gave"},
		},
	}
}

type startFunc = func(context.Context, *service.Call, func(any) error) error

// serve makes a service of a function that has one result.
func serve(answer func(context.Context, Local, service.Params) (any, error)) startFunc {
	return func(ctx context.Context, call *service.Call, emit func(any) error) error {
		result, err := answer(ctx, Local{Graph: call.Tx.Graph()}, call.Params)
		if err != nil {
			return err
		}
		return emit(result)
	}
}

// needsAdmin reports whether a record could damage a graph if it lied, or could overwrite a counter.
func needsAdmin(r *record.Record) bool { return r.Flags&record.New != 0 || len(r.Counters) > 0 }

func bytesParam(params service.Params, name string, required bool) []byte {
	b, ok := params.Value(name).([]byte)
	if !ok && (required || params.Value(name) != nil) {
		params.Reject(name, "a ByteBuffer")
	}
	return b
}

func serveLoad(trusted bool) startFunc {
	return serve(func(ctx context.Context, l Local, params service.Params) (any, error) {
		batch := bytesParam(params, "batch", true)
		mode := Mode{KeepGoing: params.Bool("keepGoing", false), DryRun: params.Bool("dryRun", false)}
		if err := params.Err(); err != nil {
			return nil, err
		}
		records, err := record.Decode(batch)
		if err != nil {
			return nil, err
		}
		for i := range records {
			if !trusted && needsAdmin(&records[i]) {
				return nil, fmt.Errorf("record %d is assumed to be new or sets a counter, which only %s allows", i, trustedLoadService)
			}
		}
		return toValue(l.Apply(ctx, records, mode))
	})
}

func serveDump(ctx context.Context, l Local, params service.Params) (any, error) {
	part, known := graph.ParsePart(params.Text("part"))
	if !known {
		params.Reject("part", "vertices, edges or adjacency")
	}
	after := bytesParam(params, "after", false)
	if err := params.Err(); err != nil {
		return nil, err
	}
	records, cursor, err := l.Dump(ctx, part, after)
	if err != nil {
		return nil, err
	}
	batch, err := record.Encode(records)
	page := structure.MapOf("batch", batch)
	if cursor != nil {
		page.Put("cursor", cursor)
	}
	return page, err
}

func serveRestore(ctx context.Context, l Local, params service.Params) (any, error) {
	var catalog Catalog
	stage := params.Text("stage")
	if fromValue(params.Map("catalog"), &catalog) != nil || catalog.Schema == "" {
		params.Reject("catalog", "what "+catalogService+" gave")
	}
	if err := params.Err(); err != nil {
		return nil, err
	}
	return stage, l.Restore(ctx, Stage(stage), &catalog)
}

// toValue turns a struct into the maps and lists that its JSON tags describe.
func toValue(v any, err error) (any, error) {
	if err != nil {
		return nil, err
	}
	text, err := json.Marshal(v)
	if err != nil {
		return nil, err
	}
	return graphson.Decoder{Longs: true}.Decode(text)
}

// fromValue undoes [toValue].
func fromValue(v, into any) error {
	text, err := graphson.Encoder{Untyped: true}.Append(nil, v)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, into)
}
