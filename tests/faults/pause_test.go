//go:build unix

package faults

import (
	"syscall"
	"testing"

	"github.com/hgraphd/hgraphd/tests/harness"
)

// A server stops in mid-load. Nobody restarts it: the other has to notice,
// finish its commits and free its rows. Then it goes on as if nothing had happened.
func TestPausedServerIsTakenForDeadAndGoesOn(t *testing.T) {
	t.Parallel()
	f := startFleet(t, hbaseURL(t))
	l := startLoad(f, 4, allWorkloads()...)
	sleeper, survivor := f.servers[0], f.servers[1]
	l.progress(10)
	sleeper.Signal(syscall.SIGSTOP)
	defer sleeper.Signal(syscall.SIGCONT) // or a failed test would wait for its clients
	harness.Eventually(t, "the survivor recovers the sleeper", func() bool { return survivor.Metric(t, "hgraphd_hbase_recoveries_total") > 0 })
	l.progress(30)
	harness.MustRun(t, "check", "--url", survivor.URL)

	sleeper.Signal(syscall.SIGCONT)
	harness.Eventually(t, "the sleeper finds that it was fenced", func() bool { return sleeper.Metric(t, "hgraphd_hbase_fenced_total") > 0 })
	commits := sleeper.Metric(t, "hgraphd_hbase_commits_total")
	harness.Eventually(t, "the sleeper commits again", func() bool { return sleeper.Metric(t, "hgraphd_hbase_commits_total") > commits+50 })
	l.verify()
}
