package faults

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func allWorkloads() []workload {
	return []workload{&pairs{}, &transfers{}, &drops{}, &merges{}, &hub{}, &counter{}}
}

func createIndex(t *testing.T, c *client.Client, element, label, key string, unique bool) {
	harness.Eval(t, c, fmt.Sprintf("g.call('hgraph.index.create', [element: '%s', label: '%s', keys: ['%s'], unique: %v])", element, label, key, unique))
}

// pairs adds two vertices and an edge in each write, which conflicts with no other.
type pairs struct {
	journal
	padding string
}

func (*pairs) setUp(*testing.T, *client.Client) {}

func (p *pairs) step(w *worker) outcome {
	return p.record(func(n int) outcome {
		return w.send("g.addV('half').property('n', %[1]d).as('a').addV('half').property('n', %[1]d).property('padding', '%[2]s')"+
			".addE('joins').from('a').property('n', %[1]d).id()", n, p.padding)
	})
}

func (p *pairs) verify(t *testing.T, c *client.Client) {
	p.compare(t, c, "g.V().hasLabel('half').union(identity(), bothE('joins')).values('n')", 4)
}

// transfers moves money between accounts, whose balances are indexed, and notes
// each payment in an edge. Half are lone requests, and half open transactions.
type transfers struct{ journal }

const accounts, openingBalance = 12, 1000

func (*transfers) setUp(t *testing.T, c *client.Client) {
	createIndex(t, c, "vertex", "account", "balance", false)
	for n := range accounts {
		harness.Eval(t, c, fmt.Sprintf("g.addV('account').property(id, 'account%d').property('balance', %d)", n, openingBalance))
	}
}

func (x *transfers) step(w *worker) outcome {
	pair, amount := w.random.Perm(accounts), 1+w.random.IntN(50)
	change := func(account, by int) string {
		return fmt.Sprintf(".V('account%d').property('balance', union(values('balance'), constant(%d)).sum())", account, by)
	}
	debit, credit := change(pair[0], -amount), change(pair[1], amount)
	return x.record(func(n int) outcome {
		note := fmt.Sprintf(".V('account%d').addE('paid').to(V('account%d')).property('n', %d).property('amount', %d)", pair[0], pair[1], n, amount)
		if n%2 == 0 {
			return w.send("g%s%s%s", debit, credit, note)
		}
		return w.transact("g"+debit, "g"+credit, "g"+note)
	})
}

func (x *transfers) verify(t *testing.T, c *client.Client) {
	x.compare(t, c, "g.V().hasLabel('account').bothE('paid').values('n')", 2)
	harness.Expect(t, c, "g.V().hasLabel('account').values('balance').sum()", fmt.Sprintf("[%d]", accounts*openingBalance))
	for n := range accounts {
		balance := int32(openingBalance)
		for step, sign := range map[string]int32{"inE": 1, "outE": -1} {
			for _, amount := range harness.Eval(t, c, fmt.Sprintf("g.V('account%d').%s('paid').values('amount')", n, step)) {
				balance += sign * amount.(int32)
			}
		}
		harness.Expect(t, c, fmt.Sprintf("g.V('account%d').values('balance')", n), fmt.Sprintf("[%d]", balance))
		harness.Expect(t, c, fmt.Sprintf("g.V().has('account', 'balance', %d).filter(id().is('account%d')).count()", balance, n), "[1]")
	}
}

// drops drops a few vertices again and again, while other clients add edges to
// them and change their indexed properties and those of their edges.
type drops struct{}

func (drops) setUp(t *testing.T, c *client.Client) {
	createIndex(t, c, "vertex", "target", "colour", false)
	createIndex(t, c, "edge", "aims", "weight", false)
}

func (drops) step(w *worker) outcome {
	const targets = 6
	a, b, value := w.random.IntN(targets), w.random.IntN(targets), w.random.IntN(100)
	switch w.random.IntN(8) {
	case 0:
		return w.send("g.V('target%d').drop()", a)
	case 1, 2:
		return w.send("g.mergeV([(T.id): 'target%d', (T.label): 'target']).option(onCreate, [colour: %d, whole: true])", a, value)
	case 3, 4:
		return w.send("g.V('target%d').property('colour', %d)", a, value)
	case 5:
		return w.send("g.V('target%d').bothE('aims').limit(2).property('weight', %d)", a, value)
	default:
		return w.send("g.V('target%d').as('a').V('target%d').addE('aims').from('a').property('weight', %d)", a, b, value)
	}
}

func (drops) verify(t *testing.T, c *client.Client) {
	harness.Expect(t, c, "g.V().hasLabel('target').hasNot('whole')", "[]")
	harness.Expect(t, c, "g.E().hasLabel('aims').where(bothV().has('whole').count().is(neq(2)))", "[]")
	// An identity inside map() hides the filter from the planner.
	for indexed, scanned := range map[string]string{
		"g.V().has('target', 'colour', gte(0))":                       "g.V().hasLabel('target').map(identity()).has('colour')",
		"g.V().hasLabel('target').outE('aims').has('weight', gte(0))": "g.E().hasLabel('aims')",
	} {
		const ids = ".id().order()"
		if a, b := harness.Eval(t, c, indexed+ids), harness.Eval(t, c, scanned+ids); !slices.Equal(a, b) {
			t.Errorf("%s gives %v, and %s gives %v", indexed, a, scanned, b)
		}
	}
}

// merges has several clients merge the same vertex by id, the same vertex by a
// unique key, and the same edge between them. Each leaves a receipt.
type merges struct{ journal }

const racers = 4

func (*merges) setUp(t *testing.T, c *client.Client) {
	createIndex(t, c, "vertex", "user", "email", true)
}

func (m *merges) step(w *worker) outcome {
	return m.record(func(n int) outcome {
		return w.send("g.mergeV([(T.id): 'team%[1]d', (T.label): 'team']).as('team')"+
			".mergeV([(T.label): 'user', email: 'user%[1]d']).as('user')"+
			".mergeE([(T.label): 'leads', (from): Merge.outV, (to): Merge.inV]).option(Merge.outV, select('user')).option(Merge.inV, select('team'))"+
			".addV('receipt').property('n', %[2]d)", n/racers, n)
	})
}

func (m *merges) verify(t *testing.T, c *client.Client) {
	merged := 0
	for race := range slices.Chunk(m.compare(t, c, "g.V().hasLabel('receipt').values('n')", 1), racers) {
		if slices.Contains(race, true) {
			merged++
		}
	}
	for _, script := range []string{
		"g.V().hasLabel('team')", "g.V().hasLabel('user')", "g.V().hasLabel('user').values('email').dedup()",
		"g.E().hasLabel('leads')", "g.V().hasLabel('user').out('leads').dedup()",
	} {
		harness.Expect(t, c, script+".fold().count(local)", fmt.Sprintf("[%d]", merged))
	}
}

// hub adds edges to one vertex.
type hub struct{ journal }

func (*hub) setUp(t *testing.T, c *client.Client) {
	harness.Eval(t, c, "g.addV('hub').property(id, 'hub').addV('rim').property(id, 'rim')")
}

func (h *hub) step(w *worker) outcome {
	return h.record(func(n int) outcome {
		return w.send("g.V('hub').addE('spoke').to(%s).property('n', %d)", []string{"V('rim')", "addV('rim')"}[n%2], n)
	})
}

func (h *hub) verify(t *testing.T, c *client.Client) {
	h.compare(t, c, "g.V('hub').union(outE('spoke'), V().hasLabel('rim').inE('spoke')).values('n')", 2)
}

// counter increments one counter, which stands outside transactions.
type counter struct{ sent, acknowledged atomic.Int64 }

const increment = "g.V('counted').call('hgraph.counter.increment').with('key', 'hits')"

func (*counter) setUp(t *testing.T, c *client.Client) {
	harness.Eval(t, c, "g.addV('counted').property(id, 'counted')")
	harness.Eval(t, c, increment+".with('by', 0)")
}

func (n *counter) step(w *worker) outcome {
	n.sent.Add(1)
	o := w.send(increment)
	if o == acknowledged {
		n.acknowledged.Add(1)
	}
	return o
}

func (n *counter) verify(t *testing.T, c *client.Client) {
	if hits := harness.Eval(t, c, "g.V('counted').values('hits')")[0].(int64); hits < n.acknowledged.Load() || hits > n.sent.Load() {
		t.Errorf("the counter is at %d after %d increments, of which %d were acknowledged", hits, n.sent.Load(), n.acknowledged.Load())
	}
}
