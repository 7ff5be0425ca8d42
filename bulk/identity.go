package bulk

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"github.com/hgraphd/hgraphd/bulk/record"
	"github.com/hgraphd/hgraphd/bulk/seen"
	"github.com/hgraphd/hgraphd/structure"
)

// identities knows which elements one load has met.
//
// It gives each edge that has no id one that depends only on the edge's ends,
// label and properties, and on how many such edges came before it. So a load
// that is run again names the same edges, even if the files have been mended,
// sorted or converted since, while rows that repeat stay parallel edges.
// Graphs keep these ids, so the way they are derived must never change.
type identities struct {
	// runs, one for each kind, and met hold the ids between them.
	runs [2]idRun
	met  seen.Set
	// repeats has, for an edge that came many times, how many: a place to search on from.
	repeats map[uint64]uint64
	buffer  []byte
}

// derivedID returns an id in [2^52, 2^53): above the generated ids, and exact in JavaScript.
func derivedID(content, repeat uint64) structure.ID {
	var both [16]byte
	binary.BigEndian.PutUint64(both[:], content)
	binary.BigEndian.PutUint64(both[8:], repeat)
	return structure.LongID(int64(1<<52 | xxhash.Sum64(both[:])>>12))
}

func (ids *identities) hash(kind record.Kind, key structure.Key) uint64 {
	ids.buffer = structure.AppendKey(append(ids.buffer[:0], byte(kind)), key)
	return xxhash.Sum64(ids.buffer)
}

// meet reports whether the record is certainly the first with its id.
func (ids *identities) meet(r *record.Record) (bool, error) {
	run, key := &ids.runs[r.Kind-1], r.ID.Key
	if !run.begun && key.S == "" {
		*run = idRun{begun: true, open: true, first: key.N, last: key.N}
		return true, nil
	}
	if run.open && key.S == "" && key.N > run.last && key.N-1 == run.last {
		run.last++
		return true, nil
	}
	if run.has(key) {
		return false, nil
	}
	run.open = run.open && key.S != ""
	return ids.met.Add(ids.hash(r.Kind, key))
}

// idRun is the integers that a file's ids start with, for as long as they count
// up by one. Most files' do to the end, and then nothing else need be kept.
type idRun struct {
	begun, open bool
	first, last int64
}

func (r *idRun) has(key structure.Key) bool {
	return r.begun && key.S == "" && r.first <= key.N && key.N <= r.last
}

// shape hashes what cannot change in an element: its label and its ends.
func (ids *identities) shape(r *record.Record) uint64 {
	ids.buffer = ids.buffer[:0]
	if r.Kind == record.Edge {
		ids.buffer = structure.AppendKey(structure.AppendKey(ids.buffer, r.Out.Key), r.In.Key)
	}
	ids.buffer = append(ids.buffer, r.DefaultLabel()...)
	return xxhash.Sum64(ids.buffer)
}

// derive sets the id of an edge that has none.
func (ids *identities) derive(r *record.Record) error {
	const rememberFrom, mostRemembered = 4, 1 << 18
	// A sum does not depend on the order of the columns.
	content := ids.shape(r)
	for _, pair := range r.Values {
		var err error
		if ids.buffer, err = structure.AppendValue(ids.buffer[:0], pair.Value); err != nil {
			return reject(pair.Key, "%v", err)
		}
		ids.buffer = append(ids.buffer, pair.Key...)
		content += xxhash.Sum64(ids.buffer)
	}
	for repeat := ids.repeats[content]; ; repeat++ {
		r.ID = derivedID(content, repeat)
		if first, err := ids.meet(r); err != nil {
			return err
		} else if !first {
			continue
		}
		if repeat >= rememberFrom {
			if ids.repeats == nil || len(ids.repeats) == mostRemembered {
				ids.repeats = map[uint64]uint64{}
			}
			ids.repeats[content] = repeat + 1
		}
		return nil
	}
}

// rehearse stands in, in a dry run, for what the graph would know of the earlier
// records: it marks the ends that they would have created, and rejects a record
// that gives one of their ids another label or other ends.
func (ids *identities) rehearse(r *record.Record, first bool) error {
	shape := ids.shape(r) + ids.hash(r.Kind, r.ID.Key)
	if first {
		if _, err := ids.met.Add(shape); err != nil {
			return err
		}
	} else if same, err := ids.met.Contains(shape); err != nil {
		return err
	} else if !same && (r.Label != "" || r.Kind == record.Edge) {
		return reject(record.FieldID, "an earlier row gives %s %s another label or other ends", r.Kind, record.Quote(r.ID.String()))
	}
	if r.Kind == record.Vertex {
		return nil
	}
	for pending, end := range map[record.Flags]structure.Key{record.OutPending: r.Out.Key, record.InPending: r.In.Key} {
		if met, err := ids.met.Contains(ids.hash(record.Vertex, end)); err != nil {
			return err
		} else if met || ids.runs[record.Vertex-1].has(end) {
			r.Flags |= pending
		}
	}
	return nil
}
