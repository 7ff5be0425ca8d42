package query

import (
	"encoding/json"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/doctest"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func TestOneScript(t *testing.T) {
	server := harness.Start(t, "--graph", "g", "--graph", "other")
	for _, c := range []struct {
		args        []string
		out, stderr string
	}{
		{args: []string{"g.addV('a').property('name', '=A1').property('n', -1).label()"}, out: "==>a\n"},
		{args: []string{"--graph", "other", "g.V().count()"}, out: "==>0\n"},
		{args: []string{"--format", "csv", "g.V().project('name', 'n').by('name').by('n')"}, out: "name,n\n'=A1,-1\n"},
		{args: []string{"--format", "json", "g.V().valueMap('n')"}, out: "[\n{\"n\":[-1]}\n]\n"},
		{args: []string{"--format", "table", "g.V().label()"}, out: "value\n-----\na\n(1 row)\n"},
		{args: []string{"g.V().\n  has('a'"}, stderr: "line 2, column 10"},
		{args: []string{"--query-timeout", "10ms", endless}, stderr: "10 ms"},
		{args: []string{"--graph", "none", "g.V()"}, stderr: "none"},
		{args: []string{"--format", "xml", "1"}, stderr: "console, table, json, csv"},
		{args: []string{"g.V()", ".count()"}, stderr: "put it in quotes"},
	} {
		got := harness.Run(t, append([]string{"query", "--url", server.URL}, c.args...)...)
		if got.Stdout != c.out || !strings.Contains(got.Stderr, c.stderr) || (got.Code != 0) != (c.stderr != "") {
			t.Errorf("%q gives %+v", c.args, got)
		}
	}
	server.Stop()
	if got := harness.Run(t, "query", "--url", server.URL, "1"); got.Code == 0 || !strings.Contains(got.Stderr, "hgraphd serve") {
		t.Errorf("with no server: %+v", got)
	}
}

// endless runs until it is stopped.
const endless = "g.inject(1).repeat(identity()).until(is(0))"

func TestAPipe(t *testing.T) {
	server := harness.Start(t)
	cmd := harness.Command(t, "query", "--url", server.URL)
	cmd.Stdin = strings.NewReader(`name = 'kept'
g.addV(name)
  .label()
g.V().nothing()
:format json
g.tx().begin(); g.addV('never committed').iterate()
g.V().count()`)
	got := harness.Finish(t, cmd)
	if got.Stdout != "==>kept\n==>kept\n[]\n[\n2\n]\n" || !strings.Contains(got.Stderr, "nothing()") || got.Code != 1 {
		t.Errorf("got %+v", got)
	}
	harness.Expect(t, server.Dial(t, client.Options{}), "g.V().label()", "[kept]")
}

func TestTheManual(t *testing.T) {
	for _, page := range []string{"scripts.md", "gremlin.md"} {
		options := client.Options{Session: page, Args: structure.MapOf("manageTransaction", true)}
		doctest.Run(t, "../../docs/"+page, harness.Start(t).Dial(t, options))
	}
}

func TestAirRoutesAnswers(t *testing.T) {
	answers, err := os.ReadFile(harness.Data(t, "air-routes/answers.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	server := harness.Start(t)
	harness.MustRun(t, "load", "--url", server.URL, harness.Data(t, "air-routes/nodes.csv"), harness.Data(t, "air-routes/edges.csv"))
	for line := range strings.Lines(string(answers)) {
		query, want, _ := strings.Cut(line, "\t")
		got := harness.MustRun(t, "query", "--url", server.URL, "--format", "json", query)
		if !reflect.DeepEqual(decode(t, got), decode(t, want)) {
			t.Errorf("%s\n got %s\nwant %s", query, got, want)
		}
	}
}

func decode(t *testing.T, text string) any {
	var v any
	if err := json.Unmarshal([]byte(text), &v); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return plain(v)
}

// plain evens out how answers.tsv and GraphSON write paths, tokens and doubles.
func plain(v any) any {
	switch v := v.(type) {
	case float64:
		return strconv.FormatFloat(v, 'g', 10, 64)
	case string:
		return strconv.Quote(v)
	case []any:
		for i := range v {
			v[i] = plain(v[i])
		}
	case map[string]any:
		if objects, ok := v["objects"]; ok {
			v = map[string]any{"path": objects}
		}
		m := map[string]any{}
		for key, value := range v {
			m[strings.TrimPrefix(key, "T.")] = plain(value)
		}
		return m
	}
	return v
}
