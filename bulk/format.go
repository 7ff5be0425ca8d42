package bulk

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
)

// Format is a kind of graph file. Its values are those of the --format flag.
type Format string

// The formats. CSV and TSV are one format to a reader, which finds the delimiter.
const (
	CSV      Format = "csv"
	TSV      Format = "tsv"
	EdgeList Format = "edges"
	GraphML  Format = "graphml"
	GraphSON Format = "graphson"
)

// Formats returns the name of each format.
func Formats() []string {
	return []string{string(CSV), string(TSV), string(EdgeList), string(GraphML), string(GraphSON)}
}

var errGryo = errors.New("the Gryo format needs a JVM, which hgraphd does not have: use GraphSON (.json) or GraphML (.xml)")

// ParseFormat returns the format with a name. The empty name leaves the format open.
func ParseFormat(name string) (Format, error) {
	switch f := Format(strings.ToLower(name)); f {
	case "", CSV, TSV, EdgeList, GraphML, GraphSON:
		return f, nil
	case "gryo", "kryo":
		return "", errGryo
	}
	return "", fmt.Errorf("unknown format %q: the formats are %s", name, strings.Join(Formats(), ", "))
}

// extension returns the last extension of a file's name that is not .gz, in lower case.
func extension(name string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
}

// formatOfName returns the format that a file's extension stands for, or "".
func formatOfName(name string) Format {
	switch extension(name) {
	case ".csv":
		return CSV
	case ".tsv", ".tab":
		return TSV
	case ".txt", ".edges", ".edgelist", ".el":
		return EdgeList
	case ".xml", ".graphml":
		return GraphML
	case ".json", ".jsonl", ".ndjson", ".graphson":
		return GraphSON
	}
	return ""
}
