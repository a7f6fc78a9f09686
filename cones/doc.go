// Package cones defines the convex cones of a quadratic cone program, with the Euclidean projections
// onto each cone and its dual, and their Jacobians.
//
// A product of cones is a list of [Cone] values in row order. A [Projector] projects batches of points
// onto one product, without allocating. A [Jacobian] is kept as eigenvectors and eigenvalues, so that
// a large second-order or semidefinite cone never needs its dense matrix. At a kink of a projection,
// it is the limit from one side.
//
// The formulas are those of the appendix of Healey, Nobel and Boyd, "Differentiating Through a
// Quadratic Cone Program" (arXiv:2508.17522), rearranged for accuracy.
package cones
