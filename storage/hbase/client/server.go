package client

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

const dialTimeout = 5 * time.Second

type endpoint struct{ address, service string }

// server is one service of one process, and the one connection to it.
type server struct {
	endpoint
	client *Client
	// Reads have a lane of their own so as not to wait for syncs of the log.
	reads, writes lane

	conn    atomic.Pointer[wire.Conn]
	dialing turn // guards the fields below
	dialled time.Time
	dialErr error
}

func (c *Client) server(address, service string) *server {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := endpoint{address, service}
	s := c.servers[key]
	if s == nil {
		s = &server{endpoint: key, client: c, dialing: newTurn()}
		s.reads.server, s.writes.server = s, s
		c.servers[key] = s
	}
	return s
}

// call makes one attempt, with the errors of [wire.Conn.Call].
func (s *server) call(ctx context.Context, request wire.Request) (wire.Response, error) {
	conn, err := s.connect(ctx)
	if err != nil {
		return wire.Response{}, notSent(fmt.Errorf("HBase server %s: %w", s.address, err))
	}
	metrics, began := s.client.metrics, time.Now()
	metrics.calls.WithLabelValues(request.Method).Inc()
	response, err := conn.Call(ctx, request)
	metrics.duration.WithLabelValues(request.Method).Observe(time.Since(began).Seconds())
	if err != nil {
		metrics.failures.WithLabelValues(request.Method).Inc()
		return response, fmt.Errorf("HBase server %s: %w", s.address, err)
	}
	return response, nil
}

func (s *server) connect(ctx context.Context) (*wire.Conn, error) {
	if conn := s.conn.Load(); conn != nil && !conn.Broken() {
		return conn, nil
	}
	asked := time.Now()
	if err := s.dialing.take(ctx); err != nil {
		return nil, err
	}
	defer s.dialing.release()
	if s.client.lifetime.Err() != nil {
		return nil, errClosed
	}
	config := &s.client.config
	if conn := s.conn.Load(); conn != nil {
		if !conn.Broken() {
			return conn, nil
		}
		s.conn.Store(nil)
		conn.Close()
		config.Logger.Warn("lost the connection to an HBase server", "server", s.address)
	}
	if s.dialErr != nil && s.dialled.After(asked) {
		// Those who waited for one dial share its failure.
		return nil, s.dialErr
	}
	dialCtx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	conn, err := wire.Dial(dialCtx, s.address, s.service, config.User, config.CallTimeout)
	if err != nil && ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		// Flattened, so that the dial's timeout is not taken for the caller's.
		err = fmt.Errorf("cannot connect: %s", err.Error())
	}
	s.dialled, s.dialErr = time.Now(), err
	s.conn.Store(conn)
	return conn, err
}

// close must follow the end of the client's lifetime, which stops new dials.
func (s *server) close() {
	s.dialing <- struct{}{}
	defer s.dialing.release()
	if conn := s.conn.Swap(nil); conn != nil {
		conn.Close()
	}
}
