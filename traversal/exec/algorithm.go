package exec

import (
	"fmt"
	"math"
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// This file has the algorithms that give every vertex a property. The property
// lives as long as the request, and is never stored.

var algorithmOperators = map[plan.Kind]operatorBuilder{
	plan.ShortestPath: shortestPath,
	plan.PageRank: func(s *site) operator {
		times := s.option("times", int64(20))
		return s.program(graph.Out, "gremlin.pageRankVertexProgram.pageRank", func(n *network) ([]any, error) {
			return n.pageRank(s.step.Values[0].(float64), s.count(times))
		})
	},
	plan.PeerPressure: func(s *site) operator {
		times := s.option("times", int64(30))
		return s.program(graph.Out, "gremlin.peerPressureVertexProgram.cluster", func(n *network) ([]any, error) {
			return n.peerPressure(s.count(times))
		})
	},
	plan.ConnectedComponent: func(s *site) operator {
		return s.program(graph.Both, "gremlin.connectedComponentVertexProgram.component", (*network).components)
	},
}

// optionOperand returns what the last with() of that name gave.
func (s *site) optionOperand(name string) (plan.Operand, bool) {
	for _, p := range slices.Backward(s.step.Params) {
		if p.Key.Value == name {
			return p.Value, true
		}
	}
	return plan.Operand{}, false
}

// option returns a constant option, which must be of the fallback's sort.
func (s *site) option(name string, fallback any) any {
	given, ok := s.optionOperand(name)
	if !ok {
		return fallback
	}
	bothNumbers := structure.IsNumber(given.Value) && structure.IsNumber(fallback)
	if !bothNumbers && structure.TypeName(given.Value) != structure.TypeName(fallback) {
		s.must(fmt.Errorf("%s(): the option %s requires a %s", s.step.Name, name, structure.TypeName(fallback)))
		return fallback
	}
	return given.Value
}

func (s *site) count(option any) int64 {
	n, _ := structure.ToInt64(option)
	return n
}

// edgesOption returns the traversal from a vertex to the edges that an algorithm follows.
func (s *site) edgesOption(direction graph.Direction) *pipeline {
	given, ok := s.optionOperand("edges")
	if given.Child != 0 {
		return s.pipeline(given.Child.Of(s.step))
	}
	if token, _ := given.Value.(structure.Token); token.Enum == "Direction" {
		direction = plan.Direction(token)
	} else if ok {
		s.must(fmt.Errorf("%s(): the option edges requires a Traversal or a Direction", s.step.Name))
	}
	read := &plan.Read{Edges: true, Hop: graph.Hop{Direction: direction, Query: graph.Query{Loaded: true}}}
	return s.pipeline(&plan.Traversal{Steps: []*plan.Step{{Kind: plan.Hop, Name: "toE", Read: read}}})
}

// opposite returns the other end of an edge that was reached from a vertex.
func (s *site) opposite(edge, from item) (item, error) {
	out, in, ok := edge.ends()
	if !ok {
		return item{}, mismatch(s.step.Name, "a traversal that yields edges", edge)
	}
	if refItem(in).same(from) {
		return refItem(out), nil
	}
	return refItem(in), nil
}

// network is the whole graph as an algorithm sees it, with vertices numbered.
type network struct {
	run      *run
	vertices []item
	targets  [][]int32
	// weights holds how many traversers are at each vertex, or is nil if the
	// algorithm comes straight after V().
	weights []float64
}

// program returns an operator that holds its traversers while an algorithm
// computes a value for each vertex.
func (s *site) program(direction graph.Direction, property string, compute func(*network) ([]any, error)) operator {
	edges, memory := s.edgesOption(direction), s.account()
	property = s.option("propertyName", property).(string)
	return s.holder(nil, func(waiting []traverser) ([]traverser, error) {
		n, numbers, err := s.readNetwork(edges, &memory)
		if err != nil {
			return nil, err
		}
		if !s.followsStart() {
			n.weights = make([]float64, len(n.vertices))
			for _, t := range waiting {
				if c, key := t.identity(); c == vertexClass {
					n.weights[numbers[key]] += float64(t.bulk)
				}
			}
		}
		values, err := compute(n)
		if s.computed == nil {
			s.computed = make(map[structure.Key][]*structure.VertexProperty, len(values))
		}
		for i, value := range values {
			v := n.vertices[i].value().(*structure.Vertex)
			others := slices.DeleteFunc(s.computed[v.ID.Key], func(p *structure.VertexProperty) bool { return p.Key == property })
			id := structure.LongID(-1 - int64(len(others)*len(values)+i))
			s.computed[v.ID.Key] = append(others, &structure.VertexProperty{ID: id, Key: property, Value: value, Vertex: v})
		}
		return waiting, err
	})
}

// followsStart reports whether only algorithms stand between a bare V() and the step.
func (s *site) followsStart() bool {
	if !s.root || len(s.before) == 0 {
		return false
	}
	start := s.before[0]
	return start.Kind == plan.Elements && len(start.Conditions) == 0 && len(start.Read.Hop.Labels) == 0 &&
		start.Read.ByID == (len(start.Values) > 0) &&
		!slices.ContainsFunc(s.before[1:], func(step *plan.Step) bool { return !step.Is(plan.Computes) })
}

func (s *site) readNetwork(edges *pipeline, memory *account) (*network, map[structure.Key]int32, error) {
	vertices, err := s.readAll(&plan.Read{}, nil, memory)
	if err == nil {
		err = memory.chargeEach(int64(len(vertices)), 2*traverserSize)
	}
	n := &network{run: s.run, vertices: vertices, targets: make([][]int32, len(vertices))}
	numbers := make(map[structure.Key]int32, len(vertices))
	for i, v := range vertices {
		_, key := v.identity()
		numbers[key] = int32(i)
	}
	var batch []traverser
	for first := 0; first < len(vertices) && err == nil; first += len(batch) {
		batch = batch[:0]
		for _, v := range vertices[first:min(first+s.maxBatch, len(vertices))] {
			batch = append(batch, s.generate(v, 0))
		}
		err = edges.all(s.run, batch, false, func(t *traverser) error {
			from := first + int(t.scope)
			other, err := s.opposite(t.item, vertices[from])
			if err != nil {
				return err
			}
			if err := memory.chargeEach(t.bulk, 8); err != nil {
				return err
			}
			if _, key := other.identity(); numbers[key] != 0 || other.same(vertices[0]) {
				for range t.bulk {
					n.targets[from] = append(n.targets[from], numbers[key])
				}
			}
			return nil
		})
	}
	return n, numbers, err
}

// pageRank spreads rank along edges. What a vertex does not pass on is shared
// among all.
func (n *network) pageRank(alpha float64, iterations int64) ([]any, error) {
	const settled = 0.00001
	count := len(n.vertices)
	ranks, received, shared := make([]float64, count), make([]float64, count), 1.0
	if n.weights != nil {
		received, shared = slices.Clone(n.weights), 0
	}
	for iteration := int64(0); ; iteration++ {
		if err := n.run.ctx.Err(); err != nil {
			return nil, err
		}
		change, each := 0.0, max(shared, 0)/float64(count)
		for i := range ranks {
			change += math.Abs(received[i] + each - ranks[i])
			ranks[i], received[i] = received[i]+each, 0
		}
		if change < settled || iteration >= iterations {
			break
		}
		// The reference takes each share out as it goes, which shows in the last digit.
		returned := 0.0
		for i, rank := range ranks {
			if returned = returned - each + (1-alpha)*rank; len(n.targets[i]) == 0 {
				returned += alpha * rank
			}
			for _, target := range n.targets[i] {
				received[target] += alpha * rank / float64(len(n.targets[i]))
			}
		}
		shared += returned
	}
	values := make([]any, count)
	for i, rank := range ranks {
		values[i] = rank
	}
	return values, nil
}

// idTexts returns the id of each vertex as text, by which ties are broken.
func (n *network) idTexts() []string {
	texts := make([]string, len(n.vertices))
	for i, v := range n.vertices {
		id, _ := v.id()
		texts[i] = id.String()
	}
	return texts
}

// peerPressure moves each vertex to the cluster with the most votes among itself
// and the vertices that point to it.
func (n *network) peerPressure(iterations int64) ([]any, error) {
	texts := n.idTexts()
	clusters, voters := make([]int32, len(n.vertices)), make([][]int32, len(n.vertices))
	for i := range clusters {
		clusters[i], voters[i] = int32(i), append(voters[i], int32(i))
		for _, target := range n.targets[i] {
			voters[target] = append(voters[target], int32(i))
		}
	}
	votes := map[int32]float64{}
	for changed := true; changed && iterations > 0; iterations-- {
		if err := n.run.ctx.Err(); err != nil {
			return nil, err
		}
		previous := slices.Clone(clusters)
		for i := range clusters {
			clear(votes)
			for _, voter := range voters[i] {
				if n.weights == nil {
					votes[previous[voter]]++
				} else {
					votes[previous[voter]] += n.weights[voter]
				}
			}
			best, most := int32(i), 0.0
			for cluster, total := range votes {
				if total > most || total == most && most > 0 && texts[cluster] < texts[best] {
					best, most = cluster, total
				}
			}
			clusters[i] = best
		}
		changed = !slices.Equal(previous, clusters)
	}
	values := make([]any, len(clusters))
	for i, cluster := range clusters {
		values[i], _ = n.vertices[cluster].token(structure.TID)
	}
	return values, nil
}

// components gives each vertex the least id, as text, that can reach it.
func (n *network) components() ([]any, error) {
	texts := n.idTexts()
	seeds := make([]int32, len(texts))
	for i := range seeds {
		seeds[i] = int32(i)
	}
	slices.SortFunc(seeds, func(a, b int32) int { return structure.Order(texts[a], texts[b]) })
	values := make([]any, len(texts))
	for _, seed := range seeds {
		var name any = texts[seed]
		for stack := []int32{seed}; len(stack) > 0; {
			v := stack[len(stack)-1]
			if stack = stack[:len(stack)-1]; values[v] == nil {
				values[v], stack = name, append(stack, n.targets[v]...)
			}
		}
	}
	return values, n.run.ctx.Err()
}
