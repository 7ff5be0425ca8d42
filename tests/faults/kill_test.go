package faults

import (
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/tests/harness"
)

// TestKillsUnderLoad kills one server at a time, and now and then all, so that
// on HBase a server also runs for a while as the only writer.
func TestKillsUnderLoad(t *testing.T) {
	t.Parallel()
	harness.Backends(t, func(t *testing.T, storageURL string) {
		f, random := startFleet(t, storageURL), newRandom(t, 0)
		l := startLoad(f, 4, allWorkloads()...)
		kills, wanted := 0, setting(t, "TEST_FAULT_KILLS", 8)
		for round := 1; kills < wanted; round++ {
			l.progress(3)
			time.Sleep(time.Duration(random.IntN(30)) * time.Millisecond)
			victims := random.Perm(len(f.servers))
			if round%3 != 0 {
				victims = victims[:1]
			}
			for _, server := range victims {
				f.kill(server)
				kills++
			}
			if round%25 == 0 {
				kills, victims = kills+len(f.servers)-len(victims), random.Perm(len(f.servers))
				f.check()
			}
			for i, server := range victims {
				if i > 0 {
					l.progress(3)
				}
				f.restart(server)
			}
		}
		l.progress(3)
		if t.Logf("%d kills", kills); l.total(unknown) == 0 {
			t.Error("no kill caught a write on its way")
		}
		l.verify()
	})
}

func TestClientsThatHangUp(t *testing.T) {
	t.Parallel()
	harness.Backends(t, func(t *testing.T, storageURL string) {
		f, random := startFleet(t, storageURL), newRandom(t, 0)
		l := startLoad(f, 4, allWorkloads()...)
		for range 6 {
			l.progress(2)
			for _, i := range random.Perm(len(l.workers))[:len(l.workers)/2] {
				l.workers[i].cut()
				time.Sleep(time.Duration(random.IntN(2000)) * time.Microsecond)
			}
		}
		l.progress(2)
		l.verify()
	})
}

func TestHubHasNoConflicts(t *testing.T) {
	t.Parallel()
	harness.Backends(t, func(t *testing.T, storageURL string) {
		f := startFleet(t, storageURL)
		work := &hub{}
		l := startLoad(f, 32, work)
		// The first writes race to name the labels and keys.
		l.progress(100)
		conflicts := f.metric("hgraphd_graph_conflicts_total") + f.metric("hgraphd_query_retries_total")
		l.progress(1000)
		l.halt()
		if conflicts = f.metric("hgraphd_graph_conflicts_total") + f.metric("hgraphd_query_retries_total") - conflicts; conflicts != 0 {
			t.Errorf("%v conflicts and retries", conflicts)
		}
		if failed := l.total(refused) + l.total(unknown); failed != 0 {
			t.Errorf("%d writes failed", failed)
		}
		l.verify()
	})
}
