package graph

import (
	"github.com/cespare/xxhash/v2"

	"github.com/hgraphd/hgraphd/structure"
)

const (
	// readLogSize is the number of reads that are logged before they are indexed.
	readLogSize = 1 << 16

	// rememberedReads is the number of elements, the latest to be read, whose
	// first reads a transaction is sure to remember.
	rememberedReads = 1 << 19
)

// readSet remembers which version of each element a transaction first read.
// Without it, a write would build on whatever version is there by then, and a
// value computed from the earlier read would overwrite another's update.
//
// A read only appends to a log. The log is indexed when a write asks.
type readSet struct {
	log []readEntry
	// logged counts the elements in log.
	logged int
	// first and older map an element to the digest of its first read.
	first, older map[uint64]uint64

	seen encounters
}

// readEntry is the read of one element, or of all the edges of a run.
type readEntry struct {
	element, digest uint64
	run             *Run
}

func readIdentity(k kind, key structure.Key) uint64 {
	if k == edgeKind {
		return ^key.Hash()
	}
	return key.Hash()
}

// noteRecord remembers the read of a stored element.
func (s *readSet) noteRecord(r *record) {
	s.note(readEntry{element: readIdentity(r.kind(), r.ref.Key()), digest: r.digest}, 1)
	s.seen.add(encounter{kind: r.kind(), key: r.ref.Key(), found: r}, 1)
}

// noteRun remembers the read of a stored run's edges, with their properties if loaded is set.
func (s *readSet) noteRun(r *Run, loaded bool) {
	s.seen.add(encounter{run: r}, r.Len())
	if loaded && r.wholeEdges() == nil {
		s.note(readEntry{run: r}, r.Len())
	}
}

func (s *readSet) note(entry readEntry, elements int) {
	s.log = append(s.log, entry)
	if s.logged += elements; s.logged >= readLogSize {
		s.index()
	}
}

// differs reports whether an element was first read with another digest.
func (s *readSet) differs(k kind, key structure.Key, digest uint64) bool {
	s.index()
	first, ok := s.lookup(readIdentity(k, key))
	return ok && first != digest
}

func (s *readSet) lookup(element uint64) (digest uint64, ok bool) {
	if digest, ok = s.first[element]; !ok {
		digest, ok = s.older[element]
	}
	return digest, ok
}

func (s *readSet) index() {
	for _, entry := range s.log {
		if entry.run == nil {
			s.remember(entry.element, entry.digest)
			continue
		}
		for i := range entry.run.Len() {
			s.remember(readIdentity(edgeKind, entry.run.EdgeID(i).Key), xxhash.Sum64(entry.run.storedProperties(i)))
		}
	}
	s.log, s.logged = truncated(s.log, 0), 0
}

func (s *readSet) remember(element, digest uint64) {
	if first, ok := s.lookup(element); ok {
		digest = first
	}
	if s.first == nil || len(s.first) >= rememberedReads {
		s.first, s.older = map[uint64]uint64{}, s.first
	}
	s.first[element] = digest
}
