package faults

import (
	"errors"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// endureFullDisk runs a load while the disk refuses writes, and then again after
// it has room: once with the same server, and once with one killed meanwhile.
func endureFullDisk(t *testing.T, dir string, fill, relieve func(*fleet)) {
	f := startFleet(t, dir)
	l := startLoad(f, 2, &pairs{padding: strings.Repeat("x", 2000)}, &transfers{}, &counter{})
	for _, killed := range []bool{false, true} {
		l.progress(10)
		c := f.dial(0)
		fill(f)
		harness.Eventually(t, "a write is refused for a full disk", func() bool {
			refusal, ok := errors.AsType[*client.Error](c.Eval(t.Context(), "g.addV('probe')", nil, nil))
			return ok && refusal.Code == 596 && strings.Contains(refusal.Message, "is full") && strings.Contains(refusal.Message, dir)
		})
		if status, text := f.readiness(0); status != http.StatusServiceUnavailable || !strings.Contains(text, "is full") {
			t.Errorf("/readyz on a full disk: %d %s", status, text)
		}
		harness.Expect(t, c, "g.with('hgraph.cache', false).V().hasLabel('account').values('balance').sum()", "[12000]")
		if killed {
			f.kill(0)
		}
		if relieve(f); killed {
			f.restart(0)
		}
	}
	l.progress(10)
	l.verify()
}

// With a limit on the size of files, the disk seems to have room, and the
// kernel refuses the write to the log itself.
func TestDiskThatRefusesWrites(t *testing.T) {
	t.Parallel()
	endureFileSizeLimit(t, 1)
}

func endureFileSizeLimit(t *testing.T, size uint64) {
	limit := func(size uint64) func(*fleet) {
		return func(f *fleet) {
			if f.url(0) != "" {
				must(t, unix.Prlimit(f.servers[0].Pid(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
			}
		}
	}
	endureFullDisk(t, t.TempDir(), limit(size), limit(unix.RLIM_INFINITY))
}

// TestFullDisk runs itself again in a mount namespace of its own, where it can
// mount a small file system on a temporary directory and fill that.
func TestFullDisk(t *testing.T) {
	t.Parallel()
	const inside = "TEST_FAULT_OWN_MOUNTS"
	if os.Getenv(inside) == "" {
		again := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestFullDisk$", "-test.v")
		again.Env = append(os.Environ(), inside+"=1", "TEST_HGRAPHD_BINARY="+harness.Binary())
		again.SysProcAttr = &syscall.SysProcAttr{
			Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
		}
		output, err := again.CombinedOutput()
		if again.Process == nil || strings.Contains(string(output), "--- SKIP") {
			t.Logf("no tmpfs can be mounted here, so the log runs into a limit on its size instead: %v %s", err, output)
			endureFileSizeLimit(t, 100_000)
		} else if err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return
	}

	disk := t.TempDir()
	if err := unix.Mount("tmpfs", disk, "tmpfs", 0, "size=128m"); err != nil {
		t.Skip(err)
	}
	t.Cleanup(func() { must(t, unix.Unmount(disk, unix.MNT_DETACH)) })
	filler := filepath.Join(disk, "filler")
	fill := func(*fleet) {
		if err := os.WriteFile(filler, make([]byte, 128<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("filling the disk: %v", err)
		}
	}
	endureFullDisk(t, filepath.Join(disk, "store"), fill, func(*fleet) { must(t, os.Remove(filler)) })
}
