package hbase

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hgraphd/hgraphd/storage"
)

// The bytes are the stored format, which a later release must still read.
func TestStoredForms(t *testing.T) {
	g := guard{generation: 4, tenure: tenure{seat: 9, term: 2, nonce: 300}, ends: []int64{7, 0}, host: "h", pid: 5, started: 6}.next(writing)
	s := status{sequence: 8, clock: 9, lastTicket: 3, pending: []int64{0, 2}, active: []int64{1}}
	body := encodeBody([]storage.Mutation{
		{Table: storage.Edges, Stage: 2, Key: []byte("k"), Value: []byte("v")},
		{Table: storage.System, Stage: 1, Key: []byte("d"), Delete: true},
	})
	changes := []change{{stamp: 5, body: body}, {stamp: 6, chunks: chunked{id: 7, count: 2}}}
	for _, c := range []struct {
		stored, want string
		value        any
		decode       func([]byte) (any, error)
	}{
		{string(g.stored), "\x01\x05\x02\x02\xac\x02\x05\x06\x01h\x02\x07\x00", g, func(b []byte) (any, error) { return decodeGuard(9, b) }},
		{string(s.cell().Value), "\x01\x08\x09\x03\x02\x00\x02\x01\x01", s, func(b []byte) (any, error) { return decodeStatus(b) }},
		{
			string(encodeRecord(changes)), "\x01\x02\x05\x00\x0b\x01\x0f\x01d\x00\x02\x02\x01k\x01v\x06\x02\x07", changes,
			func(b []byte) (any, error) { return decodeRecord(b) },
		},
	} {
		if got, err := c.decode([]byte(c.stored)); c.stored != c.want || err != nil || !reflect.DeepEqual(got, c.value) {
			t.Errorf("%+v is stored as %q, and read as %+v, %v", c.value, c.stored, got, err)
		}
		for size := range len(c.stored) {
			if _, err := c.decode([]byte(c.stored[:size])); err == nil {
				t.Errorf("the first %d bytes of %q were read without an error", size, c.stored)
			}
		}
		if _, err := c.decode([]byte("\x02" + c.stored[1:])); err == nil || !strings.Contains(err.Error(), "newer") {
			t.Errorf("a newer format: %v", err)
		}
	}
}

func TestUnion(t *testing.T) {
	bound := rapid.SliceOfN(rapid.ByteRange(0, 3), 0, 2)
	rapid.Check(t, func(t *rapid.T) {
		ranges := make([]storage.Range, rapid.IntRange(1, 5).Draw(t, "ranges"))
		for i := range ranges {
			r := storage.Range{Start: bound.Draw(t, "start"), End: bound.Draw(t, "end")}
			if len(r.End) > 0 && bytes.Compare(r.Start, r.End) > 0 {
				r.Start, r.End = r.End, r.Start
			}
			ranges[i] = r
		}
		merged := union(slices.Clone(ranges))
		for i := 1; i < len(merged); i++ {
			if end := merged[i-1].End; len(end) == 0 || bytes.Compare(end, merged[i].Start) > 0 {
				t.Fatalf("%v overlap", merged)
			}
		}
		for n := range byte(16) {
			for _, key := range [][]byte{{n / 4}, {n / 4, n % 4}} {
				has := func(r storage.Range) bool { return r.Contains(key) }
				if slices.ContainsFunc(ranges, has) != slices.ContainsFunc(merged, has) {
					t.Fatalf("%v and %v differ at %v", ranges, merged, key)
				}
			}
		}
	})
}
