package protocol_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/protocol"
	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/traversal/service"
)

// stuckReader returns a client whose connection's reader is running a call that
// lasts until it is cancelled, and a channel that is closed then.
func stuckReader(ctx context.Context, t *testing.T) (*client.Client, <-chan struct{}) {
	started, ended := make(chan bool), make(chan struct{})
	var f fixture
	var before int
	f = start(t, &service.Service{Name: "block", Start: func(ctx context.Context, _ *service.Call, _ func(any) error) error {
		inline := f.InlineRuns() > before
		if started <- inline; inline {
			<-ctx.Done()
			close(ended)
		}
		return nil
	}})
	f.SetQuickCall(50 * time.Millisecond)
	c := f.dial(t, client.Options{})
	for {
		for range protocol.QuickStreak {
			if err := c.Eval(t.Context(), "1", nil, nil); err != nil {
				t.Fatal(err)
			}
		}
		before = f.InlineRuns()
		var calling sync.WaitGroup
		calling.Go(func() { _ = c.Eval(ctx, "g.call('block')", nil, nil) }) // it is there to be cancelled
		if <-started {
			t.Cleanup(calling.Wait)
			return c, ended
		}
		calling.Wait()
	}
}

func TestACallThatTheReaderRunsHoldsUpNoOther(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	c, ended := stuckReader(ctx, t)
	for range 3 * protocol.QuickStreak {
		if err := c.Eval(t.Context(), "1", nil, nil); err != nil {
			t.Fatal(err)
		}
	}
	cancel()
	<-ended
	if err := c.Eval(t.Context(), "1", nil, nil); err != nil {
		t.Errorf("after the cancellation: %v", err)
	}
}

func TestACallThatTheReaderRunsEndsWithItsConnection(t *testing.T) {
	c, ended := stuckReader(t.Context(), t)
	c.Close()
	<-ended
}
