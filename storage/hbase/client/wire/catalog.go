package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"strconv"
)

// magic starts each protocol buffer that HBase keeps in a znode or a cell.
const magic = "PBUF"

// ServerName identifies one run of a server.
type ServerName struct {
	Address   string
	StartCode uint64
}

// ParseServerZnode decodes the znodes "master" and "meta-region-server".
func ParseServerZnode(data []byte) (ServerName, error) {
	// The writer puts 0xff and its own counted name in front.
	if len(data) >= 5 && data[0] == 0xff {
		data = data[min(5+int(binary.BigEndian.Uint32(data[1:])), len(data)):]
	}
	data, ok := bytes.CutPrefix(data, []byte(magic))
	var d decoder
	server := d.find(data, 1).bytes
	host, port := d.find(server, 1).bytes, d.find(server, 2).uint // host_name, port
	if !ok || d.err != nil || len(host) == 0 {
		return ServerName{}, fmt.Errorf("%w: it does not name an HBase server", ErrMalformed)
	}
	return ServerName{
		Address:   net.JoinHostPort(string(host), strconv.FormatUint(port, 10)),
		StartCode: d.find(server, 3).uint, // start_code
	}, nil
}

// RegionInfo is the column info:regioninfo of hbase:meta.
type RegionInfo struct {
	// ID is the time of the region's making, so a daughter's is above its parent's.
	ID         uint64
	Start, End []byte
	// Retired says that the region has been split or taken offline.
	Retired bool

	encoded []byte
}

// ParseRegionInfo decodes a [RegionInfo] from a copy of value.
func ParseRegionInfo(value []byte) (RegionInfo, error) {
	value, ok := bytes.CutPrefix(bytes.Clone(value), []byte(magic))
	if !ok {
		return RegionInfo{}, ErrMalformed
	}
	info := RegionInfo{encoded: value}
	var d decoder
	for number, f := range d.fields(value) {
		switch number {
		case 1: // region_id
			info.ID = f.uint
		case 3: // start_key
			info.Start = f.bytes
		case 4: // end_key
			info.End = f.bytes
		case 5, 6: // offline, split
			info.Retired = info.Retired || f.uint != 0
		}
	}
	return info, d.err
}

// TableState is the column table:state of hbase:meta.
type TableState uint8

// The states of a table.
const (
	Enabled TableState = iota
	Disabled
	Disabling
	Enabling
)

// ParseTableState decodes a [TableState].
func ParseTableState(value []byte) (TableState, error) {
	var d decoder
	state := d.find(value, 1).uint // state
	return TableState(state), d.err
}
