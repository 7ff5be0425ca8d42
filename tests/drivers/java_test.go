package drivers

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// quickStart suits programs that run for a few seconds.
const quickStart = "-XX:TieredStopAtLevel=1"

func TestJava(t *testing.T) {
	t.Parallel()
	// These sets of the lab's jars hold the two drivers.
	for version, set := range map[string]string{"3.7.3": "console", "3.8.1": "gherkin"} {
		t.Run(version, func(t *testing.T) {
			harness.Require(t, "javac")
			classes := t.TempDir()
			path := classes + string(filepath.ListSeparator) + filepath.Join(harness.Jars(t, set), "*")
			javac := []string{"-J" + quickStart, "-Xlint:all,-path", "-Werror", "-proc:none", "-cp", path, "-d", classes, "java/Scenario.java"}
			newest := version == "3.8.1"
			if newest {
				javac = append(javac, example(t, "java", "Example.java"))
			}
			harness.Output(t, exec.CommandContext(t.Context(), "javac", javac...))
			java := func(args ...string) *exec.Cmd {
				return exec.CommandContext(t.Context(), "java", append([]string{quickStart, "-cp", path}, args...)...)
			}
			port := strconv.Itoa(startServer(t).Port)
			checkTranscript(t, harness.Output(t, java("Scenario", port, "java", "GRAPHBINARY_V1", "GRAPHSON_V3", "GRAPHSON_V2")), 3)
			if newest {
				checkExample(t, java("Example"))
			}
		})
	}
}

func TestConsole(t *testing.T) {
	t.Parallel()
	s := startServer(t)
	remote := func(password string) string {
		config := strings.ReplaceAll(codeBlock(t, "yaml"), "8182", strconv.Itoa(s.Port))
		return harness.WriteFile(t, "remote.yaml", config+fmt.Sprintf("username: writer\npassword: %s\n", password))
	}
	good := remote("secret")
	// Each line that is typed, and what the Console must then print.
	dialogue := [][2]string{
		{":remote connect tinkerpop.server " + remote("wrong"), "Configured"},
		{":> 1", "the user name or the password is wrong"},

		{":remote connect tinkerpop.server " + good, "Configured"},
		{":> g.addV('person').property(id, 1001).property('name', 'marko')", "==>v[1001]"},
		{":remote console", "All scripts will now be sent to Gremlin Server"},
		{"g.V(1001).valueMap()", "==>{name=[marko]}"},
		{"g.V(1001).as('a').addE('knows').to('a').property(id, 1002)", "==>e[1002][1001-knows->1001]"},
		{"g.V(1001).out().path().by('name')", "==>path[marko, marko]"},
		{"g.V(1001).profile()", "TOTAL"},
		{"g.V().fly()", "fly"},
		{":remote console", "All scripts will now be evaluated locally"},

		{":remote connect tinkerpop.server " + good + " session", "Configured"},
		{":remote console", "All scripts will now be sent to Gremlin Server"},
		{"v = g.V(1001).next()", "==>v[1001]"},
		{"g.V(v).property('age', 29).values('age')", "==>29"},
		{"g.tx().commit()", ""},
		{"g.V(v).property('age', 30).values('age')", "==>30"},
		{"g.tx().rollback()", ""},
		{"g.V(v).values('age').map { it }", "closure"},
		{"g.V(v).values('age').math('_ + 100')", "==>129.0"},
		{":remote console", "All scripts will now be evaluated locally"},
	}
	console := startConsole(t)
	for _, turn := range dialogue {
		if got := console.enter(turn[0]); !strings.Contains(got, turn[1]) {
			t.Fatalf("after %q, the Console printed no %q:\n%s", turn[0], turn[1], got)
		}
	}
	harness.Expect(t, s.Dial(t, client.Options{User: "reader", Password: "secret"}), "g.V(1001).values('age')", "[29]")
}

// console is a running Gremlin Console. It must be given one line at a time: its
// question after an error reads ahead.
type console struct {
	t      *testing.T
	input  io.Writer
	output *bufio.Reader
}

func startConsole(t *testing.T) console {
	harness.Jars(t, "console")
	cmd := harness.Lab(t, "console", "-C")
	cmd.Env = append(os.Environ(), "LAB_JAVA="+quickStart+" -Duser.home="+t.TempDir())
	input, inputErr := cmd.StdinPipe()
	output, outputErr := cmd.StdoutPipe()
	cmd.Stderr = cmd.Stdout
	if err := errors.Join(inputErr, outputErr, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	giveUp := time.AfterFunc(3*harness.Patience, func() { _ = cmd.Process.Kill() })
	t.Cleanup(func() {
		giveUp.Stop()
		_ = cmd.Wait() // the end of the test has killed it
	})
	c := console{t, input, bufio.NewReader(output)}
	c.awaitPrompt()
	return c
}

// enter types a line, and returns what the Console prints after its echo.
func (c console) enter(line string) string {
	fmt.Fprintln(c.input, line)
	_, printed, _ := strings.Cut(c.awaitPrompt(), "\n")
	return printed
}

func (c console) awaitPrompt() string {
	var printed []byte
	for !bytes.HasSuffix(printed, []byte("\ngremlin> ")) {
		b, err := c.output.ReadByte()
		if err != nil {
			c.t.Fatalf("the Console ended after printing:\n%s", printed)
		}
		if printed = append(printed, b); bytes.HasSuffix(printed, []byte("[yN]")) {
			fmt.Fprintln(c.input, "n")
		}
	}
	return string(printed)
}
