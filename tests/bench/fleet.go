package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// warmUpEdges is the size of the graph that warms a new HBase.
const warmUpEdges = 100_000

// fleet starts, loads and stops the servers for one graph.
type fleet struct {
	*settings
	data *dataset
	dir  string // for data and logs

	started []*server
	// loads remembers each store's time to load, since two servers may share one.
	loads    map[string]time.Duration
	hbaseURL string
	hbase    []process
	children []*exec.Cmd
}

func (f *fleet) start(ctx context.Context) error {
	f.loads = map[string]time.Duration{}
	for _, name := range f.servers {
		log.Printf("%s: starting %s", f.data.name, name)
		// TinkerGraph is not safe for concurrent writes, and keeps nothing.
		s := &server{name: name, writable: name != tinkerGraph, cached: name == embedded || strings.HasSuffix(name, "-cached")}
		var err error
		if name != embedded && name != tinkerGraph {
			err = f.startHBase(ctx)
			s.storage = f.hbase
		}
		if s.hgraphd = slices.Contains([]string{embedded, hbaseUncached, hbaseCached}, name); err == nil && s.hgraphd {
			err = f.startHgraphd(ctx, s)
		} else if err == nil {
			err = f.startPeer(ctx, s)
		}
		if err != nil {
			return fmt.Errorf("start %s: %w", name, err)
		}
		if err := f.admit(s); err != nil {
			return err
		}
	}
	for _, u := range f.urls {
		u.writable, u.cached = f.urlWrites, true
		if err := f.admit(&u); err != nil {
			return err
		}
	}
	return nil
}

func (f *fleet) admit(s *server) error {
	f.started = append(f.started, s)
	return s.prepare(f.data, slices.Max(f.clients))
}

// retire stops one of hgraphd's servers, which then runs no more workloads.
func (f *fleet) retire(name string) {
	f.started = slices.DeleteFunc(f.started, func(s *server) bool {
		if s.name == name {
			s.disconnect()
			halt(s.child)
		}
		return s.name == name
	})
}

func (f *fleet) stop() error {
	for _, s := range f.started {
		s.disconnect()
	}
	for _, child := range f.children {
		halt(child)
	}
	_, err := f.lab(context.Background(), "", "stop", tinkerGraph, janusGraph, janusGraphCached, "hbase")
	return err
}

// lab runs tests/lab/lab with more options for Java, and returns what it prints.
func (f *fleet) lab(ctx context.Context, java string, arguments ...string) (string, error) {
	command := exec.CommandContext(ctx, "tests/lab/lab", arguments...)
	d := f.data
	command.Env = append(os.Environ(), "LAB_RUN="+f.dir, fmt.Sprint("LAB_OFFSET=", f.offset), "LAB_JAVA="+java,
		"LAB_SETTINGS=zookeeper.session.timeout=90000", // a long load must not get a server taken for dead
		"LAB_GRAPH="+d.dir, "LAB_INDEXED="+d.key+" "+d.edge+" "+d.weightKey)
	return output(command)
}

func (f *fleet) labProcess(ctx context.Context, name string) (process, error) {
	text, err := f.lab(ctx, "", "pid", name)
	if err != nil {
		return 0, err
	}
	id, err := strconv.Atoi(text)
	return process(id), err
}

func (f *fleet) startHBase(ctx context.Context) (err error) {
	if f.hbaseURL != "" {
		return nil
	}
	if _, err := f.lab(ctx, "", "start", "hbase"); err != nil {
		return err
	}
	for _, name := range []string{"rs0", "rs1"} {
		p, err := f.labProcess(ctx, name)
		if err != nil {
			return err
		}
		f.hbase = append(f.hbase, p)
	}
	if f.hbaseURL, err = f.lab(ctx, "", "url"); err != nil {
		return err
	}

	// Without this, whoever loads first would pay for compiling HBase's write path.
	scratch := filepath.Join(f.dir, "scratch")
	if err := writeSocial(scratch, warmUpEdges); err != nil {
		return err
	}
	return f.load(ctx, f.hbaseURL+"?prefix=scratch_&regions=2", scratch)
}

func (f *fleet) load(ctx context.Context, store, dir string) error {
	_, err := output(exec.CommandContext(ctx, f.binary, "load", "--assume-new", "--storage", store,
		filepath.Join(dir, "nodes.csv"), filepath.Join(dir, "edges.csv")))
	return err
}

func (f *fleet) startPeer(ctx context.Context, s *server) (err error) {
	java := ""
	if s.name == tinkerGraph {
		// Gremlin Server's own 4 GiB, or what the graph needs.
		java = fmt.Sprintf("-Xmx%dm", max(4096, f.data.edges/1000))
	} else if s.load = f.loads[janusGraph]; s.load == 0 {
		seconds, err := f.lab(ctx, "", "load", janusGraph)
		if err != nil {
			return err
		}
		if s.load, err = time.ParseDuration(seconds + "s"); err != nil {
			return err
		}
		f.loads[janusGraph] = s.load
	}
	if _, err := f.lab(ctx, java, "start", s.name); err != nil {
		return err
	}
	// The lab writes this file as it starts the JVM, after its own preparations.
	info, err := os.Stat(filepath.Join(f.dir, s.name+".pid"))
	if err != nil {
		return err
	}
	s.launched = info.ModTime()
	if s.process, err = f.labProcess(ctx, s.name); err != nil {
		return err
	}
	s.url, err = f.lab(ctx, "", "url", s.name)
	return err
}

func (f *fleet) startHgraphd(ctx context.Context, s *server) (err error) {
	store := filepath.Join(f.dir, "embedded")
	if s.name != embedded {
		store = f.hbaseURL + "?regions=4" // as many as JanusGraph's table has
	}
	if s.load = f.loads[store]; s.load == 0 {
		if s.load, err = f.loadHgraphd(ctx, store); err != nil {
			return err
		}
		f.loads[store] = s.load
	}
	flags := []string{"--element-cache-ttl", "24h", "--relationship-cache-ttl", "24h"} // JanusGraph's entries never expire
	if s.name == hbaseUncached {
		flags = []string{"--element-cache", "0", "--relationship-cache", "0"}
	}
	if f.profiles {
		flags = append(flags, "--pprof")
	}
	return f.serve(ctx, s, store, append(flags, "--timeout", f.timeout.String())...)
}

// loadHgraphd times a load into a graph that, like JanusGraph's, already has its indices.
func (f *fleet) loadHgraphd(ctx context.Context, store string) (time.Duration, error) {
	d, s := f.data, &server{name: "indices"}
	err := f.serve(ctx, s, store)
	if err == nil {
		err = s.connect(1)
	}
	for _, index := range [][3]string{{"vertex", d.label, d.key}, {"edge", d.edge, d.weightKey}} {
		if err == nil {
			_, err = s.clients[0].Call("hgraph.index.create").
				With("element", index[0]).With("label", index[1]).With("keys", []any{index[2]}).ToList()
		}
	}
	s.disconnect()
	if err != nil {
		return 0, fmt.Errorf("create the indices: %w", err)
	}
	halt(s.child)

	began := time.Now()
	err = f.load(ctx, store, d.dir)
	return time.Since(began), err
}

// serve starts hgraphd and waits until it is ready.
func (f *fleet) serve(ctx context.Context, s *server, store string, flags ...string) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	address := listener.Addr().String()
	listener.Close()
	logFile, err := os.Create(filepath.Join(f.dir, s.name+".log"))
	if err != nil {
		return err
	}
	defer logFile.Close()

	child := exec.Command(f.binary, append([]string{"serve", "--listen", address, "--storage", store}, flags...)...)
	child.Stdout, child.Stderr = logFile, logFile
	s.launched = time.Now()
	if err := child.Start(); err != nil {
		return err
	}
	f.children = append(f.children, child)
	s.url, s.child, s.process = "ws://"+address+"/gremlin", child, process(child.Process.Pid)
	for ctx.Err() == nil && time.Since(s.launched) < 2*time.Minute {
		if response, err := http.Get("http://" + address + "/readyz"); err == nil {
			response.Body.Close()
			if response.StatusCode == http.StatusOK {
				return nil
			}
		}
		time.Sleep(time.Millisecond)
	}
	return errors.Join(ctx.Err(), fmt.Errorf("it did not get ready: see %s", logFile.Name()))
}

// halt ends a child that has not been ended yet, whatever its exit status.
func halt(child *exec.Cmd) {
	if child.ProcessState == nil {
		_ = child.Process.Signal(os.Interrupt)
		defer time.AfterFunc(30*time.Second, func() { _ = child.Process.Kill() }).Stop()
		_ = child.Wait()
	}
}

func output(command *exec.Cmd) (string, error) {
	var stderr bytes.Buffer
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", command, err, stderr.Bytes())
	}
	return strings.TrimSpace(string(stdout)), nil
}
