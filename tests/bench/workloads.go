package main

import gremlingo "github.com/apache/tinkerpop/gremlin-go/v3/driver"

type (
	source    = *gremlingo.GraphTraversalSource
	traversal = *gremlingo.GraphTraversal
)

// kind says which comparisons a workload counts in.
type kind string

const (
	// floor is the cost of the client and the socket alone.
	floor kind = "floor"
	// fixed has one start vertex, so it is shown but counts in no mean.
	fixed  kind = "fixed"
	reads  kind = "reads"
	writes kind = "writes"
)

type workload struct {
	name string
	kind kind
	// ordered says that the order of the results is part of the answer.
	ordered bool
	// scans says that a server without the right index reads the whole graph.
	scans bool
	build func(g source, q *query) traversal
}

// query is what a workload builds one traversal from.
type query struct {
	*dataset
	sample
	server *server
	// unique is a key that no vertex has, and serial counts this workload's queries.
	unique string
	serial int
}

// id returns the server's id for the vertex with the given key.
func (q *query) id(key string) any { return q.server.ids[key] }

func workloads() []workload {
	return append(readWorkloads(), writeWorkloads()...)
}

func readWorkloads() []workload {
	anon, p, desc := gremlingo.T__, gremlingo.P, gremlingo.Order.Desc
	hops := func(g source, q *query, count int) traversal {
		t := g.V(q.id(q.start))
		for range count {
			t = t.Out(q.edge)
		}
		return t
	}
	return []workload{
		{name: "inject", kind: floor, build: func(g source, _ *query) traversal {
			return g.Inject(int32(1))
		}},
		{name: "fixed-3-hops", kind: fixed, build: func(g source, q *query) traversal {
			return g.V(q.id(q.fixed)).Out().Out().Out().Count()
		}},
		{name: "by-id", kind: reads, build: func(g source, q *query) traversal {
			return hops(g, q, 0).Values(q.key)
		}},
		{name: "by-index", kind: reads, build: func(g source, q *query) traversal {
			return g.V().Has(q.label, q.key, q.start).Values(q.rankKey)
		}},
		{name: "1-hop", kind: reads, build: func(g source, q *query) traversal {
			return hops(g, q, 1).Values(q.key)
		}},
		{name: "2-hops", kind: reads, build: func(g source, q *query) traversal {
			return hops(g, q, 2).Dedup().Count()
		}},
		{name: "3-hops", kind: reads, build: func(g source, q *query) traversal {
			return hops(g, q, 3).Count()
		}},
		{name: "edge-filter", kind: reads, build: func(g source, q *query) traversal {
			return hops(g, q, 0).OutE(q.edge).Has(q.weightKey, p.Gte(q.weight)).InV().Values(q.key)
		}},
		{name: "vertex-filter", kind: reads, build: func(g source, q *query) traversal {
			return hops(g, q, 2).Has(q.groupKey, q.group).Count()
		}},
		{name: "where-child", kind: reads, build: func(g source, q *query) traversal {
			return hops(g, q, 1).Where(anon.Out(q.edge).Has(q.groupKey, q.group)).Values(q.key)
		}},
		{name: "by-child", kind: reads, build: func(g source, q *query) traversal {
			return hops(g, q, 1).Project("key", "degree").By(q.key).By(anon.OutE(q.edge).Count())
		}},
		{name: "shortest-path", kind: reads, build: func(g source, q *query) traversal {
			// The peers' limit(1) looks for a second path, and would never stop where there is none.
			target := q.id(q.target)
			return hops(g, q, 0).Repeat(anon.Out(q.edge).SimplePath()).Until(anon.Or(anon.HasId(target), anon.Loops().Is(int32(3)))).
				HasId(target).Limit(1).Path().Count(gremlingo.Scope.Local)
		}},
		{name: "top-k-near", kind: reads, ordered: true, build: func(g source, q *query) traversal {
			return hops(g, q, 2).GroupCount().By(q.key).Unfold().
				Order().By(gremlingo.Column.Values, desc).By(gremlingo.Column.Keys).Limit(10).Select(gremlingo.Column.Keys)
		}},
		{name: "top-k-all", kind: reads, ordered: true, scans: true, build: func(g source, q *query) traversal {
			return g.V().Has(q.label, q.rankKey, p.Gte(q.rank)).
				Order().By(anon.OutE(q.edge).Count(), desc).By(q.key).Limit(10).Values(q.key)
		}},
		{name: "group-count", kind: reads, scans: true, build: func(g source, q *query) traversal {
			return g.V().Has(q.label, q.rankKey, p.Gte(q.rank)).GroupCount().By(q.groupKey)
		}},
		{name: "first-page", kind: reads, ordered: true, scans: true, build: func(g source, q *query) traversal {
			return g.V().HasLabel(q.label).Order().By(q.key).Limit(10 + q.serial%20).Values(q.key)
		}},
		{name: "deep-page", kind: reads, ordered: true, scans: true, build: func(g source, q *query) traversal {
			return g.V().Has(q.label, q.key, p.Gt(q.start)).Order().By(q.key).Limit(20).Values(q.key)
		}},
		{name: "hub-edges", kind: reads, ordered: true, build: func(g source, q *query) traversal {
			return g.V(q.id(q.hub)).InE(q.edge).Has(q.weightKey, p.Gte(q.weight)).Order().By(q.weightKey).Limit(10).Values(q.weightKey)
		}},
	}
}

// Each write ends in count(), which every version of TinkerPop knows.
func writeWorkloads() []workload {
	anon := gremlingo.T__
	return []workload{
		{name: "add-vertex", kind: writes, build: func(g source, q *query) traversal {
			return g.AddV(q.label).Property(q.key, q.unique).Property(q.rankKey, q.rank).Count()
		}},
		{name: "add-edge", kind: writes, build: func(g source, q *query) traversal {
			return g.V(q.id(q.start)).AddE(q.edge).To(anon.V(q.id(q.target))).Property(q.weightKey, q.weight).Count()
		}},
		{name: "merge-vertex", kind: writes, build: func(g source, q *query) traversal {
			key := q.start
			if q.serial%2 == 1 {
				key = q.unique
			}
			rank := map[any]any{q.rankKey: int32(q.serial)}
			return g.MergeV(map[any]any{gremlingo.T.Label: q.label, q.key: key}).
				Option(gremlingo.Merge.OnCreate, rank).Option(gremlingo.Merge.OnMatch, rank).Count()
		}},
		{name: "increment", kind: writes, build: func(g source, q *query) traversal {
			v := g.V(q.id(q.start))
			if q.server.hgraphd {
				return v.Call("hgraph.counter.increment").With("key", "visits").With("by", int64(1)).Count()
			}
			// The peers have no counters, so they read, add and write.
			return v.Property("visits", anon.Union(anon.Values("visits"), anon.Constant(int64(1))).Sum()).Count()
		}},
	}
}
