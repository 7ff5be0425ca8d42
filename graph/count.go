package graph

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// labelCounts is the number of elements of one kind with each label.
type labelCounts map[string]int64

// sum returns the number of elements with any of the labels, or of all if there are none.
func (c labelCounts) sum(labels []string) (total int64) {
	if len(labels) == 0 {
		for _, n := range c {
			total += n
		}
	}
	for i, label := range labels {
		if !slices.Contains(labels[:i], label) {
			total += c[label]
		}
	}
	return total
}

// CountVertices returns the number of vertices with any of the labels, or of all
// if there are none. It is exact, and reads no element except during a large drop.
func (tx *Tx) CountVertices(ctx context.Context, labels []string) (int64, error) {
	counts, err := tx.counts(ctx, vertexKind)
	return counts.sum(labels), err
}

// CountEdges is [Tx.CountVertices] for edges.
func (tx *Tx) CountEdges(ctx context.Context, labels []string) (int64, error) {
	counts, err := tx.counts(ctx, edgeKind)
	return counts.sum(labels), err
}

// LabelCounts returns the number of vertices, and of edges, with each label in use.
func (tx *Tx) LabelCounts(ctx context.Context) (vertices, edges map[string]int64, err error) {
	if vertices, err = tx.counts(ctx, vertexKind); err != nil {
		return nil, nil, err
	}
	edges, err = tx.counts(ctx, edgeKind)
	return maps.Clone(vertices), maps.Clone(edges), err
}

// counts returns what the transaction sees. The map may be shared.
func (tx *Tx) counts(ctx context.Context, k kind) (labelCounts, error) {
	hidden, err := tx.hidden(ctx)
	if err != nil {
		return nil, err
	}
	if k == edgeKind && hidden.any() && hidden.scope() < allEdges {
		return tx.countEdgesByScan(ctx)
	}
	counts, wiped := labelCounts{}, hidden.scope() == everything || k == edgeKind && hidden.scope() == allEdges
	if !wiped {
		if counts, err = tx.storedCounts(ctx, k); err != nil || len(tx.changes[k].list) == 0 {
			return counts, err
		}
		counts = maps.Clone(counts)
	}
	for _, c := range tx.changes[k].list {
		if c.died() && !wiped {
			counts[c.old.ref.Label()]--
		}
		if c.born() {
			counts[c.new.ref.Label()]++
		}
	}
	maps.DeleteFunc(counts, func(_ string, n int64) bool { return n <= 0 })
	return counts, nil
}

// countEdgesByScan serves while the tallies still count edges that a purge hides.
func (tx *Tx) countEdgesByScan(ctx context.Context) (labelCounts, error) {
	c, err := tx.plainCursor(ctx, edgeKind, &Query{})
	if err != nil {
		return nil, err
	}
	cursor := EdgeCursor{c}
	defer cursor.Close()
	counts := labelCounts{}
	for {
		edges, err := cursor.Next(ctx)
		if err != nil || len(edges) == 0 {
			return counts, err
		}
		for _, e := range edges {
			counts[e.Label]++
		}
	}
}

// storedCounts returns the tallies of one kind. The map may be shared.
func (tx *Tx) storedCounts(ctx context.Context, k kind) (labelCounts, error) {
	listNames := [kindCount]string{"tv", "te"}
	if found := tx.cachedList(listNames[k], labelTopic(k, 0)); found != nil {
		return found.value.(labelCounts), nil
	}
	ticket := tx.listTicket()
	tx.stats.StorageCalls++
	tallies, err := tx.g.keyspace.Tallies(ctx)
	if err != nil {
		return nil, fmt.Errorf("reading the counts: %w", err)
	}
	counts := [kindCount]labelCounts{{}, {}}
	for tally, n := range tallies {
		if of, alias, ok := parseTallyName(tally); ok {
			label, err := tx.g.names.resolve(ctx, alias)
			if err != nil {
				return nil, err
			}
			counts[of][label.text] = n
		}
	}
	for of := range kindCount {
		tx.keepList(listNames[of], &list{counts[of], ticket}, int64(256+48*len(counts[of])), labelTopic(of, 0))
	}
	return counts[k], nil
}

// labelsInUse returns the labels of the stored elements of a kind. The
// transaction's own elements may have others.
func (tx *Tx) labelsInUse(ctx context.Context, k kind) ([]string, error) {
	counts, err := tx.storedCounts(ctx, k)
	return slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(labelRank(a), labelRank(b)), strings.Compare(a, b))
	}), err
}
