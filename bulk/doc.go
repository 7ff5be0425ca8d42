// Package bulk moves whole graphs in and out: it loads and exports graph files,
// takes and restores backups, and serves the io() step.
//
// Files are always read and written where the command runs. What reaches the
// graph is batches of records, through an [Endpoint]: either a graph in this
// process, or a server's call() services, where rights and limits apply as to
// any request. Only io() opens files in a server, and only inside one folder.
//
// Applying a record twice changes nothing, which is what lets an interrupted
// load be run again. Start with [Load], then apply.go. Each format has a
// package of its own, and all of them speak in terms of package record.
package bulk
