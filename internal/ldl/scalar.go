package ldl

// scalars are the columns that are too short and too unlike their neighbours for dense kernels. Each
// is stored as the reciprocal of its pivot and then its entries of L, at the start of a factor's values.
type scalars struct {
	columns int
	runs    []run
	index   []int32 // the caller's index of the row of each value
	targets []int32 // for each column in turn, the addresses of the lower triangle that it updates
}

// run is a range of values that holds columns of one length.
type run struct{ below, from, to int }

// factorize eliminates the scalar columns from all the values. The sum of the pivots and their
// reciprocals, each times zero, is NaN if one of them is not finite.
func (s *scalars) factorize(values, signs []float64, floor, boost float64) (boosted int, finite bool) {
	targets, j, probe := s.targets, 0, 0.0
	for _, r := range s.runs {
		for at := r.from; at < r.to; at += r.below + 1 {
			d := values[at]
			if signs[j]*d < floor {
				d = signs[j] * boost
				boosted++
			}
			j++
			inverse := 1 / d
			values[at] = inverse
			probe += 0 * (d + inverse)
			column := values[at+1 : at+1+r.below]
			for ; len(column) > 0; column = column[1:] {
				l := column[0] * inverse
				for i, t := range targets[:len(column)] {
					values[t] -= l * column[i]
				}
				column[0], targets = l, targets[len(column):]
			}
		}
	}
	return boosted, probe == 0
}

// forward applies the scalar columns' part of L⁻¹ to x.
func (s *scalars) forward(values, x []float64) {
	for _, r := range s.runs {
		index, l := s.index[r.from:r.to], values[r.from:r.to]
		for at := 0; at < len(index); at += r.below + 1 {
			xj := x[index[at]]
			for k := at + 1; k <= at+r.below; k++ {
				x[index[k]] -= l[k] * xj
			}
		}
	}
}

// backward applies their part of L⁻ᵀ·D⁻¹.
func (s *scalars) backward(values, x []float64) {
	for k := len(s.runs) - 1; k >= 0; k-- {
		r := s.runs[k]
		index, l := s.index[r.from:r.to], values[r.from:r.to]
		for at := len(index) - r.below - 1; at >= 0; at -= r.below + 1 {
			xj := x[index[at]] * l[at]
			for k := at + r.below; k > at; k-- {
				xj -= l[k] * x[index[k]]
			}
			x[index[at]] = xj
		}
	}
}
