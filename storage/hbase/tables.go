package hbase

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hgraphd/hgraphd/storage"
	"github.com/hgraphd/hgraphd/storage/hbase/client"
)

// The column families, and the columns of a row's data. They are never changed.
var (
	// familyData is all that a read touches.
	familyData = []byte("d")
	// familyIntents is in every table.
	familyIntents = []byte("i")
	// familySeats and familyRecords are in the system table.
	familySeats   = []byte("t")
	familyRecords = []byte("r")

	columnValue = []byte("v")

	wholeData = []client.Column{{Family: familyData}}
	onlyValue = []client.Column{{Family: familyData, Qualifier: columnValue}}
)

// counterMark starts the qualifier of a counter, which so sorts before the value.
const counterMark = "+"

// retention is how long HBase keeps an intent, and how long a delete marker
// outlives major compactions to hide a put that arrives late.
const retention = 24 * time.Hour

func (s *Store) table(graph string, table storage.Table) *client.Table {
	return s.client.Table(graph, s.config.Prefix+table.String())
}

func (s *Store) createTables(ctx context.Context, graph string) error {
	if err := s.client.CreateNamespace(ctx, graph); err != nil {
		return err
	}
	var creating errgroup.Group
	for table := range storage.TableCount {
		creating.Go(func() error { return s.table(graph, table).Create(ctx, s.config.tableSpec(table)) })
	}
	return creating.Wait()
}

func (s *Store) dropTables(ctx context.Context, graph string) error {
	var dropping errgroup.Group
	for table := range storage.TableCount {
		dropping.Go(func() error { return s.table(graph, table).Drop(ctx) })
	}
	// A prefix says that the namespace is shared.
	if err := dropping.Wait(); err != nil || s.config.Prefix != "" || graph == "default" {
		return err
	}
	others, err := s.client.ListTables(ctx, graph)
	if err == nil && len(others) == 0 {
		err = s.client.DropNamespace(ctx, graph)
	}
	if errors.Is(err, client.ErrDenied) {
		return nil // an administrator made the namespace, and keeps it
	}
	return err
}

func (c *Config) tableSpec(table storage.Table) client.TableSpec {
	family := func(name []byte, more ...string) client.Family {
		settings := map[string]string{
			"VERSIONS":            "1",
			"BLOOMFILTER":         "ROW",
			"BLOCKSIZE":           "16384",
			"DATA_BLOCK_ENCODING": "ROW_INDEX_V1",
			"COMPRESSION":         c.Compression,
		}
		for pair := range slices.Chunk(more, 2) {
			settings[pair[0]] = pair[1]
		}
		return client.Family{Name: string(name), Settings: settings}
	}
	data := family(familyData, "hbase.hstore.time.to.purge.deletes", strconv.FormatInt(retention.Milliseconds(), 10))
	spec := client.TableSpec{Families: []client.Family{data, family(familyIntents, "TTL", strconv.Itoa(int(retention.Seconds())))}}
	switch {
	case table.Bucketed():
		spec.Splits = splits(c.Regions, storage.Buckets)
		spec.Settings = map[string]string{
			"hbase.regionserver.region.split_restriction.type":          "KeyPrefix",
			"hbase.regionserver.region.split_restriction.prefix_length": "2",
		}
		if table == storage.EdgeIndices { // which is scanned, and scans use no filter
			data.Settings["BLOOMFILTER"] = "NONE"
		}
	case table == storage.VertexIndices:
		spec.Splits = splits(c.Regions, 1<<16)
	case table == storage.System:
		spec.Families = append(spec.Families, family(familySeats, "IN_MEMORY", "true"), family(familyRecords, "BLOCKCACHE", "false"))
		spec.Splits = splits(c.Regions/4, 1<<16)
	}
	return spec
}

// splits divides the keys that start with a uint16 below span evenly.
func splits(regions, span int) (keys [][]byte) {
	for i := 1; i < regions; i++ {
		keys = append(keys, binary.BigEndian.AppendUint16(nil, uint16(i*span/regions)))
	}
	return keys
}
