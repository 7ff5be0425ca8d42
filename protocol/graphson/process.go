package graphson

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/hgraphd/hgraphd/structure"
	values "github.com/hgraphd/hgraphd/structure/graphson"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// readProcess reads the types of package bytecode.
func readProcess(typeName string, value any) (v any, err error) {
	f := values.FieldsOf(value)
	switch typeName {
	case "g:Bytecode":
		v = &bytecode.Bytecode{Source: readInstructions(f, "source"), Steps: readInstructions(f, "step")}
	case "g:P", "g:TextP":
		v = readPredicate(f, typeName == "g:TextP")
	case "g:Binding":
		v = &bytecode.Binding{Name: f.Text("key"), Value: f.Value("value")}
	case "g:Lambda":
		arity, _ := structure.ToInt64(f.Value("arguments"))
		v = &bytecode.Lambda{Language: f.Text("language"), Script: f.Text("script"), Arity: int32(arity)}
	case "g:Traverser":
		bulk, _ := structure.ToInt64(f.Value("bulk"))
		v = bytecode.Traverser{Value: f.Value("value"), Bulk: max(bulk, 1)}
	default:
		if !strings.HasSuffix(typeName, "Strategy") {
			return nil, nil
		}
		v = readStrategy(typeName, f, value)
	}
	return v, f.Err()
}

func readInstructions(f *values.Fields, name string) []bytecode.Instruction {
	var instructions []bytecode.Instruction
	for _, item := range f.List(name) {
		if call, _ := item.([]any); len(call) > 0 {
			if op, ok := call[0].(string); ok {
				instructions = append(instructions, bytecode.Instruction{Op: op, Args: call[1:]})
				continue
			}
		}
		f.Fail("each %s must be an array that starts with a name", name)
	}
	return instructions
}

// spreadsOperands reports whether a predicate's "value" lists its arguments.
// For the others it is the one argument.
func spreadsOperands(name string) bool {
	return name == "and" || name == "or" || name == "between" || name == "inside" || name == "outside"
}

func readPredicate(f *values.Fields, text bool) *bytecode.P {
	p := &bytecode.P{Name: f.Text("predicate"), Text: text}
	if spreadsOperands(p.Name) {
		p.Args = f.List("value")
	} else {
		p.Args = []any{f.Value("value")}
	}
	return p
}

// readStrategy takes both forms. From 3.8 a strategy holds its class name and
// its configuration; before, it was the configuration alone.
func readStrategy(typeName string, f *values.Fields, value any) *bytecode.Strategy {
	s := &bytecode.Strategy{Name: strings.TrimPrefix(typeName, "g:")}
	if f.Value("fqcn") == nil && f.Value("conf") == nil {
		s.Config, _ = value.(*structure.Map)
		return s
	}
	class := f.Text("fqcn")
	if s.Name == "TraversalStrategy" {
		s.Name = cmp.Or(class[strings.LastIndexByte(class, '.')+1:], s.Name)
	}
	s.Config = f.Map("conf")
	return s
}

// processForm returns the form of a type of package bytecode, or else v.
func processForm(v any) any {
	typed := func(typeName string, fields ...structure.KeyValue) values.Typed {
		return values.Typed{Type: typeName, Value: values.Object(fields)}
	}
	switch v := v.(type) {
	case *bytecode.Bytecode:
		return typed("g:Bytecode", append(instructionsForm("source", v.Source), instructionsForm("step", v.Steps)...)...)
	case *bytecode.P:
		typeName := "g:P"
		if v.Text {
			typeName = "g:TextP"
		}
		return typed(typeName, field("predicate", v.Name), field("value", operandsForm(v)))
	case *bytecode.Strategy:
		var config values.Object
		for key, value := range v.Config.All() {
			config = append(config, field(structure.Format(key), value))
		}
		return typed("g:"+v.Name, field("fqcn", v.Name), field("conf", config))
	case *bytecode.Binding:
		return typed("g:Binding", field("key", v.Name), field("value", v.Value))
	case *bytecode.Lambda:
		arity := values.Number(strconv.Itoa(int(v.Arity)))
		return typed("g:Lambda", field("script", v.Script), field("language", v.Language), field("arguments", arity))
	case bytecode.Traverser:
		return typed("g:Traverser", field("bulk", v.Bulk), field("value", v.Value))
	}
	return v
}

func field(name string, value any) structure.KeyValue {
	return structure.KeyValue{Key: name, Value: value}
}

func instructionsForm(name string, instructions []bytecode.Instruction) values.Object {
	if len(instructions) == 0 {
		return nil
	}
	calls := make(values.Array, len(instructions))
	for i, instruction := range instructions {
		calls[i] = append(values.Array{instruction.Op}, instruction.Args...)
	}
	return values.Object{field(name, calls)}
}

func operandsForm(p *bytecode.P) any {
	switch {
	case spreadsOperands(p.Name):
		return values.Array(p.Args)
	case len(p.Args) == 1:
		return p.Args[0]
	}
	return p.Args
}
