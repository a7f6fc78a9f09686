package dense

import (
	"math"

	"github.com/conelayer/conelayer/internal/simd"
)

func rescale(y []float64, beta float64) {
	if beta == 0 {
		clear(y)
	} else if beta != 1 {
		simd.Scale(y, beta, y)
	}
}

// MulVec sets y to alpha·A·x + beta·y.
func MulVec(y []float64, alpha float64, a Matrix, x []float64, beta float64) {
	rescale(y[:a.Rows], beta)
	for j := range a.Cols {
		simd.Axpy(alpha*x[j], a.Col(j), y)
	}
}

// MulVecT sets y to alpha·Aᵀ·x + beta·y.
func MulVecT(y []float64, alpha float64, a Matrix, x []float64, beta float64) {
	rescale(y[:a.Cols], beta)
	for j := range a.Cols {
		y[j] += alpha * simd.Dot(a.Col(j), x)
	}
}

// MulNN sets C to alpha·A·B + beta·C.
func MulNN(c Matrix, alpha float64, a, b Matrix, beta float64) {
	for j := range c.Cols {
		MulVec(c.Col(j), alpha, a, b.Col(j), beta)
	}
}

// MulTN sets C to alpha·Aᵀ·B + beta·C.
func MulTN(c Matrix, alpha float64, a, b Matrix, beta float64) {
	for j := range c.Cols {
		MulVecT(c.Col(j), alpha, a, b.Col(j), beta)
	}
}

// MulNT sets C to alpha·A·Bᵀ + beta·C.
func MulNT(c Matrix, alpha float64, a, b Matrix, beta float64) {
	for j := range c.Cols {
		rescale(c.Col(j), beta)
		for k := range a.Cols {
			simd.Axpy(alpha*b.At(j, k), a.Col(k), c.Col(j))
		}
	}
}

// MulNTLower is MulNT for the lower triangle of C. Entries above the diagonal may be overwritten.
func MulNTLower(c Matrix, alpha float64, a, b Matrix, beta float64) { MulNT(c, alpha, a, b, beta) }

// Transpose sets dst to Aᵀ. They must not overlap.
func Transpose(dst, a Matrix) {
	for j := range a.Cols {
		for i, v := range a.Col(j) {
			dst.Set(j, i, v)
		}
	}
}

// Cholesky overwrites the lower triangle of A with L, where A = L·Lᵀ.
func Cholesky(a Matrix) bool {
	for j := range a.Cols {
		col := a.Col(j)[j:]
		for k := range j {
			simd.Axpy(-a.At(j, k), a.Col(k)[j:], col)
		}
		if !(col[0] > 0) {
			return false
		}
		simd.Scale(col, 1/math.Sqrt(col[0]), col)
	}
	return true
}

// LDL overwrites the panel A with the unit lower L of L·diag(d)·Lᵀ.
func LDL(a Matrix, d, signs []float64, floor, boost float64) (boosted int) {
	for j := range a.Cols {
		col := a.Col(j)[j:]
		for k := range j {
			simd.Axpy(-a.At(j, k)*d[k], a.Col(k)[j:], col)
		}
		d[j] = col[0]
		if signs[j]*d[j] < floor {
			d[j] = signs[j] * boost
			boosted++
		}
		simd.Scale(col, 1/d[j], col)
		col[0] = 1
	}
	return boosted
}

// SolveLower overwrites x with L⁻¹x.
func SolveLower(l Matrix, x []float64) {
	for j := range l.Cols {
		x[j] /= l.At(j, j)
		simd.Axpy(-x[j], l.Col(j)[j+1:], x[j+1:])
	}
}

// SolveUnitLower is SolveLower with ones on the diagonal.
func SolveUnitLower(l Matrix, x []float64) {
	for j := range l.Cols {
		simd.Axpy(-x[j], l.Col(j)[j+1:], x[j+1:])
	}
}

// SolveLowerT overwrites x with L⁻ᵀx.
func SolveLowerT(l Matrix, x []float64) {
	for j := l.Cols - 1; j >= 0; j-- {
		x[j] = (x[j] - simd.Dot(l.Col(j)[j+1:], x[j+1:])) / l.At(j, j)
	}
}

// SolveUnitLowerT is SolveLowerT with ones on the diagonal.
func SolveUnitLowerT(l Matrix, x []float64) {
	for j := l.Cols - 1; j >= 0; j-- {
		x[j] -= simd.Dot(l.Col(j)[j+1:], x[j+1:])
	}
}

// SolveRightLowerT overwrites B with B·L⁻ᵀ.
func SolveRightLowerT(l, b Matrix) {
	for j := range b.Cols {
		for k := range j {
			simd.Axpy(-l.At(j, k), b.Col(k), b.Col(j))
		}
		simd.Scale(b.Col(j), 1/l.At(j, j), b.Col(j))
	}
}

// Team is a number of cores. Its methods give the same bits as the functions of the same names.
type Team int

// MulNN is the function MulNN.
func (Team) MulNN(c Matrix, alpha float64, a, b Matrix, beta float64) { MulNN(c, alpha, a, b, beta) }

// MulNT is the function MulNT.
func (Team) MulNT(c Matrix, alpha float64, a, b Matrix, beta float64) { MulNT(c, alpha, a, b, beta) }

// MulTN is the function MulTN.
func (Team) MulTN(c Matrix, alpha float64, a, b Matrix, beta float64) { MulTN(c, alpha, a, b, beta) }

// MulNTLower is the function MulNTLower.
func (Team) MulNTLower(c Matrix, alpha float64, a, b Matrix, beta float64) {
	MulNTLower(c, alpha, a, b, beta)
}

// MulVec is the function MulVec.
func (Team) MulVec(y []float64, alpha float64, a Matrix, x []float64, beta float64) {
	MulVec(y, alpha, a, x, beta)
}

// MulVecT is the function MulVecT.
func (Team) MulVecT(y []float64, alpha float64, a Matrix, x []float64, beta float64) {
	MulVecT(y, alpha, a, x, beta)
}

// Cholesky is the function Cholesky.
func (Team) Cholesky(a Matrix) bool { return Cholesky(a) }

// LDL is the function LDL.
func (Team) LDL(a Matrix, d, signs []float64, floor, boost float64) int {
	return LDL(a, d, signs, floor, boost)
}
