package graph

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// storedRow is an element's row as a check read it.
type storedRow struct {
	// evidence demands that the row is as it was read.
	evidence storage.Condition
	// record is nil if the row is absent or unreadable.
	record     *record
	unreadable bool
}

// elements reads the rows of elements.
func (c *checker) elements(ctx context.Context, k kind, keys []structure.Key) ([]storedRow, error) {
	rowKeys := make([][]byte, len(keys))
	for i, key := range keys {
		rowKeys[i] = rowKey(key)
	}
	rows, err := c.g.keyspace.Get(ctx, k.table(), rowKeys)
	if err != nil {
		return nil, err
	}
	stored := make([]storedRow, len(rows))
	for i := range rows {
		stored[i].evidence = asRead(k.table(), rowKeys[i], &rows[i])
		if !rows[i].Exists() {
			continue
		}
		stored[i].record, err = c.g.decodeRecord(ctx, k, &rows[i])
		if stored[i].unreadable = errors.Is(err, ErrDamaged); err != nil && !stored[i].unreadable {
			return nil, err
		}
	}
	return stored, nil
}

// decoded returns the elements in rows, and a finding for each row that is unreadable.
func (c *checker) decoded(ctx context.Context, k kind, rows []storage.Row) (records []*record, findings []finding, err error) {
	for i := range rows {
		r, err := c.g.decodeRecord(ctx, k, &rows[i])
		switch {
		case err == nil:
			records = append(records, r)
		case errors.Is(err, ErrDamaged):
			f := unreadable(k.table(), &rows[i])
			if errors.Is(err, errUnknownAlias) {
				// The damage may be to the names, and then the row is all there is to restore from.
				f.detail, f.mend = f.detail+": it holds an alias that names nothing, so restore the graph from a backup", nil
			}
			findings = append(findings, f)
		default:
			return nil, nil, err
		}
	}
	return records, findings, nil
}

func unreadable(table storage.Table, row *storage.Row) finding {
	key := row.Key
	return finding{
		kind:     UnreadableRow,
		detail:   fmt.Sprintf("row %x of table %s, with the value %.1024x, cannot be decoded", key, table, row.Value),
		evidence: []storage.Condition{asRead(table, key, row)},
		mend:     func(w *writeSet) { w.delete(table, key) },
	}
}

func unchangedRow(r *record) storage.Condition {
	return storage.Condition{Table: r.kind().table(), Check: storage.Equals, Key: rowKey(r.ref.Key()), Value: r.row}
}

// derivedRow is a row that an element must have.
type derivedRow struct {
	of             *record
	key, value     []byte
	missing, stale ProblemKind
	// describe names the row.
	describe func() string
}

// compare returns a finding for each row that is not as its element demands.
func (c *checker) compare(ctx context.Context, table storage.Table, wanted []derivedRow) (findings []finding, err error) {
	keys := make([][]byte, len(wanted))
	for i := range wanted {
		keys[i] = wanted[i].key
	}
	rows, err := c.g.keyspace.Get(ctx, table, keys)
	for i := range rows {
		want := &wanted[i]
		if rows[i].Exists() && bytes.Equal(rows[i].Value, want.value) {
			continue
		}
		f := finding{
			kind: want.missing, detail: want.describe() + " is missing",
			evidence: []storage.Condition{unchangedRow(want.of), asRead(table, want.key, &rows[i])},
			mend:     func(w *writeSet) { w.put(table, want.key, want.value) },
		}
		if rows[i].Exists() {
			f.kind, f.detail = want.stale, fmt.Sprintf("%s disagrees with the %s", want.describe(), want.of.kind())
		}
		findings = append(findings, f)
	}
	return findings, err
}

// vertices checks that each vertex can be read, and is in the label index.
func (c *checker) vertices(ctx context.Context) error {
	return c.inspect(ctx, storage.Vertices, []storage.Range{{}}, func(ctx context.Context, rows []storage.Row) ([]finding, error) {
		records, findings, err := c.decoded(ctx, vertexKind, rows)
		if err != nil {
			return nil, err
		}
		encoder := encoder{names: c.g.names}
		var wanted []derivedRow
		for _, r := range records {
			key := r.ref.Key()
			if !r.tombstone {
				wanted = append(wanted, derivedRow{
					of: r, key: appendLabelKey(nil, encoder.alias(r.ref.Label()), key), value: []byte{byte(r.vertex.ID.Form)},
					missing: MissingIndexRow, stale: StaleIndexRow,
					describe: func() string { return fmt.Sprintf("the label index's row for vertex %s", key) },
				})
				continue
			}
			if err := c.g.purger.learnOf(ctx, key); err != nil {
				return nil, err
			}
			if !c.g.purger.current().hidesVertex(key) {
				findings = append(findings, finding{
					kind: GhostVertex, detail: fmt.Sprintf("vertex %s was dropped, but its row is left", key),
					evidence: []storage.Condition{unchangedRow(r)},
					mend:     func(w *writeSet) { w.delete(storage.Vertices, rowKey(key)) },
				})
			}
		}
		more, err := c.compare(ctx, storage.VertexIndices, wanted)
		return append(findings, more...), err
	})
}

// edges checks that each edge can be read, that its ends exist, and that they list it.
func (c *checker) edges(ctx context.Context) error {
	return c.inspect(ctx, storage.Edges, []storage.Range{{}}, func(ctx context.Context, rows []storage.Row) ([]finding, error) {
		records, findings, err := c.decoded(ctx, edgeKind, rows)
		if err != nil {
			return nil, err
		}
		var endKeys []structure.Key
		for _, r := range records {
			endKeys = append(endKeys, r.edge.Out.Key(), r.edge.In.Key())
		}
		ends, err := c.elements(ctx, vertexKind, endKeys)
		if err != nil {
			return nil, err
		}
		encoder := encoder{names: c.g.names}
		var wanted []derivedRow
		for i, r := range records {
			if f, damaged := examineEnds(r, &ends[2*i], &ends[2*i+1]); damaged {
				findings = append(findings, f)
				continue
			}
			value := encoder.appendAdjacency(nil, r)
			for direction := Out; direction <= In; direction++ {
				key := adjacencyKeyOf(r.edge, encoder.alias(r.edge.Label), direction)
				wanted = append(wanted, derivedRow{
					of: r, key: key.append(nil), value: value, missing: MissingAdjacency, stale: StaleAdjacency, describe: key.String,
				})
			}
		}
		more, err := c.compare(ctx, storage.EdgeIndices, wanted)
		return append(findings, more...), err
	})
}

func examineEnds(r *record, out, in *storedRow) (f finding, damaged bool) {
	key, refs := r.ref.Key(), [...]structure.VertexRef{r.edge.Out, r.edge.In}
	for i, end := range [...]*storedRow{out, in} {
		switch {
		case end.unreadable:
		case end.record == nil:
			return finding{
				kind: MissingEnd, detail: fmt.Sprintf("edge %s ends at vertex %s, which does not exist", key, refs[i].Key()),
				evidence: []storage.Condition{unchangedRow(r), end.evidence},
				change:   func(tx *Tx) { tx.set(edgeKind, key, r, nil) },
			}, true
		case *end.record.ref.Shape != *refs[i].Shape:
			f.detail = fmt.Sprintf("edge %s has the wrong label or id type for vertex %s", key, refs[i].Key())
			f.evidence, refs[i] = append(f.evidence, end.evidence), end.record.ref
		}
	}
	if f.evidence == nil {
		return f, false
	}
	f.kind, f.evidence = StaleEnd, append(f.evidence, unchangedRow(r))
	f.change = func(tx *Tx) {
		mended := newEdgeRecord(r.ref, r.created, refs[0], refs[1], r.edge.Properties)
		mended.counters = r.counters
		tx.set(edgeKind, key, r, mended)
	}
	return f, true
}

// adjacency checks that each adjacency row belongs to an edge.
func (c *checker) adjacency(ctx context.Context) error {
	return c.inspect(ctx, storage.EdgeIndices, []storage.Range{{}}, func(ctx context.Context, rows []storage.Row) (findings []finding, err error) {
		var listed []*storage.Row
		var keys []adjacencyKey
		var edgeKeys []structure.Key
		for i := range rows {
			row := &rows[i]
			if _, rest, err := parseRowKey(row.Key); err == nil && len(rest) > 0 && rest[0] >= adjacencyEnd {
				continue
			}
			key, err := parseAdjacencyKey(row.Key)
			if err != nil {
				findings = append(findings, unreadable(storage.EdgeIndices, row))
				continue
			}
			listed, keys, edgeKeys = append(listed, row), append(keys, key), append(edgeKeys, key.edge)
		}
		edges, err := c.elements(ctx, edgeKind, edgeKeys)
		encoder := encoder{names: c.g.names}
		for i, edge := range edges {
			if r := edge.record; edge.unreadable || r != nil && keys[i] == adjacencyKeyOf(r.edge, encoder.alias(r.edge.Label), keys[i].direction) {
				continue
			}
			findings = append(findings, orphan(StaleAdjacency, keys[i].String()+" has no such edge", storage.EdgeIndices, listed[i], edge.evidence))
		}
		return findings, err
	})
}

// labelIndex checks that each row of the label index belongs to a vertex.
func (c *checker) labelIndex(ctx context.Context) error {
	ranges := make([]storage.Range, 256)
	for first := range ranges {
		ranges[first] = storage.Prefix([]byte{byte(first), labelIndexID})
	}
	return c.inspect(ctx, storage.VertexIndices, ranges, func(ctx context.Context, rows []storage.Row) (findings []finding, err error) {
		var listed []*storage.Row
		var keys []structure.Key
		for i := range rows {
			if _, key, err := parseLabelKey(rows[i].Key); err != nil {
				findings = append(findings, unreadable(storage.VertexIndices, &rows[i]))
			} else {
				listed, keys = append(listed, &rows[i]), append(keys, key)
			}
		}
		vertices, err := c.elements(ctx, vertexKind, keys)
		encoder := encoder{names: c.g.names}
		for i, vertex := range vertices {
			if r := vertex.record; vertex.unreadable || r != nil && bytes.Equal(listed[i].Key, appendLabelKey(nil, encoder.alias(r.ref.Label()), keys[i])) {
				continue
			}
			detail := fmt.Sprintf("the label index lists vertex %s, which does not exist with that label", keys[i])
			findings = append(findings, orphan(StaleIndexRow, detail, storage.VertexIndices, listed[i], vertex.evidence))
		}
		return findings, err
	})
}

// orphan returns the finding of a row that its element, as it was read, does not account for.
func orphan(kind ProblemKind, detail string, table storage.Table, row *storage.Row, element storage.Condition) finding {
	key := row.Key
	return finding{
		kind: kind, detail: detail, evidence: []storage.Condition{asRead(table, key, row), element},
		mend: func(w *writeSet) { w.delete(table, key) },
	}
}

func (k adjacencyKey) String() string {
	return fmt.Sprintf("the row of vertex %s for its %s-edge %s", k.vertex, k.direction, k.edge)
}
