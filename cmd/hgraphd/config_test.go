package main

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/hgraphd/hgraphd/graph"
)

// configured returns the flags of a command line after the environment and a file have been applied.
func configured(t *testing.T, line string, environ []string, file string) (*pflag.FlagSet, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "hgraphd.yaml")
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd, args, err := newRootCommand().Find(strings.Fields(line))
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.ParseFlags(args); err != nil {
		t.Fatal(err)
	}
	return cmd.Flags(), configure(cmd, append(environ, "HGRAPHD_CONFIG="+path))
}

func TestPrecedence(t *testing.T) {
	flags, err := configured(t, "serve --listen flag:1 --allow-origin http://flag",
		[]string{"HGRAPHD_LISTEN=env:1", "HGRAPHD_GRAPH=a, b", "HGRAPHD_IO_DIR=env", "HGRAPHD_PORT=tcp://service:8182", "HGRAPHD_URL=x"},
		"listen: file:1\ngraph: [c]\nio-dir: file\nallow-origin: [http://file]\nelement_cache: 2GiB\nschema: true\n")
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"listen": "flag:1", "allow-origin": "[http://flag]", "graph": "[a,b]", "io-dir": "env",
		"element-cache": "2GiB", "schema": "true", "storage": "./hgraphd-data",
	} {
		if got := flags.Lookup(name).Value.String(); got != want {
			t.Errorf("--%s is %s, want %s", name, got, want)
		}
	}
}

func TestToolsReadTheServersFile(t *testing.T) {
	flags, err := configured(t, "user list", nil, "listen: :8182\nusers: users.yaml\n")
	if err != nil || flags.Lookup("users").Value.String() != "users.yaml" {
		t.Errorf("got %v, %v", flags.Lookup("users").Value, err)
	}
}

func TestBadConfiguration(t *testing.T) {
	for _, c := range []struct{ variable, file, want string }{
		{"", "schema: true\nstorge: x", `hgraphd.yaml:2: unknown key "storge": did you mean "storage"?`},
		{"", "elementCache: 1", `did you mean "element-cache"?`},
		{"", "tls: {cert: x}", `did you mean "tls-key"?`},
		{"", "timeout: 30", "missing unit"},
		{"", "listen: [a, b]", "one value"},
		{"", "listen:", "needs a value"},
		{"", "listen: a\nlisten: b", "twice"},
		{"", "- listen", "keys and values"},
		{"HGRAPHD_LISTN=x", "", "did you mean HGRAPHD_LISTEN?"},
		{"HGRAPHD_PPROF=maybe", "", `HGRAPHD_PPROF: invalid value "maybe"`},
	} {
		if _, err := configured(t, "serve", []string{c.variable}, c.file); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s%s: got %v, want an error with %q", c.variable, c.file, err, c.want)
		}
	}
}

func TestGraphsShareTheDefaultCaches(t *testing.T) {
	var s settings
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	s.bind(flags)
	if err := errors.Join(flags.Parse([]string{"--graph=a,b", "--relationship-cache=0"}), s.check(flags)); err != nil {
		t.Fatal(err)
	}
	if s.graph.ElementCache.Bytes != graph.DefaultCacheBytes()/2 || s.graph.RelationshipCache.Bytes != graph.CacheOff {
		t.Errorf("got %+v", s.graph)
	}
}

func TestExposure(t *testing.T) {
	for _, c := range []struct {
		ip       net.IP
		settings settings
		want     string
	}{
		{net.IPv6loopback, settings{}, "^$"},
		{net.IPv4zero, settings{}, "without authentication"},
		{net.IPv4zero, settings{tls: tlsFiles{cert: "c"}}, "without authentication"},
		{net.IPv4zero, settings{users: "u"}, "without TLS"},
		{net.IPv4zero, settings{users: "u", tls: tlsFiles{cert: "c"}}, "^$"},
		{net.IPv4zero, settings{tls: tlsFiles{cert: "c", authorities: "a"}}, "^$"},
	} {
		if got := c.settings.exposure(c.ip); !regexp.MustCompile(c.want).MatchString(got) {
			t.Errorf("%v with the users %q and %+v: got %q, want %q", c.ip, c.settings.users, c.settings.tls, got, c.want)
		}
	}
}

// TestDocumentedFlags requires the tables of docs/configuration.md to hold the
// flags of serve and those that reach a graph, with their defaults, and no others.
func TestDocumentedFlags(t *testing.T) {
	page, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	serveSection, toolSection, _ := strings.Cut(string(page), "## Flags of the tools")
	tool := new(cobra.Command)
	var reach target
	reach.addServerFlags(tool)
	reach.addStorageFlag(tool)

	row := regexp.MustCompile("(?m)^\\| `--([a-z-]+)` \\| ([^|]*)\\|")
	for section, flags := range map[string]*pflag.FlagSet{serveSection: newServeCommand().Flags(), toolSection: tool.Flags()} {
		documented := map[string]string{}
		for _, m := range row.FindAllStringSubmatch(section, -1) {
			documented[m[1]] = strings.TrimSpace(m[2])
		}
		flags.VisitAll(func(flag *pflag.Flag) {
			want := fmt.Sprintf("`%s`", strings.Trim(flag.DefValue, "[]"))
			if want == "``" || want == "`false`" {
				want = ""
			}
			if flag.Name == "element-cache" || flag.Name == "relationship-cache" {
				want = flag.DefValue
			}
			if got, ok := documented[flag.Name]; !flag.Hidden && (!ok || got != want) {
				t.Errorf("docs/configuration.md needs the row: | `--%s` | %s | %s |", flag.Name, want, flag.Usage)
			}
			delete(documented, flag.Name)
		})
		for name := range documented {
			t.Errorf("docs/configuration.md has --%s, which is no flag", name)
		}
	}
}
