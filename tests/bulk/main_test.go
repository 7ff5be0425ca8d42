// Package bulk_test runs load, export, backup, restore and stats as a user would.
package bulk_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/bulk"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func stats(t testing.TB, target ...string) *bulk.Stats {
	t.Helper()
	var stats bulk.Stats
	if err := json.Unmarshal([]byte(harness.MustRun(t, append([]string{"stats", "--json"}, target...)...)), &stats); err != nil {
		t.Fatal(err)
	}
	return &stats
}

func file(t testing.TB, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t testing.TB, path string) string {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func wantWords(t testing.TB, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q is missing from:\n%s", word, text)
		}
	}
}

func wantFailure(t testing.TB, result harness.Result, words ...string) {
	t.Helper()
	if result.Code == 0 {
		t.Errorf("the command succeeded: %+v", result)
	}
	wantWords(t, result.Stderr, words...)
}

// exported returns the sorted lines of a graph's export.
func exported(t testing.TB, format string, target ...string) []string {
	t.Helper()
	text := harness.MustRun(t, append([]string{"export", "--format", format, "-"}, target...)...)
	return slices.Sorted(strings.Lines(text))
}

func wantSameLines(t testing.TB, what string, got, want []string) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s has %d lines; want %d", what, len(got), len(want))
	}
	for i := range got {
		if got[i] != want[i] {
			t.Fatalf("%s has the line\n%.500s\nwant\n%.500s", what, got[i], want[i])
		}
	}
}
