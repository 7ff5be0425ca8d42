// Package service holds what the call() step can call: management of indices
// and schemas, paging and counters, under names that start with "hgraph.".
//
// Each family of services has a file with a function that lists them, and
// [Builtin] joins the lists. Start with [Service].
package service

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
)

// Access is a level of rights to a graph. Each includes those before it.
type Access uint8

// The levels of access.
const (
	NoAccess Access = iota
	Read
	Write
	Admin
)

func (a Access) String() string { return [...]string{"none", "read", "write", "admin"}[a] }

// Service is one thing that call() can call. It sets Start, Each or both.
type Service struct {
	Name        string
	Description string
	// Access is the least that a caller must have.
	Access Access
	// Mutates is true if it changes the graph, in the transaction or outside it.
	Mutates bool
	// Params maps each parameter to a description. Any other is refused.
	Params map[string]string
	// Start serves g.call().
	Start func(ctx context.Context, call *Call, emit func(any) error) error
	// Each serves call() in mid-traversal, once for each traverser and unit of
	// its bulk. An element in input may be a reference without its properties.
	Each func(ctx context.Context, call *Call, input any, emit func(any) error) error
}

// Call is what one use of a service is given.
type Call struct {
	Tx     *graph.Tx
	Params Params
}

// Builtin returns the services that need nothing but a graph.
func Builtin() []*Service {
	return slices.Concat(checkServices(), indexServices(), pageServices(), schemaServices(), counterServices())
}

// Registry is an unchanging set of services.
type Registry struct {
	byName map[string]*Service
}

// NewRegistry returns a registry of the given services.
func NewRegistry(services ...*Service) *Registry {
	r := &Registry{byName: make(map[string]*Service, len(services))}
	for _, s := range services {
		r.byName[s.Name] = s
	}
	return r
}

// All returns the services in order of name. A nil registry has none.
func (r *Registry) All() []*Service {
	if r == nil {
		return nil
	}
	return slices.SortedFunc(maps.Values(r.byName), func(a, b *Service) int { return strings.Compare(a.Name, b.Name) })
}

// Find returns the named service.
func (r *Registry) Find(name string) (*Service, error) {
	if r != nil && r.byName[name] != nil {
		return r.byName[name], nil
	}
	return nil, fmt.Errorf("unrecognized service %q: g.call('--list') lists the services", name)
}

// Bind checks the names of a call's parameters, and returns the call.
func (s *Service) Bind(tx *graph.Tx, params *structure.Map) (*Call, error) {
	if params == nil {
		params = structure.NewMap(0)
	}
	for _, entry := range params.Entries() {
		name, _ := entry.Key.(string)
		if _, known := s.Params[name]; !known {
			return nil, fmt.Errorf("%s has no parameter %q: it takes %v",
				s.Name, structure.Format(entry.Key), slices.Sorted(maps.Keys(s.Params)))
		}
	}
	return &Call{Tx: tx, Params: Params{service: s.Name, values: params, err: new(error)}}, nil
}
