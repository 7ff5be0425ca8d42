package plan

import (
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// This file has the rules that tell the graph what a read is after, so that it
// can choose an index. Labels apart, each filter is still applied to the answer.

func fuseEdgeConditions(c site) bool {
	return c.each(Hop, func(i int, s *Step) bool {
		fused := false
		for s.Read.Edges && c.at(i+1).Kind == Has && !c.plan.mayChange(c.Steps[i+1].Conditions) {
			s.Conditions = append(s.Conditions, c.Steps[i+1].Conditions...)
			moveLabels(c.Steps[i+1], s)
			c.remove(i + 1)
			fused = true
		}
		return fused
	})
}

// eachScan calls rewrite with every step that asks the graph for elements
// which it then filters.
func (c site) eachScan(rewrite func(i int, s *Step) bool) bool {
	scans := c.each(Elements, func(i int, s *Step) bool { return !s.Read.ByID && rewrite(i, s) })
	return c.each(Hop, func(i int, s *Step) bool { return s.Read.Edges && rewrite(i, s) }) || scans
}

// skipHopelessScans reads nothing for has(key, within([])) or has(key, null).
func skipHopelessScans(c site) bool {
	hopeless := func(condition Condition) bool {
		members, ok := Members(condition.Predicate)
		return ok && !slices.ContainsFunc(members, func(v any) bool { return v != nil })
	}
	return c.each(Elements, func(_ int, s *Step) bool {
		if s.Read.ByID || !slices.ContainsFunc(s.Conditions, hopeless) {
			return false
		}
		s.Read.ByID = true
		return true
	})
}

func pushLabels(c site) bool {
	return c.eachScan(func(_ int, s *Step) bool {
		for i, condition := range s.Conditions {
			members, ok := Members(condition.Predicate)
			if !ok || condition.Token != structure.TLabel || len(s.Read.Hop.Labels) > 0 {
				continue
			}
			labels := []string{}
			for _, member := range members {
				if label, _ := member.(string); !slices.Contains(labels, label) {
					labels = append(labels, label)
				}
			}
			if len(labels) > 0 {
				s.Read.Hop.Labels, s.Conditions = labels, slices.Delete(s.Conditions, i, i+1)
				return true
			}
		}
		return false
	})
}

// maxAlternatives bounds the OR of ANDs that one read is given.
const maxAlternatives = 64

func pushConstraints(c site) bool {
	return c.eachScan(func(i int, s *Step) bool {
		if s.Kind == Elements && (i > 0 || !c.isRoot()) && c.plan.Root.Has(Computes) {
			return false // It may test computed properties, which no index has.
		}
		anyOf := [][]graph.Constraint{Constraints(s.Conditions)}
		for i++; c.at(i).Is(Filters) && c.plan.leavesAlone(c.Steps[i]); i++ {
			anyOf = conjoin(anyOf, implied(c.Steps[i]))
		}
		if slices.ContainsFunc(anyOf, func(all []graph.Constraint) bool { return len(all) == 0 }) {
			return false
		}
		s.Read.Hop.AnyOf = anyOf
		return true
	})
}

// leavesAlone reports whether a filter neither writes nor tests what the plan writes.
func (p *Plan) leavesAlone(filter *Step) bool {
	return !filter.any(func(s *Step) bool {
		return s.Is(Writes) || p.mayChange(s.Conditions) || s.Kind == Values && p.Root.Has(writesProperties)
	})
}

// implied returns an OR of ANDs that holds for whatever passes a filter.
func implied(s *Step) [][]graph.Constraint {
	unconstrained := [][]graph.Constraint{nil}
	switch s.Kind {
	case Has:
		return [][]graph.Constraint{Constraints(s.Conditions)}
	case Filter:
		child := s.Children[0]
		if values, is := child.at(0), child.at(1); values.Kind == Values && len(values.Keys) == 1 && is.Kind == Is {
			return [][]graph.Constraint{Constraints([]Condition{{Key: values.Keys[0], Predicate: is.Predicate}})}
		}
	case Or:
		var anyOf [][]graph.Constraint
		for _, child := range s.Children {
			all := unconstrained
			for i := 0; child.at(i).Is(Filters); i++ {
				all = conjoin(all, implied(child.Steps[i]))
			}
			if slices.ContainsFunc(all, func(all []graph.Constraint) bool { return len(all) == 0 }) {
				return unconstrained
			}
			anyOf = append(anyOf, all...)
		}
		if len(anyOf) > 0 {
			return anyOf
		}
	}
	return unconstrained
}

func conjoin(a, b [][]graph.Constraint) [][]graph.Constraint {
	if len(a)*len(b) > maxAlternatives {
		return a
	}
	var product [][]graph.Constraint
	for _, left := range a {
		for _, right := range b {
			product = append(product, slices.Concat(left, right))
		}
	}
	return product
}

// Constraints returns what the conditions demand of properties.
func Constraints(conditions []Condition) []graph.Constraint {
	var all []graph.Constraint
	for _, c := range conditions {
		if c.OnProperty() && !c.Absent {
			all = append(all, graph.Constraint{Key: c.Key, AnyOf: intervals(c.Predicate)})
		}
	}
	return all
}

// intervals returns ranges that hold every value which passes p, or nil if it
// knows of none.
func intervals(p *bytecode.P) []graph.Interval {
	if members, ok := Members(p); ok {
		var points []graph.Interval
		for _, member := range members {
			if member != nil {
				points = append(points, graph.Interval{Kind: graph.Point, Low: member})
			}
		}
		return points
	}
	if p == nil || len(p.Args) == 0 || slices.Contains(p.Args, nil) {
		return nil
	}
	first, last := p.Args[0], p.Args[len(p.Args)-1]
	between := func(low, high any, lowOpen, highOpen bool) graph.Interval {
		return graph.Interval{Kind: graph.Between, Low: low, High: high, LowOpen: lowOpen, HighOpen: highOpen}
	}
	switch p.Name {
	case "gt", "gte":
		return []graph.Interval{between(first, nil, p.Name == "gt", false)}
	case "lt", "lte":
		return []graph.Interval{between(nil, first, false, p.Name == "lt")}
	case "between", "inside":
		if len(p.Args) == 2 {
			return []graph.Interval{between(first, last, p.Name == "inside", true)}
		}
	case "outside":
		if len(p.Args) == 2 {
			return []graph.Interval{between(nil, first, false, true), between(last, nil, true, false)}
		}
	case "startingWith":
		if prefix, ok := first.(string); ok {
			return []graph.Interval{{Kind: graph.StartsWith, Low: prefix}}
		}
	case "and", "or":
		return combine(p)
	}
	return nil
}

// combine returns the intervals of an and() or an or() of predicates.
func combine(p *bytecode.P) []graph.Interval {
	var result []graph.Interval
	for _, arg := range p.Args {
		operand, _ := arg.(*bytecode.P)
		switch more := intervals(operand); {
		case p.Name == "or" && more == nil:
			return nil
		case p.Name == "or" || result == nil:
			result = append(result, more...)
		case len(result) == 1 && len(more) == 1 && result[0].Kind == graph.Between && more[0].Kind == graph.Between:
			if result[0].Low == nil {
				result[0].Low, result[0].LowOpen = more[0].Low, more[0].LowOpen
			}
			if result[0].High == nil {
				result[0].High, result[0].HighOpen = more[0].High, more[0].HighOpen
			}
		}
	}
	return result
}

// seekNeighbours turns a hop that keeps only known vertices into seeks.
func seekNeighbours(c site) bool {
	return c.each(Hop, func(i int, s *Step) bool {
		d := s.Read.Hop.Direction
		ids, ok := knownIDs(c.Traversal, i+1)
		if s.Read.Edges {
			for ok, i = false, i+1; !ok && c.at(i).Is(Filters); i++ {
				if filter := c.Steps[i]; filter.Kind == Filter && isFarEnd(filter.Children[0].at(0), d) {
					ids, ok = knownIDs(filter.Children[0], 1)
				}
			}
			if !ok && isFarEnd(c.at(i), d) {
				ids, ok = knownIDs(c.Traversal, i+1)
			}
		}
		if ok && len(ids) > 0 {
			s.Read.Hop.Others = ids
		}
		return ok
	})
}

// knownIDs returns the ids to which the filters from step i on limit elements.
func knownIDs(t *Traversal, i int) ([]structure.Key, bool) {
	for ; t.at(i).Is(Filters) || t.at(i).Kind == LazyBarrier; i++ {
		s := t.Steps[i]
		if s.has(Writes) {
			break
		}
		if members, ok := Members(s.Predicate); ok && s.Kind == Is {
			return KeysOf(members), true
		}
		for _, c := range s.Conditions {
			if members, ok := Members(c.Predicate); ok && c.Token == structure.TID {
				return KeysOf(spread(members)), true
			}
		}
	}
	return nil, false
}

// pushOrder asks a read for the order that an order().by('key') after it wants.
func pushOrder(c site) bool {
	return c.eachScan(func(i int, s *Step) bool {
		next := i + 1
		for s.Kind == Elements && c.at(next).Is(Filters) && !c.at(next).has(Writes|Random) {
			next++
		}
		order := c.at(next)
		if order.Kind != Order || order.Sort.Shuffle || len(order.By) == 0 || c.plan.Effects {
			return false
		}
		by := order.By[0]
		if len(by.Steps) != 1 || by.Steps[0].Kind != ValueOf {
			return false
		}
		switch {
		case s.Kind == Elements && i == 0 && c.isRoot():
			order.Sort.Presorted = true
		case next == i+1 && order.Sort.Limit > 0 && len(order.By) == 1:
			// What lacks the key would use the limit up, and order() drops it anyway.
			s.Conditions, s.Read.Limit = append(s.Conditions, Condition{Key: by.Steps[0].Keys[0]}), order.Sort.Limit
		default:
			return false
		}
		s.Read.Hop.Order = &graph.Order{Key: by.Steps[0].Keys[0], Descending: order.Sort.Descending[0]}
		s.Read.Hop.Expect = expected(max(order.Sort.Limit, c.eventualLimit(next+1)))
		return true
	})
}
