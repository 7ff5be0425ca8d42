package harness

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/structure"
)

// Server is a running "hgraphd serve".
type Server struct {
	// URL is the WebSocket endpoint, and HTTP the base of the others, such as /metrics.
	URL, HTTP string
	Port      int

	t      testing.TB
	args   []string
	cmd    *exec.Cmd
	exited chan struct{}
	log    logBuffer
}

// Start serves on a free loopback port until the test ends. Unless args name a
// store, it is "memory:". If the test fails, it shows the end of the server's log.
func Start(t testing.TB, args ...string) *Server {
	t.Helper()
	names := func(arg string) bool {
		return strings.HasPrefix(arg, "--storage") || strings.HasPrefix(arg, "--config")
	}
	if !slices.ContainsFunc(args, names) {
		args = append([]string{"--storage", "memory:"}, args...)
	}
	s := &Server{t: t, args: args}
	t.Cleanup(func() {
		s.Kill()
		if log := s.Log(); t.Failed() {
			t.Logf("the server's log:\n%s", log[max(0, len(log)-8000):])
		}
	})
	s.start()
	return s
}

var listening = regexp.MustCompile(`listening.*?ws(s?)://[^/]*:(\d+)/gremlin`)

func (s *Server) start() {
	s.t.Helper()
	logged := len(s.Log())
	cmd := exec.Command(Binary(), append([]string{"serve", "--listen", "127.0.0.1:" + strconv.Itoa(s.Port)}, s.args...)...)
	cmd.Env, cmd.Stdout, cmd.Stderr = environment(), &s.log, &s.log
	dieWithParent(cmd)
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	exited := make(chan struct{})
	s.cmd, s.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // Wait reports the outcome
		close(exited)
	}()
	var found []string
	Eventually(s.t, "the server listens", func() bool {
		if s.hasExited() {
			s.t.Fatalf("the server did not start: %v", cmd.ProcessState)
		}
		found = listening.FindStringSubmatch(s.Log()[logged:])
		return found != nil
	})
	s.Port, _ = strconv.Atoi(found[2])
	address := found[1] + "://127.0.0.1:" + found[2]
	s.URL, s.HTTP = "ws"+address+"/gremlin", "http"+address
}

func (s *Server) hasExited() bool {
	select {
	case <-s.exited:
		return true
	default:
		return false
	}
}

// Pid returns the server's process ID.
func (s *Server) Pid() int { return s.cmd.Process.Pid }

// Signal sends a signal to the server, if it is running.
func (s *Server) Signal(signal os.Signal) { _ = s.cmd.Process.Signal(signal) }

// Wait waits for the server to exit, and returns its exit code.
func (s *Server) Wait() int {
	s.t.Helper()
	Eventually(s.t, "the server exits", s.hasExited)
	return s.cmd.ProcessState.ExitCode()
}

// Kill ends the server with SIGKILL, and waits for that.
func (s *Server) Kill() {
	if s.cmd != nil {
		s.Signal(os.Kill)
		<-s.exited
	}
}

// Stop ends the server with SIGTERM, and requires a clean exit.
func (s *Server) Stop() {
	s.t.Helper()
	s.Signal(syscall.SIGTERM)
	if code := s.Wait(); code != 0 {
		s.t.Errorf("the server exited with status %d", code)
	}
}

// Restart starts the server again with the same arguments, stopping it first if
// it is running. The port may change, since another process may have taken it.
func (s *Server) Restart() {
	s.t.Helper()
	if !s.hasExited() {
		s.Stop()
	}
	s.Port = 0
	s.start()
}

// Log returns all that the server has printed, across restarts.
func (s *Server) Log() string { return s.log.String() }

// Dial returns a connection that is closed when the test ends.
func (s *Server) Dial(t testing.TB, opts client.Options) *client.Client {
	t.Helper()
	c, err := client.Dial(t.Context(), s.URL, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

// Metric returns the sum of the series whose name and labels start with prefix.
func (s *Server) Metric(t testing.TB, prefix string) (sum float64) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.HTTP+"/metrics", nil)
	if err != nil {
		t.Fatal(err)
	}
	req.Close = true
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.SplitSeq(string(text), "\n") {
		if strings.HasPrefix(line, prefix) {
			value, _ := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)
			sum += value
		}
	}
	return sum
}

// Eval runs a script that has to succeed, and returns its results.
func Eval(t testing.TB, c *client.Client, script string) []any {
	t.Helper()
	results := []any{}
	err := c.Eval(t.Context(), script, nil, func(v any) error {
		results = append(results, v)
		return nil
	})
	if err != nil {
		t.Fatalf("%.500s: %v", script, err)
	}
	return results
}

// Expect requires a script's results to print as want, such as "[1, a]".
func Expect(t testing.TB, c *client.Client, script, want string) {
	t.Helper()
	if got := structure.Format(Eval(t, c, script)); got != want {
		t.Errorf("%.500s\n got %.2000s\nwant %s", script, got, want)
	}
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
