package index

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/storage"
)

// maxHeads bounds the ranges that several within() on one index multiply into.
// Beyond it, later keys are only filtered.
const maxHeads = 4096

// Plan is the way in which indices answer a query. It is never changed.
type Plan struct {
	// Unindexed lists the labels that the plan leaves to other means.
	Unindexed []string
	// Ordered is true if a search returns hits in the order asked for, and
	// Reverse if that order descends. Equal values come in the order of a scan
	// without the index, either way.
	Ordered, Reverse bool

	element Element
	probes  []*probe
	// mirrored makes Reverse turn the order of equal values round as well.
	mirrored bool
}

// probe is the use of one index for one conjunction of constraints.
type probe struct {
	index  *Index
	fields []fieldSet
	// fixed is the number of leading fields whose points make up the heads.
	fixed int
	// skip, if positive, is a constrained field that follows one which is not
	// made of points, and so is sought afresh under each of that one's values.
	skip int
	// order is the field that gives the plan's order, or -1.
	order int
	// rank is the place of the index's label among those asked for.
	rank int
	// severalValues is true if only a multi-property could meet the constraints
	// outside fields.
	severalValues bool
}

// Helps reports whether [Catalog.Choose] might find an index, for some label.
func (c *Catalog) Helps(element Element, anyOf [][]Constraint, order *Order) bool {
	if !c.Any(element) || len(anyOf) == 0 && order == nil {
		return false
	}
	for _, ix := range c.all {
		if ix.Element != element || ix.State != Ready {
			continue
		}
		if order != nil && ix.Keys[0] == order.Key {
			return true
		}
		if len(anyOf) > 0 && slices.ContainsFunc(anyOf[0], func(c Constraint) bool { return slices.Contains(ix.Keys, c.Key) }) {
			return true
		}
	}
	return false
}

// Choose plans the search for the elements with any of the labels that meet any
// of the conjunctions. It returns nil if no index helps. The order is a wish.
func (c *Catalog) Choose(element Element, labels []string, anyOf [][]Constraint, order *Order) *Plan {
	anyOf = joinAlternatives(anyOf)
	if order != nil {
		if plan := c.choose(element, labels, anyOf, order); plan != nil {
			return plan
		}
	}
	return c.choose(element, labels, anyOf, nil)
}

func (c *Catalog) choose(element Element, labels []string, anyOf [][]Constraint, order *Order) *Plan {
	plan := &Plan{element: element, Ordered: order != nil, Reverse: order != nil && order.Descending}
	for rank, label := range labels {
		if slices.Contains(labels[:rank], label) {
			continue
		}
		before := len(plan.probes)
		for _, conjunction := range anyOf {
			best := bestProbe(c.On(element, label), conjunction, order)
			if order != nil && (best == nil || best.order < 0) {
				return nil
			}
			if best == nil {
				plan.probes, plan.Unindexed = plan.probes[:before], append(plan.Unindexed, label)
				break
			}
			best.rank = rank
			if plan.probes = append(plan.probes, best); best.severalValues {
				plan.probes = append(plan.probes, multiValued(best.index))
			}
		}
	}
	if len(plan.probes) == 0 {
		return nil
	}
	return plan
}

// joinAlternatives turns or(has(k, a), has(k, b)) into has(k, within(a, b)), and
// no constraint into one empty conjunction.
func joinAlternatives(anyOf [][]Constraint) [][]Constraint {
	if len(anyOf) == 1 {
		return anyOf
	}
	if len(anyOf) == 0 {
		return [][]Constraint{nil}
	}
	var joined [][]Constraint
	byKey := map[string]*Constraint{}
	for _, conjunction := range anyOf {
		if len(conjunction) != 1 || len(conjunction[0].AnyOf) == 0 {
			joined = append(joined, conjunction)
			continue
		}
		key := conjunction[0].Key
		if byKey[key] == nil {
			joined = append(joined, []Constraint{{Key: key}})
			byKey[key] = &joined[len(joined)-1][0]
		}
		byKey[key].AnyOf = append(byKey[key].AnyOf, conjunction[0].AnyOf...)
	}
	return joined
}

func bestProbe(indices []*Index, conjunction []Constraint, order *Order) *probe {
	var best *probe
	for _, ix := range indices {
		if ix.State != Ready {
			continue
		}
		if p := newProbe(ix, conjunction, order); p != nil && (best == nil || p.betterThan(best)) {
			best = p
		}
	}
	return best
}

// newProbe returns the use of an index for a conjunction, or nil if it has none.
func newProbe(ix *Index, conjunction []Constraint, order *Order) *probe {
	var p *probe
	for i, key := range ix.Keys {
		ordering := order != nil && order.Key == key
		set, several := fieldsOf(ix, key, conjunction, order)
		if ordering && (i == 0 || p != nil && p.fixed == i) && set.selectivity == unconstrained {
			set = fieldSet{[]storage.Range{present()}, existing}
		}
		// An edge index repays reading it only if it narrows or orders.
		if set.selectivity == unconstrained || ix.Element == Edge && set.selectivity == existing && !ordering {
			continue
		}
		if p == nil {
			p = &probe{index: ix, fields: make([]fieldSet, len(ix.Keys)), order: -1}
		}
		p.fields[i], p.severalValues = set, p.severalValues || several
		if p.fixed == i && ordering {
			p.order = i
		}
		if p.fixed == i && set.selectivity == points && (i == 0 || p.headCount()*len(set.ranges) <= maxHeads) {
			p.fixed++
		} else if p.fixed < i && p.skip == 0 && set.selectivity >= bounded {
			p.skip = i
		}
	}
	return p
}

// fieldsOf returns the fields that a conjunction allows for one key.
//
// Two constraints on one key of a vertex may be met by two values of a
// multi-property, so their intersection misses such vertices: several says so.
// Ordering by a multi-property is an error, so that key needs no such care.
func fieldsOf(ix *Index, key string, conjunction []Constraint, order *Order) (set fieldSet, several bool) {
	single := ix.Element == Edge || order != nil && order.Key == key
	for i := range conjunction {
		if conjunction[i].Key != key {
			continue
		}
		next := conjunction[i].fields()
		if set.selectivity == bounded && next.selectivity == bounded && (single || order == nil) {
			set.ranges, several = intersect(set.ranges, next.ranges), !single
		} else if next.selectivity > set.selectivity {
			set, several = next, false
		}
	}
	return set, several
}

// multiValued returns the probe for the vertices that have several values under
// one of the index's keys.
func multiValued(ix *Index) *probe {
	none := fieldSet{[]storage.Range{storage.Prefix(missing)}, points}
	return &probe{index: ix, fields: slices.Repeat([]fieldSet{none}, len(ix.Keys)), fixed: len(ix.Keys), order: -1}
}

func (p *probe) headCount() int {
	n := 1
	for _, set := range p.fields[:p.fixed] {
		n *= len(set.ranges)
	}
	return n
}

// merit lists what makes a probe cheap, the weightiest first.
func (p *probe) merit() [7]int {
	count := func(b bool) int {
		if b {
			return 1
		}
		return 0
	}
	whole := p.fixed == len(p.fields)
	ranged := !whole && p.fields[p.fixed].selectivity >= bounded
	return [...]int{
		count(whole && p.index.Unique), p.fixed, count(ranged), count(p.skip > 0),
		count(p.order >= 0), count(p.fields[0].selectivity == existing), -len(p.fields),
	}
}

func (p *probe) betterThan(other *probe) bool {
	mine, theirs := p.merit(), other.merit()
	return slices.Compare(mine[:], theirs[:]) > 0
}

// matches reports whether an entry's fields are all in the probe's sets.
func (p *probe) matches(fields []byte) bool {
	for i := range p.fields {
		n := len(fields)
		if i < len(p.fields)-1 {
			n = fieldSize(fields)
		}
		if set := &p.fields[i]; set.selectivity != unconstrained && !contains(set.ranges, fields[:n]) {
			return false
		}
		fields = fields[n:]
	}
	return true
}

// heads returns, in order, each combination of the points of the first n fields.
func (p *probe) heads(n int) [][]byte {
	heads := [][]byte{nil}
	for _, set := range p.fields[:n] {
		longer := make([][]byte, 0, len(heads)*len(set.ranges))
		for _, head := range heads {
			for _, point := range set.ranges {
				longer = append(longer, slices.Concat(head, point.Start))
			}
		}
		heads = longer
	}
	return heads
}

// appendRanges appends the ranges of the rows under a home whose fixed fields
// are head.
func (p *probe) appendRanges(dst []storage.Range, home, head []byte) []storage.Range {
	prefix := slices.Concat(home, head)
	switch {
	case p.fixed == len(p.fields) && p.index.isUnique(head):
		return append(dst, storage.Range{Start: prefix, End: storage.After(prefix)})
	case p.fixed == len(p.fields) || p.fields[p.fixed].selectivity == unconstrained || p.fields[p.fixed].selectivity == points:
		return append(dst, storage.Prefix(prefix))
	}
	return appendUnder(dst, prefix, p.fields[p.fixed].ranges)
}

// String describes the access path, without its values.
func (p *Plan) String() string {
	var parts []string
	for _, probe := range p.probes {
		kind := "range"
		if probe.fixed == len(probe.fields) {
			kind = "lookup"
		} else if probe.skip > 0 {
			kind = "skip scan"
		}
		if part := kind + " on " + probe.index.String(); !slices.Contains(parts, part) && !probe.findsMultiValued() {
			parts = append(parts, part)
		}
	}
	text := strings.Join(parts, " + ")
	if p.Reverse {
		return text + ", in descending order"
	} else if p.Ordered {
		return text + ", in ascending order"
	}
	return text
}

func (p *probe) findsMultiValued() bool {
	return p.fixed > 0 && len(p.fields[0].ranges) > 0 && bytes.Equal(p.fields[0].ranges[0].Start, missing)
}

// Indices returns the indices that the plan reads.
func (p *Plan) Indices() []*Index {
	var indices []*Index
	for _, probe := range p.probes {
		if !slices.Contains(indices, probe.index) {
			indices = append(indices, probe.index)
		}
	}
	return indices
}

// Suggest returns the vertex index that would serve a query. Its label is empty
// if the query names none, and so are its keys if no index could help.
func (c *Catalog) Suggest(labels []string, anyOf [][]Constraint, order *Order) Definition {
	if len(labels) == 0 {
		labels = []string{""}
	}
	for _, label := range labels {
		for _, conjunction := range joinAlternatives(anyOf) {
			if bestProbe(c.On(Vertex, label), conjunction, nil) == nil {
				return Definition{Label: label, Keys: usefulKeys(conjunction, order)}
			}
		}
	}
	return Definition{}
}

// usefulKeys returns the keys that are held to points, then one that is ranged
// over or ordered by.
func usefulKeys(conjunction []Constraint, order *Order) []string {
	var keys []string
	last := ""
	if order != nil {
		last = order.Key
	}
	for i := range conjunction {
		key := conjunction[i].Key
		if conjunction[i].fields().selectivity != points {
			last = cmp.Or(last, key)
		} else if !slices.Contains(keys, key) && len(keys) < MaxKeys-1 {
			keys = append(keys, key)
		}
	}
	if last != "" && !slices.Contains(keys, last) {
		keys = append(keys, last)
	}
	return keys
}
