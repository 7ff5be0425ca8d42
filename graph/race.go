package graph

import (
	"slices"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// maxEncounters bounds the reads, and the elements in them, that encounters keeps in each of its halves.
const maxEncounters = 1 << 16

// encounters are a transaction's latest reads of whether elements exist. They tell
// a write that has lost a race, which is worth trying again, from one that was
// wrong all along. They are searched only when a write is about to be refused.
type encounters struct {
	recent, older []encounter
	weight        int
}

// encounter is a run, some references of a kind, or a lookup of a key of a kind.
type encounter struct {
	run  *Run
	refs []structure.VertexRef
	kind kind
	key  structure.Key
	// found is what the lookup found, which may be nil.
	found *record
}

func (s *encounters) add(seen encounter, elements int) {
	if s.weight >= maxEncounters {
		s.recent, s.older, s.weight = nil, s.recent, 0
	}
	s.recent, s.weight = append(s.recent, seen), s.weight+elements
}

func (s *encounters) any(match func(encounter) bool) bool {
	return slices.ContainsFunc(s.recent, match) || slices.ContainsFunc(s.older, match)
}

// present reports whether an element was seen to exist, or an edge seen to lead to it.
func (s *encounters) present(k kind, key structure.Key) bool {
	return s.any(func(seen encounter) bool {
		switch {
		case seen.run != nil:
			for i := range seen.run.Len() {
				if k == vertexKind && seen.run.Other(i).Key() == key || k == edgeKind && seen.run.EdgeID(i).Key == key {
					return true
				}
			}
			return false
		case seen.found == nil:
			return seen.kind == k && slices.ContainsFunc(seen.refs, func(ref structure.VertexRef) bool { return ref.Key() == key })
		case seen.kind == edgeKind && k == vertexKind:
			return seen.found.edge.Out.Key() == key || seen.found.edge.In.Key() == key
		}
		return seen.kind == k && seen.key == key
	})
}

// absent reports whether an element was looked up in vain.
func (s *encounters) absent(k kind, key structure.Key) bool {
	return s.any(func(seen encounter) bool {
		return seen.run == nil && seen.refs == nil && seen.found == nil && seen.kind == k && seen.key == key
	})
}

// Vanished is for a caller that needs a vertex for a write, and has not found
// it. If the transaction had met the vertex, so that another must have dropped
// it since, Vanished returns a conflict. Otherwise it returns nil.
func (tx *Tx) Vanished(vertex structure.Key) error { return tx.unlessVanished(vertexKind, vertex, nil) }

// unlessVanished returns the refusal of a write to an absent element, or a conflict if it has lost a race.
func (tx *Tx) unlessVanished(k kind, key structure.Key, refusal error) error {
	if tx.changed(k, key) != nil || k == vertexKind && tx.purge.hidesVertex(key) || k == edgeKind && tx.purge.any() ||
		!tx.reads.seen.present(k, key) {
		return refusal
	}
	return lostRace(k, key)
}

func lostRace(k kind, key structure.Key) error {
	return explainConflict(&storage.ConflictError{Table: k.table(), Key: rowKey(key)})
}
