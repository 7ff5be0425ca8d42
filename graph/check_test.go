package graph

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// plant sets a row, or deletes it if value is nil, behind the graph's back.
func (r *rig) plant(table storage.Table, key, value []byte) {
	r.t.Helper()
	r.ok(r.keyspace.Commit(r.ctx, &storage.Commit{Mutations: []storage.Mutation{{Table: table, Key: key, Value: value, Delete: value == nil}}}))
}

func (r *rig) row(table storage.Table, key []byte) []byte {
	r.t.Helper()
	rows, err := r.keyspace.Get(r.ctx, table, [][]byte{key})
	r.ok(err)
	return rows[0].Value
}

func (r *rig) adjacencyRow(vertex int, direction Direction, other, edge int) []byte {
	key := adjacencyKey{intKey(vertex), direction, r.names.known("e").alias, intKey(other), intKey(edge)}
	return key.append(nil)
}

func (r *rig) labelRow(label string, vertex int) []byte {
	return appendLabelKey(nil, r.names.known(label).alias, intKey(vertex))
}

func TestCheckFindsAndRepairsDamage(t *testing.T) {
	cases := []struct {
		name   string
		damage func(r *rig)
		want   []ProblemKind
		// What is left after the repair.
		vertices, edges int
	}{
		{"vertex lost", func(r *rig) { r.plant(storage.Vertices, rowKey(intKey(2)), nil) },
			[]ProblemKind{MissingEnd, StaleIndexRow, WrongCount}, 1, 0},
		{"edge lost", func(r *rig) { r.plant(storage.Edges, rowKey(intKey(10)), nil) },
			[]ProblemKind{StaleAdjacency, StaleAdjacency, WrongCount}, 2, 0},
		{"one side lost", func(r *rig) { r.plant(storage.EdgeIndices, r.adjacencyRow(2, In, 1, 10), nil) },
			[]ProblemKind{MissingAdjacency}, 2, 1},
		{"one side stale", func(r *rig) {
			key := r.adjacencyRow(1, Out, 2, 10)
			old := r.row(storage.EdgeIndices, key)
			r.update(func(tx *Tx) { r.ok(tx.SetEdgeProperty(r.ctx, intKey(10), "k", "new")) })
			r.plant(storage.EdgeIndices, key, old)
		}, []ProblemKind{StaleAdjacency}, 2, 1},
		{"a third side", func(r *rig) {
			r.plant(storage.EdgeIndices, r.adjacencyRow(2, Out, 1, 10), r.row(storage.EdgeIndices, r.adjacencyRow(1, Out, 2, 10)))
		}, []ProblemKind{StaleAdjacency}, 2, 1},
		{"label row lost", func(r *rig) { r.plant(storage.VertexIndices, r.labelRow("v", 1), nil) },
			[]ProblemKind{MissingIndexRow}, 2, 1},
		{"label row of another label", func(r *rig) { r.plant(storage.VertexIndices, r.labelRow("e", 1), []byte{0}) },
			[]ProblemKind{StaleIndexRow}, 2, 1},
		{"label row unreadable", func(r *rig) { r.plant(storage.VertexIndices, r.labelRow("v", 1), []byte{9, 9}) },
			[]ProblemKind{StaleIndexRow}, 2, 1},
		{"adjacency key unreadable", func(r *rig) { r.plant(storage.EdgeIndices, []byte{0, 1}, []byte{1}) },
			[]ProblemKind{UnreadableRow}, 2, 1},
		{"edge unreadable", func(r *rig) {
			r.plant(storage.Edges, rowKey(intKey(10)), r.row(storage.Edges, rowKey(intKey(10)))[:5])
		}, []ProblemKind{UnreadableRow}, 2, 0},
		{"count wrong", func(r *rig) {
			tally := storage.Tally{Name: tallyName(edgeKind, r.names.known("e").alias), Delta: 3}
			r.ok(r.keyspace.Commit(r.ctx, &storage.Commit{Tallies: []storage.Tally{tally}}))
		}, []ProblemKind{WrongCount}, 2, 1},
		{"tombstone without a purge", func(r *rig) {
			vertex, err := r.begin().existing(r.ctx, vertexKind, intKey(2))
			r.ok(err)
			r.plant(storage.Vertices, rowKey(intKey(2)), (&encoder{names: r.names}).appendTombstone(nil, vertex))
		}, []ProblemKind{GhostVertex, WrongCount}, 1, 0},
		{"a vertex wrongly assumed new", func(r *rig) {
			r.update(func(tx *Tx) { tx.AssumeNew(true); r.addVertex(tx, 2, "other") })
		}, []ProblemKind{StaleEnd, StaleIndexRow, WrongCount}, 2, 1},
	}
	eachStore(t, func(t *testing.T, store storage.Store) {
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				r := newPair(t, store, Options{})
				r.wantCounts(r.begin(), 2, 1)
				c.damage(r)
				for range 2 {
					if got := r.problems(false); !slices.Equal(got, c.want) {
						t.Fatalf("problems = %v, want %v", got, c.want)
					}
				}
				summary, err := r.Check(r.ctx, true, nil)
				if r.ok(err); summary.Problems == 0 || summary.Repaired != summary.Problems {
					t.Errorf("summary of the repair = %+v", summary)
				}
				r.wantSound()
				r.wantCounts(r.begin(), c.vertices, c.edges)
				if out, in := r.degree(r.begin(), 1, Both), r.degree(r.begin(), 2, Both); out != c.edges || in != c.edges {
					t.Errorf("degrees = %d and %d, want %d", out, in, c.edges)
				}
			})
		}
	})
}

func TestRepairKeepsRowsWhoseNamesAreLost(t *testing.T) {
	store := memoryStore(t)
	r := newPair(t, store, Options{})
	r.plant(storage.System, nameKey(1), nil)
	r.ok(r.Close())
	r = openRig(t, store, Options{})
	summary, err := r.Check(r.ctx, true, nil)
	if r.ok(err); summary.Problems != 3 || summary.Repaired != 0 {
		t.Errorf("summary = %+v", summary)
	}
	if n := r.rowCount(storage.Vertices) + r.rowCount(storage.EdgeIndices) + r.rowCount(storage.VertexIndices); n != 6 {
		t.Errorf("%d rows are left of 6", n)
	}
}

func TestVertexWithAStrayAdjacencyRowCanBeDropped(t *testing.T) {
	r := newPair(t, memoryStore(t), Options{})
	r.plant(storage.EdgeIndices, r.adjacencyRow(1, In, 2, 99), r.row(storage.EdgeIndices, r.adjacencyRow(1, Out, 2, 10)))
	r.update(func(tx *Tx) { r.dropVertex(tx, 1) })
	r.wantSound()
}

func TestCheckDoesNotTakeWritesForDamage(t *testing.T) {
	eachStore(t, func(t *testing.T, store storage.Store) {
		r := newRig(t, store, Options{})
		r.addStar(50)
		var writers sync.WaitGroup
		var commits atomic.Int64
		var stop atomic.Bool
		for range 2 {
			writers.Go(func() {
				for !stop.Load() {
					// Each commit replaces a leaf and its edge, so the counts never move.
					tx, leaf := r.begin(), intKey(1+rand.IntN(50))
					err := tx.DropVertices(r.ctx, []structure.Key{leaf})
					if err == nil {
						_, err = tx.AddVertex(r.ctx, leaf.N, "leaf", nil)
					}
					if err == nil {
						_, err = tx.AddEdge(r.ctx, nil, "to", intKey(0), leaf, nil)
					}
					if err == nil {
						err = tx.Commit(r.ctx)
					}
					if commits.Add(1); err != nil && !IsConflict(err) {
						t.Error(err)
					}
				}
			})
		}
		for checks := 0; checks < 10 || commits.Load() < 200; checks++ {
			if _, err := r.Check(r.ctx, true, func(p Problem) { t.Error(p) }); err != nil {
				t.Error(err)
			}
		}
		stop.Store(true)
		writers.Wait()
		r.wantSound()
		r.wantCounts(r.begin(), 51, 50)
	})
}
