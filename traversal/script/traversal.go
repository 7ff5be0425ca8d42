package script

import (
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// source is g, with any configuration. It is immutable.
type source struct {
	graph        string
	instructions []bytecode.Instruction
}

func (*source) kind() string { return "GraphTraversalSource" }

func (s *source) String() string {
	return "graphtraversalsource[" + graphObject(s.graph).String() + ", standard]"
}

// traversal gains steps in place and is an iterator, as Java's is.
type traversal struct {
	graph   string // empty if it is anonymous
	code    bytecode.Bytecode
	held    bool // a variable holds it, so it may be asked for more
	started bool
	pending []any // results that have been read but not taken
}

func (*traversal) kind() string     { return "Traversal" }
func (t *traversal) String() string { return textOf(&t.code) }

func anonymous(code *bytecode.Bytecode) *traversal {
	return &traversal{code: bytecode.Bytecode{Source: code.Source, Steps: slices.Clip(code.Steps)}}
}

// on starts a traversal of a graph.
func on(graph, op string, args ...any) *traversal {
	return (&traversal{graph: graph}).then(op, args...)
}

func (t *traversal) then(op string, args ...any) *traversal {
	t.code.Add(op, args...)
	return t
}

var sourceMethods = methods[*source]{
	"tx":       getter(func(s *source) any { return transaction(s.graph) }),
	"getGraph": getter(func(s *source) any { return graphObject(s.graph) }),
	"close":    getter(func(*source) any { return nil }),
}

func (m *machine) onSource(s *source, name string, args []any) (any, error) {
	switch name {
	case "withComputer":
		strategy, err := computerStrategy(args)
		return s.with("withStrategies", []any{strategy}), err
	case "with", "withBulk", "withPath", "withSack", "withSideEffect", "withStrategies", "withoutStrategies":
		return s.with(name, args), checkData(args)
	case "V", "E", "addV", "addE", "mergeV", "mergeE", "inject", "io", "call", "union":
		t := &traversal{graph: s.graph}
		t.code = bytecode.Bytecode{Source: s.instructions, Steps: make([]bytecode.Instruction, 0, 8)}
		return t.then(name, args...), checkData(args)
	}
	return sourceMethods.call(m, s, name, args)
}

func (s *source) with(op string, args []any) *source {
	return &source{s.graph, append(slices.Clip(s.instructions), bytecode.Instruction{Op: op, Args: args})}
}

// checkData refuses the one object that an argument list can hold.
func checkData(args []any) error {
	for _, arg := range args {
		if o, ok := arg.(object); ok {
			return faultf("a %s cannot be an argument", o.kind())
		}
	}
	return nil
}

func (m *machine) onTraversal(t *traversal, name string, args []any) (any, error) {
	m.grown = m.grown || t.held
	if _, ok := terminals[name]; ok {
		if t.graph == "" {
			return nil, faultf("%s() needs a traversal that starts with g, not an anonymous one", name)
		}
		return terminals.call(m, t, name, args)
	}
	if name == "fill" {
		return nil, fault("fill() is not supported, because lists never change: assign the result of toList()")
	}
	if !m.Host.IsStep(name) {
		return nil, faultf("%s() is not a step of Gremlin", name)
	}
	if t.started {
		return nil, faultf("cannot add %s() to a traversal that has started to run", name)
	}
	return t.then(name, args...), checkData(args)
}

// take removes up to n results from a traversal, running it if need be.
func (m *machine) take(t *traversal, n int64) ([]any, error) {
	if err := m.start(t, n); err != nil {
		return nil, err
	}
	if n == Everything || n > int64(len(t.pending)) {
		n = int64(len(t.pending))
	}
	taken := append([]any{}, t.pending[:n]...)
	t.pending = t.pending[n:]
	return taken, nil
}

// start runs t once. Nothing can come back to a traversal that no variable
// holds, so that one is asked for only the results that are wanted.
func (m *machine) start(t *traversal, wanted int64) error {
	if t.started {
		return nil
	}
	if t.held {
		wanted = Everything
	}
	return m.run(t, wanted, func(results []bytecode.Traverser) error {
		for _, result := range results {
			if err := m.reserve(result.Bulk, slotBytes); err != nil {
				return err
			}
			if err := m.keep(result.Value); err != nil {
				return err
			}
			for range result.Bulk {
				t.pending = append(t.pending, result.Value)
			}
		}
		return nil
	})
}

func (m *machine) run(t *traversal, wanted int64, emit func([]bytecode.Traverser) error) error {
	t.started, m.origin = true, t.graph
	return m.Host.Run(m.ctx, t.graph, &t.code, wanted, emit)
}

// first returns a traversal's first result, or else the given fault.
func (m *machine) first(t *traversal, otherwise error) (any, error) {
	results, err := m.take(t, 1)
	if err != nil {
		return nil, err
	}
	if len(results) == 0 {
		return nil, otherwise
	}
	return results[0], nil
}

// only runs a traversal to its end, and returns its first result, or else the given fault.
func (m *machine) only(t *traversal, otherwise error) (any, error) {
	if err := m.start(t, Everything); err != nil {
		return nil, err
	}
	return m.first(t, otherwise)
}

func (m *machine) iterate(t *traversal) error {
	if t.started {
		t.pending = nil
		return nil
	}
	return m.run(t.then("discard"), Everything, func([]bytecode.Traverser) error { return nil })
}

const errNoResult = fault("NoSuchElementException: next() found no result; use tryNext() or toList() where there may be none")

// collector is a terminal that gathers all the results.
func collector(gather func([]any) any) method[*traversal] {
	return method[*traversal]{run: func(m *machine, t *traversal, _ []any) (any, error) {
		results, err := m.take(t, Everything)
		return gather(results), err
	}}
}

var terminals = methods[*traversal]{
	"next": {"Integer?", func(m *machine, t *traversal, args []any) (any, error) {
		if len(args) == 0 {
			return m.first(t, errNoResult)
		}
		return m.take(t, max(integer(args[0]), 0))
	}},
	"tryNext": {"", func(m *machine, t *traversal, _ []any) (any, error) {
		results, err := m.take(t, 1)
		return optional{results}, err
	}},
	"hasNext": {"", func(m *machine, t *traversal, _ []any) (any, error) {
		err := m.start(t, 1)
		return len(t.pending) > 0, err
	}},
	"iterate": {"", func(m *machine, t *traversal, _ []any) (any, error) { return t, m.iterate(t) }},
	"explain": {"", func(m *machine, t *traversal, _ []any) (any, error) {
		explained := anonymous(&t.code).then("explain")
		explained.graph = t.graph
		return m.first(explained, errNoResult)
	}},
	"getAt": {"Object", func(m *machine, t *traversal, args []any) (any, error) {
		low, high, ok := indexRange(args[0])
		if !ok || low < 0 || t.started {
			return nil, fault("a traversal takes an index or a rising range, from 0, before it has run")
		}
		return t.then("range", low, high+1), nil
	}},
	"close": getter(func(t *traversal) any {
		t.started, t.pending = true, nil
		return nil
	}),
	"toList": collector(func(results []any) any { return results }),
	"toSet":  collector(func(results []any) any { return structure.NewSet(results...) }),
	"size":   collector(func(results []any) any { return int32(len(results)) }),
	"toBulkSet": collector(func(results []any) any {
		set := structure.NewBulkSet()
		for _, result := range results {
			set.Add(result, 1)
		}
		return set
	}),
}

// indexRange reads the 2 of t[2] or the 2..5 of t[2..5].
func indexRange(v any) (low, high int64, ok bool) {
	items, isList := v.([]any)
	if !isList {
		items = []any{v}
	}
	for i, item := range items {
		n, whole := structure.Integer(item)
		if i == 0 {
			low = n
		}
		if high = n; !whole || n != low+int64(i) {
			return 0, 0, false
		}
	}
	return low, high, len(items) > 0
}

func txMethod(op TxOp, result func(t transaction, open bool) any) method[transaction] {
	return method[transaction]{run: func(m *machine, t transaction, _ []any) (any, error) {
		open, err := m.Host.Transact(m.ctx, string(t), op)
		return result(t, open), err
	}}
}

func void(transaction, bool) any { return nil }

var transactionMethods = methods[transaction]{
	"begin":     txMethod(TxBegin, func(t transaction, _ bool) any { return &source{graph: string(t)} }),
	"open":      txMethod(TxBegin, void),
	"readWrite": txMethod(TxStatus, void),
	"commit":    txMethod(TxCommit, void),
	"rollback":  txMethod(TxRollback, void),
	"close":     txMethod(TxRollback, void),
	"isOpen":    txMethod(TxStatus, func(_ transaction, open bool) any { return open }),
}
