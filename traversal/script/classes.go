package script

import (
	"maps"
	"math"
	"math/big"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/hgraphd/hgraphd/structure"
)

// classInfo is all that a script can do with a class. There is no reflection:
// what is not in this table does not exist.
type classInfo struct {
	java      string // the full name, if the class itself may be an argument
	constants map[string]any
	methods   methods[class]
}

const structurePackage = "org.apache.tinkerpop.gremlin.structure."

var classes = func() map[string]classInfo {
	all := map[string]classInfo{
		"__": {}, "P": {}, "TextP": {}, "SackFunctions": {}, "AnonymousTraversalSource": {methods: anonymousSourceMethods},
		"Vertex": {java: structurePackage + "Vertex"}, "Edge": {java: structurePackage + "Edge"},
		"VertexProperty": {java: structurePackage + "VertexProperty"}, "Property": {java: structurePackage + "Property"},
		"String": {java: "java.lang.String"}, "Boolean": {java: "java.lang.Boolean"}, "Number": {java: "java.lang.Number"},
		"Map": {java: "java.util.Map"}, "Date": {java: "java.util.Date"},
		"BigDecimal": numberClass("java.math.BigDecimal", nil), "BigInteger": numberClass("java.math.BigInteger", nil),
		"Byte":    numberClass("java.lang.Byte", bounds(int8(math.MinInt8), int8(math.MaxInt8))),
		"Short":   numberClass("java.lang.Short", bounds(int16(math.MinInt16), int16(math.MaxInt16))),
		"Integer": numberClass("java.lang.Integer", bounds(int32(math.MinInt32), int32(math.MaxInt32))),
		"Long":    numberClass("java.lang.Long", bounds(int64(math.MinInt64), int64(math.MaxInt64))),
		"Float":   numberClass("java.lang.Float", floatConstants[float32](math.SmallestNonzeroFloat32, math.MaxFloat32)),
		"Double":  numberClass("java.lang.Double", floatConstants(math.SmallestNonzeroFloat64, math.MaxFloat64)),
		"List":    {java: "java.util.List", methods: methods[class]{"of": {"Object...", listOf}}},
		"Set":     {java: "java.util.Set", methods: methods[class]{"of": {"Object...", setOf}}},
		"Math":    {constants: map[string]any{"PI": math.Pi, "E": math.E}, methods: mathMethods},
		"Arrays":  {methods: methods[class]{"asList": {"Object...", listOf}}},
		"UUID": {methods: methods[class]{
			"fromString": {"String", func(_ *machine, _ class, args []any) (any, error) { return uuidLiteral(args) }},
			"randomUUID": {"", func(*machine, class, []any) (any, error) { return uuidLiteral(nil) }},
		}},
		"Computer": {methods: methods[class]{
			"compute": {"", func(*machine, class, []any) (any, error) { return computerStrategy(nil) }},
		}},
		"WithOptions": {constants: map[string]any{
			"tokens": "~tinkerpop.valueMap.tokens", "indexer": "~tinkerpop.index.indexer",
			"none": int32(0), "ids": int32(1), "labels": int32(2), "keys": int32(4), "values": int32(8), "all": int32(15),
			"list": int32(0), "map": int32(1),
		}},
		"IO":                 options("~tinkerpop.io.", "reader writer registry"),
		"PageRank":           options("~tinkerpop.pageRank.", "times edges propertyName"),
		"PeerPressure":       options("~tinkerpop.peerPressure.", "times edges propertyName"),
		"ShortestPath":       options("~tinkerpop.shortestPath.", "target edges distance maxDistance includeEdges"),
		"ConnectedComponent": options("~tinkerpop.connectedComponent.", "edges propertyName"),
		"Tokens": {constants: map[string]any{
			"ARGS_EVAL_TIMEOUT": "evaluationTimeout", "ARGS_BATCH_SIZE": "batchSize",
			"ARGS_MATERIALIZE_PROPERTIES": "materializeProperties",
		}},
		"ElementType": {constants: map[string]any{"VERTEX": "vertex", "EDGE": "edge"}},
		"ValueType": options("", `BOOLEAN STRING BYTE SHORT INT LONG FLOAT DOUBLE DECIMAL DATE TIME TIMESTAMP
			INTERVAL BINARY UUID ANY COUNTER`),
	}
	maps.Copy(all["IO"].constants, options("", "graphson graphml gryo").constants)
	all["ConnectedComponent"].constants["component"] = "gremlin.connectedComponentVertexProgram.component"
	for _, token := range structure.Tokens() {
		if all[token.Enum].constants == nil {
			all[token.Enum] = classInfo{constants: map[string]any{}}
		}
		all[token.Enum].constants[token.Name] = token
		if token.Enum == "GType" {
			all[token.Enum].constants[lowerGType(token.Name)] = token
		}
	}
	maps.Copy(all["Direction"].constants, map[string]any{"from": structure.DirectionOut, "to": structure.DirectionIn})
	maps.Copy(all, timeClasses())
	return all
}()

func options(prefix, names string) classInfo {
	constants := map[string]any{}
	for name := range strings.FieldsSeq(names) {
		constants[name] = prefix + name
	}
	return classInfo{constants: constants}
}

func bounds(least, most any) map[string]any {
	return map[string]any{"MIN_VALUE": least, "MAX_VALUE": most}
}

func floatConstants[F float32 | float64](least, most F) map[string]any {
	constants := bounds(least, most)
	constants["NaN"] = F(math.NaN())
	constants["POSITIVE_INFINITY"], constants["NEGATIVE_INFINITY"] = F(math.Inf(1)), F(math.Inf(-1))
	return constants
}

func numberClass(java string, constants map[string]any) classInfo {
	from := method[class]{"Object", func(_ *machine, c class, args []any) (any, error) { return convert(args[0], string(c)) }}
	parse := strings.Replace("parse"+java[strings.LastIndexByte(java, '.')+1:], "Integer", "Int", 1)
	return classInfo{java, constants, methods[class]{"valueOf": from, parse: from}}
}

func listOf(_ *machine, _ class, args []any) (any, error) { return append([]any{}, args...), nil }

func setOf(_ *machine, _ class, args []any) (any, error) { return structure.NewSet(args...), nil }

var anonymousSourceMethods = func() methods[class] {
	with := method[class]{"Graph", func(_ *machine, _ class, args []any) (any, error) {
		return &source{graph: string(args[0].(graphObject))}, nil
	}}
	return methods[class]{"with": with, "withEmbedded": with, "traversal": getter(func(c class) any { return c })}
}()

func isClass(name string) bool {
	_, ok := classes[name]
	return ok || isStrategy(name)
}

func notAvailable(name string) error {
	return faultf("the class %s is not available: a script can reach only the graph", brief(name))
}

// member is the next part of a qualified name. The package is not checked: the
// simple name decides.
func (n namespace) member(name string) (any, error) {
	qualified := string(n) + "." + name
	switch {
	case isClass(name):
		return class(name), nil
	case name != strings.ToLower(name) || len(qualified) > 200:
		return nil, notAvailable(qualified)
	}
	return namespace(qualified), nil
}

func (c class) constant(name string) (any, error) {
	if v, ok := classes[string(c)].constants[name]; ok {
		return v, nil
	}
	switch {
	case name == "class":
		return c, nil
	case c == "VertexProperty" && name == "Cardinality", c == "SackFunctions" && name == "Barrier":
		return class(name), nil
	}
	return nil, faultf("No such property: %s for class %s", brief(name), string(c))
}

// value is what a bare class means as an argument.
func (c class) value() (any, error) {
	switch java := classes[string(c)].java; {
	case isStrategy(string(c)):
		return newStrategy(string(c), nil)
	case c == "UUID":
		return staticImports["UUID"], nil
	case java != "":
		return structure.Class(java), nil
	}
	return nil, faultf("the class %s cannot be an argument", string(c))
}

func (m *machine) onClass(c class, name string, args []any) (any, error) {
	switch {
	case c == "__" && name == "start":
		return new(traversal), nil
	case c == "__" && name == "__":
		return m.onTraversal(new(traversal), "inject", args)
	case c == "__":
		return m.onTraversal(new(traversal), name, args)
	case (c == "P" || c == "TextP") && predicateParams[name] != "":
		return predicate(name, args)
	case c == "Cardinality" && classes["Cardinality"].constants[name] != nil:
		return cardinalityValue(name, args)
	case isStrategy(string(c)) && (name == "build" || name == "instance"):
		return newStrategy(string(c), args)
	}
	return classes[string(c)].methods.call(m, c, name, args)
}

// construct is the new operator.
func (m *machine) construct(name string, args []any) (any, error) {
	if isStrategy(name) {
		return newStrategy(name, args)
	}
	if _, ok := constructors[name]; !ok {
		return nil, notAvailable(name)
	}
	return constructors.call(m, class(name), name, args)
}

var constructors = func() methods[class] {
	all := methods[class]{
		"Date":            {"Integer?", newDate},
		"Timestamp":       {"Integer", func(_ *machine, _ class, args []any) (any, error) { return structure.Timestamp(integer(args[0])), nil }},
		"ReferenceVertex": {"Object String?", newReference},
	}
	for _, name := range strings.Fields("Byte Short Integer Long Float Double BigInteger BigDecimal String") {
		all[name] = method[class]{"Object", func(_ *machine, _ class, args []any) (any, error) { return convert(args[0], name) }}
	}
	for name, kind := range map[string]string{"ArrayList": "List", "HashSet": "Set", "LinkedHashSet": "Set"} {
		all[name] = method[class]{"Object?", func(_ *machine, _ class, args []any) (any, error) {
			return convert(append(slices.Clip(args), []any{})[0], kind)
		}}
	}
	return all
}()

func newReference(_ *machine, _ class, args []any) (any, error) {
	id, err := structure.NewID(args[0])
	if err != nil {
		return nil, fault(err.Error())
	}
	label := "vertex"
	if len(args) > 1 {
		label = args[1].(string)
	}
	return &structure.Vertex{ID: id, Label: label}, nil
}

func uuidLiteral(args []any) (any, error) {
	if len(args) == 0 {
		return structure.UUID(uuid.New()), nil
	}
	if !accepts("String", args) {
		return nil, wrongArguments("UUID", "String?", args)
	}
	id, ok := structure.ParseUUID(args[0].(string))
	if !ok {
		return nil, faultf("Invalid UUID string: %s", brief(args[0].(string)))
	}
	return id, nil
}

// converters serve casts, "as" and typed declarations.
var converters = func() map[string]func(any) (any, bool) {
	all := map[string]func(any) (any, bool){}
	add := func(names string, convert func(any) (any, bool)) {
		for name := range strings.FieldsSeq(names) {
			all[name] = convert
		}
	}
	add("byte Byte", toInteger[int8])
	add("short Short", toInteger[int16])
	add("int Integer", toInteger[int32])
	add("long Long", toInteger[int64])
	add("float Float", func(v any) (any, bool) { return structure.ToFloat32(numberIn(v, "f")) })
	add("double Double", func(v any) (any, bool) { return structure.ToFloat64(numberIn(v, "d")) })
	add("BigInteger", func(v any) (any, bool) {
		n, err := structure.ToBigInt(numberIn(v, "m"))
		return n, err == nil
	})
	add("BigDecimal", func(v any) (any, bool) {
		d, err := structure.ToDecimal(numberIn(v, "m"))
		return d, err == nil
	})
	add("boolean Boolean", func(v any) (any, bool) { return truth(v), true })
	add("String", func(v any) (any, bool) { return textOf(v), true })
	add("char Character", func(v any) (any, bool) {
		text, _ := v.(string)
		if runes := []rune(text); len(runes) == 1 {
			return structure.Char(runes[0]), true
		}
		return nil, false
	})
	add("List ArrayList", func(v any) (any, bool) { return structure.Items(v) })
	add("Set HashSet LinkedHashSet", func(v any) (any, bool) {
		items, ok := structure.Items(v)
		return structure.NewSet(items...), ok
	})
	add("Object[] String[] Integer[] Long[] Vertex[] Traversal[]", func(v any) (any, bool) {
		items, ok := structure.Items(v)
		return array(items), ok
	})
	add("byte[]", func(v any) (any, bool) {
		items, ok := structure.Items(v)
		bytes := make([]byte, len(items))
		for i, item := range items {
			n, whole := structure.Integer(item)
			bytes[i], ok = byte(n), ok && whole
		}
		return bytes, ok
	})
	return all
}()

func toInteger[N int8 | int16 | int32 | int64](v any) (any, bool) {
	if text, ok := v.(string); ok {
		n, ok := new(big.Int).SetString(brief(strings.TrimSpace(text)), 10)
		if !ok || !n.IsInt64() {
			return nil, false
		}
		return N(n.Int64()), int64(N(n.Int64())) == n.Int64()
	}
	n, ok := structure.ToInt64(v)
	return N(n), ok
}

// numberIn reads a string as a literal with the given suffix, or as nil if it is
// not one. It returns any other value as it is.
func numberIn(v any, suffix string) any {
	text, ok := v.(string)
	if !ok {
		return v
	}
	n, err := parseNumber(strings.TrimSpace(text)+suffix, Groovy)
	if err != nil {
		return nil
	}
	return n
}

func convert(v any, class string) (any, error) {
	converter := converters[class]
	if converter == nil {
		return nil, faultf("converting to %s is not supported", brief(class))
	}
	if a, ok := v.(array); ok {
		v = []any(a)
	}
	if v == nil {
		return nil, nil
	}
	converted, ok := converter(v)
	if !ok {
		return nil, faultf("cannot convert the %s %s to %s", kindOf(v), brief(textOf(v)), class)
	}
	return converted, nil
}
