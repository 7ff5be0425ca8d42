package graph

import (
	"context"
	"encoding/binary"

	"github.com/hgraphd/hgraphd/storage"
)

// IDMarks returns, for each sequence of generated ids, a number above all that
// any server has taken from it. Backups store them, so their order is fixed.
func (g *Graph) IDMarks(ctx context.Context) ([]int64, error) {
	var marks []int64
	for _, s := range g.ids.all() {
		mark, err := s.storedMark(ctx)
		if err != nil {
			return nil, err
		}
		marks = append(marks, mark)
	}
	return marks, nil
}

// RaiseIDMarks keeps this server, and every later block of any other, from
// generating the ids that the graph which gave the marks may have used.
func (g *Graph) RaiseIDMarks(ctx context.Context, marks []int64) error {
	sequences := g.ids.all()
	if len(marks) != len(sequences) {
		return invalid("a graph has %d sequences of ids, not %d", len(sequences), len(marks))
	}
	for i, s := range sequences {
		if err := s.skipTo(ctx, marks[i]); err != nil {
			return err
		}
	}
	return nil
}

func (s *sequence) storedMark(ctx context.Context) (int64, error) {
	rows, err := s.keyspace.Get(ctx, storage.System, [][]byte{s.key})
	switch {
	case err != nil || !rows[0].Exists():
		return 0, err
	case len(rows[0].Value) != 8:
		return 0, ErrDamaged
	}
	return int64(binary.BigEndian.Uint64(rows[0].Value)), nil
}

func (s *sequence) skipTo(ctx context.Context, mark int64) error {
	if mark > endID {
		return invalid("generated ids end at %d, and cannot have come to %d", int64(endID), mark)
	}
	s.mu.Lock()
	s.supplied, s.next = max(s.supplied, mark-1), max(s.next, mark)
	s.mu.Unlock()
	return s.persist(ctx)
}
