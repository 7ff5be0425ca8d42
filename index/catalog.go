package index

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/storage"
)

// The first byte of a key in the indexMetadata table.
const (
	rowLastID     byte = iota // value: the last id given out
	rowDefinition             // then element, label and keys; value: see Index.rowValue
	rowDebris                 // then an id; value: as for a definition
)

// Catalog is the indices of a graph at one moment. It is never changed. A nil
// catalog has no indices.
type Catalog struct {
	all        []*Index
	debris     []*Index
	maintained [2]map[string][]*Index // by element and label
}

// Load reads a graph's catalog.
func Load(ctx context.Context, keyspace storage.Keyspace) (*Catalog, error) {
	var all, debris []*Index
	scan := storage.Scan{Table: storage.IndexMetadata, Ranges: []storage.Range{{Start: []byte{rowDefinition}}}}
	err := storage.Each(ctx, keyspace, scan, func(row *storage.Row) error {
		ix, err := decodeIndex(row.Value)
		if row.Key[0] == rowDebris {
			debris = append(debris, ix)
		} else {
			all = append(all, ix)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("reading the list of indices: %w", err)
	}
	c := NewCatalog(all...)
	c.debris = debris
	return c, nil
}

// NewCatalog returns a catalog of the given indices.
func NewCatalog(indices ...*Index) *Catalog {
	c := &Catalog{all: indices, maintained: [2]map[string][]*Index{{}, {}}}
	for _, ix := range indices {
		if ix.State != Failed {
			c.maintained[ix.Element][ix.Label] = append(c.maintained[ix.Element][ix.Label], ix)
		}
	}
	return c
}

// All returns every index, in any state.
func (c *Catalog) All() []*Index {
	if c == nil {
		return nil
	}
	return c.all
}

// Debris returns the dropped and failed indices that may still have rows.
func (c *Catalog) Debris() []*Index {
	if c == nil {
		return nil
	}
	return c.debris
}

// Any reports whether writers maintain an index on the kind of element.
func (c *Catalog) Any(element Element) bool { return c != nil && len(c.maintained[element]) > 0 }

// On returns the indices that writers maintain for a label.
func (c *Catalog) On(element Element, label string) []*Index {
	if c == nil {
		return nil
	}
	return c.maintained[element][label]
}

// Covering returns a maintained index that holds a key of a label, or nil.
func (c *Catalog) Covering(element Element, label, key string) *Index {
	for _, ix := range c.On(element, label) {
		if slices.Contains(ix.Keys, key) {
			return ix
		}
	}
	return nil
}

// Unsettled reports whether an index is being built, or rows are left to delete.
func (c *Catalog) Unsettled() bool {
	return len(c.Debris()) > 0 || slices.ContainsFunc(c.All(), func(ix *Index) bool { return ix.State == Building })
}

// Maintained returns the building or ready index with the given id, or nil.
func (c *Catalog) Maintained(id uint64) *Index {
	for _, ix := range c.All() {
		if ix.ID == id && ix.State != Failed {
			return ix
		}
	}
	return nil
}

func (d Definition) rowKey() []byte { return d.appendIdentity([]byte{rowDefinition}) }

func (d Definition) appendIdentity(dst []byte) []byte {
	dst = appendText(append(dst, byte(d.Element)), d.Label)
	dst = append(dst, byte(len(d.Keys)))
	for _, key := range d.Keys {
		dst = appendText(dst, key)
	}
	return dst
}

func (ix *Index) debrisKey() []byte { return binary.AppendUvarint([]byte{rowDebris}, ix.ID) }

func (ix *Index) rowValue() []byte {
	value := appendFlag(ix.appendIdentity(nil), ix.Unique)
	for _, n := range []uint64{uint64(ix.Shards), ix.ID, uint64(ix.State), ix.Built, ix.Beat} {
		value = binary.AppendUvarint(value, n)
	}
	return appendText(value, ix.Failure)
}

func decodeIndex(value []byte) (*Index, error) {
	d := decoder{rest: value}
	ix := &Index{}
	ix.Element, ix.Label = Element(d.number()), string(d.text())
	for range min(d.number(), MaxKeys+1) {
		ix.Keys = append(ix.Keys, string(d.text()))
	}
	ix.Unique, ix.Shards = d.number() == 1, int(d.number())
	ix.ID, ix.State = d.number(), State(d.number())
	ix.Built, ix.Beat = d.number(), d.number()
	ix.Failure = string(d.text())
	if !d.finished() || ix.Element > Edge || ix.State > Failed || ix.Shards == 0 || ix.Validate() != nil {
		return nil, fmt.Errorf("table %s holds a damaged definition: %x", storage.IndexMetadata, value)
	}
	return ix, nil
}

func appendText[T string | []byte](dst []byte, text T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// decoder reads uvarints and counted bytes. After a fault it returns zeros.
type decoder struct {
	rest   []byte
	failed bool
}

func (d *decoder) number() uint64 {
	n, size := binary.Uvarint(d.rest)
	if size <= 0 {
		d.rest, d.failed = nil, true
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

func (d *decoder) text() []byte {
	n := d.number()
	if n > uint64(len(d.rest)) {
		d.rest, d.failed = nil, true
		return nil
	}
	text := d.rest[:n:n]
	d.rest = d.rest[n:]
	return text
}

// finished reports whether all the input was read, without fault.
func (d *decoder) finished() bool { return !d.failed && len(d.rest) == 0 }
