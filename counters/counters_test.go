package counters

import (
	"errors"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/backend"
	"github.com/hgraphd/hgraphd/storage/storagetest"
)

func TestSumRefusesOverflow(t *testing.T) {
	for operands, fits := range map[[2]int64]bool{
		{math.MaxInt64, 0}: true, {math.MaxInt64, 1}: false, {math.MaxInt64, math.MinInt64}: true,
		{0, math.MinInt64}: true, {-1, math.MinInt64}: false, {math.MinInt64, math.MinInt64}: false,
	} {
		if sum, err := Sum(operands[0], operands[1]); (err == nil) != fits || fits && sum != operands[0]+operands[1] {
			t.Errorf("Sum%v = %d, %v", operands, sum, err)
		}
	}
}

// However often a request runs, each of its increments counts once, with the
// amount of the last run that reached it.
func TestRunsOfARequestCountOnce(t *testing.T) {
	keyspace := openKeyspace(t)
	for seed := range 100 {
		cell := Cell{Table: storage.Vertices, Row: []byte("row"), Number: int64(seed)}
		runs := rapid.SliceOfN(rapid.SliceOfN(rapid.Int64Range(-2, 2), 0, 4), 1, 4).Example(seed)
		var ledger Ledger
		var last [4]int64
		for _, deltas := range runs {
			copy(last[:], deltas)
			for _, delta := range deltas {
				if _, err := ledger.Add(t.Context(), keyspace, cell, delta); err != nil {
					t.Fatal(err)
				}
			}
			ledger = ledger.Rewind()
		}
		got, err := keyspace.Increment(t.Context(), storage.Increment{Table: cell.Table, Key: cell.Row, Counter: CellName(cell.Number), Delta: 0})
		if want := last[0] + last[1] + last[2] + last[3]; got != want || err != nil {
			t.Errorf("the runs %v left %d, %v; want %d", runs, got, err, want)
		}
	}
}

func TestAFullLedgerRefusesToRunAgain(t *testing.T) {
	keyspace, cell := openKeyspace(t), Cell{Table: storage.Vertices, Row: []byte("row")}
	ledger := Ledger{entries: maxEntries}
	if total, err := ledger.Add(t.Context(), keyspace, cell, 1); total != 1 || err != nil {
		t.Fatalf("got %d, %v", total, err)
	}
	ledger = ledger.Rewind()
	if _, err := ledger.Add(t.Context(), keyspace, cell, 1); !errors.Is(err, errCannotReplay) {
		t.Errorf("got %v", err)
	}
}

func openKeyspace(t *testing.T) storage.Keyspace {
	store, err := backend.Open(t.Context(), "memory:", backend.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return storagetest.Open(t, store, "g")
}
