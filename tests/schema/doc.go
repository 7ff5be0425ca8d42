// Package schema holds the black-box tests of schemas and counters, and runs the
// examples in docs/schema.md and docs/from-hgraphdb.md.
package schema
