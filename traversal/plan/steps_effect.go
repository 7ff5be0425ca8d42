package plan

var effectSteps = map[string]stepBuilder{
	"sideEffect": withChild(Effect),
	"subgraph":   func(t *Traversal, a *args) { t.add(Subgraph, a).Keys = []string{a.text()} },
	"inject":     func(t *Traversal, a *args) { t.add(Inject, a).Values = a.values() },

	// Before TinkerPop 3.8, store(x) and aggregate(local, x) were the spellings
	// of local(aggregate(x)).
	"aggregate": func(t *Traversal, a *args) { t.addAggregate(a, a.local()) },
	"store":     func(t *Traversal, a *args) { t.addAggregate(a, true) },

	"fail": func(t *Traversal, a *args) {
		message := "fail() step triggered"
		if a.more() {
			message = a.text()
		}
		t.add(Fail, a).Values = []any{message}
	},
	"profile": func(_ *Traversal, a *args) {
		a.refuse("When specified, the profile()-Step must be the last step or followed only by the cap()-step.")
	},
	"io": func(t *Traversal, a *args) { t.add(IO, a).Keys = []string{a.text(), ""} },

	"pageRank": func(t *Traversal, a *args) {
		alpha := 0.85
		if a.more() {
			alpha = a.number()
		}
		t.add(PageRank, a).Values = []any{alpha}
	},
	"peerPressure":       plain(PeerPressure),
	"connectedComponent": plain(ConnectedComponent),
	"shortestPath":       plain(ShortestPath),
	"program": func(_ *Traversal, a *args) {
		a.refuse("program() runs a Java VertexProgram, which needs a JVM: use pageRank(), peerPressure(), connectedComponent() or shortestPath()")
	},
}

// storeName marks the Local step of a store(), whose by() goes to its child.
const storeName = "store"

func (t *Traversal) addAggregate(a *args, lazy bool) {
	s := &Step{Kind: Aggregate, Name: "aggregate", Keys: []string{a.text()}}
	if lazy {
		s = &Step{Kind: Local, Name: storeName, Children: []*Traversal{chain(s)}}
	}
	t.Steps = append(t.Steps, s)
}
