package storagetest

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/hgraphd/hgraphd/storage"
)

// race runs clients side by side, half of them through the peer.
func (f *fixture) race(clients int, run func(client int, keyspace storage.Keyspace) error) {
	f.Helper()
	var group errgroup.Group
	for client := range clients {
		group.Go(func() error { return run(client, []storage.Keyspace{f.keyspace, f.peer}[client%2]) })
	}
	f.must(group.Wait())
}

func testTransfers(f *fixture) {
	const accounts, clients, each = 6, 8, 15
	for n := range accounts {
		f.write(set(storage.Vertices, key(n), "0"))
	}
	var want [accounts]atomic.Int64
	f.race(clients, func(client int, keyspace storage.Keyspace) error {
		random := rand.New(rand.NewPCG(3, uint64(client)))
		for done := 0; done < each; {
			pair := random.Perm(accounts)[:2]
			rows, err := keyspace.Get(f.Context(), storage.Vertices, [][]byte{key(pair[0]), key(pair[1])})
			if err != nil {
				return err
			}
			commit := &storage.Commit{Tallies: []storage.Tally{{Name: "transfers", Delta: 1}}}
			for i, row := range rows {
				balance, _ := strconv.Atoi(string(row.Value))
				value := strconv.Itoa(balance + 2*i - 1)
				commit.Conditions = append(commit.Conditions, demand(storage.Equals, row.Key, string(row.Value)))
				commit.Mutations = append(commit.Mutations, set(storage.Vertices, row.Key, value), set(storage.VertexIndices, row.Key, value))
			}
			if err := keyspace.Commit(f.Context(), commit); err == nil {
				want[pair[0]].Add(-1)
				want[pair[1]].Add(1)
				done++
			} else if !isConflict(err) {
				return err
			}
		}
		return nil
	})
	for n := range accounts {
		f.equal("balance", f.value(storage.Vertices, key(n)), fmt.Sprint(want[n].Load()))
		f.equal("the guarded copy", f.value(storage.VertexIndices, key(n)), fmt.Sprint(want[n].Load()))
	}
	f.equal("tallies", f.tallies(), map[string]int64{"transfers": clients * each})
}

func testOneCreatorWins(f *fixture) {
	const rounds = 15
	f.race(8, func(client int, keyspace storage.Keyspace) error {
		for n := 0; n < rounds; {
			err := keyspace.Commit(f.Context(), &storage.Commit{
				Conditions: []storage.Condition{demand(storage.Absent, key(n), "")},
				Mutations:  []storage.Mutation{set(storage.Vertices, key(n), ""), set(storage.Edges, child(key(n), client), "")},
			})
			if err != nil && !isConflict(err) {
				return err
			}
			rows, err := keyspace.Get(f.Context(), storage.Vertices, [][]byte{key(n)})
			if err != nil {
				return err
			}
			if rows[0].Exists() {
				n++
			}
		}
		return nil
	})
	f.equal("winners", len(f.all(storage.Edges)), rounds)
}

func addChild(parent []byte, n int) *storage.Commit {
	return &storage.Commit{
		Conditions: []storage.Condition{demand(storage.HasPrefix, parent, "born")},
		Mutations:  []storage.Mutation{set(storage.EdgeIndices, child(parent, n), "")},
		Tallies:    []storage.Tally{{Name: "children", Delta: 1}},
	}
}

func testHubHasNoConflicts(f *fixture) {
	const clients, each = 32, 10
	f.write(set(storage.Vertices, key(1), "born"))
	f.race(clients, func(client int, keyspace storage.Keyspace) error {
		for i := range each {
			if err := keyspace.Commit(f.Context(), addChild(key(1), client*each+i)); err != nil {
				return err
			}
		}
		return nil
	})
	f.equal("children", len(f.all(storage.EdgeIndices)), clients*each)
	f.equal("tallies", f.tallies(), map[string]int64{"children": clients * each})
}

func testNoChildOutlivesItsParent(f *fixture) {
	for round := range 12 {
		parent := key(round)
		f.write(set(storage.Vertices, parent, "born"))
		f.race(5, func(client int, keyspace storage.Keyspace) error {
			if client != round%2 {
				for i := range 4 {
					if err := keyspace.Commit(f.Context(), addChild(parent, 10*client+i)); err != nil && !isConflict(err) {
						return err
					}
				}
				return nil
			}
			for {
				commit := &storage.Commit{
					Conditions: []storage.Condition{demand(storage.Equals, parent, "born")},
					Vacated:    []storage.TableRange{{Table: storage.EdgeIndices, Range: storage.Prefix(parent)}},
					Mutations:  []storage.Mutation{remove(storage.Vertices, parent)},
					Tallies:    []storage.Tally{{Name: "children"}},
				}
				scan := storage.Scan{Table: storage.EdgeIndices, Ranges: []storage.Range{storage.Prefix(parent)}}
				err := storage.Each(f.Context(), keyspace, scan, func(row *storage.Row) error {
					commit.Mutations = append(commit.Mutations, remove(storage.EdgeIndices, row.Key))
					commit.Tallies[0].Delta--
					return nil
				})
				if err == nil {
					err = keyspace.Commit(f.Context(), commit)
				}
				if !isConflict(err) {
					return err
				}
			}
		})
	}
	f.equal("orphans", len(f.all(storage.EdgeIndices)), 0)
	f.equal("tallies", len(f.tallies()), 0)
}

// testStages reads a later stage and then an earlier one, which must be as new.
func testStages(f *fixture) {
	var done atomic.Bool
	f.race(2, func(client int, keyspace storage.Keyspace) error {
		if client == 0 {
			defer done.Store(true)
			for i := range 50 {
				early, late := set(storage.Edges, key(100), fmt.Sprintf("%3d", i)), set(storage.Vertices, key(1), fmt.Sprintf("%3d", i))
				early.Stage, late.Stage = 1, 7
				if err := keyspace.Commit(f.Context(), &storage.Commit{Mutations: []storage.Mutation{late, early}}); err != nil {
					return err
				}
			}
			return nil
		}
		for !done.Load() {
			late, lateErr := keyspace.Get(f.Context(), storage.Vertices, [][]byte{key(1)})
			early, earlyErr := keyspace.Get(f.Context(), storage.Edges, [][]byte{key(100)})
			if err := errors.Join(lateErr, earlyErr); err != nil {
				return err
			}
			if string(early[0].Value) < string(late[0].Value) {
				return fmt.Errorf("saw the later stage of commit %q before the earlier, which is at %q", late[0].Value, early[0].Value)
			}
		}
		return nil
	})
}

func testConcurrentIncrements(f *fixture) {
	const clients, each = 16, 25
	f.write(set(storage.Vertices, key(1), ""))
	var returned [clients*each + 1]atomic.Bool
	f.race(clients, func(_ int, keyspace storage.Keyspace) error {
		// The row has been deleted before, so a new counter needs its present version.
		if _, err := keyspace.Get(f.Context(), storage.Vertices, [][]byte{key(1)}); err != nil {
			return err
		}
		for range each {
			sum, err := keyspace.Increment(f.Context(), storage.Increment{Table: storage.Vertices, Key: key(1), Counter: "n", Delta: 1})
			if errors.Is(err, storage.ErrSumLost) {
				continue // it counts all the same
			} else if err != nil {
				return err
			}
			if sum < 1 || sum > clients*each || returned[sum].Swap(true) {
				return fmt.Errorf("an increment returned %d, which is out of range or came before", sum)
			}
		}
		return nil
	})
	f.equal("counters", f.row(storage.Vertices, key(1)).Counters, []storage.Counter{{Name: "n", Value: clients * each}})
}

// testEpochUnderWrites is an index build: what a scan finds just after the
// epoch advances must be all that the old epoch's commits ever write.
func testEpochUnderWrites(f *fixture) {
	for range 4 {
		old, err := f.keyspace.Epoch(f.Context())
		f.must(err)
		prefix := key(int(old))
		scan := storage.Scan{Table: storage.Edges, Ranges: []storage.Range{storage.Prefix(prefix)}}
		var committed, found atomic.Int64
		busy := make(chan struct{}, 1)
		f.race(7, func(client int, keyspace storage.Keyspace) error {
			if client == 0 {
				<-busy
				if _, err := keyspace.AdvanceEpoch(f.Context()); err != nil {
					return err
				}
				return storage.Each(f.Context(), keyspace, scan, func(*storage.Row) error { found.Add(1); return nil })
			}
			for i := 0; ; i++ {
				m := set(storage.Edges, child(child(prefix, client), i), "")
				err := keyspace.Commit(f.Context(), &storage.Commit{Epoch: old, Mutations: []storage.Mutation{m}})
				select {
				case busy <- struct{}{}:
				default:
				}
				if errors.Is(err, storage.ErrStaleEpoch) {
					return nil
				} else if err != nil {
					return err
				}
				committed.Add(1)
			}
		})
		f.equal("rows found after the advance", found.Load(), committed.Load())
		f.equal("rows in the end", int64(len(f.scan(scan))), committed.Load())
	}
}
