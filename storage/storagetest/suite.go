// Package storagetest holds a back end to the contract of package storage, and
// wraps one for the tests of the packages above it.
//
// [Run] is the contract suite. [Counting] counts calls and rows. [Faulty] fails,
// delays and repeats calls.
package storagetest

import (
	"errors"
	"fmt"
	"reflect"
	"testing"

	"github.com/hgraphd/hgraphd/storage"
)

// Run tests a store, in graphs whose names start with "contract". The peer is
// the same location as another process has it open or, for a back end that
// cannot be shared, the same store.
func Run(t *testing.T, store, peer storage.Store) {
	keyspace := Open(t, store, "contract")
	peerKeyspace := keyspace
	if peer != store {
		peerKeyspace = Open(t, peer, "contract")
	}
	for _, test := range []struct {
		name string
		run  func(*fixture)
	}{
		{"Get", testGet},
		{"TablesAreApart", testTablesAreApart},
		{"BytesAreNotShared", testBytesAreNotShared},
		{"Sizes", testSizes},
		{"Scan", testScan},
		{"ScanBatches", testScanBatches},
		{"ScanUnderWrites", testScanUnderWrites},
		{"Conditions", testConditions},
		{"Rewrite", testRewrite},
		{"Vacated", testVacated},
		{"LargeCommit", testLargeCommit},
		{"Counters", testCounters},
		{"Tallies", testTallies},
		{"Epoch", testEpoch},
		{"Cancelled", testCancelled},
		{"Servers", testServers},
		{"Transfers", testTransfers},
		{"OneCreatorWins", testOneCreatorWins},
		{"HubHasNoConflicts", testHubHasNoConflicts},
		{"NoChildOutlivesItsParent", testNoChildOutlivesItsParent},
		{"Stages", testStages},
		{"ConcurrentIncrements", testConcurrentIncrements},
		{"EpochUnderWrites", testEpochUnderWrites},
	} {
		t.Run(test.name, func(t *testing.T) {
			Empty(t, keyspace)
			test.run(&fixture{T: t, keyspace: keyspace, peer: peerKeyspace})
		})
	}
}

// RunDrop tests that a store keeps graphs apart, and drops them. It stands
// apart from [Run] because it makes tables, which on HBase is slow.
func RunDrop(t *testing.T, store storage.Store) {
	testDrop(&fixture{T: t, keyspace: Open(t, store, "contract")}, store)
}

// Open returns the named keyspace, or ends the test.
func Open(t testing.TB, store storage.Store, name string) storage.Keyspace {
	t.Helper()
	keyspace, err := store.Open(t.Context(), name)
	if err != nil {
		t.Fatal(err)
	}
	return keyspace
}

// Empty deletes every row and tally of a keyspace, which on HBase is much
// quicker than to drop it.
func Empty(t testing.TB, keyspace storage.Keyspace) {
	t.Helper()
	var commit storage.Commit
	for table := range storage.TableCount {
		scan := storage.Scan{Table: table, Ranges: []storage.Range{{}}, KeysOnly: true}
		err := storage.Each(t.Context(), keyspace, scan, func(row *storage.Row) error {
			commit.Mutations = append(commit.Mutations, storage.Mutation{Table: table, Key: row.Key, Delete: true})
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	tallies, err := keyspace.Tallies(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for name, sum := range tallies {
		commit.Tallies = append(commit.Tallies, storage.Tally{Name: name, Delta: -sum})
	}
	if err := keyspace.Commit(t.Context(), &commit); err != nil {
		t.Fatal(err)
	}
}

// fixture is one test's empty keyspace.
type fixture struct {
	*testing.T
	keyspace, peer storage.Keyspace
}

// key returns the nth key of a series. The series visits every bucket.
func key(n int) []byte {
	bucket := n * 37 % storage.Buckets
	return fmt.Appendf([]byte{byte(bucket >> 8), byte(bucket)}, "%06d", n)
}

func set(table storage.Table, key []byte, value string) storage.Mutation {
	return storage.Mutation{Table: table, Key: key, Value: []byte(value)}
}

func remove(table storage.Table, key []byte) storage.Mutation {
	return storage.Mutation{Table: table, Key: key, Delete: true}
}

func demand(check storage.Check, key []byte, value string) storage.Condition {
	return storage.Condition{Table: storage.Vertices, Check: check, Key: key, Value: []byte(value)}
}

func isConflict(err error) bool {
	var conflict *storage.ConflictError
	return errors.As(err, &conflict)
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) equal(what string, got, want any) {
	f.Helper()
	if !reflect.DeepEqual(got, want) {
		f.Fatalf("%s: got %.300v, want %.300v", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

func (f *fixture) write(mutations ...storage.Mutation) {
	f.Helper()
	f.must(f.keyspace.Commit(f.Context(), &storage.Commit{Mutations: mutations}))
}

func (f *fixture) row(table storage.Table, key []byte) storage.Row {
	f.Helper()
	rows, err := f.peer.Get(f.Context(), table, [][]byte{key})
	f.must(err)
	return rows[0]
}

const missing = "(missing)"

func (f *fixture) value(table storage.Table, key []byte) string {
	f.Helper()
	if row := f.row(table, key); row.Exists() {
		return string(row.Value)
	}
	return missing
}

func (f *fixture) scan(scan storage.Scan) (rows []storage.Row) {
	f.Helper()
	f.must(storage.Each(f.Context(), f.peer, scan, func(row *storage.Row) error {
		rows = append(rows, *row)
		return nil
	}))
	return rows
}

func (f *fixture) all(table storage.Table) []storage.Row {
	f.Helper()
	return f.scan(storage.Scan{Table: table, Ranges: []storage.Range{{}}})
}

func (f *fixture) tallies() map[string]int64 {
	f.Helper()
	tallies, err := f.peer.Tallies(f.Context())
	f.must(err)
	return tallies
}
