package graphbinary

import (
	"math"
	"strings"

	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// process writes the types of package bytecode.
func (w *writer) process(v any) bool {
	switch v := v.(type) {
	case *bytecode.Bytecode:
		w.head(typeBytecode)
		w.instructions(v.Steps)
		w.instructions(v.Source)
	case *bytecode.P:
		if v.Text {
			w.head(typeTextP)
		} else {
			w.head(typeP)
		}
		w.string(v.Name)
		w.items(v.Args)
	case *bytecode.Strategy:
		w.head(typeStrategy)
		w.string(v.Name)
		w.entries(v.Config)
	case *bytecode.Lambda:
		w.head(typeLambda)
		w.string(v.Language)
		w.string(v.Script)
		w.int32(v.Arity)
	case *bytecode.Binding:
		w.head(typeBinding)
		w.string(v.Name)
		w.value(v.Value)
	case bytecode.Traverser:
		w.traverser(v)
	default:
		return false
	}
	return true
}

func (w *writer) instructions(instructions []bytecode.Instruction) {
	w.count(len(instructions))
	for _, instruction := range instructions {
		w.string(instruction.Op)
		w.items(instruction.Args)
	}
}

func (w *writer) traverser(t bytecode.Traverser) {
	w.head(typeTraverser)
	w.int64(t.Bulk)
	w.value(t.Value)
}

// process returns nil if code is not that of a type of package bytecode.
func (r *reader) process(code byte) any {
	switch code {
	case typeBytecode:
		return &bytecode.Bytecode{Steps: r.instructions(), Source: r.instructions()}
	case typeP, typeTextP:
		return r.predicate(code == typeTextP)
	case typeStrategy:
		class := r.string()
		return &bytecode.Strategy{Name: class[strings.LastIndexByte(class, '.')+1:], Config: r.entries()}
	case typeLambda:
		return &bytecode.Lambda{Language: r.string(), Script: r.string(), Arity: r.int32()}
	case typeBinding:
		return &bytecode.Binding{Name: r.string(), Value: r.value()}
	case typeTraverser:
		return bytecode.Traverser{Bulk: r.within(r.int64(), 0, math.MaxInt64, "a bulk"), Value: r.value()}
	}
	return nil
}

func (r *reader) instructions() []bytecode.Instruction {
	n := r.count()
	if n == 0 {
		return nil
	}
	instructions := make([]bytecode.Instruction, 0, min(n, maxReserve))
	for ; n > 0 && r.err == nil; n-- {
		instructions = append(instructions, bytecode.Instruction{Op: r.string(), Args: r.items()})
	}
	return instructions
}

func (r *reader) predicate(text bool) *bytecode.P {
	p := &bytecode.P{Name: r.string(), Args: r.items(), Text: text}
	// Drivers write the items of a list operand in place of the list.
	if (p.Name == "eq" || p.Name == "neq") && len(p.Args) != 1 {
		p.Args = []any{p.Args}
	}
	return p
}
