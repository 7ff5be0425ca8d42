package exec

import (
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// pathNode is the last step of a path. Nodes never change, so paths share their
// starts. Short of full paths, only the steps with labels have nodes.
type pathNode struct {
	item
	labels   []string
	previous *pathNode
	// knownSimple remembers an answer of simple, and is all that does change.
	knownSimple bool
}

func (p *pathNode) equal(other *pathNode) bool {
	for ; p != other; p, other = p.previous, other.previous {
		if p == nil || other == nil || !p.same(other.item) || !slices.Equal(p.labels, other.labels) {
			return false
		}
	}
	return true
}

// find returns the last node with the label, or nil.
func (p *pathNode) find(label string) *pathNode {
	for p != nil && !slices.Contains(p.labels, label) {
		p = p.previous
	}
	return p
}

// addLabels labels the traverser's object on its path. Moved says that a step
// has just given it that object.
func (r *run) addLabels(t *traverser, labels []string, moved bool) {
	head := t.path
	if head == nil || r.plan.Paths != plan.FullPaths && (moved || !head.same(t.item)) {
		t.path = &pathNode{item: t.item, labels: labels, previous: head}
		return
	}
	all := labels
	if len(head.labels) > 0 {
		all = slices.Clone(head.labels)
		for _, label := range labels {
			if !slices.Contains(all, label) {
				all = append(all, label)
			}
		}
	}
	t.path = &pathNode{item: head.item, labels: all, previous: head.previous}
}

// labeler wraps a step's operator to apply its as().
func labeler(s *site, step operator) operator {
	labels, moved := s.step.Labels, s.step.Is(plan.Moves)
	o := s.editor(func(batch []traverser) ([]traverser, error) {
		for i := range batch {
			s.addLabels(&batch[i], labels, moved)
		}
		return batch, nil
	})
	o.feed = feed{run: s.run, in: step, exactInput: true, exact: true}
	return o
}

// only returns the path with none but the given labels. Short of full paths, a
// step without labels is no part of it.
func (p *pathNode) only(labels []string) *pathNode {
	if p == nil || len(labels) == 0 {
		return nil
	}
	unwanted := func(label string) bool { return !slices.Contains(labels, label) }
	previous, kept := p.previous.only(labels), p.labels
	if slices.ContainsFunc(kept, unwanted) {
		if !slices.ContainsFunc(kept, func(label string) bool { return !unwanted(label) }) {
			return previous
		}
		kept = slices.DeleteFunc(slices.Clone(kept), unwanted)
	} else if previous == p.previous {
		return p
	}
	return &pathNode{item: p.item, labels: kept, previous: previous}
}

func retract(s *site) operator {
	return s.editor(func(batch []traverser) ([]traverser, error) {
		var from, to *pathNode
		for i := range batch {
			if batch[i].path != from {
				from, to = batch[i].path, batch[i].path.only(s.step.Keys)
			}
			batch[i].path = to
		}
		return batch, nil
	})
}

// appendNodes appends the nodes of a path, first to last, between two labels
// of which either may be "".
func (p *pathNode) appendNodes(nodes []*pathNode, from, to string) ([]*pathNode, error) {
	last, first := p, (*pathNode)(nil)
	if to != "" {
		if last = p.find(to); last == nil {
			return nil, fmt.Errorf("could not locate path to-label: %s", to)
		}
	}
	if from != "" {
		if first = p.find(from); first == nil {
			return nil, fmt.Errorf("could not locate path from-label: %s", from)
		} else if last.find(from) != first {
			return nil, fmt.Errorf("could not isolate path because from comes after to: %s->%s", from, to)
		}
	}
	start := len(nodes)
	for node := last; node != nil; node = node.previous {
		if nodes = append(nodes, node); node == first {
			break
		}
	}
	slices.Reverse(nodes[start:])
	return nodes, nil
}

// pathReader applies a step's from(), to() and by() to the paths of a batch.
type pathReader struct {
	from, to string
	by       *ring
	nodes    []*pathNode
	// ends holds where each traverser's nodes end.
	ends []int
}

func (s *site) pathReader() *pathReader {
	p := &pathReader{by: s.ring()}
	if s.step.Kind == plan.Path || s.step.Kind == plan.PathFilter {
		p.from, p.to = s.step.Keys[0], s.step.Keys[1]
	}
	return p
}

// read prepares the paths of a batch for at.
func (p *pathReader) read(batch []traverser) (err error) {
	p.nodes, p.ends = p.nodes[:0], append(p.ends[:0], 0)
	p.by.reset()
	for i := range batch {
		start := len(p.nodes)
		if p.nodes, err = batch[i].path.appendNodes(p.nodes, p.from, p.to); err != nil {
			return err
		}
		for turn, node := range p.nodes[start:] {
			p.by.add(turn, node.item)
		}
		p.ends = append(p.ends, len(p.nodes))
	}
	_, err = p.by.apply()
	return err
}

// at returns the nodes of traverser i's path, and what by() made of each.
func (p *pathReader) at(i int) ([]*pathNode, []product) {
	return p.nodes[p.ends[i]:p.ends[i+1]], p.by.results[p.ends[i]:p.ends[i+1]]
}

func path(s *site) eval {
	reader := s.pathReader()
	return s.bounded(func(in []traverser, out []product) error {
		if err := reader.read(in); err != nil {
			return err
		}
		for i := range in {
			nodes, objects := reader.at(i)
			if !allProductive(objects) {
				continue
			}
			p := &structure.Path{Objects: make([]any, len(nodes)), Labels: make([][]string, len(nodes))}
			for j, node := range nodes {
				p.Objects[j], p.Labels[j] = objects[j].value(), node.labels
			}
			out[i] = produce(p)
		}
		return nil
	})
}

// pathFilter builds simplePath() and cyclicPath().
func pathFilter(s *site) eval {
	wantSimple, reader := s.step.Name == "simplePath", s.pathReader()
	if len(s.step.By) == 0 && reader.from == "" && reader.to == "" {
		return perTraverser(func(t *traverser) (product, error) { return product{ok: t.path.simple() == wantSimple}, nil })
	}
	return func(in []traverser, out []product) error {
		if err := reader.read(in); err != nil {
			return err
		}
		for i := range in {
			_, objects := reader.at(i)
			simple := true
			for j, object := range objects {
				simple = simple && !slices.ContainsFunc(objects[:j], func(p product) bool { return p.same(object.item) })
			}
			out[i].ok = allProductive(objects) && simple == wantSimple
		}
		return nil
	}
}

// simple reports whether no object comes twice in the path.
func (p *pathNode) simple() bool {
	for node := p; node != nil && !node.knownSimple; node = node.previous {
		for earlier := node.previous; earlier != nil; earlier = earlier.previous {
			if node.same(earlier.item) {
				return false
			}
		}
	}
	if p != nil {
		p.knownSimple = true
	}
	return true
}
