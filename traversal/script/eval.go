package script

import (
	"context"
	"strings"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// machine is one run of a program.
//
// An expression gives a value of package structure, an argument type of package
// bytecode, or one of this package's objects, such as a *traversal. Objects live
// only in variables and as receivers: [machine.plain] converts or refuses one
// on its way into a collection or an argument list.
type machine struct {
	Env
	ctx    context.Context
	text   string
	limits Limits
	spent  int64
	// origin is the graph that the latest value came from. An element does not
	// know its graph, so this is where a call on it goes.
	origin string
	// grown is true once a traversal in a variable may have gained steps or results.
	grown bool
}

func (m *machine) eval(n node) (any, error) {
	v, err := m.evalUnplaced(n)
	return v, place(err, m.text, n.offset())
}

func (m *machine) evalUnplaced(n node) (any, error) {
	switch n := n.(type) {
	case *literal:
		return n.value, nil
	case *name:
		return m.lookUp(n.text)
	case *chain:
		return m.follow(n.head, n.links)
	case *call:
		args, err := m.arguments(n.args)
		if err != nil {
			return nil, err
		}
		if n.constructor {
			return m.construct(n.name, args)
		}
		return m.callStatic(n.name, args)
	case *collection:
		items, err := m.values(n.items)
		if n.set {
			return structure.NewSet(items...), err
		}
		return items, err
	case *mapping:
		return m.mapping(n)
	case *template:
		return m.template(n)
	case *unary:
		v, err := m.eval(n.operand)
		if err != nil {
			return nil, err
		}
		return applyUnary(n.operator, v)
	case *operation:
		return m.operation(n)
	case *conditional:
		return m.conditional(n)
	case *cast:
		v, err := m.eval(n.value)
		if err != nil || converters[n.class] == nil {
			return v, err // such as (Vertex) v, which changes nothing
		}
		return convert(v, n.class)
	case *assignment:
		v, err := m.eval(n.value)
		if err != nil {
			return nil, err
		}
		return v, m.assign(n.name, v)
	}
	return nil, fault("* may spread a list only among arguments or items")
}

// values evaluates the items of a collection.
func (m *machine) values(nodes []node) ([]any, error) {
	values := make([]any, 0, len(nodes))
	for _, n := range nodes {
		var err error
		if values, err = m.appendValue(values, n, false); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// arguments is like values, but lets a graph through, for traversal().with(graph).
func (m *machine) arguments(nodes []node) ([]any, error) {
	if len(nodes) == 0 {
		return nil, nil
	}
	args := make([]any, 0, len(nodes))
	for _, n := range nodes {
		var err error
		if args, err = m.appendValue(args, n, true); err != nil {
			return nil, err
		}
	}
	return args, nil
}

func (m *machine) appendValue(values []any, n node, argument bool) ([]any, error) {
	if l, ok := n.(*literal); ok {
		return append(values, l.value), nil
	}
	s, spreads := n.(*spread)
	if spreads {
		n = s.list
	}
	v, err := m.eval(n)
	if err != nil {
		return nil, err
	}
	if argument && !spreads {
		switch v := v.(type) {
		case graphObject:
			return append(values, v), nil
		case array:
			return append(values, v...), place(m.keep([]any(v)), m.text, n.offset())
		}
	}
	if v, err = m.plain(v); err != nil {
		return nil, place(err, m.text, n.offset())
	}
	if !spreads {
		return append(values, v), nil
	}
	items, ok := structure.Items(v)
	if !ok {
		return nil, errorAt(m.text, n.offset(), "* needs a list, but was given a %s", kindOf(v))
	}
	return append(values, items...), nil
}

func (m *machine) mapping(n *mapping) (any, error) {
	keys, err := m.values(n.keys)
	if err != nil {
		return nil, err
	}
	values, err := m.values(n.values)
	if err != nil {
		return nil, err
	}
	if len(keys) != len(values) {
		return nil, fault("a map's key cannot be spread")
	}
	result := structure.NewMap(len(keys))
	for i, key := range keys {
		result.Put(key, values[i])
	}
	return result, nil
}

func (m *machine) template(n *template) (any, error) {
	parts, err := m.values(n.parts)
	var text strings.Builder
	for _, part := range parts {
		text.WriteString(textOf(part))
	}
	return text.String(), err
}

// follow applies a chain's links in turn.
func (m *machine) follow(head node, links []link) (any, error) {
	v, err := m.eval(head)
	for i := 0; err == nil && i < len(links); i++ {
		l := &links[i]
		if v == nil && l.safe {
			break
		}
		v, err = m.apply(v, l)
		err = place(err, m.text, l.offset())
	}
	return v, err
}

func (m *machine) apply(receiver any, l *link) (any, error) {
	if l.kind == linkField {
		return m.field(receiver, l.name)
	}
	origin := m.origin
	args, err := m.arguments(l.args)
	if err != nil {
		return nil, err
	}
	m.origin = origin
	if l.kind == linkIndex {
		return m.invoke(receiver, "getAt", args)
	}
	return m.invoke(receiver, l.name, args)
}

func (m *machine) operation(n *operation) (any, error) {
	left, err := m.eval(n.first)
	for i := 0; err == nil && i < len(n.rest); i++ {
		next := &n.rest[i]
		logical := next.operator == "&&" || next.operator == "||"
		if logical && truth(left) == (next.operator == "||") {
			left = truth(left)
			continue
		}
		var right any
		if right, err = m.eval(next.value); err != nil {
			break
		}
		if logical {
			left = truth(right)
			continue
		}
		left, err = m.applyBinary(next.operator, left, right)
		err = place(err, m.text, next.offset())
	}
	return left, err
}

func (m *machine) conditional(n *conditional) (any, error) {
	test, err := m.eval(n.test)
	switch {
	case err != nil:
		return nil, err
	case !truth(test):
		return m.eval(n.otherwise)
	case n.then == nil:
		return test, nil
	}
	return m.eval(n.then)
}

// result evaluates the last statement, and unrolls its value as Gremlin Server does.
func (m *machine) result(last node) (Result, error) {
	v, err := m.final(last)
	if err != nil {
		return Result{}, err
	}
	if t, ok := v.(*traversal); ok && t.graph != "" {
		if !t.started {
			t.started = true
			return Result{Graph: t.graph, Code: &t.code}, nil
		}
		v, err = m.take(t, Everything)
	}
	values := unroll(v)
	for _, value := range values {
		if holdsCode(value) {
			return Result{}, errorAt(m.text, last.offset(),
				"the result holds a predicate, a strategy or an anonymous traversal: start a traversal with g")
		}
	}
	return Result{Values: values}, place(err, m.text, last.offset())
}

// final is eval, except that it leaves a closing toList() to stream, and reads
// again an element that a variable may have held for long.
func (m *machine) final(n node) (any, error) {
	if c, ok := n.(*chain); ok && len(c.links) > 0 {
		last := &c.links[len(c.links)-1]
		if last.kind == linkMethod && last.name == "toList" && len(last.args) == 0 && !last.safe {
			v, err := m.follow(c.head, c.links[:len(c.links)-1])
			if t, ok := v.(*traversal); err != nil || ok && t.graph != "" {
				return v, err
			}
			v, err = m.apply(v, last)
			return v, place(err, m.text, last.offset())
		}
	}
	v, err := m.eval(n)
	if _, variable := n.(*name); err != nil || !variable {
		return v, err
	}
	v, err = m.refresh(v)
	return v, place(err, m.text, n.offset())
}

func unroll(v any) []any {
	switch v := v.(type) {
	case *structure.Tree:
		return unroll(v.Map())
	case *structure.Map:
		entries := make([]any, v.Len())
		for i, entry := range v.Entries() {
			entries[i] = entry
		}
		return entries
	case array:
		return v
	case optional:
		return v.values
	case object:
		return []any{v.String()}
	case *bytecode.P:
		return []any{textOf(v)}
	}
	if items, ok := structure.Items(v); ok {
		return items
	}
	return []any{v}
}
