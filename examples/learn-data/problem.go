package main

import (
	"math"
	"math/rand/v2"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
)

// newStructure returns the pattern of the paper's problems, in the variables x ∈ Rⁿ and r ∈ Rᵐ:
//
//	                                     ⎡ C  D ⎤
//	minimize rᵀPr + qᵀ(x, r)  subject to ⎢ E  0 ⎥ (x, r) + s = b,  s ∈ {0}ᵐ × R₊ⁿ × {0}
//	                                     ⎣ fᵀ 0 ⎦
//
// C is dense, and D, E and P are diagonal.
func newStructure(m, n int) *qcp.Structure {
	p := qcp.Pattern{Rows: n + m, Cols: n + m, ColStart: make([]int, n+1)}
	a := qcp.Pattern{Rows: m + n + 1, Cols: n + m, ColStart: []int{0}}
	for j := range n {
		for i := range m {
			a.RowIndex = append(a.RowIndex, i)
		}
		addColumn(&a, m+j, m+n)
	}
	for i := range m {
		addColumn(&a, i)
		addColumn(&p, n+i)
	}
	return qcp.Sparse(p, a, cones.Zero(m), cones.Nonnegative(n), cones.Zero(1))
}

// addColumn ends a column with the given rows.
func addColumn(p *qcp.Pattern, rows ...int) {
	p.RowIndex = append(p.RowIndex, rows...)
	p.ColStart = append(p.ColStart, len(p.RowIndex))
}

// leastSquares returns the data, in the pattern's order, that minimise ‖r‖² = ‖Cx − d‖² over the simplex.
// C's columns and d are random, and about 1 long.
func leastSquares(m, n int, random *rand.Rand) qcp.Data {
	data := qcp.Data{Q: make([]float64, n+m), B: make([]float64, m+n+1)}
	draw := func() float64 { return random.NormFloat64() / math.Sqrt(float64(m)) }
	for range n {
		for range m {
			data.A = append(data.A, draw()) // C
		}
		data.A = append(data.A, -1, 1) // E and f
	}
	for i := range m {
		data.A = append(data.A, -1) // D
		data.P = append(data.P, 2)  // a layer halves its quadratic term
		data.B[i] = draw()          // d
	}
	data.B[m+n] = 1
	return data
}
