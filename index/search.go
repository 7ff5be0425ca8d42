package index

import (
	"bytes"
	"cmp"
	"container/heap"
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// parallelReads is the most storage calls that one search has under way.
const parallelReads = 16

// Position is the place of a hit in the order of a search.
type Position struct {
	value        []byte // the ordering field
	rank         int    // among a vertex's directions and labels
	fields, tail []byte
}

// Cut reports whether the ordering value was too long for its field. Such hits
// come in the order of their first kilobyte only, and those that agree in it
// come in one batch.
func (p *Position) Cut() bool { return len(p.value) > maxField }

// CompareElements orders hits as a scan without the index would return them.
func CompareElements(a, b Hit) int {
	return cmp.Or(cmp.Compare(a.rank, b.rank), bytes.Compare(a.tail, b.tail))
}

// compare orders the hits of an ordered plan.
func (p *Plan) compare(a, b *Position) int {
	order := bytes.Compare(a.value, b.value)
	if order == 0 {
		order = cmp.Compare(a.rank, b.rank)
		if order == 0 && p.mirrored {
			order = bytes.Compare(a.fields, b.fields)
		}
		if order == 0 {
			order = bytes.Compare(a.tail, b.tail)
		}
		if !p.mirrored {
			return order
		}
	}
	if p.Reverse {
		return -order
	}
	return order
}

// Search is one run of a plan. It belongs to one goroutine, and holds nothing
// that needs closing.
type Search struct {
	plan    *Plan
	expect  int
	streams []*stream
	started bool
}

// Vertices starts a search of vertex indices. If expect is positive, the caller
// may stop after about that many hits.
func (p *Plan) Vertices(expect int) *Search {
	s := &Search{plan: p, expect: expect}
	var home [16]byte
	for _, probe := range p.probes {
		ix := probe.index
		homeSize := len(ix.appendShard(home[:0], 0))
		if probe.fixed == len(probe.fields) || ix.Shards <= 1 {
			// The fields of a lookup tell its shard.
			s.open(probe, 0, homeSize, func(head []byte) []byte { return ix.appendShard(home[:0], ix.shardOf(head)) })
			continue
		}
		for shard := range ix.Shards {
			s.open(probe, 0, homeSize, func([]byte) []byte { return ix.appendShard(home[:0], shard) })
		}
	}
	return s
}

// Edges starts a search of the edge indices of one vertex. Unless the plan is
// ordered, outgoing edges come before incoming, and labels in the order asked.
func (p *Plan) Edges(vertex structure.Key, outgoing, incoming bool, expect int) *Search {
	s := &Search{plan: p, expect: expect}
	for direction, wanted := range [...]bool{outgoing, incoming} {
		if !wanted {
			continue
		}
		for _, probe := range p.probes {
			home := probe.index.appendEdgeHome(nil, vertex, direction == 1)
			s.open(probe, edgeRank(direction == 1, probe.rank), len(home), func([]byte) []byte { return home })
		}
	}
	return s
}

func edgeRank(incoming bool, label int) int {
	if incoming {
		return 1<<20 + label
	}
	return label
}

// open adds the streams that read a probe's rows under the homes of its heads.
func (s *Search) open(p *probe, rank, homeSize int, homeOf func(head []byte) []byte) {
	first := len(s.streams)
	// To keep an order, ranges share a stream only if they differ in nothing
	// that precedes the ordering field.
	separate := s.plan.Ordered && (p.order > 0 || p.index.Shards > 1)
	for _, head := range p.heads(p.fixed) {
		if separate || len(s.streams) == first {
			s.streams = append(s.streams, &stream{plan: s.plan, probe: p, home: homeSize, rank: rank, size: s.firstSize(p)})
		}
		last := s.streams[len(s.streams)-1]
		last.ranges = p.appendRanges(last.ranges, homeOf(head), head)
	}
	for _, opened := range s.streams[first:] {
		opened.ranges = normalize(opened.ranges)
	}
}

func (s *Search) firstSize(p *probe) int {
	switch {
	case p.skip > 0:
		return skipRead
	case s.expect <= 0 && p.fixed == len(p.fields):
		return min(firstRead+p.headCount(), largestRead)
	case s.expect <= 0:
		return firstRead
	case s.plan.Reverse && !s.plan.mirrored:
		// One more row shows that the last value has no others.
		return min(s.expect, largestRead) + 1
	}
	return min(s.expect, largestRead)
}

// Include adds the uncommitted rows of a transaction, as they are now, to a
// search that has not started.
func (s *Search) Include(pendingOf func(*Index) *Pending) error {
	for _, stored := range s.streams {
		rows := pendingOf(stored.probe.index).rowsIn(stored.ranges)
		if len(rows) == 0 {
			continue
		}
		if s.plan.Reverse {
			slices.Reverse(rows)
		}
		own := *stored
		if err := own.accept(rows, false); err != nil {
			return err
		}
		for i := range own.hits {
			own.hits[i].Pending = true
		}
		s.streams = append(s.streams, &own)
	}
	return nil
}

// Start does the first reads of several searches of one plan, in as few round
// trips as it can. [Search.Next] does it for a search that is alone.
func Start(ctx context.Context, reader *Reader, searches ...*Search) error {
	var unread []*stream
	for _, s := range searches {
		s.started = true
		for _, stream := range s.streams {
			if !stream.exhausted() {
				unread = append(unread, stream)
			}
		}
	}
	// One scan has one limit, which a long stream would use up. So a few streams
	// that are expected to be cut short are better read side by side.
	if len(unread) > parallelReads || len(unread) > 1 && searches[0].expect <= 0 {
		var err error
		if unread, err = readTogether(ctx, reader, unread); err != nil {
			return err
		}
	}
	if err := readEach(ctx, reader, unread); err != nil {
		return err
	}
	for _, s := range searches {
		if s.plan.Ordered {
			heap.Init((*merge)(s))
		}
	}
	return nil
}

// readTogether reads fresh streams in one scan, and returns those that it did
// not reach.
func readTogether(ctx context.Context, reader *Reader, streams []*stream) (unreached []*stream, err error) {
	const mostRows = 1 << 16
	var ranges []storage.Range
	limit, plan := 0, streams[0].plan
	for _, s := range streams {
		ranges = append(ranges, s.ranges...)
		limit = min(limit+max(s.size, skipRead), mostRows)
	}
	ranges = normalize(ranges)
	rows, err := reader.read(ctx, plan.element.Table(), ranges, plan.Reverse, limit, true)
	if err != nil {
		return nil, err
	}
	var cut []byte
	if len(rows) == limit {
		cut = rows[limit-1].Key
	}
	if plan.Reverse {
		slices.Reverse(rows)
	}
	for _, s := range streams {
		var own []storage.Row
		for _, r := range s.ranges {
			own = append(own, rowsIn(rows, r)...)
		}
		if plan.Reverse {
			slices.Reverse(own)
		}
		more := cut != nil && len(beyond(s.ranges, cut, plan.Reverse)) > 0
		if more && len(own) == 0 {
			unreached = append(unreached, s)
		} else if err := s.accept(own, more); err != nil {
			return nil, err
		}
	}
	return unreached, nil
}

func readEach(ctx context.Context, reader *Reader, streams []*stream) error {
	if len(streams) == 0 {
		return nil
	}
	if len(streams) == 1 {
		return streams[0].read(ctx, reader)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for _, s := range streams {
		group.Go(func() error { return s.read(ctx, reader) })
	}
	return group.Wait()
}

// Done reports whether the search is known to have no more hits.
func (s *Search) Done() bool {
	return !slices.ContainsFunc(s.streams, func(s *stream) bool { return len(s.hits) > 0 || !s.exhausted() })
}

// Next returns about n hits at most, and none only at the end. It reads from
// storage only if it has nothing else to return.
func (s *Search) Next(ctx context.Context, reader *Reader, n int) ([]Hit, error) {
	if !s.started {
		if err := Start(ctx, reader, s); err != nil {
			return nil, err
		}
	}
	var hits []Hit
	for len(s.streams) > 0 {
		next := s.streams[0]
		inCutValue := len(hits) > 0 && hits[len(hits)-1].Cut() && !s.plan.mirrored
		switch {
		case len(next.hits) == 0 && next.exhausted():
			s.dropFirst()
			continue
		case len(next.hits) == 0 && len(hits) > 0 && !inCutValue:
			return hits, nil
		case len(next.hits) == 0:
			if err := next.read(ctx, reader); err != nil {
				return nil, err
			}
		case len(hits) >= n && (!inCutValue || !bytes.HasPrefix(next.hits[0].value, hits[len(hits)-1].value[:maxField])):
			return hits, nil
		case s.plan.Ordered && len(s.streams) > 1 || len(hits) >= n:
			hits, next.hits = append(hits, next.hits[0]), next.hits[1:]
		default:
			take := min(n-len(hits), len(next.hits))
			if hits == nil {
				hits = next.hits[:take:take]
			} else {
				hits = append(hits, next.hits[:take]...)
			}
			next.hits = next.hits[take:]
		}
		if s.plan.Ordered {
			heap.Fix((*merge)(s), 0)
		}
	}
	return hits, nil
}

func (s *Search) dropFirst() {
	if s.plan.Ordered {
		heap.Pop((*merge)(s))
	} else {
		s.streams = s.streams[1:]
	}
}

// merge is an ordered search as a heap of its streams. One with no hits at hand
// comes first, since its next might.
type merge Search

func (m *merge) Len() int      { return len(m.streams) }
func (m *merge) Swap(i, j int) { m.streams[i], m.streams[j] = m.streams[j], m.streams[i] }
func (m *merge) Push(s any)    { m.streams = append(m.streams, s.(*stream)) }

func (m *merge) Pop() any {
	m.streams = m.streams[:len(m.streams)-1]
	return nil
}

func (m *merge) Less(i, j int) bool {
	a, b := m.streams[i].hits, m.streams[j].hits
	if len(a) == 0 || len(b) == 0 {
		return len(a) < len(b)
	}
	return m.plan.compare(&a[0].Position, &b[0].Position) < 0
}
