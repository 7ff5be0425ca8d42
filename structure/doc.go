// Package structure defines Gremlin's values, ids and elements, their equality,
// order and arithmetic, and their stored encodings.
//
// A value is an any that holds one of:
//
//	null, Boolean, String         nil, bool, string
//	Byte, Short, Integer, Long    int8, int16, int32, int64 (never int)
//	Float, Double                 float32, float64
//	BigInteger, BigDecimal        *big.Int, *apd.Decimal (finite)
//	ByteBuffer, UUID, Char        []byte, UUID, Char
//	List, Set, Map, Map.Entry     []any, *Set, *Map, Entry
//	BulkSet, Tree, Path           *BulkSet, *Tree, *Path
//	elements                      *Vertex, *Edge, *VertexProperty, *Property, *Graph
//	enums                         Token
//	dates and times               the types of temporal.go
//	InetAddress, Class            netip.Addr, Class
//	profile() results             *Metrics, *TraversalMetrics
//
// A value is immutable once it has been handed on, so it may be shared between
// goroutines and caches without copying.
//
// Gremlin has two equalities and two orders. Same and Hash are Java's equals
// and hashCode, which dedup(), group() and map keys use. Equal and Compare are
// those of the predicates, under which numbers of different types meet. Order is
// the total order of order(). Start reading at same.go and compare.go;
// docs/encodings.md describes the stored bytes.
package structure
