package plan

import "slices"

// choosePaths decides how much history traversers carry.
func choosePaths(p *Plan, t *Traversal, parent *Step) {
	switch {
	case parent.Kind != None:
	case p.Paths == FullPaths || t.Has(ReadsPath) || needsPathForOtherVertex(t, false):
		p.Paths = FullPaths
	case t.Any(func(s *Step) bool { return s.Kind == OtherVertex }) && p.showsMerging():
		// The reference finds the other vertex on the path, which keeps traversers apart.
		p.Paths = FullPaths
	case t.Any(setsLabels):
		p.Paths = LabeledPaths
	}
}

func setsLabels(s *Step) bool { return len(s.Labels) > 0 || s.Kind == MatchEnter }

// labelsRead returns the names that the steps, or those below them, look up.
func labelsRead(steps []*Step) []string {
	var read []string
	for s := range chain(steps...).All() {
		if s.Is(ReadsLabels) {
			read = append(read, s.Keys...)
		}
	}
	return read
}

// retractPaths follows each step of the root that looks labels up with one that forgets
// the labels which are no longer needed, and with a barrier, where the traversers
// that have become equal merge.
func retractPaths(p *Plan, t *Traversal, parent *Step) {
	for i := len(t.Steps) - 1; i >= 0 && p.Paths != FullPaths && parent.Kind == None; i-- {
		s, next := t.Steps[i], t.at(i+1)
		looksUp := s.Is(ReadsLabels) && s.Name != "match" && s.Kind != Lookup ||
			s.Kind == Filter && s.Children[0].at(0).Kind == Lookup
		if !looksUp || next.Kind == Discard || next.Kind == None || p.Root.Any(callsOperator) {
			continue
		}
		if !s.Is(Gathers) && !next.Is(Gathers) && !slices.Contains(p.without, "LazyBarrierStrategy") {
			t.insert(i+1, lazyBarrier())
		}
		if p.Paths == LabeledPaths && !next.Is(Reduces) {
			t.insert(i+1, &Step{Kind: Retract, Name: "keepLabels", Keys: labelsRead(t.Steps[i+1:])})
		}
	}
}

// callsOperator reports whether the reference takes the step for one with a
// lambda, and so leaves the paths of its traversal alone.
func callsOperator(s *Step) bool {
	return s.Kind == SackUpdate || s.Kind == Barrier && s.Token.Name != ""
}

// dropUnreadLabels removes the labels that nothing looks up, where all that
// they could do is keep equal traversers apart.
func dropUnreadLabels(p *Plan, t *Traversal, parent *Step) {
	if parent.Kind != None || p.Paths != LabeledPaths || p.showsMerging() {
		return
	}
	read := labelsRead(t.Steps)
	for s := range t.All() {
		s.Labels = slices.DeleteFunc(s.Labels, func(label string) bool { return !slices.Contains(read, label) })
	}
	if !t.Any(setsLabels) {
		p.Paths = NoPaths
		t.Steps = slices.DeleteFunc(t.Steps, func(s *Step) bool { return s.Kind == Retract })
	}
}

// showsMerging reports whether it changes more than the order of the results
// if equal traversers go through the plan as one or apart.
func (p *Plan) showsMerging() bool {
	return p.Sack != nil || p.OneBulk || p.Root.Any(func(s *Step) bool {
		return s.Is(Writes|Random) || s.Kind == Fold && len(s.Values) > 0 || s.Kind == Optional && s.has(Gathers)
	})
}

// needsPathForOtherVertex reports whether some otherV() may meet an edge that
// did not come straight from a hop, which knows the end that it came from.
func needsPathForOtherVertex(t *Traversal, fromHop bool) bool {
	for _, s := range t.Steps {
		if s.Kind == OtherVertex && !fromHop {
			return true
		}
		for _, child := range s.Children {
			if needsPathForOtherVertex(child, fromHop && s.Kind != Repeat && !s.Is(Computes) && s.Write == nil) {
				return true
			}
		}
		for _, by := range s.By {
			if needsPathForOtherVertex(by, fromHop && slices.Contains(byOnTraverser, s.Kind) && (s.Kind != Dedup || len(s.Keys) == 0)) {
				return true
			}
		}
		fromHop = s.Kind == Hop && s.Read.Edges || fromHop && s.Is(Filters|Passes)
	}
	return false
}

// byOnTraverser lists the kinds whose by() starts from the traverser itself.
var byOnTraverser = []Kind{Order, Project, Group, GroupCount, GroupInto, GroupCountInto, Aggregate, Dedup, Sample, SackUpdate}
