package drivers

import (
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	gremlingo "github.com/apache/tinkerpop/gremlin-go/v3/driver"

	"github.com/hgraphd/hgraphd/tests/harness"
)

// goScenario is the scenario for gremlin-go.
type goScenario struct {
	t      *testing.T
	url    string
	output strings.Builder
}

func (s *goScenario) say(name string, value any) { fmt.Fprintf(&s.output, "> %s: %v\n", name, value) }

func (s *goScenario) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *goScenario) connect(user, password string) *gremlingo.DriverRemoteConnection {
	remote, err := gremlingo.NewDriverRemoteConnection(s.url, func(settings *gremlingo.DriverRemoteConnectionSettings) {
		settings.AuthInfo = gremlingo.BasicAuthInfo(user, password)
		settings.EnableCompression = true
		settings.ConnectionTimeout = harness.Patience
		settings.LogVerbosity = gremlingo.Off
	})
	s.check(err)
	s.t.Cleanup(remote.Close)
	return remote
}

func (s *goScenario) list(traversal *gremlingo.GraphTraversal) []any {
	s.t.Helper()
	results, err := traversal.ToList()
	s.check(err)
	values := make([]any, len(results))
	for i, result := range results {
		values[i] = result.Data
	}
	return values
}

func (s *goScenario) one(traversal *gremlingo.GraphTraversal) any { return s.list(traversal)[0] }

func submit(remote *gremlingo.DriverRemoteConnection, script string) ([]*gremlingo.Result, error) {
	options := new(gremlingo.RequestOptionsBuilder).AddBinding("x", int32(41)).Create()
	results, err := remote.SubmitWithOptions(script, options)
	if err != nil {
		return nil, err
	}
	return results.All()
}

func (s *goScenario) eval(remote *gremlingo.DriverRemoteConnection, script string) any {
	s.t.Helper()
	results, err := submit(remote, script)
	s.check(err)
	return results[0].Data
}

// status digs the code out of an error: the driver gives only text, and in it
// only the code's low byte.
func status(_ []*gremlingo.Result, err error) string {
	if err == nil {
		return "200"
	}
	for _, code := range []int{401, 403, 595, 597} {
		if strings.Contains(err.Error(), fmt.Sprintf("{code:%d ", code&0xff)) {
			return strconv.Itoa(code)
		}
	}
	return err.Error()
}

func (s *goScenario) run() {
	const label = "go"
	remote := s.connect("writer", "secret")
	g, anonymous, p := gremlingo.Traversal_().With(remote), gremlingo.T__, gremlingo.P
	people := func(g *gremlingo.GraphTraversalSource) *gremlingo.GraphTraversal { return g.V().HasLabel(label) }

	marko := s.one(g.AddV(label).Property("name", "marko").Property("age", 29)).(*gremlingo.Vertex)
	vadas := s.one(g.AddV(label).Property("name", "vadas").Property("age", 27)).(*gremlingo.Vertex)
	s.check(<-g.V(marko).AddE("knows").To(vadas).Property("weight", 0.5).Iterate())
	s.say("names", s.one(people(g).Values("name").Order().Fold().Conjoin(",")))
	s.say("vertex", marko.Label == label)
	s.say("edge", s.one(g.V(marko).OutE()).(*gremlingo.Edge).Label)
	s.say("map", s.one(g.V(marko).ElementMap()).(map[any]any)["age"])
	s.say("path", len(s.one(g.V(marko).OutE().InV().Path()).(*gremlingo.Path).Objects))
	s.say("predicate", s.one(people(g).Has("age", p.Gt(28).Or(p.Within(1, 2))).Values("name")))
	young := g.WithStrategies(gremlingo.SubgraphStrategy(gremlingo.SubgraphStrategyConfig{Vertices: anonymous.Has("age", 27)}))
	s.say("strategy", s.one(people(young).Values("name")))
	s.say("batches", len(s.list(g.Inject(make([]int, 3000)).Unfold())))
	s.say("bulk", len(s.list(g.Inject(1, 1, 1).Barrier())))
	s.say("nothing", len(s.list(g.V().HasLabel("none"))))

	s.check(<-g.V(marko).Property("born", time.UnixMilli(1577934245000)).Iterate())
	s.say("date", s.one(g.V(marko).Values("born")).(time.Time).UnixMilli())
	s.say("datetime", s.eval(remote, "g.inject(datetime('2020-01-02T03:04:05Z'))").(time.Time).UnixMilli())
	s.say("script", s.eval(remote, "x + 1"))
	session, err := remote.CreateSession()
	s.check(err)
	s.eval(session, "y = 6")
	s.say("session", s.eval(session, "y * 7"))

	tx := g.Tx()
	inside, err := tx.Begin()
	s.check(err)
	s.check(<-inside.AddV(label).Iterate())
	s.say("inside", s.one(people(inside).Count()))
	s.say("outside", s.one(people(g).Count()))
	s.check(tx.Commit())
	s.say("committed", s.one(people(g).Count()))
	tx = g.Tx()
	inside, err = tx.Begin()
	s.check(err)
	s.check(<-people(inside).Drop().Iterate())
	s.check(tx.Rollback())
	s.say("rolled back", s.one(people(g).Count()))

	s.say("syntax error", status(submit(remote, "g.V(")))
	s.say("failure", status(submit(remote, "g.inject(1).fail('no')")))
	s.say("after errors", s.eval(remote, "1"))
	reader := gremlingo.Traversal_().With(s.connect("reader", "secret"))
	s.say("reader reads", status(reader.V().Count().ToList()))
	s.say("reader writes", status(reader.AddV(label).ToList()))
	s.say("wrong password", status(submit(s.connect("writer", "wrong"), "1")))

	for script := range strings.Lines(everyType) {
		s.eval(remote, script)
	}
}

func TestGo(t *testing.T) {
	t.Parallel()
	s := goScenario{t: t, url: startServer(t).URL}
	s.run()
	checkTranscript(t, s.output.String(), 1)
	t.Run("example", func(t *testing.T) {
		checkExample(t, exec.CommandContext(t.Context(), "go", "run", example(t, "go", "example.go")))
	})
}

func TestCurl(t *testing.T) {
	harness.Require(t, "sh", "curl")
	t.Parallel()
	checkExample(t, exec.CommandContext(t.Context(), "sh", "-e", example(t, "sh", "example.sh")))
}
