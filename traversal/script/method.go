package script

import (
	"strings"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// method is something that a script can call on a T.
type method[T any] struct {
	// params lists the types of the arguments. "String?" may be left out, and
	// "String..." takes the rest.
	params string
	run    func(m *machine, self T, args []any) (any, error)
}

type methods[T any] map[string]method[T]

// getter is a method with no arguments that cannot fail.
func getter[T any](get func(T) any) method[T] {
	return method[T]{run: func(_ *machine, self T, _ []any) (any, error) { return get(self), nil }}
}

func (table methods[T]) call(m *machine, self T, name string, args []any) (any, error) {
	found, ok := table[name]
	switch {
	case !ok:
		return nil, faultf("the method %s() is not supported on %s", name, describe(self))
	case !accepts(found.params, args):
		return nil, wrongArguments(name, found.params, args)
	}
	return found.run(m, self, args)
}

func describe(v any) string {
	switch v := v.(type) {
	case nil:
		return "null"
	case class:
		return string(v)
	}
	return "a " + kindOf(v)
}

func wrongArguments(name, params string, args []any) error {
	given := make([]string, len(args))
	for i, arg := range args {
		given[i] = kindOf(arg)
	}
	return faultf("%s() takes (%s), but was given (%s)", name,
		strings.ReplaceAll(params, " ", ", "), brief(strings.Join(given, ", ")))
}

func accepts(params string, args []any) bool {
	for param := range strings.FieldsSeq(params) {
		kind := strings.TrimRight(param, "?.")
		if strings.HasSuffix(param, "...") {
			for len(args) > 0 && isKind(args[0], kind) {
				args = args[1:]
			}
			break
		}
		if len(args) == 0 {
			return kind != param
		}
		if !isKind(args[0], kind) {
			return false
		}
		args = args[1:]
	}
	return len(args) == 0
}

func isKind(v any, kind string) bool {
	switch kind {
	case "Object":
		_, isObject := v.(object)
		return !isObject
	case "Integer":
		_, ok := structure.Integer(v)
		return ok
	case "Number":
		return structure.IsNumber(v)
	case "Direction":
		token, _ := v.(structure.Token)
		return token.Enum == kind
	case "Vertex":
		_, ok := v.(*structure.Vertex)
		return ok
	}
	return kindOf(v) == kind
}

// integer returns an argument that was accepted as an Integer.
func integer(v any) int64 {
	n, _ := structure.Integer(v)
	return n
}

// invoke calls a method on any value.
func (m *machine) invoke(receiver any, name string, args []any) (any, error) {
	if name == "toString" && len(args) == 0 {
		if err := m.keep(receiver); err != nil {
			return nil, err
		}
		return textOf(receiver), nil
	}
	switch r := receiver.(type) {
	case *traversal:
		return m.onTraversal(r, name, args)
	case *source:
		if err := m.reserve(int64(len(r.instructions)), 2*slotBytes); err != nil { // each call copies them
			return nil, err
		}
		return m.onSource(r, name, args)
	case *bytecode.Bytecode:
		return m.onTraversal(anonymous(r), name, args)
	case *bytecode.P:
		return predicateMethods.call(m, r, name, args)
	case *bytecode.Strategy:
		if err := m.keep(r); err != nil {
			return nil, err
		}
		return configure(r, name, args)
	case class:
		return m.onClass(r, name, args)
	case graphObject:
		m.origin = string(r)
		return graphMethods.call(m, r, name, args)
	case transaction:
		return transactionMethods.call(m, r, name, args)
	case optional:
		return optionalMethods.call(m, r, name, args)
	case *structure.Vertex, *structure.Edge, *structure.VertexProperty, *structure.Property:
		return m.onElement(r, name, args)
	case *structure.Map:
		return mapMethods.call(m, r, name, args)
	case *structure.Tree:
		return mapMethods.call(m, r.Map(), name, args)
	case structure.Entry:
		return entryMethods.call(m, r, name, args)
	case string:
		return stringMethods.call(m, r, name, args)
	case array:
		return listMethods.call(m, r, name, args)
	case *structure.Path:
		if _, ok := pathMethods[name]; ok {
			return pathMethods.call(m, r, name, args)
		}
	}
	if items, ok := structure.Items(receiver); ok {
		return listMethods.call(m, items, name, args)
	}
	if structure.IsNumber(receiver) {
		return numberMethods.call(m, receiver, name, args)
	}
	return methods[any](nil).call(m, receiver, name, args)
}

// field reads receiver.name.
func (m *machine) field(receiver any, name string) (any, error) {
	switch r := receiver.(type) {
	case class:
		return r.constant(name)
	case namespace:
		return r.member(name)
	case *structure.Map:
		v, _ := r.Get(name)
		return v, nil
	case []any:
		if name == "size" || name == "length" {
			return int32(len(r)), nil
		}
	case *source:
		if name == "graph" {
			return graphObject(r.graph), nil
		}
		return nil, faultf("a traversal source has no property %q: a step needs its parentheses, as in %s()", name, name)
	case *traversal:
		return nil, faultf("a traversal has no property %q: a step needs its parentheses, as in %s()", name, name)
	case *structure.Vertex, *structure.Edge, *structure.VertexProperty, *structure.Property, structure.Entry:
		switch name {
		case "id", "label", "key", "value":
			return m.invoke(r, name, nil)
		}
	}
	return nil, faultf("the property %q is not supported on %s", name, describe(receiver))
}
