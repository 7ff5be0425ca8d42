package storage

// Table names one of the tables that every keyspace has. The numbers are part
// of the embedded store's format.
type Table uint8

// The tables of a keyspace. docs/storage.md gives their keys and values.
const (
	Vertices Table = iota
	Edges
	EdgeIndices
	VertexIndices
	IndexMetadata
	LabelMetadata
	LabelConnections
	System

	// TableCount is the number of tables; range over it to visit each.
	TableCount
)

// Buckets is the number of buckets. In a bucketed table, a key starts with its
// bucket as a big-endian uint16.
const Buckets = 4096

// MaxKeySize is the longest key, in bytes, that every back end accepts.
const MaxKeySize = 16 << 10

// MaxValueSize is the longest value, in bytes, that every back end accepts.
const MaxValueSize = 8 << 20

// String returns the table's name.
func (t Table) String() string {
	return [TableCount]string{
		"vertices", "edges", "edgeIndices", "vertexIndices",
		"indexMetadata", "labelMetadata", "labelConnections", "system",
	}[t]
}

// Bucketed reports whether the table's keys start with a bucket, and so spread
// evenly over regions that are split at bucket boundaries. Keys of
// [VertexIndices] start with a byte that is spread evenly.
func (t Table) Bucketed() bool { return t <= EdgeIndices }

// HasCounters reports whether the table's rows can have counters.
func (t Table) HasCounters() bool { return t <= Edges }
