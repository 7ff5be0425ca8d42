// Package protocol serves the Gremlin Server protocol over WebSocket and HTTP,
// with logins, sessions and limits, and the health and metrics endpoints.
//
// A WebSocket connection has one goroutine that reads and a few that run
// requests and write their own responses, so a request costs one hand-off, and
// a client that stops reading blocks only the goroutines of its own connection.
// Every accepted request gets exactly one final response.
//
// Start with [Server], then follow a request: connection.go reads it,
// dispatch.go schedules it, request.go turns it into the engine's terms,
// results.go encodes what it yields, and status.go maps errors to status codes.
package protocol
