package graph

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

const (
	formBits  = 3
	formCount = int(structure.FormUUID) + 1

	// maxMisses bounds the memory of names that were looked for in vain.
	maxMisses = 1024
)

// name is a label or a property key, with the alias that rows hold in its place.
type name struct {
	text  string
	alias uint32
	// shapes are shared by the elements with this label and an integer id.
	shapes [formCount]structure.Shape
	// shared may be nil.
	shared *shared
}

func newName(text string, alias uint32) *name {
	n := &name{text: text, alias: alias}
	if alias > 0 && alias <= sharingNames {
		n.shared = new(shared)
	}
	for form := range n.shapes {
		n.shapes[form] = structure.Shape{Label: text, Form: structure.Form(form)}
	}
	return n
}

// ref returns a reference to the element with this label and the given id.
func (n *name) ref(id structure.ID) structure.VertexRef {
	if id.S != "" {
		return structure.NewVertexRef(id, n.text)
	}
	return structure.VertexRef{Shape: &n.shapes[id.Form], N: id.N}
}

// labelRank is the place of an edge label in a hop that names none. Gremlin
// promises no order, but examples and their readers are used to TinkerGraph's,
// which is that of a small Java HashMap.
func labelRank(label string) uint32 { return structure.JavaBucket(structure.JavaStringHash(label), 0) }

// names is the graph's table of aliases. Aliases count up from 1 with no gaps
// and are never taken back, so whatever is known stays true.
type names struct {
	keyspace storage.Keyspace
	byText   sync.Map                // string to *name
	byAlias  atomic.Pointer[[]*name] // alias n is at n-1

	// changing is held while the table is read from the store or added to.
	changing *semaphore.Weighted

	mu        sync.Mutex
	refreshed time.Time
	missed    map[string]bool
}

func newNames(keyspace storage.Keyspace) *names {
	n := &names{keyspace: keyspace, changing: semaphore.NewWeighted(1), missed: map[string]bool{}}
	n.byAlias.Store(new([]*name))
	return n
}

// known returns the name with the given text, or nil. It does no I/O.
func (n *names) known(text string) *name {
	found, _ := n.byText.Load(text)
	known, _ := found.(*name)
	return known
}

// knownAlias returns the name with the given alias, or nil. It does no I/O.
func (n *names) knownAlias(alias uint64) *name {
	if all := *n.byAlias.Load(); alias-1 < uint64(len(all)) {
		return all[alias-1]
	}
	return nil
}

// resolve returns the name of an alias that a row holds.
func (n *names) resolve(ctx context.Context, alias uint64) (*name, error) {
	if known := n.knownAlias(alias); known != nil {
		return known, nil
	}
	if err := n.refresh(ctx); err != nil {
		return nil, err
	}
	if known := n.knownAlias(alias); known != nil {
		return known, nil
	}
	return nil, fmt.Errorf("%w %d: %w", errUnknownAlias, alias, ErrDamaged)
}

// missedWithin reports whether a text was looked for in vain before, and the
// table has been read from the store within the given time.
func (n *names) missedWithin(text string, age time.Duration) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.missed[text] {
		return time.Since(n.refreshed) < age
	}
	if len(n.missed) >= maxMisses {
		clear(n.missed)
	}
	if len(text) <= maxNameSize {
		n.missed[text] = true
	}
	return false
}

// refresh reads the names that other servers have added.
func (n *names) refresh(ctx context.Context) error {
	if err := n.changing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer n.changing.Release(1)
	return n.readNew(ctx)
}

func (n *names) readNew(ctx context.Context) error {
	began := time.Now()
	span := storage.Range{Start: nameKey(n.nextAlias()), End: []byte{systemName + 1}}
	err := storage.Each(ctx, n.keyspace, storage.Scan{Table: storage.System, Ranges: []storage.Range{span}}, func(row *storage.Row) error {
		// After a gap come rows of a commit that is not wholly applied yet.
		if slices.Equal(row.Key, nameKey(n.nextAlias())) {
			n.learn(string(row.Value))
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("reading labels and property keys: %w", err)
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.refreshed = began
	return nil
}

func (n *names) nextAlias() uint32 { return uint32(len(*n.byAlias.Load())) + 1 }

func (n *names) learn(text string) {
	learned := newName(text, n.nextAlias())
	all := append(*n.byAlias.Load(), learned)
	n.byAlias.Store(&all)
	n.byText.LoadOrStore(text, learned)
}

// define gives aliases to those of the texts, which do not repeat, that have
// none. Whoever takes the next alias has read all before it, so no text gets two.
func (n *names) define(ctx context.Context, texts []string) error {
	if err := n.changing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer n.changing.Release(1)
	for {
		texts = slices.DeleteFunc(texts, func(text string) bool { return n.known(text) != nil })
		if len(texts) == 0 {
			return nil
		}
		var commit storage.Commit
		for i, text := range texts {
			key := nameKey(n.nextAlias() + uint32(i))
			commit.Conditions = append(commit.Conditions, storage.Condition{Table: storage.System, Check: storage.Absent, Key: key})
			commit.Mutations = append(commit.Mutations, storage.Mutation{Table: storage.System, Key: key, Value: []byte(text)})
		}
		err := n.keyspace.Commit(ctx, &commit)
		if err == nil {
			for _, text := range texts {
				n.learn(text)
			}
			return nil
		}
		if !IsConflict(err) {
			return fmt.Errorf("storing new labels and property keys: %w", beforeCommit(err))
		}
		if err := n.readNew(ctx); err != nil {
			return err
		}
	}
}

// beforeCommit restates the failure of a write that only prepares for a commit:
// whatever became of that write, the transaction has certainly not taken effect.
func beforeCommit(err error) error {
	if errors.Is(err, storage.ErrUnknownOutcome) {
		return storage.ErrUnavailable
	}
	return err
}

func nameKey(alias uint32) []byte {
	return binary.BigEndian.AppendUint32([]byte{systemName}, alias)
}

// findName returns the name with the given text, or nil if no row can hold it.
func (tx *Tx) findName(ctx context.Context, text string) (*name, error) {
	g := tx.g
	if known := g.names.known(text); known != nil || !g.shared {
		return known, nil
	}
	ttl := min(g.opts.ElementCache.TTL, g.opts.RelationshipCache.TTL)
	if tx.elementCache() != nil && g.names.missedWithin(text, ttl) {
		return nil, nil
	}
	tx.stats.StorageCalls++
	err := g.names.refresh(ctx)
	return g.names.known(text), err
}

// findNames returns those of the texts that rows can hold, each once, in order of alias.
func (tx *Tx) findNames(ctx context.Context, texts []string) ([]*name, error) {
	found := make([]*name, 0, len(texts))
	for _, text := range texts {
		n, err := tx.findName(ctx, text)
		if err != nil {
			return nil, err
		}
		if n != nil {
			found = append(found, n)
		}
	}
	slices.SortFunc(found, func(a, b *name) int { return int(a.alias) - int(b.alias) })
	return slices.Compact(found), nil
}
