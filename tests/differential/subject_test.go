package differential

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/harness"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/script"
)

// subject is a graph on a server.
type subject struct {
	t      *testing.T
	name   string
	client *client.Client
	// staged keeps a part of the graph in the open transaction of the client's session.
	staged bool
	loaded world
	// dirty is true if the graph may not hold the loaded world.
	dirty bool
}

func (s *subject) submit(text string) ([]any, error) {
	code, err := script.Parse(text)
	if err != nil {
		s.t.Fatalf("%s: %v", text, err)
	}
	qualifyStrategies(code)
	ctx, cancel := context.WithTimeout(s.t.Context(), harness.Patience)
	defer cancel()
	var results []any
	err = s.client.Submit(ctx, code, func(v any) error {
		results = append(results, v)
		return nil
	})
	if _, answered := errors.AsType[*client.Error](err); err != nil && !answered {
		s.t.Fatalf("%s did not answer %s: %v", s.name, text, err)
	}
	return results, err
}

// qualifyStrategies gives strategies the full names that the reference needs.
// The traversals add only decorations, and remove only optimizations.
func qualifyStrategies(code *bytecode.Bytecode) {
	const prefix = "org.apache.tinkerpop.gremlin.process.traversal.strategy."
	for _, source := range code.Source {
		for i, arg := range source.Args {
			if strategy, ok := arg.(*bytecode.Strategy); ok && source.Op == "withStrategies" {
				strategy.Name = prefix + "decoration." + strategy.Name
			} else if ok {
				source.Args[i] = structure.Class(prefix + "optimization." + strategy.Name)
			}
		}
	}
}

func (s *subject) must(texts ...string) (results []any) {
	for _, text := range texts {
		more, err := s.submit(text)
		if err != nil {
			s.t.Fatalf("%s: %s: %v", s.name, text, err)
		}
		results = append(results, more...)
	}
	return results
}

func (s *subject) load(w world) {
	same := s.loaded != nil && slices.Equal(s.loaded, w)
	if same && !s.dirty {
		return
	}
	s.loaded, s.dirty = w, false
	if !s.staged {
		s.must(append([]string{"g.V().drop()"}, w.whole()...)...)
		return
	}
	committed, pending := w.staged()
	err := s.client.Rollback(s.t.Context())
	if !same {
		s.must(append([]string{"g.V().drop()"}, committed...)...)
		err = errors.Join(err, s.client.Commit(s.t.Context()))
	}
	if err != nil {
		s.t.Fatal(err)
	}
	s.must(pending...)
}

func (s *subject) ask(w world, q query) (a answer) {
	s.load(w)
	if !q.sorted {
		a.results, a.err = s.submit(q.text)
	} else if a.results, a.err = s.submit(q.text + ".fold()"); len(a.results) == 1 {
		// On their way out, the reference merges equal results that were not neighbours.
		if folded, ok := a.results[0].([]any); ok {
			a.results = folded
		}
	}
	if s.dirty = q.mutates; s.dirty {
		a.graph = canonicalAll(s.must(
			"g.V().project('v', 'p', 'e').by().by(properties().project('p', 'm').by().by(properties().fold()).fold()).by(bothE().fold())",
			"g.E().project('e', 'p').by().by(properties().fold())",
			"g.V().count()", "g.E().count()", "g.V().has('a', 'n', gte(1)).count()"), true, true)
	}
	return a
}

// startReference returns the empty graph of a reference server.
func startReference(t *testing.T) *subject {
	url := os.Getenv("TEST_REFERENCE_URL")
	if url == "" {
		env := []string{"LAB_OFFSET=3000", "LAB_RUN=" + t.TempDir(), "LAB_JAVA=-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
		program := harness.Lab(t).Path
		lab := func(args ...string) string {
			cmd := exec.Command(program, args...) // the test's context has ended by the time of the stop
			cmd.Env = append(cmd.Environ(), env...)
			return strings.TrimSpace(harness.Output(t, cmd))
		}
		t.Cleanup(func() { lab("stop", "reference") })
		lab("start", "reference")
		url = lab("url", "reference")
	}
	c, err := client.Dial(t.Context(), url, client.Options{Graph: "ggraph"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return &subject{t: t, name: "the reference", client: c}
}

// startSubjects returns hgraphd in each of the ways that must not change an answer.
func startSubjects(t *testing.T, storageURL string) []*subject {
	if strings.HasPrefix(storageURL, "hbase:") {
		storageURL += "?prefix=differential&regions=2"
	}
	server := harness.Start(t, "--storage", storageURL, "--graph", "g", "--graph", "indexed", "--graph", "staged")
	subjects := []*subject{
		{t: t, name: "hgraphd", client: server.Dial(t, client.Options{})},
		{t: t, name: "with indices", client: server.Dial(t, client.Options{Graph: "indexed"})},
		{t: t, name: "with indices and uncommitted writes", staged: true, client: server.Dial(t, client.Options{Graph: "staged", Session: "s"})},
	}
	for _, s := range subjects[1:] {
		for _, index := range indices {
			s.must("g.call('hgraph.index.create', " + index + ")")
		}
	}
	if strings.HasPrefix(storageURL, "hbase:") {
		return subjects
	}
	alone := func(name string, flags ...string) *subject {
		return &subject{t: t, name: name, client: harness.Start(t, flags...).Dial(t, client.Options{})}
	}
	return append(subjects,
		alone("without rules", "--no-rules"),
		alone("with batches of one and no caches", "--max-batch", "1", "--element-cache", "0", "--relationship-cache", "0"))
}
