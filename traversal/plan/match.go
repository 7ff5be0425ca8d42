package plan

import "slices"

// pattern is one argument of match(), as a chain of steps.
type pattern struct {
	steps []*Step
	// start is the label that it starts from; "" if it has none of its own.
	start string
	// needs must be bound before it runs, and binds are bound after.
	needs, binds []string
	// starts holds its start label, or those of the patterns nested in it.
	starts []string
	filter bool
}

// buildMatch lowers match() to a plain chain: the patterns in an order in which
// each finds its labels bound, with filters as early as they can go.
func buildMatch(t *Traversal, a *args) {
	bound := slices.Clone(a.labels)
	if i := lastIndex(t.Steps, func(s *Step) bool { return s.Is(Reduces) }); i >= 0 {
		bound = nil
		for s := range chain(t.Steps[i:]...).All() {
			bound = append(bound, s.Labels...)
		}
	}
	patterns := a.patterns(a.traversals())
	if a.err != nil {
		return
	}
	if len(patterns) == 0 {
		a.wrong("a traversal")
		return
	}
	starts, binds := variables(patterns)
	entry := entryLabel(patterns, starts, binds)
	if !slices.ContainsFunc(starts, func(label string) bool { return slices.Contains(bound, label) }) {
		bound = append(bound, entry)
	}
	t.add(MatchEnter, a).Keys = append([]string{entry}, starts...)
	t.Steps = append(t.Steps, a.solve(patterns, bound)...)
	t.add(MatchBindings, a).Keys = slices.Compact(slices.Sorted(slices.Values(append(starts, binds...))))
}

func lastIndex(steps []*Step, test func(*Step) bool) int {
	for i, s := range slices.Backward(steps) {
		if test(s) {
			return i
		}
	}
	return -1
}

func variables(patterns []*pattern) (starts, binds []string) {
	for _, p := range patterns {
		starts, binds = append(starts, p.starts...), append(binds, p.binds...)
	}
	return starts, binds
}

// entryLabel picks the label for a traverser that enters with none: one that no
// pattern binds, or else one from which all the patterns can be reached.
func entryLabel(patterns []*pattern, starts, binds []string) string {
	for _, label := range slices.Sorted(slices.Values(starts)) {
		if !slices.Contains(binds, label) {
			return label
		}
	}
	for _, label := range starts {
		if len(schedule(patterns, []string{label})) == len(patterns) {
			return label
		}
	}
	return append(starts, "")[0]
}

func (b *builder) patterns(children []*Traversal) []*pattern {
	patterns := make([]*pattern, len(children))
	for i, child := range children {
		patterns[i] = b.pattern(child)
	}
	_, binds := variables(patterns)
	for _, p := range patterns {
		for s := range chain(p.steps...).All() {
			if s.Kind != WherePredicate && s.Kind != WhereEquals && s.Kind != Lookup {
				continue
			}
			for _, label := range s.Keys {
				if slices.Contains(binds, label) && !slices.Contains(p.binds, label) {
					p.needs = append(p.needs, label)
				}
			}
		}
	}
	return patterns
}

func (b *builder) pattern(t *Traversal) *pattern {
	p := &pattern{}
	switch first := t.at(0); {
	case first.Kind == And || first.Kind == Or:
		return b.nestedPattern(first)
	case isVariableStart(first):
		p.start, p.needs, p.starts = first.Labels[0], []string{first.Labels[0]}, first.Labels
		t.Steps = t.Steps[1:]
	case first.Kind == Not:
		t.Steps[0] = b.whereStep(chain(first))
		p.filter = true
	case first.Name == "where":
		p.filter = true
	default:
		b.fail(errorf("All match()-traversals must have a single start label (i.e. variable): %s", t))
		return p
	}
	if last := t.last(); len(last.Labels) > 1 {
		b.fail(errorf("The end step of a match()-traversal can have at most one label, but has %v", last.Labels))
	} else if len(last.Labels) == 1 {
		p.binds, last.Labels = last.Labels, nil
	}
	if p.start != "" {
		p.steps = append(p.steps, &Step{Kind: MatchStart, Name: "match", Keys: p.starts})
	}
	if t.Has(Gathers) {
		p.steps = append(p.steps, &Step{Kind: FlatMap, Name: "flatMap", Children: []*Traversal{t}})
	} else {
		p.steps = append(p.steps, t.Steps...)
	}
	if len(p.binds) > 0 {
		p.steps = append(p.steps, &Step{Kind: MatchEnd, Name: "match", Keys: p.binds})
	}
	return p
}

// nestedPattern lowers and() and or() of patterns.
func (b *builder) nestedPattern(s *Step) *pattern {
	inner := b.patterns(s.Children)
	p := &pattern{}
	p.starts, p.binds = variables(inner)
	for _, each := range inner {
		for _, label := range each.needs {
			if s.Kind == Or || !slices.Contains(p.binds, label) {
				p.needs = append(p.needs, label)
			}
		}
	}
	if s.Kind == And {
		if len(p.needs) == 0 && len(p.starts) > 0 {
			p.needs = []string{entryLabel(inner, p.starts, p.binds)}
		}
		p.steps = b.solve(inner, p.needs)
		return p
	}
	union := &Step{Kind: Union, Name: "union", Branch: &Branch{}}
	for _, each := range inner {
		union.Branch.Options = append(union.Branch.Options, Option{Pick: PickAny, Body: union.adopt(chain(each.steps...))})
	}
	p.steps = []*Step{union}
	return p
}

// solve joins the patterns' steps. A pattern that can never start fails only
// the traversers that get as far as it, as in the reference.
func (b *builder) solve(patterns []*pattern, bound []string) []*Step {
	var steps []*Step
	order := schedule(patterns, bound)
	for _, p := range order {
		steps = append(steps, p.steps...)
	}
	if len(order) < len(patterns) {
		steps = append(steps, &Step{Kind: Unsolvable, Name: "match"})
	}
	return steps
}

// schedule orders as many of the patterns as can run, given the bound labels.
func schedule(patterns []*pattern, bound []string) []*pattern {
	bound = slices.Clone(bound)
	allBound := func(labels []string) bool {
		return !slices.ContainsFunc(labels, func(label string) bool { return !slices.Contains(bound, label) })
	}
	waiting := slices.Clone(patterns)
	var order []*pattern
	for len(waiting) > 0 {
		i := slices.IndexFunc(waiting, func(p *pattern) bool { return allBound(p.needs) && (p.filter || allBound(p.binds)) })
		if i < 0 {
			i = slices.IndexFunc(waiting, func(p *pattern) bool { return allBound(p.needs) })
		}
		if i < 0 {
			break
		}
		order, bound = append(order, waiting[i]), append(bound, waiting[i].binds...)
		waiting = slices.Delete(waiting, i, i+1)
	}
	return order
}
