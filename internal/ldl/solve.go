package ldl

import (
	"github.com/conelayer/conelayer/internal/dense"
	"github.com/conelayer/conelayer/internal/simd"
)

// Solve overwrites x, in the caller's ordering, with (L·D·Lᵀ)⁻¹·x.
func (f *Factor) Solve(w *Workspace, x []float64) {
	f.scalars.forward(f.values, x)
	order, y := f.order[f.scalars.columns:], w.vector[f.scalars.columns:]
	gather(y, x, order)
	for k := range f.panels {
		f.forward(int32(k), w.vector, &w.scratch[0])
	}
	simd.Mul(y, y, f.inverses)
	for k := len(f.panels) - 1; k >= 0; k-- {
		f.backward(int32(k), w.vector, &w.scratch[0])
	}
	for k, i := range order {
		x[i] = y[k]
	}
	f.scalars.backward(f.values, x)
}

// forward applies panel k's part of L⁻¹ to y.
func (f *Factor) forward(k int32, y []float64, s *scratch) {
	p := &f.panels[k]
	for _, b := range p.blocks {
		dense.SolveUnitLower(p.block(f.values, b, 0), y[b.from:b.to])
	}
	l, own := f.below(k, 0), y[p.columns.from:p.columns.to]
	if l.Rows == 0 || l.Cols == 0 {
		return
	}
	if l.Cols < len(own) {
		own = gather(s.columns, own, f.liveColumns(k))
	}
	if rows, ok := p.gapless(y); ok {
		dense.MulVec(rows, -1, l, own, 1)
		return
	}
	dense.MulVec(s.rows[:l.Rows], 1, l, own, 0)
	subtractAt(y, p.rows, s.rows)
}

// backward applies panel k's part of L⁻ᵀ to y.
func (f *Factor) backward(k int32, y []float64, s *scratch) {
	p := &f.panels[k]
	if l, own := f.below(k, 0), y[p.columns.from:p.columns.to]; l.Rows > 0 && l.Cols > 0 {
		rows, ok := p.gapless(y)
		if !ok {
			rows = gather(s.rows, y, p.rows)
		}
		if l.Cols == len(own) {
			dense.MulVecT(own, -1, l, rows, 1)
		} else {
			dense.MulVecT(s.columns[:l.Cols], 1, l, rows, 0)
			subtractAt(own, f.liveColumns(k), s.columns)
		}
	}
	for _, b := range p.blocks {
		dense.SolveUnitLowerT(p.block(f.values, b, 0), y[b.from:b.to])
	}
}

func (f *Factor) liveColumns(k int32) []int32 {
	return f.live[int(f.panels[k].columns.from)-f.scalars.columns:][:f.widths[k]]
}

// gapless returns p's rows of y, if they are a range.
func (p *panel) gapless(y []float64) (rows []float64, ok bool) {
	rows = y[p.rows[0] : p.rows[len(p.rows)-1]+1]
	return rows, len(rows) == len(p.rows)
}

// gather returns x[index], which it puts at the start of dst.
func gather(dst, x []float64, index []int32) []float64 {
	dst = dst[:len(index)]
	for k, i := range index {
		dst[k] = x[i]
	}
	return dst
}

// subtractAt does y[index] −= x.
func subtractAt(y []float64, index []int32, x []float64) {
	x = x[:len(index)]
	for k, i := range index {
		y[i] -= x[k]
	}
}
