// Package differential runs random traversals over small random graphs on the
// reference Gremlin Server and on hgraphd, and requires the same answers. hgraphd
// answers several times: with its rules off, with batches of one, with indices,
// and inside a transaction that has uncommitted writes.
//
// Gremlin leaves the order of most results open. The generator therefore tracks
// what is determined about each stream (stream_test.go), and sorts before any step
// whose result would depend on the rest. So every disagreement is a fault, and
// it is shrunk to a case for traversal/exec/testdata.
//
// $TEST_TRAVERSALS sets how many are tried and $TEST_SEED which. With
// $TEST_REFERENCE_URL, a running reference server's ggraph is overwritten.
package differential
