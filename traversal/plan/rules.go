package plan

import (
	"math"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

// A rule rewrites one traversal for speed, and reports whether it did.
type rule func(c site) bool

// site is a traversal in its place in the plan.
type site struct {
	*Traversal
	plan   *Plan
	parent *Step
}

// rules apply in this order, each to every traversal of the plan.
var rules = []struct {
	name  string
	apply rule
}{
	{"walk depth first", unrollPathSearches},
	{"filter edges in the hop", fuseEdgeConditions},
	{"skip what nothing matches", skipHopelessScans},
	{"push labels down", pushLabels},
	{"push constraints down", pushConstraints},
	{"seek known neighbours", seekNeighbours},
	{"count without reading", countFromTallies},
	{"drop without reading", dropWholeGraph},
	{"stop counting early", limitCounts},
	{"keep only the top", keepTop},
	{"push order down", pushOrder},
	{"push limits down", pushLimits},
	{"count edges in place", tallyHops},
	{"stop at the first match", probeHops},
	{"search start by start", probeLoops},
	{"merge before grouping", mergeBeforeGrouping},
	{"drop idle barriers", dropIdleBarriers},
	{"size barriers", sizeBarriers},
}

func applyRules(p *Plan) {
	for _, r := range rules {
		applied := false
		p.Root.walk(&noStep, func(t *Traversal, parent *Step) {
			applied = r.apply(site{t, p, parent}) || applied
		})
		if applied {
			p.Applied = append(p.Applied, r.name)
		}
	}
}

// each calls rewrite with every step of the kind, last first, so that it may
// insert or remove steps from there on.
func (c site) each(kind Kind, rewrite func(i int, s *Step) bool) bool {
	changed := false
	for i := len(c.Steps) - 1; i >= 0; i-- {
		if s := c.at(i); s.Kind == kind && rewrite(i, s) {
			changed = true
		}
	}
	return changed
}

// isRoot reports whether the traversal runs once, from a single start.
func (c site) isRoot() bool { return c.parent.Kind == None }

// testsExistence reports whether the parent asks only if there is any result.
func (c site) testsExistence() bool {
	switch p := c.parent; p.Kind {
	case Filter, Not, And, Or:
		return true
	case Repeat:
		return p.Loop.Body.Of(p) != c.Traversal
	case IfElse:
		return p.Branch.Selector.Of(p) == c.Traversal
	}
	return false
}

// takesFirst reports whether the parent uses no result but the first.
func (c site) takesFirst() bool {
	p := c.parent
	if i := slices.Index(p.By, c.Traversal); i >= 0 {
		return i == 0 || p.Kind != Group && p.Kind != GroupInto
	}
	return c.testsExistence() || p.Kind == Map || p.Write != nil
}

// wholeScan reports whether the root starts by reading every element, or every
// one with certain labels, and hands them straight to a step of the kind.
func (c site) wholeScan(then Kind) bool {
	s := c.at(0)
	return c.isRoot() && s.Kind == Elements && !s.Read.ByID && len(s.Conditions) == 0 && c.at(1).Kind == then
}

// unrollPathSearches lets repeat(out().simplePath()).times(6) give its first paths
// without making all the shorter ones. As no two traversers merge, the order is the same.
func unrollPathSearches(c site) bool {
	if p := c.plan; p.Paths != FullPaths || p.Effects || p.Sack != nil || p.OneBulk {
		return false
	}
	walks := func(s *Step) bool {
		return len(s.Labels) == 0 && (isPlainWalk(s) && s.Kind != LazyBarrier || s.Kind == PathFilter && len(s.By) == 0)
	}
	return c.each(Repeat, func(i int, s *Step) bool {
		if !s.unrolls(walks) || c.plan.Root.Any(func(s *Step) bool { return s.Kind == Loops }) {
			return false
		}
		c.unroll(i, false)
		return true
	})
}

func countFromTallies(c site) bool {
	if !c.wholeScan(Count) {
		return false
	}
	c.Steps[1].Kind, c.Steps[1].Read = ElementCount, c.Steps[0].Read
	c.remove(0)
	return true
}

func dropWholeGraph(c site) bool {
	if !c.wholeScan(Drop) || len(c.Steps[0].Read.Hop.Labels) > 0 {
		return false
	}
	c.Steps[1].Kind, c.Steps[1].Read = DropAll, c.Steps[0].Read
	c.remove(0)
	return true
}

// limitCounts turns count().is(gt(5)) into limit(6).count().is(gt(5)), where
// the count itself is not used.
func limitCounts(c site) bool {
	n := len(c.Steps)
	count, is := c.at(n-2), c.last()
	if !c.testsExistence() || count.Kind != Count || is.Kind != Is || c.Has(Writes) || c.at(n-3).Kind == Range {
		return false
	}
	if !slices.Contains([]string{"eq", "neq", "lt", "lte", "gt", "gte"}, is.Predicate.Name) || len(is.Predicate.Args) != 1 {
		return false
	}
	bound, ok := structure.ToFloat64(is.Predicate.Args[0])
	if !ok || !(bound >= 0 && bound < 1<<50) {
		return false
	}
	c.insert(n-2, &Step{Kind: Range, Name: "range", High: int64(math.Floor(bound)) + 1})
	return true
}

// needed returns how many traversers, at most, the steps from i on use of
// their input, or 0 if there is no bound.
func (c site) needed(i int) int64 {
	for c.at(i).Kind == Retract || c.at(i).Kind == LazyBarrier && c.at(i+1).Kind == None {
		i++
	}
	switch s := c.at(i); {
	case s.Kind == Range:
		return max(s.High, 0)
	case s.Kind == None && c.takesFirst():
		return 1
	}
	return 0
}

// keepTop lets order() keep only as many traversers as a limit after it uses.
func keepTop(c site) bool {
	return c.each(Order, func(i int, s *Step) bool {
		if !s.Sort.Shuffle && !c.plan.Effects {
			s.Sort.Limit = c.needed(i + 1)
		}
		return s.Sort.Limit > 0
	})
}

// pushLimits tells reads how little may be needed of them.
func pushLimits(c site) bool {
	changed := c.each(Hop, func(i int, s *Step) bool {
		if limit := c.needed(i + 1); limit > 0 && !c.plan.Effects {
			s.Read.Limit = limit
			if len(s.Conditions) == 0 {
				s.Read.Hop.Expect = expected(limit)
			}
			return true
		}
		return false
	})
	return c.each(Elements, func(i int, s *Step) bool {
		if s.Read.Hop.Order == nil {
			s.Read.Hop.Expect = expected(c.eventualLimit(i + 1))
		}
		return s.Read.Hop.Expect > 0
	}) || changed
}

func expected(limit int64) int { return int(min(limit, math.MaxInt32)) }

// eventualLimit returns the first limit that the stream meets from step i on,
// before anything drains it, or 0.
func (c site) eventualLimit(i int) int64 {
	for ; i <= len(c.Steps) && !c.at(i).Is(Drains); i++ {
		if limit := c.needed(i); limit > 0 {
			return limit
		}
	}
	return 0
}

// tallyHops lets a hop whose results are only counted add up degrees.
func tallyHops(c site) bool {
	if c.plan.OneBulk {
		return false
	}
	return c.each(Hop, func(i int, s *Step) bool {
		next := i + 1
		if c.at(next).Kind == LazyBarrier && c.plan.Sack == nil {
			next++
		}
		if c.at(next).Kind == Range {
			next++
		}
		s.Read.Tally = c.at(next).Kind == Count || c.at(next).Kind == None && c.testsExistence()
		return s.Read.Tally
	})
}

// probeSize is the first batch of a hop that expects to be cut short.
const probeSize = 8

// probeHops marks the hops of where(out().has(...)) and its kin.
func probeHops(c site) bool {
	return c.takesFirst() && c.each(Hop, func(i int, s *Step) bool {
		rest := c.Steps[i+1:]
		if len(rest) == 0 || c.plan.Effects || slices.ContainsFunc(rest, func(s *Step) bool { return s.Is(Drains) }) {
			return false
		}
		// A child that makes hops of its own costs too much to be run in vain.
		if s.Read.Probe = probeSize; slices.ContainsFunc(rest, func(s *Step) bool { return s.Kind != Hop && s.has(readsEdges) }) {
			s.Read.Probe = 1
		}
		return true
	})
}

// probeLoops marks the loops of repeat(...).limit(1), where(repeat(...)) and their kin.
func probeLoops(c site) bool {
	return c.each(Repeat, func(i int, s *Step) bool {
		s.Loop.Probes = c.eventualLimit(i+1) > 0
		return s.Loop.Probes
	})
}

// mergeBeforeGrouping lets groupCount().by() look once at a vertex that two hops
// reach in many ways.
func mergeBeforeGrouping(c site) bool {
	return c.each(GroupCount, func(i int, s *Step) bool {
		isHop := func(s *Step) bool { return s.Kind == Hop }
		if !isHop(c.at(i-1)) || c.at(i-1).Read.Edges || !slices.ContainsFunc(c.Steps[:i-1], isHop) ||
			len(s.By) == 0 || c.plan.Paths != NoPaths || c.plan.showsMerging() {
			return false
		}
		c.insert(i, lazyBarrier())
		return true
	})
}

// The sizes of a lazy barrier that nothing can observe.
const (
	firstWindow = 16
	lastWindow  = 1 << 16
)

// eachUnseenBarrier calls rewrite with each lazy barrier that nothing can observe:
// one that follows a read of the graph, whose order is open anyway.
func (c site) eachUnseenBarrier(rewrite func(i int, s *Step) bool) bool {
	return c.each(LazyBarrier, func(i int, s *Step) bool {
		scans := func(s *Step) bool { return s.Read != nil && !s.Read.ByID }
		return slices.ContainsFunc(c.Steps[:i], scans) && !slices.ContainsFunc(c.Steps[:i], func(s *Step) bool { return s.Is(Drains) }) &&
			!c.plan.showsMerging() && rewrite(i, s)
	})
}

// dropIdleBarriers removes the lazy barriers that would merge plain values, and
// save no read by it.
func dropIdleBarriers(c site) bool {
	return c.eachUnseenBarrier(func(i int, s *Step) bool {
		if c.at(i-1).Read != nil || !c.isRoot() || chain(c.Steps[i:]...).Has(readsVertices|readsEdges) {
			return false
		}
		moveLabels(s, c.Steps[i-1])
		c.remove(i)
		return true
	})
}

// sizeBarriers lets lazy barriers start small before a limit, and grow large.
func sizeBarriers(c site) bool {
	return c.eachUnseenBarrier(func(i int, s *Step) bool {
		if s.High = lastWindow; !c.isRoot() || c.eventualLimit(i+1) > 0 {
			s.Low = firstWindow
		}
		return true
	})
}
