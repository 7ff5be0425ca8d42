package backend

import (
	"os"
	"strings"
	"testing"
)

func TestOpen(t *testing.T) {
	t.Chdir(t.TempDir())
	for url, want := range map[string]string{
		"":                   "empty",
		"s3://bucket":        `unknown scheme "s3"`,
		"memory://":          "use a directory, memory: or hbase://",
		"memory:g":           "malformed",
		"hbase:localhost":    "malformed",
		"hbase://h?regions=": "regions",
	} {
		if store, err := Open(t.Context(), url, Options{}); store != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", url, err, want)
		}
	}
	for _, url := range []string{"memory:", "data"} {
		store, err := Open(t.Context(), url, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if err := store.Close(); err != nil {
			t.Error(err)
		}
	}
	if made, err := os.ReadDir("."); err != nil || len(made) != 1 || made[0].Name() != "data" {
		t.Errorf("the directory holds %v, %v; want only data", made, err)
	}
}
