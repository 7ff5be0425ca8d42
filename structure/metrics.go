package structure

import (
	"fmt"
	"strings"
	"time"
)

// Metrics is what profile() reports about one step.
type Metrics struct {
	ID, Name            string
	Duration            time.Duration
	Counts, Annotations *Map
	Nested              []*Metrics
}

// TraversalMetrics is the result of profile().
type TraversalMetrics struct {
	Duration time.Duration
	Metrics  []*Metrics
}

// String returns the table that the Gremlin Console prints.
func (t *TraversalMetrics) String() string {
	var table strings.Builder
	table.WriteString("Traversal Metrics\n")
	fmt.Fprintf(&table, metricsRow+" %8s\n", "Step", "Count", "Traversers", "Time (ms)", "% Dur")
	table.WriteString(strings.Repeat("=", 109))
	for _, m := range t.Metrics {
		m.writeRows(&table, "")
	}
	fmt.Fprintf(&table, "\n%50s %21s %11s %15s %8s", ">TOTAL", "-", "-", milliseconds(t.Duration), "-")
	return table.String()
}

// String returns the step's rows of the table of TraversalMetrics.
func (m *Metrics) String() string {
	var table strings.Builder
	m.writeRows(&table, "")
	return strings.TrimPrefix(table.String(), "\n")
}

const metricsRow = "%-50s %21s %11s %15s"

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()*1000) }

func (m *Metrics) writeRows(table *strings.Builder, indent string) {
	count := func(name string) string {
		if n, ok := m.Counts.Get(name); ok {
			return Format(n)
		}
		return ""
	}
	name := indent + m.Name
	if runes := []rune(name); len(runes) > 50 {
		name = string(runes[:47]) + "..."
	}
	fmt.Fprintf(table, "\n"+metricsRow, name, count("elementCount"), count("traverserCount"), milliseconds(m.Duration))
	if percent, ok := m.Annotations.Get("percentDur"); ok {
		share, _ := ToFloat64(percent)
		fmt.Fprintf(table, " %8.2f", share)
	}
	for key, value := range m.Annotations.All() {
		if key != "percentDur" {
			fmt.Fprintf(table, "\n%s    \\_%s=%s", indent, Format(key), Format(value))
		}
	}
	for _, nested := range m.Nested {
		nested.writeRows(table, indent+"  ")
	}
}
