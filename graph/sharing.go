package graph

import (
	"slices"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"github.com/hgraphd/hgraphd/structure"
)

// This file lets decoded vertices share what they have in common, so that a scan
// of many finds it in the processor's cache. The tables only fill, and so stay small.

const (
	// sharingNames is how many of a graph's first names have tables.
	sharingNames = 256

	layoutsPerLabel = 16
	maxLayoutKeys   = 64

	textsPerKey = 512
	// maxSharedText bounds the stored size of a string that is shared.
	maxSharedText = 32
)

// shared is the tables of one name.
type shared struct {
	// layouts are those of the vertices with this label.
	layouts [layoutsPerLabel]atomic.Pointer[structure.VertexLayout]
	// texts has strings that were values of this key, each in the slot of its hash.
	texts [textsPerKey]atomic.Pointer[sharedText]
}

type sharedText struct {
	hash  uint64
	value any
}

// layoutOf returns the layout of a vertex with this label, or nil if there is no room for it.
func (n *name) layoutOf(v *structure.Vertex) *structure.VertexLayout {
	if n.shared == nil || len(v.Properties) > maxLayoutKeys {
		return nil
	}
	shape := &n.shapes[v.ID.Form]
	for i := range n.shared.layouts {
		slot := &n.shared.layouts[i]
		if slot.Load() == nil {
			keys := make([]string, len(v.Properties))
			for j, p := range v.Properties {
				keys[j] = p.Key
			}
			slot.CompareAndSwap(nil, &structure.VertexLayout{Shape: shape, Keys: keys})
		}
		l := slot.Load()
		if l.Shape == shape && slices.EqualFunc(l.Keys, v.Properties, func(key string, p *structure.VertexProperty) bool { return key == p.Key }) {
			return l
		}
	}
	return nil
}

// sharedValue reads the value of a property with the given key.
func (d *decoder) sharedValue(key *name) any {
	text, size := structure.PeekShortString(d.src)
	if key.shared == nil || size == 0 || size > maxSharedText {
		return d.value()
	}
	hash := xxhash.Sum64(text)
	slot := &key.shared.texts[hash%textsPerKey]
	known := slot.Load()
	if known != nil && known.hash == hash && known.value.(string) == string(text) {
		d.src = d.src[size:]
		return known.value
	}
	value := d.value()
	if known == nil && d.err == nil {
		slot.Store(&sharedText{hash, value})
	}
	return value
}
