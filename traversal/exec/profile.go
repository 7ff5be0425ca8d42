package exec

import (
	"fmt"
	"strings"
	"time"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// stepProfile wraps a step's operator to measure it.
type stepProfile struct {
	operator
	run      *run
	step     *plan.Step
	in       *stepProfile
	children []*stepProfile

	traversers, elements int64
	// spent includes what the steps before it spent.
	spent cost
}

type cost struct {
	time time.Duration
	graph.Stats
}

func (c *cost) add(other cost, sign int64) {
	c.time += other.time * time.Duration(sign)
	c.StorageCalls += other.StorageCalls * sign
	c.RowsRead += other.RowsRead * sign
	c.CacheHits += other.CacheHits * sign
}

func (p *stepProfile) next(d demand) ([]traverser, error) {
	began, before := time.Now(), p.run.Tx.Stats()
	batch, err := p.operator.next(d)
	p.spent.add(cost{time.Since(began), p.run.Tx.Stats()}, 1)
	p.spent.add(cost{Stats: before}, -1)
	p.traversers += int64(len(batch))
	for i := range batch {
		p.elements = addBulks(p.elements, batch[i].bulk)
	}
	return batch, err
}

func report(profiles []*stepProfile) *structure.TraversalMetrics {
	total := time.Duration(0)
	if len(profiles) > 0 {
		total = profiles[len(profiles)-1].spent.time
	}
	return &structure.TraversalMetrics{Duration: total, Metrics: metricsOf(profiles, "", total)}
}

// metricsOf reports on steps. Those at the top, which have no parent, also get
// their share of the total.
func metricsOf(profiles []*stepProfile, parent string, total time.Duration) []*structure.Metrics {
	all := make([]*structure.Metrics, len(profiles))
	for i, p := range profiles {
		own := p.spent
		if p.in != nil {
			own.add(p.in.spent, -1)
		}
		m := &structure.Metrics{ID: fmt.Sprintf("%s%d", parent, i), Name: p.step.String(), Duration: own.time}
		m.Counts = structure.MapOf("traverserCount", p.traversers, "elementCount", p.elements)
		m.Annotations = structure.NewMap(5)
		if parent == "" {
			m.Annotations.Put("percentDur", 100*float64(own.time)/float64(max(total, 1)))
		}
		if access := p.run.accessPath(p.step); access != "" {
			m.Annotations.Put("accessPath", access)
		}
		m.Annotations.Put("storageCalls", own.StorageCalls)
		m.Annotations.Put("rowsRead", own.RowsRead)
		m.Annotations.Put("cacheHits", own.CacheHits)
		m.Nested = metricsOf(p.children, m.ID+".", total)
		all[i] = m
	}
	return all
}

// accessPath says how a step reaches its elements, or is empty if it reads none.
func (r *run) accessPath(s *plan.Step) string {
	switch {
	case s.Kind == plan.Hop:
		return r.Tx.DescribeHop(r.ctx, &s.Read.Hop)
	case s.Kind == plan.ElementCount:
		return "stored counts"
	case s.Kind != plan.Elements:
		return ""
	case s.Read.ByID:
		return "lookup by id"
	}
	return r.Tx.DescribeScan(r.ctx, !s.Read.Edges, &s.Read.Hop.Query)
}

// explain returns the plan as text, a step on each line.
func (r *run) explain() string {
	var text strings.Builder
	text.WriteString("Traversal Explanation\n")
	for _, top := range r.plan.Root.Steps {
		fmt.Fprintf(&text, "  %s\n", top)
		for s := range (&plan.Traversal{Steps: []*plan.Step{top}}).All() {
			if access := r.accessPath(s); access != "" {
				fmt.Fprintf(&text, "      %s(): %s\n", s.Name, access)
			}
		}
	}
	rules := "none"
	if len(r.plan.Applied) > 0 {
		rules = strings.Join(r.plan.Applied, ", ")
	}
	fmt.Fprintf(&text, "Rules applied: %s", rules)
	return text.String()
}
