package index

import (
	"bytes"
	"context"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
)

const (
	// firstRead is the size of a stream's first read when the caller gives no
	// estimate, and largestRead the size at which doubling stops.
	firstRead   = 256
	largestRead = 4096
	// skipRead is the size of a read that mostly serves to learn the next value
	// of a field that is being skipped.
	skipRead = 32
	// cachedRows is how far into a stream its reads still enter the cache, so
	// that a long scan does not flush it.
	cachedRows = 8192
)

// stream reads some ranges of one probe, and holds no scanner between reads. In
// an ordered plan all its rows agree in the fields before the ordering one.
type stream struct {
	plan  *Plan
	probe *probe
	home  int // the length of the rows' home
	rank  int
	// ranges is what is left to read. Before it, tie is to be read forwards: it
	// is the rest of the rows with one value, in a plan that descends.
	ranges, tie []storage.Range
	size        int // of the next read
	rowsRead    int
	hits        []Hit // read, and not yet returned
}

func (s *stream) exhausted() bool { return len(s.ranges) == 0 && len(s.tie) == 0 }

// read does one storage call, which may add no hits.
func (s *stream) read(ctx context.Context, reader *Reader) error {
	ranges, reverse := s.ranges, s.plan.Reverse
	if len(s.tie) > 0 {
		ranges, reverse = s.tie, false
	}
	rows, err := reader.read(ctx, s.plan.element.Table(), ranges, reverse, s.size, s.rowsRead < cachedRows)
	if err != nil {
		return err
	}
	more := len(rows) == s.size
	if len(s.tie) == 0 {
		return s.accept(rows, more)
	}
	if s.tie = nil; more {
		s.tie = beyond(ranges, rows[len(rows)-1].Key, false)
	}
	s.size = min(2*s.size, largestRead)
	return s.parse(rows, false)
}

// accept takes the next rows of s.ranges, which are all of them unless more.
func (s *stream) accept(rows []storage.Row, more bool) error {
	if !more {
		s.ranges = nil
		return s.parse(rows, s.turnsTies())
	}
	last := rows[len(rows)-1].Key
	if _, err := s.probe.index.parse(&rows[len(rows)-1], s.home); err != nil {
		return err
	}
	s.size = min(2*max(s.size, 4), largestRead)
	if s.probe.skip > 0 {
		s.seek(rows)
	}
	if !s.turnsTies() {
		s.ranges = beyond(s.ranges, last, s.plan.Reverse)
		return s.parse(rows, false)
	}
	// The last value's rows may go on, and those unread must come first.
	value := storage.Prefix(s.through(last, s.probe.order+1))
	whole := slices.IndexFunc(rows, func(row storage.Row) bool { return value.Contains(row.Key) })
	if whole > 0 && whole == len(rows)-1 {
		s.ranges = below(s.ranges, value.End)
	} else {
		s.tie, s.ranges = intersect(s.ranges, []storage.Range{value}), below(s.ranges, value.Start)
	}
	return s.parse(rows[:whole], true)
}

// turnsTies reports whether rows with equal values are read in the opposite of
// the order in which they are returned.
func (s *stream) turnsTies() bool { return s.plan.Reverse && !s.plan.mirrored }

// seek is the skip scan. Under the leading values of the last row read, it
// leaves to be read only what the skip field allows. Reads stay small for as
// long as that jumps over most of them, and otherwise grow into a plain scan.
func (s *stream) seek(rows []storage.Row) {
	prefix := s.through(rows[len(rows)-1].Key, s.probe.skip)
	group := storage.Prefix(prefix)
	allowed := appendUnder([]storage.Range{{End: group.Start}}, prefix, s.probe.fields[s.probe.skip].ranges)
	allowed = append(allowed, storage.Range{Start: group.End, End: s.ranges[len(s.ranges)-1].End})
	s.ranges = intersect(s.ranges, allowed)
	if !contains(s.ranges, rows[len(rows)/2].Key) && group.Contains(rows[len(rows)/2].Key) {
		s.size = skipRead
	}
}

// through returns a row key as far as the end of its first n fields.
func (s *stream) through(key []byte, n int) []byte {
	end := s.home
	for range n {
		end += fieldSize(key[end:])
	}
	return key[:end:end]
}

// parse appends the rows that match to s.hits.
func (s *stream) parse(rows []storage.Row, turnTies bool) error {
	s.rowsRead += len(rows)
	start := len(s.hits)
	s.hits = slices.Grow(s.hits, len(rows))
	for i := range rows {
		hit, err := s.probe.index.parse(&rows[i], s.home)
		if err != nil {
			return err
		}
		if s.probe.matches(hit.fields) {
			hit.place(s.probe, s.rank)
			s.hits = append(s.hits, hit)
		}
	}
	for hits := s.hits[start:]; turnTies && len(hits) > 0; {
		n := 1
		for n < len(hits) && bytes.Equal(hits[n].value, hits[0].value) {
			n++
		}
		slices.Reverse(hits[:n])
		hits = hits[n:]
	}
	return nil
}

// place completes the position of a hit that a probe found.
func (h *Hit) place(p *probe, rank int) {
	h.probe, h.rank = p, rank
	if p.order < 0 {
		return
	}
	h.value = h.fields
	for range p.order {
		h.value = h.value[fieldSize(h.value):]
	}
	if p.order < len(p.fields)-1 {
		h.value = h.value[:fieldSize(h.value)]
	}
}
