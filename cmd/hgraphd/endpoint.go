package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/hgraphd/hgraphd/bulk"
)

// memoryTarget makes the collector work harder, rather than let the heap double,
// as a command that has opened a store comes near 1 GiB.
const memoryTarget = 768 << 20

// addEndpointFlags adds the flags that name a graph on a server or in a store.
func (t *target) addEndpointFlags(cmd *cobra.Command) {
	t.addServerFlags(cmd)
	t.addStorageFlag(cmd)
}

// withEndpoint runs work on the graph that the flags name.
func (t *target) withEndpoint(ctx context.Context, work func(bulk.Endpoint) error) error {
	if t.direct() {
		if os.Getenv("GOMEMLIMIT") == "" {
			debug.SetMemoryLimit(memoryTarget)
		}
		g, closeGraph, err := t.open(ctx)
		if err != nil {
			return err
		}
		return errors.Join(work(bulk.Alone(g)), closeGraph())
	}
	server, err := t.dial(ctx, "")
	if err != nil {
		return err
	}
	defer server.Close()
	return work(bulk.Remote{Client: server})
}

// withExistingEndpoint is withEndpoint for a command that only reads, to which a
// mistyped folder would otherwise be an empty graph.
func (t *target) withExistingEndpoint(ctx context.Context, work func(bulk.Endpoint) error) error {
	if t.direct() && isMissingFolder(t.storage) {
		return fmt.Errorf("there is no store in %s", t.storage)
	}
	return t.withEndpoint(ctx, work)
}
