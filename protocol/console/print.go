// Package console is the client side of "hgraphd query": it prints results in
// four formats, and reads statements from a terminal or a pipe.
//
// Start with [Printer.Query] and [Prompt].
package console

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/structure/graphson"
)

// Format is a way to print results. It is a command-line flag's value.
type Format string

// The formats. Console and JSON stream; Table and CSV need every result first,
// to know their columns.
const (
	Console Format = "console"
	Table   Format = "table"
	JSON    Format = "json"
	CSV     Format = "csv"
)

// Formats lists the names of the formats.
func Formats() []string { return []string{string(Console), string(Table), string(JSON), string(CSV)} }

func (f *Format) String() string { return string(*f) }

// Type names the value in a flag's usage.
func (*Format) Type() string { return "FORMAT" }

// Set takes the name of a format.
func (f *Format) Set(name string) error {
	if !slices.Contains(Formats(), name) {
		return fmt.Errorf("%q is not a format: use %s", name, strings.Join(Formats(), ", "))
	}
	*f = Format(name)
	return nil
}

// Printer runs scripts and prints their results.
type Printer struct {
	Out    io.Writer
	Format Format
	// Terminal prints results as they come, and keeps their text from acting as
	// a terminal's control sequences.
	Terminal bool
}

// Query runs one script. If it fails, what has been printed is incomplete: a
// JSON array is left open, and a table is not printed at all.
func (p *Printer) Query(ctx context.Context, c *client.Client, script string) error {
	return p.print(func(each func(any) error) error { return c.Eval(ctx, script, nil, each) })
}

func (p *Printer) print(produce func(each func(any) error) error) error {
	out := bufio.NewWriter(p.Out)
	var held []any
	var line []byte
	count := 0
	err := produce(func(v any) (err error) {
		switch count++; p.Format {
		case Table, CSV:
			held = append(held, v)
			return nil
		case JSON:
			line = append(line[:0], ",\n"...)
			if count == 1 {
				line[0] = '['
			}
			line, err = graphson.Encoder{Untyped: true}.Append(line, v)
		default:
			line = append(append(append(line[:0], "==>"...), p.shown(structure.Format(v))...), '\n')
		}
		if err == nil {
			_, err = out.Write(line)
		}
		if err == nil && p.Terminal {
			err = out.Flush()
		}
		return err
	})
	switch {
	case err != nil:
	case p.Format == JSON && count == 0:
		_, err = out.WriteString("[]\n")
	case p.Format == JSON:
		_, err = out.WriteString("\n]\n")
	case p.Format == Table:
		err = tabulate(held).draw(out)
	case p.Format == CSV:
		err = tabulate(held).writeCSV(out, p.shown)
	}
	return cmp.Or(err, out.Flush())
}

// shown makes text safe for where it is going.
func (p *Printer) shown(text string) string {
	if !p.Terminal {
		return text
	}
	return escape(text, "\n\t")
}

// escape writes control characters, other than those in keep, as Go escapes them.
func escape(text, keep string) string {
	unsafe := func(r rune) bool { return unicode.IsControl(r) && !strings.ContainsRune(keep, r) }
	if !strings.ContainsFunc(text, unsafe) {
		return text
	}
	var escaped strings.Builder
	for _, r := range text {
		if unsafe(r) {
			escaped.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}
