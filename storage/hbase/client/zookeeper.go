package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/go-zookeeper/zk"

	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

const (
	zooKeeperDialTimeout = 2 * time.Second
	zooKeeperTimeout     = 6 * time.Second
)

// findMeta returns the server of hbase:meta.
func (c *Client) findMeta(ctx context.Context) (server wire.ServerName, err error) {
	err = c.askZooKeeper(ctx, func(session *zk.Conn) error {
		live, _, err := session.Children(path.Join(c.config.Znode, "rs"))
		if errors.Is(err, zk.ErrNoNode) {
			return c.wrongZnode(session)
		} else if err != nil {
			return err
		} else if len(live) == 0 {
			return &awayError{errors.New("no region server is running")}
		}
		server, err = c.readServerZnode(session, "meta-region-server")
		if errors.Is(err, zk.ErrNoNode) {
			return &awayError{errors.New("hbase:meta is not assigned to a region server yet")}
		}
		return err
	})
	return server, err
}

// findMaster returns the active master.
func (c *Client) findMaster(ctx context.Context) (server wire.ServerName, err error) {
	err = c.askZooKeeper(ctx, func(session *zk.Conn) error {
		server, err = c.readServerZnode(session, "master")
		if errors.Is(err, zk.ErrNoNode) {
			return &awayError{errors.New("no HBase master is running")}
		}
		return err
	})
	return server, err
}

func (c *Client) readServerZnode(session *zk.Conn, name string) (wire.ServerName, error) {
	name = path.Join(c.config.Znode, name)
	data, _, err := session.Get(name)
	if err != nil {
		return wire.ServerName{}, err
	}
	server, err := wire.ParseServerZnode(data)
	if err != nil {
		return server, fmt.Errorf("znode %s: %w", name, err)
	}
	return server, nil
}

// wrongZnode says that HBase is not under the configured znode, and where it is.
func (c *Client) wrongZnode(session *zk.Conn) error {
	advice := "start HBase, or end the storage URL with its zookeeper.znode.parent"
	roots, _, _ := session.Children("/") // only for the advice
	slices.Sort(roots)
	for _, root := range roots {
		if found, _, _ := session.Exists("/" + root + "/hbaseid"); found && "/"+root != c.config.Znode {
			advice = fmt.Sprintf("there is one under /%s", root)
			break
		}
	}
	return &awayError{fmt.Errorf("ZooKeeper has no HBase cluster under the znode %s: %s", c.config.Znode, advice)}
}

// askZooKeeper runs ask in a session with the first server that answers.
//
// Lookups are rare, so each has a session of its own: nothing is left to expire
// or reconnect, and host names are resolved afresh.
func (c *Client) askZooKeeper(ctx context.Context, ask func(*zk.Conn) error) error {
	quorum := c.config.Quorum
	var failures []string
	first := rand.N(len(quorum))
	for i := range quorum {
		if c.lifetime.Err() != nil {
			return errClosed
		}
		address := quorum[(first+i)%len(quorum)]
		err := askServer(ctx, address, ask)
		if _, away := errors.AsType[*awayError](err); err == nil || away {
			return err
		}
		if errors.Is(err, zk.ErrNoAuth) {
			return &finalError{fmt.Errorf("%w: ZooKeeper lets only authenticated clients read %s, "+
				"and hgraphd does not support secured clusters", ErrDenied, c.config.Znode)}
		}
		if errors.Is(ctx.Err(), context.Canceled) {
			return ctx.Err()
		}
		failures = append(failures, fmt.Sprintf("%s: %v", address, err))
	}
	return &awayError{fmt.Errorf("cannot reach ZooKeeper at %s", strings.Join(failures, "; "))}
}

func askServer(ctx context.Context, address string, ask func(*zk.Conn) error) error {
	socket, err := (&net.Dialer{Timeout: zooKeeperDialTimeout}).DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	defer socket.Close()
	ctx, cancel := context.WithTimeout(ctx, zooKeeperTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { socket.Close() })()

	// The library gets this one socket, so it fails the requests when that breaks.
	unused := socket
	dial := func(string, string, time.Duration) (net.Conn, error) {
		if unused == nil {
			return nil, net.ErrClosed
		}
		unused = nil
		return socket, nil
	}
	session, events, err := zk.Connect([]string{socket.RemoteAddr().String()}, 2*zooKeeperTimeout,
		zk.WithDialer(dial), zk.WithLogger(silentLogger{}))
	if err != nil {
		return err
	}
	err = ask(session)
	session.Close()
	for range events {
		// The channel closes when the session's goroutines have ended.
	}
	if errors.Is(err, zk.ErrNoServer) || errors.Is(err, zk.ErrConnectionClosed) {
		return errors.New("something listens there, but does not answer as ZooKeeper")
	}
	return err
}

type silentLogger struct{}

func (silentLogger) Printf(string, ...any) {}
