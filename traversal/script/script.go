// Package script turns text into bytecode. It reads Gremlin's grammar and the
// Groovy that people type around it, with no Groovy runtime.
//
// [Compile] builds a syntax tree, and [Program.Eval] walks it. A method on a
// traversal that is not a terminal becomes an instruction, as a driver would
// send it; what the instruction means is for package plan to say. Structure
// calls such as v.addEdge() are short traversals too, so the [Host] is a
// script's only way out: it cannot name a file, a process or a socket.
//
// A script has no loops or functions. Its nesting and the size of its values
// are bounded by [Limits], and its time by the context.
package script

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// Language selects the meaning of the few literals on which the two differ.
type Language uint8

const (
	// Groovy reads 1.5 as a BigDecimal and fills in "$name".
	Groovy Language = iota
	// GremlinLang reads 1.5 as a Double and takes "$name" as it stands.
	GremlinLang
)

// Limits bounds what a script may build. A zero field takes its default.
type Limits struct {
	// Depth is the deepest nesting of expressions and of values.
	Depth int
	// Bytes bounds the values that one run makes, and those that variables keep.
	Bytes int64
}

// The defaults of [Limits].
const (
	DefaultDepth = 256
	DefaultBytes = 256 << 20
)

func (l Limits) withDefaults() Limits {
	if l.Depth <= 0 {
		l.Depth = DefaultDepth
	}
	if l.Bytes <= 0 {
		l.Bytes = DefaultBytes
	}
	return l
}

// Host is all that a script can reach. Its errors end the script and are
// returned unchanged.
type Host interface {
	// Graph returns the name of the graph behind a traversal source or an alias.
	Graph(source string) (name string, ok bool)
	// IsStep reports whether name is a step or a modulator.
	IsStep(name string) bool
	// Run runs a traversal until it has given the wanted number of results, or
	// [Everything]. It may give more. The slice is valid only during emit.
	Run(ctx context.Context, graph string, code *bytecode.Bytecode, wanted int64, emit func([]bytecode.Traverser) error) error
	// Transact acts on a graph's transaction, and reports whether one is then open.
	Transact(ctx context.Context, graph string, op TxOp) (open bool, err error)
}

// Everything asks for all of a traversal's results.
const Everything = -1

// TxOp is a method of g.tx().
type TxOp uint8

// What a script can ask of a transaction.
const (
	TxStatus TxOp = iota
	TxBegin
	TxCommit
	TxRollback
)

// Env is the surroundings of one run.
type Env struct {
	Host Host
	// Variables are read and assigned. With nil, they last for the run.
	Variables *Variables
	// Bindings are read where no variable has the name.
	Bindings map[string]any
}

// Result is the value of a script's last statement.
type Result struct {
	// Code, if set, is a traversal of Graph that has not been run, so that the
	// caller can stream it.
	Code  *bytecode.Bytecode
	Graph string
	// Values are the results otherwise: the items of a collection, the entries
	// of a map, or one value.
	Values []any
}

// Program is a parsed script. It is immutable, so runs may share it.
type Program struct {
	text       string
	limits     Limits
	statements []node
}

// Compile parses a script. Its errors are of type [*Error].
func Compile(text string, language Language, limits Limits) (*Program, error) {
	limits = limits.withDefaults()
	p := parser{lexer: lexer{text: text, language: language}, maxDepth: limits.Depth}
	statements, err := p.script()
	if err != nil {
		return nil, err
	}
	return &Program{text: text, limits: limits, statements: statements}, nil
}

// Eval runs the statements in order.
func (p *Program) Eval(ctx context.Context, env Env) (_ Result, err error) {
	m := machine{ctx: ctx, Env: env, text: p.text, limits: p.limits}
	defer func() {
		if m.grown {
			err = cmp.Or(err, place(m.Variables.reweigh(p.limits), p.text, 0))
		}
	}()
	if len(p.statements) == 0 {
		return Result{Values: []any{nil}}, nil
	}
	for _, value := range env.Bindings {
		if err := m.keep(value); err != nil {
			return Result{}, place(err, p.text, 0)
		}
	}
	last := len(p.statements) - 1
	for _, statement := range p.statements[:last] {
		if _, err := m.eval(statement); err != nil {
			return Result{}, err
		}
	}
	return m.result(p.statements[last])
}

// Parse returns the bytecode of a Groovy script that ends in a traversal and
// runs none. The traversal starts at g, or is anonymous.
func Parse(text string) (*bytecode.Bytecode, error) {
	program, err := Compile(text, Groovy, Limits{})
	if err != nil {
		return nil, err
	}
	m := machine{ctx: context.Background(), Env: Env{Host: noHost{}}, text: text, limits: program.limits}
	var value any
	for _, statement := range program.statements {
		if value, err = m.eval(statement); err != nil {
			return nil, err
		}
	}
	t, ok := value.(*traversal)
	if !ok {
		return nil, fmt.Errorf("the script gives a %s, not a traversal", kindOf(value))
	}
	return &t.code, nil
}

// noHost knows g and takes any step, but has no graph.
type noHost struct{}

var errNoGraph = errors.New("the script runs a traversal or a transaction, which needs a graph")

func (noHost) Graph(source string) (string, bool) { return source, source == "g" }

func (noHost) IsStep(string) bool { return true }

func (noHost) Run(context.Context, string, *bytecode.Bytecode, int64, func([]bytecode.Traverser) error) error {
	return errNoGraph
}

func (noHost) Transact(context.Context, string, TxOp) (bool, error) { return false, errNoGraph }
