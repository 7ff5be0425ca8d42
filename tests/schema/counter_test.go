package schema

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

const (
	clients   = 32
	increment = ".call('hgraph.counter.increment').with('key', 'n')"
	uncached  = "g.with('hgraph.cache', false)"
)

// together runs a script the given number of times from each of the clients, which are spread over both servers.
func (c cluster) together(t *testing.T, times int, script string, each func(any) error) {
	var group sync.WaitGroup
	for i := range clients {
		connection := []*harness.Server{c.first, c.second}[i%2].Dial(t, client.Options{})
		group.Go(func() {
			for range times {
				if err := connection.Eval(t.Context(), script, nil, each); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	group.Wait()
}

// distinctUpTo accepts each of the Longs from 1 to n once.
func distinctUpTo(n int64) func(any) error {
	seen := make([]atomic.Bool, n+1)
	return func(v any) error {
		if value, _ := v.(int64); value < 1 || value > n || seen[value].Swap(true) {
			return fmt.Errorf("an increment returned the %T %v, which is out of range or was returned before", v, v)
		}
		return nil
	}
}

func TestAHundredThousandIncrements(t *testing.T) {
	const total = 100_000
	onEachBackend(t, func(t *testing.T, c cluster) {
		harness.Eval(t, c.a, "g.addV().property(id, 1)")
		c.together(t, total/clients, "g.V(1)"+increment, distinctUpTo(total))
		harness.Expect(t, c.a, uncached+".V(1).values('n')", "[100000]")
		harness.Expect(t, c.b, uncached+".V(1).values('n')", "[100000]")
		c.first.Kill()
		c.first.Restart()
		harness.Expect(t, c.first.Dial(t, client.Options{}), "g.V(1).values('n')", "[100000]")
	})
}

func TestRetriedRequestsIncrementOnce(t *testing.T) {
	onEachBackend(t, func(t *testing.T, c cluster) {
		harness.Eval(t, c.a, "g.addV().property(id, 1).property('writer', 0L)")
		requests := 0
		// Each request also writes the one vertex, so they conflict and the server runs them again.
		for requests == 0 || c.first.Metric(t, "hgraphd_query_retries_total") == 0 && requests < 100*clients {
			c.together(t, 2, "g.V(1).as('v')"+increment+".as('n').select('v').property('writer', select('n'))", discard)
			requests += 2 * clients
		}
		if c.first.Metric(t, "hgraphd_query_retries_total") == 0 {
			t.Fatal("no request was retried")
		}
		harness.Expect(t, c.a, uncached+".V(1).values('n')", fmt.Sprintf("[%d]", requests))
	})
}

func TestCounters(t *testing.T) {
	onEachBackend(t, func(t *testing.T, c cluster) {
		harness.Eval(t, c.a, "g.addV('v').property(id, 1).property('name', 'a').as('v').addE('e').to('v').property(id, 2)")
		harness.Expect(t, c.a, "g.V(1).outE().valueMap()", "[{}]")

		harness.Expect(t, c.a, "g.E(2)"+increment+".with('by', 5.0d)", "[5]")
		harness.Expect(t, c.b, "g.V(1).outE()"+increment+".with('by', -1)", "[4]")
		harness.Expect(t, c.b, "g.V(1).outE().has('n', 4).values('n').is(typeOf(GType.LONG))", "[4]")
		harness.Expect(t, c.a, "g.V(1, 1, 1).barrier()"+increment, "[1, 2, 3]")
		harness.Expect(t, c.a, "g.V(1).has('n', 3).sideEffect(__"+increment+").values('n')", "[4]")
		harness.Expect(t, c.a, "g.E(2).sideEffect(__"+increment+").values('n')", "[5]")
		harness.Expect(t, c.a, "g.addV().property(id, 3).sideEffect(__"+increment+").values('n')", "[1]")
		harness.Expect(t, c.a, "g.V(99)"+increment, "[]")

		refused(t, c.a, "g.V(1)"+increment+".fail()")
		harness.Expect(t, c.a, "g.V(1).values('n')", "[5]")

		refused(t, c.a, "g.E(2).property('n', 0)", "counter")
		refused(t, c.a, "g.V(1).property(list, 'n', 0)", "counter")
		refused(t, c.a, "g.mergeV([(id): 1]).option(onMatch, [n: 0])", "counter")
		refused(t, c.a, "g.V(1)"+increment+".with('by', 1.5)", "whole number")
		refused(t, c.a, "g.V(1).call('hgraph.counter.increment')", "key")
		refused(t, c.a, "g.V(1).call('hgraph.counter.increment').with('key', 'name')", "not a counter")
		refused(t, c.a, "g.inject(1)"+increment, "vertex or an edge")
		refused(t, c.a, "g.withStrategies(ReadOnlyStrategy).V(1)"+increment, "read only")
		refused(t, c.a, "g.call('hgraph.index.create', [label: 'v', keys: ['n']])", "counter")

		harness.Eval(t, c.b, "g.V(1).drop()")
		_ = c.a.Eval(t.Context(), "g.V(1)"+increment, nil, discard) // it finds no vertex, or a cached one that is refused
		harness.Expect(t, c.a, uncached+".V().id()", "[3]")
		harness.Eval(t, c.b, "g.addV('v').property(id, 1)")
		harness.Expect(t, c.b, "g.V(1)"+increment, "[1]")
		harness.MustRun(t, "check", "--url", c.first.URL)
	})
}

func TestNoCacheHidesAnIncrement(t *testing.T) {
	onEachBackend(t, func(t *testing.T, c cluster) {
		harness.Eval(t, c.a, "g.addV('v').property(id, 1).property('k', 1).as('v').addE('e').to('v').property(id, 2).property('k', 1)")
		harness.Eval(t, c.a, "g.call('hgraph.index.create', [label: 'v', keys: ['k']])")
		harness.Eval(t, c.a, "g.call('hgraph.index.create', [element: 'edge', label: 'e', keys: ['k']])")
		for n := range 4 {
			want := "[]"
			if n > 0 {
				want = fmt.Sprintf("[%d]", n)
			}
			for range 3 { // some answers are cached only once they are asked for again
				for _, path := range []string{
					"V(1)", "V()", "V().hasLabel('v')", "V().has('v', 'k', 1)", "V(1).out()", "V().has('n')",
					"E(2)", "E()", "E().has('e', 'k', 1)", "V(1).inE()", "V(1).outE('e').has('k', 1)", "V(1).outE().has('n', gt(0))",
					"V(1).outE('e').order().by('k').limit(1)", "V(1).outE().path().unfold().tail()",
				} {
					harness.Expect(t, c.a, "g."+path+".values('n')", want)
				}
			}
			harness.Eval(t, c.a, "g.V(1).union(identity(), outE())"+increment)
		}
	})
}
