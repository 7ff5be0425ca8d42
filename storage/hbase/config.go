package hbase

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// Config says where a cluster is and how to make tables in it.
type Config struct {
	Client client.Config
	// Prefix starts the name of each table.
	Prefix string
	// Regions is how many regions each large table starts with, 4 by default.
	Regions int
	// Compression is HBase's name for the codec of new tables, NONE by default.
	Compression string

	// The rest is for this package's tests.

	// heartbeat is how often a process writes to its seat and looks at the others.
	heartbeat time.Duration
	linger    time.Duration
	now       func() time.Time
	// These switch off what the fault tests must be able to miss.
	noIntents, noChecks, noReplay bool
}

func (c *Config) setDefaults() {
	c.Regions = cmp.Or(c.Regions, 4)
	c.Compression = cmp.Or(c.Compression, "NONE")
	c.heartbeat = cmp.Or(c.heartbeat, time.Second)
	c.linger = cmp.Or(c.linger, linger)
	if c.now == nil {
		c.now = time.Now
	}
}

var (
	namePattern   = regexp.MustCompile(`^[A-Za-z0-9_]+$`)
	prefixPattern = regexp.MustCompile(`^([A-Za-z0-9_][A-Za-z0-9_.-]*)?$`)
)

func checkGraphName(name string) error {
	if !namePattern.MatchString(name) || name == "hbase" {
		return errors.New(`on HBase a graph's name is a namespace: use letters, digits and "_", and not the name "hbase"`)
	}
	return nil
}

// ParseURL reads hbase://host[:port][,host...][/znode][?prefix=P&regions=N&compression=C].
// The hosts are ZooKeeper's. One without a port has that of the last host, or 2181.
func ParseURL(text string) (Config, error) {
	var config Config
	rest, ok := strings.CutPrefix(text, "hbase://")
	if !ok {
		return config, fmt.Errorf("storage URL %q does not start with hbase://", text)
	}
	rest, query, _ := strings.Cut(rest, "?")
	hosts, znode, _ := strings.Cut(rest, "/")
	if znode = strings.Trim(znode, "/"); znode != "" {
		config.Client.Znode = "/" + znode
	}
	var err error
	if config.Client.Quorum, err = parseQuorum(hosts); err == nil {
		err = config.parseSettings(query)
	}
	if err != nil {
		return config, fmt.Errorf("storage URL %q: %w", text, err)
	}
	return config, nil
}

func parseQuorum(list string) ([]string, error) {
	quorum := strings.Split(list, ",")
	usualPort := "2181"
	if _, port, err := net.SplitHostPort(quorum[len(quorum)-1]); err == nil {
		usualPort = port
	}
	for i, address := range quorum {
		host, port, err := net.SplitHostPort(address)
		if err != nil {
			host, port, err = net.SplitHostPort(address + ":" + usualPort)
		}
		if err != nil || host == "" || strings.ContainsAny(host, "@ ") {
			return nil, fmt.Errorf("%q is not the host, or host:port, of a ZooKeeper server", address)
		}
		if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
			return nil, fmt.Errorf("%q is not a port", port)
		}
		quorum[i] = net.JoinHostPort(host, port)
	}
	return quorum, nil
}

func (c *Config) parseSettings(query string) error {
	settings, err := url.ParseQuery(query)
	if err != nil {
		return err
	}
	for name, values := range settings {
		if len(values) > 1 {
			return fmt.Errorf("%s is given twice", name)
		}
		switch value := values[0]; name {
		case "prefix":
			if c.Prefix = value; !prefixPattern.MatchString(value) {
				return fmt.Errorf(`prefix %q cannot start a table's name: use letters, digits and "_"`, value)
			}
		case "regions":
			if c.Regions, err = strconv.Atoi(value); err != nil || c.Regions < 1 || c.Regions > storage.Buckets {
				return fmt.Errorf("regions is %q, and must be from 1 to %d", value, storage.Buckets)
			}
		case "compression":
			codecs := []string{"NONE", "GZ", "LZ4", "SNAPPY", "ZSTD"}
			if c.Compression = strings.ToUpper(value); !slices.Contains(codecs, c.Compression) {
				return fmt.Errorf("compression is %q, and must be one of %s", value, strings.ToLower(strings.Join(codecs, ", ")))
			}
		default:
			return fmt.Errorf("there is no setting %q: the settings are prefix, regions and compression", name)
		}
	}
	return nil
}
