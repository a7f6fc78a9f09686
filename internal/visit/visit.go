// Package visit is how package solverbridge hands a solver's answers to package diff, item by item.
// It keeps that exchange, which follows the algorithms, out of the public API.
package visit

import (
	"context"

	"github.com/conelayer/conelayer/qcp"
)

// Batch moves a *diff.Derivative to a batch whose solutions are found on demand. It calls find, on all
// cores, for every item whose data are finite and convex. An error from find ends the batch.
// Package diff sets it.
var Batch func(ctx context.Context, derivative any, size int, data qcp.Data, find func(*Item) error) error

// Item is one problem of a batch, during a call from [Batch]. The caller writes a point to Solution,
// and ends with a successful Finish or with Accept.
type Item struct {
	Index   int // in the batch
	Worker  int // below the number of threads; no two items with the same one are visited at once
	Threads int // the cores that this item has to itself

	Data     qcp.Data     // every field at its full length; it must not be changed
	Solution qcp.Solution // on entry, what the previous batch left at this index, if anything

	Judge
}

// Judge polishes and verifies the point in an item's Solution.
type Judge interface {
	// Finish reports whether Newton's method, from that point, has solved the item.
	// Warm says that the point is a previous batch's solution.
	Finish(ctx context.Context, warm bool) bool

	// Accept takes a solver's last word, and gives the item the status that the evidence supports.
	Accept(ctx context.Context, claimed qcp.Status, iterations int)
}
