// Package qcp describes quadratic cone programs:
//
//	minimize    ½xᵀPx + qᵀx
//	subject to  Ax + s = b,  s ∈ K
//
// P is positive semidefinite, and K is a product of cones. The dual variable y lies in the dual cone
// K*, and at a solution Px + Aᵀy + q = 0 and sᵀy = 0.
//
// A [Structure] holds what a family of problems shares: the cones, and a [Pattern] each for P and A.
// [Data] holds the values, [Solution] the answer, and [Report] how it was found. A [Problem] joins one
// structure to one set of values, and can be saved and read as JSON.
//
// P is given by its upper triangle. A value off the diagonal stands for two entries of the matrix, so
// its gradient is the sum of theirs.
package qcp
