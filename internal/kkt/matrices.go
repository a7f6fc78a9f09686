package kkt

import (
	"math"

	"github.com/conelayer/conelayer/internal/frame"
	"github.com/conelayer/conelayer/internal/simd"
)

const (
	maxRuizPasses = 12
	maxScale      = 1 << 30 // of one row or column, so that a row of rounding errors stays small
)

// Matrices holds an equilibrated copy of P and A: P̃ = Cost·Col·P·Col and Ã = Row·A·Col. Every scale
// is a power of two, so scaling loses nothing. Once loaded, it may be shared by goroutines.
type Matrices struct {
	Col, Row  []float64 // Row is constant on each cone that is not polyhedral
	Cost      float64
	Quadratic bool // P is not zero

	plan    *Plan
	p, a    []float64 // p holds both triangles
	reduced reduction
}

// NewMatrices returns room for one P and one A.
func (p *Plan) NewMatrices() *Matrices {
	return &Matrices{
		Col: make([]float64, p.N), Row: make([]float64, p.M),
		plan: p, p: make([]float64, p.P.Len()), a: make([]float64, p.a.Len()),
	}
}

// Load copies and equilibrates finite values, and does the numerical work that depends on them alone.
func (m *Matrices) Load(w *Workspace, p, a []float64) {
	m.plan.P.Mirror(m.p, p)
	copy(m.a, a)
	m.equilibrate(w)
	m.reduced.valid = m.plan.denseFits && m.Quadratic && m.reduced.compute(w, m)
}

// equilibrate runs Ruiz's iteration on [P Aᵀ; A 0] until the largest entry of every row is near 1,
// and then brings P's largest entry there too.
func (m *Matrices) equilibrate(w *Workspace) {
	plan := m.plan
	fill(m.Col, 1)
	fill(m.Row, 1)
	rows, cols := w.rowNorm, w.colNorm
	for range maxRuizPasses {
		clear(rows)
		clear(cols)
		plan.P.Extend(cols, cols, m.p)
		plan.A.Extend(rows, cols, m.a)
		for _, b := range plan.frame.Blocks {
			if cone := rows[b.Start : b.Start+b.Dim]; b.Kind != frame.Identity {
				fill(cone, simd.MaxAbs(cone))
			}
		}
		if balanced(rows) && balanced(cols) {
			break
		}
		rescale(m.Row, rows)
		rescale(m.Col, cols)
		plan.P.Scale(m.p, cols, cols)
		plan.A.Scale(m.a, rows, cols)
	}
	largest := simd.MaxAbs(m.p)
	m.Cost, m.Quadratic = 1, largest > 0
	if m.Quadratic && !nearOne(largest) {
		m.Cost = min(PowerOfTwo(1/largest), maxScale*maxScale)
		simd.Scale(m.p, m.Cost, m.p)
	}
}

func nearOne(norm float64) bool { return norm >= 0.125 && norm <= 4 }

func balanced(norms []float64) bool {
	for _, norm := range norms {
		if norm != 0 && !nearOne(norm) {
			return false
		}
	}
	return true
}

// rescale turns each norm into a factor near 1/√norm, and gathers it into scale.
func rescale(scale, norms []float64) {
	for i, norm := range norms {
		if norm == 0 {
			norm = 1
		}
		next := min(max(scale[i]*PowerOfTwo(1/math.Sqrt(norm)), 1.0/maxScale), maxScale)
		norms[i], scale[i] = next/scale[i], next
	}
}

// PowerOfTwo returns the power of two nearest to a positive x.
func PowerOfTwo(x float64) float64 {
	const mantissa = 1<<52 - 1
	return math.Float64frombits(math.Float64bits(x*math.Sqrt2) &^ mantissa)
}

// MulP sets dst = P̃·x.
func (m *Matrices) MulP(dst, x []float64) { m.plan.P.Mul(dst, m.p, x) }

// MulA sets dst = Ã·x.
func (m *Matrices) MulA(dst, x []float64) { m.plan.A.Mul(dst, m.a, x) }

// MulAT sets dst = Ãᵀ·y.
func (m *Matrices) MulAT(dst, y []float64) { m.plan.A.MulT(dst, m.a, y) }
