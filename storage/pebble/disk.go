package pebble

import (
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/hgraphd/hgraphd/storage"
)

const (
	// spareBytes is left free for the manifest and for the indexes of flushed files.
	spareBytes = 1 << 20
	retryDelay = 100 * time.Millisecond
)

// disk is the file system as Pebble sees it, and the defence against a full one.
//
// A write is admitted only if there is room to log it and to flush all that is
// logged, so the store does not fill the disk by itself. If something else
// does, a file operation that Pebble could not survive waits and tries again.
// Meanwhile the disk is stalled: writes fail at once, and reads go on.
type disk struct {
	vfs.FS // nil in memory
	dir    string
	log    *slog.Logger

	// patient is false while the database opens, when a failure is just an error.
	patient atomic.Bool
	// unflushed estimates the bytes that are logged but not yet in tables.
	unflushed atomic.Int64
	// backlogged is the bytes of deferred commits, which are neither.
	backlogged atomic.Int64
	// stall is the present stall, or else the next.
	stall atomic.Pointer[stall]

	mu      sync.Mutex
	waiting int // operations that are being tried again
}

type stall struct {
	begun chan struct{}
	cause error // set before begun closes
}

func (s *stall) unavailable() error { return fmt.Errorf("%w: %w", storage.ErrUnavailable, s.cause) }

func newDisk(fs vfs.FS, dir string, log *slog.Logger) *disk {
	d := &disk{FS: fs, dir: dir, log: log}
	d.stall.Store(&stall{begun: make(chan struct{})})
	return d
}

// admit returns an error unless there is room for a write of the given size.
func (d *disk) admit(size int) error {
	if d.FS == nil {
		return nil
	}
	stall := d.stall.Load()
	select {
	case <-stall.begun:
		return stall.unavailable()
	default:
	}
	// Where free space cannot be learned, the stall is the only defence.
	need := uint64(2*(int64(size)+d.backlogged.Load()) + d.unflushed.Load() + spareBytes)
	if usage, err := d.GetDiskUsage(d.dir); err == nil && usage.TotalBytes > 0 && usage.AvailBytes < need {
		return fmt.Errorf("%w: the disk that holds %s is full: %d bytes are free, and writing needs %d",
			storage.ErrUnavailable, d.dir, usage.AvailBytes, need)
	}
	return nil
}

func (d *disk) flushed(info pebble.FlushInfo) {
	if info.Err == nil && d.unflushed.Add(-int64(info.InputBytes)) < 0 {
		d.unflushed.Store(0)
	}
}

// persist runs op until it succeeds.
func (d *disk) persist(op func() error) error {
	err := op()
	if err == nil || !d.patient.Load() {
		return err
	}
	d.mu.Lock()
	if d.waiting++; d.waiting == 1 {
		stall := d.stall.Load()
		stall.cause = fmt.Errorf("the disk that holds %s is full or failing: %w", d.dir, err)
		close(stall.begun)
		d.log.Error("the embedded store refuses writes until the disk takes them again", "error", err)
	}
	d.mu.Unlock()
	for err != nil {
		time.Sleep(retryDelay)
		err = op()
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.waiting--; d.waiting == 0 {
		d.stall.Store(&stall{begun: make(chan struct{})})
		d.log.Info("the embedded store takes writes again")
	}
	return nil
}

// attempt runs an operation on a file. A compaction may fail, which frees its
// output, but Pebble starts it again at once, so the failure is slowed down.
func (d *disk) attempt(compaction bool, op func() error) error {
	if !compaction {
		return d.persist(op)
	}
	err := op()
	if err != nil {
		time.Sleep(10 * retryDelay)
	}
	return err
}

func (d *disk) open(category vfs.DiskWriteCategory, open func() (vfs.File, error)) (vfs.File, error) {
	f := &file{disk: d, compaction: strings.Contains(string(category), "compaction")}
	err := d.attempt(f.compaction, func() (err error) {
		f.File, err = open()
		return err
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (d *disk) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return d.open(category, func() (vfs.File, error) { return d.FS.Create(name, category) })
}

func (d *disk) ReuseForWrite(oldName, newName string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return d.open(category, func() (vfs.File, error) {
		if f, err := d.FS.ReuseForWrite(oldName, newName, category); err == nil {
			return f, nil
		}
		return d.FS.Create(newName, category)
	})
}

func (d *disk) Unwrap() vfs.FS { return d.FS }

type file struct {
	vfs.File
	disk       *disk
	compaction bool
}

func (f *file) Write(p []byte) (written int, err error) {
	err = f.disk.attempt(f.compaction, func() error {
		n, err := f.File.Write(p[written:])
		written += max(n, 0)
		return err
	})
	return written, err
}

// Preallocate does nothing: Pebble would claim a whole memtable's worth of disk
// for each log, however small the graph.
func (f *file) Preallocate(_, _ int64) error { return nil }
