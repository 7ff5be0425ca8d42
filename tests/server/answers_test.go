package server

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"

	gremlingo "github.com/apache/tinkerpop/gremlin-go/v3/driver"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// TestAirRoutes loads a real graph, restarts the server, and asks it through
// gremlin-go for answers that were recorded from the reference server.
func TestAirRoutes(t *testing.T) {
	nodes, edges := harness.Data(t, "air-routes/nodes.csv"), harness.Data(t, "air-routes/edges.csv")
	answers, err := os.ReadFile("testdata/answers.tsv")
	if err != nil {
		t.Fatal(err)
	}
	harness.Backends(t, func(t *testing.T, storageURL string) {
		t.Parallel()
		const name = "test_air_routes"
		s := harness.Start(t, "--storage", storageURL, "--graph", name, "--timeout", "10m")
		harness.Eval(t, s.Dial(t, client.Options{Graph: name}), "g.V().drop()")
		harness.MustRun(t, "load", "--url", s.URL, "--graph", name, nodes, edges)
		s.Restart()

		remote, err := gremlingo.NewDriverRemoteConnection(s.URL, func(settings *gremlingo.DriverRemoteConnectionSettings) {
			settings.TraversalSource, settings.LogVerbosity, settings.ConnectionTimeout = name, gremlingo.Off, harness.Patience
		})
		if err != nil {
			t.Fatal(err)
		}
		defer remote.Close()
		for line := range strings.Lines(string(answers)) {
			query, answer, _ := strings.Cut(line, "\t")
			results, err := remote.Submit(query)
			if err != nil {
				t.Fatal(err)
			}
			all, err := results.All()
			checkAnswer(t, query, all, err, answer)
		}
		all, err := gremlingo.Traversal_().With(remote).V(3).Out().Out().Out().Count().ToList()
		checkAnswer(t, "three hops as bytecode", all, err, "[699662]")
	})
}

func checkAnswer(t *testing.T, query string, results []*gremlingo.Result, err error, answer string) {
	t.Helper()
	var want any
	if err := json.Unmarshal([]byte(answer), &want); err != nil {
		t.Fatal(err)
	}
	got := make([]any, len(results))
	for i, result := range results {
		got[i] = asJSON(result.Data)
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s\n got %v, %v\nwant %v", query, got, err, want)
	}
}

// asJSON gives a driver's value the form of an answer. The driver reads T.id and
// T.label as plain strings; the graph has no properties with those keys.
func asJSON(v any) any {
	switch v := v.(type) {
	case int32, int64, float64:
		f, _ := strconv.ParseFloat(fmt.Sprint(v), 64)
		rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.10g", f), 64)
		return rounded
	case []any:
		items := make([]any, len(v))
		for i, item := range v {
			items[i] = asJSON(item)
		}
		return items
	case map[any]any:
		members := object{}
		for key, value := range v {
			if key == "id" || key == "label" {
				key = fmt.Sprint("T.", key)
			}
			members[fmt.Sprint(key)] = asJSON(value)
		}
		return members
	case *gremlingo.Path:
		return object{"path": asJSON(v.Objects)}
	}
	return v
}
