package dense

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/conelayer/conelayer/internal/simd"
)

// Eigen is the workspace of symmetric eigendecompositions.
type Eigen struct{ work []float64 }

// NewEigen returns a workspace for matrices up to the given order.
func NewEigen(maxOrder int) *Eigen { return &Eigen{make([]float64, 3*maxOrder+1)} }

// Decompose overwrites the symmetric A with its eigenvectors, and puts the eigenvalues in values, ascending.
func (e *Eigen) Decompose(a Matrix, values []float64) bool {
	if !finite(a) || !(gonum.Implementation{}).Dsyev(lapack.EVCompute, blas.Lower, a.Rows, a.Data, max(a.Stride, 1), values, e.work, len(e.work)) {
		return false
	}
	flip(a)
	return true
}

func finite(a Matrix) bool {
	for j := range a.Cols {
		if !(simd.MaxAbs(a.Col(j)) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}

func flip(a Matrix) {
	for j := range a.Cols {
		for i := range j {
			v := a.At(i, j)
			a.Set(i, j, a.At(j, i))
			a.Set(j, i, v)
		}
	}
}

// SVD is the workspace of singular value decompositions.
type SVD struct{ work, u []float64 }

// NewSVD returns a workspace for square matrices up to the given order.
func NewSVD(maxOrder int) *SVD {
	return &SVD{make([]float64, 5*maxOrder+1), make([]float64, maxOrder*maxOrder)}
}

// Decompose finds A = U·diag(values)·Vᵀ, with values descending, and overwrites A with U.
func (s *SVD) Decompose(a Matrix, values []float64, v Matrix) bool {
	n := a.Rows
	if n == 0 {
		return true
	}
	if !finite(a) || !(gonum.Implementation{}).Dgesvd(lapack.SVDAll, lapack.SVDAll, n, n, a.Data, a.Stride, values, v.Data, v.Stride, s.u, n, s.work, len(s.work)) {
		return false
	}
	flip(v)
	for j := range n {
		copy(a.Col(j), s.u[j*n:])
	}
	return true
}
