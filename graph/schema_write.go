package graph

import (
	"context"
	"errors"
	"slices"

	"github.com/hgraphd/hgraphd/schema"
	"github.com/hgraphd/hgraphd/structure"
)

// Each write is converted and checked against the schema as it is made, so that
// its error comes from the step that caused it. The commit checks each element
// again under the rules of its epoch, which is what makes the schema binding. If
// the schema was off at some write and is on at the commit, that is a conflict:
// only running the request again can convert its values.

// Importing says whether later writes come from a file. The schema then takes an
// id in another spelling of its type, and a starting value for a counter.
func (tx *Tx) Importing(on bool) { tx.importing = on }

func nameOf(k kind, label string) schema.Name { return schema.Name{Element: k.element(), Label: label} }

// asInvalid turns the schema's refusal into the graph's.
func asInvalid(err error) error {
	if refusal, ok := errors.AsType[*schema.Error](err); ok {
		return &InvalidError{refusal.Message}
	}
	return err
}

// admit runs a check if the schema is on. Before it refuses, it makes sure that
// no other server has just changed the schema.
func (tx *Tx) admit(ctx context.Context, check func(*schema.Schema) error) error {
	known := tx.g.rules()
	if !known.schema.Enforced() {
		tx.unchecked = true
		return nil
	}
	refusal := check(known.schema)
	// One look is enough for an import, which may have a great many bad records.
	if refusal == nil || !tx.g.shared || tx.importing && tx.rulesConfirmed {
		return asInvalid(refusal)
	}
	latest, err := tx.g.reloadRules(ctx)
	if err != nil {
		return err
	}
	if tx.rulesConfirmed = true; !latest.schema.Enforced() {
		tx.unchecked = true
		return nil
	}
	return asInvalid(check(latest.schema))
}

// admitID returns the id of a new element in the type that its label has for ids.
func (tx *Tx) admitID(ctx context.Context, k kind, label string, id structure.ID, generated bool) (structure.ID, error) {
	admitted := id
	err := tx.admit(ctx, func(s *schema.Schema) (err error) {
		if generated {
			admitted, err = s.GeneratedID(nameOf(k, label), id)
		} else {
			admitted, err = s.ID(nameOf(k, label), id, tx.importing)
		}
		return err
	})
	return admitted, err
}

// admitValue returns a property's value, which may be nil, in its declared type.
func (tx *Tx) admitValue(ctx context.Context, k kind, label, key string, value any) (any, error) {
	if value == nil {
		return nil, nil
	}
	admitted := value
	err := tx.admit(ctx, func(s *schema.Schema) error {
		converted, err := s.Value(nameOf(k, label), key, value, tx.importing)
		if err == nil {
			admitted = converted
		}
		return err
	})
	return admitted, err
}

// admitEdge checks a new edge's connection, and returns its properties in their declared types.
func (tx *Tx) admitEdge(ctx context.Context, label string, ends [2]*record, properties []structure.KeyValue) ([]structure.KeyValue, error) {
	if !tx.g.rules().schema.Enforced() {
		tx.unchecked = true
		return properties, nil
	}
	err := tx.admit(ctx, func(s *schema.Schema) error {
		return s.CheckConnection(schema.Connection{From: ends[0].ref.Label(), Edge: label, To: ends[1].ref.Label()})
	})
	properties = slices.Clone(properties)
	for i := 0; err == nil && i < len(properties); i++ {
		properties[i].Value, err = tx.admitValue(ctx, edgeKind, label, properties[i].Key, properties[i].Value)
	}
	return properties, err
}

// checkSchema fails the commit if a version that it writes breaks the schema.
func (w *writeSet) checkSchema(r *record) {
	if r == nil || !w.rules.schema.Enforced() {
		return
	}
	element := schema.Element{Vertex: r.vertex, Edge: r.edge}
	for _, slot := range r.counters {
		element.Counters = append(element.Counters, slot.key)
	}
	if err := w.rules.schema.Check(element); err != nil {
		w.fail(invalid("%s %s: %v", r.kind(), r.ref.Key(), err))
	}
}
