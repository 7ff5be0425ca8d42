package schema

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// The first byte of a key in the labelMetadata table.
//
// Every change rewrites the head under a condition, which puts changes in one
// order. The head is written last and read first, so whoever has read a head has
// also read all that came with it.
const (
	rowHead  byte = iota // value: the state, the revision and Since
	rowLabel             // then the element and the label; value: the id's type, then keys and types
)

// Load reads a graph's schema.
func Load(ctx context.Context, keyspace storage.Keyspace) (*Schema, error) {
	s := &Schema{}
	read := func(table storage.Table, decode func(*storage.Row) bool) error {
		return storage.Each(ctx, keyspace, storage.Scan{Table: table, Ranges: []storage.Range{{}}}, func(row *storage.Row) error {
			if !decode(row) {
				return fmt.Errorf("row %x of table %s is damaged", row.Key, table)
			}
			return nil
		})
	}
	err := read(storage.LabelMetadata, s.decodeMetadata)
	if err == nil && len(s.labels) > 0 {
		err = read(storage.LabelConnections, s.decodeConnection)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the schema: %w", err)
	}
	return s, nil
}

// Update applies edit to the stored schema, wholly or not at all, and returns
// the result. If another change gets in between, it calls edit again.
func Update(ctx context.Context, keyspace storage.Keyspace, edit func(*Schema) error) (*Schema, error) {
	for {
		old, err := Load(ctx, keyspace)
		if err != nil {
			return nil, err
		}
		next := old.Clone()
		if err := edit(next); err != nil {
			return nil, err
		}
		mutations := next.changedRows(old)
		if len(mutations) == 0 && next.State == old.State {
			return next, nil
		}
		if next.revision++; next.State != old.State {
			next.Since = next.revision
		}
		head := storage.Condition{Table: storage.LabelMetadata, Check: storage.Absent, Key: []byte{rowHead}}
		if old.revision > 0 {
			head.Check, head.Value = storage.Equals, old.headValue()
		}
		err = keyspace.Commit(ctx, &storage.Commit{
			Conditions: []storage.Condition{head},
			Mutations:  append(mutations, storage.Mutation{Table: head.Table, Stage: 1, Key: head.Key, Value: next.headValue()}),
		})
		if err == nil {
			return next, nil
		}
		if _, raced := errors.AsType[*storage.ConflictError](err); !raced {
			return nil, fmt.Errorf("changing the schema: %w", err)
		}
	}
}

func (s *Schema) changedRows(old *Schema) (rows []storage.Mutation) {
	for name, l := range s.labels {
		if was := old.labels[name]; was == nil || was.ID != l.ID || !maps.Equal(was.Properties, l.Properties) {
			rows = append(rows, storage.Mutation{Table: storage.LabelMetadata, Key: name.rowKey(), Value: l.rowValue()})
		}
	}
	for name := range old.labels {
		if s.labels[name] == nil {
			rows = append(rows, storage.Mutation{Table: storage.LabelMetadata, Key: name.rowKey(), Delete: true})
		}
	}
	for _, side := range []*Schema{s, old} {
		for c := range side.connections {
			if s.connections[c] != old.connections[c] {
				rows = append(rows, storage.Mutation{Table: storage.LabelConnections, Key: c.rowKey(), Delete: side == old})
			}
		}
	}
	return rows
}

func encodeList[T string | int64](items ...T) []byte {
	list := make([]any, len(items))
	for i, item := range items {
		list[i] = item
	}
	encoded, _ := structure.AppendValue(nil, list) // strings and integers can always be stored
	return encoded
}

// decodeList is the inverse of encodeList. It returns nil for anything else.
func decodeList[T string | int64](encoded []byte) []T {
	v, _, _ := structure.DecodeValue(encoded)
	list, _ := v.([]any)
	items := make([]T, len(list))
	for i := range list {
		var ok bool
		if items[i], ok = list[i].(T); !ok {
			return nil
		}
	}
	return items
}

func (s *Schema) headValue() []byte { return encodeList(int64(s.State), s.revision, s.Since) }

func (n Name) rowKey() []byte { return append([]byte{rowLabel, byte(n.Element)}, n.Label...) }

func (l *Label) rowValue() []byte {
	fields := []string{string(l.ID)}
	for _, key := range l.Keys() {
		fields = append(fields, key, string(l.Properties[key]))
	}
	return encodeList(fields...)
}

func (c Connection) rowKey() []byte { return encodeList(c.From, c.Edge, c.To) }

func (s *Schema) decodeMetadata(row *storage.Row) bool {
	if row.Key[0] == rowHead {
		fields := decodeList[int64](row.Value)
		if len(fields) != 3 || fields[0] < 0 || fields[0] > int64(On) {
			return false
		}
		s.State, s.revision, s.Since = State(fields[0]), fields[1], fields[2]
		return true
	}
	fields := decodeList[string](row.Value)
	if row.Key[0] != rowLabel || len(row.Key) < 2 || row.Key[1] > byte(index.Edge) || len(fields)%2 == 0 {
		return false
	}
	l := &Label{Name{index.Element(row.Key[1]), string(row.Key[2:])}, Type(fields[0]), map[string]Type{}}
	for i := 1; i < len(fields); i += 2 {
		l.Properties[fields[i]] = Type(fields[i+1])
	}
	s.putLabel(l)
	return l.validate() == nil
}

func (s *Schema) decodeConnection(row *storage.Row) bool {
	labels := decodeList[string](row.Key)
	if len(labels) == 3 {
		s.putConnection(Connection{labels[0], labels[1], labels[2]})
	}
	return len(labels) == 3
}
