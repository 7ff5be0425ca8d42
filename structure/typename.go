package structure

import (
	"fmt"
	"math/big"
	"net/netip"
	"strings"

	"github.com/cockroachdb/apd/v3"
)

const gremlinPackage = "org.apache.tinkerpop.gremlin."

// TypeName returns the simple name of v's Java class, for error messages.
func TypeName(v any) string {
	name := ClassName(v)
	return name[strings.LastIndexAny(name, ".$")+1:]
}

// ClassName returns the full name of v's Java class, or "null".
func ClassName(v any) string {
	switch v := v.(type) {
	case nil:
		return "null"
	case bool:
		return "java.lang.Boolean"
	case string:
		return "java.lang.String"
	case int8:
		return "java.lang.Byte"
	case int16:
		return "java.lang.Short"
	case int32:
		return "java.lang.Integer"
	case int64:
		return "java.lang.Long"
	case float32:
		return "java.lang.Float"
	case float64:
		return "java.lang.Double"
	case *big.Int:
		return "java.math.BigInteger"
	case *apd.Decimal:
		return "java.math.BigDecimal"
	case []byte:
		return "java.nio.HeapByteBuffer"
	case UUID:
		return "java.util.UUID"
	case Char:
		return "java.lang.Character"
	case Class:
		return "java.lang.Class"
	case []any:
		return "java.util.ArrayList"
	case *Set:
		return "java.util.LinkedHashSet"
	case *Map:
		return "java.util.LinkedHashMap"
	case Entry:
		return "java.util.Map$Entry"
	case *BulkSet:
		return gremlinPackage + "process.traversal.step.util.BulkSet"
	case *Tree:
		return gremlinPackage + "process.traversal.step.util.Tree"
	case *Path:
		return gremlinPackage + "process.traversal.Path"
	case *Vertex:
		return gremlinPackage + "structure.Vertex"
	case *Edge:
		return gremlinPackage + "structure.Edge"
	case *VertexProperty:
		return gremlinPackage + "structure.VertexProperty"
	case *Property:
		return gremlinPackage + "structure.Property"
	case *Graph:
		return gremlinPackage + "structure.Graph"
	case *Metrics:
		return gremlinPackage + "process.traversal.util.Metrics"
	case *TraversalMetrics:
		return gremlinPackage + "process.traversal.util.TraversalMetrics"
	case Token:
		return gremlinPackage + findEnum(v.Enum).javaClass
	case Date:
		return "java.util.Date"
	case Timestamp:
		return "java.sql.Timestamp"
	case Instant:
		return "java.time.Instant"
	case Duration:
		return "java.time.Duration"
	case LocalDate:
		return "java.time.LocalDate"
	case LocalTime:
		return "java.time.LocalTime"
	case LocalDateTime:
		return "java.time.LocalDateTime"
	case ZoneOffset:
		return "java.time.ZoneOffset"
	case OffsetDateTime:
		return "java.time.OffsetDateTime"
	case ZonedDateTime:
		return "java.time.ZonedDateTime"
	case OffsetTime:
		return "java.time.OffsetTime"
	case MonthDay:
		return "java.time.MonthDay"
	case Year:
		return "java.time.Year"
	case YearMonth:
		return "java.time.YearMonth"
	case Period:
		return "java.time.Period"
	case netip.Addr:
		if v.Is4() {
			return "java.net.Inet4Address"
		}
		return "java.net.Inet6Address"
	}
	return fmt.Sprintf("%T", v)
}
