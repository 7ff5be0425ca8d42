package graph

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/schema"
	"github.com/hgraphd/hgraphd/storage/storagetest"
	"github.com/hgraphd/hgraphd/structure"
)

const peopleSchema = `
labels:
  - {label: person, idType: LONG, properties: {age: LONG, n: COUNTER}}
  - {label: book, idType: STRING}
  - {element: edge, label: wrote, properties: {share: DOUBLE}}
connections:
  - {from: person, edge: wrote, to: book}
`

func (r *rig) applySchema(text string) (changes []string, err error) {
	r.t.Helper()
	file, err := schema.ParseFile([]byte(text))
	r.ok(err)
	err = r.ApplySchema(r.ctx, file, false, func(change string) error {
		changes = append(changes, change)
		return nil
	})
	return changes, err
}

func (r *rig) declare(text string) {
	r.t.Helper()
	_, err := r.applySchema(text)
	r.ok(err)
}

func (r *rig) wantSchemaState(want schema.State) {
	r.t.Helper()
	s, err := r.Schema(r.ctx)
	if r.ok(err); s.State != want {
		r.t.Fatalf("the schema is %s, want %s", s.State, want)
	}
}

func TestSchemaConvertsBeforeASetCompares(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{Schema: true})
	r.declare(peopleSchema)
	tx := r.begin()
	r.addVertex(tx, 1, "person", "age", int32(30))
	p, err := tx.SetVertexProperty(r.ctx, intKey(1), NewProperty{Cardinality: Set, Key: "age", Value: 30.0})
	if r.ok(err); p.Value != int64(30) || len(r.vertex(tx, 1).Properties) != 1 {
		t.Fatalf("got %v among %v, want the one Long", p, r.vertex(tx, 1).Properties)
	}
}

func TestImportingRelaxesIdsAndCounters(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{Schema: true})
	r.declare(peopleSchema)
	tx := r.begin()
	_, err := tx.AddVertex(r.ctx, int64(2), "book", nil)
	r.wantRefusal(err, "must be STRING, but was given LONG 2")
	_, err = tx.AddVertex(r.ctx, nil, "person", []NewProperty{{Key: "n", Value: int32(7)}})
	r.wantRefusal(err, "is a counter")

	tx.Importing(true)
	r.addVertex(tx, 1, "person", "n", int32(7))
	r.addVertex(tx, 2, "book")
	r.ok(tx.Commit(r.ctx))
	if id := r.vertex(tx, 2).ID.Value(); id != "2" {
		t.Errorf("the book has the id %#v", id)
	}
	r.wantIncrement(r.begin(), 1, 1, 8)
}

func TestSchemaChangeReachesAnotherServerAtOnce(t *testing.T) {
	store := sharedStore{memoryStore(t)}
	a := newRig(t, store, Options{})
	b := openRig(t, store, Options{})
	open := b.begin()
	b.addVertex(open, 1, "person", "age", int32(1))
	a.declare(peopleSchema + "enabled: true")
	if err := open.Commit(b.ctx); !IsConflict(err) {
		t.Fatalf("a write from before the schema got %v, want a conflict", err)
	}

	a.declare("labels: [{label: robot}]")
	b.update(func(tx *Tx) { b.addVertex(tx, 1, "robot") })

	// The declaration that admitted a write is gone by its commit.
	b.addVertex(open, 2, "person", "age", int32(1))
	a.ok(a.DisableSchema(a.ctx))
	_, err := a.ChangeSchema(a.ctx, func(s *schema.Schema) error { return s.DropLabel(nameOf(vertexKind, "person")) })
	a.ok(errors.Join(err, a.EnableSchema(a.ctx)))
	b.wantRefusal(open.Commit(b.ctx), `no vertex label "person"`)
}

func TestEnablingFindsAWriteThatRacesIt(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.declare(peopleSchema)
	r.faulty.Inject(storagetest.Only(storagetest.OpCommit, storagetest.At(0, storagetest.Before(func() {
		r.faulty.Inject(nil)
		r.update(func(tx *Tx) { r.addVertex(tx, 1, "person", "age", "old") })
	}))))
	r.wantRefusal(r.EnableSchema(r.ctx), `vertex 1: property "age" of vertex label "person" must be LONG, but was given STRING`)
	r.wantSchemaState(schema.Off)

	r.update(func(tx *Tx) { r.setValue(tx, 1, "age", int32(90)) })
	r.ok(r.EnableSchema(r.ctx))
	r.wantSchemaState(schema.On)
}

func TestEnablingThatIsCutShort(t *testing.T) {
	store := memoryStore(t)
	r := newRig(t, store, Options{})
	r.declare(peopleSchema)

	ctx, cancel := context.WithCancel(r.ctx)
	r.faulty.Inject(storagetest.Only(storagetest.OpCommit, storagetest.At(0, storagetest.After(cancel))))
	if err := r.EnableSchema(ctx); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	r.wantSchemaState(schema.Off)

	// A server that dies cannot undo anything, and the next to start finishes the check.
	r.faulty.Inject(storagetest.Only(storagetest.OpCommit, storagetest.From(1, storagetest.Fail)))
	if r.EnableSchema(r.ctx) == nil {
		t.Fatal("no error from a store that fails")
	}
	r.wantSchemaState(schema.Checking)
	r.ok(r.Close())
	openRig(t, store, Options{Schema: true}).wantSchemaState(schema.On)
}

func TestApplyingAFile(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	text := peopleSchema + "enabled: true\nindices: [{label: person, keys: [age], shards: 2}]\n"
	changes, err := r.applySchema(text)
	r.ok(err)
	want := []string{
		`create vertex label "book"`, `create vertex label "person"`, `create edge label "wrote"`,
		"connect person -wrote-> book", "create vertex index person(age)", "turn the schema on",
	}
	if !slices.Equal(changes, want) {
		t.Errorf("got %q", changes)
	}
	if changes, err := r.applySchema(text); err != nil || changes != nil {
		t.Errorf("applying twice gave %q, %v", changes, err)
	}

	for contradiction, words := range map[string]string{
		"labels: [{label: new}, {label: book, idType: LONG}]":                           "cannot change to LONG",
		"labels: [{label: new}]\nindices: [{label: person, keys: [age], unique: true}]": "other settings",
		"labels: [{label: new}]\nindices: [{label: person, keys: [n]}]":                 "counter",
		"labels: [{label: new}]\nconnections: [{from: new, edge: wrote, to: nowhere}]":  `no vertex label "nowhere"`,
	} {
		_, err := r.applySchema(contradiction)
		r.wantRefusal(err, words)
	}
	file, err := r.ExportSchema(r.ctx, false)
	r.ok(err)
	if exported, _ := file.YAML(); strings.Contains(string(exported), "new") {
		t.Errorf("a refused file left its label:\n%s", exported)
	}
	_, err = r.CreateIndex(r.ctx, index.Definition{Label: "person", Keys: []string{"n"}}, true)
	r.wantRefusal(err, "counter")
}

func TestInferredSchemaFitsItsData(t *testing.T) {
	r := newRig(t, memoryStore(t), Options{})
	r.update(func(tx *Tx) {
		r.addVertex(tx, 1, "v", "size", int32(1), "odd", "a", "n", int64(3), "day", structure.LocalDate{Year: 2000, Month: 1, Day: 1})
		r.addVertex(tx, 2, "v", "size", 1.5, "odd", true, "day", structure.Date(0))
		r.addEdge(tx, 3, "e", 1, 2, "tag", structure.TID)
	})
	r.wantIncrement(r.begin(), 2, 1, 1)
	file, err := r.ExportSchema(r.ctx, true)
	r.ok(err)
	text, err := file.YAML()
	r.ok(err)
	for _, want := range []string{"size: NUMBER", "odd: ANY", `"n": COUNTER`, "tag: ANY"} {
		if !strings.Contains(string(text), want) {
			t.Errorf("no %s in:\n%s", want, text)
		}
	}
	r.declare(string(text) + "enabled: true")
}
