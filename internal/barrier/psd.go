package barrier

import (
	"math"

	"github.com/conelayer/conelayer/internal/dense"
	"github.com/conelayer/conelayer/internal/frame"
	"github.com/conelayer/conelayer/internal/simd"
)

// psd is the semidefinite cone with Nesterov and Todd's scaling. Its frame is the congruence with
// QᵀSQ = Q⁻¹YQ⁻ᵀ = Λ, a diagonal matrix, and there H is the identity.
type psd struct {
	order    int
	lambda   []float64
	q, qInvT dense.Matrix
	a, b, c  dense.Matrix // scratch
	eigen    *dense.Eigen
}

func newPSD(order int) *psd {
	square := func() dense.Matrix { return dense.New(order, order) }
	return &psd{
		order: order, lambda: make([]float64, order),
		qInvT: square(), a: square(), b: square(), c: square(), eigen: dense.NewEigen(order),
	}
}

func (c *psd) degree() int { return c.order }

// diagonalIndex returns the place of entry (j, j) in a packed matrix.
func diagonalIndex(j int) int { return j * (j + 3) / 2 }

func (c *psd) center(s, y []float64) {
	clear(s)
	for j := range c.order {
		s[diagonalIndex(j)] = 1
	}
	copy(y, s)
}

// choleskyOf writes the lower Cholesky factor of a packed matrix, with zeros above the diagonal.
func choleskyOf(l dense.Matrix, packed []float64) bool {
	frame.Unpack(l, packed)
	if !dense.Cholesky(l) {
		return false
	}
	for j := range l.Cols {
		clear(l.Col(j)[:j])
	}
	return true
}

// scale takes the singular value decomposition M = L_yᵀ·L_s = UΛVᵀ from the eigenvectors of MMᵀ,
// which is well conditioned near the central path. Then Q = L_y·U·Λ^−½ and Q⁻ᵀ = L_s·V·Λ^−½.
func (c *psd) scale(r, h, rs, s, y []float64) bool {
	c.q = dense.Of(c.order, c.order, r)
	ls, ly, m, u := c.a, c.b, c.c, c.qInvT
	if !choleskyOf(ls, s) || !choleskyOf(ly, y) {
		return false
	}
	dense.MulTN(m, 1, ly, ls, 0)
	dense.MulNT(u, 1, m, m, 0)
	if !c.eigen.Decompose(u, c.lambda) || !(c.lambda[0] > 0) {
		return false
	}
	dense.MulNN(c.q, 1, ly, u, 0)
	vLambda := c.b
	dense.MulTN(vLambda, 1, m, u, 0)
	dense.MulNN(c.qInvT, 1, ls, vLambda, 0)

	clear(rs)
	for j, square := range c.lambda {
		lambda := math.Sqrt(square)
		c.lambda[j], rs[diagonalIndex(j)] = lambda, lambda
		simd.Scale(c.q.Col(j), 1/math.Sqrt(lambda), c.q.Col(j))
		simd.Scale(c.qInvT.Col(j), 1/(lambda*math.Sqrt(lambda)), c.qInvT.Col(j))
	}
	for i := range h {
		h[i] = 1
	}
	return true
}

// correct writes Λ + Λ \ (U∘V − μI), where ∘ is the symmetrised product.
func (c *psd) correct(rd, u, v []float64, mu float64) {
	frame.Unpack(c.a, u)
	frame.Unpack(c.b, v)
	dense.MulNN(c.c, 1, c.a, c.b, 0)
	k := 0
	for j, lj := range c.lambda {
		for i, li := range c.lambda[:j] {
			rd[k] = math.Sqrt2 * (c.c.At(i, j) + c.c.At(j, i)) / (li + lj)
			k++
		}
		rd[k] = lj + (c.c.At(j, j)-mu)/lj
		k++
	}
}

func (c *psd) maxStep(u, v []float64, limit float64) float64 {
	return c.stayInside(u, c.stayInside(v, limit))
}

// stayInside limits a step from Λ along d. It bisects with Cholesky factorisations, each of which
// costs a small fraction of an eigenvalue decomposition, and the first of which often settles it.
func (c *psd) stayInside(d []float64, limit float64) float64 {
	frame.Unpack(c.b, d)
	if c.inside(c.b, limit) {
		return limit
	}
	for j, lj := range c.lambda {
		limit = StayPositive(lj, c.b.At(j, j), limit)
	}
	return bisect(limit, func(step float64) bool { return c.inside(c.b, step) })
}

func (c *psd) inside(d dense.Matrix, step float64) bool {
	simd.Scale(c.a.Data, step, d.Data)
	for j, lj := range c.lambda {
		c.a.Set(j, j, c.a.At(j, j)+lj)
	}
	return dense.Cholesky(c.a)
}

func (c *psd) unframe(dy, ds, u, v []float64) {
	c.congruence(dy, c.q, u)
	c.congruence(ds, c.qInvT, v)
}

// congruence writes Q·X·Qᵀ, for packed matrices.
func (c *psd) congruence(dst []float64, q dense.Matrix, x []float64) {
	frame.Unpack(c.a, x)
	dense.MulNN(c.b, 1, q, c.a, 0)
	dense.MulNT(c.a, 1, c.b, q, 0)
	frame.Pack(dst, c.a)
}
