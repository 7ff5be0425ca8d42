package graph

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hgraphd/hgraphd/storage"
)

const (
	// checkBatch is the number of rows that are examined together.
	checkBatch = 1024

	// maxExaminations bounds the attempts at rows that writers keep changing.
	maxExaminations = 50
)

// ProblemKind is a kind of damage. Its values are shown to users and to their scripts.
type ProblemKind string

// The kinds of damage.
const (
	// UnreadableRow is a row that cannot be decoded.
	UnreadableRow ProblemKind = "unreadable-row"
	// MissingEnd is an edge whose vertex does not exist.
	MissingEnd ProblemKind = "missing-end"
	// StaleEnd is an edge that has the wrong label or id type for its vertex.
	StaleEnd ProblemKind = "stale-end"
	// MissingAdjacency is an edge that one of its vertices does not list.
	MissingAdjacency ProblemKind = "missing-adjacency"
	// StaleAdjacency is an adjacency row that has no edge, or disagrees with it.
	StaleAdjacency ProblemKind = "stale-adjacency"
	// MissingIndexRow is an element that an index does not list.
	MissingIndexRow ProblemKind = "missing-index-row"
	// StaleIndexRow is an index row that has no element, or disagrees with it.
	StaleIndexRow ProblemKind = "stale-index-row"
	// GhostVertex is what is left of a dropped vertex that nothing is removing.
	GhostVertex ProblemKind = "ghost-vertex"
	// WrongCount is a stored count that differs from the number of elements.
	WrongCount ProblemKind = "wrong-count"
)

// Problem is one piece of damage.
type Problem struct {
	Kind ProblemKind
	// Detail names the elements or the row, and says what is wrong.
	Detail   string
	Repaired bool
}

// CheckSummary is the outcome of a [Graph.Check].
type CheckSummary struct {
	Vertices, Edges int64
	// Problems counts all that were found, and Repaired those that were mended.
	Problems, Repaired int64
	// UncheckedCounts is the number of labels whose counts could not be checked,
	// because elements with them were being added or dropped.
	UncheckedCounts int64
}

// Check reads every table, calls report with each breach of the graph's
// invariants and, if repair is set, mends it. An element's own row is taken for
// the truth. It takes bounded memory and may run under writes, which it never
// mistakes for damage.
func (g *Graph) Check(ctx context.Context, repair bool, report func(Problem)) (CheckSummary, error) {
	c := &checker{g: g, repair: repair, report: report}
	if _, err := g.reloadRules(ctx); err != nil {
		return c.summary, err
	}
	// Each pass relies on the repairs of those before it.
	for _, pass := range []func(context.Context) error{c.vertices, c.edges, c.adjacency, c.labelIndex, c.indices, c.counts} {
		if err := pass(ctx); err != nil {
			return c.summary, fmt.Errorf("checking graph %q: %w", g.name, err)
		}
	}
	return c.summary, nil
}

// checker is one run of [Graph.Check].
type checker struct {
	g       *Graph
	repair  bool
	report  func(Problem)
	summary CheckSummary
}

func (c *checker) found(p Problem) {
	c.summary.Problems++
	if p.Repaired {
		c.summary.Repaired++
	}
	if c.report != nil {
		c.report(p)
	}
}

// finding is what looks like a problem in rows that were read one after another.
// It is one only if its evidence holds at a single moment, which a commit tests.
type finding struct {
	kind   ProblemKind
	detail string
	// evidence must include the row of the element that guards the other rows.
	evidence []storage.Condition
	// A repair changes elements in a transaction, or rows in its write set, or
	// both. If both are nil there is no repair.
	change func(*Tx)
	mend   func(*writeSet)
}

// asRead returns the condition that a row is as it was read.
func asRead(table storage.Table, key []byte, row *storage.Row) storage.Condition {
	if !row.Exists() {
		return storage.Condition{Table: table, Check: storage.Absent, Key: key}
	}
	return storage.Condition{Table: table, Check: storage.Equals, Key: key, Value: row.Value}
}

// examiner returns the findings in some rows of a table. It reads other rows itself.
type examiner func(ctx context.Context, rows []storage.Row) ([]finding, error)

// inspect examines all the rows in some ranges of a table.
func (c *checker) inspect(ctx context.Context, table storage.Table, ranges []storage.Range, examine examiner) error {
	return c.g.Begin(TxOptions{}).eachBatch(ctx, storage.Scan{Table: table, Ranges: ranges}, func(batch []storage.Row) (bool, error) {
		for rows := range slices.Chunk(batch, checkBatch) {
			if err := c.settle(ctx, table, rows, examine); err != nil {
				return false, err
			}
		}
		return true, nil
	})
}

// settle examines rows until its findings are confirmed, or there are none.
func (c *checker) settle(ctx context.Context, table storage.Table, rows []storage.Row, examine examiner) error {
	for attempt := 1; ; attempt++ {
		findings, err := examine(ctx, rows)
		if err != nil || len(findings) == 0 {
			return err
		}
		if err = c.confirm(ctx, findings); err == nil {
			for _, f := range findings {
				c.found(Problem{Kind: f.kind, Detail: f.detail, Repaired: c.repair && (f.change != nil || f.mend != nil)})
			}
			return nil
		}
		if !IsConflict(err) || attempt == maxExaminations {
			return err
		}
		select {
		case <-time.After(rand.N(time.Duration(attempt) * 2 * time.Millisecond)):
		case <-ctx.Done():
			return ctx.Err()
		}
		if rows, err = c.readSuspects(ctx, table, rows, findings); err != nil {
			return err
		}
	}
}

// readSuspects reads again those of the rows that are evidence, and still exist.
func (c *checker) readSuspects(ctx context.Context, table storage.Table, rows []storage.Row, findings []finding) ([]storage.Row, error) {
	suspect := map[string]bool{}
	for _, f := range findings {
		for _, condition := range f.evidence {
			if condition.Table == table {
				suspect[string(condition.Key)] = true
			}
		}
	}
	var keys [][]byte
	for i := range rows {
		if suspect[string(rows[i].Key)] {
			keys = append(keys, rows[i].Key)
		}
	}
	rows, err := c.g.keyspace.Get(ctx, table, keys)
	return slices.DeleteFunc(rows, func(row storage.Row) bool { return !row.Exists() }), err
}

// confirm commits the findings' evidence, along with their repairs if those are wanted.
func (c *checker) confirm(ctx context.Context, findings []finding) error {
	tx := c.g.Begin(TxOptions{NoCache: true})
	for _, f := range findings {
		if c.repair && f.change != nil {
			f.change(tx)
		}
	}
	_, err := tx.apply(ctx, func(w *writeSet) {
		type row struct {
			table storage.Table
			key   string
		}
		required := map[row]bool{}
		for _, condition := range w.commit.Conditions {
			required[row{condition.Table, string(condition.Key)}] = true
		}
		for _, f := range findings {
			for _, condition := range f.evidence {
				if at := (row{condition.Table, string(condition.Key)}); !required[at] {
					required[at] = true
					w.commit.Conditions = append(w.commit.Conditions, condition)
				}
			}
			if c.repair && f.mend != nil {
				f.mend(w)
			}
		}
	})
	if c.repair {
		// Damage may have been cached under keys that no repair can derive.
		c.g.elements.Clear()
		c.g.relationships.Clear()
	}
	return err
}
