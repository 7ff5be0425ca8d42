package storagetest

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/storage"
)

func testGet(f *fixture) {
	var mutations []storage.Mutation
	for n := 0; n < 200; n += 2 {
		mutations = append(mutations, set(storage.Vertices, key(n), strings.Repeat("v", n)))
	}
	f.write(mutations...)
	for _, asked := range [][]int{{}, {0}, {1}, {4, 3, 4}, {198, 7, 0, 0, 150, 151, 2, 198, 120}} {
		var keys [][]byte
		for _, n := range asked {
			keys = append(keys, key(n))
		}
		rows, err := f.peer.Get(f.Context(), storage.Vertices, keys)
		f.must(err)
		f.equal("rows", len(rows), len(keys))
		for i, n := range asked {
			if f.equal("exists", rows[i].Exists(), n%2 == 0); n%2 == 0 {
				f.equal("key", rows[i].Key, key(n))
				f.equal("value", string(rows[i].Value), strings.Repeat("v", n))
			}
		}
	}
	f.equal("a prefix of a key", f.value(storage.Vertices, key(2)[:5]), missing)
	f.equal("a key and more", f.value(storage.Vertices, storage.After(key(2))), missing)
}

func testTablesAreApart(f *fixture) {
	var mutations []storage.Mutation
	for table := range storage.TableCount {
		mutations = append(mutations, set(table, key(1), table.String()), set(table, []byte{0xff, 0xff}, ""))
	}
	f.write(mutations...)
	for table := range storage.TableCount {
		f.equal("value", f.value(table, key(1)), table.String())
		f.equal("rows of "+table.String(), len(f.all(table)), 2)
	}
}

func testBytesAreNotShared(f *fixture) {
	m := set(storage.Vertices, key(1), "value")
	f.write(m)
	clear(m.Key)
	clear(m.Value)
	for _, row := range []storage.Row{f.row(storage.Vertices, key(1)), f.all(storage.Vertices)[0]} {
		_ = append(row.Key, "overrun"...)
		f.equal("value", string(row.Value), "value")
		clear(row.Key)
		clear(row.Value)
	}
	f.equal("value", f.value(storage.Vertices, key(1)), "value")
}

func testSizes(f *fixture) {
	longKey := append(key(1), bytes.Repeat([]byte{0xff}, storage.MaxKeySize-len(key(1)))...)
	longValue := strings.Repeat("0123456789abcdef", storage.MaxValueSize/16)
	f.must(f.keyspace.Commit(f.Context(), &storage.Commit{
		Conditions: []storage.Condition{demand(storage.Absent, longKey, "")},
		Mutations:  []storage.Mutation{set(storage.Vertices, longKey, longValue), set(storage.Edges, key(1), "")},
	}))
	f.equal("the largest row", f.value(storage.Vertices, longKey), longValue)
	f.equal("the largest row, scanned", string(f.all(storage.Vertices)[0].Value), longValue)

	for _, m := range []storage.Mutation{set(storage.Edges, append(longKey, 0), ""), set(storage.Edges, key(2), longValue+"!")} {
		err := f.keyspace.Commit(f.Context(), &storage.Commit{Mutations: []storage.Mutation{set(storage.Edges, key(3), ""), m}})
		f.equal("is ErrTooLarge", errors.Is(err, storage.ErrTooLarge), true)
	}
	f.equal("rows", len(f.all(storage.Edges)), 1)
	f.equal("a key too long to store", f.value(storage.Edges, bytes.Repeat(longKey, 3)), missing)
}

// testScan compares random scans with a sorted list. The keys are short and
// from a small alphabet, so that bounds often fall on keys and on their prefixes.
func testScan(f *fixture) {
	random := rand.New(rand.NewPCG(1, 2))
	randomKey := func() []byte {
		k := []byte{byte(random.IntN(17))}
		for range random.IntN(4) {
			k = append(k, []byte{0, 1, 0x80, 0xff}[random.IntN(4)])
		}
		return k
	}
	sortedKeys := func(n int) [][]byte {
		keys := make([][]byte, n)
		for i := range keys {
			keys[i] = randomKey()
		}
		slices.SortFunc(keys, bytes.Compare)
		return keys
	}
	keys := slices.CompactFunc(sortedKeys(900), bytes.Equal)
	var mutations []storage.Mutation
	for _, k := range keys {
		mutations = append(mutations, set(storage.EdgeIndices, k, "="+string(k)))
	}
	f.write(mutations...)

	for range 200 {
		scan := storage.Scan{
			Table:      storage.EdgeIndices,
			Reverse:    random.IntN(2) == 0,
			KeysOnly:   random.IntN(4) == 0,
			Limit:      []int{0, 0, 1, 7, 100}[random.IntN(5)],
			FirstBatch: []int{0, 1, 10}[random.IntN(3)],
		}
		bounds := sortedKeys(2 * []int{0, 1, 1, 2, 5, 60}[random.IntN(6)])
		for pair := range slices.Chunk(bounds, 2) {
			scan.Ranges = append(scan.Ranges, storage.Range{Start: pair[0], End: pair[1]})
		}
		if len(bounds) > 0 && random.IntN(4) == 0 {
			scan.Ranges[0].Start = nil
		}
		if len(bounds) > 0 && random.IntN(4) == 0 {
			scan.Ranges[len(scan.Ranges)-1].End = nil
		}
		var got, want []string
		for _, k := range keys {
			if slices.ContainsFunc(scan.Ranges, func(r storage.Range) bool { return r.Contains(k) }) {
				want = append(want, string(k))
			}
		}
		if scan.Reverse {
			slices.Reverse(want)
		}
		if scan.Limit > 0 {
			want = want[:min(len(want), scan.Limit)]
		}
		for _, row := range f.scan(scan) {
			got = append(got, string(row.Key))
			if scan.KeysOnly {
				f.equal("bytes of a value left out", len(row.Value), 0)
			} else {
				f.equal("value", string(row.Value), "="+string(row.Key))
			}
		}
		if !slices.Equal(got, want) {
			f.Fatalf("scan %+v:\n got %x\nwant %x", scan, got, want)
		}
	}
}

func (f *fixture) fill(table storage.Table, rows int) {
	mutations := make([]storage.Mutation, rows)
	for n := range mutations {
		mutations[n] = set(table, key(n), "old")
	}
	f.write(mutations...)
}

func testScanBatches(f *fixture) {
	f.fill(storage.Edges, 1000)
	scanner := f.keyspace.Scan(storage.Scan{Table: storage.Edges, Ranges: []storage.Range{{}}, FirstBatch: 3})
	defer scanner.Close()
	var sizes []int
	for total := 0; total < 1000; total += sizes[len(sizes)-1] {
		rows, err := scanner.Next(f.Context())
		f.must(err)
		f.equal("ended early", len(rows) == 0, false)
		sizes = append(sizes, len(rows))
	}
	if sizes[0] > 3 || len(sizes) > 40 {
		f.Errorf("batches of %v: want at most 3 rows first, and then growth", sizes)
	}
	for range 2 {
		rows, err := scanner.Next(f.Context())
		f.must(err)
		f.equal("rows past the end", len(rows), 0)
	}
	scanner.Close()
}

func testScanUnderWrites(f *fixture) {
	const rows = 600
	f.fill(storage.Edges, rows)
	scanner := f.keyspace.Scan(storage.Scan{Table: storage.Edges, Ranges: []storage.Range{{}}, FirstBatch: 1})
	defer scanner.Close()
	seen := map[string]int{}
	for n := 0; ; n++ {
		batch, err := scanner.Next(f.Context())
		f.must(err)
		if len(batch) == 0 {
			break
		}
		for _, row := range batch {
			seen[string(row.Key)]++
		}
		f.write(set(storage.Edges, batch[len(batch)-1].Key, "new"), set(storage.Edges, key(rows+n), "added"))
	}
	for n := range rows {
		f.equal("times seen", seen[string(key(n))], 1)
	}
}

func testServers(f *fixture) {
	servers, err := f.keyspace.Servers(f.Context())
	f.must(err)
	selves := slices.DeleteFunc(slices.Clone(servers), func(s storage.Server) bool { return !s.Self })
	if len(selves) != 1 || selves[0].PID == 0 || selves[0].Started.IsZero() || f.peer != f.keyspace && len(servers) < 2 {
		f.Errorf("servers: %+v", servers)
	}
}

func testDrop(f *fixture, store storage.Store) {
	const name = "contract_dropped"
	f.must(store.Drop(f.Context(), name))
	Empty(f, f.keyspace)
	f.write(set(storage.Vertices, key(1), "kept"))

	other := &fixture{T: f.T, keyspace: Open(f, store, name)}
	other.peer = other.keyspace
	other.equal("another graph's row", other.value(storage.Vertices, key(1)), missing)
	f.must(other.keyspace.Commit(f.Context(), &storage.Commit{
		Mutations: []storage.Mutation{set(storage.Vertices, key(1), "dropped")},
		Tallies:   []storage.Tally{{Name: "n", Delta: 1}},
	}))
	_, err := other.keyspace.AdvanceEpoch(f.Context())
	f.must(err)
	f.must(store.Drop(f.Context(), name))

	other.peer = Open(f, store, name)
	other.equal("rows", len(other.all(storage.Vertices)), 0)
	other.equal("tallies", len(other.tallies()), 0)
	epoch, err := other.peer.Epoch(f.Context())
	f.must(err)
	f.equal("epoch", epoch, uint64(1))
	f.peer = f.keyspace
	f.equal("the first graph's row", f.value(storage.Vertices, key(1)), "kept")
	f.must(store.Ready(f.Context()))
}
