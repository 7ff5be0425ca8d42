package hbase

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

const (
	// A body larger than maxInlineBytes is stored in chunks, outside the seat.
	maxInlineBytes = 256 << 10
	chunkBytes     = 1 << 20
	// applyWindow is the most rows sent at once, which bounds memory.
	applyWindow = 1 << 14
	// applyWithin is how long a record may be applied for after it was last known
	// to be pending. It is far below the retention of the delete markers which
	// hide a put that comes after a later commit has deleted its row.
	applyWithin = time.Hour
)

var errOverdue = errors.New("a record was not applied in time")

// A change is the mutations of one commit. A record, the cell of one slot of a
// seat, holds those of a group.
type change struct {
	stamp int64
	// body is the mutations in order of stage. Each is its stage, twice its
	// table plus one if it deletes, its key, and its value.
	body   []byte
	chunks chunked
}

// chunked names the rows that hold a large body. A count of zero means none.
type chunked struct{ id, count int64 }

// encodeBody also sorts the rows of each stage: a region takes them much faster in order.
func encodeBody(mutations []storage.Mutation) []byte {
	var inUse [256]bool
	size := 0
	for i := range mutations {
		inUse[mutations[i].Stage] = true
		size += len(mutations[i].Key) + len(mutations[i].Value) + 6
	}
	body, order := make([]byte, 0, size), storage.SortMutations(mutations)
	for stage, used := range inUse {
		for i := 0; used && i < len(order); i++ {
			switch m := &mutations[order[i].Index]; {
			case int(m.Stage) != stage:
			case m.Delete:
				body = appendBytes(appendBytes(appendNumbers(body, stage, 2*int(m.Table)+1), m.Key), nil)
			default:
				body = appendBytes(appendBytes(appendNumbers(body, stage, 2*int(m.Table)), m.Key), m.Value)
			}
		}
	}
	return body
}

// mutation reads the next of a body.
func (d *decoder) mutation() storage.Mutation {
	stage, kind, key, value := d.number(), uint64(d.number()), d.bytes(), d.bytes()
	if kind/2 >= uint64(storage.TableCount) {
		d.fail(errDamaged)
		return storage.Mutation{}
	}
	return storage.Mutation{Table: storage.Table(kind / 2), Delete: kind%2 == 1, Stage: uint8(stage), Key: key, Value: value}
}

func slotColumn(slot int64) []byte { return binary.BigEndian.AppendUint32(nil, uint32(slot)) }

func encodeRecord(changes []change) []byte {
	b := appendNumbers([]byte{format}, len(changes))
	for _, c := range changes {
		if b = appendNumbers(b, c.stamp, c.chunks.count); c.chunks.count > 0 {
			b = appendNumbers(b, c.chunks.id)
		} else {
			b = appendBytes(b, c.body)
		}
	}
	return b
}

func decodeRecord(b []byte) ([]change, error) {
	d := newDecoder(b)
	changes := make([]change, d.count())
	for i := range changes {
		c := &changes[i]
		if c.stamp, c.chunks.count = d.number(), d.number(); c.chunks.count > 0 {
			c.chunks.id = d.number()
		} else {
			c.body = d.bytes()
		}
	}
	return changes, d.err
}

// apply writes changes to their tables: the first stage of each, then the second,
// and so on. Any number of processes may do so, at once or again.
func (k *keyspace) apply(ctx context.Context, changes []change, knownPending time.Time) error {
	bodies, rows := make([]decoder, len(changes)), 0
	for i := range changes {
		bodies[i].rest = changes[i].body
		for d := bodies[i]; len(d.rest) > 0 && rows < applyWindow; rows++ {
			d.mutation()
		}
	}
	ops, puts := make([]client.Op, 0, rows), make([]client.Cell, 0, rows)
	for {
		ops, puts = ops[:0], puts[:0]
		for i := range bodies {
			d, stamp := &bodies[i], changes[i].stamp
			deletion := []client.Deletion{{Family: familyData, Timestamp: stamp}} // of the counters too
			for stage := d.peek(); len(d.rest) > 0 && d.peek() == stage && len(ops) < applyWindow; {
				m := d.mutation()
				if d.err != nil {
					return fmt.Errorf("a commit record cannot be read: %w", d.err)
				}
				op := client.Op{Table: k.tables[m.Table], Row: m.Key}
				if !m.Delete {
					puts = append(puts, client.Cell{Family: familyData, Qualifier: columnValue, Value: m.Value, Timestamp: stamp})
					op.Put = puts[len(puts)-1:]
				} else {
					op.Delete = deletion
				}
				ops = append(ops, op)
			}
		}
		if len(ops) == 0 {
			return nil
		}
		// The wall clock goes on while a machine sleeps, and the other cannot be set back.
		if now := k.config.now(); max(now.Sub(knownPending), now.Round(0).Sub(knownPending)) > applyWithin {
			return errOverdue
		}
		if err := k.client.Do(ctx, ops); err != nil {
			return err
		}
	}
}

// chunkRow starts with two bytes that spread a record over the regions.
func chunkRow(t tenure, id, index int64) []byte {
	spread := binary.BigEndian.AppendUint16(nil, uint16((id+index)*40503))
	return appendNumbers(append(spread, chunkMark...), t.seat, t.term, id, index)
}

const chunkMark = "chunk"

// A chunk is written once, so one timestamp does for its put and its delete.
const chunkStamp = 1

var columnChunk = []byte("chunk")

// storeChunks writes a large body. The caller discards the chunks even if it fails.
func (s *session) storeChunks(ctx context.Context, body []byte) (chunked, error) {
	s.mu.Lock()
	s.lastRecord++
	c := chunked{id: s.lastRecord}
	s.mu.Unlock()
	var ops []client.Op
	for part := range slices.Chunk(body, chunkBytes) {
		ops = append(ops, client.Op{
			Table: s.k.tables[storage.System], Row: chunkRow(s.tenure, c.id, c.count),
			Put: []client.Cell{{Family: familyRecords, Qualifier: columnChunk, Value: part, Timestamp: chunkStamp}},
		})
		c.count++
	}
	return c, s.k.client.Do(ctx, ops)
}

// loadChunks returns a large body, or nil if some of it has been deleted.
func (k *keyspace) loadChunks(ctx context.Context, t tenure, c chunked) (body []byte, _ error) {
	columns := []client.Column{{Family: familyRecords, Qualifier: columnChunk}}
	for index := range c.count {
		op, err := k.do(ctx, client.Op{Table: k.tables[storage.System], Row: chunkRow(t, c.id, index), Columns: columns})
		if err != nil || len(op.Cells) == 0 {
			return nil, err
		}
		body = append(body, op.Cells[0].Value...)
	}
	return body, nil
}

func (k *keyspace) chunkDeletion(row []byte) client.Op {
	return client.Op{
		Table: k.tables[storage.System], Row: row,
		Delete: []client.Deletion{{Family: familyRecords, Qualifier: columnChunk, Timestamp: chunkStamp}},
	}
}

func (k *keyspace) deleteChunks(t tenure, garbage []chunked) {
	var ops []client.Op
	for _, c := range garbage {
		for index := range c.count {
			ops = append(ops, k.chunkDeletion(chunkRow(t, c.id, index)))
		}
	}
	if err := k.client.Do(k.lifetime, ops); err != nil {
		k.log.Debug("chunks of a commit record are left for the seat's recovery", "error", err)
	}
}

// sweepChunks deletes the chunks of every tenure that has been recovered.
func (k *keyspace) sweepChunks(ctx context.Context) error {
	scanner := k.tables[storage.System].Scan(client.Scan{
		Ranges: []storage.Range{{}}, KeysOnly: true, Columns: []client.Column{{Family: familyRecords, Qualifier: columnChunk}},
	})
	defer scanner.Close()
	for {
		rows, err := scanner.Next(ctx)
		if err != nil || len(rows) == 0 {
			return err
		}
		r, err := k.readRoster(ctx, false)
		if err != nil {
			return err
		}
		var ops []client.Op
		for _, row := range rows {
			_, name, _ := bytes.Cut(row.Key, []byte(chunkMark))
			if d := (decoder{rest: name}); r.seat(d.number()).recovered(d.number()) && d.err == nil {
				ops = append(ops, k.chunkDeletion(row.Key))
			}
		}
		if err := k.client.Do(ctx, ops); err != nil {
			return err
		}
	}
}
