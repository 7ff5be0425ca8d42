package graph

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
)

// access is a read of an element's number, or a change to it.
type access struct {
	edge  bool
	write bool
}

// registerModel has a number for each element. A write adds one to it, and
// both a read and a write return the number that they found.
var registerModel = porcupine.Model{
	Partition: func(history []porcupine.Operation) [][]porcupine.Operation {
		var vertex, edge []porcupine.Operation
		for _, op := range history {
			if op.Input.(access).edge {
				edge = append(edge, op)
			} else {
				vertex = append(vertex, op)
			}
		}
		return [][]porcupine.Operation{vertex, edge}
	},
	Init: func() any { return int64(0) },
	Step: func(state, input, output any) (bool, any) {
		if input.(access).write {
			return output == state, state.(int64) + 1
		}
		return output == state, state
	},
}

// perform makes an access, and reports whether it took effect.
func (r *rig) perform(a access, random *rand.Rand) (found int64, done bool) {
	tx := r.Begin(TxOptions{NoCache: random.IntN(8) == 0})
	switch {
	case !a.edge:
		if random.IntN(8) == 0 {
			r.listVertices(tx, Query{Loaded: true})
		}
		found = r.value(tx, 1, "k").(int64)
	// On a shared store an edge's three rows do not change at one instant.
	case r.shared || random.IntN(2) == 0:
		found = r.edge(tx, 10).Properties[0].Value.(int64)
	default:
		found = r.hop(tx, Hop{Direction: Both, Query: Query{Loaded: true}}, intRef(1+random.IntN(2)))[0][0].Properties[0].Value.(int64)
	}
	if !a.write {
		return found, true
	}
	if a.edge {
		r.ok(tx.SetEdgeProperty(r.ctx, structure.Key{N: 10}, "k", found+1))
	} else {
		r.setValue(tx, 1, "k", found+1)
	}
	err := tx.Commit(r.ctx)
	if !IsConflict(err) {
		r.ok(err)
	}
	return found, err == nil
}

func TestElementsAreLinearizableWithCaches(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		const clients = 6
		accesses := 1500
		if store.Traits().Shared {
			accesses = 200
		}
		r := newPair(t, store, Options{})
		// Yielding around each call widens the races between a read and a write.
		r.faulty.Inject(func(_ context.Context, _ *storagetest.Call, proceed func() error) error {
			runtime.Gosched()
			defer runtime.Gosched()
			return proceed()
		})
		var clock atomic.Int64
		var mu sync.Mutex
		var history []porcupine.Operation
		var group sync.WaitGroup
		for client := range clients {
			group.Go(func() {
				random := rand.New(rand.NewPCG(uint64(client), 2))
				for range accesses {
					a, called := access{edge: random.IntN(2) == 0, write: random.IntN(6) == 0}, clock.Add(1)
					if found, done := r.perform(a, random); done {
						op := porcupine.Operation{ClientId: client, Input: a, Call: called, Output: found, Return: clock.Add(1)}
						mu.Lock()
						history = append(history, op)
						mu.Unlock()
					}
				}
			})
		}
		group.Wait()
		if hits, writes := r.CacheStats().Element.Hits, r.value(r.begin(), 1, "k").(int64); hits == 0 || writes == 0 {
			t.Fatalf("the history has %d hits and %d writes", hits, writes)
		}
		if !porcupine.CheckOperations(registerModel, history) {
			t.Error("the history is not linearizable")
		}
	})
}
