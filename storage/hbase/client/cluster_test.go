package client

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	"go.uber.org/goleak"

	"github.com/hgraphd/hgraphd/storage"
)

// The tests share one table of four regions. Each keeps to rows of its own:
// a byte that chooses the region, the test's tag, and then anything.
const testNamespace = "hgraphd_client_test"

var (
	family   = []byte("f")
	testSpec = TableSpec{
		Families: []Family{{Name: "f", Settings: map[string]string{"DATA_BLOCK_ENCODING": "ROW_INDEX_V1", "TTL": "3600"}}},
		Splits:   [][]byte{{0x40}, {0x80}, {0xc0}},
	}
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func testConfig(t testing.TB) Config {
	t.Helper()
	location, err := url.Parse(os.Getenv("TEST_HBASE_URL"))
	if err != nil {
		t.Fatal(err)
	} else if location.Host == "" {
		t.Skip("the HBase client suite needs $TEST_HBASE_URL")
	}
	return Config{Quorum: strings.Split(location.Host, ","), Znode: strings.Trim(location.Path, "/"), Patience: 2 * time.Minute}
}

func connect(t testing.TB, config Config) *Client {
	t.Helper()
	c, err := Connect(t.Context(), config)
	must(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

// fixture is a client and one test's rows of a table.
type fixture struct {
	testing.TB
	*Client
	table *Table
	tag   string
}

func newFixture(t testing.TB, intercept Interceptor) *fixture {
	t.Helper()
	config := testConfig(t)
	config.Intercept = intercept
	c := connect(t, config)
	f := &fixture{TB: t, Client: c, table: c.Table(testNamespace, "shared"), tag: fmt.Sprintf("%016x", rand.Uint64())}
	must(t, c.CreateNamespace(t.Context(), testNamespace))
	must(t, f.table.Create(t.Context(), testSpec))
	return f
}

// ownTable moves the fixture to a new table, for a test that reshapes it.
func (f *fixture) ownTable(spec TableSpec) {
	f.Helper()
	table := f.Table(testNamespace, "t"+f.tag)
	must(f, table.Create(f.Context(), spec))
	f.Cleanup(func() { must(f, table.Drop(context.Background())) })
	f.table = table
}

func (f *fixture) key(region int, suffix string) []byte {
	return append([]byte{byte(region * 0x40)}, f.tag+suffix...)
}

// everything returns the ranges of all of the fixture's rows.
func (f *fixture) everything() (ranges []storage.Range) {
	for region := range 4 {
		ranges = append(ranges, storage.Prefix(f.key(region, "")))
	}
	return ranges
}

// fill writes perRegion rows to each region and returns their keys in order.
func (f *fixture) fill(perRegion int) (keys []string) {
	f.Helper()
	var ops []Op
	for region := range 4 {
		for i := range perRegion {
			key := f.key(region, fmt.Sprintf("%06d", i))
			keys, ops = append(keys, string(key)), append(ops, f.put(key, "v", string(key)))
		}
	}
	must(f, f.Do(f.Context(), ops))
	return keys
}

func cell(qualifier, value string, timestamp int64) Cell {
	return Cell{Family: family, Qualifier: []byte(qualifier), Value: []byte(value), Timestamp: timestamp}
}

func (f *fixture) put(key []byte, qualifier, value string) Op {
	return Op{Table: f.table, Row: key, Put: []Cell{cell(qualifier, value, time.Now().UnixMilli())}}
}

// run does one op and returns it with its results.
func (f *fixture) run(op Op) Op {
	op.Table = f.table
	ops := []Op{op}
	_ = f.Do(f.Context(), ops) // the op holds the error
	return ops[0]
}

// expectRow checks a row against text such as "a=1 b=2".
func (f *fixture) expectRow(key []byte, want string) {
	f.Helper()
	op := f.run(Op{Row: key})
	must(f, op.Err)
	if got := describe(op.Cells); got != want {
		f.Fatalf("row %q is %q, want %q", key, got, want)
	}
}

func describe(cells []Cell) string {
	var parts []string
	for _, c := range cells {
		parts = append(parts, fmt.Sprintf("%s=%s", c.Qualifier, c.Value))
	}
	return strings.Join(parts, " ")
}

// drain returns the keys that a scanner has left, and closes it.
func (f *fixture) drain(s *Scanner) (keys []string) {
	f.Helper()
	defer s.Close()
	for {
		rows, err := s.Next(f.Context())
		must(f, err)
		if len(rows) == 0 {
			return keys
		}
		for _, row := range rows {
			keys = append(keys, string(row.Key))
		}
	}
}

func (f *fixture) calls(method string) int {
	return int(measure(f, f.metrics.calls.WithLabelValues(method)).GetCounter().GetValue())
}

func measure(t testing.TB, metric prometheus.Metric) *dto.Metric {
	var out dto.Metric
	must(t, metric.Write(&out))
	return &out
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}
