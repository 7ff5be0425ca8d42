// Package harness runs the hgraphd binary for black-box tests. A test package
// calls [Main] from its TestMain, and then [Start] and [Run].
package harness

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

const (
	binaryVariable = "TEST_HGRAPHD_BINARY"
	hbaseVariable  = "TEST_HBASE_URL"
)

// Patience is how long to wait for something that should happen at once. It is
// generous so that tests pass on a loaded machine.
const Patience = 2 * time.Minute

// Main builds the binary, unless $TEST_HGRAPHD_BINARY names one, and runs the tests.
func Main(m *testing.M) {
	code, err := buildAndRun(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, "harness:", err)
		code = 1
	}
	os.Exit(code)
}

func buildAndRun(m *testing.M) (int, error) {
	if os.Getenv(binaryVariable) != "" {
		return m.Run(), nil
	}
	dir, err := os.MkdirTemp("", "hgraphd-test-")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(dir)
	binary := filepath.Join(dir, "hgraphd")
	build := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", binary, "./cmd/hgraphd")
	build.Dir = Root()
	if output, err := build.CombinedOutput(); err != nil {
		return 0, fmt.Errorf("building hgraphd: %w\n%s", err, output)
	}
	if err := os.Setenv(binaryVariable, binary); err != nil {
		return 0, err
	}
	return m.Run(), nil
}

// Binary returns the path of the hgraphd binary.
func Binary() string {
	readSourceDirectories()
	return os.Getenv(binaryVariable)
}

// readSourceDirectories keeps "go test" from reusing the result of a run against
// another binary: its cache notes the files of each directory that a test reads.
var readSourceDirectories = sync.OnceFunc(func() {
	_ = filepath.WalkDir(Root(), func(_ string, entry os.DirEntry, err error) error {
		if err == nil && entry.IsDir() && (entry.Name() == "tests" || entry.Name() == ".git") {
			return filepath.SkipDir
		}
		return nil
	})
})

// Root returns the root directory of the module.
func Root() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}

// Backends runs a test on each back end, as the subtests "embedded" and "hbase".
func Backends(t *testing.T, test func(t *testing.T, storageURL string)) {
	t.Run("embedded", func(t *testing.T) { test(t, t.TempDir()) })
	t.Run("hbase", func(t *testing.T) {
		url := os.Getenv(hbaseVariable)
		if url == "" {
			t.Skipf("skipping %s: $%s is not set", t.Name(), hbaseVariable)
		}
		test(t, url)
	})
}

// Result is what a finished command left.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Command returns hgraphd with arguments. It sees none of the caller's HGRAPHD_
// variables, and is killed if it outlives the test.
func Command(t testing.TB, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), Binary(), args...)
	cmd.Env = environment()
	return cmd
}

func environment() []string {
	return slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "HGRAPHD_") })
}

// Run runs a subcommand to its end.
func Run(t testing.TB, args ...string) Result {
	t.Helper()
	return Finish(t, Command(t, args...))
}

// MustRun runs a subcommand that has to succeed, and returns its standard output.
func MustRun(t testing.TB, args ...string) string {
	t.Helper()
	return Output(t, Command(t, args...))
}

// Finish runs any command to its end.
func Finish(t testing.TB, cmd *exec.Cmd) Result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	var exit *exec.ExitError
	if err := cmd.Run(); err != nil && !errors.As(err, &exit) {
		t.Fatalf("%s: %v", cmd, err)
	}
	return Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: cmd.ProcessState.ExitCode()}
}

// Output runs any command that has to succeed, and returns its standard output.
func Output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	r := Finish(t, cmd)
	if r.Code != 0 {
		t.Fatalf("%s: exit status %d\n%s%s", cmd, r.Code, r.Stdout, r.Stderr)
	}
	return r.Stdout
}

// Eventually waits for a condition, and fails the test if that takes too long.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Data returns the path of a file in ../shared/data, beside the module, or skips the test.
func Data(t testing.TB, name string) string {
	t.Helper()
	dir := filepath.Join(Root(), "..", "shared", "data")
	if _, err := os.Stat(dir); err != nil {
		t.Skipf("skipping %s: shared data is absent", t.Name())
	}
	return filepath.Join(dir, name)
}

// Require skips the test unless each program is installed.
func Require(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("skipping %s: %s is not installed", t.Name(), program)
		}
	}
}

// Lab returns tests/lab/lab with arguments, or skips the test if it cannot run here.
func Lab(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	Require(t, "bash", "java", "mvn")
	return exec.CommandContext(t.Context(), filepath.Join(Root(), "tests", "lab", "lab"), args...)
}

// Jars returns the directory of one of the lab's sets of jars, fetching it if need be.
func Jars(t testing.TB, set string) string {
	t.Helper()
	return strings.TrimSpace(Output(t, Lab(t, "jars", set)))
}

// Users makes a users file with "hgraphd user", and returns its path. Each user
// is a name and rights, such as "ann read g=write". All have the same password.
func Users(t testing.TB, password string, users ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "users.yaml")
	for _, user := range users {
		cmd := Command(t, append([]string{"user", "add", "--users", path}, strings.Fields(user)...)...)
		cmd.Stdin = strings.NewReader(password + "\n")
		Output(t, cmd)
	}
	return path
}

// WriteFile writes a file that lasts as long as the test, and returns its path.
func WriteFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
