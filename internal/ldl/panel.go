package ldl

import (
	"github.com/conelayer/conelayer/internal/dense"
	"github.com/conelayer/conelayer/internal/simd"
)

// A panel is a range of columns stored as one column-major matrix: lead rows for the pivot blocks,
// and then the given rows. The blocks stand side by side, each touching the rows below.
//
// If lead is 1 the pivots are independent. Columns that are zero below their pivot are then left out:
// the others move to the front of the matrix, and the Factor lists them as live.
type panel struct {
	columns span
	blocks  []span // nil if lead is 1
	rows    []int32
	lead    int
	offset  int
	updates []update
}

// An update is what an earlier panel subtracts from this one: L[from:, :]·D·L[from:to, :]ᵀ, for the
// range of the source's rows that are this panel's columns.
type update struct {
	source int32
	rows   span
	corner int     // the address of the first entry that it changes, a pivot
	depths []int32 // how far below the corner each row lands; nil if there are no gaps
}

func (p *panel) stride() int { return p.lead + len(p.rows) }

// block returns one of p's pivot blocks with the given number of rows below it.
func (p *panel) block(values []float64, b span, below int) dense.Matrix {
	at := p.offset + int(b.from-p.columns.from)*p.stride() + p.lead - b.len()
	return dense.Matrix{Rows: b.len() + below, Cols: b.len(), Stride: p.stride(), Data: values[at:]}
}

// below returns the live columns of panel k, from the given one of its rows down.
func (f *Factor) below(k int32, from int) dense.Matrix {
	p := &f.panels[k]
	return dense.Matrix{Rows: len(p.rows) - from, Cols: int(f.widths[k]), Stride: p.stride(), Data: f.values[p.offset+p.lead+from:]}
}

// subtract applies an update to the panel p.
func (f *Factor) subtract(p *panel, u *update, pivots []float64, s *scratch) {
	a := f.below(u.source, int(u.rows.from))
	if a.Cols == 0 {
		return
	}
	n, stride := u.rows.len(), p.stride()
	scaled := dense.Of(n, a.Cols, s.scaled[:n*a.Cols])
	for j, d := range pivots[f.panels[u.source].columns.from:][:a.Cols] {
		simd.Scale(scaled.Col(j), d, a.Data[j*a.Stride:][:n])
	}
	target := f.values[u.corner:]
	if u.depths == nil {
		dense.MulNTLower(dense.Matrix{Rows: a.Rows, Cols: n, Stride: stride, Data: target}, -1, a, scaled, 1)
		return
	}
	product := dense.Of(a.Rows, n, s.product[:a.Rows*n])
	dense.MulNTLower(product, 1, a, scaled, 0)
	for j, across := range u.depths[:n] {
		column, terms := target[int(across)*stride:], product.Col(j)[j:]
		for i, depth := range u.depths[j:][:len(terms)] {
			column[depth] -= terms[i]
		}
	}
}

// eliminate factorises panel k, which has had all its updates. It leaves the live columns' pivots in pivots.
func (f *Factor) eliminate(k int32, pivots []float64, o *Options) (boosted int, finite bool) {
	p := &f.panels[k]
	if p.lead == 1 {
		return f.eliminateDiagonal(k, pivots, o)
	}
	for _, b := range p.blocks {
		boosted += dense.LDL(p.block(f.values, b, len(p.rows)), pivots[b.from:b.to], f.signs[b.from:b.to], o.Floor, o.Boost)
	}
	f.widths[k] = int32(p.columns.len())
	inverses, probe := f.inverses[int(p.columns.from)-f.scalars.columns:], 0.0
	for j, d := range pivots[p.columns.from:p.columns.to] {
		inverses[j] = 1 / d
		probe += 0 * (d + inverses[j])
	}
	return boosted, probe == 0
}

func (f *Factor) eliminateDiagonal(k int32, pivots []float64, o *Options) (boosted int, finite bool) {
	p := &f.panels[k]
	first, stride := int(p.columns.from), p.stride()
	inverses, live := f.inverses[first-f.scalars.columns:], f.live[first-f.scalars.columns:]
	values, width, probe := f.values[p.offset:], 0, 0.0
	for j, sign := range f.signs[first:p.columns.to] {
		d, column := values[j*stride], values[j*stride+1:(j+1)*stride]
		if sign*d < o.Floor {
			d = sign * o.Boost
			boosted++
		}
		inverses[j] = 1 / d
		probe += 0 * (d + inverses[j])
		if !allZero(column) {
			simd.Scale(values[width*stride+1:(width+1)*stride], inverses[j], column)
			pivots[first+width], live[width] = d, int32(j)
			width++
		}
	}
	f.widths[k] = int32(width)
	return boosted, probe == 0
}

func allZero(x []float64) bool {
	for _, v := range x {
		if v != 0 {
			return false
		}
	}
	return true
}
