package client

import "github.com/hgraphd/hgraphd/storage/hbase/client/wire"

// The values that cross the wire as they are. Package wire describes each.
type (
	// Cell is one version of one column of a row.
	Cell = wire.Cell
	// Row is the cells of one row.
	Row = wire.Row
	// Column selects a column or a family.
	Column = wire.Column
	// Deletion hides versions of a column or a family.
	Deletion = wire.Deletion
	// Addition adds to a counter column.
	Addition = wire.Addition
	// Condition is what a row must satisfy for a write to be made.
	Condition = wire.Condition
	// Filter is evaluated by the server. The zero Filter passes everything.
	Filter = wire.Filter
	// Comparison is how stored bytes must relate to an Operand.
	Comparison = wire.Comparison
	// Operand is what stored bytes are compared with.
	Operand = wire.Operand
	// Family describes a column family.
	Family = wire.Family
	// TableSpec describes a table to create.
	TableSpec = wire.TableSpec
	// ServerError is an exception that a server raised.
	ServerError = wire.Exception
)

// The comparisons, with the stored bytes on the left.
const (
	Less           = wire.Less
	LessOrEqual    = wire.LessOrEqual
	Equal          = wire.Equal
	NotEqual       = wire.NotEqual
	GreaterOrEqual = wire.GreaterOrEqual
	Greater        = wire.Greater
)

// Bytes is compared with all of the stored bytes.
func Bytes(v []byte) Operand { return Operand{Value: v} }

// Prefix is compared with the first len(v) stored bytes.
func Prefix(v []byte) Operand { return Operand{Value: v, Prefix: true} }

// ColumnValue passes the rows in which one column's value compares as given.
func ColumnValue(family, qualifier []byte, c Comparison, o Operand, passIfMissing bool) Filter {
	return wire.SingleColumnValueFilter(Column{Family: family, Qualifier: qualifier}, c, o, passIfMissing)
}

// FamilyIs passes the cells whose family compares as given.
func FamilyIs(c Comparison, o Operand) Filter { return wire.CompareFilter("FamilyFilter", c, o) }

// QualifierIs passes the cells whose qualifier compares as given.
func QualifierIs(c Comparison, o Operand) Filter { return wire.CompareFilter("QualifierFilter", c, o) }

// ValueIs passes the cells whose value compares as given.
func ValueIs(c Comparison, o Operand) Filter { return wire.CompareFilter("ValueFilter", c, o) }

// EveryCell passes the rows in which every cell passes f.
func EveryCell(f Filter) Filter { return wire.SkipFilter(f) }

// All passes what every one of the filters passes.
func All(filters ...Filter) Filter { return wire.FilterList(true, filters...) }

// Any passes what at least one of the filters passes.
func Any(filters ...Filter) Filter { return wire.FilterList(false, filters...) }

// KeyOnly passes every cell, without its value.
func KeyOnly() Filter { return wire.KeyOnlyFilter() }
