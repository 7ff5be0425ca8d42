package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"runtime"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/spf13/cobra"

	"github.com/hgraphd/hgraphd/bulk"
	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/protocol"
	"github.com/hgraphd/hgraphd/protocol/auth"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/traversal"
	"github.com/hgraphd/hgraphd/traversal/service"
)

func newServeCommand() *cobra.Command {
	var s settings
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve graphs to Gremlin clients",
		Long: "Serve graphs over WebSocket and HTTP at /gremlin, with /healthz, /readyz and /metrics on the same port.\n\n" +
			"Each flag is also a key of the --config file, and a variable such as HGRAPHD_LISTEN.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			log, err := s.logger(cmd.ErrOrStderr())
			if err := errors.Join(err, s.check(cmd.Flags())); err != nil {
				return err
			}
			slog.SetDefault(log)
			if !s.server.Pprof {
				runtime.MemProfileRate = 0 // No one could read the samples.
			}
			return s.serve(cmd.Context(), log)
		},
	}
	s.bind(cmd.Flags())
	return cmd
}

// serve opens each part, serves until ctx ends, and closes them in reverse. What
// can be refused without touching storage comes first.
func (s *settings) serve(ctx context.Context, log *slog.Logger) (err error) {
	registry := newRegistry()
	s.store.Logger, s.graph.Logger, s.engine.Logger, s.server.Logger = log, log, log, log
	s.store.Registerer, s.graph.Registerer, s.engine.Registerer, s.server.Registry = registry, registry, registry, registry
	closeLater := func(closer func() error) { err = errors.Join(err, closer()) }

	if s.server.TLS, err = s.tls.serverConfig(); err != nil {
		return err
	}
	if s.users != "" {
		if s.server.Users, err = auth.Open(s.users, log); err != nil {
			return err
		}
	}
	if s.ioDir != "" {
		files, err := bulk.OpenFiles(s.ioDir)
		if err != nil {
			return err
		}
		defer closeLater(files.Close)
		s.engine.Files = files
	}
	listener, err := net.Listen("tcp", s.listen)
	if err != nil {
		return fmt.Errorf("%w: choose another address with --listen", err)
	}
	defer listener.Close()

	store, err := backend.Open(ctx, s.storage, s.store)
	if err != nil {
		return err
	}
	defer closeLater(store.Close)
	s.server.Ready = store.Ready
	graphs := make([]*graph.Graph, len(s.graphs))
	for i, name := range s.graphs {
		opts := s.graph
		opts.Schema = opts.Schema || slices.Contains(s.schemaFor, name)
		if graphs[i], err = graph.Open(ctx, store, name, opts); err != nil {
			return err
		}
		defer closeLater(graphs[i].Close)
	}
	s.engine.Services = service.NewRegistry(slices.Concat(service.Builtin(), bulk.Services())...)
	engine := traversal.New(graphs, s.engine)
	defer engine.Close()
	defer paceCollector()()

	return s.run(ctx, protocol.New(engine, s.server), listener)
}

func (s *settings) run(ctx context.Context, server *protocol.Server, listener net.Listener) error {
	log, scheme := s.server.Logger, "ws"
	if s.server.TLS != nil {
		scheme = "wss"
	}
	if warning := s.exposure(listener.Addr().(*net.TCPAddr).IP); warning != "" {
		log.Warn(warning)
	}
	log.Info("listening", "url", fmt.Sprintf("%s://%s/gremlin", scheme, listener.Addr()),
		"storage", s.storage, "graphs", s.graphs, "version", buildVersion())

	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	var err error
	select {
	case err = <-served:
	case <-ctx.Done():
		log.Info("draining", "timeout", s.drainTimeout)
	}
	patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), s.drainTimeout)
	defer cancel()
	if err := server.Shutdown(patience); err != nil {
		log.Warn(err.Error())
	}
	log.Info("stopped")
	return err
}

// exposure says what is unsafe about serving on an address, if anything is.
func (s *settings) exposure(ip net.IP) string {
	switch {
	case ip.IsLoopback():
	case s.users == "" && s.tls.authorities == "":
		return "serving beyond loopback without authentication: anyone who reaches the port can read and change every graph; set --users"
	case s.tls.cert == "":
		return "serving beyond loopback without TLS: passwords cross the network in the clear; set --tls-cert and --tls-key"
	}
	return ""
}

func newRegistry() *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	promauto.With(registry).NewGauge(prometheus.GaugeOpts{
		Name: "hgraphd_build_info", Help: "Always 1, with the server's version as a label.",
		ConstLabels: prometheus.Labels{"version": buildVersion()},
	}).Set(1)
	return registry
}
