package main

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/bits"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	sampleBits = 10
	hubCount   = 20
	// fixedStart is the id in the files at which fixed-3-hops starts.
	fixedStart = 3
)

// dataset is a graph's files, and the names that let one query fit every graph.
type dataset struct {
	name, dir string
	// label is that of the vertices that the workloads read. Their key is a
	// unique string, their rank an integer, and their group a string that many share.
	label, key, rankKey, groupKey string
	// edge is the label of the edges between them, and weight an integer on those.
	edge, weightKey string

	vertices, edges int
	samples         []sample
}

// sample is the parameters of one query. Vertices are named by their keys,
// since not every server keeps the ids of the files.
type sample struct {
	start, hub, fixed string
	// target is at most three hops from start.
	target string
	group  string
	rank   int32
	weight int32
}

func openDataset(name string, s *settings) (*dataset, error) {
	d := &dataset{name: name, dir: s.airRoutes, label: "airport", key: "code", rankKey: "longest", groupKey: "country", edge: "route", weightKey: "dist"}
	if name != "air-routes" {
		edges, err := parseEdgeCount(name)
		if err != nil {
			return nil, err
		}
		d = &dataset{name: name, dir: filepath.Join(s.out, name), label: "person", key: "name", rankKey: "score", groupKey: "country", edge: "follows", weightKey: "since"}
		if err := writeSocial(d.dir, edges); err != nil {
			return nil, err
		}
	}
	var err error
	if d.dir, err = filepath.Abs(d.dir); err != nil {
		return nil, err
	}
	vertices, err := d.read()
	if err != nil {
		return nil, fmt.Errorf("graph %s: %w", name, err)
	}
	d.samples = drawSamples(vertices)
	return d, nil
}

type vertex struct {
	id         int
	key, group string
	rank       int32
	out        []*vertex
	in         int
	weight     int32 // of one out-edge
}

// read returns the vertices that have the dataset's label, by id.
func (d *dataset) read() (map[int]*vertex, error) {
	vertices := map[int]*vertex{}
	err := readCSV(filepath.Join(d.dir, "nodes.csv"), func(r *record) {
		if d.vertices++; r.text("~label") == d.label {
			id := r.integer("~id")
			vertices[id] = &vertex{id: id, key: r.text(d.key), group: r.text(d.groupKey), rank: int32(r.integer(d.rankKey))}
		}
	})
	if err != nil {
		return nil, err
	}
	err = readCSV(filepath.Join(d.dir, "edges.csv"), func(r *record) {
		d.edges++
		if from, to := vertices[r.integer("~from")], vertices[r.integer("~to")]; r.text("~label") == d.edge && from != nil && to != nil {
			from.out, from.weight = append(from.out, to), int32(r.integer(d.weightKey))
			to.in++
		}
	})
	if err == nil && (vertices[fixedStart] == nil || len(vertices[fixedStart].out) == 0) {
		err = fmt.Errorf("it has no %s with id %d and a %s edge", d.label, fixedStart, d.edge)
	}
	return vertices, err
}

// drawSamples picks start vertices evenly from all that have an out-edge.
//
// A slow server gets through only the first few, and the cost of a query varies
// widely with the start. So the starts are ranked by the size of their
// neighbourhood and dealt in bit-reversed order: each prefix is a fair sample.
func drawSamples(byID map[int]*vertex) []sample {
	all := slices.SortedFunc(maps.Values(byID), func(a, b *vertex) int { return cmp.Or(b.in-a.in, a.id-b.id) })
	hubs := slices.Clone(all[:min(hubCount, len(all))])
	starts := slices.DeleteFunc(all, func(v *vertex) bool { return len(v.out) == 0 })
	reach := make(map[*vertex]int, len(starts))
	for _, v := range starts {
		for _, next := range v.out {
			reach[v] += len(next.out)
		}
	}
	slices.SortStableFunc(starts, func(a, b *vertex) int { return reach[a] - reach[b] })

	random := rand.New(rand.NewPCG(1, 1))
	samples := make([]sample, 1<<sampleBits)
	for i := range samples {
		// The offset puts the first sample at the median, not at the least.
		position := (int(bits.Reverse16(uint16(i))>>(16-sampleBits)) + len(samples)*17/32) % len(samples)
		start := starts[position*len(starts)/len(samples)]
		target := start
		for range searchDepth(start, reach) {
			if len(target.out) > 0 {
				if next := target.out[random.IntN(len(target.out))]; next != start {
					target = next
				}
			}
		}
		samples[i] = sample{
			start: start.key, target: target.key, hub: hubs[i%len(hubs)].key, fixed: byID[fixedStart].key,
			group: target.group, rank: start.rank, weight: start.weight,
		}
	}
	return samples
}

// searchDepth returns how many hops away a target may be. A search for it holds every
// path so far, and 32 searches of three hops from a hub would fill a peer's heap.
func searchDepth(start *vertex, reach map[*vertex]int) int {
	const mostPaths = 50_000
	paths := 0
	for _, next := range start.out {
		paths += reach[next]
	}
	if paths > mostPaths {
		return 2
	}
	return 3
}

// record is one row of a file in Gremlin CSV.
type record struct {
	columns map[string]int
	cells   []string
	err     error
}

func (r *record) text(column string) string {
	i, ok := r.columns[column]
	if !ok {
		r.err = fmt.Errorf("no column %s", column)
		return ""
	}
	return r.cells[i]
}

func (r *record) integer(column string) int {
	n, err := strconv.Atoi(r.text(column))
	r.err = cmp.Or(r.err, err)
	return n
}

func readCSV(name string, visit func(*record)) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.ReuseRecord = true
	r := record{columns: map[string]int{}}
	r.cells, r.err = reader.Read()
	for i, column := range r.cells {
		column, _, _ = strings.Cut(column, ":")
		r.columns[column] = i
	}
	for r.err == nil {
		if r.cells, r.err = reader.Read(); errors.Is(r.err, io.EOF) {
			return nil
		} else if r.err == nil {
			visit(&r)
		}
	}
	return fmt.Errorf("%s: %w", name, r.err)
}
