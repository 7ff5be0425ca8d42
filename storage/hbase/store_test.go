package hbase

import (
	"log/slog"
	"os"
	"testing"

	"go.uber.org/goleak"

	"github.com/hgraphd/hgraphd/storage/storagetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// connect opens the test cluster as one more process.
func connect(t testing.TB, change func(*Config)) *Store {
	t.Helper()
	url := os.Getenv("TEST_HBASE_URL")
	if url == "" {
		t.Skip("the HBase storage suite needs a cluster in $TEST_HBASE_URL")
	}
	config, err := ParseURL(url)
	must(t, err)
	config.Prefix, config.Regions = "", 2
	config.Client.Logger = slog.New(slog.DiscardHandler)
	if change != nil {
		change(&config)
	}
	s, err := Open(t.Context(), config)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func TestContractAlone(t *testing.T) {
	s := connect(t, nil)
	storagetest.Run(t, s, s)
}

func TestContractWithTwoServers(t *testing.T) {
	storagetest.Run(t, connect(t, nil), connect(t, nil))
}
