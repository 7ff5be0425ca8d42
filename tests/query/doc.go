// Package query tests "hgraphd query" as its users meet it: with a script, with a
// pipe and at a terminal.
package query
