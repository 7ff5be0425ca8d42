package indices

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// peer returns a second server on a store that several can share, or else the first.
func peer(t *testing.T, storage string, first *harness.Server) *harness.Server {
	t.Helper()
	if onHBase(storage) {
		return serve(t, storage)
	}
	return first
}

// keepWriting changes, drops and adds indexed elements until stop is called. It
// goes on past errors, since its server may be killed.
func keepWriting(t *testing.T, server *harness.Server, vertices int, written *atomic.Int64) (stop func()) {
	t.Helper()
	c, seed := server.Dial(t, client.Options{}), uint64(written.Load())
	ctx, cancel := context.WithCancel(t.Context())
	var group sync.WaitGroup
	group.Go(func() {
		for random := rand.New(rand.NewPCG(seed, 1)); ctx.Err() == nil; {
			script := []string{
				"g.V(v).property('n', n)", "g.V(v).inE('e').property('n', n)", "g.V(v).drop()",
				"g.addV('p').property('n', n).addE('e').from(__.V(0)).property('n', n)",
			}[random.IntN(4)]
			bindings := map[string]any{"v": 1 + random.Int64N(int64(vertices)), "n": rand.Int64()}
			if c.Eval(context.WithoutCancel(ctx), script, bindings, ignore) == nil {
				written.Add(1)
			}
		}
	})
	return func() {
		cancel()
		group.Wait()
	}
}

func TestIndexBuiltUnderWritesAndAKillEqualsOneBuiltAtRest(t *testing.T) {
	harness.Backends(t, func(t *testing.T, storage string) {
		const vertices = 5000
		definitions := []string{"label:'p', keys:['n'], unique:true, shards:2", "element:'edge', label:'e', keys:['n']"}
		builder, c := serveEmpty(t, storage)
		addNumbered(t, builder, vertices)
		survivor := peer(t, storage, builder)

		// The kill must find the builds unfinished, so try until it does.
		var written atomic.Int64
		for interrupted := false; !interrupted; {
			dropIndices(t, c)
			stop, before := keepWriting(t, survivor, vertices, &written), written.Load()
			harness.Eventually(t, "writes are under way", func() bool { return written.Load() > before })
			states := harness.Eval(t, c, fmt.Sprintf(`g.call('hgraph.index.create', [%s, wait:false]).iterate()
				g.call('hgraph.index.create', [%s, wait:false]).iterate()
				g.call('hgraph.index.list').select('state').is('building')`, definitions[0], definitions[1]))
			builder.Kill()
			stop()
			if interrupted = len(states) > 0; !interrupted || survivor == builder {
				builder.Restart()
				c = builder.Dial(t, client.Options{})
			}
		}

		c = survivor.Dial(t, client.Options{})
		stop := keepWriting(t, survivor, vertices, &written)
		harness.Eventually(t, "the builds are taken up and finished", func() bool {
			return len(harness.Eval(t, c, "g.call('hgraph.index.list').select('state').is('ready')")) == len(definitions)
		})
		stop()
		harness.MustRun(t, "check", "--url", survivor.URL)

		listings := func() string {
			const uncached = "g.with('hgraph.cache', false)."
			return formatted(harness.Eval(t, c, uncached+"V().has('p','n',gte(0)).order().by('n').id()"), true) + "\n" +
				formatted(harness.Eval(t, c, uncached+"V(0).bothE('e').has('n',gte(0)).order().by('n').id()"), true)
		}
		built := listings()
		dropIndices(t, c)
		scanned := listings()
		create(t, c, definitions...)
		if atRest := listings(); built != atRest || built != scanned || len(built) < vertices {
			t.Errorf("the listings have %d bytes by the interrupted build, %d by one at rest and %d by a scan, and differ", len(built), len(atRest), len(scanned))
		}
	})
}

// race runs scripts at once, each from a client of its own, for each value of n below rounds.
func race(t *testing.T, servers []*harness.Server, rounds int, scripts ...string) {
	t.Helper()
	clients := make([]*client.Client, len(scripts))
	for i := range clients {
		clients[i] = servers[i%len(servers)].Dial(t, client.Options{})
	}
	for n := range int64(rounds) {
		var group sync.WaitGroup
		for i, script := range scripts {
			group.Go(func() {
				if err := clients[i].Eval(t.Context(), script, map[string]any{"n": n}, ignore); err != nil {
					t.Errorf("%s with n=%d: %v", script, n, err)
				}
			})
		}
		group.Wait()
	}
}

func TestRacesOverIndexedKeys(t *testing.T) {
	harness.Backends(t, func(t *testing.T, storage string) {
		const rounds = 25
		first, c := serveEmpty(t, storage)
		addNumbered(t, first, rounds)
		create(t, c, "label:'user', keys:['n'], unique:true", "label:'p', keys:['n']", "element:'edge', label:'e', keys:['n']")
		servers := []*harness.Server{first, peer(t, storage, first)}

		const merge = "g.mergeV([(T.label):'user', n:n]).option(Merge.onMatch, [matched:true])"
		const upsert = "g.V().has('user','n',n).fold().coalesce(unfold(), addV('user').property('n',n))"
		race(t, servers, rounds, merge, merge, merge, upsert, upsert, merge)
		race(t, servers, rounds, "g.V(n).drop()", "g.V(n).property('n', 'changed')", "g.V(n).inE().property('n', 'changed')")

		const uncached = "g.with('hgraph.cache', false)."
		harness.Expect(t, c, uncached+"V().count()", fmt.Sprintf("[%d]", rounds))
		harness.Expect(t, c, uncached+"V().has('user','n',gte(0)).values('n').dedup().count()", fmt.Sprintf("[%d]", rounds))
		harness.Expect(t, c, uncached+"E().count()", "[0]")
		harness.MustRun(t, "check", "--url", first.URL)
	})
}
