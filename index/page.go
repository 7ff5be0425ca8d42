package index

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"hash/fnv"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/structure"
)

// The errors for a page cursor that cannot be used.
var (
	ErrDamagedCursor = errors.New("the cursor is damaged: pass it back exactly as it was returned")
	ErrForeignCursor = errors.New("the cursor belongs to another listing: its graph, element, label, key, " +
		"vertex, direction and reverse must be those of the call that returned it, and its index must still exist")
)

const cursorVersion = 1

// Listing is a sequence of elements, by the value of a key, that is read in
// pages. Elements have fixed places in it, so a page starts after a place and
// not after a count.
type Listing struct {
	Graph   string
	Element Element
	Label   string
	Key     string
	// Vertex, Outgoing and Incoming choose the edges of a listing of edges.
	Vertex             structure.Key
	Outgoing, Incoming bool
	Reverse            bool
	// Within bounds the values. A cursor stays good if it changes.
	Within Interval
}

// Pager reads one page of a listing.
type Pager struct {
	*Plan
	// Indexed is false if no index has the listing's order. The caller must
	// then visit every element, and place each with VertexHit or EdgeHit.
	Indexed bool

	listing *Listing
	after   *Position
}

// Page prepares the page that follows a cursor, or the first if that is empty.
func (c *Catalog) Page(listing *Listing, cursor string) (*Pager, error) {
	var after *Position
	var stamp uint64
	if cursor != "" {
		var err error
		if after, stamp, err = decodeCursor(cursor); err != nil {
			return nil, err
		}
	}
	var candidates []*Index
	for _, ix := range c.On(listing.Element, listing.Label) {
		if ix.State == Ready && ix.Keys[0] == listing.Key {
			candidates = append(candidates, ix)
		}
	}
	slices.SortFunc(candidates, func(a, b *Index) int { return len(a.Keys) - len(b.Keys) })
	// Without an index, elements have the places that an index on the key alone
	// would give them, so cursors outlive its coming and going.
	candidates = append(candidates, &Index{Definition: Definition{Element: listing.Element, Label: listing.Label, Keys: []string{listing.Key}}})
	for _, ix := range candidates {
		if after != nil && listing.stamp(ix) != stamp {
			continue
		}
		within := []Constraint{{Key: listing.Key, AnyOf: []Interval{listing.Within}}}
		plan := &Plan{
			Ordered: true, Reverse: listing.Reverse, mirrored: true, element: listing.Element,
			probes: []*probe{newProbe(ix, within, &Order{Key: listing.Key})},
		}
		return &Pager{Plan: plan, Indexed: ix.ID != 0, listing: listing, after: after}, nil
	}
	return nil, ErrForeignCursor
}

// Search starts reading an indexed listing at the page's first element.
func (p *Pager) Search(expect int) *Search {
	l := p.listing
	if l.Element == Vertex {
		return p.resume(p.Vertices(expect))
	}
	return p.resume(p.Edges(l.Vertex, l.Outgoing, l.Incoming, expect))
}

func (p *Pager) resume(search *Search) *Search {
	for _, s := range search.streams {
		if p.after == nil || len(s.ranges) == 0 {
			continue
		}
		home := s.ranges[0].Start[:s.home]
		if s.rank == p.after.rank {
			key := s.probe.index.entry(home, p.after.fields, p.after.tail).Key
			s.ranges = beyond(s.ranges, key, p.Reverse)
			continue
		}
		// Of one value, the edges of a lower rank come before those of a higher.
		value := storage.Prefix(slices.Concat(home, p.after.value))
		split := value.End
		if s.rank > p.after.rank {
			split = value.Start
		}
		if p.Reverse {
			s.ranges = below(s.ranges, split)
		} else {
			s.ranges = from(s.ranges, split)
		}
	}
	return search
}

// VertexHit places a loaded vertex in the listing. It returns false if the
// vertex is not in it, or comes before the page.
func (p *Pager) VertexHit(v *structure.Vertex) (Hit, bool) {
	entries, _ := p.probes[0].index.VertexEntries(v)
	if p.Reverse {
		slices.Reverse(entries)
	}
	return p.firstHit(entries, v.ID.Key, 0)
}

// EdgeHit is VertexHit for an edge, at one of its ends.
func (p *Pager) EdgeHit(e *structure.Edge, incoming bool) (Hit, bool) {
	entries, _ := p.probes[0].index.EdgeEntries(e)
	entries = slices.DeleteFunc(entries, func(entry Entry) bool { return entry.Incoming != incoming })
	return p.firstHit(entries, e.ID.Key, edgeRank(incoming, 0))
}

func (p *Pager) firstHit(entries []Entry, element structure.Key, rank int) (Hit, bool) {
	for _, entry := range entries {
		if p.probes[0].matches(entry.Fields) {
			hit := Hit{Index: entry.Index, Element: element, Position: Position{fields: entry.Fields, tail: entry.Tail}}
			hit.place(p.probes[0], rank)
			return hit, p.after == nil || p.compare(p.after, &hit.Position) < 0
		}
	}
	return Hit{}, false
}

// Compare orders two places in the listing.
func (p *Pager) Compare(a, b *Position) int { return p.compare(a, b) }

// Cursor returns the cursor for the page that follows a place. It is text that
// is safe in a URL, and means the same to every server.
func (p *Pager) Cursor(last *Position) string {
	raw := binary.AppendUvarint([]byte{cursorVersion}, p.listing.stamp(p.probes[0].index))
	raw = binary.AppendUvarint(raw, uint64(last.rank))
	raw = appendText(appendText(raw, last.fields), last.tail)
	raw = binary.BigEndian.AppendUint32(raw, crc32.ChecksumIEEE(raw))
	return base64.RawURLEncoding.EncodeToString(raw)
}

func decodeCursor(cursor string) (after *Position, stamp uint64, err error) {
	raw, err := base64.RawURLEncoding.Strict().DecodeString(cursor)
	body := len(raw) - crc32.Size
	if err != nil || body < 1 || crc32.ChecksumIEEE(raw[:body]) != binary.BigEndian.Uint32(raw[body:]) {
		return nil, 0, ErrDamagedCursor
	}
	d := decoder{rest: raw[:body]}
	version, stamp := d.number(), d.number()
	after = &Position{rank: int(d.number()), fields: d.text(), tail: d.text()}
	after.value = after.fields[:fieldSize(after.fields)]
	if !d.finished() || version != cursorVersion || len(after.value) == 0 || bytes.Equal(after.value, missing) ||
		len(after.fields)+len(after.tail) > storage.MaxKeySize {
		return nil, 0, ErrDamagedCursor
	}
	return after, stamp, nil
}

// stamp is a digest of all that gives a place its meaning.
func (l *Listing) stamp(ix *Index) uint64 {
	identity := ix.appendIdentity(appendText(nil, l.Graph))
	identity = structure.AppendKey(identity, l.Vertex)
	for _, flag := range [...]bool{l.Outgoing, l.Incoming, l.Reverse} {
		identity = appendFlag(identity, flag)
	}
	digest := fnv.New64a()
	digest.Write(identity)
	return digest.Sum64()
}
