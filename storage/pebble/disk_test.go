package pebble

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"golang.org/x/sync/errgroup"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
)

func openFS(t *testing.T, fs vfs.FS) (*Store, storage.Keyspace) {
	t.Helper()
	s, err := openOn(fs, "store", Options{Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s, storagetest.Open(t, s, "g")
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func TestWritesWaitUnseenForOneSync(t *testing.T) {
	var gate sync.RWMutex
	var syncs atomic.Int64
	s, k := openFS(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if (op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData) && strings.HasSuffix(op.Path, ".log") {
			syncs.Add(1)
			gate.RLock()
			defer gate.RUnlock()
		}
		return nil
	})))
	syncs.Store(0)
	gate.Lock()
	var writers errgroup.Group
	writers.Go(func() error { return k.Commit(t.Context(), put("first", "v")) })
	eventually(t, "Pebble shows the first write", func() bool {
		_, closer, err := s.db.Get(k.(*keyspace).appendKey(nil, byte(storage.Vertices), []byte("first")))
		return err == nil && closer.Close() == nil
	})
	if get(t, k, "first").Exists() {
		t.Error("a write is visible before it is durable")
	}
	const others = 40
	for i := range others {
		writers.Go(func() error { return k.Commit(t.Context(), put(fmt.Sprint(i), "v")) })
	}
	eventually(t, "the others are queued", func() bool {
		s.writer.mu.Lock()
		defer s.writer.mu.Unlock()
		return len(s.writer.queue) == others
	})
	gate.Unlock()
	must(t, writers.Wait())
	if n := syncs.Load(); n != 2 {
		t.Errorf("%d syncs for one commit and then %d at once, want 2", n, others)
	}
}

func TestPowerCutLosesNothingAcknowledged(t *testing.T) {
	fs := vfs.NewCrashableMem()
	_, k := openFS(t, fs)
	for i := 1; i <= 20; i++ {
		commit := put(fmt.Sprint(i), strings.Repeat("v", 3000*i))
		commit.Tallies = []storage.Tally{{Name: "n", Delta: 1}}
		must(t, k.Commit(t.Context(), commit))
		_, after := openFS(t, fs.CrashClone(vfs.CrashCloneCfg{}))
		if tallies, err := after.Tallies(t.Context()); err != nil || tallies["n"] != int64(i) || !get(t, after, fmt.Sprint(i)).Exists() {
			t.Fatalf("after commit %d and a power cut: tallies %v, %v", i, tallies, err)
		}
	}
}

// meteredFS reports the free space that a test sets.
type meteredFS struct {
	vfs.FS
	free atomic.Uint64
}

func (fs *meteredFS) GetDiskUsage(string) (vfs.DiskUsage, error) {
	return vfs.DiskUsage{TotalBytes: 1 << 30, AvailBytes: fs.free.Load()}, nil
}

func wantFull(t *testing.T, err, kind error) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), "full") {
		t.Fatalf("got %v, want %q and word of a full disk", err, kind)
	}
}

func TestWriteWithoutRoomIsRefused(t *testing.T) {
	fs := &meteredFS{FS: vfs.NewMem()}
	fs.free.Store(3 << 20)
	s, k := openFS(t, fs)
	wantFull(t, k.Commit(t.Context(), put("large", strings.Repeat("v", 2<<20))), storage.ErrUnavailable)
	must(t, k.Commit(t.Context(), put("small", "v")))
	fs.free.Store(4096)
	wantFull(t, k.Commit(t.Context(), put("small", "changed")), storage.ErrUnavailable)
	wantFull(t, s.Ready(t.Context()), storage.ErrUnavailable)
	if get(t, k, "large").Exists() || string(get(t, k, "small").Value) != "v" {
		t.Error("a refused write took effect")
	}
	fs.free.Store(1 << 30)
	must(t, s.Ready(t.Context()))
	must(t, k.Commit(t.Context(), put("large", strings.Repeat("v", 2<<20))))
}

// Something else fills the disk after a write has been admitted. The large write
// makes Pebble start a new log, and the small one does not.
func TestDiskThatFillsUnderAWrite(t *testing.T) {
	for _, size := range []int{1, 1 << 20} {
		var full atomic.Bool
		s, k := openFS(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
			if full.Load() && (op.Kind == errorfs.OpFileWrite || op.Kind == errorfs.OpCreate) {
				return syscall.ENOSPC
			}
			return nil
		})))
		must(t, k.Commit(t.Context(), put("before", "v")))
		full.Store(true)
		caught := put("caught", strings.Repeat("v", size))
		caught.Conditions = []storage.Condition{{Table: storage.Vertices, Check: storage.Absent, Key: []byte("caught")}}
		err := k.Commit(t.Context(), caught)
		wantFull(t, err, storage.ErrUnknownOutcome)
		wantFull(t, k.Commit(t.Context(), caught), storage.ErrUnavailable)
		wantFull(t, k.Commit(t.Context(), put("refused", "v")), storage.ErrUnavailable)
		wantFull(t, s.Ready(t.Context()), storage.ErrUnavailable)
		if !get(t, k, "before").Exists() || get(t, k, "caught").Exists() {
			t.Error("reads during the stall do not show just what is durable")
		}

		full.Store(false)
		pending, _ := errors.AsType[*storage.PendingError](err)
		<-pending.Settled
		eventually(t, "the store is ready", func() bool { return s.Ready(t.Context()) == nil })
		must(t, k.Commit(t.Context(), put("after", "v")))
		if !get(t, k, "caught").Exists() || get(t, k, "refused").Exists() {
			t.Error("after the stall, the caught write is missing or the refused one is there")
		}
	}
}
