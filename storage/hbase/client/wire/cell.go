package wire

import (
	"encoding/binary"
	"math"
)

// Cell is one version of one column of a row.
type Cell struct {
	Family, Qualifier, Value []byte
	// Timestamp is left to the server's clock if it is zero in a write.
	Timestamp int64
}

// Row is the cells of one row, in order of family and qualifier.
type Row struct {
	Key   []byte
	Cells []Cell
}

// Column selects one column or, with a nil Qualifier, a whole family.
type Column struct {
	Family, Qualifier []byte
}

// MaxRowSize is the longest row key that a cell can carry.
const MaxRowSize = math.MaxInt16

// The codes of KeyValue.Type.
const (
	typePut                 = 4
	typeDeleteVersion       = 8
	typeDeleteFamilyVersion = 10
	typeDeleteColumn        = 12
	typeDeleteFamily        = 14
)

// A cell in a block of KeyValueCodec is, in big-endian integers:
//
//	size:4 keySize:4 valueSize:4 | rowSize:2 row familySize:1 family qualifier timestamp:8 type:1 | value
const (
	cellHeaderSize = 4 + 4 + 4
	keySuffixSize  = 8 + 1
	keyOverhead    = 2 + 1 + keySuffixSize
)

func appendCell(block, row []byte, cell *Cell, kind byte) []byte {
	keySize := keyOverhead + len(row) + len(cell.Family) + len(cell.Qualifier)
	timestamp := cell.Timestamp
	if timestamp == 0 {
		timestamp = math.MaxInt64 // HConstants.LATEST_TIMESTAMP
	}
	block = binary.BigEndian.AppendUint32(block, uint32(cellHeaderSize-4+keySize+len(cell.Value)))
	block = binary.BigEndian.AppendUint32(block, uint32(keySize))
	block = binary.BigEndian.AppendUint32(block, uint32(len(cell.Value)))
	block = binary.BigEndian.AppendUint16(block, uint16(len(row)))
	block = append(block, row...)
	block = append(block, byte(len(cell.Family)))
	block = append(block, cell.Family...)
	block = append(block, cell.Qualifier...)
	block = binary.BigEndian.AppendUint64(block, uint64(timestamp))
	block = append(block, kind)
	return append(block, cell.Value...)
}

// cellBlock is the unread cells of a response.
type cellBlock []byte

// take appends the next count cells to cells, without copying their bytes, and
// returns the row of the last.
func (b *cellBlock) take(cells []Cell, count uint64) (_ []Cell, row []byte, err error) {
	rest := *b
	for range count {
		if len(rest) < cellHeaderSize+keyOverhead {
			return cells, nil, ErrMalformed
		}
		end := 4 + int(binary.BigEndian.Uint32(rest))
		keyEnd := cellHeaderSize + int(binary.BigEndian.Uint32(rest[4:]))
		valueEnd := keyEnd + int(binary.BigEndian.Uint32(rest[8:]))
		rowEnd := cellHeaderSize + 2 + int(binary.BigEndian.Uint16(rest[cellHeaderSize:]))
		qualifierEnd := keyEnd - keySuffixSize
		if end > len(rest) || valueEnd > end || rowEnd >= qualifierEnd {
			return cells, nil, ErrMalformed
		}
		familyEnd := rowEnd + 1 + int(rest[rowEnd])
		if familyEnd > qualifierEnd {
			return cells, nil, ErrMalformed
		}
		row = rest[cellHeaderSize+2 : rowEnd : rowEnd]
		cells = append(cells, Cell{
			Family:    rest[rowEnd+1 : familyEnd : familyEnd],
			Qualifier: rest[familyEnd:qualifierEnd:qualifierEnd],
			Value:     rest[keyEnd:valueEnd:valueEnd],
			Timestamp: int64(binary.BigEndian.Uint64(rest[qualifierEnd:])),
		})
		rest = rest[end:]
	}
	*b = rest
	return cells, row, nil
}

// cell decodes a Cell message, the form in which atomic writes return theirs.
func (d *decoder) cell(b []byte) (cell Cell) {
	for number, f := range d.fields(b) {
		switch number {
		case 2: // family
			cell.Family = f.bytes
		case 3: // qualifier
			cell.Qualifier = f.bytes
		case 4: // timestamp
			cell.Timestamp = int64(f.uint)
		case 6: // value
			cell.Value = f.bytes
		}
	}
	return cell
}
