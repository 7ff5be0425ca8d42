package function

import (
	"math/big"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/structure"
)

func is[T any](v any) bool {
	_, ok := v.(T)
	return ok
}

func isEither[A, B any](v any) bool { return is[A](v) || is[B](v) }

// gremlinTypes gives each GType the simple name of its Java class, and a test
// that follows Java's subtyping.
var gremlinTypes = map[string]struct {
	class    string
	includes func(v any) bool
}{
	"BIGDECIMAL": {"BigDecimal", is[*apd.Decimal]},
	"BIGINT":     {"BigInteger", is[*big.Int]},
	"BINARY":     {"ByteBuffer", is[[]byte]},
	"BOOLEAN":    {"Boolean", is[bool]},
	"BYTE":       {"Byte", is[int8]},
	"CHAR":       {"Character", is[structure.Char]},
	"DATETIME":   {"OffsetDateTime", is[structure.OffsetDateTime]},
	"DOUBLE":     {"Double", is[float64]},
	"DURATION":   {"Duration", is[structure.Duration]},
	"EDGE":       {"Edge", is[*structure.Edge]},
	"FLOAT":      {"Float", is[float32]},
	"GRAPH":      {"Graph", is[*structure.Graph]},
	"INT":        {"Integer", is[int32]},
	"LIST":       {"List", is[[]any]},
	"LONG":       {"Long", is[int64]},
	"MAP":        {"Map", isEither[*structure.Map, *structure.Tree]},
	"NUMBER":     {"Number", structure.IsNumber},
	"PATH":       {"Path", is[*structure.Path]},
	"PROPERTY":   {"Property", isEither[*structure.Property, *structure.VertexProperty]},
	"SET":        {"Set", isEither[*structure.Set, *structure.BulkSet]},
	"SHORT":      {"Short", is[int16]},
	"STRING":     {"String", is[string]},
	"TREE":       {"Tree", is[*structure.Tree]},
	"UUID":       {"UUID", is[structure.UUID]},
	"VERTEX":     {"Vertex", is[*structure.Vertex]},
	"VPROPERTY":  {"VertexProperty", is[*structure.VertexProperty]},
}

func hasClass(v any, simpleName string) (has, known bool) {
	for _, t := range gremlinTypes {
		if t.class == simpleName {
			return t.includes(v), true
		}
	}
	return false, false
}

// typeOf takes a GType, the simple name of a GType's class, or any class.
func typeOf(v, operand any) (bool, error) {
	name, isGType := tokenOf(operand, "GType")
	if isNull := operand == nil || (isGType && name == "NULL"); isNull || v == nil {
		return isNull && v == nil, nil
	}
	if t, ok := gremlinTypes[name]; ok && isGType {
		return t.includes(v), nil
	}
	switch operand := operand.(type) {
	case string:
		has, known := hasClass(v, operand)
		if !known {
			return false, refuse("%s is not a registered type", operand)
		}
		return has, nil
	case structure.Class:
		class := string(operand)
		has, _ := hasClass(v, class[strings.LastIndexByte(class, '.')+1:])
		return has || class == structure.ClassName(v) || class == "java.lang.Object", nil
	}
	return false, structure.CastError(operand, "java.lang.Class")
}
