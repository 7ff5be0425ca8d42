package protocol

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/pprof"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/hgraphd/hgraphd/protocol/auth"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/traversal/service"
)

const readyTimeout = 3 * time.Second

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/gremlin", s.serveGremlin)
	mux.HandleFunc("/gremlin/{$}", s.serveGremlin)
	mux.HandleFunc("/{$}", s.serveGremlin) // where TinkerPop's documents send HTTP requests
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", s.serveReady)
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.opts.Registry, promhttp.HandlerOpts{
		ErrorLog:      slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		ErrorHandling: promhttp.ContinueOnError,
	}))
	if s.opts.Pprof {
		mux.Handle("/debug/pprof/", s.adminOnly(pprof.Index))
		mux.Handle("/debug/pprof/profile", s.adminOnly(pprof.Profile))
		mux.Handle("/debug/pprof/symbol", s.adminOnly(pprof.Symbol))
		mux.Handle("/debug/pprof/trace", s.adminOnly(pprof.Trace))
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if r.Context().Value(surplusKey{}) != nil {
			w.Header().Set("Connection", "close")
		}
		mux.ServeHTTP(w, r)
	})
}

func (s *Server) serveReady(w http.ResponseWriter, r *http.Request) {
	var err error
	if s.draining.Load() {
		err = errShuttingDown
	} else if s.opts.Ready != nil {
		ctx, cancel := context.WithTimeout(r.Context(), readyTimeout)
		defer cancel()
		err = s.opts.Ready(ctx)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

// adminOnly keeps a handler to those who administer every graph, if there are users.
func (s *Server) adminOnly(handler http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		user, ok := s.basicLogin(w, r)
		if !ok {
			return
		}
		if user != nil && user.Access(auth.AllGraphs) < service.Admin {
			s.refuse(w, http.StatusForbidden, nil, refusef(message.Forbidden, "profiles need admin rights to every graph"))
			return
		}
		handler(w, r)
	}
}
