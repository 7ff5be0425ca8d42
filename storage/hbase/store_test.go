package hbase

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sync/errgroup"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
	"github.com/hgraphd/hgraphd/storage/storagetest"
)

// runPrefix keeps this run's tables apart from those of any other on the cluster.
var runPrefix = fmt.Sprintf("t%08x_", rand.Uint32())

func TestMain(m *testing.M) { goleak.VerifyTestMain(tidyRun{m}) }

// tidyRun runs the tests and then drops the graph that they share.
type tidyRun struct{ *testing.M }

func (m tidyRun) Run() int {
	code := m.M.Run()
	if url := os.Getenv("TEST_HBASE_URL"); url != "" {
		s, err := openTestStore(context.Background(), url, nil)
		if err == nil {
			err = errors.Join(s.Drop(context.Background(), rigGraph), s.Close())
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
	}
	return code
}

func openTestStore(ctx context.Context, url string, change func(*Config)) (*Store, error) {
	config, err := ParseURL(url)
	if err != nil {
		return nil, err
	}
	config.Prefix, config.Regions = runPrefix, 2
	config.Client.Logger = slog.New(slog.DiscardHandler)
	if change != nil {
		change(&config)
	}
	return Open(ctx, config)
}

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
	s, err := openTestStore(t.Context(), url, change)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

// jumpyClock is off by skew, and now and then leaps minutes either way.
func jumpyClock(skew time.Duration, seed uint64) func() time.Time {
	var mu sync.Mutex
	var leap time.Duration
	random := rand.New(rand.NewPCG(seed, 0))
	return func() time.Time {
		mu.Lock()
		defer mu.Unlock()
		if random.IntN(20) == 0 {
			leap = time.Duration(random.IntN(7)-3) * time.Minute
		}
		return time.Now().Add(skew + leap)
	}
}

// unreliable refuses, repeats, holds up and leaves unanswered one call in ten.
func unreliable(t *testing.T, seed uint64) client.Interceptor {
	var mu sync.Mutex
	var late []func(context.Context) error
	random := rand.New(rand.NewPCG(seed, 1))
	return func(_ context.Context, call *client.Call, send func() error) error {
		mu.Lock()
		roll := random.IntN(40)
		var arriving func(context.Context) error
		if call.Method != "Multi" {
			roll = -1
		} else if roll == 0 {
			late = append(late, call.Detach())
		} else if roll == 1 && len(late) > 0 {
			arriving, late = late[0], late[1:]
		}
		mu.Unlock()
		switch roll {
		case 0, 2:
			return errInjected
		case 3:
			return errors.Join(send(), errInjected)
		case 4:
			return repeat(call, send)
		}
		if arriving != nil {
			_ = arriving(t.Context()) // nobody is listening for its answer
		}
		return send()
	}
}

func TestContractAlone(t *testing.T) {
	s := connect(t, nil)
	freeAllSeats(t, s, rigGraph)
	storagetest.Run(t, s, s)
	storagetest.RunDrop(t, s)
	must(t, s.Drop(t.Context(), "contract_dropped"))
	if n := count(s.metrics.intents); n != 0 {
		t.Errorf("the only writer put %v intents", n)
	}
}

func TestContractWithSkewedClocksAndABadNetwork(t *testing.T) {
	var stores [2]*Store
	for i, skew := range []time.Duration{-7 * time.Minute, 11 * time.Minute} {
		stores[i] = connect(t, func(c *Config) {
			c.now, c.Client.Intercept = jumpyClock(skew, uint64(i)), unreliable(t, uint64(i))
		})
	}
	freeAllSeats(t, stores[0], rigGraph)
	storagetest.Run(t, stores[0], stores[1])
}

func TestServersStartAtOnce(t *testing.T) {
	graph := runPrefix + "at_once"
	noPrefix := func(c *Config) { c.Prefix, c.heartbeat = "", time.Hour }
	stores := []*Store{connect(t, noPrefix), connect(t, noPrefix), connect(t, noPrefix)}
	var starting errgroup.Group
	for _, s := range stores {
		starting.Go(func() error {
			k, err := s.Open(t.Context(), graph)
			if err != nil {
				return err
			}
			return k.Commit(t.Context(), &storage.Commit{Tallies: []storage.Tally{{Name: "n", Delta: 1}}})
		})
	}
	must(t, starting.Wait())
	k := storagetest.Open(t, stores[0], graph)
	must(t, stores[2].Close())
	servers, err := k.Servers(t.Context())
	must(t, err)
	tallies, err := k.Tallies(t.Context())
	must(t, err)
	if len(servers) != 2 || tallies["n"] != 3 {
		t.Errorf("after three started and one stopped: servers %+v, tallies %v", servers, tallies)
	}
	regions, err := stores[0].table(graph, storage.EdgeIndices).Regions(t.Context())
	must(t, err)
	if len(regions) != 2 || string(regions[1].Start) != "\x08\x00" {
		t.Errorf("regions %+v: want two, split at the middle bucket", regions)
	}
	must(t, stores[1].Drop(t.Context(), graph))
	if err := k.Commit(t.Context(), &storage.Commit{}); err == nil {
		t.Error("a commit to a graph that another server dropped succeeded")
	}
}
