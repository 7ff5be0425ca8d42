package exec

import (
	"slices"
	"sync"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// scratch is a slice whose memory serves one run after another. It is always
// filled from its start.
type scratch[T any] struct {
	items []T
	// used is the greatest length that it has had, unless it was appended to.
	used int
	home *sync.Pool
}

// buffer is a scratch of traversers, which its user appends to.
type buffer = scratch[traverser]

var bufferPool, productPool, keyPool, indexPool, vertexPool, refPool, hoodPool, resultPool, nodePool sync.Pool

// maxPooled is the largest capacity that a pool keeps.
const maxPooled = 1 << 13

// borrow takes a scratch from a pool until the run ends.
func borrow[T any](r *run, pool *sync.Pool) *scratch[T] {
	s, ok := pool.Get().(*scratch[T])
	if !ok {
		s = &scratch[T]{home: pool}
	}
	r.own(s)
	return s
}

func (r *run) buffer() *buffer { return borrow[traverser](r, &bufferPool) }

// zeros returns n zero values.
func (s *scratch[T]) zeros(n int) []T {
	s.items, s.used = resize(s.items, n), max(s.used, n)
	return s.items
}

// release clears what was used, so that the pool keeps nothing else alive.
func (s *scratch[T]) release() {
	if cap(s.items) > maxPooled {
		return
	}
	if b, ok := any(s).(*buffer); ok {
		s.used = filled(b.items)
	}
	clear(s.items[:s.used])
	s.items, s.used = s.items[:0], 0
	s.home.Put(s)
}

// filled returns how much of the capacity of a slice has held traversers. Each
// leaves a bulk, or at least an object, behind.
func filled(items []traverser) int {
	items = items[:cap(items)]
	n := 0
	for n < len(items) && (items[n].bulk != 0 || items[n].obj != nil) {
		n++
	}
	return n
}

// loader is the memory that every load of a run reuses.
type loader struct {
	keys     *scratch[structure.Key]
	indices  *scratch[int]
	vertices *scratch[*structure.Vertex]
	results  *scratch[bytecode.Traverser]
}

func (r *run) newLoader() loader {
	return loader{
		keys: borrow[structure.Key](r, &keyPool), indices: borrow[int](r, &indexPool),
		vertices: borrow[*structure.Vertex](r, &vertexPool), results: borrow[bytecode.Traverser](r, &resultPool),
	}
}

// frontierMemory is the memory in which a hop reads its frontiers.
type frontierMemory struct {
	refs  *scratch[structure.VertexRef]
	hoods *scratch[graph.Neighborhood]
}

func (r *run) frontierMemory() frontierMemory {
	return frontierMemory{borrow[structure.VertexRef](r, &refPool), borrow[graph.Neighborhood](r, &hoodPool)}
}

// A run's first path nodes are pooled. Later ones come in slabs, which are small
// so that a path that lives on keeps few others alive.
const (
	pooledNodes = 1 << 11
	pathSlab    = 128
)

// extend returns a path with one more object.
func (r *run) extend(path *pathNode, it item) *pathNode {
	if len(r.nodes) == cap(r.nodes) {
		r.newSlab()
	}
	r.nodes = append(r.nodes, pathNode{item: it, previous: path})
	return &r.nodes[len(r.nodes)-1]
}

func (r *run) newSlab() {
	if r.firstNodes == nil {
		r.firstNodes = borrow[pathNode](r, &nodePool)
		r.firstNodes.items = slices.Grow(r.firstNodes.items, pooledNodes)
	}
	if s := r.firstNodes; s.used < pooledNodes {
		r.nodes, s.used = s.items[s.used:s.used:s.used+pathSlab], s.used+pathSlab
	} else {
		r.nodes = make([]pathNode, 0, pathSlab)
	}
}
