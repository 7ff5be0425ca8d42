package hbase_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	gremlin "github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// TestSupernode gives one vertex $TEST_SUPERNODE_EDGES edges.
func TestSupernode(t *testing.T) {
	t.Parallel()
	const (
		leaves = 1000
		// mostGrowth is what the server's memory may grow by, however many edges there are.
		mostGrowth = 128 << 20
	)
	p := newPlace(t)
	edges := count(t, "TEST_SUPERNODE_EDGES", 60_000)
	// Fewer edges are made larger, so that holding them all would still pass that
	// limit: the collector lets the heap grow to twice what is live.
	note := strings.Repeat("x", mostGrowth/2/edges+1)

	var nodeFile, edgeFile bytes.Buffer
	nodeFile.WriteString("~id,~label\n0,hub\n")
	for id := 1; id <= leaves; id++ {
		fmt.Fprintf(&nodeFile, "%d,leaf\n", id)
	}
	edgeFile.WriteString("~id,~from,~to,~label,note:string\n")
	for id := range edges {
		fmt.Fprintf(&edgeFile, "%d,0,%d,link,%s\n", id, 1+id%leaves, note)
	}
	nodePath, edgePath := filepath.Join(t.TempDir(), "nodes.csv"), filepath.Join(t.TempDir(), "edges.csv")
	must(t, os.WriteFile(nodePath, nodeFile.Bytes(), 0o600))
	must(t, os.WriteFile(edgePath, edgeFile.Bytes(), 0o600))
	harness.MustRun(t, p.arguments("load", nodePath, edgePath)...)

	s := p.serve(t)
	c := s.Dial(t, gremlin.Options{Graph: p.graph})
	for script, most := range map[string]int{"g.V(0).outE().limit(10)": 48, "g.V(0).out('link').limit(10)": 48, "g.V(0).bothE().limit(10)": 144} {
		rows := cost(t, s, "hgraphd_hbase_batch_rows_sum", func() {
			if results := harness.Eval(t, c, script); len(results) != 10 {
				t.Fatalf("%s gives %d results", script, len(results))
			}
		})
		t.Logf("%s reads %d rows", script, rows)
		if rows < 10 || rows > most {
			t.Errorf("%s reads %d rows", script, rows)
		}
	}

	before := s.Metric(t, "process_resident_memory_bytes")
	for _, script := range []string{"g.V(0).outE().count()", "g.V(0).outE().has('note', startingWith('x')).count()"} {
		harness.Expect(t, c, strings.Replace(script, "g.", "g.with('evaluationTimeout', 600000).", 1), fmt.Sprintf("[%d]", edges))
		growth := int(s.Metric(t, "process_resident_memory_bytes") - before)
		t.Logf("after %s of %d edges, memory has grown by %d MiB", script, edges, growth>>20)
		if growth > mostGrowth {
			t.Errorf("%s takes too much memory", script)
		}
	}
	harness.Eventually(t, "all scanners are closed", func() bool { return s.Metric(t, "hgraphd_hbase_open_scanners") == 0 })
}
