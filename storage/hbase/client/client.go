// Package client is a client of HBase 2.5 and later, with the calls that a
// graph store needs: batches of reads and atomic row writes, scans of many
// ranges, and the making and dropping of tables.
//
// It finds regions through ZooKeeper and hbase:meta, keeps one connection to
// each server, and retries whatever is safe to retry. A write that fails was
// certainly not applied, unless its error wraps [storage.ErrUnknownOutcome].
// Start with [Client.Do] and [Table.Scan]; package wire has the protocol.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/user"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

const (
	defaultPatience    = 45 * time.Second
	defaultCallTimeout = 20 * time.Second
	connectTimeout     = 13 * time.Second
	readyTimeout       = 5 * time.Second
)

// Config says where a cluster is and how to treat it. Only Quorum is required.
type Config struct {
	// Quorum is the host:port of each ZooKeeper server.
	Quorum []string
	// Znode is HBase's zookeeper.znode.parent, /hbase by default.
	Znode string
	// User is the name that HBase checks permissions for. It defaults to
	// $HADOOP_USER_NAME, and then to the process's user.
	User string
	// Patience is how long a call is retried, 45 seconds by default. A call
	// fails sooner if ZooKeeper is unreachable too, or lists no region server.
	Patience time.Duration
	// CallTimeout is how long one attempt waits for its answer, 20 seconds by default.
	CallTimeout time.Duration

	Logger     *slog.Logger
	Registerer prometheus.Registerer
	Intercept  Interceptor
}

// Client is a connection to one cluster. It is safe for concurrent use.
type Client struct {
	config  Config
	metrics *metrics
	meta    *Table
	master  atomic.Pointer[server]
	batches sync.Pool // of *wire.ScanResult

	nonceGroup uint64
	lastNonce  atomic.Uint64

	// lifetime ends at Close, which then waits for owned.
	lifetime context.Context
	end      context.CancelFunc
	owned    sync.WaitGroup

	mu      sync.Mutex
	tables  map[wire.TableName]*Table
	servers map[endpoint]*server
}

// Connect returns a client once it has read hbase:meta, or else names the
// cause within 15 seconds.
func Connect(ctx context.Context, config Config) (*Client, error) {
	if len(config.Quorum) == 0 {
		return nil, errors.New("connect to HBase: no ZooKeeper server is named")
	}
	config.Znode = path.Clean("/" + cmp.Or(config.Znode, "hbase"))
	config.User = cmp.Or(config.User, defaultUser())
	config.Patience = cmp.Or(config.Patience, defaultPatience)
	config.CallTimeout = cmp.Or(config.CallTimeout, defaultCallTimeout)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	metrics, err := newMetrics(config.Registerer)
	if err != nil {
		return nil, err
	}
	c := &Client{
		config:     config,
		metrics:    metrics,
		batches:    sync.Pool{New: func() any { return new(wire.ScanResult) }},
		nonceGroup: rand.Uint64() | 1, // zero means no nonce
		tables:     map[wire.TableName]*Table{},
		servers:    map[endpoint]*server{},
	}
	c.lifetime, c.end = context.WithCancel(context.Background())
	c.meta = c.Table("hbase", "meta")

	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	if err := c.persist(ctx, func() error { return c.ping(ctx) }); err != nil {
		c.Close()
		return nil, fmt.Errorf("connect to HBase at %s%s: %w", strings.Join(config.Quorum, ","), config.Znode, err)
	}
	return c, nil
}

func defaultUser() string {
	if name := os.Getenv("HADOOP_USER_NAME"); name != "" {
		return name
	}
	if current, err := user.Current(); err == nil {
		return current.Username
	}
	return "hgraphd"
}

// Ready returns nil if HBase answers now, or else the cause.
func (c *Client) Ready(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	err := c.ping(ctx)
	if err != nil && ctx.Err() == nil {
		// The first try may only have found that hbase:meta has moved.
		err = c.ping(ctx)
	}
	if err != nil {
		return unavailable(err)
	}
	return nil
}

// ping makes one attempt to read from hbase:meta.
func (c *Client) ping(ctx context.Context) error {
	return c.readMeta(ctx, "hbase:namespace", func(*Row) error { return nil })
}

// Close ends the calls in progress and closes the connections.
func (c *Client) Close() error {
	c.mu.Lock()
	c.end()
	servers := c.servers
	c.servers = map[endpoint]*server{}
	c.mu.Unlock()
	for _, s := range servers {
		s.close()
	}
	c.owned.Wait()
	c.metrics.unregister()
	return nil
}

// spawn runs f in a goroutine that Close waits for. After Close it reports
// false instead.
func (c *Client) spawn(f func()) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.lifetime.Err() != nil {
		return false
	}
	c.owned.Go(f)
	return true
}

func (c *Client) newNonce() wire.Nonce {
	return wire.Nonce{Group: c.nonceGroup, Value: c.lastNonce.Add(1)}
}

// turn is a lock that can be waited for under a context.
type turn chan struct{}

func newTurn() turn { return make(turn, 1) }

func (t turn) take(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (t turn) release() { <-t }
