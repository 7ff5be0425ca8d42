package pebble

import (
	"sync"

	"github.com/cockroachdb/pebble/v2"
)

// scheduler runs as many compactions as Pebble allows, but none before start.
// With Pebble's own, opening a database waits for any compaction that is due.
type scheduler struct {
	db      pebble.DBForCompaction
	wake    chan struct{}
	stop    chan struct{}
	granter sync.WaitGroup

	mu      sync.Mutex
	started bool
	running int
}

func newScheduler() *scheduler {
	return &scheduler{wake: make(chan struct{}, 1), stop: make(chan struct{})}
}

// start follows a successful open. Closing the database stops the scheduler.
func (s *scheduler) start() {
	s.mu.Lock()
	s.started = true
	s.mu.Unlock()
	s.granter.Go(func() {
		for {
			s.grant()
			select {
			case <-s.wake:
			case <-s.stop:
				return
			}
		}
	})
}

// grant starts the compactions that were refused before, as far as there is room.
func (s *scheduler) grant() {
	for s.reserve() {
		if waiting, _ := s.db.GetWaitingCompaction(); !waiting || !s.db.Schedule(s) {
			s.release()
			return
		}
	}
}

func (s *scheduler) reserve() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	room := s.started && s.running < s.db.GetAllowedWithoutPermission()
	if room {
		s.running++
	}
	return room
}

func (s *scheduler) release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running--
}

func (s *scheduler) poke() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// The rest implements [pebble.CompactionScheduler] and [pebble.CompactionGrantHandle].

func (s *scheduler) Register(_ int, db pebble.DBForCompaction) { s.db = db }

func (s *scheduler) Unregister() {
	s.mu.Lock()
	s.started = false
	s.mu.Unlock()
	close(s.stop)
	s.granter.Wait()
}

func (s *scheduler) TrySchedule() (bool, pebble.CompactionGrantHandle) {
	if s.reserve() {
		return true, s
	}
	s.poke() // the room may only have been held by grant
	return false, nil
}

func (s *scheduler) Done() {
	s.release()
	s.poke()
}

func (s *scheduler) UpdateGetAllowedWithoutPermission()                { s.poke() }
func (s *scheduler) Started()                                          {}
func (s *scheduler) MeasureCPU(pebble.CompactionGoroutineKind)         {}
func (s *scheduler) CumulativeStats(pebble.CompactionGrantHandleStats) {}
