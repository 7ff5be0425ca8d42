package plan

import (
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/function"
)

// conventions are the reference server's own rewrites that a user can observe:
// they decide which duplicate survives, how often a write happens for equal
// traversers, and what a limit() lets happen before it. So they apply whether
// or not the rules do, unless withoutStrategies() names them.
var conventions = []struct {
	strategy string
	apply    func(p *Plan, t *Traversal, parent *Step)
}{
	{"IdentityRemovalStrategy", removeIdentities},
	{"ByModulatorOptimizationStrategy", simplifyModulators},
	{"RepeatUnrollStrategy", unrollLoops},
	{"InlineFilterStrategy", inlineFilters},
	{"FilterRankingStrategy", rankFilters},
	{"IncidentToAdjacentStrategy", skipEdges},
	{"EarlyLimitStrategy", moveLimits},
	{"", choosePaths},
	{"PathRetractionStrategy", retractPaths},
	{"LazyBarrierStrategy", insertBarriers},
	{"", dropUnreadLabels},
	{"", fuseConditions},
}

func applyConventions(p *Plan) {
	for _, convention := range conventions {
		if !slices.Contains(p.without, convention.strategy) {
			p.Root.walk(&noStep, func(t *Traversal, parent *Step) { convention.apply(p, t, parent) })
		}
	}
	for s := range p.Root.All() {
		if s.Kind == Repeat {
			s.Loop.Together = s.Loop.Body.Of(s).Has(Gathers)
		}
		p.Effects = p.Effects || s.Is(Writes)
	}
}

func (t *Traversal) remove(i int)                 { t.Steps = slices.Delete(t.Steps, i, i+1) }
func (t *Traversal) insert(i int, steps ...*Step) { t.Steps = slices.Insert(t.Steps, i, steps...) }

func removeIdentities(_ *Plan, t *Traversal, _ *Step) {
	for i := len(t.Steps) - 1; i >= 0; i-- {
		if s := t.Steps[i]; s.Kind == Identity && (i > 0 || len(s.Labels) == 0) {
			moveLabels(s, t.at(i-1))
			t.remove(i)
		}
	}
}

// simplifyModulators turns by(values('key')) into by('key').
func simplifyModulators(_ *Plan, t *Traversal, parent *Step) {
	i := slices.Index(parent.By, t)
	if i < 0 || t.at(0).Kind != Values || len(t.Steps[0].Keys) != 1 {
		return
	}
	isGroupValue := i == 1 && (parent.Kind == Group || parent.Kind == GroupInto)
	if isGroupValue && len(t.Steps) == 2 && t.Steps[1].Kind == Fold && len(t.Steps[1].Values) == 0 ||
		!isGroupValue && len(t.Steps) == 1 {
		t.Steps[0].Kind = ValueOf
	}
}

// maxUnrolled bounds the steps that one loop unrolls to.
const maxUnrolled = 256

// unrollLoops turns repeat(out()).times(2) into out().barrier().out().barrier().
func unrollLoops(_ *Plan, t *Traversal, _ *Step) {
	for i := len(t.Steps) - 1; i >= 0; i-- {
		if t.Steps[i].unrolls(isPlainWalk) {
			t.unroll(i, true)
		}
	}
}

func isPlainWalk(s *Step) bool {
	return s.Kind == Hop || s.Kind == EdgeVertex || s.Kind == OtherVertex || s.Kind == Has || s.Kind == LazyBarrier
}

// unrolls reports whether the step is a short repeat().times() of steps that all pass a test.
func (s *Step) unrolls(test func(*Step) bool) bool {
	if s.Kind != Repeat || !s.Loop.Counted || s.Loop.Emit != 0 || s.Loop.Times <= 0 {
		return false
	}
	body := s.Loop.Body.Of(s)
	return !body.Any(func(s *Step) bool { return !test(s) }) && s.Loop.Times <= int64(maxUnrolled/(len(body.Steps)+1))
}

// unroll replaces the loop at i by copies of its body, with or without a barrier after each.
func (t *Traversal) unroll(i int, barriers bool) {
	s := t.Steps[i]
	var steps []*Step
	for n := range s.Loop.Times {
		for _, step := range s.Loop.Body.Of(s).Steps {
			steps = append(steps, step.copyLeaf())
		}
		if barriers && (n < s.Loop.Times-1 || !t.at(i+1).Is(Gathers)) || len(steps) == 0 {
			steps = append(steps, lazyBarrier())
		}
	}
	moveLabels(s, steps[len(steps)-1])
	t.Steps = slices.Replace(t.Steps, i, i+1, steps...)
}

// copyLeaf copies a step that has no children.
func (s *Step) copyLeaf() *Step {
	c := *s
	c.Labels, c.Conditions = slices.Clone(s.Labels), slices.Clone(s.Conditions)
	if s.Read != nil {
		c.Read = new(*s.Read)
	}
	return &c
}

// inlineFilters turns filter(has(a)) and and(has(a), has(b)) into their contents.
func inlineFilters(_ *Plan, t *Traversal, _ *Step) {
	for i := len(t.Steps) - 1; i >= 0; i-- {
		s := t.Steps[i]
		if s.Kind != Filter && s.Kind != And {
			continue
		}
		var inner []*Step
		for _, child := range s.Children {
			inner = append(inner, child.Steps...)
		}
		if len(inner) > 0 && !slices.ContainsFunc(inner, func(s *Step) bool { return !s.Is(Filters) || len(s.Labels) > 0 }) {
			moveLabels(s, inner[len(inner)-1])
			t.Steps = slices.Replace(t.Steps, i, i+1, inner...)
		}
	}
}

var filterRanks = [KindCount]int{Is: 1, Has: 2, WherePredicate: 3, Filter: 4, Not: 4, WhereEquals: 5, Or: 6, And: 7, Dedup: 9, Order: 10}

// rank orders neighbouring filters from cheap to dear. A step of rank 0 stays put.
func (s *Step) rank() int {
	rank := filterRanks[s.Kind]
	if rank == 0 {
		return 0
	}
	if s.Kind == WherePredicate && len(s.By) > 0 {
		rank = 8
	}
	for _, children := range [...][]*Traversal{s.Children, s.By} {
		for _, child := range children {
			for _, inner := range child.Steps {
				rank = max(rank, inner.rank())
			}
		}
	}
	return rank
}

// rankFilters sorts each run of filters by rank, and moves labels to its end.
func rankFilters(_ *Plan, t *Traversal, _ *Step) {
	// Where a label ends up depends on the order of the swaps, so these are the reference's passes.
	for changed := true; changed; {
		changed = false
		for i := 0; i+1 < len(t.Steps); i++ {
			s, next := t.Steps[i], t.Steps[i+1]
			rank := next.rank()
			if rank == 0 || next.readsAny(s.Labels) {
				continue
			}
			changed = changed || len(s.Labels) > 0
			if moveLabels(s, next); s.rank() > rank {
				t.Steps[i], t.Steps[i+1], changed = next, s, true
			}
		}
	}
}

// readsAny reports whether the step, or one below it, could see one of the labels.
func (s *Step) readsAny(labels []string) bool {
	return len(labels) > 0 && s.any(func(s *Step) bool {
		return s.Is(ReadsPath) || s.Is(ReadsLabels) &&
			slices.ContainsFunc(s.Keys, func(key string) bool { return slices.Contains(labels, key) })
	})
}

// skipEdges turns outE().inV() into out() unless a path could show the edge.
func skipEdges(p *Plan, t *Traversal, _ *Step) {
	for i := len(t.Steps) - 2; i >= 0; i-- {
		s, next := t.Steps[i], t.Steps[i+1]
		if s.Kind == Hop && s.Read.Edges && len(s.Labels) == 0 && isFarEnd(next, s.Read.Hop.Direction) && !p.Root.Has(ReadsPath) {
			s.Read.Edges, s.Labels = false, next.Labels
			s.Name = [...]string{graph.Out: "out", graph.In: "in", graph.Both: "both"}[s.Read.Hop.Direction]
			t.remove(i + 1)
		}
	}
}

// moveLimits moves each range() before the one-to-one steps that precede it,
// and joins it with a range() that it meets there.
func moveLimits(_ *Plan, t *Traversal, _ *Step) {
	for i := 1; i < len(t.Steps); i++ {
		s := t.Steps[i]
		if s.Kind != Range {
			continue
		}
		to := i
		for to > 1 && passesForOneToOne(t.Steps[to-1]) {
			to--
		}
		before := t.Steps[to-1]
		if to == i && before.Kind != Range {
			continue
		}
		moveLabels(s, t.Steps[i-1])
		t.remove(i)
		if before.Kind != Range {
			t.insert(to, s)
			continue
		}
		if s.High >= 0 && (before.High < 0 || s.High < before.High-before.Low) {
			before.High = saturatingAdd(before.Low, s.High)
		}
		if before.Low = saturatingAdd(before.Low, s.Low); before.High >= 0 {
			before.Low = min(before.Low, before.High)
		}
		i--
	}
}

// passesForOneToOne reports whether the reference takes a step to have one output
// for each input. It does so for path() and math(), though their by() may drop one.
func passesForOneToOne(s *Step) bool {
	switch s.Kind {
	case Path, Math:
		return true
	case Collection:
		return s.Name == "count" || s.Name == "sample"
	case Map:
		return !slices.ContainsFunc(s.Children[0].Steps, func(s *Step) bool {
			maps := s.Is(Moves) && s.Kind != Cap && (s.Is(Reduces) || passesForOneToOne(s))
			return !maps && s.Kind != Identity && s.Kind != SackUpdate
		})
	}
	return s.Is(OneToOne)
}

func saturatingAdd(a, b int64) int64 { return a + min(b, 1<<63-1-a) }

// lazyWindow is how many distinct traversers the reference's lazy barriers hold.
const lazyWindow = 2500

func lazyBarrier() *Step {
	return &Step{Kind: LazyBarrier, Name: "barrier", Low: lazyWindow, High: lazyWindow}
}

// insertBarriers merges equal traversers after each flat-map but the first.
func insertBarriers(p *Plan, t *Traversal, parent *Step) {
	if slices.ContainsFunc(t.Steps, func(s *Step) bool { return s.Kind == Drop || s.Kind == Element }) || p.Paths == FullPaths {
		return
	}
	var widened, labeled bool
	for i := 0; i < len(t.Steps); i++ {
		s, next := t.Steps[i], t.at(i+1)
		if widens(s, next, i) {
			if widened && !labeled && !next.Is(Gathers) && next.Kind != Discard && (next.Kind != None || goesOn(t, parent)) {
				barrier := lazyBarrier()
				moveLabels(s, barrier)
				t.insert(i+1, barrier)
			}
			widened = true
		}
		labeled = (labeled || len(s.Labels) > 0) && (s.Kind != Retract || len(s.Keys) > 0)
	}
}

// goesOn reports whether t is an option of a branch or the body of a loop, whose
// traversers go on after its last step.
func goesOn(t *Traversal, parent *Step) bool {
	return parent.Kind == Repeat && parent.Loop.Body.Of(parent) == t || parent.Branch != nil &&
		slices.ContainsFunc(parent.Branch.Options, func(o Option) bool { return o.Body.Of(parent) == t })
}

func widens(s, next *Step, position int) bool {
	if s.Kind == Elements {
		narrowed := next.Kind == Has && next.Conditions[0].Predicate != nil
		return position > 0 || len(s.Values) >= 5 || !s.Read.ByID && !narrowed
	}
	return s.Is(FlatMaps) && (s.Kind != Hop || !s.Read.Edges)
}

// fuseConditions makes the has() steps after V() or E() part of it, which then
// yields elements in the order of a hasId(), and lets each part of an and() of
// predicates be met by another value of a multi-property.
func fuseConditions(p *Plan, t *Traversal, _ *Step) {
	for i := 0; i < len(t.Steps); i++ {
		s := t.Steps[i]
		if s.Kind != Elements {
			continue
		}
		for j := i + 1; t.at(j).Kind == Has || t.at(j).Kind == LazyBarrier; {
			has := t.Steps[j]
			if has.Kind == LazyBarrier {
				j++
				continue
			}
			for _, c := range has.Conditions {
				if ids, ok := Members(c.Predicate); ok && c.Token == structure.TID && !s.Read.ByID {
					s.Read.ByID, s.Read.IDs = true, KeysOf(spread(ids))
				} else if c.OnProperty() && c.Predicate != nil && !s.Read.Edges && !p.computer {
					for _, part := range function.Conjuncts(c.Predicate) {
						s.Conditions = append(s.Conditions, Condition{Key: c.Key, Predicate: part})
					}
				} else {
					s.Conditions = append(s.Conditions, c)
				}
			}
			moveLabels(has, t.Steps[j-1])
			t.remove(j)
		}
	}
}

// spread replaces a lone collection by its items.
func spread(values []any) []any {
	if len(values) == 1 {
		if items, ok := structure.Items(values[0]); ok {
			return items
		}
	}
	return values
}
