package structure

import (
	"slices"
	"strings"
)

// Token is a constant of one of Gremlin's enums, spelled as in Java and on the wire.
type Token struct{ Enum, Name string }

// The tokens that appear in results.
var (
	TID           = Token{"T", "id"}
	TLabel        = Token{"T", "label"}
	TKey          = Token{"T", "key"}
	TValue        = Token{"T", "value"}
	DirectionOut  = Token{"Direction", "OUT"}
	DirectionIn   = Token{"Direction", "IN"}
	DirectionBoth = Token{"Direction", "BOTH"}
)

type enum struct {
	name      string
	javaClass string   // below org.apache.tinkerpop.gremlin
	constants []string // in Java's order, which is their natural order
}

var enums = []enum{
	{"T", "structure.T", strings.Fields("label id key value")},
	{"Direction", "structure.Direction", strings.Fields("OUT IN BOTH")},
	{"Order", "process.traversal.Order", strings.Fields("shuffle asc desc")},
	{"Scope", "process.traversal.Scope", strings.Fields("global local")},
	{"Cardinality", "structure.VertexProperty$Cardinality", strings.Fields("single list set")},
	{"Column", "structure.Column", strings.Fields("keys values")},
	{"Pop", "process.traversal.Pop", strings.Fields("first last all mixed")},
	{"Operator", "process.traversal.Operator", strings.Fields("sum minus mult div min max assign and or addAll sumLong")},
	{"Pick", "process.traversal.Pick", strings.Fields("any none unproductive")},
	{"Merge", "process.traversal.Merge", strings.Fields("onCreate onMatch outV inV")},
	{"DT", "process.traversal.DT", strings.Fields("second minute hour day")},
	{"GType", "process.traversal.GType", strings.Fields(`BIGDECIMAL BIGINT BINARY BOOLEAN BYTE CHAR DATETIME
		DOUBLE DURATION EDGE FLOAT GRAPH INT LIST LONG MAP NULL NUMBER PATH PROPERTY SET SHORT STRING TREE
		UUID VERTEX VPROPERTY`)},
	{"Barrier", "process.traversal.SackFunctions$Barrier", strings.Fields("normSack")},
}

func findEnum(name string) enum {
	for _, e := range enums {
		if e.name == name {
			return e
		}
	}
	return enum{}
}

// ordinal returns the token's place in its enum, or -1 if there is no such constant.
func (t Token) ordinal() int { return slices.Index(findEnum(t.Enum).constants, t.Name) }

// LookupToken finds a constant by its name or an alias, such as Direction.from.
func LookupToken(enum, name string) (Token, bool) {
	switch t := (Token{enum, name}); {
	case t == Token{"Direction", "from"}:
		return DirectionOut, true
	case t == Token{"Direction", "to"}:
		return DirectionIn, true
	case t.ordinal() >= 0:
		return t, true
	}
	return Token{}, false
}

// Tokens lists every constant of every enum, without aliases.
func Tokens() []Token {
	var all []Token
	for _, e := range enums {
		for _, name := range e.constants {
			all = append(all, Token{e.name, name})
		}
	}
	return all
}
