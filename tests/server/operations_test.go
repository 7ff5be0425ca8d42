package server

import (
	"encoding/json"
	"fmt"
	"net"
	"strings"
	"syscall"
	"testing"

	"github.com/gorilla/websocket"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestEndpoints(t *testing.T) {
	s := harness.Start(t, "--log-format", "json", "--log-level", "debug", "--storage", t.TempDir(), "--graph", "g", "--graph", "h")
	get(t, s, "/healthz").expect(200, "ok")
	get(t, s, "/readyz").expect(200, "ok")
	get(t, s, "/debug/pprof/").expect(404, "")

	conn := dial(t, s)
	conn.expect(steps(`["addV"]`), 200, "")
	conn.expect(script("g.V("), 597, "")
	conn.expect(framed(plainJSON, request("made up", "", nil)), 498, "")
	post(t, s, `{"gremlin":"1"}`).expect(200, "")
	for _, series := range []string{
		`hgraphd_requests_total{code="200",op="bytecode",transport="websocket"}`,
		`hgraphd_requests_total{code="597",op="eval",transport="websocket"}`,
		`hgraphd_requests_total{code="498",op="other",transport="websocket"}`,
		`hgraphd_requests_total{code="200",op="eval",transport="http"}`,
		`hgraphd_request_duration_seconds_count{op="bytecode"}`,
	} {
		if got := s.Metric(t, series); got != 1 {
			t.Errorf("%s is %v, want 1", series, got)
		}
	}
	page := get(t, s, "/metrics").expect(200, "go_goroutines").body
	if problems, err := promlint.New(strings.NewReader(page)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("the metrics break Prometheus's conventions: %v, %v", problems, err)
	}

	conn.Close()
	s.Stop()
	for line := range strings.Lines(s.Log()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("a line of the log is not JSON: %s", line)
		}
	}
}

func awaitClosedPort(t *testing.T, s *harness.Server) {
	harness.Eventually(t, "the port is closed", func() bool {
		conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", s.Port))
		if err == nil {
			conn.Close()
		}
		return err != nil
	})
}

func TestSIGTERMDrains(t *testing.T) {
	s := harness.Start(t, "--storage", t.TempDir(), "--drain-timeout", "1h", "--timeout", "1h")
	idle, busy := dial(t, s), dial(t, s)
	idle.expect(inSession("open", "g.addV('uncommitted')"), 200, "")
	busy.send(script("g.addV('kept').next(); " + flood))
	results := len(busy.receive().Result.Data)

	s.Signal(syscall.SIGTERM)
	awaitClosedPort(t, s)
	if _, _, err := idle.ReadMessage(); !websocket.IsCloseError(err, websocket.CloseGoingAway) {
		t.Errorf("the idle connection ended with %v", err)
	}
	if results += sum(busy.batches()); results != floodSize {
		t.Errorf("got %d results, want %d", results, floodSize)
	}
	if code := s.Wait(); code != 0 {
		t.Errorf("the exit status is %d", code)
	}
	s.Restart()
	harness.Expect(t, s.Dial(t, client.Options{}), "g.V().label()", "[kept]")
}

func TestDrainingRefusesNewRequests(t *testing.T) {
	s := harness.Start(t, "--drain-timeout", "1h", "--timeout", "1h")
	conn := dial(t, s)
	conn.send(script(endless))
	awaitInFlight(t, s, 1)
	s.Signal(syscall.SIGTERM)
	awaitClosedPort(t, s)
	conn.expect(script("1"), 596, "shutting down")
	conn.Close()
	if code := s.Wait(); code != 0 {
		t.Errorf("the exit status is %d", code)
	}
}

func TestDrainingHasAnEnd(t *testing.T) {
	s := harness.Start(t, "--drain-timeout", "50ms", "--timeout", "1h", "--client-timeout", "1h")
	dial(t, s).send(script(endless))
	dial(t, s).send(script(flood))
	awaitInFlight(t, s, 2)
	if s.Stop(); !strings.Contains(s.Log(), "cancelled 2 requests") {
		t.Error("the log does not say what was cancelled")
	}
}

func TestAcknowledgedWritesSurviveKill(t *testing.T) {
	s := harness.Start(t, "--storage", t.TempDir())
	c := s.Dial(t, client.Options{})
	const n = 50
	for range n {
		harness.Eval(t, c, "g.addV().as('a').addV().addE('to').to('a')")
	}
	s.Kill()
	s.Restart()
	harness.Expect(t, s.Dial(t, client.Options{}), "g.V().out().id().fold().count(local)", fmt.Sprint([]int{n}))
}

func TestServeRefusesBadSettings(t *testing.T) {
	running := harness.Start(t)
	for args, want := range map[string]string{
		"--listn x": "did you mean --listen?",
		"--config " + harness.WriteFile(t, "c", "grpah: g"): `did you mean "graph"?`,
		"--element-cache lots":                              "64MiB",
		"--max-connections 0":                               "--max-connections must be positive",
		"--timeout -1s":                                     "--timeout must not be negative",
		"--graph a --graph a":                               "twice",
		"--storage mysql://x":                               "mysql",
		"--tls-cert x":                                      "--tls-key",
		"--users nowhere.yaml":                              "nowhere.yaml",
		"--allow-origin app.example":                        "https://",
		"--log-level loud":                                  "loud",
		fmt.Sprint("--listen 127.0.0.1:", running.Port):     "address already in use",
	} {
		r := harness.Run(t, append([]string{"serve", "--storage", "memory:", "--listen", "127.0.0.1:0"}, strings.Fields(args)...)...)
		if r.Code != 1 || !strings.Contains(r.Stderr, want) {
			t.Errorf("%s: got %+v, want %q", args, r, want)
		}
	}
}

func TestVersion(t *testing.T) {
	if got := harness.MustRun(t, "version"); !strings.HasPrefix(got, "hgraphd ") || !strings.Contains(got, "TinkerPop 3.8.1") {
		t.Errorf("got %q", got)
	}
}
