package script

import (
	"fmt"
	"strings"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// object is a value that exists only inside scripts.
type object interface {
	fmt.Stringer
	// kind names the Java class that it stands for.
	kind() string
}

// graphObject is "graph": the named graph's structure API.
type graphObject string

func (graphObject) kind() string     { return "Graph" }
func (g graphObject) String() string { return "hgraphd[" + string(g) + "]" }

// transaction is g.tx() of the named graph.
type transaction string

func (transaction) kind() string     { return "Transaction" }
func (t transaction) String() string { return "transaction[" + string(t) + "]" }

// class is a class that scripts know, by its simple name.
type class string

func (class) kind() string     { return "Class" }
func (c class) String() string { return "class " + string(c) }

// namespace is the start of a qualified name, such as java.time.
type namespace string

func (namespace) kind() string     { return "Package" }
func (n namespace) String() string { return "package " + string(n) }

// array is a Java array, which fills a step's variable arguments.
type array []any

func (array) kind() string     { return "Array" }
func (a array) String() string { return textOf([]any(a)) }

// optional is the result of tryNext(), or a property that is not there.
type optional struct{ values []any }

func (optional) kind() string     { return "Optional" }
func (o optional) String() string { return "Optional" + textOf(o.values) }

// kindOf names a value's type for a message.
func kindOf(v any) string {
	switch v := v.(type) {
	case object:
		return v.kind()
	case *bytecode.Bytecode:
		return "Traversal"
	case *bytecode.P:
		return "P"
	case *bytecode.Strategy:
		return v.Name
	}
	return structure.TypeName(v)
}

// plain readies a value to be an item or an argument, and charges for it.
func (m *machine) plain(v any) (any, error) {
	switch o := v.(type) {
	case *traversal:
		if o.graph != "" {
			return nil, fault("this traversal was not spawned anonymously: start a child traversal with __ rather than g, or end it with next() or toList()")
		}
		snapshot := o.code
		v = &snapshot
	case array:
		v = []any(o)
	case class:
		return o.value()
	case object:
		return nil, faultf("a %s cannot be an argument or an item", o.kind())
	}
	return v, m.keep(v)
}

// textOf is Groovy's toString(), which differs from Java's for maps.
func textOf(v any) string {
	switch v := v.(type) {
	case string:
		return v
	case object:
		return v.String()
	case []any:
		return "[" + joinText(v, ", ") + "]"
	case *structure.Map:
		if v.Len() == 0 {
			return "[:]"
		}
		entries := make([]string, v.Len())
		for i, entry := range v.Entries() {
			entries[i] = textOf(entry.Key) + ":" + textOf(entry.Value)
		}
		return "[" + strings.Join(entries, ", ") + "]"
	case *bytecode.P:
		return v.Name + "(" + joinText(v.Args, ", ") + ")"
	case *bytecode.Strategy:
		return v.Name
	case *bytecode.Bytecode:
		steps := make([]string, len(v.Steps))
		for i, step := range v.Steps {
			steps[i] = step.Op + "(" + joinText(step.Args, ", ") + ")"
		}
		return "[" + strings.Join(steps, ", ") + "]"
	}
	return structure.Format(v)
}

func joinText(items []any, separator string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = textOf(item)
	}
	return strings.Join(texts, separator)
}

// holdsCode reports whether v is or contains something that is not data.
func holdsCode(v any) bool {
	switch v.(type) {
	case *bytecode.Bytecode, *bytecode.P, *bytecode.Strategy:
		return true
	}
	found := false
	eachPart(v, func(part any) bool {
		found = holdsCode(part)
		return !found
	})
	return found
}
