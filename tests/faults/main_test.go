// Package faults holds servers to their guarantees while things die around them.
//
// Each test runs the workloads (workloads_test.go) against a fleet of servers
// (fleet_test.go), does its damage, and then compares the graph with what the
// clients were told. $TEST_FAULT_KILLS sets how many times a server is killed,
// and $TEST_FAULT_SEED the choices of the clients and of the damage.
package faults

import (
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/hgraphd/hgraphd/tests/harness"
)

// serverUser is what hgraphd calls itself to HBase, so that a relay can tell its
// connections from those within the cluster.
const serverUser = "hgraphd_under_test"

func TestMain(m *testing.M) {
	os.Setenv("HADOOP_USER_NAME", serverUser)
	harness.Main(m)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// hbaseURL is for the tests that mean nothing on the embedded store.
func hbaseURL(t testing.TB) string {
	url := os.Getenv("TEST_HBASE_URL")
	if url == "" {
		t.Skip("the HBase fault tests need a cluster in $TEST_HBASE_URL")
	}
	return url
}

func setting(t testing.TB, name string, usual int) int {
	text := os.Getenv(name)
	if text == "" {
		return usual
	}
	n, err := strconv.Atoi(text)
	if err != nil {
		t.Fatalf("$%s: %v", name, err)
	}
	return n
}

// newRandom returns one of the seed's independent streams.
func newRandom(t testing.TB, stream int) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(setting(t, "TEST_FAULT_SEED", 1)), uint64(stream)))
}
