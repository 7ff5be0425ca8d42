package pebble

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/storagetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openDir(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := Open(dir, Options{})
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func put(key, value string) *storage.Commit {
	return &storage.Commit{Mutations: []storage.Mutation{{Table: storage.Vertices, Key: []byte(key), Value: []byte(value)}}}
}

func get(t testing.TB, k storage.Keyspace, key string) *storage.Row {
	t.Helper()
	rows, err := k.Get(t.Context(), storage.Vertices, [][]byte{[]byte(key)})
	must(t, err)
	return &rows[0]
}

func TestContractOnDisk(t *testing.T) {
	s := openDir(t, t.TempDir())
	storagetest.Run(t, s, s)
	storagetest.RunDrop(t, s)
}

func TestContractInMemory(t *testing.T) {
	s, err := OpenMemory()
	must(t, err)
	storagetest.Run(t, s, s)
	storagetest.RunDrop(t, s)
	must(t, s.Close())
}

func TestReopen(t *testing.T) {
	ctx, dir := t.Context(), filepath.Join(t.TempDir(), "not", "there")
	for round := int64(1); round <= 3; round++ {
		s := openDir(t, dir)
		k := storagetest.Open(t, s, "g")
		if round > 1 {
			want := []storage.Counter{{Name: "c", Value: round - 1}}
			if row := get(t, k, "k"); string(row.Value) != "v" || !reflect.DeepEqual(row.Counters, want) {
				t.Errorf("round %d: row %+v", round, row)
			}
		}
		commit := put("k", "v")
		commit.Tallies, commit.Epoch = []storage.Tally{{Name: "n", Delta: 1}}, uint64(round)
		must(t, k.Commit(ctx, commit))
		_, err := k.Increment(ctx, storage.Increment{Table: storage.Vertices, Key: []byte("k"), Counter: "c", Delta: 1})
		must(t, err)
		_, err = k.AdvanceEpoch(ctx)
		must(t, err)
		if tallies, err := k.Tallies(ctx); err != nil || tallies["n"] != round {
			t.Errorf("round %d: tallies %v, %v", round, tallies, err)
		}
		must(t, s.Close())
	}
}

func TestOpenErrorsNameTheCause(t *testing.T) {
	dir := t.TempDir()
	openDir(t, dir)
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), "in use by another process") {
		t.Errorf("a second open: %v", err)
	}
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o600))
	if _, err := Open(file, Options{}); err == nil || !strings.Contains(err.Error(), file) {
		t.Errorf("a file for a directory: %v", err)
	}
}

func TestCallsAfterCloseFail(t *testing.T) {
	s := openDir(t, t.TempDir())
	k := storagetest.Open(t, s, "g")
	scanner := k.Scan(storage.Scan{Ranges: []storage.Range{{}}})
	defer scanner.Close()
	must(t, s.Close())
	_, getErr := k.Get(t.Context(), storage.Vertices, [][]byte{{1}})
	_, scanErr := scanner.Next(t.Context())
	_, incrementErr := k.Increment(t.Context(), storage.Increment{Table: storage.Vertices, Key: []byte{1}, Counter: "c", Delta: 1})
	_, openErr := s.Open(t.Context(), "g")
	for i, err := range []error{getErr, scanErr, incrementErr, openErr, k.Commit(t.Context(), put("k", "v")), s.Ready(t.Context())} {
		if !errors.Is(err, storage.ErrClosed) {
			t.Errorf("call %d: %v", i, err)
		}
	}
}
