package hbase

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// loseSums drops the answers to the first process's next increments of a column, one for
// each element of rivals, and each time lets that many calls of rival go before the repeat.
func (r *rig) loseSums(column string, rivals []int, rival func()) {
	r.inject(func(_ context.Context, call *client.Call, send func() error) error {
		if len(call.Ops) == 0 || len(call.Ops[0].Add) == 0 || string(call.Ops[0].Add[0].Qualifier) != column || len(rivals) == 0 {
			return send()
		}
		err := send()
		for range rivals[0] {
			rival()
		}
		rivals = rivals[1:]
		return errors.Join(err, errInjected)
	})
}

var lostAnswers = map[string][]int{
	"undisturbed":          {0},
	"overtaken":            {1},
	"overtaken, then lost": {1, 0},
}

func TestRepeatedIncrementNeverReturnsAnothersSum(t *testing.T) {
	r := newRig(t, nil)
	first, second := r.start(r.first, true), r.start(r.second, true)
	for name, rivals := range lostAnswers {
		in := storage.Increment{Table: storage.Vertices, Key: newLedger().key(1, ""), Counter: "n", Delta: 1}
		made := int64(1)
		r.loseSums(counterMark+in.Counter, rivals, func() {
			if _, err := second.Increment(t.Context(), in); err != nil {
				t.Error(err)
			}
			made++
		})
		sum, err := first.Increment(t.Context(), in)
		if made == 1 && (sum != 1 || err != nil) || made > 1 && !errors.Is(err, storage.ErrSumLost) {
			t.Errorf("%s: the first of %d increments returned %d, %v", name, made, sum, err)
		}
		if next, err := second.Increment(t.Context(), in); next != made+1 || err != nil {
			t.Errorf("%s: after %d increments the next returned %d, %v", name, made, next, err)
		}
	}
}

func TestRepeatedRaiseGivesACellOfItsOwn(t *testing.T) {
	r := newRig(t, nil)
	first, second := r.start(r.first, true), r.start(r.second, true)
	for name, rivals := range lostAnswers {
		for _, column := range [][]byte{columnClock, columnEpoch} {
			var latest int64
			r.loseSums(string(column), rivals, func() {
				cell, err := second.raise(t.Context(), column)
				if latest = cell.Timestamp; err != nil {
					t.Error(err)
				}
			})
			if cell, err := first.raise(t.Context(), column); err != nil || cell.Timestamp <= latest {
				t.Errorf("%s: the %s is stamped %d (%v), after another's %d", name, column, cell.Timestamp, err, latest)
			}
		}
	}
}

// The rows are stamped far ahead of the region server's clock, as by a writer
// that the reader has heard nothing else from.
func TestNewCounterOutlivesAnEarlierRowsDeletionInOneCall(t *testing.T) {
	r := newRig(t, nil)
	reads := map[string]func(*keyspace, []byte) error{
		"get": func(k *keyspace, key []byte) error {
			_, err := k.Get(t.Context(), storage.Vertices, [][]byte{key})
			return err
		},
		"scan": func(k *keyspace, key []byte) error {
			scan := storage.Scan{Table: storage.Vertices, Ranges: []storage.Range{storage.Prefix(key)}}
			return storage.Each(t.Context(), k, scan, func(*storage.Row) error { return nil })
		},
	}
	for name, read := range reads {
		k, key := r.start(r.first, false), newLedger().key(1, "")
		ahead := max(time.Now().UnixMilli(), k.clock.observe(0)) + time.Minute.Milliseconds()
		_, err := k.do(t.Context(), client.Op{
			Table: k.tables[storage.Vertices], Row: key,
			Delete: []client.Deletion{{Family: familyData, Timestamp: ahead}},
			Put:    []client.Cell{{Family: familyData, Qualifier: columnValue, Value: []byte("v"), Timestamp: ahead + 1}},
		})
		must(t, errors.Join(err, read(k, key)))

		calls := 0
		r.inject(func(_ context.Context, _ *client.Call, send func() error) error { calls++; return send() })
		for want := int64(1); want <= 2; want++ {
			sum, err := k.Increment(t.Context(), storage.Increment{Table: storage.Vertices, Key: key, Counter: "n", Delta: 1})
			if sum != want || err != nil || calls != int(want) {
				t.Errorf("after a %s, increment %d returned %d, %v after %d calls in all", name, want, sum, err, calls)
			}
		}
		r.inject(nil)
		_, err = k.do(t.Context(), client.Op{
			Table: k.tables[storage.Vertices], Row: key, Delete: []client.Deletion{{Family: familyData, Timestamp: ahead + 10}},
		})
		must(t, err)
		k.close()
	}
}
