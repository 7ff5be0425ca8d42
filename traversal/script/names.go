package script

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// lookUp gives a bare name its value. Variables hide everything else.
func (m *machine) lookUp(name string) (any, error) {
	if m.Variables != nil {
		if held, ok := m.Variables.byName[name]; ok {
			if held.origin != "" {
				m.origin = held.origin
			}
			return held.value, nil
		}
	}
	if v, ok := m.Bindings[name]; ok {
		return v, nil
	}
	if graph, ok := m.Host.Graph(name); ok {
		if name == "graph" && graph != name {
			return graphObject(graph), nil
		}
		return &source{graph: graph}, nil
	}
	switch name {
	case "graph":
		if graph, ok := m.Host.Graph("g"); ok {
			return graphObject(graph), nil
		}
	case "java", "org", "io":
		return namespace(name), nil
	}
	if isClass(name) {
		return class(name), nil
	}
	if v, ok := staticImports[name]; ok {
		return v, nil
	}
	if name == "g" || name == "graph" {
		return nil, faultf("No such property: %s: this server has no graph named g, so the request must give g an alias", name)
	}
	return nil, faultf("No such property: %s: it is not a variable, a binding, a traversal source or a class that scripts may use", brief(name))
}

// staticImports are the constants that need no class before them.
var staticImports = func() map[string]any {
	names := map[string]any{
		"NaN": math.NaN(), "Infinity": math.Inf(1),
		"from": structure.DirectionOut, "to": structure.DirectionIn,
	}
	for _, token := range structure.Tokens() {
		names[token.Name] = token
	}
	for _, token := range structure.Tokens() {
		if lower := lowerGType(token.Name); token.Enum == "GType" && names[lower] == nil {
			names[lower] = token
		}
	}
	return names
}()

// lowerGType returns the other spelling that the grammar has for a GType.
func lowerGType(name string) string {
	return strings.NewReplacer("bigd", "bigD", "bigi", "bigI").Replace(strings.ToLower(name))
}

// Names lists the predicates, constants and classes that a script may use bare.
func Names() []string {
	names := slices.Concat(
		slices.Collect(maps.Keys(staticImports)), slices.Collect(maps.Keys(predicateParams)),
		slices.Collect(maps.Keys(classes)), strategyNames)
	slices.Sort(names)
	return slices.Compact(names)
}

// Terminals lists the methods that run a traversal.
func Terminals() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(terminals)), func(name string) bool { return name == "getAt" })
}

// callStatic calls a function that has no receiver.
func (m *machine) callStatic(name string, args []any) (any, error) {
	if _, ok := predicateParams[name]; ok && (name != "not" || accepts("P", args)) {
		return predicate(name, args)
	}
	switch name {
	case "single", "list", "set":
		return cardinalityValue(name, args)
	case "datetime", "DateTime":
		return dateTimeLiteral(name, args)
	case "UUID":
		return uuidLiteral(args)
	case "traversal":
		return class("AnonymousTraversalSource"), nil
	}
	if isStrategy(name) {
		return m.construct(name, args)
	}
	if !m.Host.IsStep(name) {
		return nil, faultf("%s() is not a step or a predicate of Gremlin", brief(name))
	}
	return new(traversal).then(name, args...), checkData(args)
}

var predicateParams = map[string]string{
	"eq": "Object", "neq": "Object", "lt": "Object", "lte": "Object", "gt": "Object", "gte": "Object",
	"inside": "Object Object", "outside": "Object Object", "between": "Object Object",
	"within": "Object...", "without": "Object...", "typeOf": "Object", "not": "P",
	"containing": "String", "startingWith": "String", "endingWith": "String", "regex": "String",
	"notContaining": "String", "notStartingWith": "String", "notEndingWith": "String", "notRegex": "String",
}

func predicate(name string, args []any) (any, error) {
	params := predicateParams[name]
	if !accepts(params, args) && (params != "String" || len(args) != 1 || args[0] != nil) {
		return nil, wrongArguments(name, params, args)
	}
	if name == "typeOf" {
		// The bare words list and set are cardinalities anywhere else.
		if token, _ := args[0].(structure.Token); token.Enum == "Cardinality" {
			args = []any{structure.Token{Enum: "GType", Name: strings.ToUpper(token.Name)}}
		}
	}
	return &bytecode.P{Name: name, Args: args, Text: params == "String"}, nil
}

// connective joins predicates. A chain of them deepens the value without
// nesting in the text, so the receiver is weighed here.
func connective(name, params string) method[*bytecode.P] {
	return method[*bytecode.P]{params, func(m *machine, p *bytecode.P, args []any) (any, error) {
		return &bytecode.P{Name: name, Args: append([]any{p}, args...)}, m.keep(p)
	}}
}

var predicateMethods = methods[*bytecode.P]{
	"and":    connective("and", "P"),
	"or":     connective("or", "P"),
	"negate": connective("not", ""),
}

// cardinalityValue is list(v) in a map of properties, as the drivers encode it.
func cardinalityValue(name string, args []any) (any, error) {
	if !accepts("Object", args) {
		return nil, wrongArguments(name, "Object", args)
	}
	instruction := bytecode.Instruction{Op: "CardinalityValueTraversal", Args: []any{name, args[0]}}
	return &bytecode.Bytecode{Source: []bytecode.Instruction{instruction}}, nil
}
