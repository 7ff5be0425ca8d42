package faults

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-zookeeper/zk"

	"github.com/hgraphd/hgraphd/tests/harness"
)

// TestHBaseFaultsUnderLoad cuts hgraphd's connections to HBase in mid-reply, and
// then kills each region server in turn, and so the one with the commit logs too.
func TestHBaseFaultsUnderLoad(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	f, random := startFleet(t, c.lab("url")), newRandom(t, 0)
	l := startLoad(f, 4, allWorkloads()...)
	l.progress(5)

	for cuts := 5 * setting(t, "TEST_FAULT_KILLS", 8); cuts > 0; cuts-- {
		// Letting some replies by first makes the cut fall on any kind of call.
		relay := c.relays[random.IntN(len(c.relays))]
		relay.repliesLeft.Store(1 + random.Int64N(40))
		harness.Eventually(t, "a reply is cut", func() bool { return relay.repliesLeft.Load() <= 0 })
	}
	l.progress(5)
	if f.metric("hgraphd_hbase_uncertain_writes_total") == 0 {
		t.Error("no cut fell on the reply to a write")
	}

	for kill := range max(2, setting(t, "TEST_FAULT_KILLS", 0)/40) {
		c.killRegionServer(kill % 2)
		c.lab("start", fmt.Sprint("rs", kill%2))
		l.progress(20)
	}
	l.verify()
}

// A cluster is an HBase of the test's own. Its region servers listen on
// 127.0.0.1 but give 127.0.0.2 as their address, where relays stand.
type cluster struct {
	t      *testing.T
	dir    string
	offset int
	relays [2]*relay
}

const relayHost = "127.0.0.2"

func (c *cluster) regionServerPort(n int) int { return 16020 + n + c.offset }

func startCluster(t *testing.T) *cluster {
	harness.Require(t, "bash", "java", "mvn")
	c := &cluster{t: t, dir: t.TempDir()}
	// Whoever has the first relay's port has the offset.
	var err error
	for c.offset = 2000; ; c.offset += 100 {
		if c.relays[0], err = startRelay(t, c.regionServerPort(0)); err == nil || c.offset == 2900 {
			break
		}
	}
	must(t, err)
	c.relays[1], err = startRelay(t, c.regionServerPort(1))
	must(t, err)
	t.Cleanup(func() { c.lab("stop", "hbase") })
	c.lab("start", "hbase")
	return c
}

func (c *cluster) lab(args ...string) string {
	c.t.Helper()
	command := exec.Command(filepath.Join(harness.Root(), "tests", "lab", "lab"), args...)
	command.Env = append(os.Environ(), "HADOOP_USER_NAME=hbase", "LAB_RUN="+c.dir, fmt.Sprint("LAB_OFFSET=", c.offset),
		"LAB_JAVA=-XX:TieredStopAtLevel=1",
		// The long session keeps a busy machine from killing a server that the test did not choose.
		"LAB_SETTINGS=hbase.unsafe.regionserver.hostname="+relayHost+" zookeeper.session.timeout=90000"+
			" hbase.master.wait.on.regionservers.mintostart=2")
	return strings.TrimSpace(harness.Output(c.t, command))
}

// killRegionServer sends SIGKILL, and spares the master the wait for the session to expire.
func (c *cluster) killRegionServer(n int) {
	c.lab("stop", fmt.Sprint("rs", n))
	session, _, err := zk.Connect([]string{strings.TrimPrefix(c.lab("url"), "hbase://")}, time.Minute, zk.WithLogInfo(false))
	must(c.t, err)
	defer session.Close()
	harness.Eventually(c.t, "the region server's znode is deleted", func() bool {
		names, _, err := session.Children("/hbase/rs")
		for _, name := range names {
			if strings.Contains(name, fmt.Sprintf(",%d,", c.regionServerPort(n))) {
				return session.Delete("/hbase/rs/"+name, -1) == nil
			}
		}
		return err == nil
	})
}

// A relay passes connections on to one region server.
type relay struct {
	// repliesLeft counts down hgraphd's replies. The one that takes it to zero is cut short.
	repliesLeft atomic.Int64
}

func startRelay(t *testing.T, port int) (*relay, error) {
	listener, err := net.Listen("tcp", fmt.Sprint(relayHost, ":", port))
	if err != nil {
		return nil, err
	}
	r := &relay{}
	var serving sync.WaitGroup
	serving.Go(func() {
		for {
			caller, err := listener.Accept()
			if err != nil {
				return
			}
			serving.Go(func() { r.serve(caller, fmt.Sprint("127.0.0.1:", port)) })
		}
	})
	// The cluster has stopped by then, which ends the connections.
	t.Cleanup(func() {
		listener.Close()
		serving.Wait()
	})
	return r, nil
}

func (r *relay) serve(caller net.Conn, address string) {
	defer caller.Close()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer server.Close()
	var fromHgraphd atomic.Bool
	var requests sync.WaitGroup
	requests.Go(func() {
		defer server.Close()
		greeting := make([]byte, 4096)
		n, _ := caller.Read(greeting) // an error will come again in Copy
		fromHgraphd.Store(bytes.Contains(greeting[:n], []byte(serverUser)))
		_, _ = io.Copy(server, io.MultiReader(bytes.NewReader(greeting[:n]), caller))
	})
	defer requests.Wait()
	defer caller.Close()
	for reply := make([]byte, 64<<10); ; {
		n, err := server.Read(reply)
		cut := fromHgraphd.Load() && r.repliesLeft.Add(-1) == 0
		if cut {
			n /= 2
		}
		if _, writeErr := caller.Write(reply[:n]); cut || err != nil || writeErr != nil {
			server.Close()
			return
		}
	}
}
