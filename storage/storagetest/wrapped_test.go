package storagetest

import (
	"errors"
	"testing"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/pebble"
)

func TestWrappers(t *testing.T) {
	store, err := pebble.OpenMemory()
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	counting := NewCounting(store)
	faulty := NewFaulty(counting)
	Run(t, faulty, faulty)

	f := &fixture{T: t, keyspace: Open(t, faulty, "g"), peer: Open(t, faulty, "g")}
	counting.Reset()
	for n, c := range []struct {
		fault Fault
		want  error
	}{
		{Fail, storage.ErrUnavailable},
		{From(0, LoseReply), storage.ErrUnknownOutcome},
		{At(1, Fail), nil},
		{Only(OpGet, Fail), nil},
	} {
		faulty.Inject(c.fault)
		err := f.keyspace.Commit(t.Context(), &storage.Commit{Mutations: []storage.Mutation{set(storage.Edges, key(n), "")}})
		if !errors.Is(err, c.want) {
			t.Errorf("fault %d: got %v, want %v", n, err, c.want)
		}
	}
	faulty.Inject(nil)
	f.equal("a failed write", f.value(storage.Edges, key(0)), missing)
	f.equal("rows", len(f.all(storage.Edges)), 3)
	f.equal("counts", counting.Counts(), Counts{Calls: 6, Gets: 1, Commits: 3, Scans: 1, Batches: 2, RowsRead: 4, RowsWritten: 3})
}
