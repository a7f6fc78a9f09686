// Package solverbridge joins a solver to the derivative.
//
// A [Session] solves batches of problems with one structure, and differentiates their solutions, on
// plain slices. A [Solver] does the forward pass for it: subpackage embedded needs nothing installed,
// subpackage clarabel wraps the Clarabel library, and subpackage solvertest checks one of your own.
// Under the cuda build tag, subpackage device is a [DeviceSolver].
package solverbridge
