package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

const (
	firstPause   = 10 * time.Millisecond
	longestPause = time.Second
	// awayPatience lets a call outlast an election in ZooKeeper, but no outage.
	awayPatience = 2 * time.Second
)

// retrier paces the attempts of one call.
type retrier struct {
	client *Client
	began  time.Time
	pause  time.Duration
	cause  error // the last failure that was not the end of the context
}

func (c *Client) newRetrier() retrier { return retrier{client: c, began: time.Now()} }

// wait returns nil when it is time for the next attempt after one that failed
// with err, or else the error to give up with.
func (r *retrier) wait(ctx context.Context, err error) error {
	c := r.client
	remedy, _ := judge(err)
	if remedy == giveUp {
		return c.explain(err)
	}
	if ended := ctx.Err(); ended != nil {
		// A bare context error says nothing about HBase.
		if !errors.Is(err, ended) {
			r.cause = err
		}
		return r.interrupted(ended)
	}
	r.cause = err
	patience := c.config.Patience
	if _, away := errors.AsType[*awayError](err); away {
		patience = min(patience, awayPatience)
	}
	if time.Since(r.began) >= patience {
		return unavailable(err)
	}
	c.metrics.retries.WithLabelValues(remedy.String()).Inc()
	c.config.Logger.DebugContext(ctx, "retrying an HBase call", "cause", err)

	// The first retry after a move or an expired lease is likely to succeed.
	pause := r.pause
	if remedy == backOff {
		pause = max(pause, firstPause)
	}
	r.pause = min(max(2*pause, firstPause), longestPause)
	if pause == 0 || remedy == resend {
		return nil
	}
	if err := c.sleep(ctx, pause/2+rand.N(pause/2)); err != nil {
		return r.interrupted(err)
	}
	return nil
}

// interrupted returns the error of a call that was ended from outside.
func (r *retrier) interrupted(reason error) error {
	if r.cause == nil || !errors.Is(reason, context.DeadlineExceeded) {
		return reason
	}
	return fmt.Errorf("%w (%w)", unavailable(r.cause), reason)
}

// persist repeats an attempt that is safe to repeat until it succeeds or is given up.
func (c *Client) persist(ctx context.Context, attempt func() error) error {
	retrier := c.newRetrier()
	for {
		err := attempt()
		if err == nil {
			return nil
		}
		if err := retrier.wait(ctx, err); err != nil {
			return err
		}
	}
}

func (c *Client) sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-c.lifetime.Done():
		return errClosed
	}
}
