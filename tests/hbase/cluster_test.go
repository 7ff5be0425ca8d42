package hbase_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	gremlin "github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// TestOwnCluster's steps share a cluster, which each leaves worse off.
func TestOwnCluster(t *testing.T) {
	t.Parallel()
	l := startLab(t)
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"answers cut short and expired leases", l.testServerLimits},
		{"missing permission", l.testPermission},
		{"split, move, kill and outage under load", l.testUpheaval},
		{"secured cluster", l.testSecured},
	} {
		if !t.Run(step.name, step.run) {
			break
		}
	}
}

func (l *lab) testServerLimits(t *testing.T) {
	var calls atomic.Int64
	c := l.connect(t, client.Config{Intercept: func(_ context.Context, call *client.Call, send func() error) error {
		if call.Table == nil || call.Table.String() == "default:limits" {
			calls.Add(1)
		}
		return send()
	}})
	ctx, table, family := t.Context(), c.Table("default", "limits"), []byte("f")
	must(t, table.Create(ctx, client.TableSpec{Families: []client.Family{{Name: "f"}}}))
	const rows = 200 // ten times what the servers put in one answer
	writes, reads := make([]client.Op, rows), make([]client.Op, rows)
	for i := range rows {
		key := fmt.Appendf(nil, "%03d", i)
		writes[i] = client.Op{Table: table, Row: key, Put: []client.Cell{{Family: family, Value: fmt.Appendf(nil, "%s%13000d", key, 0)}}}
		reads[i] = client.Op{Table: table, Row: key}
	}
	must(t, c.Do(ctx, writes))
	must(t, table.Flush(ctx))

	calls.Store(0)
	must(t, c.Do(ctx, reads))
	for _, read := range reads {
		if len(read.Cells) != 1 || string(read.Cells[0].Value[:3]) != string(read.Row) {
			t.Fatalf("row %s came back wrong from a batch that was too large", read.Row)
		}
	}
	if calls.Swap(0) < 2 {
		t.Error("the batch was not too large")
	}

	// A filter that passes only the last row makes the server send heartbeats.
	s := table.Scan(client.Scan{Ranges: []storage.Range{{}}, Filter: client.ValueIs(client.Equal, client.Prefix([]byte("199")))})
	defer s.Close()
	if found, err := s.Next(ctx); err != nil || len(found) != 1 || string(found[0].Key) != "199" || calls.Load() < 2 {
		t.Errorf("%d rows after %d calls, error %v", len(found), calls.Load(), err)
	}

	s = table.Scan(client.Scan{Ranges: []storage.Range{{}}, FirstBatch: 1})
	defer s.Close()
	expired := l.expiredLeases(t)
	for next := 0; next < rows; {
		batch, err := s.Next(ctx)
		if err != nil || len(batch) == 0 {
			t.Fatalf("the scan ends after %d rows, error %v", next, err)
		}
		for _, row := range batch {
			if want := fmt.Sprintf("%03d", next); string(row.Key) != want {
				t.Fatalf("row %s comes in place of %s", row.Key, want)
			}
			if next++; next == 2 {
				harness.Eventually(t, "the scanner's lease expires", func() bool { return l.expiredLeases(t) > expired })
			}
		}
	}
}

func (l *lab) testPermission(t *testing.T) {
	expectDenial := func(what string) {
		t.Helper()
		command := harness.Command(t, l.arguments("serve", "--listen", "127.0.0.1:0")...)
		command.Env = append(command.Env, "HADOOP_USER_NAME=stranger")
		if r := harness.Finish(t, command); r.Code == 0 || !strings.Contains(r.Stderr, `permission denied: grant it to the HBase user "stranger"`) {
			t.Errorf("%s: exit status %d\n%s", what, r.Code, r.Stderr)
		}
	}
	expectDenial("a new graph")
	l.serve(t).Stop()
	expectDenial("an existing graph")
}

func (l *lab) testUpheaval(t *testing.T) {
	ctx, admin, s := t.Context(), l.connect(t, client.Config{}), l.serve(t)
	c := s.Dial(t, gremlin.Options{})
	tr := startTraffic(t, c)
	tr.awaitProgress()

	// The hub's edges are in bucket 0.
	hubBucket, splitPoint := []byte{0, 0}, []byte{0x02, 0}
	adjacency := admin.Table(l.graph, storage.EdgeIndices.String())
	for _, table := range []*client.Table{admin.Table(l.graph, storage.Vertices.String()), adjacency} {
		must(t, table.Split(ctx, splitPoint))
		must(t, table.Move(ctx, hubBucket))
		tr.awaitProgress()
	}
	regions, err := adjacency.Regions(ctx)
	if err != nil || len(regions) != 3 {
		t.Fatalf("%d regions after a split, error %v", len(regions), err)
	}

	victim := l.regionServer(regions[0].Server)
	l.run(t, "stop", victim)
	l.forget(t, victim)
	tr.awaitProgress()
	if s.Metric(t, `hgraphd_hbase_retries_total{reason="relocate"}`) == 0 {
		t.Error("the server never had to find a region again")
	}

	l.run(t, "stop", "rs0", "rs1", "master", "zk")
	expectOutage(t, s, c)
	l.run(t, "start", "zk")
	l.forget(t, "master", "rs0", "rs1")
	l.run(t, "start", "hbase")
	harness.Eventually(t, "the server is ready again", func() bool {
		status, _ := readiness(t, s)
		return status == http.StatusOK
	})
	tr.awaitProgress()

	tr.stop()
	s.Stop()
	t.Logf("%d writes were acknowledged", len(tr.written()))
	harness.MustRun(t, l.arguments("check")...)
}

func expectOutage(t *testing.T, s *harness.Server, c *gremlin.Client) {
	for _, script := range []string{"g.V(1).values('n')", "g.addV('late')"} {
		err := c.Eval(t.Context(), script, nil, func(any) error { return nil })
		if failure, ok := errors.AsType[*gremlin.Error](err); !ok || failure.Code != 596 || !strings.Contains(failure.Message, "ZooKeeper") {
			t.Errorf("without HBase, %s fails with %v", script, err)
		}
	}
	if status, body := readiness(t, s); status != http.StatusServiceUnavailable || !strings.Contains(body, "ZooKeeper") {
		t.Errorf("without HBase, /readyz gives %d %s", status, body)
	}
}

func readiness(t *testing.T, s *harness.Server) (status int, body string) {
	response, err := http.Get(s.HTTP + "/readyz")
	must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	return response.StatusCode, string(text)
}

// testSecured has the master demand Kerberos. It refuses a client before it would need a KDC.
func (l *lab) testSecured(t *testing.T) {
	l.run(t, "stop", "master")
	l.settings = append(l.settings, "hbase.security.authentication=kerberos")
	l.run(t, "start", "master")
	if r := harness.Run(t, l.arguments("serve", "--listen", "127.0.0.1:0")...); r.Code == 0 || !strings.Contains(r.Stderr, "secured with Kerberos") {
		t.Errorf("exit status %d\n%s", r.Code, r.Stderr)
	}
}
