package graphson_test

import (
	"reflect"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/graphson"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

func TestFormsThatDriversSend(t *testing.T) {
	one, two := int32(1), int32(2)
	for text, want := range map[string]any{
		`{"@type":"g:P","@value":{"predicate":"inside","value":[1,2]}}`:                    &bytecode.P{Name: "inside", Args: []any{one, two}},
		`{"@type":"g:P","@value":{"predicate":"eq","value":[1,2]}}`:                        &bytecode.P{Name: "eq", Args: []any{[]any{one, two}}},
		`{"@type":"g:P","@value":{"predicate":"eq"}}`:                                      &bytecode.P{Name: "eq", Args: []any{nil}},
		`{"@type":"g:Binding","@value":{"key":"x","value":1}}`:                             &bytecode.Binding{Name: "x", Value: one},
		`{"@type":"g:Lambda","@value":{"script":"it","language":"groovy","arguments":-1}}`: &bytecode.Lambda{Language: "groovy", Script: "it", Arity: -1},
		`{"@type":"g:Bytecode","@value":{"source":[["tx","commit"]]}}`:                     &bytecode.Bytecode{Source: []bytecode.Instruction{{Op: "tx", Args: []any{"commit"}}}},
	} {
		if got, err := graphson.NewDecoder(message.Limits{}).Decode([]byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %#v, %v; want %#v", text, got, err, want)
		}
	}
}

func TestStrategiesOfEachVersion(t *testing.T) {
	for _, text := range []string{
		`{"@type":"g:SeedStrategy","@value":{"seed":1}}`,
		`{"@type":"g:SeedStrategy","@value":{"fqcn":"a.b.SeedStrategy","conf":{"seed":1}}}`,
		`{"@type":"g:TraversalStrategy","@value":{"fqcn":"a.b.SeedStrategy","conf":{"seed":1}}}`,
	} {
		v, err := graphson.NewDecoder(message.Limits{}).Decode([]byte(text))
		if s, ok := v.(*bytecode.Strategy); !ok || s.Name != "SeedStrategy" || !structure.Same(s.Config, structure.MapOf("seed", int32(1))) {
			t.Errorf("%s: got %#v, %v", text, v, err)
		}
	}
}

func TestBrokenRequestKeepsItsID(t *testing.T) {
	const id = "41d2e28a-20a4-4ab0-b379-d810dede3786"
	var req message.Request
	err := graphson.DecodeRequest([]byte(`{"requestId":"`+id+`","op":"eval","args":{"grem`), message.Limits{}, &req)
	if err == nil || !req.HasID || req.ID.String() != id {
		t.Errorf("got the ID %v and the error %v", req.ID, err)
	}
}
