package conformance

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// lab is the compiled runner and the sample graphs.
type lab struct {
	jars, folder string
}

func newLab(t *testing.T) *lab {
	l := &lab{jars: harness.Jars(t, "gherkin"), folder: t.TempDir()}
	sources, err := filepath.Glob("java/*.java")
	if err != nil {
		t.Fatal(err)
	}
	flags := []string{"-proc:none", "-Xlint:all,-path,-classfile", "-Werror", "-d", l.folder, "-cp", l.jars + "/*"}
	harness.Output(t, exec.CommandContext(t.Context(), "javac", append(flags, sources...)...))
	harness.Output(t, l.java(t, "SampleGraphs", l.folder))
	return l
}

func (l *lab) java(t *testing.T, args ...string) *exec.Cmd {
	path := strings.Join([]string{l.folder, "java", l.jars + "/*"}, string(os.PathListSeparator))
	flags := []string{"java", "gherkin", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", path}
	return harness.Lab(t, append(flags, args...)...)
}

// serve starts a server with the traversal sources that the suite asks for.
func (l *lab) serve(t *testing.T, storageURL string) *harness.Server {
	graphs := []string{"gmodern", "gclassic", "gcrew", "gsink", "ggrateful"}
	if strings.HasPrefix(storageURL, "hbase:") {
		storageURL += "?prefix=conformance&regions=1"
	}
	args := []string{"--storage", storageURL, "--io-dir", l.folder, "--graph", "ggraph"}
	for _, graph := range graphs {
		args = append(args, "--graph", graph)
	}
	server := harness.Start(t, args...)
	for _, graph := range graphs {
		c := server.Dial(t, client.Options{Graph: graph})
		harness.Eval(t, c, "g.V().drop()")
		harness.Eval(t, c, "g.io('"+graph+".json').read()")
	}
	return server
}

// cucumber runs the suite with TinkerPop's Java step definitions.
func (l *lab) cucumber(t *testing.T, server *harness.Server, serializer string, plugins ...string) []outcome {
	args := []string{
		"-Dsuite.port=" + strconv.Itoa(server.Port), "-Dsuite.serializer=" + serializer, "-Dcucumber.publish.quiet=true",
		"io.cucumber.core.cli.Main", "--no-summary", "--object-factory", "RemoteWorld",
		"--glue", "org.apache.tinkerpop.gremlin.features", "--tags", "not @AllowNullPropertyValues",
	}
	for _, plugin := range append(plugins, "Report") {
		args = append(args, "--plugin", plugin)
	}
	if only := os.Getenv("TEST_SCENARIOS"); only != "" {
		args = append(args, "--name", only)
	}
	result := harness.Finish(t, l.java(t, append(args, "classpath:"+featureFolder)...))
	var outcomes []outcome
	for line := range strings.Lines(result.Stdout) {
		if fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t"); len(fields) == 4 && fields[0] == "scenario" {
			outcomes = append(outcomes, outcome{status: fields[1], scenario: fields[2], message: fields[3]})
		}
	}
	if len(outcomes) == 0 {
		t.Fatalf("no scenario ran:\n%s", result.Stderr)
	}
	return outcomes
}

const featureFolder = "org/apache/tinkerpop/gremlin/test/features"

// javaScenarios is how many the Java runner is given: all but those for null property values.
const javaScenarios = 2056

func TestSuite(t *testing.T) {
	l := newLab(t)
	t.Run("graphbinary", func(t *testing.T) {
		harness.Backends(t, func(t *testing.T, storageURL string) {
			judge(t, "graphbinary", javaScenarios, l.cucumber(t, l.serve(t, storageURL), "GRAPHBINARY_V1"))
		})
	})
	t.Run("graphson", func(t *testing.T) {
		t.Parallel()
		judge(t, "graphson", javaScenarios, l.cucumber(t, l.serve(t, "memory:"), "GRAPHSON_V3"))
	})
	t.Run("script", func(t *testing.T) {
		t.Parallel()
		judge(t, "script", javaScenarios, l.cucumber(t, l.serve(t, "memory:"), "GRAPHBINARY_V1", "AsScript"))
	})
	t.Run("go", func(t *testing.T) {
		t.Parallel()
		judge(t, "go", goScenarios, l.godog(t, l.serve(t, "memory:")))
	})
}
