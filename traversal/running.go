package traversal

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/service"
)

// runningSet links the requests that are running, newest first.
type runningSet struct {
	mu    sync.Mutex
	first *run
}

func (s *runningSet) add(r *run) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.next = s.first; r.next != nil {
		r.next.previous = r
	}
	s.first = r
}

func (s *runningSet) remove(r *run) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.previous == nil {
		s.first = r.next
	} else {
		r.previous.next = r.next
	}
	if r.next != nil {
		r.next.previous = r.previous
	}
	r.previous, r.next = nil, nil
}

// query is a copy of what may be known of another request, whose own fields
// are valid only while it runs.
type query struct {
	id, user string
	started  time.Time
	plan     *prepared
	cancel   context.CancelCauseFunc
}

// on returns the requests whose latest traversal is on g, oldest first.
func (s *runningSet) on(g *graph.Graph) []query {
	s.mu.Lock()
	defer s.mu.Unlock()
	var queries []query
	for r := s.first; r != nil; r = r.next {
		if p := r.latest.Load(); p != nil && p.graph == g {
			queries = append(queries, query{r.ID, r.User, r.started, p, r.cancel})
		}
	}
	slices.Reverse(queries)
	return queries
}

func (s *runningSet) services() []*service.Service {
	return []*service.Service{
		{
			Name: "hgraph.query.list", Access: service.Admin, Start: s.list,
			Description: "Lists the requests that this server is running on the graph, oldest first, with their plans but no values.",
		},
		{
			Name: "hgraph.query.cancel", Access: service.Admin, Start: s.cancel,
			Description: "Cancels a request that this server is running on the graph, and says whether there was one.",
			Params:      map[string]string{"id": "the request's id, from hgraph.query.list"},
		},
	}
}

func (s *runningSet) list(_ context.Context, call *service.Call, emit func(any) error) error {
	for _, q := range s.on(call.Tx.Graph()) {
		if slices.Contains(q.plan.Calls, "hgraph.query.list") {
			continue
		}
		entry := structure.MapOf("id", q.id, "user", q.user,
			"milliseconds", time.Since(q.started).Milliseconds(), "plan", q.plan.String())
		if err := emit(entry); err != nil {
			return err
		}
	}
	return nil
}

func (s *runningSet) cancel(_ context.Context, call *service.Call, emit func(any) error) error {
	var id string
	if uuid, ok := call.Params.Value("id").(structure.UUID); ok {
		id = uuid.String()
	} else {
		id = call.Params.Text("id")
	}
	if err := call.Params.Err(); err != nil {
		return err
	}
	found := false
	for _, q := range s.on(call.Tx.Graph()) {
		if q.id == id {
			q.cancel(ErrCancelled)
			found = true
		}
	}
	return emit(found)
}
