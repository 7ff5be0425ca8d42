package protocol

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/structure/graphson"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// driver is the library at the other end. Most read only some of the types, and
// fail a whole response, or their connection, on meeting another; they get the
// nearest type that they know. A nil driver is one that did not name itself, and
// gets what the reference server would send.
type driver struct {
	language string
	minor    int // of its version, which is 3.x
	// expectsDate is set for one request: see [driver.asking].
	expectsDate bool
}

// The languages, as their drivers' user agents spell them.
const (
	java       = "Java"
	python     = "Python"
	golang     = "Go"
	javascript = "Javascript"
)

var userAgentPattern = regexp.MustCompile(`Gremlin[-.](Java|Python|Go|Javascript|Net)[./]3\.(\d{1,3})\.`)

func driverOf(userAgent string) *driver {
	m := userAgentPattern.FindStringSubmatch(userAgent)
	if m == nil {
		return nil
	}
	minor, _ := strconv.Atoi(m[2]) // the pattern allows only a small number
	return &driver{language: m[1], minor: minor}
}

// asking returns the driver as it is for one request. Java reads every type, but
// before 3.8 the steps that make dates are declared to give a Date, and the
// application casts their results to one.
func (d *driver) asking(req *message.Request) *driver {
	if d == nil || d.language != java || d.minor >= 8 || !makesDates(req.Arg("gremlin")) {
		return d
	}
	return &driver{language: java, minor: d.minor, expectsDate: true}
}

func makesDates(gremlin any) bool {
	switch gremlin := gremlin.(type) {
	case string:
		return strings.Contains(gremlin, "asDate(") || strings.Contains(gremlin, "dateAdd(") || strings.Contains(gremlin, "datetime(")
	case *bytecode.Bytecode:
		return slices.ContainsFunc(gremlin.Steps, func(step bytecode.Instruction) bool {
			return step.Op == "asDate" || step.Op == "dateAdd" || slices.ContainsFunc(step.Args, func(arg any) bool {
				child, ok := arg.(*bytecode.Bytecode)
				return ok && makesDates(child)
			})
		})
	}
	return false
}

func (d *driver) binaryEncoder() graphbinary.Encoder {
	if d == nil {
		return graphbinary.Encoder{}
	}
	// Before 3.7, drivers skip the two bytes of a null where an element's properties lie.
	e := graphbinary.Encoder{References: d.minor < 7}
	if d.language != java {
		e.Adapt = d.adaptBinary
	} else if d.expectsDate {
		e.Adapt = d.adaptDate
	}
	return e
}

// jsonAdapter returns nil if nothing needs adapting. In GraphSON a driver hands
// an unknown type on as a map, so only the types that 3.8 gives where earlier
// versions gave another are replaced.
func (d *driver) jsonAdapter() func(any) any {
	switch {
	case d != nil && d.expectsDate:
		return d.adaptDate
	case d == nil || d.language == java || d.minor >= 8:
		return nil
	}
	return func(v any) any {
		switch n := v.(type) {
		case int8:
			return int32(n)
		case int16:
			return int32(n)
		}
		return d.adaptDate(v)
	}
}

func (d *driver) adaptDate(v any) any {
	if t, ok := v.(structure.OffsetDateTime); ok {
		return d.date(t)
	}
	return v
}

func (d *driver) date(t structure.OffsetDateTime) any {
	if d.minor >= 8 {
		return t
	}
	return structure.Date(t.Time().UnixMilli())
}

func (d *driver) adaptBinary(v any) any {
	unless := func(reads bool, substitute any) any {
		if reads {
			return v
		}
		return substitute
	}
	switch v := v.(type) {
	case structure.OffsetDateTime:
		return d.date(v)
	case structure.ZonedDateTime:
		return d.date(structure.OffsetDateTime(v))
	case structure.Instant:
		return d.date(structure.DateTimeOf(v.Time()))
	case structure.LocalDate, structure.LocalDateTime, structure.LocalTime, structure.MonthDay, structure.OffsetTime,
		structure.Period, structure.Year, structure.YearMonth, structure.ZoneOffset:
		return structure.Format(v)
	case netip.Addr:
		return v.String()
	case structure.Duration:
		return unless(d.language != javascript, structure.Format(v))
	case structure.Char:
		return unless(d.language != javascript && d.language != golang, string(rune(v)))
	case structure.Class:
		return unless(d.language == golang, string(v))
	case *apd.Decimal:
		if d.language == javascript {
			f, _ := structure.ToFloat64(v)
			return f
		}
	case *structure.Metrics, *structure.TraversalMetrics:
		return unless(d.language != javascript, graphson.MetricsMap(v))
	case *structure.Tree:
		return v.Map()
	case *structure.Graph:
		return structure.MapOf("vertices", listOf(v.Vertices), "edges", listOf(v.Edges))
	}
	return v
}

func listOf[T any](items []T) []any {
	list := make([]any, len(items))
	for i, item := range items {
		list[i] = item
	}
	return list
}
