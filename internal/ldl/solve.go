package ldl

import (
	"github.com/conelayer/conelayer/internal/dense"
	"github.com/conelayer/conelayer/internal/simd"
)

// streamedEntries is the size from which a panel is worth reading a few columns at a time.
const streamedEntries = 128 * 128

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
	scatter(x, order, y)
	f.scalars.backward(f.values, x)
}

// forward applies panel k's part of L⁻¹ to y.
func (f *Factor) forward(k int32, y []float64, s *scratch) {
	p := &f.panels[k]
	m, n, stride := len(p.rows), int(f.widths[k]), p.stride()
	for _, b := range p.blocks {
		simd.SolveLower(b.len(), f.values[p.corner(b):], stride, y[b.from:], true)
	}
	if m == 0 || n == 0 {
		return
	}
	l, own := f.values[p.offset+p.lead:], y[p.columns.from:p.columns.to]
	if n < len(own) {
		own = gather(s.columns, own, f.liveColumns(k))
	}
	rows, gapless := p.gapless(y)
	beta := 1.0
	if !gapless {
		rows, beta = s.rows, 0
	}
	if m*n > streamedEntries {
		dense.MulVec(rows, -1, dense.Matrix{Rows: m, Cols: n, Stride: stride, Data: l}, own, beta)
	} else {
		simd.MulVec(m, n, -1, l, stride, own, beta, rows)
	}
	if !gapless {
		addAt(y, p.rows, rows)
	}
}

// backward applies panel k's part of L⁻ᵀ to y.
func (f *Factor) backward(k int32, y []float64, s *scratch) {
	p := &f.panels[k]
	m, n, stride := len(p.rows), int(f.widths[k]), p.stride()
	if m > 0 && n > 0 {
		l, own := f.values[p.offset+p.lead:], y[p.columns.from:p.columns.to]
		rows, gapless := p.gapless(y)
		if !gapless {
			rows = gather(s.rows, y, p.rows)
		}
		if n == len(own) {
			simd.MulVecT(m, n, -1, l, stride, rows, 1, own)
		} else {
			simd.MulVecT(m, n, -1, l, stride, rows, 0, s.columns)
			addAt(own, f.liveColumns(k), s.columns)
		}
	}
	for _, b := range p.blocks {
		simd.SolveLowerT(b.len(), f.values[p.corner(b):], stride, y[b.from:], true)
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

// scatter does y[index] = x.
func scatter(y []float64, index []int32, x []float64) {
	x = x[:len(index)]
	for k, i := range index {
		y[i] = x[k]
	}
}

// addAt does y[index] += x.
func addAt(y []float64, index []int32, x []float64) {
	x = x[:len(index)]
	for k, i := range index {
		y[i] += x[k]
	}
}
