package service

import (
	"context"
	"fmt"
	"strings"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	defaultPageSize = 100
	maxPageSize     = 100_000
)

func pageServices() []*Service {
	return []*Service{{
		Name:        "hgraph.page",
		Description: "Returns {items, cursor}: one page of vertices, or of a vertex's edges, in order of a key.",
		Access:      Read,
		Params: map[string]string{
			"label":     "the label of the vertices or edges",
			"key":       "the property key to order by",
			"limit":     fmt.Sprintf("the most items in the page (default %d)", defaultPageSize),
			"after":     "the cursor of the page before",
			"from":      "the value to start at, inclusive",
			"to":        "the value to stop at, exclusive",
			"reverse":   "whether to go from high values to low (default false)",
			"direction": "after a vertex, which of its edges: OUT (the default), IN or BOTH",
		},
		Start: pageVertices,
		Each:  pageEdges,
	}}
}

func pageVertices(ctx context.Context, call *Call, emit func(any) error) error {
	if call.Params.Value("direction") != nil {
		call.Params.Reject("direction", "left out unless the call follows a vertex, as in g.V(id).call(...)")
	}
	return emitPage(ctx, call, &graph.PageRequest{}, emit)
}

func pageEdges(ctx context.Context, call *Call, input any, emit func(any) error) error {
	vertex, ok := input.(*structure.Vertex)
	if !ok {
		return fmt.Errorf("hgraph.page pages the edges of a vertex, and cannot follow a value of type %s", structure.TypeName(input))
	}
	name, _ := call.Params.Value("direction").(string)
	if token, ok := call.Params.Value("direction").(structure.Token); ok && token.Enum == "Direction" {
		name = token.Name
	}
	direction, ok := map[string]graph.Direction{"OUT": graph.Out, "IN": graph.In, "BOTH": graph.Both}[strings.ToUpper(name)]
	if !ok && call.Params.Value("direction") != nil {
		call.Params.Reject("direction", "OUT, IN or BOTH")
	}
	return emitPage(ctx, call, &graph.PageRequest{EdgesOf: vertex, Direction: direction}, emit)
}

func emitPage(ctx context.Context, call *Call, request *graph.PageRequest, emit func(any) error) error {
	params := call.Params
	request.Label, request.Key = params.Text("label"), params.Text("key")
	request.From, request.To = params.Value("from"), params.Value("to")
	request.After, request.Reverse = params.TextOr("after", ""), params.Bool("reverse", false)
	limit := params.Int("limit", defaultPageSize)
	if limit < 1 || limit > maxPageSize {
		params.Reject("limit", fmt.Sprintf("from 1 to %d", maxPageSize))
	}
	if err := params.Err(); err != nil {
		return err
	}
	request.Limit = int(limit)
	page, err := call.Tx.Page(ctx, request)
	if err != nil {
		return fmt.Errorf("hgraph.page: %w", err)
	}
	var cursor any
	if page.Cursor != "" {
		cursor = page.Cursor
	}
	return emit(structure.MapOf("items", page.Items, "cursor", cursor))
}
