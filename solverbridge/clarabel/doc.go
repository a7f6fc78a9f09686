// Package clarabel solves the forward pass with Clarabel, the interior-point solver by Goulart and
// Chen. It calls the Rust crate in process, through a shared library that it loads without cgo.
//
// Build the library once, with [Install] or with
//
//	conelayer install clarabel
//
// or name a prebuilt one in the environment variable CONELAYER_CLARABEL_LIBRARY. Then give [New]'s
// result to a layer or a session, which polishes and verifies the answers like those of any solver.
//
// Every cone is supported, but PSD cones need OpenBLAS (on macOS, Accelerate) when the library is built.
// Clarabel has no warm starts. It can be stopped only between iterations, so when a context ends during
// a long one, Solve returns and that iteration finishes in the background.
package clarabel
