package exec_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/exec"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// meshFixture is a graph in which each vertex has edges to degree others.
func meshFixture(t testing.TB, vertices, degree int64) *fixture {
	t.Helper()
	f := newFixture(t, "memory:")
	tx := f.begin()
	var err error
	for id := range vertices {
		_, failed := tx.AddVertex(t.Context(), id, "v", []graph.NewProperty{{Key: "n", Value: id % 10}, {Key: "code", Value: fmt.Sprint("c", id)}})
		err = errors.Join(err, failed)
	}
	for id := range vertices * degree {
		from, to := id/degree, (id/degree*7+id%degree*id%degree*13+id%degree+1)%vertices
		_, failed := tx.AddEdge(t.Context(), nil, "e", structure.Key{N: from}, structure.Key{N: to}, []structure.KeyValue{{Key: "w", Value: id}})
		err = errors.Join(err, failed)
	}
	if err = errors.Join(err, tx.Commit(t.Context())); err != nil {
		t.Fatal(err)
	}
	return f
}

func TestStorageCallsGoByStepsNotByVertices(t *testing.T) {
	f := meshFixture(t, 500, 20)
	for query, most := range map[string]int64{
		"g.V(1).out().out().count()":                                     4,
		"g.V(1).out().out().has('n',3).values('code')":                   5,
		"g.V(1).out().where(out().has('n',3))":                           8,
		"g.V(1).out().project('a','b').by('code').by(out().count())":     5,
		"g.V(1).out().local(out().order().by('n').limit(2)).valueMap()":  6,
		"g.V(1).out().coalesce(out('none'),out().limit(1)).values('n')":  8,
		"g.V(1).out().union(out().id(),__.in().id())":                    6,
		"g.V(1).out().repeat(out()).until(loops().is(2)).path().by('n')": 40,
		"g.V(1).out().group().by('n').by(out().values('n').sum())":       6,
		"g.V(1).out().aggregate('x').V(2).out().where(without('x'))":     6,
		"g.V(1).out().property('n',0)":                                   4,
	} {
		env := &exec.Env{Tx: f.graph.Begin(graph.TxOptions{NoCache: true})}
		results, err := evaluate(t.Context(), query, plan.Options{}, env)
		if calls := env.Tx.Stats().StorageCalls; err != nil || len(results) == 0 || calls > most {
			t.Errorf("%s: %d results in %d calls, error %v; want some in at most %d", query, len(results), calls, err, most)
		}
		env.Tx.Rollback()
	}
}

func TestWritesFromAListReadInBatches(t *testing.T) {
	f := meshFixture(t, 200, 1)
	var rows []string
	for i := range 100 {
		rows = append(rows, fmt.Sprintf("[fresh:%d,a:%d,b:%d,m:[(T.id):%d]]", 1000+i, i, i+100, 2000+i))
	}
	for _, write := range []string{
		"addV('v').property(id,select('fresh'))",
		"addE('e').from(select('a')).to(select('b')).property(id,select('fresh'))",
		"mergeV(select('m'))",
		"select('m').mergeV()",
	} {
		env := &exec.Env{Tx: f.graph.Begin(graph.TxOptions{NoCache: true})}
		results, err := evaluate(t.Context(), "g.inject(["+strings.Join(rows, ",")+"]).unfold()."+write, plan.Options{}, env)
		if calls := env.Tx.Stats().StorageCalls; err != nil || len(results) != len(rows) || calls > 8 {
			t.Errorf("%s: %d results in %d calls, error %v", write, len(results), calls, err)
		}
		env.Tx.Rollback()
	}
}

func TestALimitReadsLittle(t *testing.T) {
	f := meshFixture(t, 2000, 20)
	for _, query := range []string{
		"g.V().limit(1)",
		"g.E().limit(3)",
		"g.V().out().out().has('n').limit(1)",
		"g.V().where(out()).limit(1)",
		"g.V().repeat(out()).emit().limit(2)",
		"g.V().count()",
	} {
		env := &exec.Env{Tx: f.graph.Begin(graph.TxOptions{NoCache: true})}
		results, err := evaluate(t.Context(), query, plan.Options{}, env)
		if rows := env.Tx.Stats().RowsRead; err != nil || len(results) == 0 || rows > 1000 {
			t.Errorf("%s: %d results from %d of 42,000 rows, error %v", query, len(results), rows, err)
		}
	}
}

func TestASearchLeavesAStartOnceItsResultsSuffice(t *testing.T) {
	f := meshFixture(t, 500, 20)
	lookups := func(query string) int64 {
		env := &exec.Env{Tx: f.begin()}
		results, err := evaluate(t.Context(), query, plan.Options{}, env)
		if err != nil || len(results) == 0 {
			t.Fatalf("%s: %d results, error %v", query, len(results), err)
		}
		return env.Tx.Stats().CacheHits
	}
	lookups("g.V().out().values('n').count()")
	for _, search := range []string{
		"where(repeat(out().simplePath()).emit().times(4).has('code','c7'))",
		"local(repeat(out().simplePath()).until(has('code','c7')).limit(1))",
	} {
		var alone int64
		var ids []string
		for id := 100; id < 200; id++ {
			alone, ids = alone+lookups(fmt.Sprintf("g.V(%d).%s", id, search)), append(ids, fmt.Sprint(id))
		}
		if together := lookups(fmt.Sprintf("g.V(%s).%s", strings.Join(ids, ","), search)); together > alone+alone/4 {
			t.Errorf("%s took %d lookups for a batch of starts, but %d for the same one by one", search, together, alone)
		}
	}
}

func TestNestedTestsOfExistenceStopAtTheFirstMatch(t *testing.T) {
	f := meshFixture(t, 500, 20)
	for query, most := range map[string]int64{
		"g.V().where(out().where(out().where(out().has('n')))).count()":     500 * 16,
		"g.V().as('a').where(out().out().out().where(neq('a'))).count()":    500 * 160,
		"g.V().where(out().flatMap(out().out()).hasLabel('v')).count()":     500 * 32,
		"g.V().repeat(out().simplePath()).times(5).limit(3).path().by('n')": 500,
	} {
		var hits int64
		for range 2 {
			env := &exec.Env{Tx: f.begin()}
			if results, err := evaluate(t.Context(), query, plan.Options{}, env); err != nil || len(results) == 0 {
				t.Fatalf("%s: %d results, error %v", query, len(results), err)
			}
			hits = env.Tx.Stats().CacheHits
		}
		if hits > most {
			t.Errorf("%s took %d lookups when warm, want at most %d", query, hits, most)
		}
	}
}

func discard([]bytecode.Traverser) error { return nil }

func TestCachedHopsAllocateNothingPerEdge(t *testing.T) {
	f := meshFixture(t, 500, 40)
	p, err := build("g.V(1).out().out().out().dedup().count()", plan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	allocations := testing.AllocsPerRun(20, func() {
		if err := exec.Run(t.Context(), p, &exec.Env{Tx: f.begin()}, discard); err != nil {
			t.Fatal(err)
		}
	})
	if allocations > 400 {
		t.Errorf("%v allocations for a walk over more than 10,000 edges", allocations)
	}
}

func TestTheMemoryBudgetStopsWhatGrows(t *testing.T) {
	f := meshFixture(t, 200, 20)
	for _, query := range []string{
		"g.V().repeat(out()).times(8).fold()",
		"g.V().repeat(out()).times(8).aggregate('x').cap('x').unfold()",
		"g.V(1).repeat(out().simplePath()).until(has('none')).path()",
		"g.V().out().out().path().order()",
		"g.V().out().out().path().dedup()",
		"g.V().out().out().group().by(path())",
		"g.inject('ab').repeat(concat(identity())).times(60)",
		"g.inject(1)" + strings.Repeat(".project('a','b')", 60),
	} {
		var budget *exec.BudgetError
		if _, err := evaluate(t.Context(), query, plan.Options{}, &exec.Env{Tx: f.begin(), MemoryBudget: 1 << 20}); !errors.As(err, &budget) {
			t.Errorf("%.80s: got %v, want a BudgetError", query, err)
		}
	}
}

func TestCancellingEndsAnEndlessTraversal(t *testing.T) {
	f := meshFixture(t, 10, 2)
	p, err := build("g.V().repeat(out()).emit()", plan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	err = exec.Run(ctx, p, &exec.Env{Tx: f.begin()}, func([]bytecode.Traverser) error { cancel(); return nil })
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestProfileCountsEachStep(t *testing.T) {
	f := meshFixture(t, 50, 5)
	p, err := build("g.V(1).out().values('n').profile()", plan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var steps []*structure.Metrics
	err = exec.Run(t.Context(), p, &exec.Env{Tx: f.graph.Begin(graph.TxOptions{NoCache: true})}, func(batch []bytecode.Traverser) error {
		steps = batch[0].Value.(*structure.TraversalMetrics).Metrics
		return nil
	})
	var got []string
	for _, m := range steps {
		elements, _ := m.Counts.Get("elementCount")
		rows, _ := m.Annotations.Get("rowsRead")
		got = append(got, fmt.Sprintf("%s: %d from %d", m.Name, elements, rows))
	}
	if want := "V(1 ids): 1 from 1, out(): 5 from 5, values(n): 5 from 5"; err != nil || strings.Join(got, ", ") != want {
		t.Errorf("got %q, %v; want %s", got, err, want)
	}
}

func BenchmarkQueries(b *testing.B) {
	f := meshFixture(b, 2000, 30)
	for _, c := range []struct{ name, query string }{
		{"by id", "g.V(1).values('code')"},
		{"one hop", "g.V(1).out().has('n',3).values('code')"},
		{"three hops", "g.V(1).out().out().out().count()"},
		{"dedup", "g.V(1).out().out().dedup().count()"},
		{"where", "g.V(1).out().where(out().has('n',3)).count()"},
		{"reach", "g.V(1).repeat(out().dedup()).emit().count()"},
		{"shortest path", "g.V(1).repeat(out().simplePath()).until(hasId(1999)).limit(1).path()"},
		{"top by degree", "g.V().order().by(outE().count(),desc).limit(10).values('code')"},
		{"group count", "g.V().groupCount().by('n')"},
		{"edge sum", "g.V(1).out().outE().values('w').sum()"},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				p, err := build(c.query, plan.Options{})
				if err == nil {
					tx := f.begin()
					tx.TrackReads(false)
					err = exec.Run(b.Context(), p, &exec.Env{Tx: tx, MemoryBudget: 1 << 30}, discard)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
