package hbase

import (
	"context"
	"errors"
	"testing"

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
