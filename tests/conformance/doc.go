// Package conformance runs TinkerPop's Gherkin suite against the hgraphd binary,
// with runners that TinkerPop wrote. The suite and its graphs come from their
// Maven packages at test time. exceptions.txt lists the scenarios that may fail.
//
// $TEST_SCENARIOS, a regular expression, runs only the scenarios that it matches.
package conformance
