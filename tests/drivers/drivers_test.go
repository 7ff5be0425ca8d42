// Package drivers tests the server with TinkerPop's own clients. Each runs the
// same scenario in its own language and prints the same transcript, and then
// runs its example from docs/clients.md.
package drivers

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/graphson"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const transcript = `names: marko,vadas
vertex: true
edge: knows
map: 29
path: 3
predicate: marko
strategy: vadas
batches: 3000
bulk: 3
nothing: 0
date: 1577934245000
datetime: 1577934245000
script: 42
session: 42
inside: 3
outside: 2
committed: 3
rolled back: 3
syntax error: 597
failure: 595
after errors: 1
reader reads: 200
reader writes: 403
wrong password: 401
`

// checkTranscript requires the lines that start with "> " to be the transcript, runs times.
func checkTranscript(t *testing.T, output string, runs int) {
	t.Helper()
	var got strings.Builder
	for line := range strings.Lines(output) {
		if said, ok := strings.CutPrefix(line, "> "); ok {
			got.WriteString(said)
		}
	}
	if got.String() != strings.Repeat(transcript, runs) {
		t.Errorf("got:\n%s\nwant %d times:\n%s", got.String(), runs, transcript)
	}
}

// everyType holds scripts for results that many drivers have no reader for.
const everyType = `g.V().hasLabel('types').values().fold()
g.V().hasLabel('types').fold()
g.V().hasLabel('types').properties().fold()
g.V().hasLabel('types').outE().fold()
[g.V().hasLabel('types').out().label().tree().by(constant('key')).next()]
g.V().hasLabel('types').outE().subgraph('s').cap('s')
g.V().hasLabel('types').out().profile()
`

// startServer starts a server that has a writer, a reader, and a vertex with a
// property of each type.
func startServer(t *testing.T) *harness.Server {
	s := harness.Start(t, "--users", harness.Users(t, "secret", "writer write", "reader read"))
	c := s.Dial(t, client.Options{User: "writer", Password: "secret"})
	text, err := os.ReadFile("testdata/types.json")
	if err != nil {
		t.Fatal(err)
	}
	values, err := graphson.NewDecoder(message.Limits{}).Decode(text)
	if err != nil {
		t.Fatal(err)
	}
	harness.Eval(t, c, "g.addV('types').as('v').addE('loop').to('v').property('weight', 1)")
	for _, v := range values.([]any) {
		bindings := map[string]any{"k": structure.TypeName(v), "v": v}
		if err := c.Eval(t.Context(), "g.V().hasLabel('types').property(k, v)", bindings, nil); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

// example writes the code block of a language in docs/clients.md to a file,
// pointed at a new server without users, and returns the file's path.
func example(t *testing.T, language, name string) string {
	t.Helper()
	port := strconv.Itoa(harness.Start(t).Port)
	return harness.WriteFile(t, name, strings.ReplaceAll(codeBlock(t, language), "8182", port))
}

func codeBlock(t *testing.T, language string) string {
	t.Helper()
	page, err := os.ReadFile(filepath.Join(harness.Root(), "docs", "clients.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, rest, found := strings.Cut(string(page), "```"+language+"\n")
	if !found {
		t.Fatalf("docs/clients.md has no example in %s", language)
	}
	code, _, _ := strings.Cut(rest, "```")
	return code
}

// checkExample runs an example, each of which adds two people and lists them.
func checkExample(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	if output := harness.Output(t, cmd); !strings.Contains(output, "Ada") || !strings.Contains(output, "Grace") {
		t.Errorf("the example printed:\n%s", output)
	}
}

// installed returns a directory in the user's cache that install has filled. It
// does so once for each content of the files, which it copies there first.
func installed(t *testing.T, name string, files []string, install func(dir string)) string {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	cache, err := os.UserCacheDir()
	must(err)
	cache = filepath.Join(cache, "hgraphd-drivers")
	must(os.MkdirAll(cache, 0o755))
	temp, err := os.MkdirTemp(cache, "installing-")
	must(err)
	defer os.RemoveAll(temp)
	digest := sha256.New()
	for _, file := range files {
		text, err := os.ReadFile(file)
		must(err)
		digest.Write(text)
		must(os.WriteFile(filepath.Join(temp, filepath.Base(file)), text, 0o644))
	}
	dir := filepath.Join(cache, fmt.Sprintf("%s-%.6x", name, digest.Sum(nil)))
	if _, err := os.Stat(dir); err != nil {
		install(temp)
		if err := os.Rename(temp, dir); !os.IsExist(err) { // another run may have been quicker
			must(err)
		}
	}
	return dir
}

func TestPython(t *testing.T) {
	harness.Require(t, "python3")
	t.Parallel()
	python := func(path string, args ...string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), "python3", args...)
		cmd.Env = append(os.Environ(), "PYTHONPATH="+path)
		return cmd
	}
	if harness.Finish(t, python("", "-m", "pip", "--version")).Code != 0 {
		t.Skip("skipping TestPython: pip is not installed")
	}
	older := []string{"3.7.3", "3.5.5"}
	interpreter := strings.Fields(harness.Output(t, python("", "--version")))[1]
	dir := installed(t, "python"+interpreter+"-"+strings.Join(older, "-"), []string{"python/requirements.txt"}, func(dir string) {
		pip := func(target string, args ...string) {
			harness.Output(t, python("", append([]string{"-m", "pip", "install", "--quiet", "--target", filepath.Join(dir, target)}, args...)...))
		}
		pip("3.8.1", "--requirement", "python/requirements.txt")
		for _, version := range older {
			pip(version, "--no-deps", "gremlinpython=="+version)
		}
	})
	newest := filepath.Join(dir, "3.8.1")
	s := startServer(t)
	for _, version := range append(older, "3.8.1") {
		t.Run(version, func(t *testing.T) {
			path := filepath.Join(dir, version) + string(filepath.ListSeparator) + newest
			cmd := python(path, "python/scenario.py", s.URL, "python"+version,
				"GraphBinarySerializersV1", "GraphSONSerializersV3d0", "GraphSONSerializersV2d0")
			cmd.Stdin = strings.NewReader(everyType)
			checkTranscript(t, harness.Output(t, cmd), 3)
		})
	}
	t.Run("example", func(t *testing.T) { checkExample(t, python(newest, example(t, "python", "example.py"))) })
}

func TestJavaScript(t *testing.T) {
	harness.Require(t, "node", "npm")
	t.Parallel()
	dir := installed(t, "javascript", []string{"javascript/package.json", "javascript/package-lock.json"}, func(dir string) {
		cmd := exec.CommandContext(t.Context(), "npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund")
		cmd.Dir = dir
		harness.Output(t, cmd)
	})
	node := func(args ...string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), "node", args...)
		cmd.Env = append(os.Environ(), "NODE_PATH="+filepath.Join(dir, "node_modules"))
		return cmd
	}
	s := startServer(t)
	for version, name := range map[string]string{"3.5.5": "gremlin-3.5", "3.8.2": "gremlin"} {
		t.Run(version, func(t *testing.T) {
			cmd := node("javascript/scenario.js", s.URL, "js"+version, name, graphbinary.MediaType, graphson.MediaTypeV3)
			cmd.Stdin = strings.NewReader(everyType)
			checkTranscript(t, harness.Output(t, cmd), 2)
		})
	}
	t.Run("example", func(t *testing.T) { checkExample(t, node(example(t, "js", "example.js"))) })
}
