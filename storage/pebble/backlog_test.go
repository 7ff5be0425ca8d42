package pebble

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
)

// openBulk returns a store that makes files of any pile of at least the given size.
func openBulk(t *testing.T, fs vfs.FS, least int) (*Store, storage.Keyspace) {
	t.Helper()
	s, err := openOn(fs, "store", Options{Bulk: true, Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	s.ingester.least = least
	return s, storagetest.Open(t, s, "g")
}

// numbered returns a deferrable commit of 100 new rows, which counts them.
func numbered(n int) *storage.Commit {
	commit := &storage.Commit{Deferrable: true, Tallies: []storage.Tally{{Name: "rows", Delta: 100}}}
	for i := range 100 {
		commit.Mutations = append(commit.Mutations, storage.Mutation{
			Table: storage.Edges + storage.Table(i%2), Key: fmt.Appendf(nil, "%d/%d", i, n), Value: make([]byte, 1000),
		})
	}
	return commit
}

func contents(t *testing.T, k storage.Keyspace, tables ...storage.Table) map[string]string {
	t.Helper()
	rows := map[string]string{}
	for _, table := range tables {
		must(t, storage.Each(t.Context(), k, storage.Scan{Table: table, Ranges: []storage.Range{{}}}, func(row *storage.Row) error {
			rows[table.String()+string(row.Key)] = string(row.Value)
			return nil
		}))
	}
	return rows
}

// wholeCommits returns how many numbered commits a keyspace has, and requires each whole.
func wholeCommits(t *testing.T, k storage.Keyspace) int {
	t.Helper()
	rows := len(contents(t, k, storage.Edges, storage.EdgeIndices))
	tallies, err := k.Tallies(t.Context())
	if err != nil || rows%100 != 0 || tallies["rows"] != int64(rows) {
		t.Fatalf("%d rows, with the tallies %v, %v", rows, tallies, err)
	}
	return rows / 100
}

func TestDeferredCommitsReadLikeAnyOthers(t *testing.T) {
	for _, least := range []int{0, leastIngest} {
		fs, random := vfs.NewMem(), rand.New(rand.NewPCG(1, 2))
		s, k := openBulk(t, fs, least)
		model, sum := map[string]string{}, int64(0)
		tables := []storage.Table{storage.Edges, storage.EdgeIndices, storage.VertexIndices}
		for round := range 400 {
			commit := &storage.Commit{Deferrable: random.IntN(8) > 0, Tallies: []storage.Tally{{Name: "n", Delta: int64(random.IntN(3) - 1)}}}
			sum += commit.Tallies[0].Delta
			table, deletes := tables[random.IntN(len(tables))], random.IntN(10) == 0
			for _, n := range random.Perm(200)[:1+random.IntN(30)] {
				// Keys differ in their buckets, past their first seven bytes, or only in length.
				key := append([]byte{byte(n % 5 * 8), 0, 0, 0, 0, 0, 0, 0}[:1+n/5%8], byte(n/40))
				value := strings.Repeat("v", round%3*round)
				if slices.ContainsFunc(commit.Mutations, func(m storage.Mutation) bool { return slices.Equal(m.Key, key) }) {
					continue
				}
				commit.Mutations = append(commit.Mutations, storage.Mutation{Table: table, Key: key, Value: []byte(value), Delete: deletes})
				if model[table.String()+string(key)] = value; deletes {
					delete(model, table.String()+string(key))
				}
			}
			must(t, k.Commit(t.Context(), commit))
			if round%40 == 0 && !maps.Equal(contents(t, k, tables...), model) {
				t.Fatalf("piles from %d bytes, round %d: the rows differ from the model's", least, round)
			}
		}
		must(t, s.Close())
		_, k = openFS(t, fs)
		tallies, err := k.Tallies(t.Context())
		if !maps.Equal(contents(t, k, tables...), model) || err != nil || tallies["n"] != sum {
			t.Errorf("piles from %d bytes, after a restart: the rows differ, or the tallies %v are not %d: %v", least, tallies, sum, err)
		}
	}
}

func TestConditionsAndEpochsSeeDeferredCommits(t *testing.T) {
	s, k := openBulk(t, vfs.NewMem(), 0)
	first := numbered(0)
	must(t, k.Commit(t.Context(), first))
	guarded := put("k", "v")
	guarded.Conditions = []storage.Condition{{Table: storage.Edges, Check: storage.Absent, Key: first.Mutations[0].Key}}
	if _, conflict := errors.AsType[*storage.ConflictError](k.Commit(t.Context(), guarded)); !conflict {
		t.Error("a row that was deferred is taken to be absent")
	}
	_, err := k.AdvanceEpoch(t.Context())
	must(t, err)
	stale := numbered(1)
	if stale.Epoch = 1; !errors.Is(k.Commit(t.Context(), stale), storage.ErrStaleEpoch) {
		t.Error("a commit of an earlier epoch was deferred")
	}
	must(t, s.Close())
	if err := k.Commit(t.Context(), numbered(2)); !errors.Is(err, storage.ErrClosed) {
		t.Errorf("after the close: %v", err)
	}
}

func TestPowerCutUndoesOnlyTheLatestDeferredCommits(t *testing.T) {
	fs := vfs.NewCrashableMem()
	s, k := openBulk(t, fs, 0)
	const commits = 100
	kept := 0
	for n := range commits {
		must(t, k.Commit(t.Context(), numbered(n)))
		if n%11 == 0 {
			cut := fs.CrashClone(vfs.CrashCloneCfg{})
			_, after := openFS(t, cut)
			kept = wholeCommits(t, after)
			if names, _ := cut.List("store"); slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, ingestPrefix) }) {
				t.Errorf("files are left over: %v", names)
			}
		}
	}
	if kept < commits/4 || kept == commits {
		t.Errorf("a power cut kept %d of %d commits", kept, commits)
	}
	must(t, s.Close())
	if _, after := openFS(t, fs.CrashClone(vfs.CrashCloneCfg{})); wholeCommits(t, after) != commits {
		t.Error("commits are missing after a close and a power cut")
	}
}

func TestDeferredCommitsThatCannotBeWrittenAreReported(t *testing.T) {
	var full atomic.Bool
	fs := vfs.NewMem()
	s, k := openBulk(t, errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if full.Load() && op.Kind == errorfs.OpCreate && strings.Contains(op.Path, ingestPrefix) {
			return syscall.ENOSPC
		}
		return nil
	})), 0)
	must(t, k.Commit(t.Context(), numbered(0)))
	wholeCommits(t, k)
	full.Store(true)
	must(t, k.Commit(t.Context(), numbered(1)))
	_, readErr := k.Tallies(t.Context())
	for i, err := range []error{readErr, k.Commit(t.Context(), numbered(2)), s.Close()} {
		if !errors.Is(err, storage.ErrUnknownOutcome) || !strings.Contains(err.Error(), "no space") {
			t.Errorf("call %d: %v", i, err)
		}
	}
	if _, after := openFS(t, fs); wholeCommits(t, after) != 1 {
		t.Error("the store does not hold just the first commit")
	}
}

// heldCompactions holds up each compaction as it makes its first file.
type heldCompactions struct {
	vfs.FS
	started chan struct{}
	release chan struct{}
}

func (fs heldCompactions) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if strings.Contains(string(category), "compaction") {
		select {
		case fs.started <- struct{}{}:
		default:
		}
		<-fs.release
	}
	return fs.FS.Create(name, category)
}

func TestOpeningDoesNotWaitForTheCompactionThatALoadLeft(t *testing.T) {
	const commits = 12
	fs := vfs.NewCrashableMem()
	_, k := openBulk(t, fs, 0)
	for n := range commits {
		must(t, k.Commit(t.Context(), numbered(n)))
		wholeCommits(t, k)
	}
	must(t, k.Commit(t.Context(), put("in the log", "v")))
	held := heldCompactions{fs.CrashClone(vfs.CrashCloneCfg{}), make(chan struct{}, 1), make(chan struct{})}
	defer close(held.release)
	_, k = openFS(t, held)
	<-held.started
	if wholeCommits(t, k) != commits || !get(t, k, "in the log").Exists() {
		t.Error("commits are missing")
	}
}
