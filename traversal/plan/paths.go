package plan

import "slices"

// choosePaths decides how much history traversers carry. Short of full paths,
// it removes the labels that nothing reads, and drops the path after the last
// step that reads one, so that traversers can merge again.
func choosePaths(p *Plan, t *Traversal, parent *Step) {
	if parent.Kind != None {
		return
	}
	if p.Paths == FullPaths || t.Has(ReadsPath) || needsPathForOtherVertex(t, false) {
		p.Paths = FullPaths
		return
	}
	var read, set []string
	for s := range t.All() {
		if s.Is(ReadsLabels) {
			read = append(read, s.Keys...)
		}
	}
	for s := range t.All() {
		s.Labels = slices.DeleteFunc(s.Labels, func(label string) bool { return !slices.Contains(read, label) })
		set = append(set, s.Labels...)
		if s.Kind == MatchEnter || s.Kind == MatchEnd {
			set = append(set, s.Keys...)
		}
	}
	if len(set) == 0 {
		return
	}
	p.Paths = LabeledPaths
	i := lastIndex(t.Steps, func(s *Step) bool { return s.readsAny(set) })
	if next := t.at(i + 1); i >= 0 && next.Kind != None && next.Kind != Discard && !next.Is(Reduces) {
		t.insert(i+1, &Step{Kind: Forget, Name: "forgetPath"})
		if !next.Is(Gathers) && !t.Steps[i].Is(Gathers) && t.Steps[i].Kind != MatchBindings {
			t.insert(i+2, lazyBarrier())
		}
	}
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
