package conformance

import (
	"archive/zip"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/tests/harness"
)

const gremlinGo = "github.com/apache/tinkerpop/gremlin-go/v3"

// goScenarios is how many gremlin-go's runner selects.
const goScenarios = 2005

var (
	subtestStart  = regexp.MustCompile(`^=== (?:RUN|NAME) +TestCucumberFeatures/(\S+)`)
	subtestResult = regexp.MustCompile(`^ *--- (PASS|FAIL|SKIP): TestCucumberFeatures/([^\s#]+)`)
	summary       = regexp.MustCompile(`^\d+ scenarios .*`)
	colour        = regexp.MustCompile("\x1b\\[[0-9;]*m")
	subtestLog    = regexp.MustCompile(`^ +\w+\.go:\d+: (.*)`)
)

// godog runs the suite with the runner in gremlin-go. That is a test of another
// module, so it is built in a module of its own, which keeps its needs out of ours.
func (l *lab) godog(t *testing.T, server *harness.Server) []outcome {
	module := t.TempDir()
	manifest := "module runner\n\ngo 1.25\n\nrequire " + gremlinGo + " v3.8.1\n"
	if err := os.WriteFile(filepath.Join(module, "go.mod"), []byte(manifest), 0o600); err != nil {
		t.Fatal(err)
	}
	build := exec.CommandContext(t.Context(), "go", "test", "-mod=mod", "-vet=off", "-c", "-o", "runner", gremlinGo+"/driver/cucumber")
	build.Dir = module
	harness.Output(t, build)

	features := filepath.Join(module, "features")
	l.unpackFeatures(t, features)
	run := exec.CommandContext(t.Context(), filepath.Join(module, "runner"),
		"-test.v", "-test.run", "TestCucumberFeatures/"+os.Getenv("TEST_SCENARIOS"))
	run.Env = append(os.Environ(), "CUCUMBER_FEATURE_FOLDER="+features, "GREMLIN_SERVER_URL="+server.URL)
	result := harness.Finish(t, run)

	var outcomes []outcome
	var running string
	messages := map[string]string{}
	for line := range strings.Lines(result.Stdout) {
		if m := subtestStart.FindStringSubmatch(line); m != nil {
			running = m[1]
		} else if m := subtestLog.FindStringSubmatch(line); m != nil {
			messages[running] += m[1]
		} else if m := summary.FindString(colour.ReplaceAllString(line, "")); m != "" {
			t.Log("the runner's own count, in which a scenario that it cannot run is not a pass:", m)
		} else if m := subtestResult.FindStringSubmatch(line); m != nil {
			status := map[string]string{"PASS": passed, "FAIL": failed, "SKIP": skipped}[m[1]]
			outcomes = append(outcomes, outcome{status: status, scenario: m[2], message: messages[m[2]]})
		}
	}
	if len(outcomes) == 0 {
		t.Fatalf("no scenario ran:\n%.2000s\n%.2000s", result.Stdout, result.Stderr)
	}
	return outcomes
}

func (l *lab) unpackFeatures(t *testing.T, folder string) {
	jar, err := zip.OpenReader(filepath.Join(l.jars, "gremlin-test-3.8.1.jar"))
	if err != nil {
		t.Fatal(err)
	}
	defer jar.Close()
	features, err := fs.Sub(jar, featureFolder)
	if err == nil {
		err = os.CopyFS(folder, features)
	}
	if err != nil {
		t.Fatal(err)
	}
}
