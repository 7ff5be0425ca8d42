// Package pebble is the embedded back end: every graph's tables in one Pebble
// database, in a directory or in memory.
//
// A commit locks the rows of its conditions and checks them (commit.go). It
// then hands its batch to the one writer (writer.go), which syncs all waiting
// batches at once. Pebble shows a batch before it is synced, so readers use the
// snapshot that the writer takes after each sync (view.go). Pebble cannot
// survive a failed write to its log, so it is never shown one (disk.go).
// A bulk load bypasses all that, and writes sorted files (backlog.go).
// keys.go gives the stored format.
package pebble

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/hgraphd/hgraphd/storage"
)

// Store is an open embedded store. It implements [storage.Store].
type Store struct {
	db      *pebble.DB
	dirLock *pebble.Lock // nil in memory
	disk    *disk
	views   views
	writer  writer
	// ingester is nil unless commits may be deferred.
	ingester *ingester

	mu        sync.Mutex // held while a keyspace is opened or dropped
	keyspaces map[string]*keyspace
	lastID    uint64 // given out by this process, and perhaps still on its way to the disk

	closeOnce sync.Once
	closeErr  error
}

// Open opens the store in dir, and creates it if it is missing. Only one
// process at a time can have a directory open.
func Open(dir string, opts Options) (*Store, error) {
	return openOn(vfs.Default, dir, opts)
}

// OpenMemory returns an empty store that is lost when it closes.
func OpenMemory() (*Store, error) {
	config := Options{CacheSize: 16 << 20}.config()
	config.FS = vfs.NewMem()
	config.DisableWAL = true
	db, err := pebble.Open("", config)
	if err != nil {
		return nil, fmt.Errorf("open a store in memory: %w", err)
	}
	return start(db, newDisk(nil, "", slog.Default()), pebble.NoSync), nil
}

func openOn(fs vfs.FS, dir string, opts Options) (*Store, error) {
	if err := fs.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the storage directory: %w", err)
	}
	disk := newDisk(fs, dir, opts.logger())
	lock, err := pebble.LockDirectory(dir, disk)
	if pathErr := (*os.PathError)(nil); errors.As(err, &pathErr) {
		return nil, fmt.Errorf("open the store in %s: %w", dir, err)
	} else if err != nil {
		return nil, fmt.Errorf("the store in %s is in use by another process: stop it, or reach the store through it with --url (%w)", dir, err)
	}
	config := opts.config()
	config.FS = disk
	config.Lock = lock
	config.EventListener.FlushEnd = disk.flushed
	db, err := openDatabase(disk, config)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open the store in %s: %w", dir, err), lock.Close())
	}
	disk.patient.Store(true)
	s := start(db, disk, pebble.Sync)
	s.dirLock = lock
	if opts.Bulk {
		config.EnsureDefaults()
		s.ingester = &ingester{disk: disk, options: config.MakeWriterOptions(0, db.TableFormat()), least: leastIngest}
	}
	return s, nil
}

func openDatabase(d *disk, config *pebble.Options) (*pebble.DB, error) {
	if err := removeStrays(d); err != nil {
		return nil, err
	}
	compactions := newScheduler()
	config.Experimental.CompactionScheduler = compactions
	db, err := pebble.Open(d.dir, config)
	if err == nil {
		compactions.start()
	}
	return db, err
}

func start(db *pebble.DB, disk *disk, durability *pebble.WriteOptions) *Store {
	s := &Store{db: db, disk: disk, keyspaces: map[string]*keyspace{}}
	s.views.publish(db)
	s.writer.start(s, durability)
	return s
}

// Open implements [storage.Store].
func (s *Store) Open(ctx context.Context, name string) (storage.Keyspace, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	k, err := s.find(name)
	if err == nil && k == nil {
		k, err = s.create(ctx, name)
	}
	if err != nil {
		return nil, fmt.Errorf("open graph %q: %w", name, err)
	}
	return k, nil
}

// find returns the named keyspace, or nil if there is none.
func (s *Store) find(name string) (*keyspace, error) {
	v, err := s.views.acquire()
	if err != nil {
		return nil, err
	}
	defer v.release()
	if k := s.keyspaces[name]; k != nil {
		return k, nil
	}
	id, err := v.number(catalogKey(name))
	if err != nil || id == 0 {
		return nil, err
	}
	k := newKeyspace(s, name, id)
	if err := k.load(v); err != nil {
		return nil, err
	}
	s.keyspaces[name] = k
	return k, nil
}

func (s *Store) create(ctx context.Context, name string) (*keyspace, error) {
	v, err := s.views.acquire()
	if err != nil {
		return nil, err
	}
	last, err := v.number([]byte(lastIDKey))
	v.release()
	if err != nil {
		return nil, err
	}
	s.lastID = max(s.lastID, last) + 1
	id := binary.BigEndian.AppendUint64(nil, s.lastID)
	err = s.writer.write(ctx, &write{stage: func(g *group) error {
		g.set([]byte(lastIDKey), id)
		g.set(catalogKey(name), id)
		return nil
	}})
	if err != nil {
		return nil, err
	}
	return s.find(name)
}

// Drop implements [storage.Store].
func (s *Store) Drop(ctx context.Context, name string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	k, err := s.find(name)
	if err == nil && k != nil {
		_ = k.endBacklog(k.errDropped()) // what it could not write would be deleted anyway
		err = s.writer.write(ctx, &write{stage: func(g *group) error {
			all := storage.Prefix(k.prefix)
			g.fail(g.batch.DeleteRange(all.Start, all.End, nil))
			g.delete(catalogKey(name))
			k.dropped = true
			return nil
		}})
	}
	if err != nil {
		return fmt.Errorf("drop graph %q: %w", name, err)
	}
	delete(s.keyspaces, name)
	return nil
}

// Ready implements [storage.Store].
func (s *Store) Ready(context.Context) error {
	v, err := s.views.acquire()
	if err != nil {
		return err
	}
	v.release()
	return s.disk.admit(0)
}

// Traits implements [storage.Store].
func (s *Store) Traits() storage.Traits { return storage.Traits{} }

// Close implements [storage.Store]. It waits for the writes in progress, unless
// they wait for a full disk: then it fails, and the directory stays locked
// until the process ends.
func (s *Store) Close() error {
	s.closeOnce.Do(func() {
		done := make(chan error, 1)
		go func() {
			err := s.endBacklogs()
			s.writer.stop()
			s.views.close()
			// What is only in the log would be replayed before the next open could serve.
			if s.disk.unflushed.Load() > leastFlush && s.disk.admit(0) == nil {
				err = errors.Join(err, s.db.Flush())
			}
			err = errors.Join(err, s.db.Close())
			if s.dirLock != nil {
				err = errors.Join(err, s.dirLock.Close())
			}
			done <- err
		}()
		stall := s.disk.stall.Load()
		select {
		case s.closeErr = <-done:
		case <-stall.begun:
			s.closeErr = fmt.Errorf("close the store: %w; every acknowledged write is safe", stall.cause)
			if s.disk.backlogged.Load() > 0 {
				s.closeErr = fmt.Errorf("close the store: %w: %w", storage.ErrUnknownOutcome, stall.cause)
			}
		}
	})
	return s.closeErr
}

func (s *Store) endBacklogs() (err error) {
	if s.ingester == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, k := range s.keyspaces {
		err = errors.Join(err, k.endBacklog(storage.ErrClosed))
	}
	return err
}
