package plan

import "slices"

// This file has the checks that refuse a well-formed traversal. Their messages
// start as the reference's do, because applications match on them.

// verify makes the checks that every traversal must pass.
func (b *builder) verify() {
	standard := !slices.Contains(b.plan.without, "StandardVerificationStrategy")
	for s := range b.plan.Root.All() {
		switch {
		case s.Is(Computes) && !b.plan.computer:
			b.fail(errorf("VertexComputing steps must be executed with a GraphComputer: use g.withComputer() for %s()", s.Name))
		case s.Kind == IO && s.Name == "io":
			b.fail(errorf("io() must be followed by read() or write()"))
		case s.Kind == Repeat && s.Loop.Body == 0:
			b.fail(errorf("The repeat()-traversal was not defined: until(), emit() and times() need a repeat()"))
		case s.Kind == Repeat:
			body := s.Loop.Body.Of(s)
			if standard && body.Any(func(s *Step) bool { return s.Kind == Inject }) {
				b.fail(errorf("The parent of inject()-step can not be repeat()-step"))
			}
			if i := slices.IndexFunc(body.Steps, func(s *Step) bool { return s.Is(Reduces) }); i >= 0 {
				b.fail(errorf("The parent of a reducing/supplying barrier can not be repeat()-step: wrap %s() in local()", body.Steps[i].Name))
			}
		}
	}
}

func verifyReadOnly(c config) {
	for s := range c.plan.Root.All() {
		if s.mutates() {
			c.fail(errorf("The provided traversal has a mutating step and thus is not read only: %s()", s.Name))
		}
	}
	c.plan.ReadOnly = true
}

// mutates reports whether the step itself writes to the graph.
func (s *Step) mutates() bool {
	return s.Is(writesGraph) && s.Kind != Call && (s.Kind != IO || s.Name == "read")
}

func verifyNoComputer(c config) {
	if c.plan.computer {
		c.fail(errorf("The TraversalSource does not allow the use of a GraphComputer"))
	}
}

func verifyEdgeLabels(c config) {
	if !c.flag("throwException", false) {
		return
	}
	for s := range c.plan.Root.All() {
		if s.Kind == Hop && len(s.Read.Hop.Labels) == 0 {
			c.fail(errorf("The provided traversal contains a vertex step without any specified edge label: %s()", s.Name))
		}
	}
}

func verifyReservedKeys(c config) {
	if !c.flag("throwException", false) {
		return
	}
	keys := []string{"id", "label"}
	if a := c.arg("keys"); a.more() {
		keys = a.texts()
	}
	for s := range c.plan.Root.All() {
		if i := slices.IndexFunc(keys, s.setsKey); i >= 0 {
			c.fail(errorf("The provided traversal contains a step, %s(), that is setting a property key to a reserved word: %s", s.Name, keys[i]))
		}
	}
}
