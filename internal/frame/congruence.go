package frame

import (
	"math"

	"github.com/conelayer/conelayer/internal/dense"
	"github.com/conelayer/conelayer/internal/simd"
)

// Pack sets dst = svec(m): the upper triangle by columns, with off-diagonal entries times √2.
// It reads nothing below the diagonal.
func Pack(dst []float64, m dense.Matrix) {
	for j := range m.Cols {
		column := m.Col(j)
		for i, entry := range column[:j] {
			dst[i] = entry * math.Sqrt2
		}
		dst[j] = column[j]
		dst = dst[j+1:]
	}
}

// Unpack sets both triangles of m so that svec(m) = v.
func Unpack(m dense.Matrix, v []float64) {
	for j := range m.Cols {
		column := m.Col(j)
		for i, entry := range v[:j] {
			entry *= sqrtHalf
			column[i], m.Data[j+i*m.Stride] = entry, entry
		}
		column[j] = v[j]
		v = v[j+1:]
	}
}

// congruence returns a block's Q and two scratch matrices of its order.
func (f *Frame) congruence(b Block) (q, s, t dense.Matrix) {
	n := b.Order
	return dense.Of(n, n, f.Of(b)), dense.Of(n, n, f.scratch[:n*n]), dense.Of(n, n, f.scratch[n*n:2*n*n])
}

func (f *Frame) applyCongruence(b Block, dst, v []float64) {
	q, s, t := f.congruence(b)
	Unpack(s, v)
	dense.MulNN(t, 1, s, q, 0)
	dense.MulTN(s, 1, q, t, 0)
	Pack(dst, s)
}

func (f *Frame) applyCongruenceT(b Block, dst, v []float64) {
	q, s, t := f.congruence(b)
	Unpack(s, v)
	dense.MulNN(t, 1, q, s, 0)
	dense.MulNT(s, 1, t, q, 0)
	Pack(dst, s)
}

// applyCongruenceSparse transforms v in place if it has few nonzeros, as most columns of A have, and
// reports whether it did. An entry Vᵢⱼ adds Vᵢⱼ·(qᵢqⱼᵀ + qⱼqᵢᵀ) to QᵀVQ, for rows qᵢ and qⱼ of Q,
// so k entries make one product of inner dimension 2k.
func (f *Frame) applyCongruenceSparse(b Block, v []float64) bool {
	q, s, t := f.congruence(b)
	n, width, rest := b.Order, 0, v
	most := n / 2 // columns of each factor, as the two share t
	for j := range n {
		for i, entry := range rest[:j+1] {
			if entry == 0 {
				continue
			}
			if width+2 > most {
				return false
			}
			weight := entry * sqrtHalf
			if i == j {
				weight = entry / 2
			}
			qi, qj := t.Col(width), t.Col(width+1)
			for k := range n {
				qi[k], qj[k] = q.At(i, k), q.At(j, k)
			}
			simd.Scale(t.Col(most+width), weight, qj)
			simd.Scale(t.Col(most+width+1), weight, qi)
			width += 2
		}
		rest = rest[j+1:]
	}
	if width > 0 {
		dense.MulNT(s, 1, t.View(0, 0, n, width), t.View(0, most, n, width), 0)
		Pack(v, s)
	}
	return true
}
