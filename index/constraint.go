package index

import (
	"bytes"
	"errors"
	"strings"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// Constraint demands that some value of a key lies in one of the intervals.
// With no intervals, it demands that the key exists.
type Constraint struct {
	Key   string
	AnyOf []Interval
}

// IntervalKind is the form of an [Interval].
type IntervalKind uint8

// The forms of interval.
const (
	// Point holds the values that equal Low.
	Point IntervalKind = iota
	// Between holds the values from Low to High that compare with them.
	Between
	// StartsWith holds the strings that start with Low.
	StartsWith
)

// Interval is a set of values. In a [Between], a nil bound is no bound.
type Interval struct {
	Kind              IntervalKind
	Low, High         any
	LowOpen, HighOpen bool
}

// Holds reports whether a value is in the interval, by Gremlin's comparisons.
func (in *Interval) Holds(v any) bool {
	switch in.Kind {
	case Point:
		return structure.Equal(v, in.Low)
	case StartsWith:
		text, isText := v.(string)
		prefix, _ := in.Low.(string)
		return isText && strings.HasPrefix(text, prefix)
	}
	precedes := func(a, b any, strictly bool) bool {
		if a == nil || b == nil {
			return true
		}
		order, ok := structure.Compare(a, b)
		return ok && (order < 0 || order == 0 && !strictly)
	}
	return precedes(in.Low, v, in.LowOpen) && precedes(v, in.High, in.HighOpen)
}

// Order is an order of elements by the value of a key.
type Order struct {
	Key        string
	Descending bool
}

// selectivity ranks sets of fields, the likely smallest last.
type selectivity uint8

const (
	unconstrained selectivity = iota
	existing
	bounded
	points
)

// fieldSet is a set of fields. If its selectivity is points, each range starts
// with a whole field and holds no other.
type fieldSet struct {
	ranges      []storage.Range
	selectivity selectivity
}

// present returns the range of all fields but the missing one.
func present() storage.Range {
	return storage.Range{Start: storage.Prefix(missing).End, End: []byte{0xff}}
}

// fields returns the fields of a superset of the values that meet c.
func (c *Constraint) fields() fieldSet {
	if len(c.AnyOf) == 0 {
		return fieldSet{[]storage.Range{present()}, existing}
	}
	set := fieldSet{make([]storage.Range, 0, len(c.AnyOf)), points}
	for i := range c.AnyOf {
		if err := set.add(&c.AnyOf[i]); err != nil {
			// The operand has no place in the order of stored values.
			return fieldSet{[]storage.Range{present()}, existing}
		}
	}
	set.ranges = normalize(set.ranges)
	return set
}

func (s *fieldSet) add(in *Interval) error {
	r := present()
	switch in.Kind {
	case StartsWith:
		prefix, _ := in.Low.(string)
		r = storage.Prefix(structure.OrderedPrefix(nil, prefix))
	case Point:
		if in.Low == nil {
			return nil
		}
		low, high, exact, err := structure.EqualRange(in.Low)
		if err != nil {
			return err
		}
		if r = (storage.Range{Start: low, End: high}); exact {
			if len(low) > maxField {
				r = storage.Prefix(cutField(low, 0))
			}
			s.ranges = append(s.ranges, r)
			return nil
		}
	case Between:
		if err := errors.Join(narrow(&r, in.Low, in.LowOpen, false), narrow(&r, in.High, in.HighOpen, true)); err != nil {
			return err
		}
	}
	// Fields that were cut are in order only as far as the cut.
	if r.Start = r.Start[:min(len(r.Start), maxField)]; len(r.End) > maxField {
		r.End = storage.Prefix(r.End[:maxField]).End
	}
	if bytes.Compare(r.Start, r.End) < 0 {
		s.ranges, s.selectivity = append(s.ranges, r), bounded
	}
	return nil
}

// narrow applies a lower or upper bound, which may be nil, to a range of fields.
func narrow(r *storage.Range, bound any, open, upper bool) error {
	if bound == nil {
		return nil
	}
	low, high, exact, err := structure.EqualRange(bound)
	if err != nil {
		return err
	}
	if open && exact {
		low, high = high, low
	}
	var side storage.Range
	if side.Start, side.End = structure.ComparableRange(bound); upper {
		side.End = high
	} else {
		side.Start = low
	}
	*r, _ = overlap(*r, side)
	return nil
}
