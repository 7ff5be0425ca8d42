package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const (
	meanDegree   = 10
	maxOutDegree = 1000
	countries    = 50
	// scatter is a prime, so multiplying by it permutes any smaller range.
	scatter = 2147483647
)

// parseEdgeCount reads the size in a name such as social-1m.
func parseEdgeCount(name string) (int, error) {
	size, ok := strings.CutPrefix(name, "social-")
	count, err := strconv.Atoi(strings.NewReplacer("k", "000", "m", "000000").Replace(size))
	if !ok || err != nil || count < 100*meanDegree {
		return 0, fmt.Errorf("unknown graph %q: want air-routes, or social- and at least 1k edges", name)
	}
	return count, nil
}

// writeSocial writes a graph of people who follow each other, the same on every
// run. Both degrees follow power laws. The out-degree's does not depend on the
// size, so that a traversal along out-edges does the same work at any size.
func writeSocial(dir string, edges int) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	people := edges / meanDegree
	random := rand.New(rand.NewPCG(2024, uint64(edges)))
	return errors.Join(
		writeFile(filepath.Join(dir, "nodes.csv"), func(w io.Writer) {
			fmt.Fprintln(w, "~id,~label,name:string,score:int,country:string")
			for id := range people {
				country := int(countries * math.Pow(random.Float64(), 2))
				fmt.Fprintf(w, "%d,person,user%08d,%d,C%02d\n", id, id*scatter%people, random.IntN(10000), country)
			}
		}),
		writeFile(filepath.Join(dir, "edges.csv"), func(w io.Writer) {
			fmt.Fprintln(w, "~id,~from,~to,~label,since:int")
			for from, written := 0, 0; written < edges; from = (from + 1) % people {
				// Pareto's distribution with shape 2 has twice its minimum as its mean.
				degree := min(int(math.Round(meanDegree/2/math.Sqrt(1-random.Float64()))), maxOutDegree)
				for range min(degree, edges-written) {
					popularity := int(float64(people) * math.Pow(random.Float64(), 3))
					to := (popularity + 1) * scatter % people
					if to == from {
						to = (to + 1) % people
					}
					fmt.Fprintf(w, "%d,%d,%d,follows,%d\n", people+written, from, to, random.IntN(10000))
					written++
				}
			}
		}),
	)
}

// writeFile relies on the buffer to remember the first error of a write.
func writeFile(name string, write func(io.Writer)) error {
	file, err := os.Create(name)
	if err != nil {
		return err
	}
	buffer := bufio.NewWriter(file)
	write(buffer)
	return errors.Join(buffer.Flush(), file.Close())
}
