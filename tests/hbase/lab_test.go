package hbase_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-zookeeper/zk"

	"github.com/hgraphd/hgraphd/storage/hbase/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// lab is an HBase cluster that a test owns.
type lab struct {
	place
	dir      string
	offset   int
	settings []string
}

const accessController = "org.apache.hadoop.hbase.security.access.AccessController"

func startLab(t *testing.T) *lab {
	harness.Require(t, "bash", "java", "mvn")
	l := &lab{dir: t.TempDir(), offset: freeOffset(t), settings: []string{
		// No server is taken for dead just because the machine is busy. See forget.
		"zookeeper.session.timeout=90000",
		"hbase.master.wait.on.regionservers.mintostart=2",
		// Leases run out, and answers are cut short, within a test.
		"hbase.client.scanner.timeout.period=3000",
		"hbase.server.thread.wakefrequency=500",
		"hbase.server.scanner.max.result.size=262144",
		// The user who runs the cluster may do anything, and any other nothing.
		"hbase.security.authorization=true",
		"hbase.coprocessor.master.classes=" + accessController,
		"hbase.coprocessor.region.classes=" + accessController,
	}}
	t.Cleanup(func() {
		if t.Failed() {
			l.showLogs(t)
		}
		l.run(t, "stop", "hbase")
	})
	l.run(t, "start", "hbase")
	l.place = place{url: l.run(t, "url") + "?regions=2", graph: "g"}
	return l
}

// freeOffset returns a port offset that no other lab is using.
func freeOffset(t *testing.T) int {
	for offset := 1000; offset < 1900; offset += 100 {
		// A port that the lab does not use stands for all of them while it is down.
		if claim, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", 16099+offset)); err == nil {
			t.Cleanup(func() { claim.Close() })
			if probe, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", 2181+offset)); err == nil {
				probe.Close()
				return offset
			}
		}
	}
	t.Fatal("the ports of the lab offsets 1000 to 1800 are all taken")
	return 0
}

// run outlives the test's context, so that it can clean up.
func (l *lab) run(t *testing.T, arguments ...string) string {
	t.Helper()
	command := exec.Command(filepath.Join(harness.Root(), "tests", "lab", "lab"), arguments...)
	command.Env = append(os.Environ(), "LAB_RUN="+l.dir, fmt.Sprint("LAB_OFFSET=", l.offset),
		"LAB_SETTINGS="+strings.Join(l.settings, " "), "LAB_JAVA=-XX:TieredStopAtLevel=1")
	return strings.TrimSpace(harness.Output(t, command))
}

func (l *lab) showLogs(t *testing.T) {
	for _, name := range []string{"zk", "master", "rs0", "rs1"} {
		if text, err := os.ReadFile(filepath.Join(l.dir, name+".log")); err == nil {
			t.Logf("the log of %s ends:\n%s", name, text[max(0, len(text)-2000):])
		}
	}
}

// expiredLeases counts the scanners that the region servers have given up on.
func (l *lab) expiredLeases(t *testing.T) (count int) {
	for _, name := range []string{"rs0", "rs1"} {
		text, err := os.ReadFile(filepath.Join(l.dir, name+".log"))
		must(t, err)
		count += strings.Count(string(text), "Scanner lease")
	}
	return count
}

// regionServer returns the lab's name for the server at an address.
func (l *lab) regionServer(address string) string {
	if strings.HasSuffix(address, fmt.Sprint(":", 16020+l.offset)) {
		return "rs0"
	}
	return "rs1"
}

// forget deletes the znodes of killed servers, as HBase's own start script does,
// so that the cluster need not wait for their sessions to expire.
func (l *lab) forget(t *testing.T, names ...string) {
	t.Helper()
	session, _, err := zk.Connect(l.config(t).Client.Quorum, time.Minute, zk.WithLogger(log.New(io.Discard, "", 0)))
	must(t, err)
	defer session.Close()
	servers, _, err := session.Children("/hbase/rs")
	must(t, err)
	for _, name := range names {
		znode := "/hbase/" + name
		for _, server := range servers { // host,port,startcode
			if l.regionServer(":"+strings.Split(server, ",")[1]) == name {
				znode = path.Join("/hbase/rs", server)
			}
		}
		if err := session.Delete(znode, -1); !errors.Is(err, zk.ErrNoNode) {
			must(t, err)
		}
	}
}

func (l *lab) connect(t *testing.T, config client.Config) *client.Client {
	config.Quorum, config.Patience = l.config(t).Client.Quorum, harness.Patience
	c, err := client.Connect(t.Context(), config)
	must(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}
