// Package graphbinary reads and writes GraphBinary 1.0, the binary format of
// TinkerPop's drivers: every value type, bytecode, and the two messages.
//
// Decoding trusts nothing: no length field decides an allocation, nesting is
// bounded, and no decoded value refers to the input's bytes. Start with
// [Encoder] and [DecodeRequest].
package graphbinary

// MediaType names the format in a request's header and in HTTP.
const MediaType = "application/vnd.graphbinary-v1.0"

// The type codes.
const (
	typeCustom           = 0x00
	typeInt              = 0x01
	typeLong             = 0x02
	typeString           = 0x03
	typeDate             = 0x04
	typeTimestamp        = 0x05
	typeClass            = 0x06
	typeDouble           = 0x07
	typeFloat            = 0x08
	typeList             = 0x09
	typeMap              = 0x0a
	typeSet              = 0x0b
	typeUUID             = 0x0c
	typeEdge             = 0x0d
	typePath             = 0x0e
	typeProperty         = 0x0f
	typeGraph            = 0x10
	typeVertex           = 0x11
	typeVertexProperty   = 0x12
	typeBinding          = 0x14
	typeBytecode         = 0x15
	typeLambda           = 0x1d
	typeP                = 0x1e
	typeTraverser        = 0x21
	typeBigDecimal       = 0x22
	typeBigInteger       = 0x23
	typeByte             = 0x24
	typeByteBuffer       = 0x25
	typeShort            = 0x26
	typeBoolean          = 0x27
	typeTextP            = 0x28
	typeStrategy         = 0x29
	typeBulkSet          = 0x2a
	typeTree             = 0x2b
	typeMetrics          = 0x2c
	typeTraversalMetrics = 0x2d
	typeChar             = 0x80
	typeDuration         = 0x81
	typeInetAddress      = 0x82
	typeInstant          = 0x83
	typeLocalDate        = 0x84
	typeLocalDateTime    = 0x85
	typeLocalTime        = 0x86
	typeMonthDay         = 0x87
	typeOffsetDateTime   = 0x88
	typeOffsetTime       = 0x89
	typePeriod           = 0x8a
	typeYear             = 0x8b
	typeYearMonth        = 0x8c
	typeZonedDateTime    = 0x8d
	typeZoneOffset       = 0x8e
	typeNull             = 0xfe
)

const (
	version     = 0x81
	flagPresent = 0
	flagNull    = 1
)

// enums holds the name of each enum at its type code.
var enums = [...]string{
	0x13: "Barrier",
	0x16: "Cardinality",
	0x17: "Column",
	0x18: "Direction",
	0x19: "Operator",
	0x1a: "Order",
	0x1b: "Pick",
	0x1c: "Pop",
	0x1f: "Scope",
	0x20: "T",
	0x2e: "Merge",
	0x2f: "DT",
	0x30: "GType",
}
