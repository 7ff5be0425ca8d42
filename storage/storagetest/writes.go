package storagetest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/hgraphd/hgraphd/storage"
)

// testConditions tries each check on each state of its row, in each shape of
// commit that a back end may treat in a way of its own.
func testConditions(f *fixture) {
	n := 0
	for _, c := range []struct {
		stored string
		check  storage.Check
		value  string
		holds  bool
	}{
		{missing, storage.Absent, "", true},
		{"", storage.Absent, "", false},
		{"abc", storage.Absent, "", false},
		{missing, storage.Equals, "", false},
		{missing, storage.Equals, "abc", false},
		{"", storage.Equals, "", true},
		{"", storage.Equals, "abc", false},
		{"abc", storage.Equals, "abc", true},
		{"abc", storage.Equals, "", false},
		{"abc", storage.Equals, "ab", false},
		{"abc", storage.Equals, "abcd", false},
		{missing, storage.HasPrefix, "", false},
		{missing, storage.HasPrefix, "a", false},
		{"", storage.HasPrefix, "", true},
		{"", storage.HasPrefix, "a", false},
		{"abc", storage.HasPrefix, "", true},
		{"abc", storage.HasPrefix, "ab", true},
		{"abc", storage.HasPrefix, "abc", true},
		{"abc", storage.HasPrefix, "abcd", false},
		{"abc", storage.HasPrefix, "b", false},
	} {
		for _, shape := range []string{"nothing", "own row", "own row deleted", "other row", "both rows"} {
			writesOwn := shape != "nothing" && shape != "other row"
			if writesOwn && c.check == storage.HasPrefix {
				continue
			}
			n++
			if c.stored != missing {
				f.write(set(storage.Vertices, key(n), c.stored))
			}
			commit := &storage.Commit{Conditions: []storage.Condition{demand(c.check, key(n), c.value)}}
			own, other := c.stored, missing
			if shape == "own row deleted" {
				commit.Mutations, own = append(commit.Mutations, remove(storage.Vertices, key(n))), missing
			} else if writesOwn {
				commit.Mutations, own = append(commit.Mutations, set(storage.Vertices, key(n), "new")), "new"
			}
			if shape == "other row" || shape == "both rows" {
				commit.Mutations, other = append(commit.Mutations, set(storage.Edges, key(n), "new")), "new"
			}
			err := f.peer.Commit(f.Context(), commit)
			what := fmt.Sprintf("%+v, writing %s", c, shape)
			if c.holds {
				f.equal(what, err, nil)
			} else {
				var conflict *storage.ConflictError
				errors.As(err, &conflict)
				f.equal(what, conflict, &storage.ConflictError{Table: storage.Vertices, Key: key(n)})
				own, other = c.stored, missing
			}
			f.equal(what+": own row", f.value(storage.Vertices, key(n)), own)
			f.equal(what+": other row", f.value(storage.Edges, key(n)), other)
		}
	}
}

// testRewrite sets and deletes rows as fast as it can, by turns from two
// processes and in commits of different shapes. The last write must always win.
func testRewrite(f *fixture) {
	value := missing
	for i := range 60 {
		condition := demand(storage.Equals, key(1), value)
		if value == missing {
			condition = demand(storage.Absent, key(1), "")
		}
		commit := &storage.Commit{Conditions: []storage.Condition{condition}}
		tables := []storage.Table{storage.Vertices, storage.Edges}[:1+min(1, i%5)]
		if value = strconv.Itoa(i); i%3 == 2 {
			value = missing
		}
		for _, table := range tables {
			commit.Mutations = append(commit.Mutations, storage.Mutation{Table: table, Key: key(1), Value: []byte(value), Delete: value == missing})
		}
		f.must([]storage.Keyspace{f.keyspace, f.peer}[i/2%2].Commit(f.Context(), commit))
		for _, table := range tables {
			f.equal(fmt.Sprintf("%s after write %d", table, i), f.value(table, key(1)), value)
		}
	}
	for range 10 {
		f.write(set(storage.Edges, key(2), "back"))
		f.equal("a row without a guard", f.value(storage.Edges, key(2)), "back")
		f.write(remove(storage.Edges, key(2)))
		f.equal("a row without a guard", f.value(storage.Edges, key(2)), missing)
	}
}

func child(parent []byte, n int) []byte {
	return fmt.Appendf(parent[:len(parent):len(parent)], "/%d", n)
}

func testVacated(f *fixture) {
	parent := key(1)
	f.write(set(storage.Vertices, parent, "p"), set(storage.EdgeIndices, child(parent, 1), ""),
		set(storage.EdgeIndices, child(parent, 2), ""), set(storage.EdgeIndices, child(key(2), 1), ""))
	commit := &storage.Commit{
		Conditions: []storage.Condition{demand(storage.Equals, parent, "p")},
		Vacated: []storage.TableRange{
			{Table: storage.EdgeIndices, Range: storage.Prefix(key(3))},
			{Table: storage.EdgeIndices, Range: storage.Prefix(parent)},
			{Table: storage.Edges, Range: storage.Range{}},
		},
		Mutations: []storage.Mutation{
			remove(storage.Vertices, parent), remove(storage.EdgeIndices, child(parent, 1)), remove(storage.Edges, child(parent, 2)),
		},
	}
	var conflict *storage.ConflictError
	errors.As(f.keyspace.Commit(f.Context(), commit), &conflict)
	f.equal("conflict", conflict, &storage.ConflictError{Table: storage.EdgeIndices, Key: child(parent, 2)})
	f.equal("rows", len(f.all(storage.EdgeIndices)), 3)

	commit.Mutations = append(commit.Mutations, remove(storage.EdgeIndices, child(parent, 2)))
	f.must(f.keyspace.Commit(f.Context(), commit))
	f.equal("rows", len(f.all(storage.EdgeIndices)), 1)
}

func testLargeCommit(f *fixture) {
	const rows = 3000
	commit := &storage.Commit{Tallies: []storage.Tally{{Name: "rows", Delta: rows}}}
	for n := range rows {
		commit.Conditions = append(commit.Conditions, demand(storage.Absent, key(n), ""))
		commit.Mutations = append(commit.Mutations, set(storage.Vertices, key(n), fmt.Sprintf("%600d", n)))
	}
	f.write(set(storage.Vertices, key(rows/2), "taken"))
	f.equal("is a conflict", isConflict(f.keyspace.Commit(f.Context(), commit)), true)
	f.equal("rows", len(f.all(storage.Vertices)), 1)
	f.equal("tallies", len(f.tallies()), 0)

	f.write(remove(storage.Vertices, key(rows/2)))
	f.must(f.peer.Commit(f.Context(), commit))
	f.equal("rows", len(f.all(storage.Vertices)), rows)
	f.equal("tallies", f.tallies(), map[string]int64{"rows": rows})
}

func testCounters(f *fixture) {
	for _, table := range []storage.Table{storage.Vertices, storage.Edges} {
		increment := func(n int, counter string, delta, want int64) {
			f.Helper()
			got, err := f.keyspace.Increment(f.Context(), storage.Increment{Table: table, Key: key(n), Counter: counter, Delta: delta})
			if !errors.Is(err, storage.ErrSumLost) {
				f.must(err)
				f.equal("sum", got, want)
			}
		}
		f.write(set(table, key(1), "a"), set(table, key(2), "b"))
		increment(1, "y", 5, 5)
		increment(1, "y", -7, -2)
		increment(1, "x", math.MaxInt64, math.MaxInt64)
		increment(1, "", 0, 0)
		want := []storage.Counter{{Name: "", Value: 0}, {Name: "x", Value: math.MaxInt64}, {Name: "y", Value: -2}}
		f.must(f.keyspace.Commit(f.Context(), &storage.Commit{
			Conditions: []storage.Condition{{Table: table, Check: storage.Equals, Key: key(1), Value: []byte("a")}},
			Mutations:  []storage.Mutation{set(table, key(1), "changed")},
		}))
		f.equal("counters", f.row(table, key(1)).Counters, want)
		f.equal("counters, scanned", f.all(table)[0].Counters, want)
		f.equal("another row's counters", len(f.all(table)[1].Counters), 0)
		keysOnly := storage.Scan{Table: table, Ranges: []storage.Range{{}}, KeysOnly: true}
		f.equal("counters left out", len(f.scan(keysOnly)[0].Counters), 0)

		for range 5 {
			f.write(remove(table, key(1)))
			f.write(set(table, key(1), "again"))
			f.equal("counters after a delete", len(f.row(table, key(1)).Counters), 0)
			increment(1, "y", 1, 1)
			increment(1, "y", 1, 2)
		}

		increment(0, "x", 1, 1)
		f.equal("a row with only a counter", f.value(table, key(0)), missing)
		f.equal("rows", len(f.all(table)), 2)
		keysOnly.Limit = 1
		f.equal("first key", f.scan(keysOnly)[0].Key, key(1))
		f.equal("first row", f.scan(storage.Scan{Table: table, Ranges: []storage.Range{{}}, Limit: 1})[0].Key, key(1))
		f.must(f.keyspace.Commit(f.Context(), &storage.Commit{
			Conditions: []storage.Condition{{Table: table, Check: storage.Absent, Key: key(0)}},
			Mutations:  []storage.Mutation{set(table, key(0), "made")},
		}))
		f.equal("a counter older than its row", f.row(table, key(0)).Counters, []storage.Counter{{Name: "x", Value: 1}})
	}
}

func testTallies(f *fixture) {
	add := func(keyspace storage.Keyspace, tallies ...storage.Tally) {
		f.must(keyspace.Commit(f.Context(), &storage.Commit{Tallies: tallies}))
	}
	add(f.keyspace, storage.Tally{Name: "a", Delta: 2}, storage.Tally{Name: "\x00\xff", Delta: -3}, storage.Tally{Name: "none"})
	add(f.peer, storage.Tally{Name: "a", Delta: 1 << 40}, storage.Tally{Name: "", Delta: 1})
	f.equal("tallies", f.tallies(), map[string]int64{"a": 2 + 1<<40, "\x00\xff": -3, "": 1})
	add(f.peer, storage.Tally{Name: "\x00\xff", Delta: 3})
	f.equal("tallies", f.tallies(), map[string]int64{"a": 2 + 1<<40, "": 1})
}

func testEpoch(f *fixture) {
	old, err := f.keyspace.Epoch(f.Context())
	f.must(err)
	commit := func(epoch uint64, value string) error {
		return f.keyspace.Commit(f.Context(), &storage.Commit{
			Epoch:     epoch,
			Mutations: []storage.Mutation{set(storage.Vertices, key(1), value)},
			Tallies:   []storage.Tally{{Name: "n", Delta: 1}},
		})
	}
	f.must(commit(old, "first"))
	next, err := f.peer.AdvanceEpoch(f.Context())
	f.must(err)
	f.equal("the epoch rose", next > old, true)
	for _, wrong := range []uint64{old, next + 1} {
		f.equal("is ErrStaleEpoch", errors.Is(commit(wrong, "stale"), storage.ErrStaleEpoch), true)
	}
	f.equal("value", f.value(storage.Vertices, key(1)), "first")
	now, err := f.keyspace.Epoch(f.Context())
	f.must(err)
	f.equal("epoch", now, next)
	f.must(commit(next, "second"))
	f.must(commit(0, "third"))
	f.equal("tallies", f.tallies(), map[string]int64{"n": 3})
}

func testCancelled(f *fixture) {
	ctx, cancel := context.WithCancel(f.Context())
	cancel()
	_, getErr := f.keyspace.Get(ctx, storage.Vertices, [][]byte{key(1)})
	scanErr := storage.Each(ctx, f.keyspace, storage.Scan{Ranges: []storage.Range{{}}}, func(*storage.Row) error { return nil })
	commitErr := f.keyspace.Commit(ctx, &storage.Commit{Mutations: []storage.Mutation{set(storage.Vertices, key(1), "")}})
	for _, err := range []error{getErr, scanErr, commitErr} {
		f.equal(fmt.Sprintf("%v is context.Canceled", err), errors.Is(err, context.Canceled), true)
	}
	f.equal("value", f.value(storage.Vertices, key(1)), missing)
}
