package graph

import (
	"github.com/hgraphd/hgraphd/cache"
	"github.com/hgraphd/hgraphd/structure"
)

// The Part of a key in the element cache. The first two are the kinds.
const (
	listPart = uint32(kindCount) + iota
	labelTopicPart
)

// cached is a value of the element cache: an element, which is nil if it is
// known not to exist, or a list.
type cached struct {
	record *record
	list   *list
}

// list is a cached answer that depends on many rows, such as the vertices with
// a label. No writer knows which lists it spoils. It only marks topics, and a
// list is checked against its topics each time it is found.
type list struct {
	value  any
	ticket cache.Ticket
}

// topic stands for a set of rows, in the keys of the element cache.
type topic = cache.Key

// labelTopic stands for which elements have a label, or which exist if alias is zero.
func labelTopic(k kind, alias uint32) topic {
	return topic{N: int64(alias)<<1 | int64(k), Part: labelTopicPart}
}

func elementKey(k kind, key structure.Key) cache.Key {
	return cache.Key{N: key.N, Text: key.S, Part: uint32(k)}
}

// relationshipKey is the key of a vertex's edges in one direction, with one
// label or, if that is zero, with any.
func relationshipKey(vertex structure.Key, direction Direction, label uint32) cache.Key {
	return cache.Key{N: vertex.N, Text: vertex.S, Part: label<<1 | uint32(direction)}
}

// elementCache returns the element cache, or nil if the transaction reads past it.
func (tx *Tx) elementCache() *cache.Cache[cached] {
	if tx.noCache {
		return nil
	}
	return tx.g.elements
}

// relationshipCache returns the relationship cache, or nil if the transaction reads past it.
func (tx *Tx) relationshipCache() *cache.Cache[adjacency] {
	if tx.noCache {
		return nil
	}
	return tx.g.relationships
}

// cachedList returns the named list, or nil unless it is cached and no commit
// has touched any of its topics since it was read.
func (tx *Tx) cachedList(name string, topics ...topic) *list {
	elements := tx.elementCache()
	reader := elements.Reader()
	found := reader.Get(cache.Key{Text: name, Part: listPart})
	if found != nil && !unchanged(elements, topics, found.list.ticket) {
		reader.Reject()
		found = nil
	}
	tx.stats.CacheHits += reader.Close()
	if found == nil {
		return nil
	}
	return found.list
}

// listTicket must be taken before the rows of a list are read.
func (tx *Tx) listTicket() cache.Ticket { return tx.elementCache().Ticket() }

// keepList caches a list, which holds about size bytes and must not change afterwards.
func (tx *Tx) keepList(name string, l *list, size int64, topics ...topic) {
	if elements := tx.elementCache(); unchanged(elements, topics, l.ticket) {
		elements.Put(l.ticket, cache.Item[cached]{Key: cache.Key{Text: name, Part: listPart}, Value: cached{list: l}, Cost: size})
	}
}

func unchanged(elements *cache.Cache[cached], topics []topic, ticket cache.Ticket) bool {
	for _, t := range topics {
		if !elements.Unchanged(t, ticket) {
			return false
		}
	}
	return true
}

// changeElement runs a write that changes an element outside any commit, as an
// increment does, and keeps the element cache true to it.
func (g *Graph) changeElement(k kind, key structure.Key, write func() error) (err error) {
	keys := []cache.Key{elementKey(k, key)}
	g.elements.BeginWrite(keys)
	defer func() { g.whenSettled(err, func() { g.elements.EndWrite(keys) }) }()
	return write()
}

// CacheStats describes the use of a graph's caches.
type CacheStats struct {
	Element, Relationship, Index cache.Stats
}

// CacheStats returns the counts of the graph's caches so far.
func (g *Graph) CacheStats() CacheStats {
	return CacheStats{g.elements.Stats(), g.relationships.Stats(), cache.Stats(g.indexer.cache.Stats())}
}
