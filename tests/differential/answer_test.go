package differential

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/structure"
)

// answer is what a server made of a query.
type answer struct {
	results []any
	err     error
	// graph is the canonical text of every element, after a query that mutates.
	graph []string
}

// agrees compares all that is determined. Of an error, that is only that there is one.
func (a answer) agrees(b answer, q query) bool {
	if a.err != nil || b.err != nil {
		return a.err != nil && b.err != nil
	}
	return slices.Equal(a.lines(q), b.lines(q)) && slices.Equal(a.graph, b.graph)
}

func (a answer) lines(q query) []string { return canonicalAll(a.results, q.open, !q.sorted) }

func canonicalAll(values []any, open, unordered bool) []string {
	lines := make([]string, len(values))
	for i, v := range values {
		lines[i] = canonical(v, open)
	}
	if unordered {
		slices.Sort(lines)
	}
	return lines
}

// madeLabel marks the elements whose ids a server chose.
const madeLabel = "made"

func vertexName(id structure.ID, label string) string {
	if label == madeLabel {
		return label
	}
	return canonical(id.Value(), false) + ":" + label
}

// canonical writes a value with its types, and with whatever has an open order sorted.
func canonical(v any, open bool) string {
	group := func(name string, items []any, unordered bool) string {
		return name + "[" + strings.Join(canonicalAll(items, open, unordered), ", ") + "]"
	}
	switch v := v.(type) {
	case []any:
		return group("", v, open)
	case *structure.Set:
		return group("set", v.Items(), true)
	case *structure.BulkSet:
		return group("", v.Expand(), true)
	case *structure.Path:
		labels := make([]any, len(v.Labels))
		for i, names := range v.Labels {
			labels[i] = strings.Join(slices.Sorted(slices.Values(names)), " ")
		}
		return group("path", v.Objects, false) + structure.Format(labels)
	case *structure.Tree:
		return "tree" + canonical(v.Map(), open)
	case *structure.Map:
		entries := make([]any, v.Len())
		for i, e := range v.Entries() {
			entries[i] = e
		}
		return group("map", entries, true)
	case structure.Entry:
		return canonical(v.Key, open) + "=" + canonical(v.Value, open)
	case *structure.Vertex:
		return "v[" + vertexName(v.ID, v.Label) + "]"
	case *structure.Edge:
		return fmt.Sprintf("e[%s][%s->%s]", vertexName(v.ID, v.Label),
			vertexName(v.Out.ID(), v.Out.Label()), vertexName(v.In.ID(), v.In.Label()))
	case *structure.VertexProperty:
		return "vp[" + v.Key + "=" + canonical(v.Value, false) + "]"
	case *structure.Property:
		return "p[" + v.Key + "=" + canonical(v.Value, false) + "]"
	case float64: // a sum of means may differ in its last bits
		return fmt.Sprintf("%.12gd", v)
	case string:
		return fmt.Sprintf("%q", v)
	case nil, int32:
		return structure.Format(v)
	}
	return structure.TypeName(v) + ":" + structure.Format(v)
}
