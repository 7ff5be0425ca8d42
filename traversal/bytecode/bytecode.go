// Package bytecode is the one form of a query: the list of method calls that
// built a traversal, as drivers send it and as scripts are parsed into it.
//
// An argument is a value of package structure or one of the types here.
// Bytecode carries no meaning of its own; package plan gives it one.
package bytecode

import "github.com/hgraphd/hgraphd/structure"

// Bytecode is a traversal. An anonymous one has no source instructions.
type Bytecode struct {
	// Source holds the calls on the traversal source, such as withSack and tx.
	Source []Instruction
	// Steps holds the steps and their modulators.
	Steps []Instruction
}

// Instruction is one method call.
type Instruction struct {
	Op   string
	Args []any
}

// Add appends a step and returns b.
func (b *Bytecode) Add(op string, args ...any) *Bytecode {
	b.Steps = append(b.Steps, Instruction{Op: op, Args: args})
	return b
}

// P is a predicate, such as gt(1). The arguments of "and", "or" and "not" are
// predicates. Those of "within" and "without" are the members, or one collection
// of them; those of "between", "inside" and "outside" are the two bounds.
type P struct {
	Name string
	Args []any
	// Text marks a TextP.
	Text bool
}

// Strategy is a traversal strategy with its configuration.
type Strategy struct {
	// Name is the simple name of the Java class, such as "ReadOnlyStrategy".
	Name string
	// Config may be nil.
	Config *structure.Map
}

// Lambda is a function in the source of a JVM language. It is decoded only so
// that it can be refused by name.
type Lambda struct {
	Language string
	Script   string
	Arity    int32
}

// Binding is a named argument. It stands for its value.
type Binding struct {
	Name  string
	Value any
}

// Traverser is a result that stands for Bulk equal results.
type Traverser struct {
	Value any
	Bulk  int64
}
