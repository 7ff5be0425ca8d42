package service

import (
	"context"
	"fmt"
	"maps"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/structure"
)

func indexServices() []*Service {
	identity := map[string]string{
		"element": "'vertex' (the default) or 'edge'",
		"label":   "the label of the elements",
		"keys":    "the property keys, in order",
	}
	creation := map[string]string{
		"unique": "whether to refuse two elements with the same values; for edges, at one vertex (default false)",
		"shards": "the number of places to spread a vertex index over (default 1)",
		"wait":   "whether to return only when the index is built (default true)",
	}
	maps.Copy(creation, identity)
	return []*Service{
		{
			Name: "hgraph.index.create", Description: "Builds an index on a live graph, unless it exists.",
			Access: Admin, Mutates: true, Params: creation, Start: createIndex,
		},
		{
			Name: "hgraph.index.list", Description: "Lists the indices, with their state and progress.",
			Access: Read, Start: listIndices,
		},
		{
			Name: "hgraph.index.drop", Description: "Drops an index, in any state.",
			Access: Admin, Mutates: true, Params: identity, Start: dropIndex,
		},
	}
}

func createIndex(ctx context.Context, call *Call, emit func(any) error) error {
	def, shards := indexIdentity(call.Params), call.Params.Int("shards", 1)
	if shards < 1 || shards > index.MaxShards {
		call.Params.Reject("shards", fmt.Sprintf("from 1 to %d", index.MaxShards))
	}
	def.Unique, def.Shards = call.Params.Bool("unique", false), int(shards)
	wait := call.Params.Bool("wait", true)
	if err := call.Params.Err(); err != nil {
		return err
	}
	ix, err := call.Tx.Graph().CreateIndex(ctx, def, wait)
	if err != nil {
		return err
	}
	return emit(describeIndex(ix))
}

func listIndices(ctx context.Context, call *Call, emit func(any) error) error {
	indices, err := call.Tx.Graph().Indices(ctx)
	for i := 0; err == nil && i < len(indices); i++ {
		err = emit(describeIndex(indices[i]))
	}
	return err
}

func dropIndex(ctx context.Context, call *Call, emit func(any) error) error {
	def := indexIdentity(call.Params)
	if err := call.Params.Err(); err != nil {
		return err
	}
	ix, err := call.Tx.Graph().DropIndex(ctx, def)
	if err != nil {
		return err
	}
	description := describeDefinition(ix.Definition)
	description.Put("state", "dropped")
	return emit(description)
}

func indexIdentity(params Params) index.Definition {
	element, ok := index.ParseElement(params.TextOr("element", "vertex"))
	if !ok {
		params.Reject("element", "'vertex' or 'edge'")
	}
	return index.Definition{Element: element, Label: params.Text("label"), Keys: params.Texts("keys")}
}

func describeDefinition(def index.Definition) *structure.Map {
	keys := make([]any, len(def.Keys))
	for i, key := range def.Keys {
		keys[i] = key
	}
	return structure.MapOf("element", def.Element.String(), "label", def.Label, "keys", keys,
		"unique", def.Unique, "shards", int32(def.Shards))
}

func describeIndex(ix *index.Index) *structure.Map {
	description := describeDefinition(ix.Definition)
	description.Put("state", ix.State.String())
	description.Put("progress", ix.Progress())
	if ix.State == index.Failed {
		description.Put("error", ix.Failure)
	}
	return description
}
