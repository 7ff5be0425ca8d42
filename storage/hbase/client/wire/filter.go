package wire

import "google.golang.org/protobuf/encoding/protowire"

const filterPackage = "org.apache.hadoop.hbase.filter."

// Filter is one of HBase's built-in filters, encoded. The zero Filter passes everything.
type Filter struct{ encoded []byte }

// IsZero reports whether f is the zero Filter.
func (f Filter) IsZero() bool { return f.encoded == nil }

// Comparison is how stored bytes must relate to an [Operand].
type Comparison uint8

// The comparisons, numbered as in CompareType.
const (
	Less Comparison = iota
	LessOrEqual
	Equal
	NotEqual
	GreaterOrEqual
	Greater
)

// Operand is what stored bytes are compared with.
type Operand struct {
	Value []byte
	// Prefix compares only as many stored bytes as Value has.
	Prefix bool
}

func (m *message) comparator(number protowire.Number, operand Operand) {
	name := filterPackage + "BinaryComparator"
	if operand.Prefix {
		name = filterPackage + "BinaryPrefixComparator"
	}
	comparator := m.open(number)
	m.string(1, name)         // name
	serialized := m.open(2)   // serialized_comparator
	compared := m.open(1)     // comparable
	m.bytes(1, operand.Value) // value
	m.close(compared)
	m.close(serialized)
	m.close(comparator)
}

func (m *message) filter(number protowire.Number, f Filter) {
	if !f.IsZero() {
		m.bytes(number, f.encoded)
	}
}

// newFilter returns the filter of the named class, whose own message body writes.
func newFilter(class string, sizeHint int, body func(*message)) Filter {
	m := make(message, 0, 128+sizeHint)
	m.string(1, filterPackage+class) // name
	serialized := m.open(2)          // serialized_filter
	body(&m)
	m.close(serialized)
	return Filter{m}
}

// CompareFilter returns a FamilyFilter, QualifierFilter or ValueFilter.
func CompareFilter(class string, comparison Comparison, operand Operand) Filter {
	return newFilter(class, len(operand.Value), func(m *message) {
		compare := m.open(1)          // compare_filter
		m.uint(1, uint64(comparison)) // compare_op
		m.comparator(2, operand)      // comparator
		m.close(compare)
	})
}

// SingleColumnValueFilter passes the rows in which one column's value compares as given.
func SingleColumnValueFilter(column Column, comparison Comparison, operand Operand, passIfMissing bool) Filter {
	return newFilter("SingleColumnValueFilter", 64+len(operand.Value), func(m *message) {
		m.bytes(1, column.Family)     // column_family
		m.bytes(2, column.Qualifier)  // column_qualifier
		m.uint(3, uint64(comparison)) // compare_op
		m.comparator(4, operand)      // comparator
		m.bool(5, !passIfMissing)     // filter_if_missing
		m.bool(6, true)               // latest_version_only
	})
}

// SkipFilter passes the rows in which every cell passes f.
func SkipFilter(f Filter) Filter {
	if f.IsZero() {
		return f
	}
	return newFilter("SkipFilter", len(f.encoded), func(m *message) { m.filter(1, f) })
}

// KeyOnlyFilter passes every cell, without its value.
func KeyOnlyFilter() Filter {
	return newFilter("KeyOnlyFilter", 0, func(m *message) { m.bool(1, false) }) // len_as_val
}

// FilterList passes what all of the filters pass or, if all is false, what any does.
func FilterList(all bool, filters ...Filter) Filter {
	var last Filter
	count, size := 0, 0
	for _, f := range filters {
		if !f.IsZero() {
			last, count, size = f, count+1, size+len(f.encoded)
		} else if !all {
			return f
		}
	}
	if count <= 1 {
		return last
	}
	return newFilter("FilterList", size, func(m *message) {
		operator := uint64(2) // MUST_PASS_ONE
		if all {
			operator = 1 // MUST_PASS_ALL
		}
		m.uint(1, operator)
		for _, f := range filters {
			m.filter(2, f) // filters
		}
	})
}

// MultiRowRangeFilter passes the rows of count ranges and seeks over the gaps.
// Each range includes its start and excludes its end.
func MultiRowRangeFilter(count int, bounds func(i int) (start, end []byte)) Filter {
	start, end := bounds(0)
	return newFilter("MultiRowRangeFilter", count*(len(start)+len(end)+12), func(m *message) {
		for i := range count {
			start, end := bounds(i)
			item := m.open(1) // row_range_list
			m.bytes(1, start) // start_row
			m.bool(2, true)   // start_row_inclusive
			m.bytes(3, end)   // stop_row
			m.close(item)
		}
	})
}
