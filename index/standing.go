package index

import (
	"bytes"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
)

// Standing is how a hit relates to its vertex as that is now.
type Standing uint8

// A vertex has one [First] hit in a search, however many of its rows match, so
// a reader that keeps only those returns each vertex once.
const (
	// Unwanted says that the vertex does not match the plan at all.
	Unwanted Standing = iota
	// First is the one hit that stands for the vertex.
	First
	// Repeated is any other of the vertex's current rows.
	Repeated
	// Moved says that the vertex matches, but no longer has this row.
	Moved
)

// JudgeVertex returns the standing of a hit, given its loaded vertex.
func (p *Plan) JudgeVertex(hit *Hit, v *structure.Vertex) Standing {
	if len(p.probes) == 1 && hit.Index.hasOnly(v, hit.fields) {
		return First
	}
	own, _ := hit.Index.vertexFields(v) // a stored vertex has valid entries
	for _, probe := range p.probes {
		if probe.index.Label != v.Label {
			continue
		}
		current := own
		if probe.index != hit.Index {
			current, _ = probe.index.vertexFields(v)
		}
		first := p.firstMatch(probe, current)
		switch {
		case first == nil:
		case probe == hit.probe && bytes.Equal(first, hit.fields):
			return First
		case slices.ContainsFunc(own, func(fields []byte) bool { return bytes.Equal(fields, hit.fields) }):
			return Repeated
		default:
			return Moved
		}
	}
	return Unwanted
}

// hasOnly reports whether a vertex has one entry, with the given fields. It is
// the usual case, and allocates nothing.
func (ix *Index) hasOnly(v *structure.Vertex, fields []byte) bool {
	own := make([]byte, 0, 128)
	for _, key := range ix.Keys {
		var value any
		if found := (&structure.KeyFinder{Key: key}).In(v); len(found) > 1 {
			return false
		} else if len(found) == 1 {
			value = found[0].Value
		}
		own, _ = appendField(own, value)
	}
	return bytes.Equal(own, fields)
}

// firstMatch returns the first of some ascending fields that a probe would
// meet, or nil.
func (p *Plan) firstMatch(probe *probe, fields [][]byte) []byte {
	for i := range fields {
		if p.Reverse {
			i = len(fields) - 1 - i
		}
		if probe.matches(fields[i]) {
			return fields[i]
		}
	}
	return nil
}

// Overlaps reports whether one edge might have two hits in one direction.
func (p *Plan) Overlaps() bool {
	for i := 1; i < len(p.probes); i++ {
		if p.probes[i].index.Label == p.probes[i-1].index.Label {
			return true
		}
	}
	return false
}
