package hbase

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// A seat is the row of the system table through which one process at a time
// commits. Seats are numbered from zero without gaps, and are used again, so
// there are only as many as there were ever processes at once. Nothing in a
// seat is deleted: each cell is overwritten, with a counter for its timestamp.
type seat struct {
	number int64
	guard  guard
	status status
	// tallies are the sums of all commits ever made through the seat.
	tallies map[string]int64
}

// The columns of a seat. Its records are in their own family, by slot.
var (
	columnGuard  = []byte("guard")
	columnStatus = []byte("status")

	seatHead = []client.Column{{Family: familySeats, Qualifier: columnGuard}, {Family: familySeats, Qualifier: columnStatus}}
)

// tallyMark starts the qualifier of a tally.
const tallyMark = "+"

// seatRow reverses the bits of the number, to spread seats over regions.
func seatRow(number int64) []byte {
	return append(binary.BigEndian.AppendUint16(nil, bits.Reverse16(uint16(number))), "seat"...)
}

// A tenure is one process's hold on a seat. The zero tenure is nobody's.
type tenure struct {
	seat int64
	// term counts the seat's tenures, from one.
	term int64
	// nonce tells apart those who claim the same term.
	nonce int64
}

type seatState int64

const (
	free    seatState = iota // its last holder's commits are all applied
	reading                  // its holder has not yet committed
	writing
	fenced // its holder can log no more, and what it logged is being replayed
)

// guard is the cell that every write to a seat is conditional on. Any process
// may change it, by check-and-mutate, and it never returns to an earlier value.
type guard struct {
	generation int64
	state      seatState
	tenure     tenure
	// ends is the last sequence number of each of the latest tenures before
	// this, newest first, so that a holder who was fenced can learn what it logged.
	ends []int64

	host    string
	pid     int64
	started int64 // in Unix milliseconds

	stored []byte // empty if the seat has never been taken
}

const rememberedEnds = 32

// next returns the guard that follows g, in the given state.
func (g guard) next(state seatState) guard {
	g.generation, g.state = g.generation+1, state
	b := appendNumbers([]byte{format}, g.generation, int64(g.state), g.tenure.term, g.tenure.nonce, g.pid, g.started)
	g.stored = appendList(appendBytes(b, []byte(g.host)), g.ends)
	return g
}

func decodeGuard(seat int64, b []byte) (guard, error) {
	d := newDecoder(b)
	g := guard{
		generation: d.number(), state: seatState(d.number()), tenure: tenure{seat, d.number(), d.number()},
		pid: d.number(), started: d.number(), host: string(d.bytes()), ends: d.list(), stored: b,
	}
	return g, d.err
}

// mayWrite reports whether the seat can have commits that are not yet applied.
func (g *guard) mayWrite() bool { return g.state == writing || g.state == fenced }

// status is what a seat's holder tells the others with each write to its log.
type status struct {
	// sequence counts the writes to the seat's log, through all tenures.
	sequence int64
	// clock is no less than the timestamp of any commit made through the seat.
	clock int64
	// pending is the slots of the records that may not be wholly applied.
	pending []int64
	// Each ticket up to lastTicket is finished, but for the active ones, which ascend.
	lastTicket int64
	active     []int64
}

func (s *status) cell() client.Cell {
	b := appendList(appendList(appendNumbers([]byte{format}, s.sequence, s.clock, s.lastTicket), s.pending), s.active)
	return client.Cell{Family: familySeats, Qualifier: columnStatus, Value: b, Timestamp: s.sequence}
}

func decodeStatus(b []byte) (status, error) {
	d := newDecoder(b)
	s := status{sequence: d.number(), clock: d.number(), lastTicket: d.number(), pending: d.list(), active: d.list()}
	return s, d.err
}

func decodeSeat(number int64, cells []client.Cell) (*seat, error) {
	s := &seat{number: number, tallies: map[string]int64{}}
	for i, cell := range cells {
		var err error
		switch name, isTally := bytes.CutPrefix(cell.Qualifier, []byte(tallyMark)); {
		case !bytes.Equal(cell.Family, familySeats):
		case isTally:
			s.tallies[string(name)], err = decodeNumber(cells[i : i+1])
		case bytes.Equal(cell.Qualifier, columnGuard):
			s.guard, err = decodeGuard(number, cell.Value)
		case bytes.Equal(cell.Qualifier, columnStatus):
			s.status, err = decodeStatus(cell.Value)
		}
		if err != nil {
			return nil, fmt.Errorf("column %q of seat %d in the system table cannot be read: %w", cell.Qualifier, number, err)
		}
	}
	return s, nil
}

// holds reports whether t is the seat's tenure, and has yet to be recovered.
func (s *seat) holds(t tenure) bool { return s.guard.tenure == t && s.guard.state != free }

// recovered reports whether a term is over, and all its commits are applied.
func (s *seat) recovered(term int64) bool {
	return term < s.guard.tenure.term || term == s.guard.tenure.term && s.guard.state == free
}

// lastSequence returns the number of the last log write of a tenure so far.
func (s *seat) lastSequence(t tenure) (sequence int64, known bool) {
	if s.guard.tenure == t {
		return s.status.sequence, true
	}
	if age := s.guard.tenure.term - t.term; age >= 1 && age <= int64(len(s.guard.ends)) {
		return s.guard.ends[age-1], true
	}
	return 0, false
}

func (k *keyspace) readSeat(ctx context.Context, number int64) (*seat, error) {
	op, err := k.do(ctx, client.Op{Table: k.tables[storage.System], Row: seatRow(number), Columns: seatHead})
	if err != nil {
		return nil, err
	}
	return decodeSeat(number, op.Cells)
}

// guarded returns the write of cells to a seat, on the condition that it has the guard.
func (k *keyspace) guarded(number int64, g *guard, cells []client.Cell) client.Op {
	return client.Op{
		Table: k.tables[storage.System], Row: seatRow(number), Put: cells, Repeatable: true,
		If: &client.Condition{Family: familySeats, Qualifier: columnGuard, Value: g.stored},
	}
}

// swapGuard replaces a seat's guard, unless another process has. Either way the
// old guard is gone when it returns nil.
func (k *keyspace) swapGuard(ctx context.Context, old *guard, next guard, more ...client.Cell) error {
	cell := client.Cell{Family: familySeats, Qualifier: columnGuard, Value: next.stored, Timestamp: next.generation}
	_, err := k.do(ctx, k.guarded(next.tenure.seat, old, append(more, cell)))
	return err
}

// A roster is the epoch and all seats, each read at some moment of one call.
// It is never changed.
type roster struct {
	epoch uint64
	seats []*seat
}

func (k *keyspace) readRoster(ctx context.Context, withTallies bool) (*roster, error) {
	columns := seatHead
	if withTallies {
		columns = []client.Column{{Family: familySeats}}
	}
	// The list ends at the first seat that has never been taken.
	for count := len(k.roster.Load().seats) + 1; ; count = 2*count + 2 {
		ops := []client.Op{k.epochRead()}
		for number := range int64(count) {
			ops = append(ops, client.Op{Table: k.tables[storage.System], Row: seatRow(number), Columns: columns})
		}
		if err := k.client.Do(ctx, ops); err != nil {
			return nil, err
		}
		epoch, err := decodeEpoch(ops[0].Cells)
		if err != nil {
			return nil, err
		}
		r := &roster{epoch: epoch}
		for number, op := range ops[1:] {
			if len(op.Cells) == 0 {
				k.roster.Store(r)
				return r, nil
			}
			s, err := decodeSeat(int64(number), op.Cells)
			if err != nil {
				return nil, err
			}
			k.clock.observe(s.status.clock)
			r.seats = append(r.seats, s)
		}
	}
}

// seat returns the numbered seat, which may never have been taken.
func (r *roster) seat(number int64) *seat {
	if number >= 0 && number < int64(len(r.seats)) {
		return r.seats[number]
	}
	return &seat{number: number}
}

func (r *roster) servers(self tenure) (servers []storage.Server) {
	for _, s := range r.seats {
		if g := &s.guard; g.state != free {
			servers = append(servers, storage.Server{Host: g.host, PID: int(g.pid), Started: time.UnixMilli(g.started), Self: g.tenure == self})
		}
	}
	slices.SortStableFunc(servers, func(a, b storage.Server) int { return a.Started.Compare(b.Started) })
	return servers
}
