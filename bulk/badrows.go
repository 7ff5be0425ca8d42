package bulk

import (
	"encoding/csv"
	"errors"
	"os"
	"strconv"

	"github.com/hgraphd/hgraphd/bulk/cell"
	"github.com/hgraphd/hgraphd/bulk/record"
)

// DefaultBadRows is the usual name of the file of bad rows. The load of a folder leaves it out.
const DefaultBadRows = "hgraphd-bad-rows.csv"

// BadRows writes the rows that a load skips to a CSV file, each with its place
// and its reason. The file is created with the first of them.
type BadRows struct {
	Path string

	file *os.File
	out  *csv.Writer
}

// Add writes a row. It reaches the file at once, since the load may be killed.
func (b *BadRows) Add(bad *record.Error) error {
	if b.file == nil {
		file, err := os.Create(b.Path)
		if err != nil {
			return err
		}
		b.file, b.out = file, csv.NewWriter(file)
		_ = b.out.Write([]string{"file", "line", "column", "field", "reason", "row"}) // Error reports it.
	}
	column := ""
	if bad.Column > 0 {
		column = strconv.Itoa(bad.Column)
	}
	row := []string{bad.File, strconv.Itoa(bad.Line), column, bad.Field, bad.Reason, bad.Raw}
	for i, text := range row {
		row[i] = cell.Guard(text)
	}
	_ = b.out.Write(row)
	b.out.Flush()
	return b.out.Error()
}

// Close closes the file, if there is one.
func (b *BadRows) Close() error {
	if b.file == nil {
		return nil
	}
	return errors.Join(b.out.Error(), b.file.Close())
}
