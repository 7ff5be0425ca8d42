package service

import (
	"fmt"

	"github.com/hgraphd/hgraphd/structure"
)

// Params reads a call's parameters by type. A null parameter counts as absent.
// A getter that meets a wrong type returns its fallback and keeps the first
// such error for [Params.Err], so a service reads them all and checks once.
type Params struct {
	service string
	values  *structure.Map
	err     *error
}

// Err returns the first fault that was found in the parameters.
func (p Params) Err() error { return *p.err }

// Reject records that a parameter is not what is wanted, such as "a string".
func (p Params) Reject(name, wanted string) {
	if *p.err != nil {
		return
	}
	if v := p.Value(name); v == nil {
		*p.err = fmt.Errorf("%s needs the parameter %q: %s", p.service, name, wanted)
	} else {
		*p.err = fmt.Errorf("%s: the parameter %q must be %s, but is the %s %s",
			p.service, name, wanted, structure.TypeName(v), structure.Format(v))
	}
}

// Value returns a parameter of any type, or nil.
func (p Params) Value(name string) any {
	v, _ := p.values.Get(name)
	return v
}

// Text returns a string parameter that must be given and not be empty.
func (p Params) Text(name string) string {
	s, _ := p.Value(name).(string)
	if s == "" {
		p.Reject(name, "a string")
	}
	return s
}

// TextOr returns an optional string parameter.
func (p Params) TextOr(name, fallback string) string { return optional(p, name, fallback, "a string") }

// Bool returns an optional boolean parameter.
func (p Params) Bool(name string, fallback bool) bool {
	return optional(p, name, fallback, "true or false")
}

// Map returns an optional map parameter, or an empty map.
func (p Params) Map(name string) *structure.Map {
	return optional(p, name, structure.NewMap(0), "a map")
}

// Int returns an optional parameter that is a whole number of any type.
func (p Params) Int(name string, fallback int64) int64 {
	v := p.Value(name)
	if v == nil {
		return fallback
	}
	n, ok := structure.ToInt64(v)
	if !ok || !structure.Equal(n, v) {
		p.Reject(name, "a whole number")
		return fallback
	}
	return n
}

// Texts returns a parameter that must be a string or a list of some.
func (p Params) Texts(name string) []string {
	items, ok := structure.Items(p.Value(name))
	if !ok {
		items = []any{p.Value(name)}
	}
	var texts []string
	for _, item := range items {
		if s, _ := item.(string); s != "" {
			texts = append(texts, s)
		}
	}
	if len(texts) == 0 || len(texts) < len(items) {
		p.Reject(name, "a string or a list of strings")
		return nil
	}
	return texts
}

func optional[T any](p Params, name string, fallback T, wanted string) T {
	v := p.Value(name)
	if typed, ok := v.(T); ok {
		return typed
	}
	if v != nil {
		p.Reject(name, wanted)
	}
	return fallback
}
