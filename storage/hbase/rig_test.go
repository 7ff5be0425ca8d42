package hbase

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
	"github.com/hgraphd/hgraphd/storage/storagetest"
)

var (
	errInjected = errors.New("injected fault")
	errCrashed  = fmt.Errorf("%w: injected crash", client.ErrAbandon)
)

// repeat delivers a call twice. The caller has the first answer: a client that
// itself sends a call again knows that it has.
func repeat(call *client.Call, send func() error) error {
	again := call.Detach()
	err := send()
	_ = again(context.Background())
	return err
}

func count(c prometheus.Counter) float64 {
	var m dto.Metric
	_ = c.Write(&m) // a plain counter cannot fail
	return m.GetCounter().GetValue()
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// freeAllSeats recovers whatever earlier tests have left in a graph.
func freeAllSeats(t *testing.T, s *Store, graph string) {
	k := storagetest.Open(t, s, graph).(*keyspace)
	for _, seat := range k.roster.Load().seats {
		must(t, k.recoverSeat(t.Context(), seat.guard.tenure))
	}
	must(t, s.withGraph(graph, func(slot *graphSlot) error { slot.close(); return nil }))
}

// A rig is two processes' connections to one graph. The first passes its calls
// through a fault. Unless a test sets a heartbeat, nothing happens by itself.
type rig struct {
	*testing.T
	first, second *Store
	fault         atomic.Pointer[client.Interceptor]
}

// rigGraph is also that of the contract suite, since tables are slow to make.
const rigGraph = "contract"

func newRig(t *testing.T, change func(*Config)) *rig {
	r := &rig{T: t}
	configure := func(c *Config) {
		if c.heartbeat = time.Hour; change != nil {
			change(c)
		}
	}
	r.second = connect(t, configure)
	r.first = connect(t, func(c *Config) {
		configure(c)
		c.Client.Intercept = func(ctx context.Context, call *client.Call, send func() error) error {
			if fault := *r.fault.Load(); fault != nil {
				return fault(ctx, call, send)
			}
			return send()
		}
		r.inject(nil)
	})
	freeAllSeats(t, r.second, rigGraph)
	return r
}

func (r *rig) inject(fault client.Interceptor) { r.fault.Store(&fault) }

// start is a process that opens the graph, and becomes a writer if asked.
func (r *rig) start(s *Store, writer bool) *keyspace {
	r.Helper()
	k, err := openKeyspace(r.Context(), s, rigGraph)
	must(r, err)
	r.Cleanup(func() {
		if k.lifetime.Err() == nil {
			k.close()
		}
	})
	_, err = k.seated(r.Context(), writer)
	must(r, err)
	return k
}

// kill ends a process without a word to HBase.
func kill(k *keyspace) {
	k.spawning.Lock()
	k.stop()
	k.spawning.Unlock()
	k.workers.Wait()
}

func awaitTrails(ctx context.Context, k *keyspace) error {
	return k.trailing.await(ctx, func(*trail) bool { return true })
}

// A ledger is rows that every commit must change together: two guarded rows, a
// copy in another table, and an index row whose key is the value.
type ledger struct {
	name    string
	padding int
}

func newLedger() *ledger { return &ledger{name: fmt.Sprintf("%016x", rand.Uint64())} }

func (l *ledger) key(bucket byte, suffix string) []byte {
	return append([]byte{bucket, 0}, l.name+suffix...)
}

// move returns the commit that takes the ledger from one value to another. The
// empty value is that of a ledger without rows.
func (l *ledger) move(from, to string) *storage.Commit {
	c := &storage.Commit{Tallies: []storage.Tally{{Name: "moves", Delta: 1}}}
	for _, key := range [][]byte{l.key(1, ""), l.key(15, "")} {
		check := map[bool]storage.Check{true: storage.Absent, false: storage.Equals}[from == ""]
		c.Conditions = append(c.Conditions, storage.Condition{Table: storage.Vertices, Check: check, Key: key, Value: []byte(from)})
		c.Mutations = append(c.Mutations, storage.Mutation{Table: storage.Vertices, Key: key, Value: []byte(to), Delete: to == ""})
	}
	c.Vacated = []storage.TableRange{{Table: storage.VertexIndices, Range: storage.Prefix(l.key(1, ""))}}
	c.Mutations = append(c.Mutations, storage.Mutation{
		Table: storage.Edges, Stage: 1, Key: l.key(9, ""), Value: []byte(to + strings.Repeat(" ", l.padding)), Delete: to == "",
	})
	if from != "" {
		c.Mutations = append(c.Mutations, storage.Mutation{Table: storage.VertexIndices, Key: l.key(1, from), Delete: true})
	}
	if to != "" {
		c.Mutations = append(c.Mutations, storage.Mutation{Table: storage.VertexIndices, Stage: 1, Key: l.key(1, to)})
	}
	return c
}

// errBroken marks a broken guarantee, as against a test that could not run.
var errBroken = errors.New("guarantee broken")

// read returns the ledger's value, or errBroken if its rows disagree.
func (l *ledger) read(r *rig, k *keyspace) (string, error) {
	r.Helper()
	guards, err := k.Get(r.Context(), storage.Vertices, [][]byte{l.key(1, ""), l.key(15, "")})
	must(r, err)
	copies, err := k.Get(r.Context(), storage.Edges, [][]byte{l.key(9, "")})
	must(r, err)
	var indexed string
	scan := storage.Scan{Table: storage.VertexIndices, Ranges: []storage.Range{storage.Prefix(l.key(1, ""))}}
	must(r, storage.Each(r.Context(), k, scan, func(row *storage.Row) error {
		indexed += string(row.Key[len(l.key(1, "")):])
		return nil
	}))
	first, second, copied := string(guards[0].Value), string(guards[1].Value), strings.TrimSpace(string(copies[0].Value))
	if first != second || first != copied || first != indexed {
		return "", fmt.Errorf("%w: a commit shows in part: rows %q and %q, copy %q, index %q", errBroken, first, second, copied, indexed)
	}
	return first, nil
}

func (l *ledger) want(r *rig, k *keyspace, want string) {
	r.Helper()
	if got, err := l.read(r, k); err != nil || got != want {
		r.Fatalf("the ledger is at %q (%v), want %q", got, err, want)
	}
}

func (r *rig) moves(k *keyspace) int64 {
	tallies, err := k.Tallies(r.Context())
	must(r, err)
	return tallies["moves"]
}

func writesTo(call *client.Call, family []byte) bool {
	for _, op := range call.Ops {
		for _, cell := range op.Put {
			if string(cell.Family) == string(family) {
				return true
			}
		}
		if len(op.Delete) > 0 && string(op.Delete[0].Family) == string(family) {
			return true
		}
	}
	return false
}
