package protocol

import "time"

// QuickStreak is how many calls a client sends before the reader runs them.
const QuickStreak = quickStreak

// SetQuickCall must come before the first connection.
func (s *Server) SetQuickCall(limit time.Duration) { s.watchdog.period = limit }

// InlineRuns counts the calls that the readers of the open connections have run.
func (s *Server) InlineRuns() (runs int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.sockets {
		c.mu.Lock()
		runs += c.inline.runs
		c.mu.Unlock()
	}
	return runs
}
