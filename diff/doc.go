// Package diff differentiates the solution of a quadratic cone program with respect to its data, after
// Healey, Nobel and Boyd, "Differentiating Through a Quadratic Cone Program" (arXiv:2508.17522).
// It works on plain slices, and takes the solution from any solver.
//
// With v = y − s and Π the projection onto the dual cone, the optimality conditions are
//
//	Px + AᵀΠ(v) + q = 0,   Ax + Π(v) − v = b.
//
// [Derivative.Polish] runs Newton's method on them, which takes an approximate solution to near machine
// precision and leaves their Jacobian factorised. [Derivative.VJP] and [Derivative.JVP] then cost a
// solve or two with those factors.
//
// To solve and differentiate in one go, use package solverbridge.
package diff
