package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	defaultAddress = "127.0.0.1:8182"
	defaultGraph   = "g"
)

// target is the graph that a tool works on: through a server, or straight in storage.
type target struct {
	url, storage, graph string
	user, passwordFile  string
	tls                 tlsFiles
	// args, if set, are further arguments of every request.
	args *structure.Map

	// bulk tunes the store for a command that only writes, and much.
	bulk bool

	flags    *pflag.FlagSet
	password string // once it has been read
}

// addServerFlags adds the flags that name a graph and reach a server.
func (t *target) addServerFlags(cmd *cobra.Command) {
	t.flags = cmd.Flags()
	t.flags.StringVar(&t.url, "url", "ws://"+defaultAddress+"/gremlin", "the server's `URL`")
	t.flags.StringVar(&t.graph, "graph", defaultGraph, "the graph's `NAME`")
	t.flags.StringVar(&t.user, "user", "", "log in with this `NAME`")
	t.flags.StringVar(&t.passwordFile, "password-file", "", passwordFileUsage)
	t.flags.StringVar(&t.tls.authorities, "ca-cert", "", "trust the authorities in this PEM `FILE` instead of the system's")
	t.flags.StringVar(&t.tls.cert, "client-cert", "", "present the certificate in this PEM `FILE`")
	t.flags.StringVar(&t.tls.key, "client-key", "", "the PEM `FILE` of that certificate's key")
}

// addStorageFlag adds --storage. It follows addServerFlags.
func (t *target) addStorageFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&t.storage, "storage", "", "work straight on the store at this `URL`, with no server")
	cmd.MarkFlagsMutuallyExclusive("url", "storage")
}

// direct reports whether to open storage rather than dial. Of the two, one that
// is on the command line wins over one from the environment or the configuration.
func (t *target) direct() bool { return t.storage != "" && !t.flags.Changed("url") }

// dial connects to the server. With a session's name, all requests run in it.
func (t *target) dial(ctx context.Context, session string) (*client.Client, error) {
	opts, err := t.clientOptions()
	if err != nil {
		return nil, err
	}
	opts.Session = session
	c, err := client.Dial(ctx, t.url, opts)
	if errors.Is(err, syscall.ECONNREFUSED) {
		err = fmt.Errorf("%w: start a server with \"hgraphd serve\", or name one with --url", err)
	}
	return c, err
}

func (t *target) clientOptions() (client.Options, error) {
	config, err := t.tls.clientConfig()
	if err == nil && t.user != "" && t.password == "" {
		t.password, err = readPassword(t.passwordFile, false)
	}
	return client.Options{Graph: t.graph, User: t.user, Password: t.password, TLS: config, Args: t.args}, err
}

// open opens the graph in storage. The function that it returns closes both.
func (t *target) open(ctx context.Context) (*graph.Graph, func() error, error) {
	log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	store, err := backend.Open(ctx, t.storage, backend.Options{Logger: log, Bulk: t.bulk})
	if err != nil {
		return nil, nil, err
	}
	off := graph.CacheOptions{Bytes: graph.CacheOff} // the tools read nothing twice
	g, err := graph.Open(ctx, store, t.graph, graph.Options{ElementCache: off, RelationshipCache: off, Logger: log})
	if err != nil {
		return nil, nil, errors.Join(err, store.Close())
	}
	return g, func() error { return errors.Join(g.Close(), store.Close()) }, nil
}
