package client

import (
	"bytes"
	"slices"
	"sort"

	"github.com/hgraphd/hgraphd/storage"
)

// normalize returns ascending ranges without the empty ones, which HBase would
// refuse, and with those that touch joined.
func normalize(ranges []storage.Range) []storage.Range {
	joined := make([]storage.Range, 0, len(ranges))
	for _, r := range ranges {
		if len(r.End) > 0 && bytes.Compare(r.Start, r.End) >= 0 {
			continue
		}
		if n := len(joined); n > 0 && bytes.Equal(joined[n-1].End, r.Start) {
			joined[n-1].End = r.End
		} else {
			joined = append(joined, r)
		}
	}
	return joined
}

// cut divides ascending ranges into the keys below key and the others. It
// leaves its argument as it is.
func cut(ranges []storage.Range, key []byte) (below, rest []storage.Range) {
	i := sort.Search(len(ranges), func(i int) bool {
		return len(ranges[i].End) == 0 || bytes.Compare(ranges[i].End, key) > 0
	})
	if i == len(ranges) || bytes.Compare(ranges[i].Start, key) >= 0 {
		return ranges[:i:i], ranges[i:]
	}
	below, rest = slices.Clone(ranges[:i+1]), slices.Clone(ranges[i:])
	below[i].End, rest[0].Start = key, key
	return below, rest
}

// leadingKey returns the bound at which a scan of the ranges starts.
func leadingKey(ranges []storage.Range, reverse bool) []byte {
	if reverse {
		return ranges[len(ranges)-1].End
	}
	return ranges[0].Start
}

// divide returns the part of the ranges that lies in the region where a scan of
// them starts, and the part that comes later.
func (r *region) divide(ranges []storage.Range, reverse bool) (inside, later []storage.Range) {
	switch {
	case reverse:
		later, inside = cut(ranges, r.Start)
		return inside, later
	case len(r.End) == 0:
		return ranges, nil
	default:
		return cut(ranges, r.End)
	}
}
