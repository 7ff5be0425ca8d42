package wire

import (
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
)

// TableName names a table.
type TableName struct{ Namespace, Name string }

// Family describes a column family.
type Family struct {
	Name string
	// Settings has HBase's own keys, such as VERSIONS and BLOOMFILTER.
	Settings map[string]string
}

// TableSpec describes a table to create.
type TableSpec struct {
	Families []Family
	// Splits are the first keys of all regions but the first.
	Splits   [][]byte
	Settings map[string]string
}

// Nonce lets the master recognise a repeat of a call that starts a procedure.
type Nonce struct{ Group, Value uint64 }

func (m *message) tableName(number protowire.Number, table TableName) {
	name := m.open(number)
	m.string(1, table.Namespace) // namespace
	m.string(2, table.Name)      // qualifier
	m.close(name)
}

// procedure ends a request with nonce_group and nonce, from the given field on.
func (m *message) procedure(method string, number protowire.Number, nonce Nonce) Request {
	m.uint(number, nonce.Group)
	m.uint(number+1, nonce.Value)
	return Request{Method: method, Param: *m}
}

// CreateNamespace returns a call to the master that starts a procedure.
func CreateNamespace(name string, nonce Nonce) Request {
	var m message
	descriptor := m.open(1) // namespaceDescriptor
	m.string(1, name)       // name
	m.close(descriptor)
	return m.procedure("CreateNamespace", 2, nonce)
}

// DeleteNamespace returns a call to the master that starts a procedure.
func DeleteNamespace(name string, nonce Nonce) Request {
	var m message
	m.string(1, name) // namespaceName
	return m.procedure("DeleteNamespace", 2, nonce)
}

// CreateTable returns a call to the master that starts a procedure.
func CreateTable(table TableName, spec TableSpec, nonce Nonce) Request {
	var m message
	schema := m.open(1)       // table_schema
	m.tableName(1, table)     // table_name
	m.pairs(2, spec.Settings) // attributes
	for _, f := range spec.Families {
		family := m.open(3)    // column_families
		m.string(1, f.Name)    // name
		m.pairs(2, f.Settings) // attributes
		m.close(family)
	}
	m.close(schema)
	for _, key := range spec.Splits {
		m.bytes(2, key) // split_keys
	}
	return m.procedure("CreateTable", 3, nonce)
}

// DisableTable returns a call to the master that starts a procedure.
func DisableTable(table TableName, nonce Nonce) Request {
	var m message
	m.tableName(1, table) // table_name
	return m.procedure("DisableTable", 2, nonce)
}

// DeleteTable returns a call to the master that starts a procedure.
func DeleteTable(table TableName, nonce Nonce) Request {
	var m message
	m.tableName(1, table) // tableName
	return m.procedure("DeleteTable", 2, nonce)
}

// SplitRegion returns a call to the master that starts a procedure.
func SplitRegion(region *RegionInfo, at []byte, nonce Nonce) Request {
	var m message
	m.bytes(1, region.encoded) // region_info
	m.bytes(2, at)             // split_row
	return m.procedure("SplitRegion", 3, nonce)
}

// MoveRegion returns the call that has the master move a region to another server.
func MoveRegion(region string) Request {
	// This call alone wants the encoded name, from "table,start,id.encodedName.".
	region = strings.TrimSuffix(region, ".")
	var m message
	specifier := m.open(1)                                     // region
	m.uint(1, 2)                                               // type: ENCODED_REGION_NAME
	m.string(2, region[strings.LastIndexByte(region, '.')+1:]) // value
	m.close(specifier)
	return Request{Method: "MoveRegion", Param: m}
}

// FlushRegion returns the call that has a region server's [AdminService] write
// a region's memory to a file.
func FlushRegion(region string) Request {
	var m message
	m.region(1, region) // region
	return Request{Method: "FlushRegion", Param: m}
}

// CompactRegion returns the call that has a region server's [AdminService] start
// a major compaction.
func CompactRegion(region string) Request {
	var m message
	m.region(1, region) // region
	m.bool(2, true)     // major
	return Request{Method: "CompactRegion", Param: m}
}

// GetStoreFiles returns a call to [AdminService], for [Strings] to decode into
// the names of a region's files.
func GetStoreFiles(region string) Request {
	var m message
	m.region(1, region) // region
	return Request{Method: "GetStoreFile", Param: m}
}

// GetProcedureResult returns the call that asks after the procedure which an
// earlier response says was started.
func GetProcedureResult(started Response) (Request, error) {
	var d decoder
	var m message
	m.uint(1, d.find(started.Param, 1).uint) // proc_id, in both
	return Request{Method: "getProcedureResult", Param: m}, d.err
}

// ProcedureResult decodes the answer to [GetProcedureResult]. The error of a
// procedure that failed is an [*Exception].
func ProcedureResult(response Response) (running bool, err error) {
	var d decoder
	running = d.find(response.Param, 1).uint == 1 // state: RUNNING
	if foreign := d.find(response.Param, 5).bytes; foreign != nil {
		return false, d.exception(d.find(foreign, 2).bytes) // exception.generic_exception
	}
	return running, d.err
}

// ListNamespaces returns a call to the master, for [Strings] to decode.
func ListNamespaces() Request { return Request{Method: "ListNamespaces"} }

// Strings decodes an answer that is a list of names.
func Strings(response Response) (names []string, err error) {
	var d decoder
	for number, f := range d.fields(response.Param) {
		if number == 1 {
			names = append(names, string(f.bytes))
		}
	}
	return names, d.err
}

// ListTables returns a call to the master, for [Tables] to decode.
func ListTables(namespace string) Request {
	var m message
	m.string(1, namespace) // namespaceName
	return Request{Method: "ListTableNamesByNamespace", Param: m}
}

// Tables decodes the answer to [ListTables] into names without their namespace.
func Tables(response Response) (names []string, err error) {
	var d decoder
	for number, f := range d.fields(response.Param) {
		if number == 1 { // tableName
			names = append(names, string(d.find(f.bytes, 2).bytes)) // qualifier
		}
	}
	return names, d.err
}
