package hbase

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// An intent is a cell by which a commit tells other processes that it has a
// condition on a row. A commit puts its intents and then reads their rows, so of
// two that conflict, at least one sees the other. That takes only plain puts and
// gets, which HBase batches, where a check-and-mutate syncs for each row.
//
// Intents are never deleted. One is void once its seat's status says that its
// ticket is finished, and HBase drops it after the retention. A tenure has one
// exclusive and one shared column in a row, so a busy row does not grow.
type intent struct {
	seat, term int64
	shared     bool
	ticket     int64
	// born is when the commit began, and decides who gives way.
	born int64

	condition *storage.Condition // of the commit that met it
}

var dataAndIntents = []client.Column{{Family: familyData}, {Family: familyIntents}}

func (in *intent) cell() client.Cell {
	mode := int64(0)
	if in.shared {
		mode = 1
	}
	return client.Cell{
		Family: familyIntents, Qualifier: appendNumbers(nil, in.seat, in.term, mode),
		Value: appendNumbers([]byte{format}, in.born), Timestamp: in.ticket,
	}
}

func decodeIntent(cell *client.Cell) (intent, error) {
	name, value := decoder{rest: cell.Qualifier}, newDecoder(cell.Value)
	in := intent{seat: name.number(), term: name.number(), shared: name.number() == 1, ticket: cell.Timestamp, born: value.number()}
	return in, cmp.Or(name.err, value.err)
}

// void reports whether the roster shows that an intent's commit has failed or is
// wholly applied. A shared intent also stands for the earlier ones that it replaced.
func (r *roster) void(in *intent) bool {
	s := r.seat(in.seat)
	switch active := s.status.active; {
	case s.recovered(in.term):
		return true
	case in.term != s.guard.tenure.term || in.ticket > s.status.lastTicket:
		return false
	case in.shared:
		return len(active) == 0 || active[0] > in.ticket
	default:
		return !slices.Contains(active, in.ticket)
	}
}

// checkAmongRivals checks the conditions while other processes write, and
// returns the commit's timestamp.
//
// A check counts only if each conflicting intent that it meets was known to be
// void before the timestamp was asked for and the rows were read. Then those
// commits are in what was read, and have smaller timestamps.
func (a *attempt) checkAmongRivals(ctx context.Context) (int64, error) {
	k := a.k
	own := intent{seat: a.session.tenure.seat, term: a.session.tenure.term, born: k.clock.estimate()}
	w := waiter{attempt: a, own: &own, deadline: time.Now().Add(maxWait), hold: firstHold}
	for {
		known := k.roster.Load()
		awaitStamp := k.requestStamp(0)
		if a.ticket == 0 && len(a.commit.Conditions) > 0 {
			if err := a.putIntents(ctx, own); err != nil {
				return 0, err
			}
		}
		reads, err := a.check(ctx, dataAndIntents)
		if err != nil {
			return 0, err
		}
		rivals, err := a.rivals(reads, known)
		if err == nil && len(rivals) > 0 {
			if err = w.await(ctx, rivals); err == nil {
				continue
			}
		}
		if err != nil {
			return 0, err
		}
		stamp, err := awaitStamp(ctx)
		if newest := newestData(reads); err == nil && stamp <= newest {
			stamp, err = k.requestStamp(newest)(ctx)
		}
		// A process that has slept may have stamped its intents so long ago
		// that HBase dropped them.
		if err == nil && a.ticket != 0 && stamp-a.ticket > retention.Milliseconds()/2 {
			err = errStartOver
		}
		return stamp, err
	}
}

func (a *attempt) putIntents(ctx context.Context, own intent) error {
	a.ticket = a.session.takeTicket()
	if a.k.config.noIntents {
		return nil
	}
	own.ticket = a.ticket
	exclusive := []client.Cell{own.cell()}
	own.shared = true
	shared := []client.Cell{own.cell()}
	ops := make([]client.Op, len(a.commit.Conditions))
	for i, c := range a.commit.Conditions {
		if ops[i] = (client.Op{Table: a.k.tables[c.Table], Row: c.Key, Put: exclusive}); c.Check == storage.HasPrefix {
			ops[i].Put = shared
		}
	}
	a.k.metrics.intents.Add(float64(len(ops)))
	return a.k.client.Do(ctx, ops)
}

// rivals returns the conflicting intents of other tenures that are not known to
// be void. Within the process, the row locks have kept rivals away.
func (a *attempt) rivals(reads []client.Op, known *roster) (rivals []intent, _ error) {
	self := a.session.tenure
	for i := range a.commit.Conditions {
		c := &a.commit.Conditions[i]
		for j := range reads[i].Cells {
			cell := &reads[i].Cells[j]
			if !bytes.Equal(cell.Family, familyIntents) {
				continue
			}
			in, err := decodeIntent(cell)
			if err != nil {
				return nil, fmt.Errorf("an intent on row %x of table %s cannot be read: %w", c.Key, c.Table, err)
			}
			ours, compatible := in.seat == self.seat && in.term == self.term, in.shared && c.Check == storage.HasPrefix
			if in.condition = c; !ours && !compatible && !known.void(&in) {
				rivals = append(rivals, in)
			}
		}
	}
	return rivals, nil
}

const (
	firstPoll   = time.Millisecond
	longestPoll = 100 * time.Millisecond
	firstHold   = 100 * time.Millisecond
)

// A waiter waits for a commit's rivals. The younger of two gives way, by
// returning its ticket, so the oldest always goes on. Shared intents blur who
// waits for whom, so even the older keeps its ticket only for a while.
type waiter struct {
	*attempt
	own      *intent
	deadline time.Time
	hold     time.Duration
}

// await returns once the keyspace's roster has shown each of the rivals void.
func (w *waiter) await(ctx context.Context, rivals []intent) error {
	holdUntil := time.Now().Add(w.hold + rand.N(w.hold))
	for poll := firstPoll; ; poll = min(poll+poll/2, longestPoll) {
		r, err := w.k.readRoster(ctx, false)
		if err != nil {
			return err
		}
		if rivals = slices.DeleteFunc(rivals, func(in intent) bool { return r.void(&in) }); len(rivals) == 0 {
			return nil
		}
		if poll == firstPoll {
			w.k.metrics.waits.Inc()
		}
		now := time.Now()
		if now.After(w.deadline) {
			return conflict(rivals[0].condition.Table, rivals[0].condition.Key)
		}
		if expired := now.After(holdUntil); w.ticket != 0 && (expired || slices.ContainsFunc(rivals, w.yieldsTo)) {
			w.session.returnTicket(w.ticket)
			if w.ticket = 0; expired {
				w.hold *= 2
			}
		}
		if err := w.k.sleep(ctx, poll); err != nil {
			return err
		}
	}
}

func (w *waiter) yieldsTo(rival intent) bool {
	return cmp.Or(cmp.Compare(rival.born, w.own.born), cmp.Compare(rival.seat, w.own.seat)) < 0
}
