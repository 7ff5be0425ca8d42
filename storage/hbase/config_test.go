package hbase

import (
	"fmt"
	"strings"
	"testing"
)

func TestParseURL(t *testing.T) {
	for url, want := range map[string]string{
		"hbase://zk":                        "[zk:2181]   0 ",
		"hbase://a:1,b,[::1]/":              "[a:1 b:2181 [::1]:2181]   0 ",
		"hbase://a,b,c:2222/hbase-unsecure": "[a:2222 b:2222 c:2222] /hbase-unsecure  0 ",
		"hbase://a/x/y/?prefix=p_&regions=16&compression=zstd": "[a:2181] /x/y p_ 16 ZSTD",
	} {
		c, err := ParseURL(url)
		if got := fmt.Sprintf("%v %s %s %d %s", c.Client.Quorum, c.Client.Znode, c.Prefix, c.Regions, c.Compression); err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", url, got, err, want)
		}
	}
	for url, want := range map[string]string{
		"hbase://":                      "not the host",
		"hbase://a,,b":                  "not the host",
		"hbase://me@a":                  "not the host",
		"hbase://a:http":                "not a port",
		"hbase://a:70000":               "not a port",
		"hbase://a?region=2":            `no setting "region"`,
		"hbase://a?regions=0":           "from 1 to 4096",
		"hbase://a?regions=1&regions=2": "twice",
		"hbase://a?prefix=a:b":          "cannot start a table's name",
		"hbase://a?compression=zip":     "none, gz, lz4, snappy, zstd",
	} {
		if _, err := ParseURL(url); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", url, err, want)
		}
	}
}

func TestGraphNames(t *testing.T) {
	for name, valid := range map[string]bool{"g": true, "air_routes2": true, "": false, "air-routes": false, "a:b": false, "hbase": false} {
		if err := checkGraphName(name); (err == nil) != valid {
			t.Errorf("%q: %v", name, err)
		}
	}
}
