package hbase_test

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	gremlin "github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

const (
	airRoutesVertices = 3749
	airRoutesEdges    = 57645
)

func TestAirRoutes(t *testing.T) {
	t.Parallel()
	nodes, edges := harness.Data(t, "air-routes/nodes.csv"), harness.Data(t, "air-routes/edges.csv")
	p := newPlace(t)
	harness.MustRun(t, p.arguments("load", nodes, edges)...)
	t.Run("calls follow hops and regions", p.testCalls)
	t.Run("the Java client reads the same cells", p.testJavaClient)
}

func (p place) testCalls(t *testing.T) {
	s := p.serve(t)
	c := s.Dial(t, gremlin.Options{Graph: p.graph})
	// A region's answer is cut into batches of this many rows.
	const batch = 8192
	// An idle server makes at most this many calls, once a second.
	const heartbeatCalls = 8
	for _, q := range []struct {
		script, want string
		most         int
	}{
		// One read of the start, one region for its edges, and all regions for those of its 98 neighbours.
		{"g.V(3).out().out().count()", "[8354]", 1 + 1 + regions},
		// The third hop starts from 1,044 vertices.
		{"g.V(3).out().out().out().count()", "[699662]", 1 + 1 + regions + 2*regions + airRoutesEdges/batch},
		{"g.V(3).out().values('code').count()", "[98]", 1 + 1 + regions},
		{"g.V(3).out().where(out().hasId(3)).count()", "[98]", 1 + 1 + 2*regions},
	} {
		var longest time.Duration
		calls := cost(t, s, "hgraphd_hbase_calls_total", func() {
			began := time.Now()
			harness.Expect(t, c, q.script, q.want)
			longest = max(longest, time.Since(began))
		})
		// On a busy machine, no run of a query may fall between two heartbeats.
		if longest > time.Second/4 {
			q.most += heartbeatCalls * int(longest/time.Second+1)
		}
		t.Logf("%s: %d calls", q.script, calls)
		if calls < 2 || calls > q.most {
			t.Errorf("%s takes %d calls, want at most %d", q.script, calls, q.most)
		}
	}
}

func (p place) testJavaClient(t *testing.T) {
	harness.Require(t, "javac")
	config := p.config(t).Client
	c, err := client.Connect(t.Context(), config)
	must(t, err)
	defer c.Close()
	arguments := []string{"Cells", strings.Join(config.Quorum, ","), cmp.Or(config.Znode, "/hbase")}
	var ours []string
	for table, want := range map[storage.Table]int{
		storage.Vertices: airRoutesVertices, storage.Edges: airRoutesEdges,
		storage.EdgeIndices: 2 * airRoutesEdges, storage.VertexIndices: airRoutesVertices,
	} {
		handle := c.Table(p.graph, table.String())
		cells := readCells(t, handle)
		if len(cells) != want {
			t.Errorf("table %s has %d cells, want %d", table, len(cells), want)
		}
		arguments, ours = append(arguments, handle.String()), append(ours, cells...)
	}

	classes := t.TempDir()
	classPath := classes + ":" + filepath.Join(harness.Jars(t, "hbase"), "*")
	harness.Output(t, exec.CommandContext(t.Context(), "javac", "-proc:none", "-Xlint:all,-path,-classfile", "-Werror",
		"-d", classes, "-cp", classPath, "Cells.java"))
	printed := harness.Output(t, harness.Lab(t, append([]string{"java", "hbase", "-cp", classPath}, arguments...)...))
	if theirs := strings.Split(strings.TrimSuffix(printed, "\n"), "\n"); !slices.Equal(theirs, ours) {
		t.Errorf("the Java client reads %d cells and ours %d, and they differ", len(theirs), len(ours))
	}
	if !strings.Contains(printed, hex.EncodeToString([]byte("Mazatlán"))) {
		t.Error("no cell holds the city of MZT")
	}
}

// readCells returns a table's data as Cells.java prints it.
func readCells(t *testing.T, table *client.Table) (lines []string) {
	s := table.Scan(client.Scan{Ranges: []storage.Range{{}}, Columns: []client.Column{{Family: []byte("d")}}})
	defer s.Close()
	for {
		rows, err := s.Next(t.Context())
		must(t, err)
		if len(rows) == 0 {
			return lines
		}
		for _, row := range rows {
			for _, cell := range row.Cells {
				lines = append(lines, fmt.Sprintf("%s %x %x %d %x", table, row.Key, cell.Qualifier, cell.Timestamp, cell.Value))
			}
		}
	}
}
