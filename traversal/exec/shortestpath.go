package exec

import (
	"errors"
	"math"
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// pathFinder is shortestPath(): for each start, every shortest path to each target.
type pathFinder struct {
	*site
	edges *pipeline
	// distance is nil if every edge counts as one.
	target, distance *evaluator
	maxDistance      float64
	includeEdges     bool
	// stops holds each vertex that any search has reached, so that its edges
	// are read once.
	stops        map[structure.Key]*stop
	graphMemory  account
	resultMemory account
}

// stop is a vertex, with what the current search knows of it.
type stop struct {
	vertex   item
	links    []link
	expanded bool

	search   int
	distance float64
	// via holds the last links of its shortest paths, pointing backwards.
	via []link
}

type link struct {
	to     *stop
	edge   item
	length float64
}

func shortestPath(s *site) operator {
	f := &pathFinder{site: s, edges: s.edgesOption(graph.Both), stops: map[structure.Key]*stop{}, graphMemory: s.account(), resultMemory: s.account()}
	f.maxDistance, _ = structure.ToFloat64(s.option("maxDistance", math.Inf(1)))
	f.includeEdges = s.option("includeEdges", false).(bool)
	f.target = s.child(&plan.Traversal{})
	if given, ok := s.optionOperand("target"); given.Child != 0 {
		f.target = s.child(given.Child.Of(s.step))
	} else if ok {
		s.must(errors.New("ShortestPath.target requires a Traversal as its argument"))
	}
	if given, ok := s.optionOperand("distance"); given.Child != 0 {
		f.distance = s.child(given.Child.Of(s.step))
	} else if ok {
		key := s.option("distance", "").(string)
		f.distance = s.child(&plan.Traversal{Steps: []*plan.Step{{Kind: plan.ValueOf, Name: "value", Keys: []string{key}}}})
	}
	searches := 0
	return s.expander(func(t *traverser, results []item) ([]item, error) {
		if c, _ := t.identity(); c != vertexClass {
			return nil, mismatch("shortestPath", "a vertex", t.item)
		}
		searches++
		f.resultMemory.refund()
		reached, err := f.search(f.stop(t.item), searches)
		if err != nil {
			return nil, err
		}
		return f.appendPaths(results, reached)
	})
}

func (f *pathFinder) stop(vertex item) *stop {
	_, key := vertex.identity()
	if f.stops[key] == nil {
		f.stops[key] = &stop{vertex: vertex}
	}
	return f.stops[key]
}

func (f *pathFinder) traversers(stops []*stop) []traverser {
	batch := make([]traverser, len(stops))
	for i, s := range stops {
		batch[i] = f.generate(s.vertex, 0)
	}
	return batch
}

// expand reads the edges of the stops that lack them, in one pass.
func (f *pathFinder) expand(frontier []*stop) error {
	frontier = slices.DeleteFunc(slices.Clone(frontier), func(s *stop) bool { return s.expanded })
	var edges []traverser
	err := f.edges.all(f.run, f.traversers(frontier), false, func(t *traverser) error {
		edges = append(edges, *t)
		return f.graphMemory.charge(2 * traverserSize)
	})
	var lengths []product
	if err == nil && f.distance != nil {
		lengths, err = f.distance.apply(edges)
	}
	for i := 0; i < len(edges) && err == nil; i++ {
		from, length := frontier[edges[i].scope], 1.0
		if lengths != nil {
			length, _ = structure.ToFloat64(lengths[i].obj)
		}
		var other item
		if other, err = f.opposite(edges[i].item, from.vertex); err == nil && !other.same(from.vertex) {
			from.links = append(from.links, link{f.stop(other), edges[i].item, length})
		}
	}
	for _, s := range frontier {
		s.expanded = true
	}
	return err
}

// search relaxes distances frontier by frontier, and returns the stops reached.
func (f *pathFinder) search(start *stop, number int) ([]*stop, error) {
	start.search, start.distance, start.via = number, 0, nil
	reached := []*stop{start}
	for frontier, round := reached, 0; len(frontier) > 0; round++ {
		if round > len(reached) {
			return nil, errors.New("shortestPath(): the distances around a cycle sum to less than zero")
		}
		if err := errors.Join(f.ctx.Err(), f.expand(frontier)); err != nil {
			return nil, err
		}
		var next []*stop
		queued := map[*stop]bool{}
		for _, from := range frontier {
			for _, l := range from.links {
				to, distance, back := l.to, from.distance+l.length, link{from, l.edge, l.length}
				switch {
				case to == start || f.distance == nil && distance > f.maxDistance:
				case to.search != number || distance < to.distance:
					if to.search != number {
						reached = append(reached, to)
					}
					to.search, to.distance, to.via = number, distance, append(to.via[:0], back)
					if !queued[to] {
						next, queued[to] = append(next, to), true
					}
				case distance == to.distance && !slices.ContainsFunc(to.via, func(known link) bool {
					return known.to == from && (!f.includeEdges || known.edge.same(l.edge))
				}):
					to.via = append(to.via, back)
				}
			}
		}
		frontier = next
	}
	return reached, nil
}

// appendPaths appends the paths from the first of the stops to those that are targets.
func (f *pathFinder) appendPaths(results []item, reached []*stop) ([]item, error) {
	targets, err := f.target.apply(f.traversers(reached))
	var backwards []any
	visiting := map[*stop]bool{}
	var walk func(s *stop) error
	walk = func(s *stop) error {
		backwards, visiting[s] = append(backwards, s.vertex.value()), true
		depth := len(backwards)
		defer func() { visiting[s] = false }()
		if s == reached[0] {
			objects := slices.Clone(backwards)
			slices.Reverse(objects)
			results = append(results, item{obj: &structure.Path{Objects: objects, Labels: make([][]string, depth)}})
			return errors.Join(f.ctx.Err(), f.resultMemory.chargeEach(int64(depth), traverserSize))
		}
		for _, l := range s.via {
			if visiting[l.to] {
				continue
			}
			if backwards = backwards[:depth]; f.includeEdges {
				backwards = append(backwards, l.edge.value())
			}
			if err := walk(l.to); err != nil {
				return err
			}
		}
		return nil
	}
	for i := 0; i < len(reached) && err == nil; i++ {
		if backwards = backwards[:0]; targets[i].ok && reached[i].distance <= f.maxDistance {
			err = walk(reached[i])
		}
	}
	return results, err
}
