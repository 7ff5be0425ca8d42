package traversal

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/plan"
	"github.com/hgraphd/hgraphd/traversal/script"
	"github.com/hgraphd/hgraphd/traversal/service"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig is an engine with the empty graphs g and h.
type rig struct {
	*Engine
	t testing.TB
}

func newRig(t testing.TB, opts Options, services ...*service.Service) rig {
	store, err := backend.Open(t.Context(), "memory:", backend.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var graphs []*graph.Graph
	for _, name := range []string{"g", "h"} {
		g, err := graph.Open(t.Context(), store, name, graph.Options{})
		if err != nil {
			t.Fatal(err)
		}
		graphs = append(graphs, g)
	}
	opts.Services = service.NewRegistry(append(services, service.Builtin()...)...)
	e := New(graphs, opts)
	t.Cleanup(func() {
		e.Close()
		if err := errors.Join(graphs[0].Close(), graphs[1].Close(), store.Close()); err != nil {
			t.Error(err)
		}
	})
	return rig{e, t}
}

func (r rig) do(req Request) (string, error) {
	var results []any
	err := r.Run(r.t.Context(), &req, func(batch []bytecode.Traverser) error {
		for _, t := range batch {
			for range t.Bulk {
				results = append(results, t.Value)
			}
		}
		return nil
	})
	return structure.Format(results), err
}

// expect requires results that print as want, or an error with the text after "!".
func (r rig) expect(req Request, want string) {
	r.t.Helper()
	got, err := r.do(req)
	if text, fails := strings.CutPrefix(want, "!"); fails {
		if err == nil || !strings.Contains(err.Error(), text) {
			r.t.Errorf("%s: got %s, %v; want an error with %q", req.Script, got, err, text)
		}
	} else if err != nil || got != want {
		r.t.Errorf("%s: got %s, %v; want %s", req.Script, got, err, want)
	}
}

func (r rig) lone(text, want string) {
	r.t.Helper()
	r.expect(Request{Script: text}, want)
}

// hook is a service that runs a function of the test, and gives 1.
func hook(name string, run func(context.Context) error) *service.Service {
	return &service.Service{
		Name: name, Access: service.Read,
		Start: func(ctx context.Context, _ *service.Call, emit func(any) error) error {
			if err := run(ctx); err != nil {
				return err
			}
			return emit(int32(1))
		},
	}
}

func block(ctx context.Context) error {
	<-ctx.Done()
	return ctx.Err()
}

func TestAScriptIsOneTransaction(t *testing.T) {
	r := newRig(t, Options{})
	r.lone("g.addV().iterate(); g.addV().next(); nothing", "!No such property")
	r.lone("g.addV().iterate(); g.inject(1).fail('stop')", "!stop")
	r.lone("g.addV().iterate(); g.tx().rollback(); g.V().count()", "[0]")
	r.lone("g.addV().iterate(); h.addV()", "!writes to both")
	r.lone("[g.V().count().next(), h.V().count().next()]", "[0, 0]")
	r.lone("g.addV(); g.addV().iterate(); g.V().count()", "[1]")
	r.lone("g.addV().iterate(); g.tx().commit(); g.addV().fail('late')", "!late")
	r.lone("g.V().count()", "[2]")
}

func TestSources(t *testing.T) {
	r := newRig(t, Options{})
	toH := map[string]string{"g": "h"}
	r.expect(Request{Script: "graph.addVertex('a').label()", Aliases: toH}, "[a]")
	r.expect(Request{Bytecode: new(bytecode.Bytecode).Add("V").Add("label"), Aliases: toH}, "[a]")
	r.lone("v = h.V().next(); g.V().toList(); v.property('k', 1); h.V().values()", "[1]")
	_, err := r.do(Request{Script: "1", Aliases: map[string]string{"g": "none"}})
	if _, ok := errors.AsType[*UnknownSourceError](err); !ok {
		t.Errorf("an unknown source gives %v", err)
	}
	r.expect(Request{Script: "1", Language: "sparql"}, "!not an available language")
	r.expect(Request{Script: "g.inject(1.50)", Language: "gremlin-lang"}, "[1.5]")
	r.lone("g.inject(1.50)", "[1.50]")
}

func TestAConflictIsRetriedUnseen(t *testing.T) {
	var r rig
	runs := 0
	r = newRig(t, Options{}, hook("race", func(context.Context) error {
		if runs++; runs%2 == 1 {
			r.lone("g.V(1).property('n', values('n').math('_+10')).iterate()", "[]")
		}
		return nil
	}))
	r.lone("g.addV().property(id, 1).property('n', 0d).iterate()", "[]")
	const raise = "n = g.V(1).values('n').next(); g.call('race').iterate(); g.V(1).property('n', n + 1).values('n')"
	r.lone(raise, "[11.0]")
	s := r.session("s")
	r.expect(Request{Script: "count = 0", Session: s}, "[0]")
	r.expect(Request{Script: "count += 1;" + raise, Session: s, ManageTransaction: true}, "[22.0]")
	r.expect(Request{Script: "count", Session: s}, "[1]")
	r.lone("g.addV().iterate(); g.tx().commit();"+raise, "!conflict")
	r.lone("g.V().count()", "[2]")
}

func TestConcurrentUpdatesAllCount(t *testing.T) {
	r := newRig(t, Options{})
	r.lone("g.addV().property(id, 1).property('n', 0).iterate()", "[]")
	var clients sync.WaitGroup
	for range 8 {
		clients.Go(func() {
			for range 50 {
				r.lone("v = g.V(1).next(); v.property('n', v.value('n') + 1); []", "[]")
			}
		})
	}
	clients.Wait()
	r.lone("g.V(1).values('n')", "[400]")
}

func TestRights(t *testing.T) {
	r := newRig(t, Options{})
	r.lone("g.addV().property(id, 1).iterate()", "[]")
	for text, needs := range map[string]service.Access{
		"g.V().count()":                        service.Read,
		"g.tx().commit()":                      service.Read,
		"g.V().limit(0).local(not(addV()))":    service.Write,
		"g.V().limit(0).order().by(drop())":    service.Write,
		"g.V(1).next().property('k', 1)":       service.Write,
		"graph.addVertex()":                    service.Write,
		"g.V().map(call('hgraph.query.list'))": service.Admin,
		"graph.createIndex(VERTEX, 'a', 'b')":  service.Admin,
		"g.io('graph.json').write()":           service.Admin,
		"g.withStrategies(new SubgraphStrategy(vertices: addV())).V().limit(0)": service.Write,
	} {
		for _, access := range []service.Access{needs - 1, needs} {
			_, err := r.do(Request{Script: text, Rights: func(string) service.Access { return access }})
			if _, refused := errors.AsType[*ForbiddenError](err); refused != (access < needs) {
				t.Errorf("%s with %s access: %v", text, access, err)
			}
		}
	}
	onlyG := func(graph string) service.Access { return map[string]service.Access{"g": service.Admin}[graph] }
	r.expect(Request{Script: "h.V()", Rights: onlyG}, `!read access to graph "h"`)
	r.expect(Request{Script: "g.V()", Aliases: map[string]string{"g": "h"}, Rights: onlyG}, `!read access to graph "h"`)
}

func TestTimeouts(t *testing.T) {
	r := newRig(t, Options{}, hook("block", block))
	r.expect(Request{Script: "g.addV().iterate(); g.call('block')", Timeout: time.Millisecond}, "!evaluationTimeout of 1 ms")
	r.expect(Request{Script: "g.with('evaluationTimeout', 2).call('block')", Timeout: time.Hour}, "!evaluationTimeout of 2 ms")
	r.lone("g.with('evaluationTimeout', 'soon').V()", "!must be a number")
	r.lone("g.V().count()", "[0]")
}

func TestOptions(t *testing.T) {
	r := newRig(t, Options{})
	r.lone("g.addV().property('k', 1).iterate()", "[]")
	for text, want := range map[string]int{"g.V()": 1, "g.with('materializeProperties', 'tokens').V()": 0} {
		err := r.Run(t.Context(), &Request{Script: text}, func(batch []bytecode.Traverser) error {
			if got := len(batch[0].Value.(*structure.Vertex).Properties); got != want {
				t.Errorf("%s has %d properties", text, got)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestHeldResultsAreBounded(t *testing.T) {
	r := newRig(t, Options{MemoryBudget: 1 << 20})
	const large = "g.inject(1..2000).unfold().addV().constant('x' * 1000)"
	r.lone(large, "!wait for its commit")
	r.lone(large+".iterate(); g.V().count()", "[2000]")
}

func TestListAndCancel(t *testing.T) {
	started := make(chan struct{})
	r := newRig(t, Options{}, hook("block", func(ctx context.Context) error {
		close(started)
		return block(ctx)
	}))
	var slow sync.WaitGroup
	slow.Go(func() { r.expect(Request{ID: "q1", User: "ann", Script: "g.call('block').is('secret')"}, "!cancelled") })
	<-started
	r.lone("g.call('hgraph.query.list').select('id', 'user')", "[{id=q1, user=ann}]")
	r.lone("g.call('hgraph.query.list').select('plan').is(containing('secret')).count()", "[0]")
	r.lone("h.call('hgraph.query.cancel', [id: 'q1'])", "[false]")
	r.lone("g.call('hgraph.query.cancel', [id: 'q1'])", "[true]")
	slow.Wait()
	r.lone("g.call('hgraph.query.list')", "[]")
}

func TestSlowLogAndCacheOption(t *testing.T) {
	var log bytes.Buffer
	r := newRig(t, Options{SlowQuery: 1, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	r.lone("g.addV().property(id, 'secret').property('name', 'secret').fail('secret')", "!secret")
	r.lone("g.addV().property(id, 'secret').property('name', 'secret').iterate()", "[]")
	r.lone("g.V('secret').has('name', 'secret').count()", "[1]")
	if text := log.String(); strings.Contains(text, "secret") || !strings.Contains(text, "count") {
		t.Errorf("the log is:\n%s", text)
	}
	for source, want := range map[string]string{"g": "storageCalls=0", "g.with('hgraph.cache', false)": "storageCalls=1"} {
		log.Reset()
		r.lone(source+".V('secret').values('name')", "[secret]")
		if !strings.Contains(log.String(), want) {
			t.Errorf("%s: want %s in %s", source, want, &log)
		}
	}
}

func TestAPanicFailsOneRequest(t *testing.T) {
	r := newRig(t, Options{Logger: slog.New(slog.DiscardHandler)}, hook("bug", func(context.Context) error { panic("a bug") }))
	s := r.session("s")
	r.expect(Request{Script: "g.addV('kept').label()", Session: s}, "[kept]")
	r.expect(Request{Script: "g.addV().iterate(); g.call('bug')", Session: s}, "!internal error")
	r.expect(Request{Script: "g.V().label()", Session: s}, "[kept]")
}

func TestProgramCacheIsBounded(t *testing.T) {
	r := newRig(t, Options{})
	kept, _ := r.compile("'often'", "")
	for i := range 2000 {
		if _, err := r.compile("1"+strings.Repeat(" ", i), ""); err != nil {
			t.Fatal(err)
		}
		if again, _ := r.compile("'often'", ""); again != kept {
			t.Fatal("a script in use was dropped")
		}
	}
	if n := len(r.programs.young) + len(r.programs.old); n > 200 {
		t.Errorf("%d scripts are cached", n)
	}
}

func TestEveryStepCanBeWritten(t *testing.T) {
	for _, name := range script.Terminals() {
		if plan.IsStep(name) && name != "explain" {
			t.Errorf("the terminal %s hides a step", name)
		}
	}
}

func BenchmarkSmallRequest(b *testing.B) {
	r := newRig(b, Options{})
	r.lone("g.addV().property(id, 1).property('k', 1).iterate()", "[]")
	for name, req := range map[string]*Request{
		"bytecode": {Bytecode: new(bytecode.Bytecode).Add("V", int32(1)).Add("values", "k")},
		"script":   {Script: "g.V(x).values('k')", Bindings: map[string]any{"x": int32(1)}},
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := r.Run(b.Context(), req, func([]bytecode.Traverser) error { return nil }); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
