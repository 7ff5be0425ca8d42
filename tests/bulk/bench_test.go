//go:build unix

package bulk_test

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/hgraphd/hgraphd/tests/harness"
)

// BenchmarkLoad runs hgraphd load into a new embedded store. Each edge joins two
// random vertices, of which there are a tenth as many. The time includes theirs.
func BenchmarkLoad(b *testing.B) {
	for _, form := range []string{"csv", "edgelist"} {
		for size := range strings.SplitSeq(cmp.Or(os.Getenv("TEST_LOAD_EDGES"), "1000000"), ",") {
			b.Run(form+"/edges="+size, func(b *testing.B) {
				edges, err := strconv.Atoi(size)
				if err != nil {
					b.Fatal(err)
				}
				benchmarkLoad(b, randomGraph(b, form, edges), edges)
			})
		}
	}
}

func benchmarkLoad(b *testing.B, folder string, edges int) {
	var peak, cpu float64
	var store string
	for b.Loop() {
		store = b.TempDir()
		load := harness.Command(b, "load", "--storage", store, folder)
		harness.Output(b, load)
		rss := float64(load.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
		if runtime.GOOS != "darwin" {
			rss *= 1024
		}
		peak = max(peak, rss)
		cpu += (load.ProcessState.UserTime() + load.ProcessState.SystemTime()).Seconds()
	}
	if got := stats(b, "--storage", store).Edges.Total; got != int64(edges) {
		b.Fatalf("the graph has %d edges, not %d", got, edges)
	}
	b.ReportMetric(float64(edges*b.N)/b.Elapsed().Seconds(), "edges/s")
	b.ReportMetric(1e6*cpu/float64(edges*b.N), "CPU-µs/edge")
	b.ReportMetric(peak/(1<<20), "peak-RSS-MiB")
}

// randomGraph writes a graph's files into a folder: Gremlin CSV with ids and
// properties, or a bare edge list.
func randomGraph(t testing.TB, form string, edges int) string {
	folder, vertices, random := t.TempDir(), max(edges/10, 1), rand.New(rand.NewPCG(1, 2))
	write := func(name, header string, rows int, row func(w io.Writer, i int)) {
		file, err := os.Create(filepath.Join(folder, name))
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		w := bufio.NewWriter(file)
		fmt.Fprintln(w, header)
		for i := range rows {
			row(w, i)
		}
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
	}
	if form == "edgelist" {
		write("graph.edges", "# a random graph", edges, func(w io.Writer, _ int) { fmt.Fprintln(w, random.IntN(vertices), random.IntN(vertices)) })
		return folder
	}
	write("vertices.csv", "~id,~label,name:String,age:Int", vertices, func(w io.Writer, i int) {
		fmt.Fprintf(w, "%d,person,person %d,%d\n", i, i, random.IntN(90))
	})
	write("edges.csv", "~id,~from,~to,~label,weight:Double", edges, func(w io.Writer, i int) {
		fmt.Fprintf(w, "%d,%d,%d,knows,%.2f\n", i, random.IntN(vertices), random.IntN(vertices), random.Float64())
	})
	return folder
}
