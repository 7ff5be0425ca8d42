package schema

import (
	"maps"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/structure"
)

// Type is the declared type of a property or an id. Its text is stored.
type Type string

// The types that have rules of their own. The others are the keys of classes.
const (
	Any     Type = "ANY"
	Counter Type = "COUNTER"
	Number  Type = "NUMBER"
	Byte    Type = "BYTE"
	Short   Type = "SHORT"
	Int     Type = "INT"
	Long    Type = "LONG"
	BigInt  Type = "BIGINT"
	Float   Type = "FLOAT"
	Double  Type = "DOUBLE"
	Decimal Type = "DECIMAL"
	String  Type = "STRING"
	UUID    Type = "UUID"
)

// classes lists what each type holds, by [structure.TypeName]. DATE and
// TIMESTAMP hold HGraphDB's class and also those that most drivers are limited to.
var classes = map[Type][]string{
	Any: nil, Counter: {"Long"},
	Number: {"Byte", "Short", "Integer", "Long", "BigInteger", "Float", "Double", "BigDecimal"},
	Byte:   {"Byte"}, Short: {"Short"}, Int: {"Integer"}, Long: {"Long"}, BigInt: {"BigInteger"},
	Float: {"Float"}, Double: {"Double"}, Decimal: {"BigDecimal"},
	"BOOLEAN": {"Boolean"}, String: {"String"}, "CHAR": {"Character"}, "BINARY": {"HeapByteBuffer"}, UUID: {"UUID"},

	"DATE":      {"LocalDate", "Date", "OffsetDateTime"},
	"TIMESTAMP": {"LocalDateTime", "Timestamp", "Date", "OffsetDateTime"},
	"TIME":      {"LocalTime"}, "INTERVAL": {"Duration"}, "DATETIME": {"OffsetDateTime"},
	"LOCALDATE": {"LocalDate"}, "LOCALDATETIME": {"LocalDateTime"}, "ZONEDDATETIME": {"ZonedDateTime"},
	"INSTANT": {"Instant"}, "OFFSETTIME": {"OffsetTime"}, "ZONEOFFSET": {"ZoneOffset"}, "PERIOD": {"Period"},
	"YEAR": {"Year"}, "YEARMONTH": {"YearMonth"}, "MONTHDAY": {"MonthDay"},

	"LIST": {"ArrayList"}, "SET": {"LinkedHashSet", "BulkSet"}, "MAP": {"LinkedHashMap"}, "TREE": {"Tree"}, "PATH": {"Path"},
	"VERTEX": {"Vertex"}, "EDGE": {"Edge"}, "PROPERTY": {"Property"}, "VPROPERTY": {"VertexProperty"},
	"INETADDRESS": {"Inet4Address", "Inet6Address"}, "CLASS": {"Class"},
}

// aliases are the names that Gremlin or Java has for some types.
var aliases = map[Type]Type{
	"INTEGER": Int, "BIGINTEGER": BigInt, "BIGDECIMAL": Decimal,
	"DURATION": "INTERVAL", "LOCALTIME": "TIME", "OFFSETDATETIME": "DATETIME",
}

// idTypes is the type of each form of id.
var idTypes = [...]Type{
	structure.FormLong: Long, structure.FormInt: Int, structure.FormShort: Short, structure.FormByte: Byte,
	structure.FormBigInteger: BigInt, structure.FormString: String, structure.FormUUID: UUID,
}

// ParseType reads the name of a type, in any letter case.
func ParseType(name string) (Type, error) {
	t := Type(strings.ToUpper(name))
	if alias, ok := aliases[t]; ok {
		return alias, nil
	}
	if _, ok := classes[t]; !ok {
		return "", refuse("there is no type %q: the types are %v", name, slices.Sorted(maps.Keys(classes)))
	}
	return t, nil
}

// narrowestTypes maps each class to the type that holds it and the fewest others.
var narrowestTypes = func() map[string]Type {
	narrowest := map[string]Type{}
	for _, t := range slices.Sorted(maps.Keys(classes)) {
		for _, class := range classes[t] {
			if best, ok := narrowest[class]; t != Counter && (!ok || len(classes[t]) < len(classes[best])) {
				narrowest[class] = t
			}
		}
	}
	return narrowest
}()

// TypeOf returns the narrowest type that holds a value as it is.
func TypeOf(v any) Type {
	if t, ok := narrowestTypes[structure.TypeName(v)]; ok {
		return t
	}
	return Any
}

// nameOf names a value's type for an error.
func nameOf(v any) string {
	if t := TypeOf(v); t != Any {
		return string(t)
	}
	return structure.TypeName(v)
}

// Convert returns a value as the type holds it, or false if it cannot. It changes
// only a number, and only one that fits exactly.
func (t Type) Convert(v any) (any, bool) {
	if t == Any || slices.Contains(classes[t], structure.TypeName(v)) {
		return v, true
	}
	if !structure.IsNumber(v) {
		return nil, false
	}
	var converted any
	var err error
	switch whole, _ := structure.ToInt64(v); t {
	case Byte:
		converted = int8(whole)
	case Short:
		converted = int16(whole)
	case Int:
		converted = int32(whole)
	case Long, Counter:
		converted = whole
	case BigInt:
		converted, err = structure.ToBigInt(v)
	case Float:
		converted, _ = structure.ToFloat32(v)
	case Double:
		converted, _ = structure.ToFloat64(v)
	case Decimal:
		converted, err = structure.ToDecimal(v)
		return converted, err == nil
	default:
		return nil, false
	}
	// A decimal such as 1.85, which is how a script writes a fraction, fits a
	// binary type that prints it with the same digits.
	return converted, err == nil && (structure.Order(converted, v) == 0 || TypeOf(v) == Decimal && structure.Equal(converted, v))
}

// join returns a type that holds the values of both. The empty type holds none.
func (t Type) join(other Type) Type {
	isNumber := func(t Type) bool { return t == Number || t != Any && slices.Contains(classes[Number], classes[t][0]) }
	switch {
	case t == "" || t == other:
		return other
	case t == Counter && other == Long, t == Long && other == Counter:
		return Counter
	case isNumber(t) && isNumber(other):
		return Number
	}
	return Any
}
