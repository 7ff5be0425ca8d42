package service

import (
	"context"
	"fmt"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/structure"
)

func counterServices() []*Service {
	return []*Service{{
		Name:        "hgraph.counter.increment",
		Description: "Adds to a counter of each vertex or edge, at once and atomically, and returns the new value.",
		Access:      Write, Mutates: true, Each: increment,
		Params: map[string]string{
			"key": "the property key of the counter",
			"by":  "the whole number to add, which may be negative (default 1)",
		},
	}}
}

func increment(ctx context.Context, call *Call, input any, emit func(any) error) error {
	key, by := call.Params.Text("key"), call.Params.Int("by", 1)
	if err := call.Params.Err(); err != nil {
		return err
	}
	var element index.Element
	var id structure.Key
	switch input := input.(type) {
	case *structure.Vertex:
		element, id = index.Vertex, input.ID.Key
	case *structure.Edge:
		element, id = index.Edge, input.ID.Key
	default:
		return fmt.Errorf("hgraph.counter.increment works on a vertex or an edge, but was given a %s", structure.TypeName(input))
	}
	value, err := call.Tx.Increment(ctx, element, id, key, by)
	if err != nil {
		return err
	}
	return emit(value)
}
