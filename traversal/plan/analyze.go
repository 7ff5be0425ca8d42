package plan

import "slices"

// analyze records what the plan does, and where its steps must not run ahead.
func analyze(p *Plan) {
	var written Trait
	for s := range p.Root.All() {
		written |= kindTraits[s.Kind] & Writes
		p.Mutates = p.Mutates || s.mutates()
		p.Files = p.Files || s.Kind == IO
		if s.Kind == Call && !slices.Contains(p.Calls, s.Keys[0]) {
			p.Calls = append(p.Calls, s.Keys[0])
		}
	}
	p.Root.walk(&noStep, func(t *Traversal, parent *Step) {
		for i, s := range t.Steps {
			if s.Read != nil {
				s.Read.Hop.Loaded = readsProperty(site{t, p, parent}, i)
			}
		}
		if p.Effects {
			markExact(site{t, p, parent}, written.disturbed())
		}
	})
}

// readsProperty reports whether the properties of what step i reads may be needed.
func readsProperty(c site, i int) bool {
	s := c.Steps[i]
	if s.Kind == Hop && len(s.Conditions) == 0 && (!s.Read.Edges || s.Read.Tally) {
		return false
	}
	if s.Kind == Hop || slices.ContainsFunc(s.Conditions, func(c Condition) bool { return c.OnProperty() }) {
		return true
	}
	for i++; c.at(i).Kind == Range || c.at(i).Kind == LazyBarrier; {
		i++
	}
	next := c.at(i).Kind
	return next != Hop && next != Count && next != TokenOf && next != Drop && next != Discard
}

// markExact sets Exact and Serial. A step is exact if it writes, or reads what
// the plan writes, or comes after such a step with no full barrier between.
func markExact(c site, disturbed Trait) {
	exact := false
	for i, s := range c.Steps {
		sensitive := s.has(Writes | disturbed)
		switch {
		case s.Kind == Elements:
			// One that runs only once is safe: its cursor ignores what is added later.
			sensitive = sensitive && (i > 0 || !c.isRoot())
			s.Read.Snapshot = c.plan.mayChange(s.Conditions)
		case s.Kind == Hop && s.Read.Edges && c.at(i+1).Kind == Drop && !exact:
			// Dropping an edge twice is the same as not finding it again.
			sensitive = len(c.plan.Calls) > 0 || !c.isRoot()
		}
		exact = (exact || sensitive) && !s.Is(Drains)
		s.Exact = exact
		s.Serial = !s.Is(Drains) && s.Is(Writes) ||
			s.any(func(inner *Step) bool { return inner != s && inner.Is(Writes) })
	}
}

// mayChange reports whether a step of the plan could alter the outcome of the
// conditions for an element that already exists.
func (p *Plan) mayChange(conditions []Condition) bool {
	return slices.ContainsFunc(conditions, func(c Condition) bool {
		return c.OnProperty() && p.Root.Any(func(s *Step) bool {
			return s.Is(writesProperties) && (s.Kind != SetProperty || s.Write.Property.Key.Child != 0 || s.setsKey(c.Key))
		})
	})
}
