package graphson

import (
	"errors"
	"math"
	"time"

	"github.com/hgraphd/hgraphd/structure"
)

// This file holds the forms of what path(), tree() and profile() return.

func pathForm(p *structure.Path) Typed {
	sets := make([]any, len(p.Objects))
	for i := range sets {
		set := structure.NewSet()
		if i < len(p.Labels) {
			for _, label := range p.Labels[i] {
				set.Add(label)
			}
		}
		sets[i] = set
	}
	return Typed{"g:Path", Object{{Key: "labels", Value: sets}, {Key: "objects", Value: p.Objects}}}
}

func readPath(f *Fields) any {
	path := &structure.Path{Objects: f.List("objects")}
	for _, set := range f.List("labels") {
		path.Labels = append(path.Labels, each[string](f, set, "a path's labels"))
	}
	if len(path.Labels) != len(path.Objects) {
		f.Fail("it has %d objects but labels for %d", len(path.Objects), len(path.Labels))
	}
	return path
}

func treeForm(t *structure.Tree) Typed {
	branches := make(Array, t.Len())
	for i := range branches {
		key, child := t.At(i)
		branches[i] = Object{{Key: "key", Value: key}, {Key: "value", Value: child}}
	}
	return Typed{"g:Tree", branches}
}

func readTree(items []any) (any, error) {
	tree := structure.NewTree()
	for _, item := range items {
		f := FieldsOf(item)
		child, ok := f.Value("value").(*structure.Tree)
		if !ok {
			return nil, errors.New(`each branch must have a "key", and a tree as its "value"`)
		}
		*tree.Child(f.Value("key")) = *child
	}
	return tree, nil
}

// MetricsMap returns the map that GraphSON makes of a *structure.Metrics or a
// *structure.TraversalMetrics. Nested metrics are left as they are.
func MetricsMap(v any) *structure.Map {
	milliseconds := func(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
	list := func(metrics []*structure.Metrics) []any {
		items := make([]any, len(metrics))
		for i, m := range metrics {
			items[i] = m
		}
		return items
	}
	if total, ok := v.(*structure.TraversalMetrics); ok {
		return structure.MapOf("dur", milliseconds(total.Duration), "metrics", list(total.Metrics))
	}
	step := v.(*structure.Metrics)
	m := structure.MapOf("dur", milliseconds(step.Duration), "counts", structure.NewMap(0), "name", step.Name)
	if step.Counts != nil {
		m.Put("counts", step.Counts)
	}
	if step.Annotations.Len() > 0 {
		m.Put("annotations", step.Annotations)
	}
	m.Put("id", step.ID)
	if len(step.Nested) > 0 {
		m.Put("metrics", list(step.Nested))
	}
	return m
}

func metricsForm(v any) Typed {
	if _, ok := v.(*structure.Metrics); ok {
		return Typed{"g:Metrics", MetricsMap(v)}
	}
	return Typed{"g:TraversalMetrics", MetricsMap(v)}
}

func (f *Fields) duration() time.Duration {
	milliseconds, _ := structure.ToFloat64(f.Value("dur"))
	return time.Duration(math.Round(milliseconds * float64(time.Millisecond)))
}

func readMetrics(f *Fields) any {
	return &structure.Metrics{
		ID:          f.Text("id"),
		Name:        f.Text("name"),
		Duration:    f.duration(),
		Counts:      f.Map("counts"),
		Annotations: f.Map("annotations"),
		Nested:      each[*structure.Metrics](f, f.Value("metrics"), "metrics"),
	}
}

func readTraversalMetrics(f *Fields) any {
	return &structure.TraversalMetrics{Duration: f.duration(), Metrics: each[*structure.Metrics](f, f.Value("metrics"), "metrics")}
}
