package client

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client/wire"
)

func expectKeys(t testing.TB, got, want []string) {
	t.Helper()
	if slices.Equal(got, want) {
		return
	}
	i := 0
	for i < len(got) && i < len(want) && got[i] == want[i] {
		i++
	}
	t.Fatalf("got %d rows, want %d; from row %d got %q, want %q",
		len(got), len(want), i, got[i:min(i+3, len(got))], want[i:min(i+3, len(want))])
}

// randomKey draws from so few keys that rows, bounds and splits often coincide.
func randomKey(random *rand.Rand) []byte {
	key := []byte{byte(random.IntN(8) * 0x20)}
	for range random.IntN(3) {
		key = append(key, []byte{0, 1, 0x80, 0xff}[random.IntN(4)])
	}
	return key
}

func randomScan(random *rand.Rand) Scan {
	bounds := make([][]byte, 2+2*random.IntN(8))
	for i := range bounds {
		bounds[i] = randomKey(random)
	}
	slices.SortFunc(bounds, bytes.Compare)
	for _, i := range []int{0, len(bounds) - 1} {
		if random.IntN(3) == 0 {
			bounds[i] = nil
		}
	}
	scan := Scan{
		Reverse: random.IntN(2) == 0, KeysOnly: random.IntN(2) == 0,
		Limit: random.IntN(2) * random.IntN(40), FirstBatch: random.IntN(2) * random.IntN(8),
	}
	for pair := range slices.Chunk(bounds, 2) {
		scan.Ranges = append(scan.Ranges, storage.Range{Start: pair[0], End: pair[1]})
	}
	return scan
}

func TestScansAgreeWithAModel(t *testing.T) {
	t.Parallel()
	var failing atomic.Bool
	var attempts atomic.Int64
	f := newFixture(t, func(ctx context.Context, call *Call, send func() error) error {
		if failing.Load() && call.Table.name.Namespace == testNamespace && attempts.Add(1)%7 == 0 {
			return loseAnswer(ctx, call, send)
		}
		return send()
	})
	f.ownTable(testSpec)
	random := rand.New(rand.NewPCG(1, 2))
	var keys []string
	for round := range 3 {
		var ops []Op
		for range 60 {
			key := randomKey(random)
			keys, ops = append(keys, string(key)), append(ops, f.put(key, "a", "1"), f.put(key, "b", "2"))
		}
		must(t, f.Do(t.Context(), ops))
		switch round {
		case 0:
			must(t, f.table.Flush(t.Context()))
		case 1:
			must(t, f.table.MajorCompact(t.Context()))
		}
		slices.Sort(keys)
		keys = slices.Compact(keys)

		failing.Store(round == 2)
		for range 150 {
			scan := randomScan(random)
			want := slices.DeleteFunc(slices.Clone(keys), func(key string) bool {
				return !slices.ContainsFunc(scan.Ranges, func(r storage.Range) bool { return r.Contains([]byte(key)) })
			})
			if scan.Reverse {
				slices.Reverse(want)
			}
			if scan.Limit > 0 {
				want = want[:min(scan.Limit, len(want))]
			}
			if got := f.drain(f.table.Scan(scan)); !slices.Equal(got, want) {
				t.Errorf("scan %+v", scan)
				expectKeys(t, got, want)
			}
		}
		failing.Store(false)
	}
}

func TestScanCallsAndRows(t *testing.T) {
	f := newFixture(t, nil)
	keys := f.fill(200)
	var frontier []storage.Range
	for i := 0; i < len(keys); i += 2 {
		frontier = append(frontier, storage.Prefix([]byte(keys[i])))
	}
	for name, c := range map[string]struct {
		scan        Scan
		calls, rows int
	}{
		"one small range":         {Scan{Ranges: f.everything()[:1]}, 1, 200},
		"a frontier":              {Scan{Ranges: frontier}, 4, 400},
		"a frontier in reverse":   {Scan{Ranges: frontier, Reverse: true}, 4, 400},
		"a limit":                 {Scan{Ranges: f.everything(), Limit: 10}, 1, 10},
		"a caller who stops soon": {Scan{Ranges: f.everything(), FirstBatch: 5}, 1, 5},
	} {
		var rows int
		before := f.calls("Scan")
		s := f.table.Scan(c.scan)
		if c.scan.FirstBatch > 0 {
			batch, err := s.Next(t.Context())
			must(t, err)
			rows = len(batch)
		} else {
			rows = len(f.drain(s))
		}
		if open := measure(t, f.metrics.scanners).GetGauge().GetValue(); open != 0 {
			t.Errorf("%s leaves %v scanners to close", name, open)
		}
		s.Close()
		if calls := f.calls("Scan") - before; calls != c.calls || rows != c.rows {
			t.Errorf("%s: %d calls for %d rows, want %d for %d", name, calls, rows, c.calls, c.rows)
		}
	}
}

func TestRowsLargerThanABatchComeWhole(t *testing.T) {
	f := newFixture(t, nil)
	value := strings.Repeat("x", maxBatchBytes/2+1)
	var ops []Op
	for row, cells := range []int{1, 5, 2, 1} {
		for i := range cells {
			ops = append(ops, f.put(f.key(0, fmt.Sprint(row)), fmt.Sprint(i), value))
		}
	}
	must(t, f.Do(t.Context(), ops))
	for _, c := range []struct {
		scan Scan
		want []int
	}{
		{Scan{}, []int{1, 5, 2, 1}},
		{Scan{Reverse: true}, []int{1, 2, 5, 1}},
		{Scan{FirstBatch: 1}, []int{1, 5, 2, 1}},
		{Scan{Limit: 3}, []int{1, 5, 2}},
	} {
		c.scan.Ranges = f.everything()
		s := f.table.Scan(c.scan)
		var got []int
		for rows, err := s.Next(t.Context()); len(rows) > 0 || err != nil; rows, err = s.Next(t.Context()) {
			must(t, err)
			for _, row := range rows {
				got = append(got, len(row.Cells))
			}
		}
		s.Close()
		if !slices.Equal(got, c.want) {
			t.Errorf("scan %+v has rows of %v cells, want %v", c.scan, got, c.want)
		}
	}
}

// openScanner reads until the server holds a scanner for s, and returns the keys so far.
func (f *fixture) openScanner(s *Scanner) (keys []string) {
	for len(s.parts) == 0 || s.parts[0].region == nil {
		rows, err := s.Next(f.Context())
		must(f, err)
		for _, row := range rows {
			keys = append(keys, string(row.Key))
		}
	}
	return keys
}

func TestScanResumesWhenTheServerForgetsIt(t *testing.T) {
	f := newFixture(t, nil)
	want := f.fill(50)
	s := f.table.Scan(Scan{Ranges: f.everything(), FirstBatch: 2})
	got := f.openScanner(s)
	s.parts[0].id ^= 1 << 31 // as after an expired lease: an id that the server does not know
	expectKeys(t, append(got, f.drain(s)...), want)
	if retries := measure(t, f.metrics.retries.WithLabelValues("reopen")).GetCounter().GetValue(); retries != 1 {
		t.Errorf("reopened %v times", retries)
	}
}

func TestCloseReleasesTheServersScanner(t *testing.T) {
	f := newFixture(t, nil)
	f.fill(50)
	s := f.table.Scan(Scan{Ranges: f.everything(), FirstBatch: 2})
	f.openScanner(s)
	held := s.parts[0].cursor
	s.Close()
	s.Close()
	f.owned.Wait()
	response, err := held.region.server.call(t.Context(), wire.ContinueScanner(held.id, held.sequence, wire.Fetch{Rows: 1}))
	if len(response.Cells) > 0 {
		t.Errorf("the scanner still gives rows (error %v)", err)
	}
}

func TestScannerOpenedForACallerWhoLeftIsClosed(t *testing.T) {
	f := newFixture(t, nil)
	f.fill(500)
	// The cancellation races the answer, so it may take a few tries to win.
	eventually(t, "a call is cancelled in flight", func() bool {
		c := cursor{table: f.table, scan: &Scan{}, ranges: f.everything()}
		defer c.close()
		f.owned.Wait()
		ctx, cancel := context.WithCancel(t.Context())
		defer time.AfterFunc(rand.N(time.Millisecond), cancel).Stop()
		before := f.calls("Scan")
		err := c.step(ctx, wire.Fetch{Rows: 400}, new(wire.ScanResult))
		if _, sent := judge(err); err == nil || !sent {
			return false
		}
		eventually(t, "the scanner is closed", func() bool { return f.calls("Scan") >= before+2 })
		return true
	})
}

func TestScanGoesOnAfterACancelledCall(t *testing.T) {
	f := newFixture(t, nil)
	want := f.fill(50)
	s := f.table.Scan(Scan{Ranges: f.everything(), FirstBatch: 2})
	got := f.openScanner(s)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Next(ctx); !errors.Is(err, context.Canceled) {
		t.Fatalf("error %v", err)
	}
	expectKeys(t, append(got, f.drain(s)...), want)
}

func TestScansSurviveASplitAndAMove(t *testing.T) {
	t.Parallel()
	f := newFixture(t, nil)
	f.ownTable(TableSpec{Families: testSpec.Families})
	want := f.fill(100)
	forward := f.table.Scan(Scan{Ranges: f.everything(), FirstBatch: 3})
	backward := f.table.Scan(Scan{Ranges: f.everything(), FirstBatch: 3, Reverse: true})
	ascending, descending := f.openScanner(forward), f.openScanner(backward)

	// Another client makes the changes, so that this one's cache is stale.
	other := connect(t, testConfig(t)).Table(testNamespace, f.table.name.Name)
	must(t, other.Split(t.Context(), []byte(want[150])))
	must(t, other.Move(t.Context(), []byte(want[0])))

	expectKeys(t, append(ascending, f.drain(forward)...), want)
	descending = append(descending, f.drain(backward)...)
	slices.Reverse(descending)
	expectKeys(t, descending, want)
	if regions, err := f.table.Regions(t.Context()); err != nil || len(regions) != 2 {
		t.Errorf("%d regions, error %v", len(regions), err)
	}
}

func BenchmarkScanFrontier(b *testing.B) {
	f := newFixture(b, nil)
	keys := f.fill(3000)
	for _, count := range []int{1, 200} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			var scan Scan
			for i := range count {
				scan.Ranges = append(scan.Ranges, storage.Range{Start: []byte(keys[60*i]), End: []byte(keys[60*i+30])})
			}
			b.ReportAllocs()
			for b.Loop() {
				s := f.table.Scan(scan)
				for rows, err := s.Next(b.Context()); len(rows) > 0 || err != nil; rows, err = s.Next(b.Context()) {
					must(b, err)
				}
				s.Close()
			}
		})
	}
}
