package tiled

import (
	"math"

	"github.com/conelayer/conelayer/internal/dense"
	"github.com/conelayer/conelayer/internal/simd"
)

// Mul sets dst = M·x.
func (l *Layout) Mul(dst, values, x []float64) {
	clear(dst)
	for _, t := range l.tiles {
		dense.MulVec(dst[t.row:t.row+t.rows], 1, t.of(values), x[t.col:t.col+t.cols], 1)
	}
	for _, e := range l.scattered {
		dst[e.row] += values[e.at] * x[e.col]
	}
}

// MulT sets dst = Mᵀ·y.
func (l *Layout) MulT(dst, values, y []float64) {
	clear(dst)
	for _, t := range l.tiles {
		dense.MulVecT(dst[t.col:t.col+t.cols], 1, t.of(values), y[t.row:t.row+t.rows], 1)
	}
	for _, e := range l.scattered {
		dst[e.col] += values[e.at] * y[e.row]
	}
}

// Outer sets the values to the entries of U·Vᵀ that lie on the pattern.
func (l *Layout) Outer(team dense.Team, values []float64, u, v dense.Matrix) {
	for _, t := range l.tiles {
		team.MulNT(t.of(values), 1, u.View(t.row, 0, t.rows, u.Cols), v.View(t.col, 0, t.cols, v.Cols), 0)
	}
	for _, e := range l.scattered {
		values[e.at] = 0
	}
	for k := range u.Cols {
		left, right := u.Col(k), v.Col(k)
		for _, e := range l.scattered {
			values[e.at] += left[e.row] * right[e.col]
		}
	}
}

// Extend raises each entry of rowMax and colMax to the largest magnitude in that row or column.
// The two may be one slice.
func (l *Layout) Extend(rowMax, colMax, values []float64) {
	for _, t := range l.tiles {
		block := t.of(values)
		for j := range t.cols {
			largest := simd.MaxAbsInto(rowMax[t.row:t.row+t.rows], block.Col(j))
			raise(&colMax[t.col+j], largest)
		}
	}
	for _, e := range l.scattered {
		size := math.Abs(values[e.at])
		raise(&rowMax[e.row], size)
		raise(&colMax[e.col], size)
	}
}

func raise(limit *float64, size float64) {
	if size > *limit {
		*limit = size
	}
}

// Scale sets M ← diag(rows)·M·diag(cols).
func (l *Layout) Scale(values, rows, cols []float64) {
	for _, t := range l.tiles {
		block := t.of(values)
		for j := range t.cols {
			column := block.Col(j)
			simd.Mul(column, column, rows[t.row:t.row+t.rows])
			if factor := cols[t.col+j]; factor != 1 {
				simd.Scale(column, factor, column)
			}
		}
	}
	for _, e := range l.scattered {
		values[e.at] *= rows[e.row] * cols[e.col]
	}
}

// Expand writes M into dst, zeros included.
func (l *Layout) Expand(dst dense.Matrix, values []float64) {
	clear(dst.Data)
	for _, t := range l.tiles {
		block := t.of(values)
		for j := range t.cols {
			copy(dst.Col(t.col + j)[t.row:], block.Col(j))
		}
	}
	for _, e := range l.scattered {
		dst.Set(int(e.row), int(e.col), values[e.at])
	}
}
